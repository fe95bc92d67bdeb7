"""The riders' equilibrium on one route in discrete time, which tests Proposition 1 without using it.

Time is cut into slots with μ·step seats each. Every rider has a wished slot, and picks a slot or walks. A wait
rations the seats of a slot exactly as a price would, so the equilibrium is the assignment of least total cost
and the waits are the dual prices of the seats. Schedule cost is linear, so a rider can be passed from slot to
slot, and the linear program has four variables a slot.
"""

import math
from dataclasses import dataclass

import numpy as np

from jitney._support.arguments import checked_number
from jitney._support.arrays import Array
from jitney._support.text import quoted
from jitney.errors import InputError
from jitney.instances.city import City

MOST_SLOTS = 20_000

#: As in the paper, a rider who is indifferent rides. This share of one slot's schedule cost settles it.
_PREFERENCE = 1e-3


@dataclass(frozen=True, eq=False)
class Departures:
    """Riders in each group and their cost of being early or late; each slot's middle, arrivals and wait."""

    riders: float
    early: float
    on_time: float
    late: float
    walk: float
    schedule_cost_min: float
    slot_min: Array
    arriving: Array
    wait_min: Array


def discrete_equilibrium(city: City, i: int, drivers: float, fare: float, step_min: float) -> Departures:
    """The equilibrium on the route at position `i`, in slots of at most `step_min` minutes."""
    from scipy import sparse
    from scipy.optimize import linprog

    demand, rate = float(city.demand[i]), drivers * float(city.seats[i] / city.round_trip_min[i])
    surplus = float(city.select([i]).surplus(np.array([fare]))[0])
    if demand == 0 or rate <= 0 or surplus < 0:
        return Departures(0.0, 0.0, 0.0, 0.0, demand, 0.0, *np.empty((3, 0)))
    step, before, within, after = _slots(city, i, surplus, demand / rate, step_min)
    slots = before + within + after
    # Riders are counted in slots' worth of demand, and costs in slots' worth of waiting.
    wishes = np.concatenate([np.zeros(before), np.ones(within), np.zeros(after)])
    seats = rate * city.period_min / demand
    walking = surplus / step + _PREFERENCE * min(city.early_penalty, city.late_penalty)
    same, next_one = sparse.identity(slots), sparse.eye(slots, k=-1)
    columns = {  # name: (what one rider takes from each slot, cost, most in each slot)
        "ride": (same, 0.0, np.full(slots, seats)),
        "walk": (same, walking, wishes),
        "earlier": (same - next_one.T, city.early_penalty, np.where(np.arange(slots) > 0, np.inf, 0.0)),
        "later": (same - next_one, city.late_penalty, np.where(np.arange(slots) < slots - 1, np.inf, 0.0)),
    }
    matrices, costs, limits = zip(*columns.values(), strict=True)
    bounds = np.column_stack([np.zeros(4 * slots), np.concatenate(limits)])
    found = linprog(np.repeat(costs, slots), A_eq=sparse.hstack(matrices), b_eq=wishes, bounds=bounds)
    if not found.success:
        raise RuntimeError(f"route {quoted(city.route[i])}: HiGHS did not solve the slots: {found.message}")
    ride, walk, earlier, later = found.x.reshape(4, slots) * (demand / within)
    # Seats go in the order of wishes: those passed on from a later slot come last, from an earlier one first.
    early = float(np.minimum(ride[:-1], earlier[1:]).sum())
    late = float(np.minimum(ride[1:], later[:-1]).sum())
    riders = float(ride.sum())
    middles = (np.arange(slots) - before + 0.5) * step
    waits = -found.upper.marginals[:slots] * step + 0.0
    schedule = step * float(city.early_penalty * earlier.sum() + city.late_penalty * later.sum())
    groups = (early, riders - early - late, late, float(walk.sum()))
    return Departures(riders, *groups, schedule, middles, ride, waits)


def _slots(
    city: City, i: int, surplus: float, carry_min: float, step_min: float
) -> tuple[float, int, int, int]:
    """The step, and the slots before, within and after the period.

    Nobody arrives so far from the period that walking is better, or further than it takes to carry everyone.
    """
    within = math.ceil(city.period_min / checked_number("step_min", step_min, positive=True))
    step = city.period_min / within
    penalties = (city.early_penalty, city.late_penalty)
    before, after = (math.ceil(min(surplus / penalty, carry_min) / step) + 1 for penalty in penalties)
    if (slots := before + within + after) > MOST_SLOTS:
        raise InputError(
            f"route {quoted(city.route[i])}: a step of {step_min:g} minutes makes {slots:,} slots, and the "
            f"limit is {MOST_SLOTS:,}. Use a step of {1.1 * step * slots / MOST_SLOTS:.2g} or more."
        )
    return step, before, within, after
