import json

import numpy as np
import pandas as pd
import pytest

import jitney
from jitney import Problem
from jitney.pages.plots import inline_svg
from jitney.solvers.robust.cities import Uncertainty

COSTS = {"trip_cost": 0.1}
BEST = [22, 11, 20, 15, 22, 21, 22, 38, 26, 21, 16, 21, 19, 16, 25, 25, 17, 18]
STURDY = [23, 12, 21, 17, 24, 23, 24, 37, 25, 23, 18, 23, 21, 17, 24, 24, 18, 18]


@pytest.fixture(scope="module")
def plan(nalasopara):
    return jitney.solve(Problem(nalasopara, "equilibrium", "free", "riders", 250, fare_step=1))


@pytest.mark.parametrize(
    ("fares", "mean", "worse", "within"), [(BEST, 4400, 0.2, 0.02), (STURDY, 7950, 0.005, 0.004)]
)
@pytest.mark.filterwarnings("ignore:this plan closes route")
def test_reference_figures(nalasopara, fares, mean, worse, within):
    found = jitney.stress(nalasopara, fares, COSTS, draws=4000, objective="riders")
    assert found.gain.mean == pytest.approx(mean, abs=250)
    assert found.worse_share == pytest.approx(worse, abs=within)


def pay_as_counted(city):
    return jitney.solve(
        Problem(city.replace(drivers=city.counted_drivers.sum()), "equilibrium", elasticity=5)
    ).pay


@pytest.mark.parametrize(
    "asked",
    [
        {"fares": "free", "fare_step": 1, "wage": 250, "objective": "riders"},
        {"fares": "flat", "objective": 0.3},
        {"fares": "free", "max_rise": 0.1, "elasticity": 5, "wage": 200},
    ],
)
@pytest.mark.parametrize("future", [True, False])
@pytest.mark.filterwarnings("ignore:.*gets no drivers", "ignore:this plan closes route")
def test_each_draw_is_the_difference_of_two_solves(nalasopara, asked, future):
    problem = Problem(nalasopara.replace(counted_drivers=np.arange(45, 63)), "equilibrium", **asked)
    solution = jitney.solve(problem, gap=1e-2)
    vary = {"demand": 0.2, "round_trip_min": 0.05, "trip_cost": 0.1, "outside_cost": 0.05}
    found = jitney.stress(solution, vary, draws=3, seed=7, future=future)
    [drawn] = Uncertainty(problem, vary, future).batches(3, 7)
    assert found.promised == pytest.approx(
        solution.value - jitney.solve(problem.at_fares(nalasopara.fare)).value
    )
    for i, gain in enumerate(found.gains):
        real = problem.varied(**{key: drawn.figures[key][i] for key in vary})
        if not future and problem.elasticity:
            real, counted_pay = real.replace(city=real.city), pay_as_counted(real.city)
            real = real.replace(wage=200 * min(1, counted_pay / min(200, pay_as_counted(problem.city))))
        new, old = (jitney.solve(real.at_fares(fare)).value for fare in (solution.fare, nalasopara.fare))
        assert gain == pytest.approx(new - old)


@pytest.mark.parametrize("tastes", [None, 5])
def test_subsidies_are_held(nalasopara, tastes):
    today = Problem(nalasopara, "equilibrium", objective="riders", elasticity=tastes)
    solution = jitney.solve(today.replace(budget=10_000))
    gain = solution.value - jitney.solve(today).value
    found = jitney.stress(solution, {"demand": 1e-6}, draws=5)
    assert [found.promised, found.gain.low, found.gain.high] == pytest.approx([gain] * 3, rel=1e-3)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_the_command_agrees_with_the_function(cli, plan, tmp_path, suffix):
    plan.save(path := tmp_path / f"plan.{suffix}")
    flags = ("--vary", "trip_cost=0.1", "--draws", 50, "--seed", 3, "--out", tmp_path / "draws.csv")
    printed = json.loads(cli("stress", "nalasopara", path, *flags, "--json").stdout)
    assert printed == jitney.stress(plan, COSTS, draws=50, seed=3).to_dict()
    assert printed != jitney.stress(plan, COSTS, draws=50, seed=4).to_dict()
    assert list(printed) == ["draws", "promised", "gain", "worse_share"]
    gains = pd.read_csv(tmp_path / "draws.csv")["gain"]
    assert list(printed["gain"].values()) == pytest.approx([gains.mean(), *gains.quantile([0.05, 0.95])])


