"""Each algorithm's bound is made too low, one at a time. None may then call a wrong answer optimal."""

import pkgutil
from dataclasses import replace

import pytest

import jitney
from jitney.solvers.exact import entry
from jitney.solvers.exact.search.tree import Search

EQ = {"control": "equilibrium", "objective": "riders"}
EXACT = "jitney.solvers.exact."


def number(found, share):
    return found * share


def first(found, share):
    return (found[0] * share, *found[1:])


def field(name):
    return lambda found, share: replace(found, **{name: getattr(found, name) * share})


#: A problem, the routine in which its bound is worked out, and how to lower what that returns.
FAULTS = {
    "planner": ({"fares": "free"}, "allocation.dual:Dual.choose", field("bound")),
    "planner, step": ({"fares": "free", "fare_step": 2}, "allocation.dual:Dual.choose", field("bound")),
    "planner, tariff": (
        {"fares": "distance", "fare_step": 1},
        "planner.tariff_boxes:descend_rows",
        field("bound"),
    ),
    "spans of pay": (
        EQ | {"fares": "free", "objective": 0.1, "wage": 250},
        "equilibrium.free.pay_dual:Riders.most_over",
        first,
    ),
    "step": (
        EQ | {"fares": "free", "fare_step": 1, "wage": 250},
        "equilibrium.rules.bound:Lagrangian.bound",
        number,
    ),
    "limits": (
        EQ | {"fares": "free", "max_rise": 0.2, "max_cut": 0.2, "wage": 300},
        "equilibrium.rules.bound:Lagrangian.bound",
        number,
    ),
    "budget": (EQ | {"budget": 5_000}, "equilibrium.budget.at_pay:Subsidised.respond", field("bound")),
    "tastes": (
        EQ | {"fares": "free", "fare_step": 1, "elasticity": 5, "wage": 250},
        "tastes.relaxation:Relaxation.of",
        lambda found, share: replace(found, bounds=found.bounds * share, own=found.own * share),
    ),
    "tastes, budget": (EQ | {"budget": 5_000, "elasticity": 5}, "tastes.budget:_Tree._bounds", number),
    "general": (
        EQ | {"fares": "free", "fare_step": 1, "wage": 250, "max_rise": 0.1, "rider_elasticity": 0.3},
        "general.relaxation:Relaxation.of",
        field("value"),
    ),
}
#: Problems for the algorithms whose bound is a closed form, or a list of values.
OTHERS = (
    {},
    EQ,
    {"whole_drivers": True},
    EQ | {"whole_drivers": True},
    EQ | {"fares": "free", "objective": "profit"},
    EQ | {"fares": "free", "objective": "profit", "fare_step": 1},
    EQ | {"fares": "distance", "fare_step": 1, "wage": 250},
)
PROBLEMS = [*(asked for asked, _, _ in FAULTS.values()), *OTHERS]


@pytest.mark.parametrize("share", [0.9, 0.99])
@pytest.mark.parametrize("name", FAULTS)
def test_a_bound_that_is_worked_out_too_low_fails_the_solve(name, share, nalasopara, monkeypatch):
    asked, routine, lowered = FAULTS[name]
    problem = jitney.Problem(nalasopara, **asked)
    assert jitney.solve(problem).status == "optimal"
    real = pkgutil.resolve_name(EXACT + routine)
    monkeypatch.setattr(
        EXACT + routine.replace(":", "."), lambda *args, **keywords: lowered(real(*args, **keywords), share)
    )
    assert jitney.solve(problem).status == "failed"


@pytest.mark.parametrize("asked", PROBLEMS, ids=str)
def test_a_bound_that_reaches_the_kernel_too_low_fails_the_solve(asked, nalasopara, monkeypatch):
    close, run = Search.close, Search.run_in_batches

    def lowered_run(search, roots, explore, *rest):
        def lowered(*nodes):
            return [replace(found, bound=0.9 * found.bound) for found in explore(*nodes)]

        with monkeypatch.context() as inside:
            inside.setattr(Search, "close", close)
            run(search, roots, lowered, *rest)

    monkeypatch.setattr(Search, "close", lambda search, bound, *rest: close(search, 0.9 * bound, *rest))
    monkeypatch.setattr(Search, "run_in_batches", lowered_run)
    assert jitney.solve(jitney.Problem(nalasopara, **asked)).status == "failed"


def test_every_algorithm_has_a_planted_fault(nalasopara):
    problems = [jitney.Problem(nalasopara, **asked) for asked in PROBLEMS]
    reached = {next(name for name, takes in entry._ALGORITHMS if takes(problem)) for problem in problems}
    assert reached == {name for name, _ in entry._ALGORITHMS}
