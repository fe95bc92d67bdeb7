"""Nothing that a public object holds can be changed, in the object itself or in a copy of it."""

import copy
import json
import pickle
from functools import cached_property

import numpy as np
import pytest

import jitney
from jitney import Problem
from jitney._support.records import frozen
from tests.oracles.rider_curves import smooth

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")

CITY = jitney.generate(3, "easy", 1)
TARIFF = Problem(CITY, "equilibrium", "distance", fare_step=float(CITY.fare.min()) / 4, max_rise=0.5)
BUDGET = Problem(CITY, "equilibrium", budget=100)


def nobody(problem):
    return np.zeros(len(problem.city)), None


MAKERS = {
    "city": lambda: CITY.replace(min_drivers=1, line=[[(1, 2)]] * 3).select([1, 0]),
    "problem": lambda: Problem(CITY, "equilibrium", "free", vary={"demand": 0.1}, min_service=0.5),
    "problem with a curve": lambda: Problem(CITY, curve=smooth).at_fares(CITY.fare * 0.9),
    "problem with a tariff": lambda: TARIFF,
    "solution with a tariff": lambda: jitney.solve(TARIFF),
    "solution with a budget": lambda: jitney.solve(BUDGET),
    "verdict": lambda: jitney.verify(TARIFF, jitney.solve(TARIFF)),
    "plan": lambda: jitney.read_plan(CITY, jitney.solve(TARIFF).to_dict()),
    "anarchy": lambda: jitney.anarchy(CITY, elasticity=3),
    "subsidies": lambda: jitney.subsidies(CITY, whole_drivers=True),
    "sweep": lambda: jitney.sweep(CITY, "fleet", [10, 20]),
    "timeline": lambda: jitney.timeline(jitney.solve(Problem(CITY))),
    "stress": lambda: jitney.stress(jitney.solve(BUDGET), {"demand": 0.1}, draws=10),
    "validation": lambda: jitney.validate(nobody, control="planner", fares="fixed", cases=2),
}


def changeable(value, path, seen):
    """The paths of everything under `value` that an assignment would change."""
    if id(value) in seen or path.endswith(".today.today"):
        return
    seen[id(value)] = value
    if isinstance(value, np.ndarray):
        yield from [path] * value.flags.writeable
        parts = enumerate(value.flat) if value.dtype == object else ()
    elif isinstance(value, dict | list | set | tuple):
        parts = list(value.items() if isinstance(value, dict) else enumerate(value))
        yield from [path] * _takes(lambda: value.extend([]) if isinstance(value, list) else value.update({}))
    elif type(value).__module__.startswith("jitney."):
        yield from [path] * _takes(lambda: setattr(value, "anything", 1))
        kept = [key for key, each in vars(type(value)).items() if isinstance(each, cached_property)]
        parts = [(key, getattr(value, key)) for key in {*vars(value), *kept} if not key.startswith("_")]
    else:
        parts = ()
    for key, part in parts:
        yield from changeable(part, f"{path}.{key}", seen)


def _takes(change):
    try:
        change()
    except (AttributeError, TypeError):
        return False
    return True


@pytest.mark.parametrize("name", MAKERS)
def test_nothing_can_be_changed(name):
    made = MAKERS[name]()
    assert list(changeable(made, name, {})) == []
    assert list(changeable(pickle.loads(pickle.dumps(made)), "unpickled", {})) == []
    assert list(changeable(copy.deepcopy(made), "copied", {})) == []


def test_the_search_above_finds_what_can_be_changed():
    value = {"a": [np.zeros(1)], "b": ({},)}
    assert list(changeable(value, "", {})) == ["", ".a", ".a.0", ".b.0"]
    assert list(changeable(frozen(value), "", {})) == []


def test_an_assignment_is_an_error_and_a_copy_is_the_users_own():
    solution = jitney.solve(TARIFF)
    with pytest.raises(ValueError, match="read-only"):
        TARIFF.open_routes[0] = False
    for held in (TARIFF.options, solution.details, solution.tariff):
        with pytest.raises(TypeError, match="read-only"):
            held["rate"] = 1
        held.copy()["rate"] = 1
        assert json.loads(json.dumps(held)) == held
    solution.to_dict()["tariff"]["rate"] = solution.to_frame().loc[0, "drivers"] = solution.drivers.copy()[
        0
    ] = -1


def test_a_users_array_stays_theirs():
    drivers = np.zeros(3)
    solution = jitney.solve(Problem(CITY), lambda problem: (drivers, None))
    drivers[0] = 1e9
    assert solution.drivers.tolist() == [0, 0, 0]
