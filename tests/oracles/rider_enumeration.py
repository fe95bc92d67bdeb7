"""`exact` with curves, floors, and fares with a budget, against enumeration on cities of 2 to 4 routes.

    python -m tests.oracles.rider_enumeration [CITIES] [FIRST_SEED] [KIND...]

Every combination of fares on a step or of a tariff is tried, and otherwise a grid and random fares near its best.
At each, drivers who choose are placed by bisection, and a planner's by dynamic programming on a grid. Under a budget,
allocations are tried at random, ever closer to the best. Of Jitney it uses the problem's data, its tariff's grid and
the checker's formulas for riders.

So the enumeration always finds a feasible point, which no bound may lie below. Where it tries every combination and
drivers choose, that point is the optimum. Elsewhere it may fall a little short, and the table counts by how much.
"""

import itertools
import sys
import time
import warnings
from collections import Counter

import numpy as np

import jitney
from jitney.checker.demand import elastic_load, served_and_pay
from jitney.solvers.feasibility import Infeasible
from tests.oracles.rider_curves import CURVES

KINDS = ("curve", "rider_elasticity", "floors", "budget", "mixed")
#: The most combinations of fares that a city gets: with a budget, and without.
_MOST_ROWS = (70, 260)


class Market:
    """A problem's routes at rows of fares. Every array has the routes along its last axis."""

    def __init__(self, problem, fares):
        self.problem, self.city, self.fares = problem, problem.city, fares
        self.margin = self.city.margin(fares)
        self.open = problem.open_routes & (self.margin >= 0) & (self.city.surplus(fares) >= 0)

    def load(self, drivers):
        """Riders per driver."""
        city, problem = self.city, self.problem
        drivers, fares = np.broadcast_arrays(drivers, np.where(self.open, self.fares, city.highest_fare))
        if problem.curve:
            route = np.broadcast_to(np.arange(len(city)), drivers.shape)
            some = np.maximum(drivers, city.full_service_drivers * 2.0**-23)
            load = (
                problem.curve.function(city, route.ravel(), some.ravel(), fares.ravel()).reshape(some.shape)
                / some
            )
        elif problem.rider_elasticity:
            load = elastic_load(city, problem.rider_elasticity * city.demand / city.fare, drivers, fares)
        else:
            some = np.maximum(drivers, 1e-100)
            load = served_and_pay(city, some, fares)[0] / some
        return load * self.open

    def worth(self, drivers, load):
        return (self.problem.alpha * self.margin + 1 - self.problem.alpha) * load * drivers


def _log_appeal(problem):
    city = problem.city
    logs = np.log(city.full_service_drivers)
    if city.has("counted_drivers"):
        today = Market(problem.today, city.fare)
        pay = today.margin * today.load(city.counted_drivers)
        logs = np.log(city.counted_drivers) - problem.elasticity * np.log(pay)
    return logs - np.logaddexp.reduce(logs)


def _bisected(rises, low, high, steps):
    for _ in range(steps):
        middle = (low + high) / 2
        more = rises(middle)
        low, high = np.where(more, middle, low), np.where(more, high, middle)
    return low, high


def chosen(market, floors):
    """The best equilibrium at each row of fares. Where pay ties, the floors are served first."""
    problem, shape = market.problem, market.fares.shape
    fleet, wage, elasticity = problem.fleet, problem.wage, problem.elasticity
    appeal = _log_appeal(problem) if elasticity else 0.0

    def taken(level, steps=34):
        def joins(drivers):
            offer = np.log(np.maximum(market.margin * market.load(drivers), 1e-200))
            return offer + ((appeal - np.log(drivers)) / elasticity if elasticity else 0.0) >= level

        return _bisected(joins, np.zeros(shape), np.full(shape, fleet * 1.000001), steps)[0]

    def too_low(level):
        working = taken(level).sum(axis=1, keepdims=True)
        index = level + (np.log(working + 1e-200) / elasticity if elasticity else 0.0)
        return (working > fleet) | ((index < np.log(wage or 1e-200)) & ((working > 0) | (not elasticity)))

    top = np.log(np.maximum((market.margin * market.load(0.0)).max(axis=1, keepdims=True), 1e-9))
    low, high = _bisected(too_low, top - 25, top + 10, 37)
    least, most = taken(high + 1e-10, 50), taken(low - 1e-10, 50)
    load = market.load(most)
    least = np.clip(floors / np.maximum(load, 1e-200), least, most)
    order = np.argsort(-load, axis=1)
    room = np.take_along_axis(most - least, order, 1)
    left = fleet - least.sum(axis=1, keepdims=True)
    np.put_along_axis(
        extra := np.empty(shape), order, np.clip(left - (room.cumsum(axis=1) - room), 0, room), 1
    )
    drivers = least + extra
    if elasticity and wage:  # nobody works unless the index reaches the wage while every route is empty
        first = np.log(np.maximum(market.margin * market.load(0.0), 1e-200))
        drivers *= np.logaddexp.reduce(appeal + elasticity * first, axis=1)[:, None] > elasticity * np.log(
            wage
        )
    load = market.load(drivers)
    fine = (load * drivers >= floors * (1 - 1e-7)).all(axis=1) & (left[:, 0] >= -1e-7 * fleet)
    if problem.must_pay:  # fares at which nobody earns anything steer nobody
        fine &= (market.margin * market.open).any(axis=1)
    return np.where(fine, market.worth(drivers, load).sum(axis=1), -np.inf), drivers


