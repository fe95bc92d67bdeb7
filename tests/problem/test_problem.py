"""A problem's options: what goes together, what may be posted, and that none is lost on the way."""

import copy
import json
import pickle

import numpy as np
import pytest

import jitney
from jitney import InputError, Problem, Refused
from jitney.problem.options import FEATURES, OPTIONS
from jitney.problem.shared_options import distribute
from jitney.solution import Statement
from jitney.solvers.method import Method
from jitney.solvers.registry import find
from jitney.solvers.settings import Settings
from tests.oracles import rider_curves

#: A problem that takes each option: control, fares and the option's value.
TAKEN = {
    "max_rise": ("planner", "free", 0.1),
    "max_cut": ("equilibrium", "flat", 0.0),
    "min_fare": ("planner", "uniform", 5.0),
    "max_fare": ("equilibrium", "distance", 30.0),
    "fare_step": ("planner", "free", 0.5),
    "whole_drivers": ("equilibrium", "fixed", True),
    "budget": ("equilibrium", "fixed", 0.0),
    "elasticity": ("equilibrium", "free", 5.0),
    "vary": ("equilibrium", "free", {"trip_cost": 0.1}),
    "future": ("equilibrium", "free", True),
    "rider_elasticity": ("planner", "fixed", 0.0),
    "curve": ("planner", "flat", f"{rider_curves.__file__}:paper"),
    "min_service": ("equilibrium", "fixed", 0.0),
}


def given(name):
    return {name: TAKEN[name][2]} | ({"vary": {"demand": 0.1}} if name == "future" else {})


@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_survives_every_copy(nalasopara, name):
    control, fares, value = TAKEN[name]
    problem = Problem(nalasopara, control, fares, **given(name))
    stored = json.loads(json.dumps(dict(Statement.of(problem))))
    copies = [
        problem.replace(wage=1),
        problem.varied(drivers=10),
        copy.deepcopy(problem),
        pickle.loads(pickle.dumps(problem)),
        Problem.from_dict(nalasopara, stored),
    ]
    assert [(each.options, getattr(each, name)) for each in copies] == [(given(name), value)] * len(copies)
    assert name in problem.features
    assert f"`{name}`" in Problem.__doc__
    assert problem.replace(**dict.fromkeys(given(name))).options == {}


@pytest.mark.parametrize(
    ("control", "fares", "options", "words"),
    [
        ("planner", "fixed", {"fare_step": 1}, "fares are fixed"),
        ("equilibrium", "fixed", {"max_rise": 0}, "fares are fixed"),
        ("equilibrium", "free", {"whole_drivers": True}, "only with fixed fares"),
        ("equilibrium", "fixed", {"whole_drivers": True, "budget": 1}, "together with budget"),
        ("equilibrium", "fixed", {"whole_drivers": True, "elasticity": 1}, "together with elasticity"),
        ("equilibrium", "fixed", {"whole_drivers": True, "min_service": 1}, "together with min_service"),
        ("equilibrium", "fixed", {"whole_drivers": True, "rider_elasticity": 1}, "with rider_elasticity"),
        ("planner", "fixed", {"curve": rider_curves.paper, "rider_elasticity": 1}, "Leave one out"),
        ("equilibrium", "free", {"future": True}, "vary, which is not set"),
        ("equilibrium", "free", {"budget": 1, "fare_step": 1, "vary": {"demand": 0.1}}, "no subsidies"),
        ("planner", "fixed", {"budget": 1}, "planner places"),
        ("equilibrium", "flat", {"budget": 1}, "only with fixed fares"),
        ("planner", "free", {"elasticity": 5}, "planner places"),
        ("planner", "free", {"vary": {"demand": 0.1}}, "planner places"),
        ("equilibrium", "fixed", {"vary": {"demand": 0.1}}, "stress"),
        ("equilibrium", "free", {"vary": {"trip_costs": 0.1}}, "Did you mean 'trip_cost'"),
        ("equilibrium", "free", {"vary": {"demand": 10}}, "For 10%, give 0.1"),
        ("planner", "free", {"max_cut": 10}, "For 10%, give 0.1"),
        ("planner", "free", {"fare_step": 0}, "above zero"),
        ("planner", "free", {"fare_step": 1e-12}, "the limit is"),
        ("planner", "free", {"fare_stp": 1}, "Did you mean 'fare_step'"),
        ("planner", "free", {"whole_drivers": "no"}, "true or false"),
        ("planner", "free", {"min_fare": 30, "max_rise": 0.1}, "at least 30 and at most 22"),
        ("planner", "free", {"fare_step": 7, "max_rise": 0, "max_cut": 0}, "nearest are 14 and 21"),
    ],
)
def test_what_is_not_defined_is_refused_with_the_reason(nalasopara, control, fares, options, words):
    with pytest.raises(InputError, match=words):
        Problem(nalasopara, control, fares, **options)


