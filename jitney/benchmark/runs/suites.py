"""The named suites: library cases, the entrants that run on them, and a time limit."""

from dataclasses import dataclass

from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.instances import library
from jitney.problem import Problem


@dataclass(frozen=True)
class Heat:
    """Some cases and their entrants, by default the cross-check's. `fares` and `alpha` narrow the problems."""

    cases: tuple[str, ...]
    entrants: tuple[str, ...] = ()
    fares: str | None = None
    alpha: float | None = None

    def poses(self, problem: Problem) -> bool:
        """Whether the problem is among the heat's."""
        return self.fares in (None, problem.fares) and self.alpha in (None, problem.alpha)


@dataclass(frozen=True)
class Suite:
    """Some heats, with a description and a time limit in seconds."""

    about: str
    time_limit: float
    heats: tuple[Heat, ...]


_SMALL = ("tight-profit-2", "hard-2", "ties-6", "typical-12", "hard-12", "small-money-12", "spread-12")
_ALGORITHMS = ("exact", "bisection", "dp", "perturbation")
#: The ways to state the bilevel problem that IPOPT takes, and those that SCIP takes. All leave the work to the solver.
_RELAXED = ("mpec[start=plain]", "mpec-fb", "mpec-penalty", "mpec-duality")
_BRANCHED = ("mpec-disjunctive", "mpec-sos1")
_LOCAL = ("nlp", "nlp[start=plain]", "nlp-raw", "nlp-multistart", "mpec", *_RELAXED)

_FORMULATIONS = (
    Heat(_SMALL, (*_ALGORITHMS, "convex", *_LOCAL, *_BRANCHED), "free"),
    Heat(("hard-2", "typical-12", "hard-12"), ("nlp@scip",), "free", alpha=1),
    Heat(("hard-100", "hard-1000"), (*_ALGORITHMS, "nlp", "mpec"), "free", alpha=1),
)
_SOLVERS = (
    Heat(
        (*_SMALL, "hard-100", "spread-100", "identical-200", "typical-1000", "hard-10000"),
        ("exact", "grid", "convex@clarabel", "convex@osqp", "convex@scs", "convex@highs"),
        "fixed",
    ),
)
_QUICK = (
    Heat(_SMALL),
    Heat(("hard-100", "typical-1000", "hard-10000"), ("exact", "convex"), "fixed", alpha=1),
)

_POLICIES = (
    Heat(("step-12", "flat-12", "whole-12", "budget-12", "tastes-12"), ("exact", "milp", "convex", "nlp")),
)

SUITES = {
    "quick": Suite("the cross-check's methods on ten cases", 10, _QUICK),
    "formulations": Suite("every formulation and algorithm for free fares", 10, _FORMULATIONS),
    "solvers": Suite("Clarabel, OSQP, SCS and HiGHS for fixed fares", 10, _SOLVERS),
    "policies": Suite("a step, a flat fare, whole drivers, a budget and tastes", 10, _POLICIES),
    "results": Suite("formulations, solvers and policies together", 10, _FORMULATIONS + _SOLVERS + _POLICIES),
    "library-1": Suite(
        "the cross-check's methods on the cases of version 1", 60, (Heat(tuple(library.names(1))),)
    ),
    "library": Suite(
        "the cross-check's methods on every case; takes over an hour", 60, (Heat(tuple(library.names())),)
    ),
}


def find_suite(name: str) -> Suite:
    """The suite of this name."""
    if str(name) not in SUITES:
        raise InputError(f"unknown suite {quoted(name)}. {suggestion(str(name), SUITES)}")
    return SUITES[name]
