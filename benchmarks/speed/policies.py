"""How much faster is `exact` than the formulations that check it, to the same gap and in one run?

    python -m benchmarks.speed.policies [--time-limit SECONDS] [--only steps|tastes] [--family FAMILY]

A formulation that has not closed the gap by the time limit is charged that limit. Each method is warmed up first, so
that no import is timed.
"""

import argparse
import sys
import time
import warnings

import jitney
from jitney import Problem
from jitney.tolerances import AGREEMENT

TARGET = 20


def stepped(routes: int, family: str) -> list[Problem]:
    """Whole-coin fares under both controls: for profit, and for riders and α = 0.1 at today's pay."""
    city = jitney.generate(routes, family, seed=0)
    wage = jitney.solve(Problem(city, "equilibrium")).pay
    return [
        Problem(city, control, "free", alpha, wage * (alpha < 1), fare_step=1)
        for control in ("planner", "equilibrium")
        for alpha in (1, 0, 0.1)
    ]


def with_tastes(routes: int, family: str) -> list[Problem]:
    """The equilibrium of drivers who differ, with no wage and with one that leaves some of them idle."""
    free = Problem(jitney.generate(routes, family, seed=0), "equilibrium", elasticity=5)
    return [free, free.replace(wage=1.2 * jitney.solve(free).pay)]


def timed(problem: Problem, method: str, limit: float, repeats: int) -> tuple[float, jitney.Solution]:
    """The least time of several solves, or the limit if the gap stayed open. A slow solve is not repeated."""
    times: list[float] = []
    while len(times) < repeats and sum(times) < 1:
        started = time.perf_counter()
        solution = jitney.solve(problem, method, time_limit=limit)
        times.append(time.perf_counter() - started)
    return min(*times, limit), solution


def compare(problems: list[Problem], small: Problem, method: str, limit: float) -> bool:
    """Print each problem and each control, and say whether the answers agree and the target is met."""
    passed, totals = True, {problem.control: [0.0, 0.0] for problem in problems}
    for each in ("exact", method):
        jitney.solve(small, each)
    for problem in problems:
        (ours, exact), (theirs, other) = (timed(problem, each, limit, 3) for each in ("exact", method))
        best = max(answer.value for answer in (exact, other) if answer.feasible)
        agree = all(
            answer.bound is None or answer.bound >= best * (1 - AGREEMENT) for answer in (exact, other)
        )
        passed &= agree and exact.status == "optimal" and other.status in ("optimal", "limit")
        totals[problem.control] = [
            a + b for a, b in zip(totals[problem.control], (ours, theirs), strict=True)
        ]
        print(
            f"  {problem.describe()}: exact {ours:.3f} s ({exact.status}), {method} {theirs:.2f} s ({other.status}), "
            f"{theirs / ours:,.0f} times{'' if agree else '. THEY DISAGREE'}",
            flush=True,
        )
    for control, (ours, theirs) in totals.items():
        routes = len(problems[0].city)
        print(
            f"{routes:,} routes, {control}: exact is {theirs / ours:,.0f} times as fast as {method} (target: {TARGET})"
        )
        passed &= theirs >= TARGET * ours
    return passed


def main() -> int:
    """Run the comparisons."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=120.0)
    parser.add_argument("--only", choices=("steps", "tastes"))
    parser.add_argument("--family", default="mixed")
    asked, passed = parser.parse_args(), True
    warnings.simplefilter("ignore", jitney.JitneyWarning)
    for name, pose, routes, method in (
        ("steps", stepped, 100, "milp"),
        ("tastes", with_tastes, 10_000, "convex"),
    ):
        if asked.only in (None, name):
            passed &= compare(pose(routes, asked.family), pose(3, "hard")[-1], method, asked.time_limit)
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
