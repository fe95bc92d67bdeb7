"""`exact` against full enumeration, for the planner with a step or a tariff, and for whole drivers.

The enumeration uses Proposition 1 as printed, and takes from Jitney only the fares that may be posted.
"""

import itertools
import warnings

import numpy as np

import jitney
from jitney.solvers.feasibility import Infeasible

KINDS = ("step", "flat", "uniform", "distance", "whole", "whole step", "whole tariff", "whole equilibrium")


def raw(problem, drivers, fare):
    """Each route's value and pay per driver. Routes run along the last axis."""
    city = problem.city
    slack = city.outside_cost - city.value_of_time * city.round_trip_min / 2 - fare
    sigma = slack / city.value_of_time * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    some = np.maximum(drivers, 1e-300)
    z = some * city.capacity * city.period_min / (city.round_trip_min * city.demand)
    share = np.where((z < 1) & (sigma * z < 1), z * (1 + sigma * (1 - z)), 1.0) * (slack >= -1e-12)
    margin, each = fare - city.trip_cost / city.capacity, city.demand * share / some
    return (problem.alpha * margin + 1 - problem.alpha) * each * drivers, margin * each


def allowed_value(problem, drivers, fare):
    """Each route's value, or −∞ where it breaks its limits or the wage."""
    value, pay = raw(problem, drivers, fare)
    city = problem.city
    paid = (drivers == 0) | (pay >= problem.wage * (1 - 1e-13))
    return np.where(paid & (drivers >= city.min_drivers) & (drivers <= city.max_drivers), value, -np.inf)


def _last(holds, low, high, rounds=48):
    """Bisection for the last number at which a condition holds."""
    for _ in range(rounds):
        middle = (low + high) / 2
        good = holds(middle)
        low, high = np.where(good, middle, low), np.where(good, high, middle)
    return low


def best_continuous(problem, fares):
    """The best value over rows of fares. At given fares each route's value is a parabola, and then level."""
    city = problem.city
    low = np.broadcast_to(city.min_drivers, fares.shape)
    fares = fares[np.isfinite(allowed_value(problem, low, fares)).all(axis=1)]
    if not len(fares):
        return -np.inf
    low = low[: len(fares)]
    high = _last(lambda x: np.isfinite(allowed_value(problem, x, fares)), low, low + city.drivers)
    slack = np.maximum(city.highest_fare - fares, 1e-300) / city.value_of_time
    knee = city.full_service_drivers * np.minimum(
        1, city.period_min / (slack * (1 / city.early_penalty + 1 / city.late_penalty))
    )
    half, full = (raw(problem, knee * share, fares)[0] for share in (0.5, 1))
    slope, bend = (
        (4 * half - full) / knee,
        np.maximum(4 * (2 * half - full) / knee**2, 1e-13 * np.abs(full) + 1e-200),
    )
    high = np.maximum(np.minimum(high, knee), low)

    def wanted(price):
        return np.clip((slope - price[:, None]) / bend, low, high)

    top = np.abs(slope).max(axis=1) + 1
    price = _last(lambda price: wanted(price).sum(axis=1) > city.drivers, 0 * top, top)
    over, under = wanted(price), wanted(price + top * 2.0**-47)
    share = (city.drivers - under.sum(axis=1)) / np.maximum((over - under).sum(axis=1), 1e-200)
    return raw(problem, under + np.minimum(share, 1)[:, None] * (over - under), fares)[0].sum(axis=1).max()


def allocations(problem):
    """Every way to place up to the whole fleet."""
    every = np.array(list(itertools.product(range(int(problem.fleet) + 1), repeat=len(problem.city))))
    return every[every.sum(axis=1) <= problem.fleet]


def best_whole(problem, fares, separately):
    """The best value over all allocations and rows of fares. `separately` lets each route choose its own row."""
    table = allowed_value(problem, np.arange(problem.fleet + 1)[:, None], fares[:, None])
    table = table.max(axis=0, keepdims=True) if separately else table
    return sum(table[:, column, route] for route, column in enumerate(allocations(problem).T)).max()


def whole_equilibria(problem):
    """The values of all allocations from which no driver would move."""
    every, fare, wage = allocations(problem).astype(float), problem.city.fare, problem.wage
    value, pay = raw(problem, every, fare)
    offer = np.maximum(raw(problem, every + 1, fare)[1].max(axis=1), wage)
    stays = ((every == 0) | (pay >= offer[:, None] * (1 - 1e-10))).all(axis=1)
    return value.sum(axis=1)[stays & ((every.sum(axis=1) == problem.fleet) | (offer <= wage * (1 + 1e-10)))]


