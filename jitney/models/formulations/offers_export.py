"""Steps, tariffs and whole drivers as one mixed-integer program with no approximation, in Pyomo, for other solvers.

It has the cases and pieces of `milp`, with each piece's own curve in place of a polygon. A route is `on` one piece,
at the supply z. The other symbols are those of `scaled`.

    max  Σ weight·y
    one_case      Σ case = 1
    one_piece     Σ on = case                         for each route, in each case
    least, most   least·on ≤ z ≤ most·on              for each piece
    served        y ≤ (1 + σ)·z − σ·z²                on a queue; y is `on` for a full piece, and 0 for an empty one
    fleet         Σ k·z = D·case                      or less, where drivers may be idle
    posted        Σ on = Σ tariff that posts it       for each offer, under a tariff

At an equilibrium each route also pays ρ. Only on a full route is that not linear.

    same_pay      Σ flat·((1 + σ)·on − σ·z) + other = ρ      over the queues, where flat = p·Λ/k
    other_pay     `other` is 0 on a queue, and else within the pay that the piece allows
    shared        ρ·Σ z = Σ flat·on                          over the full pieces
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array, Index
from jitney.models.formulations.menus import Menu
from jitney.models.formulations.pieces import Case, spans
from jitney.models.formulations.pyomo_parts import Model
from jitney.tolerances import TIE

_EMPTY, _QUEUE, _FULL = range(3)


class _Pieces(NamedTuple):
    case: Index
    offer: Index
    kind: Index
    least: Array
    most: Array


def build(menu: Menu, cases: Sequence[Case]) -> Model:
    """The model that chooses one of the cases. `drivers` and `fare` count the routes from 1."""
    problem, each = menu.offers.problem, (_pieces(menu, case, c) for c, case in enumerate(cases))
    parts = _Pieces(*map(np.concatenate, zip(*each, strict=True)))
    offers = menu.offers.select(parts.offer)
    least, most, sigma, k = (each.tolist() for each in (parts.least, parts.most, offers.sigma, offers.k))
    every, numbers, route = range(len(offers)), range(1, len(problem.city) + 1), (offers.index + 1).tolist()
    moving = np.flatnonzero(parts.least < parts.most * (1 - TIE)).tolist()
    curved = [j for j in moving if parts.kind[j] == _QUEUE and sigma[j] > 0]

    model = pyo.ConcreteModel("offers")
    model.case = pyo.Var(range(len(cases)), within=pyo.Binary)
    model.on = on = pyo.Var(every, within=pyo.Binary)
    model.z = pyo.Var(moving, bounds=lambda _, j: (0, most[j]))
    model.y = pyo.Var(curved, bounds=(0, 1))
    model.drivers = pyo.Var(numbers, within=pyo.Integers if problem.whole_drivers else pyo.Reals)
    model.fare = pyo.Var(numbers)
    z = [model.z[j] if j in model.z else least[j] * on[j] for j in every]
    y = [served * on[j] for j, served in enumerate((parts.least * offers.carried(parts.least)).tolist())]
    for j in (j for j in moving if parts.kind[j] == _QUEUE):
        y[j] = model.y[j] if j in model.y else z[j]

    slots = _grouped(zip(parts.case.tolist(), route, strict=True), on.values())
    model.one_case = pyo.Constraint(expr=sum(model.case.values()) == 1)
    model.one_piece = pyo.Constraint(
        model.case.index_set(), numbers, rule=lambda _, c, n: sum(slots[c, n]) == model.case[c]
    )
    model.least = pyo.Constraint([j for j in moving if least[j]], rule=lambda _, j: z[j] >= least[j] * on[j])
    model.most = pyo.Constraint(moving, rule=lambda _, j: z[j] <= most[j] * on[j])
    model.served = pyo.Constraint(
        curved, rule=lambda _, j: y[j] <= (1 + sigma[j]) * z[j] - sigma[j] * z[j] ** 2
    )
    of_case, of_route = _grouped(parts.case.tolist(), every), _grouped(route, every)
    model.fleet = pyo.Constraint(model.case.index_set())
    for c, case in enumerate(cases):
        idle = problem.fleet * model.case[c] - sum(k[j] * z[j] for j in of_case[c])
        model.fleet[c] = idle >= 0 if case.idle else idle == 0
    if menu.tariffs is None:
        fares = {n: sum(float(offers.fare[j]) * on[j] for j in of_route[n]) for n in numbers}
    else:
        fares = _tariff(model, menu, cases, parts)
    model.fare_is = pyo.Constraint(numbers, rule=lambda _, n: model.fare[n] == fares[n])
    model.drivers_is = pyo.Constraint(
        numbers, rule=lambda _, n: model.drivers[n] == sum(k[j] * z[j] for j in of_route[n])
    )
    if any(case.width for case in cases):
        _equilibrium(model, menu, cases, parts, z)
    value = pyo.quicksum(weight * y[j] for j, weight in enumerate(offers.weight.tolist()))
    model.objective = pyo.Objective(expr=value, sense=pyo.maximize)
    return model


def _grouped(keys: Iterable[Any], items: Iterable[Any]) -> dict[Any, list[Any]]:
    groups = defaultdict(list)
    for key, item in zip(keys, items, strict=True):
        groups[key].append(item)
    return groups


def _pieces(menu: Menu, case: Case, number: int) -> _Pieces:
    offers, (least, most) = menu.offers, spans(menu, case)
    knee, possible, nothing = offers.knee, least <= most, np.zeros(len(offers))
    empty = possible & (least == 0) & ((most == 0) | (case.width > 0))
    if (
        menu.posted is None
    ):  # of the offers that leave a route empty, the one that tempts drivers least will do
        order = np.flatnonzero(empty)[np.argsort(offers.pay(nothing)[empty], kind="stable")]
        empty = np.isin(np.arange(len(offers)), order[np.unique(offers.index[order], return_index=True)[1]])
    queue, full = possible & (least <= knee) & (most > 0), possible & (most > knee)
    kind, offer = at = np.nonzero([empty, queue, full])
    low, high = (
        np.array([nothing, least, np.maximum(least, knee)]),
        np.array([nothing, np.minimum(most, knee), most]),
    )
    return _Pieces(np.full(len(offer), number), offer, kind, low[at], high[at])


def _tariff(model: Model, menu: Menu, cases: Sequence[Case], parts: _Pieces) -> dict[int, Model]:
    """Tie the pieces of each case to one of its tariffs, and return each route's fare."""
    assert menu.tariffs is not None
    assert menu.posted is not None
    listed = [(c, row) for c, case in enumerate(cases) for row in np.asarray(case.tariffs).tolist()]
    model.tariff = pyo.Var(listed, within=pyo.Binary)
    terms = _grouped(zip(parts.case.tolist(), parts.offer.tolist(), strict=True), model.on.values())
    for (c, row), tariff in model.tariff.items():
        for offer in menu.posted[row].tolist():
            terms[c, offer].append(-tariff)
    model.posted = pyo.Constraint(sorted(terms), rule=lambda _, *key: pyo.quicksum(terms[key]) == 0)
    return {
        n: pyo.quicksum(fares[row] * tariff for (_, row), tariff in model.tariff.items())
        for n, fares in enumerate(menu.tariffs.T.tolist(), start=1)
    }


