"""Fares that are worth trying. Each is judged by its true equilibrium, so nothing here bears on the bound."""

import numpy as np

from jitney._support.arrays import Index
from jitney.models.exact.fixed_fares import Network
from jitney.solvers.exact.tastes.bands import Band, between
from jitney.solvers.exact.tastes.enclosure import Enclosure
from jitney.solvers.exact.tastes.posting import Posting
from jitney.solvers.exact.tastes.prices import Bracket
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


def every(posting: Posting, strips: Strips) -> None:
    """Try every combination of the fares on the menus."""
    counts = np.diff(strips.starts, append=len(strips))
    picks = strips.starts + np.arange(counts.prod())[:, None] // (counts.cumprod() // counts) % counts
    posting.offer(posting.fares(strips.tracks[0, 0, picks], strips.shut[picks]))


def near(
    posting: Posting, band: Band, strips: Strips, boxes: Enclosure, prices: Bracket[tuple[int, Index]]
) -> None:
    """Mix the routes' choices at two prices, route by route, so that they draw as many drivers as work."""
    routes, sides = posting.routes, len(boxes.tracks)
    (end, cheap), (other, dear) = prices.cheap.choice, prices.dear.choice
    share = other + prices.share * (end - other)
    band, picks = band.part(share, share), np.array([dear, cheap])
    level, shut = band.levels(routes.elasticity)[0], strips.shut[picks // sides]
    margins = between(boxes.tracks.transpose(1, 2, 0).reshape(2, -1)[:, picks], share)
    drivers = routes.drawn(routes.curves(np.exp(margins)), margins - level) * ~shut
    more = drivers[1] - drivers[0]
    order = np.argsort(-np.abs(more))
    missing = band.working[0] - drivers[0].sum()
    chosen, left = np.zeros(len(more), dtype=int), []
    for route in order[: np.count_nonzero(more)]:
        if 0 < more[route] <= missing or missing <= more[route] < 0:
            chosen[route], missing = 1, missing - more[route]
        else:
            left.append(route)
    every_route = np.arange(len(more))
    margins, shut, rows = (
        np.tile(margins[chosen, every_route], (4, 1)),
        np.tile(shut[chosen, every_route], (4, 1)),
        1,
    )
    if left:
        last = left[-1]
        wanted = np.maximum(drivers[0] + missing, 0.0)
        margins[1, last] = between(boxes.tracks[cheap[last] % sides, :, cheap[last] // sides], share)
        margins[2:, last] = np.array(routes.log_margins_for(wanted, level))[:, last]
        shut[1:, last] = strips.shut[cheap[last] // sides], False, False
        rows = 4 if sides > 1 else 2
    posting.offer(posting.fares(margins[:rows], shut[:rows]))
