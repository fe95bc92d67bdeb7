"""Hold the general search against the closed forms, on seeded awkward problems that both can solve.

    python -m benchmarks.campaigns.general_search [--problems 300]

Proposition 1 is handed to the general search as a user's curve, or as a rider elasticity of 0. Its value and bound
must enclose the closed forms' optimum. Exits with 1 if they do not, or if a solve fails.
"""

import sys
import time
import warnings
from collections import Counter
from itertools import count

import click

import jitney
from benchmarks.campaigns import awkward, policy_agreement
from jitney.benchmark.problems import standard_problems
from tests.oracles.rider_curves import paper

#: Values are compared to this share, which is far below the gap of the general search.
ROUNDING = 1e-7


def posed(seed):
    """Two in three are the paper's problems on an awkward city. The rest have a step, a tariff, a budget or tastes."""
    turn, place = divmod(seed, 3)
    if place == 2:
        kinds = list(policy_agreement.KINDS)
        return policy_agreement.seeded_problem(kinds[turn % len(kinds)], seed)
    problems = standard_problems(awkward.awkward(awkward.KINDS[turn % len(awkward.KINDS)], seed))
    return problems[seed % len(problems)]


def outcome(seed, time_limit=30):
    """What the general search does with one problem: "optimal", "limit", a fault in words, or None for bad input."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jitney.JitneyWarning)
        try:
            problem = posed(seed)
            general = problem.replace(curve=paper) if seed % 2 else problem.replace(rider_elasticity=0)
            known = jitney.solve(problem, time_limit=time_limit)
        except jitney.InputError:
            return None
        found = jitney.solve(general, time_limit=time_limit)
    if found.status not in ("optimal", "limit") or found.value is None:
        return f"{general.describe()}: {found.message}"
    if found.value > known.bound * (1 + ROUNDING) or found.bound < known.value * (1 - ROUNDING):
        return f"{general.describe()}: {known.value!r} is not between {found.value!r} and {found.bound!r}"
    return found.status


@click.command(help=__doc__)
@click.option("--problems", default=300, show_default=True)
@click.option("--first-seed", default=0, show_default=True)
def main(problems, first_seed):
    counts, seconds = Counter(), []
    for seed in count(first_seed):
        started = time.process_time()
        if (found := outcome(seed)) is not None:
            counts[found if found in ("optimal", "limit") else "wrong"] += 1
            seconds.append(time.process_time() - started)
        if found not in (None, "optimal"):
            print(f"seed {seed}: {found}", flush=True)
        if len(seconds) == problems:
            break
    seconds.sort()
    print(f"{dict(counts)}; CPU seconds: median {seconds[problems // 2]:.2f}, most {seconds[-1]:.1f}")
    sys.exit(counts["wrong"] > 0)


if __name__ == "__main__":
    main()
