"""The general search: against the closed forms, on its own kinds of problem, and where no plan exists."""

import re

import numpy as np
import pytest

import jitney
from benchmarks.campaigns.general_search import outcome
from jitney.checker import floors
from jitney.solvers.exact.general import relaxation
from jitney.solvers.exact.general.cells import Cells
from jitney.solvers.exact.general.routes import Routes
from tests.oracles import rider_curves
from tests.oracles.rider_enumeration import pose

EQ = ("equilibrium", "free", "riders")


@pytest.fixture(scope="module")
def pair():
    return jitney.City(
        route=["East", "West"],
        demand=[4500, 6000],
        round_trip_min=[20, 9],
        fare=[20, 10],
        trip_cost=[64, 32],
        outside_cost=[50, 24],
        drivers=60,
        capacity=4,
        period_min=420,
        value_of_time=2.5,
    )


# At the last three, a coarse cell that holds nothing of worth ties with the best one.
@pytest.mark.parametrize("seed", [*range(8, 20), 124, 242, 292])
def test_value_and_bound_enclose_the_closed_forms_optimum(seed):
    assert outcome(seed) in ("optimal", None)


@pytest.mark.parametrize("seed", [0, 1, 2, 3, 4, 9, 10])
def test_they_still_do_when_every_cell_is_bounded_on_a_grid(seed, monkeypatch):
    monkeypatch.setattr(relaxation, "_MANY", 0)
    monkeypatch.setattr(relaxation, "_MANY_EACH", 0)
    assert outcome(seed) in ("optimal", None)


def test_a_floor_that_the_best_fares_keep_anyway_costs_nothing(nalasopara):
    found = jitney.solve(jitney.Problem(nalasopara, *EQ, fare_step=1, min_service=0.8))
    assert (found.status, found.value) == ("optimal", pytest.approx(84_908.07, rel=1e-4))
    assert found.pay > 400


@pytest.mark.parametrize("fares", ["fixed", "free"])
@pytest.mark.parametrize("control", ["planner", "equilibrium"])
def test_every_route_can_keep_all_of_its_riders(control, fares, nalasopara):
    problem = jitney.Problem(nalasopara, control, fares, min_service=1)
    found = jitney.solve(problem)
    assert found.status == "optimal"
    assert (found.route_riders >= floors(problem) * (1 - 1e-8)).all()


def test_a_tie_is_broken_for_a_floor(pair):
    """Both routes pay the same at any size. West's drivers carry more, so they would otherwise all go there."""
    city = pair.replace(
        round_trip_min=[20, 10], fare=[25, 12.5], trip_cost=[60, 30], outside_cost=[50, 25], drivers=30
    )
    assert jitney.solve(jitney.Problem(city, "equilibrium", objective="riders")).drivers[0] == 0
    found = jitney.solve(jitney.Problem(city.replace(min_riders=[840, 0]), "equilibrium", objective="riders"))
    assert found.status == "optimal"
    assert found.drivers == pytest.approx([10, 20])


def test_where_no_allowed_fare_pays_drivers_go_where_they_carry_most(pair):
    at_cost = jitney.Problem(pair.replace(fare=[5, 5], max_fare=[16, 8]), *EQ, fare_step=1)
    known, found = jitney.solve(at_cost), jitney.solve(at_cost.replace(rider_elasticity=0))
    assert found.value == pytest.approx(known.value, rel=1e-3)
    assert known.value > 0


def test_a_tariff_that_opens_a_route_is_told_from_one_that_closes_it():
    """The box that holds both has just one open fare for each route."""
    found = jitney.solve(pose("rider_elasticity", 137))
    assert (found.status, found.value) == ("optimal", pytest.approx(675.244, rel=1e-3))


@pytest.mark.parametrize(("seed", "best"), [(24, 206.17), (52, 70.30029), (127, 174.74214), (129, 900.83279)])
def test_a_budget_with_fares_that_are_far_apart_or_draw_the_whole_fleet(seed, best):
    found = jitney.solve(pose("budget", seed))
    assert (found.status, found.value) == ("optimal", pytest.approx(best, rel=1e-4))


