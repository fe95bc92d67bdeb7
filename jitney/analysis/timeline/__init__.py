"""The riders' side of a solution: who is early, on time or late, who walks, and how long the queue gets.

From the proof of Proposition 1. Riders wish to arrive evenly over [0, Δ], at the rate λ = Λ/Δ, and the drivers
offer μ = xF/2l seats a minute. If μ ≥ λ nobody waits. Otherwise the wait rises at the rate ηE to

    w = min(S, Λ/(μ·(1/ηE + 1/ηL)))

stays there while the riders who find no seat walk, and falls at the rate ηL. So μw/ηE riders are early and
μw/ηL late. Times are minutes from the start of the period, at the destination.

With a rider elasticity the queue has the same shape. Only its height w and the first rider's delay change, since a
longer wait turns more riders away; docs/demand.md derives them.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.records import Record, optional
from jitney._support.text import quoted, suggestion
from jitney.analysis.solving import doubts, evidence
from jitney.analysis.timeline.time_slots import discrete_equilibrium
from jitney.checker import check, relative, under_curve
from jitney.errors import InputError, Refused
from jitney.instances.city import City
from jitney.pages.results import Result, Table
from jitney.plans.answers import read_answer
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.tolerances import FEASIBILITY, TIE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GROUPS = ("early", "on_time", "late", "walk")


@dataclass(frozen=True, eq=False)
class DiscreteCheck(Record):
    """One route's riders by Proposition 1 and in discrete time, and their difference as a share of demand."""

    route: str
    step_min: float
    closed_form: float
    riders: float
    error: float


@dataclass(frozen=True, eq=False, repr=False)
class Timeline(Result):
    """Totals for the city, and one row for each route. docs/analysis.md defines the fields."""

    instance: str
    period_min: float
    ok: bool
    early: float
    on_time: float
    late: float
    walk: float
    switching_cost: float
    switching_cost_bound: float
    notes: tuple[str, ...]
    routes: Table
    discrete: DiscreteCheck | None = None
    rider_elasticity: float | None = optional()

    def position(self, route: str | None = None) -> int:
        """Where a route is in the table. By default, the one whose riders lose most time in the queue."""
        names = self.routes["route"].tolist()
        if route is None:
            queued = np.nan_to_num(self.routes["mean_wait_min"] * self.routes["riders"])
            return int(np.argmax(queued if queued.any() else self.routes["riders"]))
        if route not in names:
            raise InputError(f"the city has no route {quoted(route)}. {suggestion(route, names[:50])}")
        return names.index(route)

    def diagram(self, route: str | None = None) -> Table:
        """The corners of a route's cumulative curves: when the n-th rider wishes to arrive, queues, and arrives."""
        row = self.routes[self.position(route)]
        wait, first, last = (row[key] or 0.0 for key in ("longest_wait_min", "first_min", "last_min"))
        apart = row["service_min"] / (row["riders"] or 1.0)  # the minutes from one arrival to the next
        late_from = last - row["late"] * apart if row["riders"] else self.period_min
        wishes = np.array([0.0, first + row["early"] * apart, late_from, self.period_min])
        arrives = np.array([first, wishes[1], wishes[2], last if row["riders"] else self.period_min])
        return Table(
            riders=np.cumsum([0.0, row["early"], row["on_time"], row["late"]]),
            wishes_min=wishes,
            queues_min=arrives - [0.0, wait, wait, 0.0],
            arrives_min=arrives,
        )

    def check(self, city: City, step_min: float, route: str | None = None) -> DiscreteCheck:
        """Solve a route's riders again in slots of `step_min`, without Proposition 1."""
        if self.rider_elasticity:
            raise Refused(
                "the check in time slots tests Proposition 1, whose riders are all alike, so it does not take "
                "rider_elasticity. Leave one out."
            )
        row = self.routes[i := self.position(route)]
        riders = discrete_equilibrium(city, i, row["drivers"], row["fare"], step_min).riders
        error = relative(abs(riders - row["riders"]), float(city.demand[i]))
        return DiscreteCheck(row["route"], step_min, row["riders"], riders, error)

    def plot(self, route: str | None = None) -> "Figure":
        """The cumulative arrival diagram of a route, above its wait."""
        from jitney.analysis.pictures import arrivals

        return arrivals(self.routes[self.position(route)], self.diagram(route))


def timeline(solution: Solution | Problem, answer: Any = None) -> Timeline:
    """Work out the riders' side of an answer: who is early, on time or late, who walks, and how long they wait.

    Args:
        solution: A Solution, or a Problem if `answer` is given.
        answer: Anyone's answer to that problem, in any form that `verify` takes.

    Returns:
        Totals for the city, in people, and a row for each route, with times in minutes.

    Raises:
        Refused: If the problem has a `curve` of the user's own.
        InputError: If there is no allocation, or the answer does not fit the city.

    Examples:
        >>> import jitney
        >>> round(timeline(jitney.solve(jitney.Problem(jitney.load("nalasopara"), "equilibrium"))).walk)
        20894
    """
    notes: list[str] = []
    if isinstance(solution, Solution):
        problem = solution.to_problem()
        if solution.drivers is None:
            raise InputError(f"the solution has no allocation: it ended as {solution.status}.")
        answer, notes = solution, doubts([evidence(problem, solution)])
    elif isinstance(solution, Problem):
        problem = solution
    else:
        raise InputError("timeline takes a Solution, or a Problem and an answer. Use jitney.solve() first.")
    admit(problem)
    city = problem.city
    drivers, fare, _ = read_answer(problem, answer)
    verdict = check(problem, drivers, fare)
    notes += [f"The checker finds that {violation.message}." for violation in verdict.violations]
    drivers = drivers.clip(min=0.0)
    # The checker counts a fare within its tolerance of the highest as the highest, and so must the timeline.
    fare = np.where(verdict.route_riders > 0, np.minimum(fare, city.highest_fare), fare)
    routes = route_timelines(problem, drivers, fare)
    early, on_time, late, walk = (float(routes[group].sum()) for group in GROUPS)
    ok = answer.solved if isinstance(answer, Solution) else verdict.ok
    costs = switching_costs(problem, drivers, fare)
    return Timeline(
        city.name,
        city.period_min,
        ok,
        early,
        on_time,
        late,
        walk,
        *costs,
        tuple(notes),
        routes,
        None,
        problem.rider_elasticity,
    )


