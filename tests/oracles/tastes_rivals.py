"""Try to beat `exact` with tastes on seeded small cities, by code that shares nothing with it.

With a step or a tariff, every allowed choice of fares is tried. Without one, the rival is a grid that zooms in on its
best point. Under a budget it is a local search over the allocation, judged by the checker. An awkward city has two of
the twists in `twisted`, and an elasticity of up to a million. A good first guess would hide a false bound, so the
bounds of a loose and of an interrupted search are held against the rival too.
"""

import itertools
import warnings

import numpy as np
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

import jitney
from jitney._support.arrays import Array
from jitney.checker import check

KINDS = ("step", "free", "tariff", "budget")
#: What the rivals' bisections may add to a value.
ROUNDING = 1e-7
TWISTS = (
    *("scarce", "glut", "steep", "spread", "closed", "deserted", "costless"),
    *("twins", "rich", "pinned", "flat", "uncounted"),
)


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
        logs[city.counted_drivers == 0] = -np.inf
    return logs - logsumexp(logs)


def values(problem: jitney.Problem, fares: Array) -> Array:
    """The value of the equilibrium at each row of fares, by bisection within bisection.

    With x = A·(π/T)^ε, the equilibrium has the least T at which N ≤ D and ρ = T·N^(1/ε) ≥ W.
    """
    city, elasticity, tastes = problem.city, problem.elasticity, log_tastes(problem)
    margin, k = np.maximum(city.margin(fares), 0), city.full_service_drivers
    sigma = city.surplus(fares) * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    running = (sigma >= 0) & (margin > 0) & (k > 0) & np.isfinite(tastes)
    height = np.where(running, tastes - np.log(k) + elasticity * np.log(margin * city.demand / k), 0.0)
    sigma = np.maximum(sigma, 0)

    def drawn(level: Array) -> Array:
        log_z, reach = np.full(fares.shape, -25.0), height - elasticity * level[:, None]
        for step in 50 / 2.0 ** np.arange(1, 40):
            z = np.exp(log_z)
            each = np.minimum(1 + sigma * np.maximum(1 - z, 0), 1 / z)
            log_z += np.copysign(step, reach + elasticity * np.log(each) - log_z)
        return k * np.exp(log_z) * running

    level = np.zeros(len(fares))
    for step in (60 + 60 / elasticity) / 2.0 ** np.arange(1, 56):
        working = drawn(level).sum(axis=1)
        underpaid = level + np.log(working + 1e-300) / elasticity < np.log(problem.wage + 1e-300) - 1e-9
        level += np.where((working > city.drivers) | underpaid, step, -step)
    drivers = np.where(running, drawn(level), 1.0)
    served = np.where(running & (drivers > 1e-20 * k), drivers * riders_each(city, fares, drivers), 0.0)
    return ((problem.alpha * margin + 1 - problem.alpha) * served).sum(axis=1)


def twisted(city: jitney.City, twist: str, draw: np.random.Generator) -> jitney.City:
    """The city with one awkward feature."""
    routes, k = len(city), city.full_service_drivers
    one = np.arange(routes) == draw.integers(routes)
    if twist == "twins":  # all routes are the first, or differ from it in demand alone
        names = ("demand", "round_trip_min", "trip_cost", "outside_cost", "fare", "capacity")
        same = {name: np.full(routes, np.ravel(getattr(city, name))[0]) for name in names}
        return city.replace(**same | {"demand": same["demand"] * draw.choice([1, 1, 1, 2], routes)})
    money = ("trip_cost", "outside_cost", "fare", "value_of_time")
    changes = {
        "scarce": {"drivers": k.sum() * 10 ** draw.uniform(-7, -2)},
        "glut": {"drivers": k.sum() * 10 ** draw.uniform(1, 4)},
        "steep": {"early_penalty": 10 ** draw.uniform(-3, -1)},
        "spread": {"demand": city.demand * 10 ** draw.uniform(-4, 3, routes)},
        "closed": {
            "trip_cost": np.where(
                one, draw.choice([city.fare, city.outside_cost]) * city.capacity, city.trip_cost
            )
        },
        "deserted": {"demand": city.demand * ~one},
        "costless": {"trip_cost": city.trip_cost * (draw.random(routes) < 0.3)},
        "rich": {name: getattr(city, name) * 2.0**13 for name in money},
        "flat": {
            "outside_cost": city.outside_cost
            - np.maximum(city.highest_fare - city.fare, 0) * (draw.random(routes) < 0.7)
        },
    }
    return city.replace(**changes.get(twist, {}))


