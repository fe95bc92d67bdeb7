"""What each route could do at one level of pay, for the start from a grid. The symbols are those of `scaled`."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from jitney._support.arrays import Array
from jitney.models.formulations.scaled import Scaled
from jitney.models.formulations.tastes import Tastes
from jitney.solvers.formulations.nonlinear.table import Choice, Table, split, stacked, zoomed
from jitney.tolerances import FEASIBILITY, POLISH_REACH, TIE, TINY

#: The points of the grid along a route's supply, and along its margin.
_SUPPLIES, _MARGINS = 18, 13
_LARGEST_LOG = 200.0


def margins(routes: Scaled) -> tuple[Array, Array]:
    """The least and the most u, which are the same at fixed fares."""
    return routes.u_limits if routes.free else (routes.u, routes.u)


def by_fare(routes: Scaled, supply: Callable[[Scaled], Array]) -> Table:
    """The supply that each of some margins draws, and last the most that any does."""
    (floor, top), columns = margins(routes), np.arange(len(routes))
    coarse = np.vstack([np.linspace(floor, top, _MARGINS), routes.best_paying().u])
    drawn = supply(routes.trying(coarse))
    u, z, step = coarse, drawn, (top - floor) / (_MARGINS - 1)
    for _ in range(5):
        u = np.clip(u[z.argmax(axis=0), columns] + np.linspace(-0.75, 0.75, 7)[:, None] * step, floor, top)
        z, step = supply(routes.trying(u)), step / 4
    best = z.argmax(axis=0), columns
    u, z = np.vstack([coarse, u[best]]), np.vstack([drawn, z[best]])
    priced = routes.trying(u)
    return Table(z, u, priced.weight * z * priced.carried(z))


@dataclass(frozen=True, eq=False)
class Market:
    """What the routes could do if `working` drivers had this common pay, or with tastes this index of pay."""

    tastes: Tastes
    pay: float
    working: float
    exactly: bool = True

    @cached_property
    def _level(self) -> float:
        return float(self.tastes.level(self.pay, self.working))

    def _supply(self, priced: Scaled) -> Array:
        if not self.tastes.e:
            return priced.supply(self.pay * (1 - TIE))
        return np.exp(np.minimum(replace(self.tastes, routes=priced).drawn(self._level)[0], _LARGEST_LOG))

    @cached_property
    def _posted(self) -> Table:
        """The rows of `by_fare`, and one that closes each route whose limits allow it."""
        routes = self.tastes.routes
        nothing = np.zeros((1, len(routes)))
        closed = Table(nothing, nothing + routes.u_limits[1], np.where(routes.closable, nothing, -np.inf))
        return stacked(by_fare(routes, self._supply), closed)

    @property
    def fewest(self) -> float:
        """The fewest drivers that any fares draw."""
        z = np.where(self._posted.value > -np.inf, self._posted.z, np.inf)
        return float(self.tastes.routes.k @ z.min(axis=0))

    @property
    def most(self) -> float:
        """The most drivers that any fares draw."""
        return float(self.tastes.routes.k @ self._posted.z.max(axis=0))

    @cached_property
    def choice(self) -> Choice:
        """The best of a grid of supplies, each at the lowest fare that pays it."""
        routes, alike, most = self.tastes.routes, not self.tastes.e, self._posted.z.max(axis=0)

        def paying(z: Array) -> tuple[Scaled, Array | float]:
            due = self.tastes.take_home(self._level, z) if self.tastes.e else self.pay
            return routes.trying(np.clip(routes.margin_paying(z, due), *routes.u_limits)), due

        def tabulate(along: Array) -> Table:
            z = along**2 * np.minimum(most, routes.fullest if alike else routes.fleet / routes.k)
            if alike:  # past the knee the value is linear, and `_posted` has its end
                z = np.minimum(z, paying(z)[0].knee)
            priced, due = paying(z)
            v, u = priced.carried(z), priced.margin / routes.M
            paid = np.abs(priced.flat_pay * v - due) <= FEASIBILITY * due
            return Table(z, u, np.where(paid, priced.weight * z * v, -np.inf))

        def posting(choice: Choice) -> tuple[Array, Array]:
            """The margins, and how far they miss what is due. A route between two rows needs a fare of its own."""
            lowest, due = paying(choice.z)
            first, second = (np.abs(each.pay(choice.z) - due) for each in (lowest, routes.trying(choice.u)))
            missed = np.minimum(first, second) / np.maximum(due, TINY)
            return np.where(first < second, lowest.u, choice.u), missed

        def sound(choice: Choice) -> bool:
            """A floor can leave a gap between a closed route and the fewest drivers that it draws when open."""
            return bool(posting(choice)[1][choice.between] <= POLISH_REACH)

        table = zoomed(
            tabulate, (_SUPPLIES,), routes.k, self.working, exactly=self.exactly, more=[self._posted]
        )
        if (found := split(table, routes.k, self.working, exactly=self.exactly, sound=sound)) is None:
            return Choice(most, routes.u, -np.inf)
        found = found._replace(u=np.where(found.z > 0, posting(found)[0], self._least_tempting))
        return self._spread(found) if alike else found

    def _spread(self, found: Choice) -> Choice:
        """The same with its spare drivers shared out, if that costs nothing. A heap on one route stalls IPOPT."""
        routes = self.tastes.routes
        knee = routes.trying(found.u).knee
        full = (found.z > 0) & (found.z >= knee * (1 - POLISH_REACH))
        kept = np.where(full, np.minimum(found.z, routes.fullest), found.z)
        room, spare = full * (self._posted.z.max(axis=0) - kept), routes.k @ (found.z - kept)
        if not 0 < spare < routes.k @ room:
            return found
        z = kept + room * spare / (routes.k @ room)
        priced = routes.trying(
            u := np.where(full, np.clip(routes.margin_paying(z, self.pay), *routes.u_limits), found.u)
        )
        paid = np.allclose(priced.pay(z)[full], self.pay, rtol=FEASIBILITY, atol=0)
        return (
            Choice(z, u, found.value) if paid and priced.value(z) >= found.value * (1 - 10 * TIE) else found
        )

    @property
    def _least_tempting(self) -> Array:
        """The margin at which an empty route offers least. That is concave in u, so it is one of the limits."""
        routes, (floor, top) = self.tastes.routes, self.tastes.routes.u_limits
        low, high = (routes.trying(u).pay(np.zeros(len(routes))) for u in (floor, top))
        return np.where(low <= high, floor, top)