def admit(problem: Problem) -> None:
    """Refuse a problem whose riders have no timeline."""
    if problem.curve is not None:
        raise Refused(
            "a timeline does not take curve: your curve says how many ride, but not when they travel or how long "
            "they wait. It does take rider_elasticity."
        )


def route_timelines(problem: Problem, drivers: Array, fare: Array) -> Table:
    """One row for each route. Where nobody rides, the times are unknown."""
    city, (supply, wait, overhang, queued) = problem.city, _queue(problem, drivers, fare)
    period, stretch = city.period_min, 1 / city.early_penalty + 1 / city.late_penalty
    running = (supply > 0) & (city.surplus(fare) >= 0) & (city.demand > 0)
    seats = np.where(running, supply * city.demand / period, 0.0)  # min(μ, λ)
    early, late = seats * wait / city.early_penalty, seats * wait / city.late_penalty
    peak = period - (wait - overhang) * stretch  # the minutes for which the wait stays at its height
    on_time = seats * peak * (peak > FEASIBILITY**2 * period)
    riders = early + on_time + late
    walk = (city.demand - riders) * (city.demand - riders > FEASIBILITY**2 * city.demand) + 0.0
    first, last = -overhang / city.early_penalty + 0.0, period + overhang / city.late_penalty
    mean_wait = wait * (on_time + (early + late) / 2) / np.where(running, riders, 1.0)
    times = {"longest_wait_min": wait, "mean_wait_min": mean_wait, "first_min": first, "last_min": last}
    regimes = [~running, ~queued, walk == 0]
    return Table(
        route=city.route,
        drivers=drivers,
        fare=fare,
        regime=np.select(regimes, ["no service", "no queue", "all ride"], "some walk"),
        riders=riders,
        early=early,
        on_time=on_time,
        late=late,
        walk=walk,
        service_min=np.where(running, last - first, 0.0),
        **{key: np.where(running, minutes, np.nan) for key, minutes in times.items()},
    )


def _queue(problem: Problem, drivers: Array, fare: Array) -> tuple[Array, Array, Array, Mask]:
    """The seats that are filled as a share of λ, the wait w, the first rider's delay e, and whether there is a queue.

    The wait drops to zero once seats match the willing riders, so a solver's last digits must not fall short of that.
    """
    city, today = problem.city, problem.baseline.fare
    span = city.period_min / (1 / city.early_penalty + 1 / city.late_penalty)
    needed, longest = city.full_service_drivers, city.surplus(fare).clip(min=0.0)
    lost = (problem.rider_elasticity or 0.0) / np.where(today > 0, today, 1.0)  # for each unit of money
    willing = (1 - lost * (fare - today)).clip(min=0.0)
    queued = drivers < needed * willing * (1 - FEASIBILITY)
    supply = np.where(queued, drivers / np.where(queued, needed, 1.0), willing)
    if not problem.rider_elasticity:
        with np.errstate(divide="ignore"):  # on an empty route only the outside option limits the wait
            wait = np.minimum(longest, span / supply) * queued
        return supply, wait, wait * (1 - supply), queued
    some = np.where(queued, np.maximum(drivers, needed * TIE), 1.0)
    trips = under_curve(problem, some, fare)[0] / some / city.capacity
    overhang = span * (trips * city.round_trip_min / city.period_min - 1).clip(min=0.0) * queued
    longest = np.minimum(longest, (willing - supply) / (lost * city.value_of_time))
    return supply, np.minimum(longest, overhang + span) * queued, overhang, queued


def switching_costs(problem: Problem, drivers: Array, fare: Array) -> tuple[float, float]:
    """The cost of a change of route above which no driver makes one, and the paper's bound on it.

    A route runs from e/ηE before the period to e/ηL after it, with e = w·(1 − μ/λ), and pays at an even rate.
    Take the route of the highest rate in any itinerary: within its hours the driver earns at most its pay. Every
    other visit costs one change, and adds at most its own rate times the longer of its two overhangs.
    """
    city, pay = problem.city, under_curve(problem, drivers, fare)[1]
    paying = pay > 0
    if not paying.any() or not drivers.any():
        return 0.0, 0.0
    stretch = 1 / city.early_penalty + 1 / city.late_penalty
    overhang = _queue(problem, drivers, fare)[2][paying]
    rate = pay[paying] / (city.period_min + stretch * overhang)
    per_visit = (rate * (overhang - overhang.min())).max() / min(city.early_penalty, city.late_penalty)
    used = drivers > FEASIBILITY * np.minimum(city.full_service_drivers, city.drivers)
    outright = pay.max() - pay[used].min(initial=pay.max())  # zero at an equilibrium
    best_rate = city.margin(fare)[paying].max() * (city.seats / city.round_trip_min)[paying].max()
    bound = best_rate * (city.period_min + stretch * city.surplus(fare)[paying].max())
    return float(per_visit + (outright if outright > FEASIBILITY * pay.max() else 0.0)), float(bound)
