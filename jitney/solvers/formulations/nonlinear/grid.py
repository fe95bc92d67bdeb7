"""The start from a grid, which puts each route near the best of its own local optima.

IPOPT corrects curvature with one number for the whole model, so each route that starts on the wrong side of a dip
costs about one iteration, and so does each route that the common pay must empty on its way. From here few do.
The grid uses the formulations' own formulas, in the symbols of `scaled`, and no other method's answer.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from jitney._support.arrays import Array
from jitney._support.progress import Counting, tell
from jitney.models.formulations.scaled import Scaled
from jitney.models.formulations.tastes import fitted
from jitney.solvers.formulations import polish
from jitney.solvers.formulations.nonlinear.market import Market, by_fare, margins
from jitney.solvers.formulations.nonlinear.starts import Start
from jitney.solvers.formulations.nonlinear.table import Table, choose, split, zoomed
from jitney.tolerances import FEASIBILITY, TIE

#: The points of a planner's grid along a route's supply and its margin, and those of a scan of the common pay.
_SUPPLIES, _MARGINS, _LEVELS = 9, 13, 13
#: The first ε of a solve from the grid, and how much its objective outweighs the barrier.
_LOOSEST, _EMPHASIS = 1e-3, 10.0
#: With no wage, the lowest pay that is tried, as a share of a typical one.
_LEAST = 1e-6
_HALVINGS = 26


def grid_starts(routes: Scaled, expired: Callable[[], bool] = lambda: False) -> list[Start]:
    """A planner's start, or one for each case of an equilibrium that the grid can meet. The best comes first.

    The scan of the common pay is cut short once time has `expired`.
    """
    wage, fleet = routes.problem.wage, routes.fleet
    if routes.problem.control == "planner":
        table = _planned(routes)
        found = [first := choose(table, routes.k, fleet, exactly=False)]
        if first.between is not None:
            found += filter(None, [split(table, routes.k, fleet, exactly=False)])
        return [Start(routes.at(each.u), each.z, wage, _LOOSEST, _EMPHASIS, each.value) for each in found]
    tastes = fitted(routes)
    if not routes.free:  # there is nothing to choose, and a bisection finds the pay
        z = polish.equilibrium_supply(routes)
        pay, spare = float(routes.pay(z).max()), bool(routes.k @ z < fleet * (1 - TIE))
        return [Start(routes, z, max(pay, wage), _LOOSEST, _EMPHASIS, routes.value(z), spare)]
    starts, lowest = [], wage or _LEAST * routes.pay_unit
    highest = 2 * max(float(routes.top_pay.max()), lowest)
    # A route with flat pay loses all its drivers at once, so the value peaks at its best pay.
    cliffs = routes.top_pay[(routes.best_paying().sigma <= TIE) & (tastes.e == 0)] * (1 - TIE)
    employed = _best(lambda pay: Market(tastes, pay, fleet), lowest, highest, cliffs, expired)
    idle = None
    if wage and tastes.e:
        idle = _best(lambda part: Market(tastes, wage, fleet / part), 1.0, 1 / _LEAST, np.zeros(0), expired)
    elif wage and (at_the_wage := Market(tastes, wage, fleet, exactly=False)).fewest <= fleet:
        idle = at_the_wage
    for market in (each for each in (idle, employed) if each and not expired()):
        z, u, value, _ = market.choice
        if value > -np.inf:
            starts.append(Start(routes.at(u), z, market.pay, _LOOSEST, _EMPHASIS, value, market is idle))
    return sorted(starts, key=lambda start: -(start.promise or 0.0))


def _planned(routes: Scaled) -> Table:
    """A grid of supplies and margins. Supplies end at the knee, and a margin too low for the wage is raised."""
    wage, (floor, top) = routes.problem.wage, margins(routes)
    most = by_fare(routes, lambda priced: priced.supply(wage * (1 - TIE))).z.max(axis=0) if wage else np.inf
    most = np.clip(np.minimum(most, routes.fleet / routes.k), routes.z_min, routes.z_max)

    def tabulate(along: Array, across: Array) -> Table:
        u = top - (1 - across) ** 2 * (top - floor)
        z = routes.z_min + along * np.maximum(np.minimum(most, routes.trying(u).knee) - routes.z_min, 0.0)
        if wage:
            u = np.where(z > 0, np.clip(routes.margin_paying(z, wage), u, top), routes.best_paying().u)
        priced = routes.trying(u)
        v = priced.carried(z)
        paid = (priced.flat_pay * v >= wage * (1 - FEASIBILITY)) | (z == 0)
        return Table(z, u, np.where(paid, priced.weight * z * v, -np.inf))

    # A route with a minimum needs one row that is allowed, however few fares pay that many drivers the wage.
    u = np.clip(routes.margin_paying(routes.z_min, wage), floor, top)[None]
    least = [Table(routes.z_min[None], u, np.zeros_like(u))] if routes.z_min.any() else []
    return zoomed(tabulate, (_SUPPLIES, _MARGINS), routes.k, routes.fleet, exactly=False, more=least)


def _best(
    market: Callable[[float], Market], low: float, high: float, peaks: Array, expired: Callable[[], bool]
) -> Market | None:
    """The best of the markets from `low` to `high`, along which drivers grow scarcer, if any can be cleared."""

    def enough(at: float) -> bool:
        return (there := market(at)).most >= there.working

    def crowded(at: float) -> bool:
        return (there := market(at)).fewest > there.working

    if not enough(low):
        return None
    high = _turn(enough, low, high, expired)[0]
    last = market(high)
    routes, alike = last.tastes.routes, not last.tastes.e
    if routes.problem.alpha == 1 and alike:
        return last  # the profit is the common pay times the fleet
    if crowded(low):
        low = _turn(crowded, low, high, expired)[1]

    @cache
    def value(at: float) -> float:
        tell(Counting(value.cache_info().currsize, None, "levels of pay"))
        return -np.inf if expired() else market(at).choice.value

    levels = np.union1d(np.linspace(low, high, 40 * _LEVELS), peaks[(low < peaks) & (peaks < high)])
    if routes.problem.alpha == 0 and alike and not routes.u_limits[0].any():
        levels = np.geomspace(low, high, 4)  # a lower pay never loses a rider, so only ties are left to find
    while True:
        tried = np.unique(np.linspace(0, len(levels) - 1, _LEVELS).round().astype(int))
        values = np.array([value(at) for at in levels[tried]])
        best = np.flatnonzero(values >= values.max() * (1 - TIE))[-1]  # of ties, the one that pays most
        if len(tried) == len(levels):
            return market(levels[tried[best]])
        levels = levels[tried[max(best - 2, 0)] : tried[min(best + 2, len(tried) - 1)] + 1]


def _turn(
    holds: Callable[[float], bool], low: float, high: float, expired: Callable[[], bool]
) -> tuple[float, float]:
    """Two close numbers between which a condition that holds at `low` stops holding."""
    for _ in range(_HALVINGS):
        if expired():
            break
        middle = float(np.sqrt(low * high))
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low, high
