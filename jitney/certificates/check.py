"""Check a certificate of an optimum in the model of Jalota and Tsao (arXiv 2602.10456).

    python check.py PROOF.json [CITY.json]

A certificate claims that some feasible plan is worth at least `lower`, and that none is worth more than `upper`.
This program prints the claim and exits with 0 only if both sides are proved. Given CITY.json, the claim must also
be about that city. It needs only the standard library, and computes only with integers and fractions.

The argument is in docs/certificates.md, whose sections match those below. The symbols are:

    x   a route's drivers           k   those who carry everyone with no queue      z = x/k
    p   a driver's margin on a fare σ   how long riders will queue, in periods      y   the share of riders served
    D   the fleet                   W   the wage                                    ρ   the pay at an equilibrium
"""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from itertools import accumulate, zip_longest
from math import lcm
from typing import Any, NamedTuple

FORMAT = 1
MOST_BYTES, MOST_DIGITS, MOST_HALVINGS = 200_000_000, 1000, 200
ZERO, ONE = Fraction(0), Fraction(1)
#: The model's two rules for figures that were rounded when they were written. No inequality of a proof uses them.
ROUNDING, TIE = Fraction(1, 10**14), Fraction(1, 10**10)


class Rejected(Exception):
    """The certificate does not prove its claim."""


def require(holds: Any, otherwise: str) -> None:
    """Every check is a call of this function."""
    if not holds:
        raise Rejected(otherwise)


# --- 1. The file

NUMBER = re.compile(r"-?[0-9]+(/0*[1-9][0-9]*|(\.[0-9]+)?([eE][-+]?[0-9]{1,3})?)")


def short(text: str) -> str:
    """A number's text, unless it is absurdly long."""
    require(len(text) <= MOST_DIGITS, f"a number is longer than {MOST_DIGITS} characters")
    return text


def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object, unless two readers could read it differently."""
    require(len(dict(pairs)) == len(pairs), "an object has the same field twice")
    return dict(pairs)


def parse(content: bytes) -> Any:
    """JSON, with each number kept as the text that was written."""
    require(len(content) <= MOST_BYTES, f"the file is larger than {MOST_BYTES:,} bytes")
    try:
        return json.loads(content, object_pairs_hook=unique, parse_int=short, parse_float=short)
    except RecursionError:
        raise Rejected("the file is nested too deeply") from None
    except ValueError as error:
        raise Rejected(f"the file is not JSON, or is cut short: {error}") from None


def number(text: Any, what: str, signed: bool = False) -> Fraction:
    """The exact value of a decimal such as 0.1 or 1e-3, or of a fraction such as 1/3."""
    require(isinstance(text, str) and NUMBER.fullmatch(short(text)), f"{what} is not a valid number")
    value = Fraction(text)
    require(signed or value >= 0, f"{what} is negative")
    return value


def fields(record: Any, what: str, needed: str, optional: str = "") -> None:
    """A field that this program does not know might change the problem, so it is refused."""
    require(isinstance(record, dict), f"{what} is not an object")
    for key in needed.split():
        require(key in record, f"{what} lacks the field '{key}'")
    for key in record:
        require(key in needed.split() + optional.split(), f"{what} has the unknown field {key[:40]!a}")


def listed(items: Any, what: str, length: int | None = None) -> list[Any]:
    """A list, of the given length if there is one."""
    require(isinstance(items, list), f"{what} is not a list")
    require(length in (None, len(items)), f"{what} has {len(items)} entries, not {length}")
    return items


# --- 2. The problem

SCALARS = "drivers capacity period_min value_of_time early_penalty late_penalty"
COLUMNS = "demand round_trip_min fare trip_cost outside_cost"
OPTIONAL = "capacity min_drivers max_drivers min_fare max_fare"
DEFAULTS = {"early_penalty": "0.61", "late_penalty": "2.4"}
Pair = tuple[Fraction, Fraction]


class Route(NamedTuple):
    """The fare, p and σ are given at the lowest fare and at the highest, and are linear in between."""

    demand: Fraction
    k: Fraction
    fare: Pair
    p: Pair
    sigma: Pair


class Problem(NamedTuple):
    """What is maximised. `limits` are each route's fewest and most drivers, and `notes` the rules that applied."""

    planner: bool
    free: bool
    alpha: Fraction
    wage: Fraction
    fleet: Fraction
    routes: list[Route]
    limits: list[Pair]
    notes: list[str]


