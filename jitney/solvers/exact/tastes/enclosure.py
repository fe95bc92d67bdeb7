"""What a route can gain within a strip, bounded by a line along the band. docs/exact-tastes.md proves each step.

The gain is g = (αp + 1 − α)·served − λx, where the route draws x drivers and λ is the price of a driver.
"""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.solvers.exact.tastes.levels import bulge
from jitney.solvers.exact.tastes.routes import Routes
from jitney.solvers.exact.tastes.strips import Strips
from jitney.tolerances import BOUND_SLACK, TINY

#: The least and the most that a figure can be.
Range = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class Enclosure:
    """The strips' corners, and boxes that hold their tracks.

    If every strip is one fare, there is one track and one box. Otherwise there are two, and a third box for the strip.

    Attributes:
        routes: The route of each strip.
        tracks: log p at the corners, by track, end and strip.
        drivers: x at the corners.
        values: The objective at the corners.
        margins: The range of p in each box.
        held: The range of x in each box.
        shut: The strips that draw nobody.
        width: How much t grows along the band.
    """

    routes: Routes
    tracks: Array
    drivers: Array
    values: Array
    margins: Range
    held: Range
    shut: Mask
    width: float

    @classmethod
    def of(cls, strips: Strips, routes: Routes, levels: Array) -> "Enclosure":
        """The enclosure of the strips over the band with these levels."""
        routes, running = routes[strips.route], ~strips.shut
        tracks = strips.tracks if strips.wide.any() else strips.tracks[:1]
        margin, lead = np.exp(tracks), tracks - levels[:, None]
        curves = routes.curves(margin)
        drivers = routes.drawn(curves, lead) * running
        low, high = margin.min(axis=1), margin.max(axis=1)
        fewest, most = drivers[:, 1], drivers[:, 0]
        if len(tracks) > 1:
            # Drivers rise with the lead and with σ. Pay is concave in p, so a strip has the fewest on a track.
            bounding = routes.curves(np.vstack([high, low, low[:1]]))
            leads = np.vstack([lead.min(axis=1), lead.max(axis=1), lead[1:].max(axis=1)])
            drawn = routes.drawn(bounding, leads) * running
            fewest, low, high = drawn[:2], low[[0, 1, 0]], high[[0, 1, 1]]
            fewest = np.vstack([fewest, fewest.min(axis=0)])
            rising = _loss(routes, high[2], fewest[2] * routes.seats / routes.demand) < 1
            most = np.vstack([drawn[2:4], np.where(rising, drawn[3], drawn[4])])
        values = curves.weight(routes.alpha) * curves.served(drivers)
        width = float(levels[1] - levels[0])
        return cls(routes, tracks, drivers, values, (low, high), (fewest, most), strips.shut, width)

    def lines(self, price: float, fleet: float, leading: Array) -> tuple[Array, Array]:
        """The two ends of a line that lies above g in each strip, and the same for its tracks alone.

        Of a level line and a sloping one, the one that exceeds the gains `leading` by less is taken.
        """
        sides, gains = len(self.tracks), self.values - price * self.drivers
        level = self._level(price, fleet)[:, None]
        least, most = self._slopes(price)
        along = gains + bulge(gains[:, 1] - gains[:, 0], least[:sides], most[:sides])[:, None]
        if sides > 1:
            rise, fall = np.maximum(most[2], 0.0), np.maximum(-least[2], 0.0)
            lower, upper = (slope / np.maximum(rise + fall, TINY) for slope in (fall, rise))
            upper = np.where(lower > 0, upper, 1.0)
            across = lower * (along[0] + rise * (self.tracks[1] - self.tracks[0])) + upper * along[1]
            along = np.concatenate([along, across[None]])
        sloping = (along - leading).max(axis=1) < (level - leading).max(axis=1)
        lines = np.where(self.shut, 0.0, np.where(sloping[:, None], along, level))
        return lines[-1], lines[:sides].max(axis=0)

    def _level(self, price: float, fleet: float) -> Array:
        """The most that g can be in each box: riders come as at the least margin, and pay the most."""
        curves, (fewest, most) = self.routes.curves(self.margins[0]), self.held
        weight = self.routes.alpha * self.margins[1] + (1 - self.routes.alpha)
        share = (weight * curves.first - price) / np.maximum(2 * weight * (curves.first - curves.last), TINY)
        wanted = curves.knee * np.minimum(share, 1.0) if price > 0 else most
        drivers = np.maximum(np.minimum(np.minimum(wanted, most), fleet), fewest)
        return weight * curves.served(drivers) - price * drivers

    def _slopes(self, price: float) -> Range:
        """The range of g's slope from end to end of each track, and across the strip for each unit of log p."""
        routes, alpha, ease = self.routes, self.routes.alpha, 1 / self.routes.elasticity
        (low, high), (fewest, most), k = self.margins, self.held, routes.demand / routes.seats
        rise, climb = self.tracks[:, 1] - self.tracks[:, 0], np.full((len(low), 1), self.width)
        if len(low) > 1:
            rise, climb[2] = np.vstack([rise, np.ones(len(k))]), 0.0
        tight, loose = routes.sigma(high), routes.sigma(low)
        early, late = k / np.maximum(loose, 1.0), k / np.maximum(tight, 1.0)  # the range of the knee

        queue = fewest < late * (1 - BOUND_SLACK)
        full = ~queue | (most > early * (1 + BOUND_SLACK))
        beyond = _scaled(
            (np.maximum(fewest, np.minimum(early, most)), most), price * (climb - rise) / (1 + ease)
        )
        beyond = _sum(beyond, _scaled((low, high), alpha * routes.demand * rise))

        z, top = np.minimum(fewest, late) / k, np.minimum(most, late) / k
        weight = alpha * low + (1 - alpha), alpha * high + (1 - alpha)
        marginal = 1 + _scaled((tight, loose), 1 - 2 * top)[0], 1 + _scaled((tight, loose), 1 - 2 * z)[1]
        worth = _product(weight, _scaled((np.maximum(marginal[0], 0.0), marginal[1]), routes.seats))
        response = (
            k * z / (ease + z * loose / (1 + loose * (1 - top))),
            k * top / (ease + top * tight / (1 + tight * (1 - z))),
        )
        loss = _loss(routes, low, top), _loss(routes, high, z)
        push = _scaled((1 - loss[1], 1 - loss[0]), rise)
        moved = _product(response, (push[0] - climb, push[1] - climb))
        served = z * (1 + tight * (1 - z)), np.minimum(top * (1 + loose * (1 - z)), 1.0)
        direct = _product(served, (alpha * low - weight[1] * loss[1], alpha * high - weight[0] * loss[0]))
        before = _product((worth[0] - price, worth[1] - price), moved)
        before = _sum(before, _scaled(direct, routes.demand * rise))
        return (
            np.minimum(np.where(queue, before[0], np.inf), np.where(full, beyond[0], np.inf)),
            np.maximum(np.where(queue, before[1], -np.inf), np.where(full, beyond[1], -np.inf)),
        )


def _loss(routes: Routes, margin: Array, z: Array) -> Array:
    """−∂ log served / ∂ log p before the knee. It rises with p and falls with z."""
    spare = np.maximum(1 - z, 0.0)
    return routes.stretch * margin * spare / (1 + routes.sigma(margin) * spare)


def _sum(one: Range, other: Range) -> Range:
    return one[0] + other[0], one[1] + other[1]


def _scaled(one: Range, factor: Array) -> Range:
    ends = one[0] * factor, one[1] * factor
    return np.minimum(*ends), np.maximum(*ends)


def _product(one: Range, other: Range) -> Range:
    low, high = _scaled(one, other[0]), _scaled(one, other[1])
    return np.minimum(low[0], high[0]), np.maximum(low[1], high[1])