def _equilibrium(model: Model, menu: Menu, cases: Sequence[Case], parts: _Pieces, z: list[Model]) -> None:
    """`rho` is the common pay, in units of what a typical offer pays."""
    offers, on, numbers = menu.offers.select(parts.offer), model.on, model.drivers.index_set()
    unit = max(float(np.median(offers.flat_pay[offers.flat_pay > 0])), offers.problem.wage)
    low, high = np.array([(case.low, case.high) for case in cases])[parts.case].T / unit
    flat, sigma, kind = (offers.flat_pay / unit).tolist(), offers.sigma.tolist(), parts.kind.tolist()
    pays = [np.clip(offers.pay(at) / unit, low, high) for at in (parts.most, parts.least)]
    pays[1] = np.where(parts.kind == _EMPTY, high, pays[1])
    model.rho, model.other = pyo.Var(bounds=(low.min(), high.max())), pyo.Var(numbers, bounds=(0, high.max()))
    model.same_pay, model.shared = pyo.Constraint(numbers), pyo.Constraint(numbers)
    model.other_pay = pyo.Constraint(numbers, ["least", "most"])
    for n, own in _grouped((offers.index + 1).tolist(), range(len(offers))).items():
        queues = (flat[j] * ((1 + sigma[j]) * on[j] - sigma[j] * z[j]) for j in own if kind[j] == _QUEUE)
        model.same_pay[n] = sum(queues) + model.other[n] == model.rho
        least, most = (sum(float(pay[j]) * on[j] for j in own if kind[j] != _QUEUE) for pay in pays)
        model.other_pay[n, "least"], model.other_pay[n, "most"] = (
            model.other[n] >= least,
            model.other[n] <= most,
        )
        if full := [j for j in own if kind[j] == _FULL]:
            model.shared[n] = model.rho * sum(z[j] for j in full) == sum(flat[j] * on[j] for j in full)
