"""A multiple-choice knapsack by dynamic programming: one option for each route, within a fleet and a budget of loss.

An option holds from `fewest` to `most` drivers and has a loss of zero or more. A combination fits if the fleet lies
between its two sums. Routes are added one at a time, and a partial combination is dropped once no way to finish it
stays within the budget. If too many are left, neighbours merge: the merged state spans all their drivers and has the
least of their losses, so it stands for them all in the bound.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.tolerances import TIE

#: The changes to the price, in a driver's worth, at which the routes still to come are bounded.
_SHIFTS = np.concatenate([[0.0], np.geomspace(1e-4, 1e2, 25)])


@dataclass(frozen=True, eq=False)
class Knapsack:
    """The options, route by route. Route i has those from `starts[i]` up to the next start.

    An option's loss is least at `ideal` drivers, which serves only to rank the combinations.
    `idle_loss` is the loss for each driver who is left over; infinite if none may be. `worth` scales the prices.
    """

    loss: Array
    fewest: Array
    most: Array
    ideal: Array
    starts: Index
    fleet: float
    idle_loss: float
    worth: float


@dataclass(frozen=True, eq=False)
class Combinations:
    """What is left of a knapsack, the most promising first.

    Attributes:
        loss: For each state, a lower bound on the loss of every combination that it stands for.
        dropped: The same for all the combinations that were over the budget.
        blur: How many drivers merging may have added to a state's span. If zero, each state is one combination.
    """

    loss: Array
    dropped: float
    blur: float
    _states: Index
    _starts: Index
    _steps: list[tuple[int, int, Index]]

    def options(self, part: Index) -> Index:
        """One combination for each of these states, as a row with the option of every route."""
        states = self._states[part]
        rows = np.tile(self._starts, (len(states), 1))
        for route, count, kept in reversed(self._steps):
            states, option = np.divmod(kept[states], count)
            rows[:, route] += option
        return rows


class _Rest:
    """A lower bound on the loss of the routes still to come, if their sizes may sum to at most a given room."""

    def __init__(self, loss: Array, size: Array, starts: Index, order: Index, shifts: Array) -> None:
        least = np.minimum.reduceat(loss[:, None] + size[:, None] * shifts, starts)[order]
        self._shifts, self._loss = shifts, _still_to_come(least)
        self._corners = -np.diff(self._loss, axis=1) / np.diff(shifts)
        self.least = _still_to_come(np.minimum.reduceat(size, starts)[order])

    def __call__(self, stage: int, room: Array) -> Array:
        best = np.searchsorted(self._corners[stage], -room)
        return self._loss[stage][best] - self._shifts[best] * room


def _still_to_come(figures: Array) -> Array:
    """For each stage, the sum over the later ones."""
    return np.concatenate([np.cumsum(figures[:0:-1], axis=0)[::-1], np.zeros_like(figures[:1])])


def combinations(sack: Knapsack, budget: float, most_states: int, merge: bool) -> Combinations | None:
    """Every combination that fits and may lose less than the budget. None if they are too many and may not merge."""
    starts, margin = sack.starts, TIE * sack.fleet
    counts = np.diff(starts, append=len(sack.loss))
    reach = np.maximum.reduceat(sack.most, starts) - np.minimum.reduceat(sack.fewest, starts)
    order = np.flatnonzero(counts > 1)
    order = order[np.argsort(-reach[order], kind="stable")] if order.size else np.zeros(1, dtype=int)
    settled = np.delete(starts, order)
    shifts = sack.worth * _SHIFTS
    over = _Rest(sack.loss, sack.fewest, starts, order, shifts)
    if math.isfinite(sack.idle_loss):
        shifts = np.append(shifts[shifts < sack.idle_loss], sack.idle_loss)
    under = _Rest(sack.loss, -sack.most, starts, order, shifts)
    # A state has a loss, the fewest and most drivers that it spans, and those of the one combination kept for it.
    figures = np.stack([sack.loss, sack.fewest, sack.most, sack.ideal])
    states = figures[:, settled].sum(axis=1, keepdims=True)
    dropped, blur, steps, least = math.inf, 0.0, [], states[0]
    for stage, route in enumerate(order.tolist()):
        first, count = starts[route], int(counts[route])
        states = (states[:, :, None] + figures[:, None, first : first + count]).reshape(4, -1)
        room, spare = sack.fleet - states[1], states[2] - sack.fleet
        fits = room >= over.least[stage] - margin
        if math.isinf(sack.idle_loss):
            fits &= spare >= under.least[stage] - margin
        least = states[0] + np.maximum(over(stage, room), under(stage, spare))
        within = least < budget
        dropped = min(dropped, float(least.min(where=fits & ~within, initial=math.inf)))
        kept = np.flatnonzero(fits & within)
        states, least = states[:, kept], least[kept]
        if len(kept) > most_states and stage < len(order) - 1:
            if not merge:
                return None
            chosen, states, width = _merged(states, most_states)
            kept, blur = kept[chosen], blur + width
        steps.append((route, count, kept))
        if not len(kept):
            break
    promise = least + np.abs(states[3] - sack.fleet) * (0.1 * sack.worth)
    ranked = np.argsort(promise)
    return Combinations(least[ranked], dropped, blur, ranked, starts, steps)


def _merged(states: Array, count: int) -> tuple[Index, Array, float]:
    """At most `count` states that stand for all: which are kept, the states, and the width of a bucket."""
    centre = states[3] - states[3].min()
    width = max(float(centre.max()) / (count - 1), np.finfo(float).tiny)
    bucket = (centre / width).astype(int)
    loss, fewest, most = np.full(count, np.inf), np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(loss, bucket, states[0])
    np.minimum.at(fewest, bucket, states[1])
    np.maximum.at(most, bucket, states[2])
    leaders, chosen = np.flatnonzero(states[0] == loss[bucket]), np.full(count, -1)
    chosen[bucket[leaders]] = leaders
    used = chosen >= 0
    return chosen[used], np.stack([loss[used], fewest[used], most[used], states[3, chosen[used]]]), width
