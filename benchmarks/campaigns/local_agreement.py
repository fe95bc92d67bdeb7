"""Do `nlp` and `mpec` agree with `exact` under limits on fares, and `nlp` with tastes and elastic riders?

    python -m benchmarks.campaigns.local_agreement [--cities N] [--first SEED] [--kind KIND] [--method NAME]

The cities are the awkward ones of policy_agreement.py. A local method may end below the optimum, but it must find a
feasible point, and none of its starts may pass the bound of `exact`.
"""

import argparse
import sys
import warnings
from collections import Counter

import numpy as np

import jitney
from benchmarks.campaigns.policy_agreement import small_city
from jitney import Problem
from jitney.tolerances import AGREEMENT

KINDS = {
    "planner": ("nlp",),
    "limits": ("nlp", "mpec"),
    "tastes": ("nlp",),
    "both": ("nlp",),
    "riders": ("nlp",),
}


def seeded_problem(kind: str, seed: int) -> Problem:
    """One problem with free fares: with limits under either control, with tastes, or with both.

    A problem of the kind `riders` is one of those with a rider elasticity, or else has no option but that.
    """
    if kind == "riders":
        return _elastic(seed)
    rng = np.random.default_rng([list(KINDS).index(kind), seed])
    city, options = small_city(rng)[0], {}
    pay = np.maximum(city.margin(city.fare), 0.0) * city.capacity * city.period_min / city.round_trip_min
    if kind != "tastes":
        options = {"max_rise": rng.choice([None, 0, 0.1, 0.5]), "max_cut": rng.choice([0.02, 0.1, 0.5])}
    if kind in ("tastes", "both"):
        options["elasticity"] = rng.choice([0.5, 2, 5, 5, 20, 1e3])
        counts = rng.uniform(0.1, 1.5, len(city)) * city.full_service_drivers * (rng.random(len(city)) < 0.9)
        counts *= (pay > 0) & (city.surplus(city.fare) >= 0)
        city = city.replace(counted_drivers=counts) if rng.random() < 0.5 and counts.any() else city
    control = "planner" if kind == "planner" else "equilibrium"
    wage = float(rng.choice(pay) * rng.choice([0, 0, 0.3, 0.8, 1.5]))
    return Problem(city, control, "free", float(rng.choice([0, 0.1, 1])), wage, **options)


def _elastic(seed: int) -> Problem:
    rng = np.random.default_rng([list(KINDS).index("riders"), seed])
    problem = seeded_problem(
        str(rng.choice(["planner", "planner", "limits", "limits", "tastes", "both"])), seed
    )
    if problem.elasticity is None and rng.random() < 0.6:
        problem = problem.replace(max_rise=None, max_cut=None)
        if rng.random() < 0.4:
            problem = problem.replace(
                fares="fixed", objective=problem.alpha if problem.control == "planner" else 1
            )
    return problem.replace(rider_elasticity=float(rng.choice([0.01, 0.3, 0.3, 1, 3])))


def outcome(kind: str, seed: int, method: str) -> str:
    """The word optimum or local, or else what is wrong."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jitney.JitneyWarning)
        problem = seeded_problem(kind, seed)
        exact, found = jitney.solve(problem, time_limit=20), jitney.solve(problem, method, time_limit=20)
    if not found.solved:
        return f"{found.status}: {found.message}"
    if found.value > exact.bound * (1 + AGREEMENT):
        return f"{found.value:.9g} is above the bound {exact.bound:.9g}"
    if found.bound is not None and found.bound < exact.value * (1 - AGREEMENT):
        return f"its bound {found.bound:.9g} is below the feasible {exact.value:.9g}"
    return "optimum" if found.value >= exact.value * (1 - 10 * AGREEMENT) else "local"


def main() -> int:
    """Run the campaign, and print each fault."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cities", type=int, default=100, help="of each kind")
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--kind", choices=list(KINDS), action="append")
    parser.add_argument("--method", action="append", help="instead of those that check each kind")
    asked, faults = parser.parse_args(), 0
    for kind in asked.kind or KINDS:
        for method in asked.method or KINDS[kind]:
            counts = Counter()
            for seed in range(asked.first, asked.first + asked.cities):
                if (found := outcome(kind, seed, method)) not in ("optimum", "local"):
                    print(f"  {method}, {kind} {seed} ({seeded_problem(kind, seed).describe()}): {found}")
                    found = "wrong"
                counts[found] += 1
            print(
                f"{kind}, {method}: {counts['optimum']} at the optimum, {counts['local']} below it, "
                f"{counts['wrong']} wrong (target: 0)",
                flush=True,
            )
            faults += counts["wrong"]
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
