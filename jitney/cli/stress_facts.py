"""The figures of a stress test in words, for `stress` and for `solve`."""

from collections.abc import Mapping
from typing import Any

from jitney.cli.output import number
from jitney.problem import Problem


def stress_facts(problem: Problem, figures: Mapping[str, Any]) -> dict[str, str]:
    """Labelled lines for `print_facts`."""
    unit = {0.0: "riders", 1.0: f"{problem.city.currency} of profit".lstrip()}.get(problem.alpha, "of value")
    mean, low, high = (number(figures["gain"][key], 4) for key in ("mean", "low", "high"))
    return {
        "promised gain": f"{number(figures['promised'], 4)} {unit} over today's fares, if every figure is right",
        "average gain": f"{mean} {unit}; nine draws in ten lie between {low} and {high}",
        "worse than today": f"in {number(100 * figures['worse_share'], 3)}% of the draws",
    }
