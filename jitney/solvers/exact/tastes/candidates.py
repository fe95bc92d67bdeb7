"""Fares that are worth trying. Each is judged by its true equilibrium, so nothing here bears on the bound."""

import numpy as np

from jitney._support.arrays import Array, Mask, every_pick
from jitney.models.exact.fixed_fares import Network
from jitney.solvers.exact.search.band import Band
from jitney.solvers.exact.tastes.levels import between, levels, part
from jitney.solvers.exact.tastes.posting import Posting
from jitney.solvers.exact.tastes.relaxation import Relaxation
from jitney.solvers.exact.tastes.strips import Strips
from jitney.solvers.water_filling.planner import place


def first(posting: Posting) -> None:
    """Today's fares, those that pay an empty route the most, and those that draw a planner's allocation."""
    problem, routes, (thinnest, widest) = posting.problem, posting.routes, posting.limits
    peak = (routes.widest + 1 / routes.stretch) / 2  # that pay is a parabola, so the nearest fare is the best
    today = np.log(np.maximum(problem.city.fare[posting.keep] - posting.cost, np.exp(thinnest)))
    posting.offer(posting.fares(np.array([today, np.log(peak), widest])))
    if not posting.search.value > 0:
        return
    network = Network(problem.city, posting.fares(thinnest[None])[0], posting.keep)
    nobody = np.zeros(len(peak))
    target = place(network, problem.alpha, 0.0, problem.fleet, nobody, nobody + np.inf).drivers
    used = target > 0
    highest = (widest - routes.log_margins_for(target, 0.0)[0])[used].min()
    margins = routes.log_margins_for(target, highest - np.arange(20.0)[:, None])[0]
    posting.offer(posting.fares(margins, ~used & posting.may_shut), leeway=posting.search.gap / 2)


def every(posting: Posting, strips: Strips) -> float:
    """Try every combination of the fares on the menus, and return the most that any is worth."""
    picks = every_pick(strips.counts)
    return posting.offer(posting.fares(strips.tracks[0, 0, picks], strips.shut[picks]))


def near(posting: Posting, band: Band, strips: Strips, relaxed: Relaxation) -> None:
    """Mix the routes' choices at two prices, route by route, so that they draw as many drivers as work."""
    routes, prices, sides = posting.routes, relaxed.prices, len(relaxed.boxes.tracks)
    (end, cheap), (other, dear) = ((side.end, side.picks) for side in (prices.cheap, prices.dear))
    share = other + prices.share * (end - other)
    point, picks = part(band, share, share), np.array([dear, cheap])
    level, shut = levels(point, routes.elasticity)[0], strips.shut[picks // sides]
    margins = between(relaxed.boxes.tracks.transpose(1, 2, 0).reshape(2, -1)[:, picks], share)
    drivers = routes.drawn(routes.curves(np.exp(margins)), margins - level) * ~shut
    switched, missing, last = _filled(drivers[1] - drivers[0], point.most - drivers[0].sum())
    rows, closed = (np.tile(np.where(switched, each[1], each[0]), (4, 1)) for each in (margins, shut))
    if (
        last is not None
    ):  # that route overshoots, or takes the lower or the higher fare that draws just enough
        exact = routes.log_margins_for(np.maximum(drivers[0] + missing, 0.0), level)
        rows[1:, last] = margins[1, last], exact[0][last], exact[1][last]
        closed[1:, last] = shut[1, last], False, False
    posting.offer(posting.fares(rows, closed))


def _filled(more: Array, missing: float) -> tuple[Mask, float, int | None]:
    """The routes to switch, largest first, the drivers still missing then, and the smallest route left over."""
    switched, last = np.zeros(len(more), dtype=bool), None
    for route in np.argsort(-np.abs(more))[: np.count_nonzero(more)].tolist():
        if 0 < more[route] <= missing or missing <= more[route] < 0:
            switched[route], missing = True, missing - more[route]
        elif more[route] * missing > 0:
            last = route
    return switched, missing, last