def subsidised(market, floors):
    """The best allocation found at each row of fares whose cheapest subsidies fit the budget."""
    problem, random = market.problem, np.random.default_rng(0)
    fleet, wage, elasticity = problem.fleet, problem.wage, problem.elasticity
    unaided, start = chosen(market, floors)
    appeal = _log_appeal(problem) if elasticity else 0.0

    def merit(drivers):
        """The value if feasible, and else minus how far it is from that."""
        load, working = market.load(drivers), drivers.sum(axis=-1, keepdims=True)
        pay, premium = market.margin * load, 1.0
        if elasticity:
            premium = np.exp((np.log(drivers / (working + 1e-200) + 1e-200) - appeal) / elasticity)
        level = np.maximum((pay / np.maximum(premium, 1e-200)).max(axis=-1, keepdims=True), wage)
        spent = ((level * premium - pay) * drivers).sum(axis=-1)
        idle = (working < fleet * (1 - 1e-8)) & (level > wage * (1 + 1e-8))
        lack = np.maximum(spent - problem.budget, 0) / (
            problem.budget + 1e-3 * (pay * drivers).sum(axis=-1) + 1e-30
        )
        lack += (np.maximum(floors - load * drivers, 0) / (floors + 1e-200)).sum(axis=-1) + 1e9 * idle[..., 0]
        return np.where(lack <= 2e-7, market.worth(drivers, load).sum(axis=-1), -lack)

    value, best, rows = merit(start), start, np.arange(len(start))
    for reach in np.geomspace(1, 1e-5, 70):
        steps = random.normal(size=(40, *best.shape)) * (random.random((40, *best.shape)) < 0.7)
        trials = (
            np.maximum(best + steps * reach * (best + 0.2 * fleet * random.random((40, 1, 1)) ** 4), 0)
            * market.open
        )
        scale = fleet / (trials.sum(axis=-1, keepdims=True) + 1e-100)
        trials *= np.where(np.arange(40)[:, None, None] < (20 if wage else 40), scale, np.minimum(scale, 1))
        trials[0] = best
        merits = merit(trials)
        value, best = merits.max(axis=0), trials[merits.argmax(axis=0), rows]
    value = np.where(value >= 0, value, -np.inf)
    return np.maximum(value, unaided), np.where((value > unaided)[:, None], best, start)


def planned(problem, menus, floors):
    """The planner's value, drivers and fares, where each route posts any fare in its column of `menus`."""
    fewest, most = problem.driver_limits
    market, fleet, count = Market(problem, menus[:, None, :]), problem.fleet, len(problem.city)
    points = int(fleet) + 1 if problem.whole_drivers else 121
    base, step, found = fewest, 1.0 if problem.whole_drivers else fleet / 120, (-np.inf, None, None)
    for _ in range(1 if problem.whole_drivers else 5):
        drivers = base + step * np.arange(points)[:, None]
        load = market.load(np.minimum(drivers, fleet))
        paid = (drivers == 0) | ((market.margin * load >= problem.wage) & market.open)
        worth = np.where(
            paid & (drivers <= most) & (load * drivers >= floors), market.worth(drivers, load), -np.inf
        )
        each, totals, picks = worth.max(axis=0), np.zeros(1), []
        for i in range(count):  # totals[j] is the most that the routes so far make of j steps
            sums = np.full((points, len(totals) + points - 1), -np.inf)
            at = np.arange(points)[:, None]
            sums[at, at + np.arange(len(totals))] = each[:, i, None] + totals
            totals = sums.max(axis=0)[: max(int((fleet - base.sum()) / step + 1e-9) + 1, 1)]
            picks.append(sums.argmax(axis=0))
        used, taken = int(totals.argmax()), np.zeros(count, dtype=int)
        if totals[used] == -np.inf or base.sum() > fleet:
            break
        for i in reversed(range(count)):
            taken[i] = picks[i][used - taken.sum()]
        fare = menus[worth.argmax(axis=0)[taken, np.arange(count)], np.arange(count)]
        found = max(found, (float(totals[used]), base + step * taken, fare), key=lambda point: point[0])
        step, points = step / 8, 49
        base = np.maximum(found[1] - 24 * step, fewest)
    return found


