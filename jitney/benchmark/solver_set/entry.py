"""What a test set records about each of its models."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from jitney._support.flags import as_flags
from jitney._support.records import Record
from jitney.instances import library
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.tolerances import DEFAULT_GAP


@dataclass(frozen=True, eq=False)
class Entry(Record):
    """One model, as a row of the table. docs/test-set.md describes each column."""

    name: str
    file: str
    model: str
    type: str
    sense: str
    variables: int
    integers: int
    constraints: int
    routes: int
    hardness: float
    hard_routes: int
    proved: bool
    value: float | None
    bound: float | None
    instance: str
    checksum: str
    control: str
    fares: str
    alpha: float
    wage: float
    options: str


@dataclass(frozen=True, eq=False)
class ExportedSuite(Record):
    """A test set that was written.

    Attributes:
        suite: The suite's name.
        files: The optima, the table, the list of the models' files, and the note that explains them.
        models: An entry for each model.
        left_out: Why a problem has no model, by its name.
    """

    suite: str
    files: tuple[str, ...]
    models: tuple[Entry, ...]
    left_out: Mapping[str, str]


def name_of(problem: Problem) -> str:
    """A name with no space or dot, which would mislead the scripts that read a .solu file."""
    objective = {1.0: "profit", 0.0: "riders"}.get(problem.alpha, f"alpha{problem.alpha:g}".replace(".", "p"))
    return "_".join(
        [problem.city.name, problem.control, problem.fares, objective, *["wage"] * (problem.wage > 0)]
    )


def describe(problem: Problem, path: Path, whose: str, kind: str, model: Any, found: Solution) -> Entry:
    """The entry of a Pyomo model that was written to `path`. `found` is what `exact` made of the problem."""
    from jitney.solvers.backends.guard.parts import used_variables

    city, believed = problem.city, found.status != "failed"
    variables = {id(each): each for each in used_variables(model) if not each.fixed}.values()
    hardness = city.surplus(city.lowest_fare).clip(0) * (1 / city.early_penalty + 1 / city.late_penalty)
    hardness = hardness / city.period_min
    return Entry(
        name=path.stem,
        file=path.name,
        model=whose,
        type=kind,
        sense="max",
        variables=len(variables),
        integers=sum(each.is_integer() for each in variables),
        constraints=model.nconstraints(),
        routes=len(city),
        hardness=float(f"{hardness.max():.4g}"),
        hard_routes=int((hardness > 1).sum()),
        proved=believed and found.feasible and found.gap is not None and found.gap <= DEFAULT_GAP,
        value=found.value if believed and found.feasible else None,
        bound=found.bound if believed else None,
        instance=city.name,
        checksum=library.checksum(city),
        control=problem.control,
        fares=problem.fares,
        alpha=problem.alpha,
        wage=problem.wage,
        options=as_flags(problem.options),
    )