def test_limits_say_what_may_be_posted_and_leave_demand_alone(nalasopara):
    city = nalasopara.select([0, 1]).replace(fare=[20, 0.7], max_fare=[np.inf, 0.75])
    problem = Problem(city, fares="free", max_rise=0.1, max_cut=0.1)
    assert np.array(problem.fare_limits).tolist() == [[18, 0.63], [22, 0.75]]
    assert np.array(problem.replace(fare_step=0.1).fare_limits).tolist() == [[18, 0.7], [22, 0.7]]
    assert problem.open_routes.tolist() == [True, False]
    assert problem.city.highest_fare.tolist() == nalasopara.highest_fare[:2].tolist()


@pytest.mark.parametrize("step", [None, 1, 0.05])
def test_a_tariffs_grid_holds_what_it_promises(nalasopara, step):
    flat, uniform, distance = (
        Problem(nalasopara, fares=kind, fare_step=step).tariff for kind in ("flat", "uniform", "distance")
    )
    assert 1.0 in uniform.slopes
    assert distance.slopes[0] == 0
    assert distance.bases(0).tolist() == flat.bases(0).tolist()
    assert flat.bases(0)[-1] > nalasopara.highest_fare.max()
    assert np.diff(flat.bases(0)) == pytest.approx(step or 0.05)
    assert (uniform.fares(0, uniform.slopes[-1]) > nalasopara.highest_fare).all()


def test_counts_matter_only_with_elasticity(nalasopara):
    counts = np.full(18, 50.0)
    for bad, words in [(np.nan, "lacks"), (1.0, "loses money")]:
        city = nalasopara.replace(counted_drivers=[bad, *counts[1:]], fare=[1, *nalasopara.fare[1:]])
        assert Problem(city, "equilibrium").features == set()
        with pytest.raises(InputError, match=words):
            Problem(city, "equilibrium", elasticity=5)


def test_tastes_are_held_when_the_city_varies(nalasopara):
    problem = Problem(nalasopara, "equilibrium", "free", elasticity=5, fare_step=1)
    posted = problem.varied(demand=nalasopara.demand * 2).replace(wage=3).at_fares(nalasopara.fare + 1)
    assert (posted.baseline, posted.fares, posted.options) == (nalasopara, "fixed", {"elasticity": 5})


def test_each_option_goes_to_the_problems_that_take_it(nalasopara):
    plain = [Problem(nalasopara, control, "free") for control in ("planner", "equilibrium")]
    posed, notes = distribute(plain, {"fare_step": 1, "elasticity": 5, "budget": None})
    assert [each.options for each in posed] == [{"fare_step": 1}, {"fare_step": 1, "elasticity": 5}]
    assert notes == ["elasticity applies only to the equilibrium with free fares."]
    with pytest.raises(InputError, match="budget is not possible"):
        distribute(plain, {"budget": 1})


class Novel(Problem):
    @property
    def features(self):
        return super().features | {"teleport"}


def nobody(problem):
    return np.zeros(len(problem.city)), problem.city.fare


def native(problem, settings):
    raise AssertionError("a method ran on a problem with a feature that it does not support")


@pytest.mark.parametrize(
    "method",
    [*jitney.methods(), nobody, jitney.solves(features=FEATURES)(lambda problem: nobody(problem))],
    ids=lambda method: getattr(method, "__name__", method),
)
@pytest.mark.parametrize("fares", ["fixed", "free"])
def test_every_method_refuses_a_feature_that_it_has_never_heard_of(nalasopara, method, fares):
    for control in ("planner", "equilibrium"):
        problem = Novel(nalasopara, control, fares)
        assert not find(method).applies(problem)
        with pytest.raises(Refused, match="does not support teleport"):
            jitney.solve(problem, method)
        with pytest.raises(Refused, match="does not support teleport"):
            find(method).run(problem, Settings())


@pytest.mark.parametrize("name", OPTIONS)
def test_a_plug_in_gets_an_option_only_if_it_says_so(nalasopara, name):
    control, fares, value = TAKEN[name]
    problem = Problem(nalasopara, control, fares, **given(name))
    for old in (nobody, Method("mine", native, "user", "all", lambda _: True, "none")):
        with pytest.raises(Refused, match=f"does not support .*{name}"):
            jitney.solve(problem, old)
    aware = jitney.solves(fares=fares, features=given(name))(lambda problem: nobody(problem))
    assert jitney.solve(problem, aware).problem[name] == value