def _posted(problem):
    """A tariff's rows of fares, or a column of each route's fares. None if they are free of any step."""
    if problem.tariff:
        tariff = problem.tariff
        return np.unique(
            np.vstack([tariff.fares(tariff.bases(slope), slope) for slope in tariff.slopes]), axis=0
        )
    if problem.fares == "fixed":
        return problem.city.fare[None]
    if (step := problem.fare_step) is None:
        return None
    lists = []
    for low, high, cost, top in zip(
        *problem.fare_limits, problem.city.lowest_fare, problem.city.highest_fare, strict=True
    ):
        ends = np.clip([cost - step, top + step], low, high) / step
        lists.append(step * np.arange(np.floor(ends[0] + 1e-9), np.ceil(ends[1] - 1e-9) + 1))
    return np.column_stack([np.resize(fares, max(map(len, lists))) for fares in lists])


def _best(problem, fares, floors, rows=False):
    """The best point at these rows of fares or, unless `rows` is set, at any choice of one fare from each column."""
    if problem.control == "planner":
        menus = fares[:, None] if rows else [fares]
        return max((planned(problem, menu, floors) for menu in menus), key=lambda point: point[0])
    fares = fares if rows else np.array(list(itertools.product(*map(np.unique, fares.T))))
    values, drivers = (chosen if problem.budget is None else subsidised)(Market(problem, fares), floors)
    best = values.argmax()
    return values[best], drivers[best], fares[best]


def optimum(problem):
    """The best value found, with its drivers and fares. It is −∞ if nothing feasible was."""
    city, floors = problem.city, problem.city.min_riders
    if problem.min_service:
        today = Market(problem.today, city.fare[None])
        drivers = chosen(today, 0.0)[1]
        drivers *= drivers > 1e-8 * np.minimum(city.full_service_drivers, city.drivers)
        floors = np.maximum(floors, problem.min_service * (drivers * today.load(drivers))[0])
    if (posted := _posted(problem)) is not None:
        return _best(problem, posted, floors, rows=bool(problem.tariff))
    lowest, highest = (np.clip(fare, *problem.fare_limits) for fare in (city.lowest_fare, city.highest_fare))
    planner, random = problem.control == "planner", np.random.default_rng(0)
    grid = np.linspace(lowest, highest, 150 if planner else int(_MOST_ROWS[1] ** (1 / len(city))))
    found = _best(problem, np.vstack([grid, problem.fare_rules.nearest(city.fare)]), floors)
    for reach in (0.02,) if planner else (0.5, 0.2, 0.1, 0.03, 0.01):
        if found[2] is None:
            break
        steps = random.normal(size=(150, len(city))) * (random.random((150, len(city))) < 0.7)
        near = np.clip(found[2] + reach * (highest - lowest) * steps, lowest, highest)
        found = max(found, _best(problem, near, floors, rows=not planner), key=lambda point: point[0])
    return found


def _rows(problem):
    posted = _posted(problem)
    return (
        0
        if posted is None
        else len(posted)
        if problem.tariff
        else np.prod([len(set(fares)) for fares in posted.T])
    )


