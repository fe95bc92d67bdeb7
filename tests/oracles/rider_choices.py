"""Riders' choices on one route as a linear program, which knows no formula for the riders served.

Riders differ in when they wish to arrive, and in the most that they would pay. Each takes a seat in some time slot,
or stays away. The assignment with the greatest total gain is the equilibrium: the queue in a slot is its seats' price.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def served(city, drivers, fare, elasticity, slots=40, kinds=30):
    """The riders that the city's first route carries, with `slots` time slots to a period."""
    today, demand, period = city.fare[0], city.demand[0], city.period_min
    most = city.outside_cost[0] - city.value_of_time * city.round_trip_min[0] / 2
    edges = np.linspace(fare, min(most, today * (1 + 1 / elasticity)) if elasticity else most, kinds + 1)
    willing = demand * np.maximum(1 - elasticity * (edges / today - 1), 0)  # at each price
    gains = np.append((edges[:-1] + edges[1:]) / 2, edges[-1]) - fare
    sizes = np.append(-np.diff(willing), willing[-1])
    gains, sizes = gains[sizes > 0], sizes[sizes > 0]

    length, patience = period / slots, gains.max() / city.value_of_time
    before, after = (
        int(patience / penalty / length) + 1 for penalty in (city.early_penalty, city.late_penalty)
    )
    late = (np.arange(-before, slots + after)[None, :] - np.arange(slots)[:, None]) * length
    cost = city.value_of_time * np.maximum(city.late_penalty * late, -city.early_penalty * late)
    gain = gains[:, None, None] - cost  # by kind, wished slot and slot taken
    kind, wish, slot = np.nonzero(gain > 0)
    choices = np.arange(len(kind))
    groups = sparse.coo_array(
        (np.ones(len(kind)), (kind * slots + wish, choices)), (len(gains) * slots, len(kind))
    )
    seats = sparse.coo_array((np.ones(len(kind)), (slot, choices)), (cost.shape[1], len(kind)))
    room = drivers * city.seats[0] / city.round_trip_min[0] * length
    limits = np.append(np.repeat(sizes / slots, slots), np.full(cost.shape[1], room))
    found = linprog(-gain[kind, wish, slot], A_ub=sparse.vstack([groups, seats]), b_ub=limits)
    assert found.success, found.message
    return float(found.x.sum())
