"""Try to beat `exact` with tastes on seeded small cities, by code that shares nothing with it.

    python benchmarks/tastes_rivals.py [--cities 200] [--kind step]

With a step or a tariff, every allowed choice of fares is tried. Without one, the rival is a grid that zooms in on its
best point. Under a budget it is a local search over the allocation, judged by the checker.
Exits with 1 if a rival exceeds a bound, or if `exact` does not close a problem.
"""

import itertools
import sys
import warnings

import click
import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

import jitney
from jitney._support.arrays import Array
from jitney.checker import check
from jitney.cli.output import say

KINDS = ("step", "free", "tariff", "budget")
#: What the rivals' bisections may add to a value.
ROUNDING = 1e-7


def riders_each(city: jitney.City, fares: Array, drivers: Array) -> Array:
    """Riders per driver, from served = Λ·[1 − (1 − z)₊·(1 − σz)₊]."""
    k = city.full_service_drivers
    sigma = city.surplus(fares) * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    z = drivers / k
    return city.demand / k * np.minimum(1 + sigma * np.maximum(1 - z, 0), 1 / z) * (sigma >= 0)


def log_tastes(problem: jitney.Problem) -> Array:
    """log A."""
    city = problem.baseline
    logs = np.log(city.full_service_drivers)
    if city.has("counted_drivers"):
        pay = city.margin(city.fare) * riders_each(city, city.fare, city.counted_drivers)
        logs = np.log(city.counted_drivers) - problem.elasticity * np.log(pay)
    return logs - logsumexp(logs)


def values(problem: jitney.Problem, fares: Array) -> Array:
    """The value of the equilibrium at each row of fares, by bisection within bisection.

    With x = A·(π/T)^ε, the equilibrium has the least T at which N ≤ D and ρ = T·N^(1/ε) ≥ W.
    """
    city, elasticity, tastes = problem.city, problem.elasticity, log_tastes(problem)
    margin, k = np.maximum(city.margin(fares), 0), city.full_service_drivers
    sigma = city.surplus(fares) * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    running = (sigma >= 0) & (margin > 0)
    height = tastes - np.log(k) + elasticity * np.log(np.where(running, margin, 1) * city.demand / k)
    sigma = np.maximum(sigma, 0)

    def drawn(level: Array) -> Array:
        log_z, reach = np.full(fares.shape, -25.0), height - elasticity * level[:, None]
        for step in 35 / 2.0 ** np.arange(1, 38):
            z = np.exp(log_z)
            each = np.minimum(1 + sigma * np.maximum(1 - z, 0), 1 / z)
            log_z += np.copysign(step, reach + elasticity * np.log(each) - log_z)
        return k * np.exp(log_z) * running

    level = np.zeros(len(fares))
    for step in (30 + 60 / elasticity) / 2.0 ** np.arange(1, 45):
        working = drawn(level).sum(axis=1)
        underpaid = level + np.log(working + 1e-300) / elasticity < np.log(problem.wage + 1e-300)
        level += np.where((working > city.drivers) | underpaid, step, -step)
    drivers = np.where(running, drawn(level), 1.0)
    served = drivers * riders_each(city, fares, drivers) * running * (drivers > 1e-20 * k)
    return ((problem.alpha * margin + 1 - problem.alpha) * served).sum(axis=1)


