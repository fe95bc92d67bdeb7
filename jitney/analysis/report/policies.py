"""The policies that a report compares: those that a city can apply, and the ceilings that none of them can pass."""

from typing import Any

from jitney.analysis.report.terms import Terms
from jitney.problem import Problem
from jitney.problem.shared_options import distribute

TODAY, CEILING = "Today", "Fares, most riders"
FLAT, DISTANCE, WITHIN_LIMITS = "One flat fare", "Fares by distance", "Fares within your limits"
ROBUST = "Fares that allow for error"

#: Today and the ceilings, each with its control, fares and objective. Subsidies carry out a planner's allocation.
UNRESTRICTED = {
    TODAY: ("equilibrium", "fixed", "riders"),
    "Subsidies, most riders": ("planner", "fixed", "riders"),
    "Subsidies, most profit": ("planner", "fixed", "profit"),
    CEILING: ("equilibrium", "free", "riders"),
    "Fares, most profit": ("equilibrium", "free", "profit"),
    "Both, most profit": ("planner", "free", "profit"),
}

#: How far a fare may move from today's, in the policies that set each route's own.
_BANDS = (0.1, 0.25)
WIDEST = f"Fares within {_BANDS[-1]:.0%}"

#: The budgets that are tried, as shares of what all drivers earn today, and the one that is shown route by route.
_BUDGETS, _SHOWN_BUDGET = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5), 0.05


def unrestricted(terms: Terms) -> dict[str, Problem]:
    """The problems of today and of the ceilings. A planner's take no elasticity."""
    plain = [Problem(terms.city, *asked, terms.today.wage) for asked in UNRESTRICTED.values()]
    return dict(zip(UNRESTRICTED, distribute(plain, terms.today.options)[0], strict=True))


def fare_policies(terms: Terms, coin: float) -> dict[str, dict[str, Any]]:
    """The keywords that turn today's problem into each policy of fares on the coin, the gentlest first."""
    limits = terms.limits
    policies: dict[str, dict[str, Any]] = {}
    for band in _BANDS:
        tighter = {key: min(band, limits.get(key, band)) for key in ("max_rise", "max_cut")}
        policies[f"Fares within {band:.0%}"] = {"fares": "free"} | limits | tighter
    if limits:
        policies[WITHIN_LIMITS] = {"fares": "free"} | limits
    policies |= {FLAT: {"fares": "flat"} | limits, DISTANCE: {"fares": "distance"} | limits}
    return {name: keywords | {"fare_step": coin} for name, keywords in policies.items()}


def budgets(terms: Terms, profit: float) -> tuple[list[float], float | None]:
    """Round budgets in proportion to today's `profit`, rising, and the one to show in full: the user's, if any."""
    city = terms.city
    scale = profit or float(city.margin(city.fare).clip(min=0.0) @ city.demand)
    tried = {share: float(f"{share * scale:.0e}") for share in _BUDGETS if scale}
    shown = terms.asked.get("budget", tried.get(_SHOWN_BUDGET))
    return sorted({*tried.values(), *(() if shown is None else (shown,))}), shown


def budget_name(budget: float) -> str:
    """The name of the policy that spends this much."""
    return f"A budget of {budget:,.12g}"
