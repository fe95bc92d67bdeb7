"""Certify many problems, and hold what `exact` says of each against its certificate.

    python -m benchmarks.campaigns.certificates library [--cases hard-1000] [--most-routes 100]
    python -m benchmarks.campaigns.certificates awkward [--problems 500]

`library` takes the stored optima of benchmarks/library/optima.csv, and `awkward` solves seeded problems afresh. Exits
with 1 if a value or a bound is refuted, or if a gap is wider than 1e-6 (1e-3 where routes are alike).
"""

import csv
import sys
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import click
import numpy as np

import jitney
from benchmarks.campaigns import awkward as formulations
from benchmarks.library.optima import TABLE
from jitney.benchmark.problems import standard_problems, todays_pay
from jitney.certificates import check
from jitney.cli.output import print_table, progress, say
from jitney.instances import library
from jitney.instances.stressed import closed_routes, identical_routes, tied_routes
from jitney.solvers.feasibility import Infeasible, admit

KINDS = (*formulations.KINDS, "closed", "seats", "money", "ties", "top wage", "alike")
#: A value in floats may lie this share outside a certificate, and a gap of this size is met.
ROUNDING, GAP, ALIKE_GAP = 1e-9, 1e-6, 1e-3


@dataclass(frozen=True)
class Row:
    """One problem's certificate in figures. `fault` is empty if all is well."""

    gap: float
    leaves: int
    kilobytes: float
    seconds: float
    checking: float
    fault: str


def held(problem: jitney.Problem, value: float, bound: float, widest: float, time_limit: float) -> Row:
    """Certify the problem, check the file again from scratch, and compare. Seconds are those of the CPU."""
    started = time.process_time()
    proof = jitney.certify(problem, time_limit=time_limit)
    certified = time.process_time()
    check.gains_at_most.cache_clear()
    check.check(proof.text.encode())
    lower, upper, fault = float(proof.lower), float(proof.upper), ""
    if not lower * (1 - ROUNDING) <= value <= upper * (1 + ROUNDING) or bound < lower * (1 - ROUNDING):
        fault = f"exact has the value {value!r} and the bound {bound!r}, against {proof!r}"
    elif proof.gap > widest:
        fault = f"the gap is {proof.gap:.1e}"
    seconds = (certified - started, time.process_time() - certified)
    return Row(proof.gap, proof.leaves, len(proof.text) / 1000, *seconds, fault)


def awkward_city(kind: str, seed: int) -> jitney.City:
    if kind in formulations.KINDS:
        return formulations.awkward(kind, seed)
    random = np.random.default_rng(seed)
    routes, fleet = int(random.integers(2, 9)), random.choice([0.03, 0.2, 0.5, 0.9, 2])
    city = jitney.generate(
        routes + 3 * (kind == "closed"), random.choice(["easy", "hard", "mixed"]), seed, fleet
    )
    if kind == "closed":
        return closed_routes(city).replace(
            min_drivers=city.drivers / 4 * (np.arange(len(city)) % 2 == 0) / routes
        )
    if kind == "seats":
        return city.replace(capacity=random.choice([3, 4, 7, 14], routes))
    if kind in ("ties", "alike"):
        city = (
            tied_routes(routes)
            if kind == "ties"
            else identical_routes(routes, random.choice([0, 1e-9, 1e-3]))
        )
        city = city.replace(drivers=fleet * city.full_service_drivers.sum())
    return city.rescale_money(
        10 ** random.uniform(-7, 7) if kind == "money" else random.choice([1, 1 / 3, 0.7])
    )