def posed(kind: str, seed: int) -> jitney.Problem:
    """A seeded problem on 2 to 4 routes, of any hardness, fleet, objective, wage and elasticity."""
    draw = np.random.default_rng(seed)
    routes, family = 2 + seed % (3 if kind != "free" else 2), ("hard", "mixed", "easy", "mixed")[seed % 4]
    city = jitney.generate(routes, family, seed, float(draw.choice([0.05, 0.3, 0.6, 0.9, 1.5, 3])))
    step = float(f"{np.max(city.highest_fare - city.lowest_fare) / (12, 7, 4)[routes - 2]:.1g}")
    if kind in ("step", "tariff"):  # fares are on the coin, and each route has a few that keep it open
        low, wide = (
            step * draw.uniform(1, 2, routes),
            step * draw.uniform(1.5, (12, 7, 4)[routes - 2], routes),
        )
        high = np.where(draw.random(routes) < 0.3, np.ceil((low + wide) / step) * step, low + wide)
        ride = city.value_of_time * city.round_trip_min / 2
        fare = np.ceil(low / step) * step
        city = city.replace(trip_cost=low * city.capacity, outside_cost=high + ride, fare=fare)
    if draw.random() < 0.3:
        seats = draw.choice([4.0, 14.0], routes)
        city = city.replace(capacity=seats, trip_cost=city.lowest_fare * seats)
    if draw.random() < 0.5:
        city = city.replace(counted_drivers=city.drivers * draw.dirichlet(np.full(routes, 3.0)))
    elasticity = float(draw.choice([0.3, 1, 2, 5, 5, 20, 100]))
    pay = jitney.solve(jitney.Problem(city, "equilibrium", elasticity=elasticity)).pay
    options = {"elasticity": elasticity}
    if kind == "budget":
        options["budget"] = pay * city.drivers * float(draw.choice([0.001, 0.03, 0.3, 3]))
    elif draw.random() < 0.5:
        options |= {
            "max_rise": float(draw.choice([0.1, 0.5, 2])),
            "max_cut": float(draw.choice([0, 0.05, 0.5])),
        }
    if kind in ("step", "tariff"):
        options["fare_step"] = step
    fares = {"budget": "fixed", "tariff": ("flat", "uniform", "distance")[seed // 3 % 3]}.get(kind, "free")
    alpha, wage = float(draw.choice([0, 0, 0.01, 0.1, 1])), pay * float(draw.choice([0, 0, 0.5, 1, 1.3]))
    return jitney.Problem(city, "equilibrium", fares, alpha, wage, **options)


def enumerated(problem: jitney.Problem) -> float:
    """The best value of all the fares that may be posted."""
    if (tariff := problem.tariff) is not None:
        rows = np.vstack([tariff.fares(tariff.bases(slope), slope) for slope in tariff.slopes])
        return float(values(problem, np.unique(rows, axis=0)).max())
    step, menus = problem.fare_step, []
    for low, high, top in zip(*problem.fare_limits, problem.city.highest_fare, strict=True):
        menus.append(step * np.arange(round(low / step), round(max(min(high, top + step), low) / step) + 1))
    return float(values(problem, np.array(list(itertools.product(*menus)))).max())


def zoomed(problem: jitney.Problem) -> float:
    """The best value on a grid of fares, and on finer ones around its best point."""
    city, (lowest, highest) = problem.city, problem.fare_limits
    lowest, highest = np.maximum(lowest, city.lowest_fare), np.minimum(highest, city.highest_fare * 1.001)
    low, high, points, best = lowest, highest, (25, 9)[len(city) - 2], 0.0
    for _ in range(4):
        rows = np.array(list(itertools.product(*np.linspace(low, high, points).T)))
        found, cell = values(problem, rows), (high - low) / (points - 1)
        best, centre = max(best, found.max()), rows[found.argmax()]
        low, high = np.maximum(centre - cell, lowest), np.minimum(centre + cell, highest)
    return float(best)


def subsidised(problem: jitney.Problem) -> float:
    """The best value that a local search over the drivers and log ρ finds, from several starts."""
    city, elasticity, tastes = problem.city, problem.elasticity, log_tastes(problem)
    margin, draw, best = city.margin(city.fare), np.random.default_rng(0), 0.0
    today = jitney.solve(problem.replace(budget=None))
    pay = max(today.pay, problem.wage)

    def held(point: Array, idle: bool) -> tuple[Array, Array, Array]:
        shares = softmax(point[1:])
        drivers = shares * city.drivers * np.exp(-point[0] * idle)
        index = problem.wage if idle else pay * np.exp(point[0])
        each = riders_each(city, city.fare, drivers)
        return drivers, drivers * each, index * np.exp((np.log(shares) - tastes) / elasticity) - margin * each

    def loss(point: Array, idle: bool) -> float:
        return -(problem.alpha * margin + 1 - problem.alpha) @ held(point, idle)[1] / (today.value or 1)

    def slack(point: Array, idle: bool) -> Array:
        drivers, _, subsidy = held(point, idle)
        return np.append(subsidy / pay, 1 - subsidy @ drivers / problem.budget) - 1e-9

    for idle in (False, False, False, True, True)[: 5 if problem.wage else 3]:
        start = np.append(draw.uniform(0, 0.3), np.log(city.demand / city.demand.sum()) * draw.random())
        limits, rule = [(0, 12)] + [(-15, 15)] * len(city), {"type": "ineq", "fun": slack, "args": (idle,)}
        point = minimize(loss, start, (idle,), "SLSQP", bounds=limits, constraints=rule, tol=1e-10).x
        drivers, _, subsidy = held(point, idle)
        if verdict := check(problem, drivers, city.fare, 1e-9, subsidy=subsidy):
            best = max(best, verdict.value)
    return best


def contest(kind: str, seed: int) -> tuple[jitney.Solution, float]:
    """The answer of `exact` to a seeded problem, and its rival's value."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jitney.JitneyWarning)
        problem = posed(kind, seed)
        rival = {"free": zoomed, "budget": subsidised}.get(kind, enumerated)(problem)
        return jitney.solve(problem, gap=1e-7 if kind == "step" else None, time_limit=20), rival


@click.command()
@click.option("--cities", default=200, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
@click.option("--kind", type=click.Choice(KINDS), default="step", show_default=True)
def main(cities: int, first_seed: int, kind: str) -> None:
    """Run the campaign."""
    faults = matched = 0
    for seed in range(first_seed, first_seed + cities):
        solution, rival = contest(kind, seed)
        same = abs(rival - solution.value) <= (1e-6 if kind != "free" else 1e-3) * rival
        wrong = solution.status != "optimal" or rival > solution.bound * (1 + ROUNDING)
        if wrong or (kind in ("step", "tariff") and not same):
            faults += 1
            say(
                f"seed {seed}: {solution.status}, value {solution.value}, bound {solution.bound}, rival {rival}"
            )
        matched += same
    say(
        f"{kind}: {faults} faults in {cities} cities (target 0). The rival reached the same value in {matched}."
    )
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
