"""A public function that is given the wrong kind of argument says what it needs."""

import inspect

import pytest

import jitney

FUNCTIONS = [
    name
    for name in jitney.__all__
    if inspect.isfunction(getattr(jitney, name)) and name not in ("methods", "solves")
]


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize("wrong", [object(), [[1]]], ids=["object", "list"])
def test_first_argument(name, wrong, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    second = {
        "export": ["m.nl"],
        "save": ["c.json"],
        "bench": ["d"],
        "export_suite": ["d"],
        "verify": [None],
        "read_plan": ["p.csv"],
    }
    with pytest.raises(jitney.InputError):
        getattr(jitney, name)(wrong, *second.get(name, ()))


@pytest.mark.parametrize(
    "call",
    [
        lambda city: jitney.solve(jitney.Problem(city), ["exact"]),
        lambda city: jitney.sweep(city, values=city),
        lambda city: jitney.sweep(city, progress=True),
        lambda city: jitney.bench(city, city),
        lambda city: jitney.save("city.json", city),
        lambda city: jitney.save(city, None),
        lambda city: jitney.solve(jitney.Problem(city)).save(3),
        lambda city: jitney.read_plan(city, city),
    ],
)
def test_other_arguments(nalasopara, call):
    with pytest.raises(jitney.InputError):
        call(nalasopara)