def test_every_form_of_a_plan_gives_the_same(cli, plan, nalasopara, tmp_path):
    fares = pd.DataFrame({"route": nalasopara.route, "fare": plan.fare})[::-1]
    fares.to_csv(path := tmp_path / "fares.csv", index=False)
    problem, stored = plan.to_problem(), jitney.read_plan(nalasopara, plan)
    forms = [(stored,), (nalasopara, stored), ("nalasopara", plan), (problem, plan), (problem, path)]
    forms += [(problem, fares), (problem, fares.set_index("route")["fare"]), (nalasopara, plan.to_dict())]
    expected = jitney.stress(plan, vary=COSTS, draws=20).to_dict()
    assert [jitney.stress(*form, COSTS, draws=20).to_dict() for form in forms] == [expected] * len(forms)
    flags = ("--objective", "riders", "--wage", 250, "--draws", 20, "--vary", "trip_cost=0.1")
    assert f"{expected['gain']['mean']:,.0f} riders" in cli("stress", "nalasopara", path, *flags).stdout


def test_another_wage_may_be_tried(plan, nalasopara):
    found = jitney.stress(plan, COSTS, draws=50, wage=0)
    assert (
        found.to_dict() == jitney.stress(nalasopara, plan.fare, COSTS, draws=50, objective="riders").to_dict()
    )
    assert found.gain.mean != jitney.stress(plan, COSTS, draws=50).gain.mean


def test_todays_fares_gain_nothing(nalasopara):
    with pytest.warns(jitney.JitneyWarning, match="keeps today's fares"):
        found = jitney.stress(jitney.solve(Problem(nalasopara, "equilibrium")), COSTS, draws=9)
    assert (found.gain.low, found.gain.high, found.worse_share) == (0, 0, 0)
    assert "Worse than today: 0.0%" in inline_svg(found.plot(), "")


def test_a_plan_for_another_city_is_pointed_out(plan, nalasopara):
    with pytest.warns(jitney.JitneyWarning, match="states a value of 84,908"):
        jitney.stress(nalasopara.replace(demand=nalasopara.demand / 2), plan, COSTS, draws=2)


def test_the_plot_splits_losses_from_gains(plan, nalasopara):
    found = jitney.stress(nalasopara.replace(name="$a_b$ <i>"), plan, COSTS, draws=200)
    drawing = found.plot()
    losses, others = ([bar.get_height() for bar in bars] for bars in drawing.axes[0].containers)
    assert [sum(losses), sum(others)] == pytest.approx([found.worse_share, 1 - found.worse_share])
    assert "$a_b$ &lt;i&gt;" in inline_svg(drawing, "")


@pytest.mark.parametrize(
    ("solved", "flags", "words"),
    [
        ("--control planner", "--vary demand=0.1", "jitney subsidies"),
        ("--whole-drivers", "--vary demand=0.1", "no policy to test"),
        ("--fares flat", "", "which figures are uncertain"),
        ("--fares flat", "--vary fuel=0.1", "cannot vary 'fuel'"),
        ("--fares flat", "--vary demand=10", "For 10%, give 0.1"),
        ("--fares flat", "--vary demand=0.1 --draws 0", "draws must be"),
        ("--fares flat", "--vary demand=0.1 --seed -1", "seed must be"),
        ("--fares flat", "--vary demand=0.1 --fares free", "--fares is"),
        ("--fares flat", "--vary demand=0.1 --out plan.json", "would overwrite"),
    ],
)
def test_refusals(cli, tmp_path, monkeypatch, solved, flags, words):
    monkeypatch.chdir(tmp_path)
    cli("solve", "nalasopara", "--control", "equilibrium", *solved.split(), "--out", "plan.json")
    result = cli("stress", "nalasopara", "plan.json", *flags.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert words in result.stderr


def test_too_many_draws_are_refused():
    city = jitney.generate(1000)
    with pytest.raises(jitney.Refused, match="up to 100,000 draws"):
        jitney.stress(city, city.fare, COSTS, draws=100_001, objective="riders")