def enumerated(problem):
    """The optimum, or −∞ if there is no feasible plan."""
    city, tariff, step = problem.city, problem.tariff, problem.fare_step
    if problem.control == "equilibrium":
        return whole_equilibria(problem).max()
    if tariff is not None:
        fares = np.unique(np.concatenate([tariff.fares(tariff.bases(s), s) for s in tariff.slopes]), axis=0)
    elif step is None:
        fares = city.fare[None]
    else:
        low, high = problem.fare_limits
        fares = np.clip(np.arange(city.highest_fare.max() // step + 2)[:, None] * step, low, high)
        if not problem.whole_drivers:
            # One fare that closes a route stands for them all.
            last = np.clip((city.highest_fare // step + 1) * step, low, high)
            first = np.minimum(np.maximum(city.lowest_fare // step * step, low), last)
            fares = np.array(list(itertools.product(*map(np.unique, np.clip(fares, first, last).T))))
    return (
        best_whole(problem, fares, tariff is None)
        if problem.whole_drivers
        else best_continuous(problem, fares)
    )


def pose(seed, kind):
    """A seeded problem on 2 to 4 routes, some with twins, flat pay, limits, closed routes or a capacity column."""
    draw = np.random.default_rng([seed, KINDS.index(kind)])
    size, whole = 2 + seed % 3, "whole" in kind
    city = jitney.generate(size, ("hard", "mixed", "hard", "easy")[seed % 4], seed)
    if draw.random() < 0.2:
        city = city.view(np.arange(size) // 2).replace(route=city.route)
    if draw.random() < 0.3:
        city = city.replace(capacity=draw.choice([4.0, 5.0, 6.0], size))
    if whole:
        city = city.replace(demand=city.demand * draw.uniform(6, 20) / city.full_service_drivers.sum())
    if draw.random() < 0.25:
        city = city.replace(fare=np.where(draw.random(size) < 0.7, city.highest_fare, 0.9 * city.lowest_fare))
    fleet = city.full_service_drivers.sum() * draw.uniform(0.1, 1.1)
    city = city.replace(drivers=np.ceil(min(fleet, 12)) if whole else fleet)
    if kind != "whole equilibrium" and draw.random() < 0.4:
        fewest = city.drivers / size * draw.random(size) * (draw.random(size) < 0.5)
        fewest = np.floor(fewest) if whole else fewest
        city = city.replace(min_drivers=fewest, max_drivers=fewest + city.drivers * draw.random(size))
    seats = city.capacity * city.period_min / city.round_trip_min
    fares = {"whole": "fixed", "whole equilibrium": "fixed", "step": "free", "whole step": "free"}.get(
        kind, kind
    )
    fares = ("flat", "uniform", "distance")[seed // 3 % 3] if kind == "whole tariff" else fares
    pay = ((city.fare if fares == "fixed" else city.highest_fare) - city.lowest_fare) * seats
    wage = max(draw.choice(pay), 0) * draw.choice([0, 0, 0.2, draw.uniform(0.1, 1.5), 1])
    options = {"whole_drivers": whole}
    if fares != "fixed":
        if fares in ("free", "distance") or draw.random() < 0.6:
            coarse = (0, 0, 40, 14, 7)[size] if kind == "step" else 25
            options["fare_step"] = float(f"{city.highest_fare.max() / coarse:.1g}")
        if draw.random() < 0.4:
            room = options.get("fare_step", 0) / city.fare.min()
            options |= {"max_rise": room + draw.uniform(0, 0.5), "max_cut": draw.uniform(0, 0.5)}
    control = "equilibrium" if kind == "whole equilibrium" else "planner"
    return jitney.Problem(city, control, fares, draw.choice([0, 0.02, 0.3, 1]), wage, **options)


def fault(problem, gap=1e-7):
    """How `exact` differs from enumeration, or None if it does not."""
    best = enumerated(problem)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", jitney.JitneyWarning)
            solution = jitney.solve(problem, gap=gap)
    except Infeasible:
        return None if best == -np.inf else f"called infeasible, but {best} is attained"
    slack = 1e-8 * abs(best) + 1e-9
    if solution.status != "optimal":
        return f"{solution.status}: {solution.message}"
    if not best * (1 - gap) - slack <= solution.value <= best + 10 * slack or solution.bound < best - slack:
        return f"value {solution.value} and bound {solution.bound}, but the optimum is {best}"
    if problem.control == "equilibrium":
        values = whole_equilibria(problem)
        if abs(solution.worst_value - values.min()) > slack or solution.unique != (len(values) == 1):
            return (
                f"worst {solution.worst_value} and unique {solution.unique}, but the equilibria are {values}"
            )
    return None
