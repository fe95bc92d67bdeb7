"""Measure `exact` against its targets.

    python -m benchmarks.speed.exact [sizes] [alike] [ratios] [weighted] [million] [argsort] [commands]

With no name it runs all seven. Run it on an otherwise idle machine. Exits with 1 if a target is missed.
"""

import itertools
import multiprocessing
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor

import click
import numpy as np

import jitney
from jitney import City, Problem, Solution
from jitney.cli.output import print_table, say
from jitney.instances.generators import FAMILIES
from tests.oracles.alike import alike

#: Fleets as shares of the drivers that would carry everyone with no queue.
FLEETS = (0.05, 0.2, 0.5, 0.8, 0.97, 1.5, 3.0)
#: Routes, and how many seeds of each family.
SIZES = {2: 5, 12: 10, 100: 2, 1_000: 1, 10_000: 1, 100_000: 1}
#: Control, fares, routes, the baseline with its options, and the least ratio of its time to that of `exact`.
RATIOS = (
    ("planner", "fixed", 100_000, "convex", {}, 100),
    ("equilibrium", "fixed", 10_000, "convex", {}, 100),
    ("planner", "free", 1_000, "nlp", {"starts": 1}, 20),
    ("planner", "free", 10_000, "nlp", {"starts": 1}, 100),
    ("equilibrium", "free", 10_000, "bisection", {}, 20),
)


def seconds(solution: Solution) -> float:
    return solution.seconds.build + solution.seconds.solve


