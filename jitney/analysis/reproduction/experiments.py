"""The experiments behind the paper's figures, each with the published settings and exactly.

No function here sees a published value: each takes the position x of a point and returns its height.
"""

import csv
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from jitney.analysis.anarchy import loss
from jitney.instances.city import City
from jitney.instances.io.load import DATA, load
from jitney.problem import CONTROLS, Problem
from jitney.solution import Solution
from jitney.solvers.dispatch import solve
from jitney.tolerances import FEASIBILITY

WALKING_M_PER_MIN = 78.0
#: The reservation wage of the figures over α.
WAGE = 250.0
#: The steps that the published points show: of pay in `grid`, and of drivers in `dp`.
PAY_STEP, ALPHA_STEP, WAGE_STEP = 1, 5, 10

Height = Callable[[str, float], float | None]


@dataclass(frozen=True)
class Experiment:
    """One figure: its labels, why the published settings differ from the exact answer, and both computations."""

    title: str
    x_label: str
    y_label: str
    cause: str
    as_published: Height
    exact: Height


def nalasopara() -> City:
    """The bundled city, even if the current directory has a file of its name."""
    return load(DATA / "nalasopara.json")


def uncapped(city: City) -> City:
    """Nalasopara with walking as the outside option, without the cap of 1.25 fares plus the ride."""
    with (DATA / "nalasopara_survey.csv").open(encoding="utf-8", newline="") as survey:
        length_m = {row["route"]: float(row["length_m"]) for row in csv.DictReader(survey)}
    walk_min = np.array([length_m[name] for name in city.route]) / WALKING_M_PER_MIN
    return city.replace(outside_cost=city.value_of_time * walk_min)


def experiments(solver: Callable[[Problem], Solution]) -> dict[str, Experiment]:
    """The experiments by the names of the published figures. `solver` gives the exact answers."""
    return _over_fleet(solver) | _over_alpha(solver) | _over_wage(solver)


def _total(solution: Solution, key: str) -> float | None:
    return getattr(solution, key) if solution.solved else None


def _ratio(top: float | None, bottom: float | None) -> float | None:
    return top / bottom if top is not None and bottom else None


def _over_fleet(solver: Callable[[Problem], Solution]) -> dict[str, Experiment]:
    capped = nalasopara()

    def on_grid(city: City, fleet: float) -> Solution:
        problem = Problem(city.replace(drivers=fleet), "equilibrium")
        return solve(problem, "grid", options={"step": PAY_STEP})

    def published_ratio(city: City, objective: str) -> Height:
        def height(_: str, fleet: float) -> float | None:
            optimum = solve(Problem(city.replace(drivers=fleet), objective=objective))
            return _ratio(_total(optimum, objective), _total(on_grid(city, fleet), objective))

        return height

    def exact_ratio(objective: str) -> Height:
        def height(_: str, fleet: float) -> float | None:
            problem = Problem(capped.replace(drivers=fleet), objective=objective)
            return loss(problem, solver(problem), solver(problem.replace(control="equilibrium"))).ratio

        return height

    grid = (
        "pay is searched in whole rupees, and the allocation kept is the one whose total is nearest the fleet"
    )
    return {
        "profit_ratio": Experiment(
            "Profit ratio",
            "Drivers",
            "Planner ÷ equilibrium",
            f"The outside cost is that of walking, without the cap that the text describes; and {grid}.",
            published_ratio(uncapped(capped), "profit"),
            exact_ratio("profit"),
        ),
        "welfare_ratio": Experiment(
            "Rider ratio",
            "Drivers",
            "Planner ÷ equilibrium",
            f"At equilibrium, {grid}.",
            published_ratio(capped, "riders"),
            exact_ratio("riders"),
        ),
        "profit_per_driver": Experiment(
            "Pay at equilibrium",
            "Drivers",
            "Rupees per driver",
            f"At equilibrium, {grid}.",
            lambda _, fleet: _total(on_grid(capped, fleet), "pay"),
            lambda _, fleet: _total(solver(Problem(capped.replace(drivers=fleet), "equilibrium")), "pay"),
        ),
    }


def _over_alpha(solver: Callable[[Problem], Solution]) -> dict[str, Experiment]:
    city = nalasopara()

    @cache
    def on_steps(alpha: float, wage: float) -> Solution:
        return solve(Problem(city, "planner", "free", alpha, wage), "dp", options={"step": ALPHA_STEP})

    @cache
    def equilibria() -> list[Solution]:
        """The paper does not say how it solves the weighted equilibrium, so this part is inferred.

        A plan for riders that pays the whole fleet just ρ is an equilibrium. Riders fall sharply only where ρ
        passes the most that a route can pay, so those levels are tried, with the wage and with Theorem 6.
        """
        seats = city.capacity * city.period_min / city.round_trip_min
        levels = (city.highest_fare - city.lowest_fare) * seats
        plans = [on_steps(0.0, float(pay)) for pay in (WAGE, *levels[levels > WAGE])]
        everyone = [plan for plan in plans if (plan.working or 0.0) >= city.drivers * (1 - FEASIBILITY)]
        return [*everyone, solve(Problem(city, "equilibrium", "free", "profit"), "bisection")]

    def published(control: str, alpha: float) -> Solution:
        if control == CONTROLS[0]:
            return on_steps(alpha, WAGE)
        return max(equilibria(), key=lambda s: alpha * (s.profit or 0.0) + (1 - alpha) * (s.riders or 0.0))

    @cache
    def exact(control: str, alpha: float) -> Solution:
        return solver(Problem(city, control, "free", alpha, WAGE))

    def ratio(find: Callable[[str, float], Solution], key: str, benchmark: float) -> Height:
        return lambda control, alpha: _ratio(
            _total(find("planner", benchmark), key), _total(find(control, alpha), key)
        )

    cause = f"Drivers are placed in steps of {ALPHA_STEP}, in the benchmark too."
    return {
        name: Experiment(
            title,
            "Weight on profit, α",
            f"Most {key} possible ÷ {key} at α",
            cause,
            ratio(published, key, benchmark),
            ratio(exact, key, benchmark),
        )
        for name, title, key, benchmark in (
            ("alpha_profit_ratio", "Profit ratio with free fares", "profit", 1.0),
            ("alpha_welfare_ratio", "Rider ratio with free fares", "riders", 0.0),
        )
    }


def _over_wage(solver: Callable[[Problem], Solution]) -> dict[str, Experiment]:
    city = nalasopara()

    @cache
    def published(wage: float) -> Solution:
        return solve(Problem(city, "planner", "free", "riders", wage), "dp", options={"step": WAGE_STEP})

    @cache
    def exact(wage: float) -> Solution:
        return solver(Problem(city, "equilibrium", "free", "riders", wage))

    def total(find: Callable[[float], Solution], key: str) -> Height:
        return lambda _, wage: _total(find(wage), key)

    steps = f"Drivers are placed in steps of {WAGE_STEP}."
    ties = " Plans with equal riders can also employ different numbers of drivers, and so differ in profit."
    return {
        name: Experiment(title, "Wage, rupees", unit, cause, total(published, key), total(exact, key))
        for name, title, unit, key, cause in (
            (
                "reservation_wage_profit",
                "Profit at the fares best for riders",
                "Rupees",
                "profit",
                steps + ties,
            ),
            ("reservation_wage_welfare", "Riders at the fares best for riders", "Riders", "riders", steps),
        )
    }
