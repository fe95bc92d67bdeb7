"""The eleven problems that the cross-check and the bench ask of a city."""

from jitney.instances.city import City
from jitney.problem import CONTROLS, Problem
from jitney.solvers.water_filling.equilibrium import equilibria


def standard_problems(city: City, wage: float | None = None) -> list[Problem]:
    """Three problems with fixed fares, then eight with free ones. `wage` defaults to the pay at today's fares."""
    if wage is None:
        wage = equilibria(Problem(city, "equilibrium"), city.fare).pay
    fixed = [("planner", "profit"), ("planner", "riders"), ("equilibrium", "profit")]
    free: list[tuple[str | float, float]] = [("profit", 0.0), ("riders", 0.0), ("riders", wage), (0.1, wage)]
    return [Problem(city, control, "fixed", objective) for control, objective in fixed] + [
        Problem(city, control, "free", *asked) for control in CONTROLS for asked in free
    ]