def typical(problem: Problem, repeats: int, method: str = "exact", **options: float) -> Solution:
    """The run of median time."""
    runs = [jitney.solve(problem, method, options=options) for _ in range(repeats)]
    return sorted(runs, key=seconds)[repeats // 2]


def closing(label: str, cities: Iterable[City], allowed: float) -> tuple[list[object], bool]:
    """Solve profit, riders at today's pay and α = 0.1 at today's pay, under both controls, with free fares."""
    times: dict[bool, list[float]] = {False: [], True: []}
    gaps = []
    for city in cities:
        wage = jitney.solve(Problem(city, "equilibrium")).pay or 0.0
        for control, (alpha, paid) in itertools.product(
            ("planner", "equilibrium"), ((1, 0), (0, wage), (0.1, wage))
        ):
            weighted = control == "equilibrium" and alpha == 0.1
            solution = jitney.solve(Problem(city, control, "free", alpha, paid), time_limit=allowed * 2)
            times[weighted].append(seconds(solution))
            gaps.append(
                solution.gap if solution.status == "optimal" and solution.gap is not None else float("inf")
            )
    spent = [f"{of(times[weighted]):.3f}" for weighted in (False, True) for of in (statistics.median, max)]
    return [label, len(gaps), f"{max(gaps):.1e}", *spent], max(gaps) <= 1e-6 and max(
        map(max, times.values())
    ) < allowed


def show_closing(results: list[tuple[list[object], bool]]) -> bool:
    headers = ["routes", "solves", "worst gap", "median s", "worst s", "weighted eq. median s", "worst s"]
    print_table(headers, [row for row, _ in results], right=headers)
    return all(met for _, met in results)


def sizes() -> bool:
    """Every family, size and fleet closes: in 1 s up to 12 routes, and in 60 s beyond."""
    results = []
    for routes, seeds in SIZES.items():
        cities = (
            jitney.generate(routes, *rest) for rest in itertools.product(FAMILIES, range(seeds), FLEETS)
        )
        results.append(closing(f"{routes:,}", cities, 1 if routes <= 12 else 60))
    return show_closing(results)


def look_alikes() -> bool:
    """200 copies of a hard route close, whether identical or nearly so."""
    results = []
    for spread in (0, 1e-6, 1e-3, 1e-2):
        cities = (alike(200, spread, *rest) for rest in itertools.product(range(3), FLEETS))
        results.append(closing(f"200 ± {spread:g}", cities, 60))
    for spread in (1e-2, 0.3):
        cities = (alike(200, spread, *rest, ["demand"]) for rest in itertools.product(range(3), FLEETS))
        results.append(closing(f"200, demand ± {spread:g}", cities, 60))
    return show_closing(results)


def ratios() -> bool:
    """Build plus solve time for profit on hard cities, against a baseline that finds no better value."""
    rows, met = [], True
    for control, fares, routes, method, options, target in RATIOS:
        jitney.solve(Problem(jitney.generate(3), control, fares), method, options=options)  # loads the solver
        problem = Problem(jitney.generate(routes, "hard"), control, fares)
        theirs, ours = typical(problem, 3, method, **options), typical(problem, 15)
        ratio, lead = seconds(theirs) / seconds(ours), (ours.value or 0.0) / (theirs.value or 1.0) - 1
        met &= ratio >= target and ours.status == "optimal" and theirs.solved and lead > -1e-8
        times = (f"{seconds(theirs):.3f}", f"{seconds(ours):.4f}", f"{ratio:,.0f}", target, f"{lead:.1e}")
        rows.append([f"{control}, {fares}", routes, method, *times])
    headers = ["problem", "routes", "against", "its s", "exact s", "ratio", "target", "exact's lead"]
    print_table(headers, rows, right=headers[3:])
    return met


def weighted() -> bool:
    """The weighted equilibrium takes at most 10 times the planner's time, with the same α and today's pay as wage."""
    rows, met = [], True
    for (routes, repeats), family in itertools.product(
        ((1_000, 7), (10_000, 3), (100_000, 1)), ("easy", "hard")
    ):
        pairs = []
        for fleet, alpha in ((0.5, 0.1), (0.2, 0.01), (0.97, 0.5)):
            city = jitney.generate(routes, family, fleet=fleet)
            wage = jitney.solve(Problem(city, "equilibrium")).pay or 0.0
            pair = [
                typical(Problem(city, by, "free", alpha, wage), repeats) for by in ("planner", "equilibrium")
            ]
            met &= all(solution.status == "optimal" for solution in pair)
            pairs.append([seconds(solution) for solution in pair])
        planner, equilibrium = max(pairs, key=lambda pair: pair[1] / pair[0])
        met &= equilibrium <= 10 * planner
        rows.append(
            [family, routes, f"{planner:.4f}", f"{equilibrium:.4f}", f"{equilibrium / planner:.1f}", 10]
        )
    headers = ["family", "routes", "planner s", "equilibrium s", "worst ratio", "target"]
    print_table(headers, rows, right=headers[1:])
    return met


def _fixed_fares(control: str) -> tuple[list[float], float]:
    problems = [Problem(jitney.generate(routes, "hard"), control) for routes in (10_000, 100_000, 1_000_000)]
    times = [seconds(typical(problem, 9)) for problem in problems]
    unit = 1 if sys.platform == "darwin" else 1024
    return times, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def million() -> bool:
    """Fixed fares: a million routes within 1 GB, and ten times the routes in at most 15 times the time."""
    rows, met = [], True
    for control in ("planner", "equilibrium"):
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as fresh:
            times, megabytes = fresh.submit(_fixed_fares, control).result()
        growth = [larger / smaller for smaller, larger in itertools.pairwise(times)]
        met &= max(growth) <= 15 and megabytes <= 1000
        rows.append(
            [control, *(f"{spent:.4f}" for spent in times), *(f"{g:.1f}" for g in growth), round(megabytes)]
        )
    headers = ["control", "10,000 s", "100,000 s", "1,000,000 s", "first x10", "second x10", "peak MB"]
    print_table(headers, rows, right=headers[1:])
    return met


def _cpu_seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.process_time()
    work(*arguments)
    return time.process_time() - started


def argsort() -> bool:
    """Free fares for profit on a million routes, with the check, take at most 10 times the CPU time of an argsort."""
    rows, met = [], True
    for family in FAMILIES:
        city = jitney.generate(1_000_000, family)
        for control in ("planner", "equilibrium"):
            problem = Problem(city, control, "free")
            met &= jitney.solve(problem).status == "optimal"
            runs = [
                (_cpu_seconds(np.argsort, city.demand), _cpu_seconds(jitney.solve, problem.replace()))
                for _ in range(3)
            ]
            sorting, solving = map(min, zip(*runs, strict=True))
            met &= solving <= 10 * sorting
            rows.append([family, control, f"{sorting:.3f}", f"{solving:.3f}", f"{solving / sorting:.1f}", 10])
    headers = ["family", "control", "argsort s", "solve s", "ratio", "target"]
    print_table(headers, rows, right=headers[2:])
    return met


def _wall_seconds(command: str, repeats: int) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "jitney", command, "nalasopara"], check=True, capture_output=True
        )
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def commands() -> bool:
    """On Nalasopara, from start to end: `solve` in about half a second, and `crosscheck` in 30 s."""
    solve, crosscheck = _wall_seconds("solve", 7), _wall_seconds("crosscheck", 1)
    say(f"solve {solve:.2f} s, crosscheck {crosscheck:.1f} s")
    return solve <= 0.55 and crosscheck <= 30


PARTS: dict[str, Callable[[], bool]] = {
    "sizes": sizes,
    "alike": look_alikes,
    "ratios": ratios,
    "weighted": weighted,
    "million": million,
    "argsort": argsort,
    "commands": commands,
}


@click.command(help=__doc__)
@click.argument("parts", nargs=-1, type=click.Choice(list(PARTS)))
def main(parts: tuple[str, ...]) -> None:
    missed = []
    for name in parts or PARTS:
        say(f"{name}: {PARTS[name].__doc__}")
        if not PARTS[name]():
            missed.append(name)
        say()
    say(f"Missed: {', '.join(missed)}." if missed else "Every target is met.")
    sys.exit(bool(missed))


if __name__ == "__main__":
    main()