def pose(kind, seed):
    """A small problem of this kind. A third have round figures, so that fares sit on edges and pay ties."""
    random = np.random.default_rng([KINDS.index(kind), seed])

    def pick(*choices):
        return choices[random.integers(len(choices))]

    budget = kind == "budget" or (kind == "mixed" and seed % 4 == 0)
    count = int(random.integers(2, 4 if budget else 5))
    city = jitney.generate(count, pick("easy", "mixed", "hard"), seed, pick(0.2, 0.5, 1, 1.8))
    top = random.uniform(8, 14, count)
    cost = top * random.uniform(0.1, 0.5, count)
    fare = cost + (top - cost) * random.uniform(0.25, 0.9, count)
    if seed % 3 == 0:
        top, cost, fare = np.round(top), np.round(cost) + 0.25, np.round(fare) + 1
    value_of_time = city.value_of_time * 10 / city.highest_fare.mean()
    city = city.replace(
        value_of_time=value_of_time,
        outside_cost=top + value_of_time * city.round_trip_min / 2,
        trip_cost=cost * city.capacity,
        fare=np.minimum(fare, top),
        demand=city.demand * (factor := random.uniform(12, 40) / city.drivers),
        drivers=city.drivers * factor,
    )
    control = "equilibrium" if budget or kind == "mixed" else pick("planner", "equilibrium")
    options = {}
    if kind == "curve" or (kind != "rider_elasticity" and kind != "budget" and random.random() < 0.3):
        options["curve"] = pick(*CURVES)
    elif kind == "rider_elasticity" or (kind != "budget" and random.random() < 0.6):
        options["rider_elasticity"] = pick(0.1, 0.3, 1, 3)
    if kind == "floors" or (kind == "mixed" and (not options or random.random() < 0.6)):
        if random.random() < 0.7:
            options["min_service"] = pick(0.3, 0.8, 0.95, 1.05)
        if "min_service" not in options or random.random() < 0.2:
            fair = city.demand * min(city.drivers / city.full_service_drivers.sum(), 1)
            city = city.replace(min_riders=fair * random.uniform(0.05, 1, count) * (np.arange(count) != 1))
    if kind == "mixed":
        options["elasticity"] = pick(0.7, 3, 5, 20)
        if random.random() < 0.4:
            shares = city.full_service_drivers * random.uniform(0.5, 1, count)
            city = city.replace(counted_drivers=shares * min(city.drivers / shares.sum(), 1))
    if control == "planner" and random.random() < 0.4:
        options["whole_drivers"] = True
    if control == "planner" and random.random() < 0.3:
        city = city.replace(
            min_drivers=pick(0, 1, 1.5), max_drivers=city.drivers * random.uniform(0.3, 1, count)
        )
    typical = float(np.median(served_and_pay(city, city.full_service_drivers / 2, city.fare)[1]))
    if budget:
        options["budget"] = typical * city.drivers * pick(0, 0.01, 0.05, 0.3)
    fares = pick("free", "free", "free", "flat", "uniform", "distance", *["fixed"] * (kind != "budget"))
    if fares != "fixed" and random.random() < 0.5:
        options |= {"max_rise": pick(0.25, 0.5), "max_cut": pick(0.25, 0.5)}
    asked = (city, control, fares, pick(0, 0, 0.3, 1), typical * pick(0, 0, 0.4, 0.9))
    if fares == "fixed" or (fares == "free" and not budget and random.random() < 0.4):
        return jitney.Problem(*asked, **options)
    most = 30 if control == "planner" and fares != "free" else _MOST_ROWS[not budget]
    for step in (0.5, 1, 2, 3, 4, 6):
        try:
            problem = jitney.Problem(*asked, fare_step=step, **options)
        except jitney.InputError:  # no multiple of the step lies within a route's limits
            options = {key: value for key, value in options.items() if key not in ("max_rise", "max_cut")}
            problem = jitney.Problem(*asked, fare_step=step, **options)
        if _rows(problem) <= most:
            break
    return problem


def compared(problem, time_limit=None):
    """How `exact` and the enumeration compare, in a word or two; and the fault, if there is one."""
    value, drivers, fare = optimum(problem)
    if value > -np.inf and not (verdict := jitney.verify(problem, (drivers, fare))):
        return "fault", f"the checker rejects the enumeration's point: {verdict!r}"
    if value > -np.inf and abs(verdict.value - value) > 1e-6 * value + 1e-6:
        return "fault", f"the checker values the enumeration's point at {verdict.value:.9g}, not {value:.9g}"
    try:
        solution = jitney.solve(problem, time_limit=time_limit)
    except Infeasible as error:
        return (
            ("infeasible", None) if value == -np.inf else ("fault", f"{value:.9g} can be had, but: {error}")
        )
    found = f"{solution!r} with the bound {solution.bound}, against {value:.9g}. {solution.message}"
    if solution.status != "optimal" or solution.bound < value * (1 - 1e-6) - 1e-6:
        return "fault", found
    short = (solution.value - value - 1e-6) / max(solution.value, 1e-9)
    complete = problem.control == "equilibrium" and problem.budget is None and _rows(problem)
    if short > 2e-6 and (complete or (problem.whole_drivers and _rows(problem))):
        return "fault", found
    return "agrees" if short <= 1e-3 else "short by under 1%" if short <= 0.01 else "short by more", None


def main(cities=200, first=0, kinds=KINDS):
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    faults = 0
    for kind in kinds:
        counts, started = Counter(), time.process_time()
        for seed in range(first, first + cities):
            problem = pose(kind, seed)
            outcome, fault = compared(problem, time_limit=30)
            counts[outcome] += 1
            if fault or outcome == "short by more":
                print(f"{kind} {seed} ({problem.describe()}): {fault or outcome}", flush=True)
        print(f"{kind}: {dict(counts)} in {time.process_time() - started:.0f} s", flush=True)
        faults += counts["fault"]
    return bool(faults)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:3]), kinds=sys.argv[3:] or KINDS))
