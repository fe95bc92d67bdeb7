"""What a change of one route's fare would do to the mean, without solving every draw again.

At a given level of pay each route holds a known number of drivers, whatever the others charge. So the drivers and
the value of the whole city are tabulated at some levels around each draw's equilibrium. A new fare changes one
route's part of those totals, and the new equilibrium is read off between two levels. The cost of that does not
grow with the number of routes.

The level is log ρ. With tastes it is log ρ − (log N)/ε, which fixes every route's pull.

With a rider elasticity, the routes have their `nearest_curves`. That is close enough, since a forecast only proposes.
"""

import math
from functools import partial

import numpy as np

from jitney._support.arrays import Array
from jitney.models.exact.curves import log_appeal
from jitney.models.exact.tastes import Offers
from jitney.solvers.robust.sample import Sample, Scored
from jitney.solvers.water_filling.batched import curves_of_rows, nearest_curves
from jitney.tolerances import TINY

#: How far the levels lie above and below each draw's own.
_RUNGS = np.array([0.002, 0.008, 0.025, 0.07, 0.18, 0.5, 2.0])
#: Tastes smooth the routes' response over about 1/ε, so levels nearer than this share of that tell nothing new.
_SMOOTH = 0.1


class Forecast:
    """The totals of a city at the fares of `now`, by level and draw. `post` keeps them current."""

    def __init__(self, sample: Sample, now: Scored) -> None:
        self.sample, self.fare, self._given = sample, now.fare, now.given
        problem, pay = sample.problem, now.found.pay
        self._appeal = sample.cities.tastes
        if self._appeal is None and problem.elasticity is not None:
            self._appeal = log_appeal(problem) / problem.elasticity
        self._blur = 0.0 if problem.elasticity is None else 1 / problem.elasticity
        working = np.maximum(now.found.drivers.sum(axis=1), 1e-3 * problem.fleet)
        own = np.log(np.where(pay > 0, pay, pay.max() or 1.0)) - self._blur * np.log(working)
        rungs = _RUNGS[min(_SMOOTH * self._blur, 0.05) <= _RUNGS] * (1 + self._blur)
        self._levels = np.concatenate([rungs[::-1], [0.0], -rungs])[:, None] + own
        self._totals = np.stack(
            [self._held(slice(None), self.fare, level[:, None]).sum(axis=-1) for level in self._levels],
            axis=1,
        )

    def _held(self, part: slice, fare: Array, level: Array) -> Array:
        """The drivers and the value of some routes. The last two axes are the draws and those routes."""
        problem = self.sample.problem
        columns = {"fare": fare} | {
            field: column[:, part] for field, column in self.sample.cities.figures.items()
        }
        routes, running = curves_of_rows(
            problem.city.view(part), dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
        )
        if problem.rider_elasticity:
            routes = nearest_curves(routes, partial(self.sample.load, self.sample.positions[:, part]), fare)
        if self._appeal is None:
            drivers = routes.most_drivers(np.exp(level))
        else:
            offers = Offers.of(routes, running, 1 / self._blur)
            pull = offers.elasticity * (offers.log_top + self._appeal[..., part] - level)
            top, fall, takings, filling, _ = np.broadcast_arrays(
                offers.log_top, offers.log_fall, offers.log_takings, offers.filling, pull
            )
            logs = Offers(offers.elasticity, top, fall, takings, None, filling).drawn(pull)[0]
            drivers = np.exp(np.minimum(logs, 300.0))
        return np.stack([drivers, routes.weight(problem.alpha) * routes.served(drivers)])

    def post(self, i: int, fares: Array) -> None:
        """Give route i the one of these fares that promises most, or leave it as it is."""
        fares = np.append(self.fare[i], fares[fares != self.fare[i]])
        own = self._held(slice(i, i + 1), fares[:, None, None, None], self._levels[..., None])[..., 0]
        totals = np.maximum(self._totals[:, None] - own[:, :1], 0.0) + own
        means = self._means(*totals)
        means[1:][self.sample.stripped(i, fares[1:], self._given)] = -np.inf
        best = int(means.argmax())
        self.fare, self._totals = self.fare.copy(), totals[:, best]  # a shallow copy keeps the old ones
        self.fare[i] = fares[best]

    def _means(self, drivers: Array, value: Array) -> Array:
        """Go down the levels until the fleet is used up or pay falls to the wage, and take the value there."""
        problem = self.sample.problem
        place = _crossing(problem.fleet - drivers)
        if problem.wage:
            log_pay = self._levels + self._blur * np.log(drivers + TINY)
            place = np.minimum(place, _crossing(log_pay - math.log(problem.wage)))
        index = np.minimum(place.astype(int), len(self._levels) - 2)
        above, below = (np.take_along_axis(value, at, axis=1) for at in (index, index + 1))
        fitting = np.minimum(problem.fleet / (drivers[:, :1] + TINY), 1.0)
        return ((above + (place - index) * (below - above)) * fitting).mean(axis=(1, 2))


def _crossing(slack: Array) -> Array:
    """Where a falling slack reaches zero along the second axis, as an index with a fraction."""
    index = np.clip((slack >= 0).sum(axis=1, keepdims=True) - 1, 0, slack.shape[1] - 2)
    above, below = (np.take_along_axis(slack, at, axis=1) for at in (index, index + 1))
    drop = np.maximum(above - below, TINY)
    return index + np.clip(above, 0.0, drop) / drop
