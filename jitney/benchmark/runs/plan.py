"""From what a user asks for to the list of jobs."""

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from jitney._support.text import listed, printable, quoted
from jitney.benchmark.problems import has_policy, in_words, library_problems, not_applying, standard_problems
from jitney.benchmark.runs.entrants import Entrant, curve_digest
from jitney.benchmark.runs.rows import SKIPPED, Row, without_home
from jitney.benchmark.runs.suites import Heat
from jitney.benchmark.runs.tasks import Job
from jitney.errors import InputError, warn
from jitney.instances import library
from jitney.instances.city import City
from jitney.problem import CONTROLS, PAPER_FARES, Problem
from jitney.problem.options import TARIFFS
from jitney.problem.shared_options import distribute
from jitney.solvers.method import Method


@dataclass(frozen=True)
class Selection:
    """Which problems to pose on each city. With no objective they are the cross-check's eleven."""

    control: str | None
    fares: str | None
    objective: str | float | None
    wage: float | None
    options: Mapping[str, Any]

    def problems(self, city: City) -> tuple[list[Problem], list[str]]:
        """The problems, and sentences that say which got which option. A library case may bring its own."""
        policy = library.policy(city.name) if library.holds(city) else {}
        if self.options or not policy or (self.fares in TARIFFS and self.fares != policy.get("fares")):
            return distribute(self._bare(city), self.options)
        own = library_problems(city, self.wage)
        if self.objective is not None:
            own = [
                each.replace(objective=self.objective, wage=self.wage or 0.0)
                for each in own
                if each.objective == "profit"
            ]
        return [
            each for each in own if self.control in (None, each.control) and self.fares in (None, each.fares)
        ], []

    def _bare(self, city: City) -> list[Problem]:
        kinds = [
            Problem(city, control, fares, self.objective, self.wage or 0.0)
            for fares in ([self.fares] if self.fares else PAPER_FARES)
            for control in ([self.control] if self.control else CONTROLS)
        ]
        if self.objective is not None:
            return kinds
        wanted = {(kind.control, kind.fares) for kind in kinds}
        standard = standard_problems(city, self.wage, self.fares or "free", self.options)
        return [each for each in standard if (each.control, each.fares) in wanted]


class LineUp(NamedTuple):
    """A heat with its cities loaded and its entrants found."""

    heat: Heat
    cities: Sequence[City]
    entrants: Sequence[tuple[Entrant, Method]]


def plan(
    line_ups: Sequence[LineUp], selection: Selection, settings_checksum: str
) -> tuple[list[Job], list[str]]:
    """A job for each city, problem and entrant that takes it, none twice; and what to say about options."""
    notes: list[str] = []
    jobs: dict[tuple[Any, ...], Job] = {}
    checksums: dict[str, str] = {}
    for heat, cities, entrants in line_ups:
        posed: list[Problem] = []
        for city in cities:
            name, checksum = printable(city.name), library.checksum(city)
            if checksums.setdefault(name, checksum) != checksum:
                raise InputError(f"two different instances are named {quoted(name)}. Give each its own name.")
            problems, sentences = selection.problems(city)
            notes += sentences
            for problem in filter(heat.poses, problems):
                posed.append(problem)
                for entrant in (entrant for entrant, method in entrants if method.applies(problem)):
                    row = _blank(problem, entrant, checksum, settings_checksum)
                    jobs.setdefault(row.key, Job(problem, entrant, row))
        notes += in_words(not_applying(posed, {entrant.method: method for entrant, method in entrants}))
    notes = list(dict.fromkeys(notes))
    used = {key for job in jobs.values() for key in job.problem.options}
    if (unused := [key for key in selection.options if key not in used]) or not jobs:
        which = f" with {' or '.join(unused)}" if unused else ""
        refusal = f"none of these methods takes any of these problems{which}."
        raise InputError(" ".join([refusal, *notes, "`jitney methods` says which do."]))
    return list(jobs.values()), notes


def _blank(problem: Problem, entrant: Entrant, instance_checksum: str, settings_checksum: str) -> Row:
    settings = entrant.settings.on(problem)
    assert settings.time_limit is not None
    return Row(
        format=problem.format,
        statement=json.dumps(problem.to_dict()) if has_policy(problem) else None,
        instance=printable(problem.city.name),
        routes=len(problem.city),
        control=problem.control,
        fares=problem.fares,
        alpha=problem.alpha,
        wage=problem.wage,
        method=entrant.method,
        solver=entrant.solver,
        status=SKIPPED,
        options=json.dumps(dict(settings.options), default=str),
        gap=float(settings.gap),
        time_limit=float(settings.time_limit),
        curve_checksum=curve_digest(problem.curve),
        instance_checksum=instance_checksum,
        method_checksum=entrant.checksum,
        settings_checksum=settings_checksum,
    )


def warn_of_idle(entrants: Sequence[tuple[Entrant, Method]], jobs: Sequence[Job]) -> None:
    """Name the entrants that got no job."""
    busy = {job.row.method for job in jobs}
    named = dict.fromkeys(without_home(entrant.method) for entrant, _ in entrants)
    if idle := [name for name in named if name not in busy]:
        warn(f"the method {listed(idle)} takes none of these problems, so it has no rows.")


def outdated(jobs: Sequence[Job]) -> Callable[[Row], str]:
    """A test that says why a stored row cannot stand beside these jobs' rows, or gives "" if it can."""
    instances = {job.row.instance: job.row.instance_checksum for job in jobs}
    methods = {job.row.entrant: job.row.method_checksum for job in jobs}
    curves = {job.row.policy.get("curve"): job.row.curve_checksum for job in jobs}
    gaps = {job.row.key: job.row.gap for job in jobs}

    def reason(row: Row) -> str:
        if row.settings_checksum != jobs[0].row.settings_checksum:
            return "the time limit, gap, memory limit or version of Jitney"
        if instances.get(row.instance, row.instance_checksum) != row.instance_checksum:
            return f"the instance {quoted(row.instance)}"
        if curves.get(curve := row.policy.get("curve"), row.curve_checksum) != row.curve_checksum:
            return f"the code of the curve {quoted(curve)}"
        if methods.get(row.entrant, row.method_checksum) != row.method_checksum:
            return f"the code or options of {quoted(row.entrant)}"
        return "" if gaps.get(row.key, row.gap) == row.gap else "the gap"

    return reason
