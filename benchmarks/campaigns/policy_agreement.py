"""Do `milp` and `convex` agree with `exact` on fare rules, whole drivers, budgets and tastes?

    python -m benchmarks.campaigns.policy_agreement [--cities N] [--first SEED] [--kind KIND]

Each seeded city has 1 to 4 routes. Many are awkward on purpose: flat pay, fares at cost, closed routes, twins,
limits on drivers, mixed capacities, and tiny or large fleets. Both methods must end as `optimal`, and neither may
beat the other's bound. Under a budget, two plans of the same value must cost the same.
"""

import argparse
import sys
import warnings

import numpy as np

import jitney
from jitney import Problem
from jitney.tolerances import AGREEMENT, TIE

#: The formulation that checks each kind of problem.
KINDS = {"step": "milp", "tariff": "milp", "whole": "milp", "budget": "convex", "tastes": "convex"}
#: Two plans cost the same if they differ by less than this share of all that drivers take home.
SAME_SPENDING = 1e-4


def small_city(rng: np.random.Generator, fleet: float | None = None) -> tuple[jitney.City, float]:
    """A city, and a coin that gives each route a handful of fares."""
    count = int(rng.integers(1, 5))
    city = jitney.generate(count, str(rng.choice(["easy", "mixed", "hard"])), int(rng.integers(10**6)))

    def some(chance: float) -> np.ndarray:
        return rng.random(count) < chance

    if rng.random() < 0.2:
        city = city.replace(capacity=rng.choice([4.0, 6.0, 14.0], count))
    coin = float(f"{np.median(city.highest_fare - city.lowest_fare) / rng.uniform(2, 8):.1g}")
    lowest = np.where(some(0.25), np.floor(city.lowest_fare / coin) * coin, city.lowest_fare)
    highest = np.where(some(0.3), np.ceil(city.highest_fare / coin) * coin, city.highest_fare)
    fare = np.select([some(0.15), some(0.07), some(0.05)], [highest, lowest, 1.1 * highest], city.fare)
    city = city.replace(
        trip_cost=lowest * city.seats,
        outside_cost=highest + city.value_of_time * city.round_trip_min / 2,
        fare=fare,
        demand=np.where(some(0.05), 0.0, city.demand),
    )
    if count > 1 and rng.random() < 0.2:
        columns = {key: getattr(city, key)[[0, *range(count - 1)]] for key in city.columns_in_use}
        city = city.replace(**columns)
    needed = max(float(city.full_service_drivers.sum()), 1.0)
    drivers = needed * float(rng.choice([0.01, 0.2, 0.5, 0.9, 2.0]))
    if fleet is not None:
        city, drivers = city.replace(demand=city.demand * fleet / drivers), fleet
    return city.replace(drivers=drivers), coin


def seeded_problem(kind: str, seed: int) -> Problem:
    """One problem of a kind. It may be bad input, as when the rules leave a route no fare."""
    rng = np.random.default_rng([list(KINDS).index(kind), seed])
    whole = kind == "whole" or (kind == "tariff" and rng.random() < 0.15)
    city, coin = small_city(rng, float(rng.choice([1, 3, 7, 20, 60])) if whole else None)
    control = "planner" if rng.random() < 0.5 and KINDS[kind] == "milp" else "equilibrium"
    fares, options = "fixed", {}
    if kind == "tariff":
        fares, control = str(rng.choice(["flat", "uniform", "distance"])), "planner" if whole else control
    elif kind == "step" or (whole and control == "planner" and rng.random() < 0.7):
        fares = "free"
    if fares != "fixed":
        options["fare_step"] = coin if kind == "step" or rng.random() < 0.6 else None
        options |= {key: rng.choice([None, None, 0.2, 0.5]) for key in ("max_rise", "max_cut")}
    pay = np.maximum(city.margin(city.fare), 0.0) * city.capacity * city.period_min / city.round_trip_min
    if kind == "budget":
        options["budget"] = (float(pay.mean()) or 1.0) * city.drivers * rng.choice([0, 1e-4, 0.02, 0.2, 10])
    if kind == "tastes" or (kind == "budget" and rng.random() < 0.5):
        options["elasticity"] = rng.choice([0.3, 2, 5, 20, 1e3, 1e6])
        counts = rng.uniform(0.1, 1.5, len(city)) * city.full_service_drivers * (rng.random(len(city)) < 0.9)
        counts *= (pay > 0) & (city.surplus(city.fare) >= 0)
        city = city.replace(counted_drivers=counts) if rng.random() < 0.5 and counts.any() else city
    if control == "planner" and rng.random() < 0.4:
        fewest = city.drivers * rng.choice([0, 0, 0.15], len(city))
        most = fewest + city.drivers * rng.choice([0.0, 0.3, np.inf, np.inf], len(city))
        city = city.replace(min_drivers=np.floor(fewest) if whole else fewest, max_drivers=most)
    wage = float(rng.choice(pay) * rng.choice([0, 0, 0, 0.3, 0.8, 1, 1.5]))
    return Problem(city, control, fares, float(rng.choice([0, 0.1, 1])), wage, whole_drivers=whole, **options)


def disagreement(kind: str, seed: int) -> str | None:
    """What is wrong with one seeded problem's two answers: "" if nothing is, and None if both call it bad input."""
    answers = {}
    for method in ("exact", KINDS[kind]):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", jitney.JitneyWarning)
                answers[method] = jitney.solve(seeded_problem(kind, seed), method, time_limit=60)
        except jitney.Refused as error:
            return f"{method} refuses: {error}"
        except jitney.InputError:
            continue
    if len(answers) < 2:
        return f"only {next(iter(answers))} finds a feasible point" if answers else None
    for method, answer in answers.items():
        if answer.status != "optimal":
            return f"{method} ends as {answer.status}: {answer.message}"
    best = max(answer.value for answer in answers.values())
    for method, answer in answers.items():
        if answer.bound < best * (1 - AGREEMENT) - 1e-9 * answer.city.demand.sum():
            return f"the bound {answer.bound:.9g} of {method} is below the feasible {best:.9g}"
    ours, theirs = answers.values()
    if ours.spent is not None and abs(ours.value - theirs.value) <= TIE * best:
        payroll = ours.profit + max(ours.spent, theirs.spent)
        if abs(ours.spent - theirs.spent) > SAME_SPENDING * payroll:
            return f"for the same value, exact spends {ours.spent:.9g} and convex {theirs.spent:.9g}"
    return ""


def main() -> int:
    """Run the campaign, and print each disagreement."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cities", type=int, default=40, help="of each kind")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--kind", choices=list(KINDS), action="append")
    asked, faults = parser.parse_args(), 0
    for kind in asked.kind or KINDS:
        found = {seed: disagreement(kind, seed) for seed in range(asked.first, asked.first + asked.cities)}
        for seed in filter(found.get, found):
            print(f"  {kind} {seed} ({seeded_problem(kind, seed).describe()}): {found[seed]}")
        agreed, wrong = list(found.values()).count(""), sum(map(bool, found.values()))
        print(
            f"{kind}: {KINDS[kind]} and exact agree on {agreed} and differ on {wrong} (target: 0)", flush=True
        )
        faults += wrong
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