def posed(kind: str, seed: int, awkward: bool = False) -> jitney.Problem:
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
    twists = draw.choice(TWISTS, 2 * awkward, replace=False).tolist()
    for twist in twists:
        city = twisted(city, twist, draw)
    step *= 2.0**13 if "rich" in twists else 1
    paying = (city.margin(city.fare) > 0) & (city.surplus(city.fare) >= 0) & (city.demand > 0)
    paying[0] &= "uncounted" not in twists
    if (draw.random() < 0.5 or "uncounted" in twists) and paying.any():
        city = city.replace(counted_drivers=city.drivers * draw.dirichlet(np.full(routes, 3.0)) * paying)
    if "pinned" in twists and kind != "budget":
        city = city.replace(
            min_fare=city.fare * (draw.random(routes) < 0.5),
            max_fare=np.where(draw.random(routes) < 0.5, city.fare, np.inf),
        )
    elasticity = float(draw.choice([0.5, 1, 5, 50, 1e3, 1e4, 1e6] if awkward else [0.3, 1, 2, 5, 5, 20, 100]))
    pay = jitney.solve(jitney.Problem(city, "equilibrium", elasticity=elasticity)).pay
    pay = pay or float(city.fare.mean())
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
    lowest, highest = np.clip([city.lowest_fare, city.highest_fare * 1.001], lowest, highest)
    highest = np.maximum(highest, lowest)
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
    pay, used = max(today.pay, problem.wage), problem.open_routes & np.isfinite(tastes)
    if not (pay and used.any()):
        return 0.0

    def held(point: Array, idle: bool) -> tuple[Array, Array, Array]:
        shares = softmax(np.where(used, point[1:], -np.inf))
        drivers = shares * city.drivers * np.exp(-point[0] * idle)
        index = problem.wage if idle else pay * np.exp(point[0])
        each = np.where(used, riders_each(city, city.fare, drivers), 0.0)
        subsidy = index * np.exp((np.log(shares) - tastes) / elasticity) - margin * each
        return drivers, drivers * each, np.where(used, subsidy, 0.0)

    def loss(point: Array, idle: bool) -> float:
        return -(problem.alpha * margin + 1 - problem.alpha) @ held(point, idle)[1] / (today.value or 1)

    def slack(point: Array, idle: bool) -> Array:
        drivers, _, subsidy = held(point, idle)
        return np.append(subsidy[used] / pay, 1 - subsidy @ drivers / problem.budget) - 1e-9

    for idle in (False, False, False, True, True)[: 5 if problem.wage else 3]:
        start = np.append(
            draw.uniform(0, 0.3), np.log(city.demand / city.demand.sum() + 1e-6) * draw.random()
        )
        limits, rule = [(0, 12)] + [(-15, 15)] * len(city), {"type": "ineq", "fun": slack, "args": (idle,)}
        point = minimize(loss, start, (idle,), "SLSQP", bounds=limits, constraints=rule, tol=1e-10).x
        drivers, _, subsidy = held(point, idle)
        if verdict := check(problem, drivers, city.fare, 1e-9, subsidy=subsidy):
            best = max(best, verdict.value)
    return best


def contest(kind: str, seed: int, awkward: bool = False) -> tuple[str | None, bool]:
    """What is wrong with the answer of `exact` to a seeded problem, if anything, and whether its rival ties with it."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jitney.JitneyWarning)
        problem = posed(kind, seed, awkward)
        with np.errstate(all="ignore"):  # closed routes are masked afterwards
            rival = {"free": zoomed, "budget": subsidised}.get(kind, enumerated)(problem)
        found = jitney.solve(problem, gap=1e-7 if kind == "step" else None, time_limit=20)
        hasty = [jitney.solve(problem, gap=0.03), jitney.solve(problem, time_limit=1e-9)]
    bound = min(each.bound for each in (found, *hasty))
    same = abs(rival - found.value) <= (1e-6 if kind != "free" else 1e-3) * rival
    refuted = max(rival, found.value) > bound * (1 + ROUNDING)
    if found.status != "optimal" or refuted or (kind in ("step", "tariff") and not same):
        return (
            f"{problem.describe()}: {found.status}, value {found.value}, bound {bound}, rival {rival}",
            same,
        )
    return None, same