def test_a_route_that_cannot_keep_its_floor_is_named(pair):
    with pytest.raises(jitney.InputError, match="route 'East'"):
        jitney.solve(jitney.Problem(pair.replace(min_riders=[4600, 100]), fares="free"))


def test_the_share_that_is_said_to_be_possible_is(pair):
    problem = jitney.Problem(pair.replace(drivers=40), fares="free", min_service=1.1)
    city = problem.city.replace(min_riders=[3000, 5000])
    with pytest.raises(jitney.InputError, match="of every floor can be had") as error:
        jitney.solve(problem.replace(city=city, min_service=None))
    share = int(re.search(r"(\d+)%", str(error.value))[1]) / 100
    assert jitney.solve(
        problem.replace(city=city.replace(min_riders=share * city.min_riders), min_service=None)
    ).solved
    with pytest.raises(jitney.InputError):
        jitney.solve(
            problem.replace(city=city.replace(min_riders=(share + 0.04) * city.min_riders), min_service=None)
        )


def test_fares_and_a_budget_together_beat_either_alone(nalasopara):
    city = nalasopara.select(nalasopara.route[:5].tolist()).replace(drivers=200)
    both = jitney.Problem(city, *EQ, 250, fare_step=1, max_rise=0.1, max_cut=0.1, budget=2000)
    alone = (both.replace(budget=None), both.at_fares(city.fare))
    found = jitney.solve(both, gap=1e-3)
    assert found.status == "optimal"
    assert found.value > max(jitney.solve(problem).bound for problem in alone)


def test_a_generous_budget_is_not_wasted(nalasopara):
    problem = jitney.Problem(
        nalasopara.replace(drivers=2000), "equilibrium", "fixed", "riders", 250, budget=1e6
    )
    known, found = jitney.solve(problem), jitney.solve(problem.replace(rider_elasticity=0))
    assert found.status == "optimal"
    assert found.spent <= 1.05 * known.spent


def test_a_curve_that_rises_between_the_points_that_were_sampled_is_bad_input(pair):
    def spiked(city, route, drivers, fare):
        """The search starts from all the drivers on one route, and halves them."""
        at = np.abs(drivers / city.drivers - 0.125) < 1e-9
        return rider_curves.smooth(city, route, drivers, fare) * (1 + 9 * at)

    problem = jitney.Problem(pair, curve=spiked)
    with pytest.raises(jitney.InputError, match="rise with more drivers"):
        jitney.solve(problem)


def test_an_answer_says_that_its_proof_rests_on_the_curve(pair):
    assert "sampled and not proved" in jitney.solve(jitney.Problem(pair, curve=rider_curves.bumpy)).message


def test_a_city_that_is_too_large_is_refused():
    with pytest.raises(jitney.Refused, match="5,000 open routes"):
        jitney.solve(jitney.Problem(jitney.generate(6_000, "easy", 1), fares="free", rider_elasticity=0.3))


@pytest.mark.parametrize("elasticity", [0, 0.05, 0.3, 1, 5])
def test_every_cell_of_our_own_curves_lies_below_its_line(elasticity):
    """The slopes rest on riders being concave in drivers, or with an elasticity on their never falling."""
    random = np.random.default_rng(1)
    routes = Routes.of(
        jitney.Problem(jitney.generate(200, "mixed", 1, 3), fares="free", rider_elasticity=elasticity)
    )
    city, route = routes.problem.city, np.repeat(np.arange(200), 50)
    few = city.full_service_drivers[route] * 10 ** random.uniform(-2, 0.5, len(route))
    drivers = np.array([few, few * (1 + 10 ** random.uniform(-3, 0.5, len(route)))])
    fares = np.sort(
        random.uniform(city.lowest_fare[route], city.highest_fare[route], (2, len(route))), axis=0
    )
    cells = Cells.boxed(routes, route, drivers, fares)
    x, fare = random.uniform(*drivers, (10, len(route))), fares[0]
    assert (
        x * routes.load(route, x, fare) <= (few * cells.loads[0] + cells.slope * (x - few)) * (1 + 1e-12)
    ).all()
    assert (cells.slope < cells.loads[0]).any()