def awkward_problems(first_seed: int = 0) -> Iterator[tuple[str, int, jitney.Problem]]:
    """Seeded problems without end, each with its kind of city and its seed."""
    for seed in count(first_seed):
        kind, random = KINDS[seed % len(KINDS)], np.random.default_rng([seed, 1])
        city = awkward_city(kind, seed)
        control, fares = random.choice(["planner", "equilibrium"]), random.choice(["fixed", "free", "free"])
        top = (city.highest_fare - city.lowest_fare) * city.seats * city.period_min / city.round_trip_min
        wages = [0, 0, todays_pay(city, {}), todays_pay(city, {}) * random.uniform(0.2, 2)]
        wage = max(random.choice(top if kind == "top wage" else wages), 0.0)
        alpha = random.choice([0, 1, 0.1, random.uniform(), 10 ** random.uniform(-5, -1)])
        problem = jitney.Problem(city, str(control), str(fares), alpha, wage)
        try:
            admit(problem)
        except Infeasible:  # the minimums cannot earn the wage, so there is no optimum
            continue
        yield kind, seed, problem


def stored(name: str) -> Iterator[tuple[jitney.Problem, float, float]]:
    """A library case's problems of the paper's kind, each with its stored value and bound."""
    city = library.load(name)
    with TABLE.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            if row["instance"] == name and not row["options"]:
                asked = (row["control"], row["fares"], float(row["alpha"]), float(row["wage"]))
                yield jitney.Problem(city, *asked), float(row["value"]), float(row["bound"])


def conclude(title: str, groups: dict[str, list[Row]]) -> None:
    headers = ["problems", "widest gap", "most leaves", "largest, kB", "certify, s", "check, s", "faults"]
    rows = [
        [
            name,
            len(own),
            f"{max(row.gap for row in own):.1e}",
            max(row.leaves for row in own),
            f"{max(row.kilobytes for row in own):,.0f}",
            f"{sum(row.seconds for row in own):.1f}",
            f"{sum(row.checking for row in own):.1f}",
            sum(bool(row.fault) for row in own),
        ]
        for name, own in groups.items()
    ]
    print_table([title, *headers], rows, right=headers)
    sys.exit(any(row.fault for own in groups.values() for row in own))


@click.group(help=__doc__)
def main() -> None:
    warnings.simplefilter("ignore", jitney.JitneyWarning)


@main.command("library")
@click.option(
    "--cases", help="Names, with commas between them. By default nalasopara and all that are small enough."
)
@click.option("--most-routes", type=click.IntRange(1), default=100, show_default=True)
def whole_library(cases: str | None, most_routes: int) -> None:
    small = [
        name for name in library.names() if library.routes(name) <= most_routes and not library.policy(name)
    ]
    groups: dict[str, list[Row]] = {}
    with progress() as report:
        names = cases.split(",") if cases else ["nalasopara", *small]
        for done, name in enumerate(names):
            report(done, len(names), name)
            widest = ALIKE_GAP if name.startswith(("identical", "similar", "one-fare")) else GAP
            for problem, value, bound in solved(name) if name == "nalasopara" else stored(name):
                groups.setdefault(name, []).append(row := held(problem, value, bound, widest, 300))
                if row.fault or cases:
                    say(f"{name}, {problem.describe()}: {row}")
    conclude("case", groups)


def solved(name: str) -> Iterator[tuple[jitney.Problem, float, float]]:
    """The standard problems of a city that has no stored optima."""
    for problem in standard_problems(jitney.load(name)):
        solution = jitney.solve(problem, gap=1e-8)
        yield problem, solution.value, solution.bound


@main.command("awkward")
@click.option("--problems", type=click.IntRange(1), default=500, show_default=True)
@click.option("--first-seed", type=click.IntRange(0), default=0, show_default=True)
def seeded(problems: int, first_seed: int) -> None:
    groups: dict[str, list[Row]] = {}
    with progress() as report:
        for done, (kind, seed, problem) in enumerate(islice(awkward_problems(first_seed), problems)):
            report(done, problems, kind)
            solution = jitney.solve(problem)
            row = held(problem, solution.value, solution.bound, ALIKE_GAP if kind == "alike" else GAP, 60)
            groups.setdefault(kind, []).append(row)
            if row.fault:
                say(f"{kind} {seed}, {problem.describe()}: {row.fault}")
    conclude("kind", groups)


if __name__ == "__main__":
    main()
