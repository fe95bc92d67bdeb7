"""The problems that the cross-check and the bench ask of a city, and which methods cannot take their options."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from jitney._support.text import counted
from jitney.instances import library
from jitney.instances.city import City
from jitney.problem import CONTROLS, Problem
from jitney.problem.options import CURVES, FEATURES
from jitney.problem.shared_options import distribute
from jitney.solvers.method import Method
from jitney.solvers.water_filling.equilibrium import equilibria


def todays_pay(city: City, options: Mapping[str, Any]) -> float:
    """What a driver earns at today's fares, which is the default wage. With tastes it is their index of pay."""
    behaviour: dict[str, Any] = {name: options.get(name) for name in ("elasticity", *CURVES)}
    return equilibria(Problem(city, "equilibrium", **behaviour), city.fare).pay


def standard_problems(
    city: City, wage: float | None = None, fares: str = "free", options: Mapping[str, Any] | None = None
) -> list[Problem]:
    """Three problems with fixed fares, then eight in which fares are chosen. None has an option yet.

    Args:
        city: The city.
        wage: The wage in four of the eight. By default, the pay at today's fares.
        fares: How those eight choose them: "free" or a tariff. "fixed" leaves the eight out.
        options: Those that `distribute` will hand out. Tastes or a curve change today's pay. A budget adds the
            equilibrium for riders with fixed fares, since subsidies make it differ from the one for profit.
    """
    options = options or {}
    wage = todays_pay(city, options) if wage is None else wage
    fixed = [("planner", "profit"), ("planner", "riders"), ("equilibrium", "profit")]
    fixed += [("equilibrium", "riders")] * ("budget" in options)
    free: list[tuple[str | float, float]] = [("profit", 0.0), ("riders", 0.0), ("riders", wage), (0.1, wage)]
    return [Problem(city, control, "fixed", objective) for control, objective in fixed] + [
        Problem(city, control, fares, *asked) for control in CONTROLS for asked in free if fares != "fixed"
    ]


def has_policy(problem: Problem) -> bool:
    """Whether the problem has an option, a tariff or a floor on service."""
    return problem.format > 1


def library_problems(city: City, wage: float | None = None) -> list[Problem]:
    """The problems of a library case: the standard ones or, if it has a policy, those of them that take it."""
    options = library.policy(city.name)
    fares = options.pop("fares", "free")
    bare = standard_problems(city, wage, fares, options)
    posed = distribute(bare, options)[0]
    return list(filter(has_policy, posed)) or posed


def not_applying(problems: Iterable[Problem], methods: Mapping[str, Method]) -> list[dict[str, Any]]:
    """Each method that would take some of the problems but for features that it does not support.

    Returns:
        For each: its name as `method`, the number of those `problems`, and the `features`.
    """
    widened = {name: replace(method, supports=FEATURES) for name, method in methods.items()}
    counts: Counter[str] = Counter()
    lacking: dict[str, set[str]] = {}
    for problem in (problem for problem in problems if problem.features):
        bare = problem.replace(
            fares="fixed" if problem.fares == "fixed" else "free", **dict.fromkeys(problem.options)
        )
        for name, method in methods.items():
            missing = problem.features.difference(method.supports)
            if missing and any(map(widened[name].applies, (problem, bare))):
                counts[name] += 1
                lacking.setdefault(name, set()).update(missing)
    return [{"method": name, "problems": counts[name], "features": sorted(lacking[name])} for name in counts]


def in_words(absent: Iterable[Mapping[str, Any]]) -> list[str]:
    """What `not_applying` found, in a sentence for each set of features."""
    grouped: dict[tuple[str, ...], list[str]] = {}
    for each in absent:
        which = f"{each['method']} ({counted(each['problems'], 'problem')})"
        grouped.setdefault(tuple(each["features"]), []).append(which)
    return [
        f"Not applying, for lack of support for {' or '.join(features)}: {', '.join(methods)}."
        for features, methods in grouped.items()
    ]
