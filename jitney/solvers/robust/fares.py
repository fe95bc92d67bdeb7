"""A fare for each route, by changing one at a time while the mean rises.

A change that suits one route alone cannot raise or lower the pay of all drivers, so the search starts from
several levels of pay. In a small city it then jolts the best fares to other levels, and climbs again.
"""

from copy import copy

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.problem import Problem
from jitney.solvers.robust.forecast import Forecast
from jitney.solvers.robust.sample import Sample, Scored

#: The changes that a route tries, up and down, as shares of its range. Each round shrinks them by a random factor.
_CHANGES = 0.6 / 3.0 ** np.arange(5)
#: A round's changes are confirmed in at most this many groups of routes, by solving every draw.
_GROUPS = 20
_MOST_ROUNDS, _MOST_JOLTS, _PAY_LEVELS, _TRUE_ROUNDS = 30, 12, 24, 2


def choose_fares(sample: Sample, start: Array | None, gap: float, stream: np.random.Generator) -> Array:
    """The best fares found. `start` is one starting point, and a round that gains less than `gap` is the last."""
    problem = sample.problem
    starts = _starts(problem, start)
    order = np.argsort(-sample.means(starts, sample.draws), kind="stable")
    if not problem.fleet or not problem.open_routes.any():
        return starts[order[0]]
    width = int(np.clip(160 // len(problem.city), 2, 8))
    # The best starts are alike, so every second one is taken. After each two rounds the worse half is dropped.
    runners = [sample.scored(starts[i]) for i in order[: 2 * width : 2]]
    while len(runners) > 1:
        climbed = (_climb(sample, each, gap, stream, 2) for each in runners)
        runners = sorted(climbed, key=lambda each: -each.mean)[: len(runners) // 2]
    best = _climb(sample, runners[0], gap, stream, _MOST_ROUNDS)
    for turn in range(min(_MOST_JOLTS, 300 // len(problem.city))):
        jolted = sample.scored(_jolted(problem, best, stream.uniform(1.02, 1.2) ** (-1) ** turn))
        best = max(best, _climb(sample, jolted, gap, stream, 4), key=lambda each: each.mean)
    best = _climb(sample, best, gap, stream, _MOST_ROUNDS)
    if sample.rough:  # the true curves have the last word
        sample.rough = False
        rivals = map(sample.scored, (best.fare, starts[order[0]]))
        best = _climb(sample, max(rivals, key=lambda each: each.mean), gap, stream, _TRUE_ROUNDS)
    return best.fare


def _range(problem: Problem, sign: int) -> tuple[Array, Array]:
    """The fares that keep a route open in some draw if `sign` is 1, or in every draw if it is −1."""
    city, share = problem.city, {key: sign * share for key, share in (problem.vary or {}).items()}
    ride = city.value_of_time / 2 * city.round_trip_min * (1 - share.get("round_trip_min", 0.0))
    low = city.lowest_fare * (1 - share.get("trip_cost", 0.0))
    return low, np.maximum(city.outside_cost * (1 + share.get("outside_cost", 0.0)) - ride, 0.0)


def _safe_top(problem: Problem) -> Array:
    """The highest allowed fare that riders accept in every draw."""
    rules, top = problem.fare_rules, _range(problem, -1)[1]
    return rules.nearest(top - (rules.step or 0.0) / 2)


def _starts(problem: Problem, start: Array | None) -> Array:
    """Today's fares, the given ones, and those at which every route pays the same when it carries everyone."""
    city, rules, top = problem.city, problem.fare_rules, _safe_top(problem)
    seats = city.capacity * city.period_min / city.round_trip_min
    most = float(((city.highest_fare - city.lowest_fare) * seats).max(initial=0.0))
    pays = np.geomspace(max(problem.wage, most / 50), most, _PAY_LEVELS) if most > 0 else np.zeros(1)
    even = np.minimum(city.lowest_fare + pays[:, None] / seats, top)
    given = [city.fare, *([] if start is None else [start, np.minimum(start, top)])]
    fares = rules.nearest(np.vstack([*given, even]))
    return fares[np.sort(np.unique(fares, axis=0, return_index=True)[1])]


def _jolted(problem: Problem, now: Scored, factor: float) -> Array:
    """Every margin times a factor. A route that is mostly empty gets the fare at which it could pay as the rest do."""
    city, fare = problem.city, now.fare
    seats = city.capacity * city.period_min / city.round_trip_min
    empty = np.median(now.found.drivers, axis=0) == 0
    margin = np.where(empty, np.median(now.found.pay) / seats, fare - city.lowest_fare)
    top = np.maximum(_safe_top(problem), fare)
    return problem.fare_rules.nearest(np.minimum(city.lowest_fare + factor * margin, top))


def _climb(sample: Sample, now: Scored, gap: float, stream: np.random.Generator, rounds: int) -> Scored:
    problem = sample.problem
    routes = np.flatnonzero(problem.city.demand > 0)
    for _ in range(rounds):
        if sample.out_of_time():
            break
        before, menus = now.mean, _menus(problem, now.fare, stream)
        now = _round(sample, now, menus, stream.permutation(routes))
        if now.mean <= before + abs(before) * gap:
            break
    return now


def _menus(problem: Problem, fare: Array, stream: np.random.Generator) -> Array:
    """The fares that each route tries in one round, in a column for each route."""
    rules = problem.fare_rules
    step, (low, high) = rules.step or 0.0, _range(problem, 1)
    low, high = rules.nearest(low - step), rules.nearest(high + step)  # one step beyond closes the route
    changes = np.maximum(_CHANGES[:, None] * 3.0 ** -stream.random(len(fare)) * np.abs(high - low), step)
    tried = np.clip([*(fare + changes), *(fare - changes)], np.minimum(low, high), high)
    return rules.nearest(np.vstack([tried, _safe_top(problem), fare + step, fare - step]))


def _round(sample: Sample, now: Scored, menus: Array, routes: Index) -> Scored:
    """Let each route try its menu. The forecast only proposes: a change is kept if the true mean rises."""
    forecast = Forecast(sample, now)
    for group in np.array_split(routes, min(_GROUPS, len(routes))):
        if sample.out_of_time():
            break
        trying = copy(forecast)
        for i in group:
            trying.post(i, np.unique(menus[:, i]))
        if (
            not np.array_equal(trying.fare, now.fare)
            and (new := sample.scored(trying.fare, now.mean)).mean > now.mean
        ):
            now, forecast = new, trying
    return now
