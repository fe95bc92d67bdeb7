"""The mixed-integer linear model of steps, tariffs and whole drivers.

Each route takes one of its `pieces`, at a point given by weights on the corners of that piece's polygon:

    max  Σ weight·value
    one_case     Σ case = 1
    one_piece    Σ piece = case                        for each route
    corners      Σ weight = piece                      for each piece
    fleet        Σ weight·drivers + idle = D·case      with no idle drivers above the wage
    same_pay     Σ weight·pay = pay                    for each route, at an equilibrium
    posted       Σ piece = Σ tariff that posts it      for each offer, under a tariff

All but the first hold in each case apart. `case`, `piece` and `tariff` are binary.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from jitney._support.arrays import Array, Index
from jitney.models.formulations.linear import Columns, Linear, Rows, picking, starts_of, summing
from jitney.models.formulations.menus import Menu
from jitney.models.formulations.pieces import Case, Pieces, pieces

#: The variables that give each route's figures in the city's own units.
FIGURES = ("drivers", "fare", "riders")

#: In a narrower range of pay, rounding would blur where a corner lies. `same_pay` is left out, which only relaxes.
NARROWEST = 1e-8


@dataclass(frozen=True, eq=False)
class Choice:
    """What a solver chose for each route. Where it mixed several offers, this has the one of most weight."""

    offer: Index
    fare: Array
    drivers: Array


@dataclass(frozen=True, eq=False)
class Model:
    """A `linear` model whose objective is the problem's value, and what it takes to read its variables."""

    menu: Menu
    linear: Linear
    pieces: Pieces
    tariffs: Index

    def choice(self, values: dict[str, Array]) -> Choice:
        """The fares and drivers at these values of the variables."""
        menu, parts, route = self.menu, self.pieces, self.menu.offers.index
        drivers = np.bincount(route[parts.offer[parts.piece]], values["weight"] * parts.drivers).astype(float)
        if menu.tariffs is not None:
            return replace(posting(menu, self.tariffs[values["tariff"].argmax()]), drivers=drivers)
        order = np.lexsort((-values["piece"], route[parts.offer]))
        offer = parts.offer[order[np.unique(route[parts.offer][order], return_index=True)[1]]]
        return Choice(offer, menu.offers.fare[offer], drivers)


def posting(menu: Menu, row: int) -> Choice:
    """The choice of one of the menu's tariffs, with no drivers placed yet."""
    assert menu.tariffs is not None
    assert menu.posted is not None
    return Choice(menu.posted[row], menu.tariffs[row], np.zeros(menu.posted.shape[1]))


def build(menu: Menu, cases: Sequence[Case], *, figures: bool = False) -> Model:
    """The model that chooses one of the cases. With `figures`, it has the variables of `FIGURES` too."""
    problem, each = menu.offers.problem, [pieces(menu, case) for case in cases]
    parts, count, routes = _joined(each), len(cases), len(problem.city)
    piece_case, piece_route = _owners([part.offer for part in each]), menu.offers.index[parts.offer]
    slot, slots = piece_case * routes + piece_route, count * routes
    slot_case, size = np.arange(slots) // routes, len(parts.offer)
    unit = 1.0 if problem.whole_drivers else problem.fleet / 100
    fleet, every_case = problem.fleet / unit, np.arange(count)
    columns = {
        "case": Columns(count, integer=True),
        "piece": Columns(size, integer=True),
        "weight": Columns(len(parts.piece)),
        "idle": Columns(count, upper=fleet * np.array([case.idle for case in cases])),
    }
    working = summing(piece_case[parts.piece], count, parts.drivers / unit)
    rows = {
        "one_case": Rows({"case": summing(0 * every_case, 1)}, 1.0, 1.0),
        "one_piece": Rows({"piece": summing(slot, slots), "case": picking(slot_case, count, -1.0)}),
        "corners": Rows(
            {"weight": summing(parts.piece, size), "piece": summing(np.arange(size), size, -1.0)}
        ),
        "fleet": Rows(
            {
                "weight": working,
                "idle": summing(every_case, count),
                "case": summing(every_case, count, -fleet),
            }
        ),
    }
    if (wide := np.array([case.width > NARROWEST for case in cases])).any():
        columns["pay"] = Columns(count)
        paid = summing(slot[parts.piece], slots, parts.pay * wide[piece_case[parts.piece]])
        rows["same_pay"] = Rows({"weight": paid, "pay": picking(slot_case, count, -1.0)})
    listed = [case.tariffs for case in cases if case.tariffs is not None]
    tariffs = np.concatenate(listed) if listed else np.zeros(0, dtype=np.intp)
    if menu.posted is not None:
        columns["tariff"] = Columns(len(tariffs), integer=True)
        shift = len(menu.offers)
        rows["posted"] = _posted(
            parts.offer + shift * piece_case, menu.posted[tariffs] + shift * _owners(listed)[:, None]
        )
    whole = problem.whole_drivers and problem.control == "planner"
    corner_route = piece_route[parts.piece]
    terms = {
        "drivers": {"weight": summing(corner_route, routes, parts.drivers)},
        "fare": {"piece": summing(piece_route, routes, menu.offers.fare[parts.offer])}
        if menu.tariffs is None
        else {"tariff": sparse.coo_array(menu.tariffs[tariffs].T)},
        "riders": {"weight": summing(corner_route, routes, parts.riders)},
    }
    for key in FIGURES if figures else FIGURES[:whole]:
        columns[key] = Columns(routes, upper=np.inf, integer=whole and key == "drivers")
        rows[f"{key}_is"] = Rows(terms[key] | {key: summing(np.arange(routes), routes, -1.0)})
    return Model(menu, Linear(columns, rows, {"weight": parts.value}), parts, tariffs)


def _owners(runs: Sequence[Index]) -> Index:
    return np.repeat(np.arange(len(runs)), list(map(len, runs)))


def _joined(each: Sequence[Pieces]) -> Pieces:
    starts = starts_of([len(part.offer) for part in each])
    fields = {key: np.concatenate([vars(part)[key] for part in each]) for key in vars(each[0])}
    fields["piece"] += starts[_owners([part.piece for part in each])]
    return Pieces(**fields)


def _posted(of_piece: Index, of_tariff: Index) -> Rows:
    """A row for each offer that a piece is part of, or that a tariff posts."""
    offers, row = np.unique(np.concatenate([of_piece, of_tariff.ravel()]), return_inverse=True)
    count, routes = of_tariff.shape
    entries = (-np.ones(of_tariff.size), (row[len(of_piece) :], np.repeat(np.arange(count), routes)))
    posting = sparse.coo_array(entries, shape=(len(offers), count))
    return Rows({"piece": summing(row[: len(of_piece)], len(offers)), "tariff": posting})
