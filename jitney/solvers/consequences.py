"""What a plan does to drivers and riders that its value does not show, measured against today's equilibrium."""

import numpy as np

from jitney._support.arrays import Array
from jitney._support.text import listed
from jitney.checker import Verdict, under_curve
from jitney.models.exact.fixed_fares import Network
from jitney.problem import Problem
from jitney.solution import Solution
from jitney.solvers.water_filling.breakpoints import blocks
from jitney.solvers.water_filling.equilibrium import equilibria
from jitney.tolerances import FEASIBILITY, TIE

#: A plan is warned of if it leaves drivers less than this share of today's pay.
_KEPT_PAY = 0.5
#: A route has riders today if it carries more than this share of its demand.
_IN_USE = 1e-4
#: The most routes that a warning names. Those that lose the most riders come first.
_MOST_NAMES = 50


def mean_pay(totals: Solution | Verdict) -> float | None:
    """What a working driver takes home on average, with any public subsidy. None if nobody works."""
    return ((totals.profit or 0.0) + (totals.spent or 0.0)) / totals.working if totals.working else None


def pay_cut(problem: Problem, solution: Solution) -> tuple[str, ...]:
    """A warning if the plan cuts the drivers' mean pay by more than half, and otherwise nothing."""
    # Drivers who choose at today's fares earn today's pay, and a subsidy only adds to it.
    if not solution.feasible or (problem.control == "equilibrium" and problem.fares == "fixed"):
        return ()
    if (pay := mean_pay(solution)) is None or not _may_pay_today(problem, pay / _KEPT_PAY):
        return ()
    drivers, _, route_pay = _today(problem)
    today = float(drivers @ route_pay) / (float(drivers.sum()) or 1.0)
    if not max(pay, 0.0) < _KEPT_PAY * today * (1 - TIE):
        return ()
    left = "next to nothing" if pay < 1e-3 * today else _amount(pay)
    return (
        f"this plan cuts a driver's pay by more than half, from {_amount(today)} today to "
        f"{left if pay > 0 else 'nothing'}. To protect it, set the least that a driver must earn with --wage.",
    )


def emptied_routes(problem: Problem, solution: Solution) -> tuple[str, ...]:
    """A warning that names the routes which carry riders today and none under the plan, if there are any."""
    planned, city = solution.route_riders, problem.city
    unchanged = problem.control == "equilibrium" and problem.fares == "fixed" and not solution.spent
    if planned is None or not solution.feasible or unchanged:
        return ()
    if not (empty := (planned <= FEASIBILITY * city.demand) & (city.demand > 0)).any():
        return ()
    riders = _today(problem)[1]
    if not (lost := np.flatnonzero(empty & (riders > _IN_USE * city.demand))).size:
        return ()
    names = listed(city.route[lost[np.argsort(-riders[lost], kind="stable")]], _MOST_NAMES)
    subject = f"routes {names}, which carry" if lost.size > 1 else f"route {names}, which carries"
    return (
        f"this plan empties {subject} {_amount(float(riders[lost].sum()))} riders today. "
        "To keep a share of every route's riders, use --min-service.",
    )


def _may_pay_today(problem: Problem, pay: float) -> bool:
    """False if today's pay is surely below this, which is above the wage. It takes no solving."""
    city = problem.city
    if problem.has_curve or problem.elasticity or pay <= 0:
        return True
    fare = problem.baseline.fare
    margin = city.margin(fare)
    if float(np.maximum(margin, 0.0) @ city.demand) < pay * city.drivers:
        return False
    network = Network(city, fare, (city.demand > 0) & (margin > 0) & (city.surplus(fare) >= 0))
    held = sum(float(network[part].most_drivers(pay).sum()) for part in blocks(len(network)))
    return held >= city.drivers * (1 - TIE)


def _today(problem: Problem) -> tuple[Array, Array, Array]:
    """Each route's drivers, riders and pay if the problem's city kept today's fares, and drivers chose."""
    today = problem.today
    if problem.baseline is not problem.city:  # the plan is not to blame for a change in the city
        today = today.replace(city=problem.curve_city.replace(min_riders=None), baseline=problem.baseline)
    drivers = equilibria(today, today.city.fare).best
    return drivers, *under_curve(today, drivers, today.city.fare)


def _amount(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 100 else f"{amount:.3g}"
