"""What is printed gives what is promised."""

import re
from dataclasses import replace

import numpy as np
import pytest

import jitney
from jitney.pages.fares import coin, on_coin, value_at
from jitney.pages.plots import inline_svg

pytestmark = pytest.mark.filterwarnings("ignore::jitney.JitneyWarning")


@pytest.mark.parametrize("name", ["nalasopara", "hard-12", "small-money-12", "large-money-12", "closed-12"])
@pytest.mark.parametrize("control", ["planner", "equilibrium"])
@pytest.mark.parametrize(("objective", "paid"), [("profit", 0), ("riders", 0), ("riders", 1)])
def test_the_fares_as_printed_give_the_value(cli, name, control, objective, paid):
    city = jitney.load(name)
    wage = paid * jitney.solve(jitney.Problem(city, "equilibrium")).pay
    shown = cli(
        "solve", name, "--control", control, "--fares", "free", "--objective", objective, "--wage", wage
    )
    rows = shown.stdout.split("─\n")[1].split("\n\n")[0].splitlines()
    fares = [float(row.split()[-3].replace(",", "")) for row in rows]
    promised = float(re.search(r"^value +(\S+)", shown.stdout, re.MULTILINE)[1].replace(",", ""))
    plain = jitney.Problem(city.replace(fare=fares), control, "fixed", objective, wage)
    assert jitney.solve(plain).value == pytest.approx(promised, rel=1e-6)


def test_a_fixed_fare_keeps_its_digits(cli, tmp_path, nalasopara):
    jitney.save(nalasopara.replace(fare=nalasopara.fare + 0.00875), path := tmp_path / "city.json")
    for command in ("solve", "subsidies"):
        assert " 20.00875 " in cli(command, path).stdout


def test_what_rounding_to_the_coin_costs(cli, nalasopara):
    problem = jitney.Problem(nalasopara, "equilibrium", "free", "riders", 255.266)
    assert value_at(problem, on_coin(jitney.solve(problem).fare, coin(problem))) == pytest.approx(
        40_061, abs=1
    )
    flags = ("--control", "equilibrium", "--fares", "free", "--objective", "riders", "--wage", 255.266)
    shown = " ".join(cli("solve", "nalasopara", *flags).stdout.split())
    assert re.search(r"would give 40,06.*--fare-step 1\.", shown)


@pytest.mark.parametrize(
    ("fares", "size"),
    [
        ([1000, 1000], 100),
        ([1.5, 2.3], 0.1),
        ([30, 55], 5),
        ([np.pi, np.e], 0.1),
        ([0, 0], 1),
        ([30, 2e6 + 1.5], 5),
    ],
)
def test_the_coin_is_guessed_from_todays_fares(fares, size):
    assert coin(jitney.Problem(jitney.generate(2).replace(fare=fares))) == size


def test_a_currency_is_shown_as_text(cli, nalasopara):
    for command in ("anarchy", "subsidies", "sweep"):
        assert "(R$)" in cli(command, "nalasopara", "--currency", "R$").stdout
    drawing = jitney.sweep(nalasopara.replace(currency="$x^$"), "wage", [0, 100]).plot()
    assert "Wage ($x^$)" in inline_svg(drawing, "")


def test_solve_shows_how_the_fares_stand_stress(cli, nalasopara, monkeypatch):
    stress = {
        "draws": 4000,
        "promised": 9.0,
        "gain": {"mean": 7.5, "low": -1, "high": 12},
        "worse_share": 0.2,
    }
    solution = replace(jitney.solve(jitney.Problem(nalasopara)), stress=stress)
    monkeypatch.setattr("jitney.cli.solve.solve", lambda *_, **__: solution)
    shown = " ".join(cli("solve", "nalasopara").stdout.split())
    assert re.search(r"4,000 fresh draws .* average gain 7\.5 .* between -1 and 12 .* 20% of", shown)
