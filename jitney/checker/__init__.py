"""The independent checker: Proposition 1 as printed, in the paper's own units.

It imports no model and no solver, and takes nothing from an answer but its drivers and fares.
It proves feasibility and recomputes the value. Optimality takes a bound, which it can only refute.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from jitney._support.records import Record
from jitney._support.text import quoted
from jitney.answers import read_answer
from jitney.instances.city import Array, City
from jitney.problem import Problem
from jitney.tolerances import AGREEMENT, FEASIBILITY, TINY


@dataclass(frozen=True, eq=False)
class Residuals(Record):
    """How far a point is from each condition, relatively. docs/formats.md defines them."""

    fleet: float
    fare: float
    wage: float
    wardrop: float


@dataclass(frozen=True, eq=False)
class Violation(Record):
    """One broken condition: which, where (None for the city as a whole), and by how much."""

    condition: str
    route: str | None
    amount: float
    message: str


@dataclass(frozen=True, eq=False)
class Verdict:
    """What the checker found. It is true when nothing is violated."""

    value: float
    profit: float
    riders: float
    working: float
    pay: float | None
    residuals: Residuals
    violations: tuple[Violation, ...]
    route_riders: Array
    route_pay: Array

    @property
    def ok(self) -> bool:
        return not self.violations

    def __bool__(self) -> bool:
        return self.ok

    def to_dict(self) -> dict[str, Any]:
        """The verdict as a JSON document."""
        totals = {key: getattr(self, key) for key in ("ok", "value", "profit", "riders", "working", "pay")}
        return totals | {"residuals": dict(self.residuals), "violations": [dict(v) for v in self.violations]}

    def __repr__(self) -> str:
        return f"Verdict(ok={self.ok}, value={self.value:.9g}, violations={[v.message for v in self.violations]})"


def served_and_pay(city: City, drivers: Array, fare: Array) -> tuple[Array, Array]:
    """Riders served (Proposition 1) and pay per driver. An empty route pays what its first driver would get."""
    surplus = city.surplus(fare)
    rate = city.capacity / city.round_trip_min  # F/2l
    stretch = surplus * ((city.early_penalty + city.late_penalty) / (city.early_penalty * city.late_penalty))
    threshold = city.demand / (rate * np.maximum(stretch, city.period_min))  # k̃*
    with np.errstate(divide="ignore", invalid="ignore"):  # a route with no demand; it is zeroed below
        queueing = (
            rate * (city.period_min + stretch) - rate**2 * stretch * city.period_min / city.demand * drivers
        )
        per_driver = np.where(drivers < threshold, queueing, city.demand / drivers)
    per_driver[(surplus < 0) | (city.demand == 0)] = 0.0
    return per_driver * drivers, per_driver * city.margin(fare)


def check(problem: Problem, drivers: Array, fare: Array, tolerance: float = FEASIBILITY) -> Verdict:
    """Judge one point, given as finite arrays in the city's order."""
    city = problem.city
    # The size of each route's allocation, against which a few stray drivers are measured.
    scale = np.minimum(city.full_service_drivers, city.drivers)
    scale[scale == 0] = city.drivers or 1.0
    placed = np.maximum(drivers, 0.0)
    presence = placed / scale
    fare, fare_found = _fares(problem, presence, fare, tolerance)
    served, pay = served_and_pay(city, placed, fare)
    if problem.fares == "free":
        served[~problem.open_routes] = pay[~problem.open_routes] = 0.0
    working, riders, profit = float(placed.sum()), float(served.sum()), float((pay * placed).sum())
    found = {
        "fleet": _fleet(problem, drivers, scale),
        "fare": fare_found,
        "wage": _underpaid("wage", city, placed, presence, pay, problem.wage, "the wage is"),
        "wardrop": _NOTHING,
    }
    common_pay = None
    if problem.control == "equilibrium":
        best = max(float(pay.max()), problem.wage)
        found["wardrop"] = _wardrop(problem, placed, presence, pay, best)
        common_pay = profit / working if working else best
    return Verdict(
        value=problem.alpha * profit + (1 - problem.alpha) * riders,
        profit=profit,
        riders=riders,
        working=working,
        pay=common_pay,
        residuals=Residuals(**{key: worst.amount for key, worst in found.items()}),
        violations=tuple(worst for worst in found.values() if not worst.amount <= tolerance),
        route_riders=served,
        route_pay=pay,
    )


