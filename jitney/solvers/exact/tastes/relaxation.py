"""The Lagrangian bound on a band and its strips, and where its slack comes from."""

from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index, Mask
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.search.prices import Bracket, Quote, descend
from jitney.solvers.exact.search.tree import Search
from jitney.solvers.exact.tastes.enclosure import Enclosure
from jitney.solvers.exact.tastes.levels import fleet_worth, working
from jitney.solvers.exact.tastes.strips import Strips
from jitney.tolerances import FEASIBILITY


@dataclass(frozen=True, eq=False)
class Choice(Quote):
    """An end of the band, and each route's best corner there. Corners are numbered by strip and then by track."""

    end: int
    picks: Index


@dataclass(frozen=True, eq=False)
class Relaxation:
    """The bound at one price of a driver.

    Attributes:
        boxes: The strips' enclosure.
        prices: The prices on either side of the best one, if only the corners count.
        bounds: The two ends of a line that lies above the value throughout the band.
        own: For each strip, a bound on the value if its route posts a fare in it.
        across: For each strip, what it adds to the bound beyond the best of its route's tracks.
        along: What the tracks add to the bound beyond the corners.
    """

    boxes: Enclosure
    prices: Bracket[Choice]
    bounds: Array
    own: Array
    across: Array
    along: float

    @classmethod
    def of(cls, band: Band, strips: Strips, boxes: Enclosure, start: float, search: Search) -> "Relaxation":
        """The relaxation, at a price that is sought from `start`."""
        prices, route = _prices(band, strips, boxes, start, search), strips.route
        price = prices.best.price
        leading = strips.greatest((boxes.values - price * boxes.drivers).max(axis=0))
        lines, tracks = boxes.lines(price, band.most, leading[:, route])
        rest, best, on_tracks = fleet_worth(band, price), strips.greatest(lines), strips.greatest(tracks)
        bounds = rest + best.sum(axis=1)
        own = (bounds[:, None] - best[:, route] + lines).max(axis=0)
        end = int(bounds.argmax())
        along = float((rest + on_tracks.sum(axis=1)).max()) - prices.best.bound
        return cls(boxes, prices, bounds, own, lines[end] - on_tracks[end, route], along)

    def rounding(self, step: float) -> float:
        """Roughly what it would cost to move the routes' best corners onto the step. Level tracks are on it."""
        end, picks, boxes = self.prices.best.end, self.prices.best.picks, self.boxes
        strip, track = np.divmod(picks, len(boxes.tracks))
        share = np.minimum(step / 4 / np.exp(boxes.tracks[track, end, strip]), 1.0)
        slanted = boxes.tracks[track, 0, strip] != boxes.tracks[track, 1, strip]
        return float((share * slanted) @ boxes.values[track, end, strip])

    def undecided(self) -> tuple[int, bool] | None:
        """Where to divide the two choices of the route that wavers most: a strip, and whether within it or after it.

        It is None if it is the level that wavers, and no one route.
        """
        (end, cheap), (other, dear) = (
            (side.end, side.picks) for side in (self.prices.cheap, self.prices.dear)
        )
        drivers = self.boxes.drivers[:, end].T.ravel()
        moved = np.abs(drivers[cheap] - drivers[dear])
        route = int(moved.argmax())
        if not moved[route] > (end != other) * moved.sum() / 3:
            return None
        first, last = sorted((int(cheap[route]), int(dear[route])))
        crossed = np.abs(drivers[first + 1 : last + 1] - drivers[first]) >= moved[route] / 2
        corner, sides = first + int(crossed.argmax()), len(self.boxes.tracks)
        return corner // sides, corner % sides < sides - 1


def possible(band: Band, strips: Strips, boxes: Enclosure) -> Mask:
    """The strips that leave the other routes a number of drivers which they can draw."""
    fewest, most, fleet = boxes.held[0][-1], boxes.held[1][-1], band.most
    fewest, most = np.minimum(fewest, 2 * fleet), np.minimum(most, 2 * fleet)
    floors, ceilings = -strips.greatest(-fewest), strips.greatest(most)
    too_many = floors.sum() - floors[strips.route] + fewest > fleet * (1 + FEASIBILITY)
    return ~too_many & (ceilings.sum() - ceilings[strips.route] + most >= band.fewest - fleet * FEASIBILITY)


def _prices(band: Band, strips: Strips, boxes: Enclosure, start: float, search: Search) -> Bracket[Choice]:
    sides, fleets = len(boxes.tracks), working(band)
    drivers, values = (each.transpose(1, 2, 0).reshape(2, -1) for each in (boxes.drivers, boxes.values))
    starts, route = strips.starts * sides, np.repeat(strips.route, sides)
    places = np.arange(len(route))

    def quote(price: float) -> Choice:
        gains = values - price * drivers
        best = np.maximum.reduceat(gains, starts, axis=1)
        bounds = best.sum(axis=1) + price * fleets
        end = int(bounds.argmax())
        picks = np.maximum.reduceat(places * (gains[end] == best[end, route]), starts)
        return Choice(price, float(bounds[end]), float(fleets[end] - drivers[end, picks].sum()), end, picks)

    step, precision = (search.value / band.most + abs(start)) / 30, search.value * search.gap / 50
    return descend(
        quote, start, step, lambda _: precision, enough=0.9 * search.value, balanced=1e-9 * band.fewest
    )