def numbers(record: dict[str, Any], what: str, keys: str) -> dict[str, Fraction]:
    """Those of the keys that a city or a route has."""
    require(isinstance(record.get("name", record.get("route", "")), str), f"the name of {what} is not text")
    return {key: number(record[key], f"{key} of {what}") for key in keys.split() if key in record}


def figures(city: Any) -> list[dict[str, Fraction]]:
    """For each route, the city's numbers and its own."""
    fields(city, "the city", "drivers routes", f"{SCALARS} format name currency source assumptions")
    shared, rows = numbers(DEFAULTS | city, "the city", SCALARS), []
    for i, route in enumerate(listed(city["routes"], "routes"), 1):
        fields(route, f"route {i}", f"route {COLUMNS}", f"{OPTIONAL} counted_drivers length_km line")
        rows.append(shared | numbers(route, f"route {i}", f"{COLUMNS} {OPTIONAL}"))
        for key in ("round_trip_min", *SCALARS.split()[1:]):
            require(rows[-1].get(key), f"{key} of route {i} is zero or missing")
    require(rows, "the city has no routes")
    return rows


def read_route(row: dict[str, Fraction], planner: bool, free: bool) -> tuple[Route, bool]:
    """The route, and whether it would lose money. A closed route is given no demand, margin or surplus."""
    fare, cost = row["fare"], row["trip_cost"] / row["capacity"]
    top = row["outside_cost"] - row["value_of_time"] * row["round_trip_min"] / 2  # riders accept no more
    patience = (1 / row["early_penalty"] + 1 / row["late_penalty"]) / row["period_min"] / row["value_of_time"]
    k = row["round_trip_min"] * row["demand"] / (row["capacity"] * row["period_min"])
    if free and k > 0 and (widest := top - cost) > ROUNDING * row["outside_cost"]:
        return Route(row["demand"], k, (cost, top), (ZERO, widest), (patience * widest, ZERO)), False
    fare = cost if free else fare  # with no room for a margin, only a planner can serve it, at cost
    p = fare - cost if abs(fare - cost) > ROUNDING * fare else ZERO
    sigma = patience * (top - fare) if abs(top - fare) > ROUNDING * row["outside_cost"] else ZERO
    if k > 0 and p >= 0 and sigma >= 0 and (planner or not free):
        return Route(row["demand"], k, (fare, fare), (p, p), (sigma, sigma)), False
    return Route(ZERO, ONE, (fare, fare), (ZERO, ZERO), (ZERO, ZERO)), k > 0 and sigma >= 0


def tie(problem: Problem) -> None:
    """Where σ = 0 pay is flat. If it all but equals the wage, or another fixed flat pay, it is made equal."""
    routes, level = problem.routes, ZERO
    flat = [(r.p[1] * r.demand / r.k, i) for i, r in enumerate(routes) if r.sigma[1] == 0 < r.p[1]]
    for pay, i in sorted(flat):
        if abs(pay - problem.wage) <= TIE * problem.wage:
            level = problem.wage
        elif problem.planner or problem.free or pay > level * (1 + TIE):
            level = pay
        if level != pay:
            routes[i] = routes[i]._replace(p=(routes[i].p[0] * level / pay, routes[i].p[1] * level / pay))
            problem.notes.append(f"Route {i + 1}'s flat pay counts as a rate that is within 1e-10 of it.")