def verify(problem: Problem, solution: Any, tolerance: float = FEASIBILITY) -> Verdict:
    """Check anyone's answer: a Solution, its JSON document, or a pair (drivers, fare).

    A stated `value` must match the recomputed one, and a stated `bound` must not lie below it.
    """
    drivers, fare, claims = read_answer(problem, solution)
    verdict = check(problem, drivers, fare, tolerance)
    return replace(verdict, violations=verdict.violations + _refuted(claims, verdict.value))


def relative(difference: float, reference: float) -> float:
    """`difference` as a share of `reference`."""
    return difference / max(abs(reference), TINY)


def _refuted(claims: Mapping[str, float], value: float) -> tuple[Violation, ...]:
    errors = {"value": abs(claims.get("value", value) - value), "bound": value - claims.get("bound", value)}
    return tuple(
        Violation(
            key, None, amount, f"the stated {key} is {claims[key]:.9g}, but the point is worth {value:.9g}"
        )
        for key, error in errors.items()
        if (amount := relative(error, value)) > AGREEMENT
    )


_NOTHING = Violation("", None, 0.0, "")


def _worst(*found: Violation) -> Violation:
    return max(*found, _NOTHING, key=lambda violation: np.nan_to_num(violation.amount, nan=np.inf))


def _on_route(condition: str, city: City, i: int, amount: float, words: str) -> Violation:
    return Violation(condition, city.route[i], float(amount), f"route {quoted(city.route[i])} {words}")


def _fleet(problem: Problem, drivers: Array, scale: Array) -> Violation:
    city = problem.city
    total = float(np.maximum(drivers, 0.0).sum())
    excess = (total - city.drivers) / (city.drivers or 1.0)
    fewest, most = problem.driver_limits
    outside = np.maximum(fewest - drivers, drivers - most) / scale
    i = int(outside.argmax())
    words = f"has {drivers[i]:.9g} drivers, outside its limits of {fewest[i]:g} to {most[i]:g}"
    return _worst(
        Violation(
            "fleet", None, excess, f"{total:.9g} drivers are placed, but the fleet has {city.drivers:.9g}"
        ),
        _on_route("fleet", city, i, outside[i], words),
    )


def _fares(problem: Problem, presence: Array, fare: Array, tolerance: float) -> tuple[Array, Violation]:
    """The fares to evaluate, and the worst one. A fare within tolerance of its range counts as on its edge."""
    city = problem.city
    if problem.fares == "fixed":
        if fare is city.fare:
            return fare, _NOTHING
        lowest = highest = city.fare
    else:
        lowest = city.lowest_fare
        highest = np.maximum(city.highest_fare, lowest)
    nearest = np.clip(fare, lowest, highest)
    off = np.abs(fare - nearest) / np.where(highest > 0, highest, 1.0)
    fare = np.where(off <= tolerance, nearest, fare)
    if problem.fares == "free":
        off[~problem.open_routes & (presence <= tolerance)] = 0.0  # nobody pays it, and none may be allowed
    i = int(off.argmax())
    allowed = f"{lowest[i]:.9g}" if lowest[i] == highest[i] else f"{lowest[i]:.9g} to {highest[i]:.9g}"
    return fare, _on_route("fare", city, i, off[i], f"charges {fare[i]:.9g}, but its fare must be {allowed}")


def _underpaid(
    condition: str, city: City, drivers: Array, presence: Array, pay: Array, due: float, because: str
) -> Violation:
    """Used routes must pay `due`: each one unless it is all but empty, and all of them on average."""
    if pay.min() >= due:
        return _NOTHING
    shortfall = np.maximum(due - pay, 0.0) / (due or float(np.abs(pay).max()))
    each = np.minimum(shortfall, presence)
    average = float((shortfall * drivers).sum()) / (city.drivers or 1.0)
    i = int(each.argmax())
    words = f"pays its {drivers[i]:.6g} drivers {pay[i]:.9g} each, but {because} {due:.9g}"
    return _on_route(condition, city, i, max(each[i], average), words)


def _wardrop(problem: Problem, drivers: Array, presence: Array, pay: Array, best: float) -> Violation:
    """Nobody gains by moving: not to another route, not out of work, and not into it."""
    city = problem.city
    top = int(pay.argmax())
    rival = f"route {quoted(city.route[top])} pays" if pay[top] >= problem.wage else "the wage is"
    idle = city.drivers - float(drivers.sum())
    tempted = min(idle / (city.drivers or 1.0), relative(best - problem.wage, best))
    words = f"pays {best:.9g}, above the wage of {problem.wage:.9g}, while {idle:.6g} drivers stay idle"
    return _worst(
        _underpaid("wardrop", city, drivers, presence, pay, best, rival),
        _on_route("wardrop", city, top, tempted, words),
    )
