"""The check of an equilibrium of drivers who differ, in logarithms so that no elasticity overflows.

    x = N·A·(π/ρ)^ε      ρ = (Σ A·π^ε)^(1/ε)      ρ ≥ W, and N < D only if ρ = W

N is the number of drivers who work, A a route's share of their tastes, π its pay and ε the elasticity.
"""

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney._support.text import counted
from jitney.checker.choice import Placed
from jitney.checker.demand import under_curve
from jitney.checker.findings import NOTHING, Violation, on_route, relative, worst
from jitney.problem import Problem
from jitney.tolerances import ROUNDING


def _log(values: Array) -> Array:
    """The logarithm, with −∞ for whatever is not positive."""
    return np.log(values, out=np.full(len(values), -np.inf), where=values > 0)


def log_tastes(problem: Problem, elasticity: float) -> Array:
    """log A: in proportion to k, or such that today's fares give today's counts."""
    today = problem.baseline
    logs = _log(today.full_service_drivers)
    if today.has("counted_drivers"):
        counts = today.counted_drivers
        pay = under_curve(problem.today, counts, today.fare)[1]
        logs = _log(counts) - elasticity * np.log(np.where(counts > 0, pay, 1.0))
    return logs - np.logaddexp.reduce(logs) if np.isfinite(logs).any() else logs


def by_taste(
    problem: Problem, placed: Placed, scale: Array, pay: Array
) -> tuple[float, Violation, Violation]:
    """The index of pay ρ, the route whose drivers are furthest from those it draws, and the check of the wage."""
    elasticity, drivers = problem.elasticity or 1.0, placed.drivers
    working, fleet = float(drivers.sum()), problem.fleet or 1.0
    pull = log_tastes(problem, elasticity) + elasticity * _log(pay)
    top = float(pull.max())
    weights = np.exp(pull - top) if top > -np.inf else np.zeros(len(pull))
    total = float(weights.sum())
    drawn = weights * (working / total) if total else weights
    log_index = (top + np.log(total)) / elasticity if total else -np.inf
    index = float(np.exp(log_index))

    # The elasticity multiplies the rounding error of the logarithms, so that much is forgiven.
    blur = ROUNDING * elasticity * (1 + abs(log_index) if total else 1.0)
    error = np.maximum(np.abs(drivers - drawn) - blur * np.minimum(drivers, drawn), 0.0)
    if problem.curve is not None and not total and not problem.wage:
        error[placed.worth == 0] = (
            0.0  # they have jammed every route until none pays, and are as well off at home
        )
    off = error / np.maximum(scale, drawn)
    unearned = np.where(drivers > drawn, placed.worth * error / np.where(drivers > 0, drivers, 1.0), 0.0)
    share = relative(float(unearned.sum()), float(np.abs(placed.worth).sum()))
    i = int((unearned if share > off.max() else off).argmax())
    words = f"has {counted(drivers[i], 'driver')}, but its pay of {pay[i]:.9g} draws {drawn[i]:.9g}"
    shares = on_route("taste", problem.city, i, max(off[i], share), words)

    if not total:
        return 0.0, shares, NOTHING
    above = -float(np.expm1(np.log(problem.wage) - log_index)) if 0 < problem.wage < index else 1.0
    idle = problem.fleet - working
    tempted = min(idle / fleet, above if index > problem.wage or not problem.wage else 0.0)
    staying = f"the routes pay {index:.9g}, above the wage of {problem.wage:.9g}, with {counted(idle, 'driver')} idle"
    short = relative(problem.wage - index, problem.wage) if working and problem.wage else 0.0
    return (
        index,
        worst(shares, Violation("taste", None, tempted, staying)),
        worst(
            Violation("wage", None, short, f"the routes pay {index:.9g}, but the wage is {problem.wage:.9g}")
        ),
    )


def least_subsidy(problem: Problem, drivers: Array, pay: Array, running: Mask) -> Array:
    """The cheapest subsidies that draw these drivers: each route must hand over ρ·(x/(N·A))^(1/ε)."""
    elasticity = problem.elasticity or 1.0
    tastes = log_tastes(problem, elasticity)
    used = (drivers > 0) & np.isfinite(tastes) & running
    subsidy = np.zeros(len(pay))
    if used.any():
        premium = (np.log(drivers[used]) - np.log(drivers.sum()) - tastes[used]) / elasticity
        level = float((_log(pay[used]) - premium).max())
        level = max(level, float(np.log(problem.wage))) if problem.wage else level
        subsidy[used] = np.maximum(np.exp(level + premium) - pay[used], 0.0)
    return subsidy
