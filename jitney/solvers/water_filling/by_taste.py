"""The equilibrium of drivers who differ, for many rows of routes at once.

Every route's pull moves by the same amount when ρ or N does, so each row is a search for one number. If the routes
hold the fleet at ρ = W, then N = D and ρ is sought. Otherwise ρ = W and N is sought. Both searches are monotone.
"""

import math

import numpy as np

from jitney._support.arrays import Array, Mask
from jitney.models.exact.tastes import Offers
from jitney.tolerances import WAGE_TIE

#: The logarithms of ρ and of N are sought this far below the most that they can be.
_DEPTH = 200.0
#: A search ends when a step would change no route's drivers by more than this share.
_PRECISION = 1e-12


def log_wage(wage: float) -> float:
    """The logarithm of the least ρ at which drivers work. Pay that ties with the wage counts as enough."""
    return math.log(wage) - WAGE_TIE if wage else -math.inf


def log_sum(logs: Array) -> Array:
    """log Σ exp, along the last axis. Each row must have a finite entry."""
    top = logs.max(axis=-1)
    return top + np.log(np.exp(logs - top[..., None]).sum(axis=-1))


def settle(offers: Offers, appeal: Array, fleet: float, wage: float) -> tuple[Array, Array]:
    """The drivers on each route of each row, and each row's log ρ. Where nobody works, that is the wage's."""
    elasticity, floor = offers.elasticity, log_wage(wage)
    heights = offers.log_top + appeal
    drivers, log_pay = np.zeros(heights.shape), np.full(len(heights), floor)
    rows = np.flatnonzero(heights.max(axis=1, initial=-np.inf) > -np.inf)
    if not rows.size:
        return drivers, log_pay
    highest = log_sum(elasticity * heights[rows]) / elasticity  # ρ while every route is empty
    if not fleet:
        log_pay[rows] = np.maximum(highest, floor)
        return drivers, log_pay
    rows, highest = rows[highest > floor], highest[highest > floor]
    offers, heights, log_fleet = offers[rows], heights[rows], math.log(fleet)
    lowest = np.maximum(highest - _DEPTH, floor)
    idle = np.zeros(len(rows), dtype=bool)
    if wage or offers.subsidy is not None:
        idle = log_sum(offers.drawn(elasticity * (heights - lowest[:, None]) + log_fleet)[0]) < log_fleet
    start = np.where(idle, lowest, np.clip(_guess(offers, heights, log_fleet), lowest, highest))
    logs, shift = _search(
        offers,
        elasticity * (heights - start[:, None]) + log_fleet,
        idle,
        log_fleet,
        np.where(idle, -_DEPTH, elasticity * (start - highest) - 1),
        np.where(idle, 0.0, elasticity * (start - lowest)),
    )
    drivers[rows] = np.exp(logs) * (logs > log_fleet - 2 * _DEPTH)  # dividing by fewer would overflow
    log_pay[rows] = np.where(idle, start, start - shift / elasticity)
    return drivers, log_pay


def _guess(offers: Offers, heights: Array, log_fleet: float) -> Array:
    """Roughly log ρ: the mean of what it would be on each route, if all were equally full."""
    running = heights > -np.inf
    sizes = np.where(running, np.maximum(offers.log_takings, -_DEPTH), -np.inf)
    total = log_sum(sizes)[:, None]
    levels = np.where(running, heights, 0.0) - np.where(running, sizes - total, 0.0) / offers.elasticity
    return (np.exp(sizes - total) * levels).sum(axis=1) - np.maximum(log_fleet - total[:, 0], 0.0)


def _search(
    offers: Offers, pull: Array, idle: Mask, log_fleet: float, low: Array, high: Array
) -> tuple[Array, Array]:
    """Newton's method within a bracket, on the shift of every pull. Returns log x and the shift.

    The bracket is measured from the present pulls, which keep their last digits even where the shift is large.
    """
    found, shifts = np.empty(pull.shape), np.zeros(len(pull))
    rows, previous = np.arange(len(pull)), np.full(len(pull), np.inf)
    while rows.size:
        logs, slopes = offers.drawn(pull)
        total = log_sum(logs)
        slope = (np.exp(logs - total[:, None]) * slopes).sum(axis=1)
        excess = np.where(idle, log_fleet + shifts[rows] - total, total - log_fleet)
        slope = np.where(idle, 1 - slope, slope)
        low, high = np.where(excess < 0, 0.0, low), np.where(excess < 0, high, 0.0)
        close = np.abs(excess) <= _PRECISION * np.where(idle, slope, 1.0)
        done = close | ~(high - low > _PRECISION)
        found[rows[done]] = logs[done]
        step = -excess / np.maximum(slope, 1e-100)
        trusted = (step > low) & (step < high) & (np.abs(excess) < 0.7 * previous)
        step = np.where(trusted, step, (low + high) / 2) * ~done
        previous = np.where(trusted, np.abs(excess), np.inf)
        shifts[rows] += step
        pull, low, high = pull + step[:, None], low - step, high - step
        if done.any():
            offers = offers[~done]
            rows, idle = rows[~done], idle[~done]
            pull, low, high, previous = (each[~done] for each in (pull, low, high, previous))
    return found, shifts