def read_problem(city: Any, asked: Any) -> Problem:
    """The problem that a certificate is about."""
    fields(asked, "the problem", "control fares alpha wage")
    require(asked["control"] in ("planner", "equilibrium"), "control is neither planner nor equilibrium")
    require(asked["fares"] in ("fixed", "free"), "fares is neither fixed nor free")
    planner, free = asked["control"] == "planner", asked["fares"] == "free"
    alpha, wage = number(asked["alpha"], "alpha"), number(asked["wage"], "the wage")
    require(alpha <= 1, "alpha is above 1")
    rows = figures(city)
    fleet, routes, limits, notes = rows[0]["drivers"], [], [], []
    needed = sum((row.get("min_drivers", ZERO) for row in rows), ZERO) if planner else ZERO
    if fleet < needed <= fleet * (1 + TIE):
        fleet = needed
        notes.append("The fleet counts as the sum of min_drivers, which is within 1e-10 of it.")
    for i, row in enumerate(rows, 1):
        require(not (free and row.keys() & {"min_fare", "max_fare"}), "limits on fares are not covered")
        route, loses = read_route(row, planner, free)
        fewest = row.get("min_drivers", ZERO) if planner else ZERO
        most = min(row.get("max_drivers", fleet), fewest + fleet - needed) if planner else fleet
        require(not (loses and fewest), f"route {i} runs at a loss, so its min_drivers cannot be paid")
        routes.append(route)
        limits.append((fewest, most if route.demand else min(fewest, most)))
        if not route.demand:
            notes.append(f"Route {i} is closed: it has no demand, or no fare that riders accept is enough.")
    problem = Problem(planner, free, alpha, wage, fleet, routes, limits, notes)
    tie(problem)
    return problem


# --- 3. The lower side


def outcome(route: Route, x: Fraction, fare: Fraction) -> Pair:
    """Proposition 1: the riders served, and each driver's pay. An empty route pays what its first driver gets."""
    lowest, highest = route.fare
    u = (fare - lowest) / (highest - lowest) if highest > lowest else ZERO
    p, sigma = (at_lowest + u * (at_highest - at_lowest) for at_lowest, at_highest in (route.p, route.sigma))
    z = x / route.k
    riders = route.demand * (1 - max(1 - z, ZERO) * max(1 - sigma * z, ZERO))
    return riders, p * (riders / x if x else route.demand / route.k * (1 + sigma))


def plan_value(problem: Problem, plan: Any) -> Fraction:
    """What a feasible plan is worth. At an equilibrium, the drivers whom it leaves out can only add to that."""
    value, placed, pays = ZERO, ZERO, []
    for i, entry in enumerate(listed(plan, "the plan", len(problem.routes))):
        route, (fewest, most), where = problem.routes[i], problem.limits[i], f"route {i + 1} of the plan"
        x, fare = (number(text, where) for text in listed(entry, where, 2))
        require(fewest <= x <= most, f"{where} has too few drivers or too many")
        require(route.fare[0] <= fare <= route.fare[1], f"{where} has a fare that is not allowed")
        riders, pay = outcome(route, x, fare)
        require(x == 0 or pay >= problem.wage, f"{where} pays less than the wage")
        value, placed = value + (problem.alpha * pay * x + (1 - problem.alpha) * riders), placed + x
        pays.append((x, pay))
    require(placed <= problem.fleet, "the plan has more drivers than the fleet")
    if not problem.planner:
        best = max(pay for _, pay in pays)
        require(all(pay == best for x, pay in pays if x), "in the plan, a driver gains by moving")
        require(not (problem.free and placed and best == 0), "the plan's margins are all zero")
    return value


# --- 4. Polynomials in u, for 0 ≤ u ≤ 1


class Poly:
    """The coefficients of 1, u, u² and so on."""

    def __init__(self, *terms: Any) -> None:
        self.terms = terms

    def __add__(self, other: Poly) -> Poly:
        return Poly(*[a + b for a, b in zip_longest(self.terms, other.terms, fillvalue=0)])

    def __sub__(self, other: Poly) -> Poly:
        return Poly(*[a - b for a, b in zip_longest(self.terms, other.terms, fillvalue=0)])

    def __mul__(self, other: Poly) -> Poly:
        terms = [0] * (len(self.terms) + len(other.terms) - 1)
        for i, a in enumerate(self.terms):
            for j, b in enumerate(other.terms, i):
                terms[j] += a * b
        return Poly(*terms)


