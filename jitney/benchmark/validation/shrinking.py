"""From a city on which an algorithm is wrong to one that a person can work through by hand."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jitney.benchmark.validation.judge import Finding, Trial
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.problem import Problem

#: Trials allowed in all, and those that may end by stopping the worker: each costs a restart or the time limit.
_TRIALS = 400
_STOPS = {"hang": 3, "memory": 3, "crash": 8}

#: A fault stays at least this large, or half what it was, so that it is not mistaken for rounding.
_PLAIN_TO_SEE = 1e-3

#: Up to this many routes, every pair and triple is tried once no single route can go.
_FEW = 7


class _Spent(Exception):
    """The allowance of trials is used up."""


def shrink(first: Trial, judge: Callable[[Problem], Trial]) -> Trial:
    """A trial with the same fault on as few routes, and with as round numbers, as could be found."""
    search = _Search(first, judge)
    try:
        while search.fewer_routes():
            pass
        search.rounder_numbers()
        while search.fewer_routes():
            pass
    except _Spent:
        pass
    return search.best


class _Search:
    def __init__(self, first: Trial, judge: Callable[[Problem], Trial]) -> None:
        assert first.finding is not None
        self.best, self._fault, self._judge = first, first.finding, judge
        self._trials, self._stops = _TRIALS, dict(_STOPS)

    def fewer_routes(self) -> bool:
        """Move to a city with fewer routes, if one still shows the fault."""
        city = self.best.problem.city
        for keep in _subsets(len(city)):
            if any(self._accepts(city.select(keep), drivers=fleet) for fleet in self._fleets(keep)):
                return True
        return False

    def _fleets(self, keep: list[int]) -> list[float]:
        """Fleets for a part of the city: what the answer or the optimum put there, its share, or all."""
        city = self.best.problem.city
        needed = city.full_service_drivers
        points = [each.drivers for each in (self.best.answer, self.best.optimum) if each is not None]
        if not points:  # a fault with no answer to go by seldom depends on the fleet
            return [city.drivers]
        fleets = [float(drivers[keep].sum()) for drivers in points if drivers is not None]
        fleets.append(city.drivers * float(needed[keep].sum() / (needed.sum() or 1.0)))
        return list(dict.fromkeys([*(float(f"{fleet:.9g}") for fleet in fleets if fleet > 0), city.drivers]))

    def rounder_numbers(self) -> None:
        """Cut every number to one significant digit, or to as few more as keep the fault."""
        for digits in (1, 2, 3, 4, 6):
            city = self.best.problem.city
            for key in (*city.scalars, *city.columns_in_use):
                if not self._round(key, digits, slice(None)) and key not in city.scalars:
                    for i in range(len(self.best.problem.city)):
                        self._round(key, digits, slice(i, i + 1))

    def _round(self, key: str, digits: int, where: slice) -> bool:
        city = self.best.problem.city
        before = np.atleast_1d(getattr(city, key))
        after = before.copy()
        after[where] = [float(f"{number:.{digits}g}") for number in before[where]]
        changed = after[0] if key in city.scalars else after
        return np.array_equal(before, after) or self._accepts(city, **{key: changed})

    def _accepts(self, city: City, **changes: Any) -> bool:
        if self._trials <= 0 or min(self._stops.values()) <= 0:
            raise _Spent
        self._trials -= 1
        try:
            changed = city.replace(**changes)
            if not np.array_equal(signs(city), signs(changed)):
                return False
            trial = self._judge(self.best.problem.replace(city=changed))
        except InputError:  # the change left no valid city, or minimums that nothing can meet
            return False
        if trial.finding is None:
            return False
        if trial.finding.kind in self._stops:
            self._stops[trial.finding.kind] -= 1
        if same := _same_fault(self._fault, trial.finding):
            self.best = trial
        return same


def signs(city: City) -> np.ndarray:
    """Rounding must not close a route or put it on an edge, which would hide the fault behind another."""
    return np.sign([city.margin(city.fare), city.surplus(city.fare), city.margin(city.highest_fare)])


def _same_fault(first: Finding, other: Finding) -> bool:
    if (first.kind, first.condition) != (other.kind, other.condition):
        return False
    if first.kind == "exception":  # the same class, whose name leads the message
        return first.message.split()[0] == other.message.split()[0]
    return (other.amount or 0.0) >= min((first.amount or 0.0) / 2, _PLAIN_TO_SEE)


def _subsets(routes: int) -> Iterator[list[int]]:
    """The routes to keep: without a half, then a quarter, down to single routes, then any two or three."""
    size = routes // 2
    while size:
        for start in reversed(range(0, routes, size)):
            yield [*range(start), *range(start + size, routes)]
        size //= 2
    for few in (2, 3):
        if few + 1 < routes <= _FEW:
            yield from map(list, itertools.combinations(range(routes), few))
