"""The lower side: a solver's point, moved inwards until it is exactly feasible.

Each route's fare is u of the way from its lowest to its highest. At a given u the drivers whom a rate of pay holds
are rational, so a plan is built from rational fares and one rational pay.
"""

from bisect import bisect_left
from fractions import Fraction
from math import ceil, floor, isqrt

from jitney.certificates.check import ONE, TIE, ZERO, Pair, Problem, Route, outcome
from jitney.errors import Refused
from jitney.solution import Solution

#: A plan may leave this share of the fleet, or of the pay, unused.
_SPARE = Fraction(1, 10**13)
#: Where u is irrational, it is rounded to this share of itself.
_DIGITS = 10**30
_MOST_HALVINGS = 150


def exactly(figure: float) -> Fraction:
    """The decimal that a float is written as."""
    return Fraction(repr(float(figure)))


def held(route: Route, u: Fraction, pay: Fraction, limits: Pair) -> Pair:
    """The fewest drivers who earn at most `pay`, and the most who earn at least that. Neither is above the limit."""
    top = (route.p[0] + u * (route.p[1] - route.p[0])) * route.demand / route.k
    sigma = route.sigma[0] + u * (route.sigma[1] - route.sigma[0])
    first = top * (1 + sigma)
    if pay == 0:
        most = limits[1]
    elif pay > first:
        most = ZERO
    else:
        z = top / pay if pay <= top else min(top / pay, (first - pay) / (top * sigma))
        most = min(route.k * z, limits[1])
    return (ZERO if first <= pay else most), most


def feasible_plan(problem: Problem, solution: Solution) -> list[Pair]:
    """Each route's drivers and fare, worth all but what the solution is worth."""
    assert solution.drivers is not None
    assert solution.fare is not None
    wanted = list(map(exactly, solution.drivers))
    pay = problem.wage if problem.planner else max(problem.wage, exactly(solution.pay or 0.0))
    if problem.free:
        pay = max(problem.wage, pay * (1 - _SPARE))
        routes = zip(problem.routes, problem.limits, _fitted(problem, wanted, problem.limits), strict=True)
        plan = [
            _best_fare(problem, *each, exactly(fare), pay)
            for each, fare in zip(routes, solution.fare, strict=True)
        ]
    else:
        ranges = [
            (limits[0] if problem.planner else least, most)
            for limits, (least, most) in zip(problem.limits, _ranges(problem, pay), strict=True)
        ]
        drivers = _fitted(problem, wanted, ranges) if problem.planner else _equilibrium(problem, wanted, pay)
        plan = [(x, route.fare[0]) for x, route in zip(drivers, problem.routes, strict=True)]
    for number, ((x, _), (fewest, _)) in enumerate(zip(plan, problem.limits, strict=True), 1):
        if x < fewest:
            raise Refused(
                f"route {number} pays its min_drivers the wage only to within rounding, so no plan is exactly "
                "feasible. Lower the wage or min_drivers a little."
            )
    return plan


def _fitted(problem: Problem, wanted: list[Fraction], ranges: list[Pair]) -> list[Fraction]:
    """The drivers moved into their ranges, with those above the least scaled down to fit the fleet."""
    drivers = [min(max(x, least), most) for x, (least, most) in zip(wanted, ranges, strict=True)]
    needed, total = sum(min(pair) for pair in ranges), sum(drivers)
    if total <= problem.fleet:
        return drivers
    share = _rounded((problem.fleet - needed) / (total - needed))[0]
    return [min(pair) + share * (x - min(pair)) for x, pair in zip(drivers, ranges, strict=True)]


def _rounded(share: Fraction) -> Pair:
    """Short decimals just below and just above a number from 0 to 1."""
    scale = _DIGITS * 10 ** len(str(floor(1 / share))) if share else 1
    return Fraction(floor(share * scale), scale), Fraction(ceil(share * scale), scale)


def _ranges(problem: Problem, pay: Fraction) -> list[Pair]:
    return [
        held(route, ZERO, pay, limits) for route, limits in zip(problem.routes, problem.limits, strict=True)
    ]


def _equilibrium(problem: Problem, wanted: list[Fraction], guess: Fraction) -> list[Fraction]:
    """With fixed fares: the drivers at a pay just high enough for them to fit in the fleet."""
    if problem.fleet == 0:
        return [ZERO] * len(wanted)
    # With room for more than the fleet on each route, a pay that is too low shows in the total.
    roomy = problem._replace(limits=[(ZERO, 2 * most) for _, most in problem.limits])

    def fits(pay: Fraction) -> bool:
        return sum(least for least, _ in _ranges(roomy, pay)) <= problem.fleet

    firsts = [outcome(route, ZERO, route.fare[0])[1] for route in problem.routes]
    flat = [first for first, route in zip(firsts, problem.routes, strict=True) if route.sigma[0] == 0]
    near = (problem.wage, guess * (1 - TIE), guess * (1 + TIE), max(firsts), *flat)
    pays = sorted({pay for pay in near if pay >= problem.wage})
    position = bisect_left(pays, True, key=fits)
    low, high = pays[max(position - 1, 0)], pays[position]
    for _ in range(_MOST_HALVINGS):
        if low == high or sum(most for _, most in _ranges(roomy, high)) >= problem.fleet * (1 - _SPARE):
            break
        middle = (low + high) / 2
        low, high = (low, middle) if fits(middle) else (middle, high)
    return _fitted(problem, wanted, _ranges(roomy, high))


def _best_fare(
    problem: Problem, route: Route, limits: Pair, wanted: Fraction, fare: Fraction, pay: Fraction
) -> Pair:
    """With free fares: the best of a few fares, each with up to `wanted` drivers who earn what they must."""
    lowest, highest = route.fare
    if wanted == 0 or route.p[1] == 0:
        return (wanted if pay == 0 else ZERO), lowest
    z, m, w = wanted / route.k, route.sigma[0], pay * route.k / (route.demand * route.p[1])
    c = m * max(1 - z, ZERO)
    # The fares at which the pay is met, with a queue and with none, and those that pay most.
    square = max((1 + c) ** 2 - 4 * c * w, ZERO)
    root = Fraction(isqrt(floor(square * _DIGITS**4)), _DIGITS**2)
    below, above = _rounded(min(2 * w / (1 + c + root), ONE))
    markups = [below * (1 - Fraction(1, _DIGITS)), w * z, ONE]
    if problem.planner:
        markups += [(fare - lowest) / (highest - lowest)]
    if limits[0]:
        markups += [above * (1 + Fraction(1, _DIGITS)), max(1 - 1 / (m * z), (1 + c) / (2 * c) if c else ONE)]
    best, found = (False, ZERO), (ZERO, lowest)
    for u in (min(max(u, ZERO), ONE) for u in markups):
        x, posted = held(route, u, pay, (ZERO, wanted))[1], lowest + u * (highest - lowest)
        riders, earned = outcome(route, x, posted)
        worth = (x >= limits[0], problem.alpha * earned * x + (1 - problem.alpha) * riders)
        if x and worth > best and (problem.planner or earned == pay > 0):
            best, found = worth, (x, posted)
    return found