def line(ends: Pair) -> Poly:
    """The polynomial with these values at u = 0 and u = 1."""
    return Poly(ends[0]) if ends[0] == ends[1] else Poly(ends[0], ends[1] - ends[0])


def whole(*polys: Poly) -> list[Poly]:
    """The polynomials times one positive number that makes every coefficient an integer."""
    scale = lcm(*(term.denominator for poly in polys for term in poly.terms))
    return [Poly(*[term.numerator * (scale // term.denominator) for term in poly.terms]) for poly in polys]


def shifted(terms: Any) -> list[int]:
    """From the n + 1 coefficients of f(u), those of (1 + t)ⁿ·f(1/(1 + t)), by Horner's rule."""
    result = []
    while terms:
        terms = list(accumulate(terms))
        result.append(terms.pop())
    return result


def halved(terms: list[int]) -> list[int]:
    """From the coefficients of f(t), those of f(1 + 2t). Reversed first, `shifted` gives those of f(1 + t)."""
    return [term << power for power, term in enumerate(shifted(terms[::-1]))]


def possible(excess: list[int], conditions: list[list[int]], halvings: int) -> bool:
    """False only if there is no t > 0 at which excess(t) > 0 and every condition(t) ≥ 0."""
    conditions = [terms for terms in conditions if min(terms) < 0]
    if max(excess) <= 0 or any(max(terms) <= 0 for terms in conditions):
        return False
    if halvings == 0 or (sum(excess) > 0 and all(sum(terms) >= 0 for terms in conditions)):  # at t = 1
        return True
    return any(  # t > 1, and then t < 1: reversing the coefficients turns t into 1/t
        possible(halved(excess[::way]), [halved(terms[::way]) for terms in conditions], halvings - 1)
        for way in (1, -1)
    )


# --- 5. One route

#: (n, d, True) says d·z ≥ n, and (n, d, False) says d·z ≤ n. No d is negative for any u from 0 to 1.
Limit = tuple[Poly, Poly, bool]


def never_positive(f: list[Poly], limits: list[Limit]) -> bool:
    """True only if f₀ + f₁z + f₂z² ≤ 0 for every u from 0 to 1 and every z within the limits. f₂ is never above 0.

    For one u the largest value is where a limit is met or the slope is zero. Each of those is a curve z = n/d.
    """
    f0, f1, f2 = whole(*f)
    edges = [(whole(n, d), least) for n, d, least in limits]
    for n, d in [*(edge for edge, _ in edges), (f1, Poly(-2) * f2)]:
        excess = shifted(((f0 * d + f1 * n) * d + f2 * n * n).terms)  # in t, where u = 1/(1 + t)
        if max(excess) <= 0:
            continue
        conditions = [shifted((b * n - a * d if least else a * d - b * n).terms) for (a, b), least in edges]
        at_an_end = any(excess[end] > 0 and all(terms[end] >= 0 for terms in conditions) for end in (0, -1))
        if at_an_end or possible(excess, conditions, MOST_HALVINGS):
            return False
    return True


@lru_cache(maxsize=256)  # for routes that are the same
def gains_at_most(gain: Fraction, route: Route, limits: Pair, band: Any, worth: Pair, cost: Fraction) -> bool:
    """True only if (worth₀ + worth₁·p)·riders − cost·x ≤ gain, at every fare and every x within `limits`.

    Only choices count that pay at least band₀ unless x = 0, and at most band₁ unless that is None.
    """
    (low, high), least, most = band, limits[0] / route.k, limits[1] / route.k
    one, none, p, sigma = Poly(1), Poly(0), line(route.p), line(route.sigma)
    pay = p * Poly(route.demand / route.k)  # a driver earns this times y/z
    value = (Poly(worth[0]) + Poly(worth[1]) * p) * Poly(route.demand)  # the route is worth this times y
    spent, allowed = Poly(cost * route.k), Poly(gain)
    # The route is empty. A first driver is offered least at u = 0.
    if least == 0 and (high is None or pay.terms[0] * (1 + route.sigma[0]) <= high) and gain < 0:
        return False
    # Some riders walk, where z ≤ 1 and σz ≤ 1. There y = z·(1 + σ − σz).
    scarce = [(Poly(least), one, True), (Poly(min(most, ONE)), one, False)]
    first, fall = pay * (one + sigma), pay * sigma
    paid = [(first - Poly(low), fall, False)] + ([] if high is None else [(first - Poly(high), fall, True)])
    f = [none - allowed, value * (one + sigma) - spent, none - value * sigma]
    if most > 0 and not never_positive(f, [*scarce, (one, sigma, False), *paid]):
        return False
    # Everyone rides, where σz ≥ 1 or z ≥ 1. There y = 1.
    ample = [(Poly(max(least, ONE)), one, True), (Poly(most), one, False)]
    paid = [(pay, Poly(low), False)] + ([] if high is None else [(pay, Poly(high), True)])
    f = [value - allowed, none - spent, none]
    return never_positive(f, [*scarce, (one, sigma, True), *paid]) and never_positive(f, ample + paid)


# --- 6. The upper side


class Region(NamedTuple):
    """Each route's fewest and most drivers, and the least and the most pay. None stands for no most."""

    limits: list[Pair]
    low: Fraction
    high: Fraction | None


def split(problem: Problem, region: Region, node: Any, where: str) -> tuple[Region, Region]:
    """Two regions that cover this one."""
    if "pay" in node:
        fields(node, where, "pay")
        require(not problem.planner, f"{where} splits the common pay, which a planner does not have")
        pay = number(node["pay"], where)
        return region._replace(high=pay), region._replace(low=pay)
    fields(node, where, "route drivers")
    route, cut = number(node["route"], where), number(node["drivers"], where)
    require(route.denominator == 1 and 1 <= route <= len(problem.routes), f"{where} names no route")
    below, above, i = list(region.limits), list(region.limits), int(route) - 1
    below[i], above[i] = (below[i][0], cut), (cut, above[i][1])
    return region._replace(limits=below), region._replace(limits=above)


def check_leaf(problem: Problem, region: Region, node: Any, where: str, step: Callable[[], None]) -> Fraction:
    """By weak duality, a bound on the worth of every plan in the region."""
    fields(node, where, "prices gains", "weights")
    count, alpha, band = len(problem.routes), problem.alpha, (region.low, region.high)
    weights, pays, bounds = [alpha] * count, [region.low], []
    if "weights" in node:
        require(region.high is not None, f"{where} has weights, but no most pay")
        weights = [number(text, f"a weight of {where}") for text in listed(node["weights"], where, count)]
        pays = [region.low, region.high or ZERO]
    prices, lists = (listed(node[key], f"{key} of {where}", len(pays)) for key in ("prices", "gains"))
    for pay, text, texts in zip(pays, prices, lists, strict=True):
        price = number(text, f"a price of {where}", signed=True)
        require(price >= 0 or region.low > problem.wage, f"{where} has a price below 0, yet drivers may idle")
        gains = [number(text, f"a gain of {where}", signed=True) for text in listed(texts, where, count)]
        for i, (route, weight) in enumerate(zip(problem.routes, weights, strict=True)):
            cost = price + (weight - alpha) * pay
            holds = gains_at_most(gains[i], route, region.limits[i], band, (1 - alpha, weight), cost)
            require(holds, f"{where} does not bound what route {i + 1} can gain")
            step()
        bounds.append(price * problem.fleet + sum(gains))
    return max(bounds)


def check_tree(problem: Problem, tree: Any, upper: Fraction, step: Callable[[], None]) -> None:
    """The leaves cover every plan. A split is followed by the nodes of its lower part, then those of its upper."""
    regions = [Region(problem.limits, problem.wage, None)]
    for position, node in enumerate(listed(tree, "the tree"), 1):
        where = f"node {position} of the tree"
        require(regions, f"{where} comes after the last leaf")
        require(isinstance(node, dict), f"{where} is not an object")
        if "gains" in node:
            require(check_leaf(problem, regions.pop(), node, where, step) <= upper, f"{where} is above upper")
        else:
            regions += reversed(split(problem, regions.pop(), node, where))
    require(not regions, "the tree leaves some plans out")


# --- 7. The verdict

WORDS = {
    "planner": "A planner places the drivers, within each route's limits.",
    "equilibrium": "Drivers choose their routes, with no limits. Where equilibria tie, the best one counts.",
    "fixed": "Fares are fixed at the city's.",
    "free": "Each fare is free, from the cost of a seat to the most that riders accept.",
}


def in_words(proof: dict[str, Any], problem: Problem) -> list[str]:
    """What the claim is about. Figures are shown as they are written in the file, and names with escapes."""
    city, asked = DEFAULTS | proof["city"], proof["problem"]
    lines = [f"The city is {city.get('name', 'city')[:80]!a}, with {len(problem.routes)} route(s):"]
    lines.append("  " + ", ".join(f"{key} {city[key]}" for key in SCALARS.split() if key in city))
    for i, route in enumerate(city["routes"][:20], 1):
        shown = ", ".join(f"{key} {route[key]}" for key in f"{COLUMNS} {OPTIONAL}".split() if key in route)
        lines.append(f"  {i}. {route['route'][:80]!a}: {shown}")
    lines += ["  The other routes are in the file."] * (len(problem.routes) > 20)
    lines += problem.notes[:20] + ["These rules apply to more routes."] * (len(problem.notes) > 20)
    blend = f"{asked['alpha']} x profit + (1 - {asked['alpha']}) x riders"
    aim = {ONE: "the drivers' profit", ZERO: "the number of riders"}.get(problem.alpha, blend)
    lines += [WORDS[asked["control"]], WORDS[asked["fares"]]]
    return [*lines, f"A working driver earns at least {asked['wage']}. A plan's worth is {aim}."]


def check(content: bytes, city: bytes | None = None, step: Callable[[], None] = lambda: None) -> str:
    """The claim in words, if it is proved. Otherwise raises Rejected. `step` is called as the work goes on."""
    proof = parse(content)
    require(isinstance(proof, dict) and proof.get("format") == str(FORMAT), f"its format is not {FORMAT}")
    fields(proof, "the certificate", "format city problem lower upper plan tree")
    problem = read_problem(proof["city"], proof["problem"])
    require(city is None or read_problem(parse(city), proof["problem"]) == problem, "it is for another city")
    lower, upper = number(proof["lower"], "lower", signed=True), number(proof["upper"], "upper", signed=True)
    require(plan_value(problem, proof["plan"]) >= lower, "the plan is worth less than lower")
    check_tree(problem, proof["tree"], upper, step)
    lines = [*in_words(proof, problem), "PROVED, exactly:"]
    lines.append(f"  Some plan is worth at least {proof['lower']}.")
    lines.append(f"  No plan is worth more than  {proof['upper']}.")
    if 0 < upper - lower <= lower:
        lines.append(f"  The two differ by at most 1 part in {lower // (upper - lower):,}.")
    return "\n".join(lines)


def main(paths: list[str]) -> int:
    """The exit status: 0 if the claim is proved, 1 if it is not, and 2 if there is nothing to check."""
    if len(paths) not in (1, 2) or paths[0] in ("-h", "--help"):
        print("Usage: python check.py PROOF.json [CITY.json]", file=sys.stderr)
        return 2
    try:
        contents = []
        for path in paths:
            with open(path, "rb") as file:
                contents.append(file.read(MOST_BYTES + 1))
        print(check(contents[0], contents[1] if len(paths) == 2 else None))
    except OSError as error:
        print(f"Cannot read the file: {error}", file=sys.stderr)
        return 2
    except Rejected as reason:
        print(f"REJECTED: {reason}.", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
