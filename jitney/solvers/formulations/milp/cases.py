"""The cases into which `milp` divides a problem, and what can be told of one without a solver."""

import math
from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array
from jitney.models.formulations.menus import Menu
from jitney.models.formulations.pieces import Case, at_price, spans
from jitney.tolerances import TIE

#: A range of pay is divided until it is this narrow before its binary variables are enforced.
NARROW = 0.03


def first_cases(menu: Menu) -> list[Case]:
    """A planner has one case. At an equilibrium the pay is the wage, unless that is no answer, or else all work."""
    offers, problem = menu.offers, menu.offers.problem
    tariffs = None if menu.tariffs is None else np.arange(len(menu.tariffs))
    cases = [Case(problem.wage, problem.wage, True, tariffs)] * (not problem.must_pay)
    if problem.control == "equilibrium" and (paying := offers.margin > 0).any():
        low = max(problem.wage, float(offers.pay(problem.fleet / offers.k)[paying].min()) * (1 - TIE))
        high = float(offers.pay(np.zeros(len(offers))).max()) * (1 + TIE)
        cases += [Case(low, high, False, tariffs)] * (low < high)
    return cases


def halves(case: Case, *, by_pay: bool) -> list[Case]:
    """The case divided in two: by its range of pay, or else by its tariffs."""
    if by_pay or case.tariffs is None:
        middle = math.sqrt(case.low) * math.sqrt(case.high)
        return [replace(case, high=middle), replace(case, low=middle)]
    return [replace(case, tariffs=half) for half in np.array_split(case.tariffs, 2)]


def ceilings(menu: Menu, case: Case) -> Array:
    """A bound on the case, or on each of its tariffs, that is −∞ if the routes cannot hold the fleet.

    It is the least of the Lagrangian bounds at no price and at the case's latest prices of a driver.
    """
    offers, fleet = menu.offers, menu.offers.problem.fleet
    least, most = spans(menu, case)
    possible = least <= most
    least, most = np.where(possible, least, 0.0), np.where(possible, most, 0.0)

    def greatest(figure: Array) -> Array:
        figure = np.where(possible, figure, -np.inf)
        if menu.posted is not None:
            return figure[menu.posted[case.tariffs]].sum(axis=1)
        return np.maximum.reduceat(figure, np.unique(offers.index, return_index=True)[1]).sum(keepdims=True)

    def priced(price: float) -> Array:
        z = np.clip(at_price(offers, price), least, most)
        return price * fleet + greatest(z * (offers.weight * offers.carried(z) - price * offers.k))

    fits = -greatest(-least * offers.k) <= fleet * (1 + TIE)
    if not case.idle:
        fits &= greatest(most * offers.k) >= fleet * (1 - TIE)
    return np.where(fits, np.min([priced(price) for price in (0.0, *case.prices[-3:])], axis=0), -np.inf)


def possible(menu: Menu, case: Case) -> Case | None:
    """The case without the tariffs under which the routes cannot hold the fleet, or None if nothing is left."""
    fits = ceilings(menu, case) > -np.inf
    if not fits.any():
        return None
    return case if case.tariffs is None else replace(case, tariffs=case.tariffs[fits])


def bands(menu: Menu, width: float, lowest: float = 0.0) -> list[Case]:
    """Cases that cover the problem, of at most this width unless they lie below the share `lowest` of the top pay."""
    waiting, cases, top = first_cases(menu), [], 0.0
    while waiting:  # from the highest pay down
        if (case := possible(menu, waiting.pop())) is None:
            continue
        if case.width > width and case.high > lowest * top:
            waiting += halves(case, by_pay=True)
        else:
            cases.append(case)
            top = max(top, case.high)
    return cases


def even_cases(menu: Menu, tangents: int) -> list[Case]:
    """Narrow cases that cover the problem, with evenly spaced tangents: a close model that takes no solving."""
    return [replace(case, evenly=2 if case.width else tangents) for case in bands(menu, NARROW)]
