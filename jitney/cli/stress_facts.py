"""The figures of a stress test in words, for `stress` and for `solve`."""

from collections.abc import Mapping
from typing import Any

from jitney.cli.output import money, number
from jitney.problem import Problem


def stress_facts(problem: Problem, figures: Mapping[str, Any]) -> dict[str, str]:
    """Labelled lines for `print_facts`."""
    unit = {0.0: "riders", 1.0: f"{problem.city.currency} of profit".lstrip()}.get(problem.alpha, "of value")
    mean, low, high = (number(figures["gain"][key], 4) for key in ("mean", "low", "high"))
    facts = {
        "promised gain": f"{number(figures['promised'], 4)} {unit} over today's fares, if every figure is right",
        "average gain": f"{mean} {unit}; nine draws in ten lie between {low} and {high}",
        "worse than today": _often(figures["worse_share"]),
    }
    if "spent" in figures:
        spent = money(figures["spent"], problem.city.currency)
        facts["subsidies cost"] = (
            f"{spent} on average; more than the budget {_often(figures['overspent_share'])}"
        )
    if "least_service" in figures:
        facts["floors"] = (
            f"some route is below its floor {_often(figures['below_floor_share'])}; the route that loses most keeps "
            f"{number(100 * figures['least_service'], 3)}% of its riders, on average"
        )
    if "redrawn_share" in figures:
        kept = ["kept in every draw"]
        if share := figures["redrawn_share"]:
            kept.append(f"{_often(share)} a route's figures left its drivers no pay, and were drawn again")
        if share := figures.get("lowered_wage_share"):
            kept.append(
                f"{_often(share)} the counted drivers earn less than the wage, which is lowered to their pay"
            )
        facts["today's counts"] = "; ".join(kept)
    return facts


def _often(share: float) -> str:
    return f"in {number(100 * share, 3)}% of the draws"
