"""Plans that are worth trying, near what a relaxation chooses. Nothing here bears on the bound.

Each route gets a few samples, and prices pick among those. What remains is to use the fleet, and any budget, exactly.
"""

from dataclasses import replace

import numpy as np

from jitney._support.arrays import Array, Index
from jitney.solvers.exact.general.plans.judging import Judge
from jitney.solvers.exact.general.plans.samples import LADDER, Sampler, Samples
from jitney.solvers.exact.general.pricing import Mix, Options, Picks
from jitney.solvers.exact.general.relaxation import Relaxation
from jitney.solvers.exact.general.routes import Menu
from jitney.solvers.exact.search.prices import Bracket, Prices
from jitney.tolerances import TIE

#: The fares of so many of a route's best cells are sampled.
_LEADERS = 8
#: So many torn routes in turn are made to take a side.
_SIDED = 2
#: So many changes of one route's fare are tried in pairs.
_SWAPS = 150


def look(judge: Judge, menu: Menu, relaxed: Relaxation, found: Bracket[Mix]) -> None:
    """Offer plans near the choices of a relaxation, whose band is a single point."""
    routes, cells, mix, options = judge.routes, relaxed.cells, found.best, relaxed.options
    least, most = cells.span(cells.drivers)
    reach = np.array([np.maximum(0.99 * least, routes.fewest), np.minimum(1.01 * most, routes.most)])
    offered = menu if routes.placed else menu.narrowed(*cells.span(cells.fares))
    near = Sampler(routes, offered, relaxed.band, reach, judge.search.gap)
    picks = np.array([mix.sides.cheap.picks, mix.sides.dear.picks])
    targets = np.vstack([found.mixed(found.cheap.drivers, found.dear.drivers), options.drivers[picks]])
    if routes.placed or routes.step is None:
        # A coarse cell may tie with the best, and yet hold nothing of worth.
        cautious, precision = (
            relaxed.slack(mix.prices.driver, 1.0).cautious(options),
            near.gap * mix.bound / 20,
        )
        sides = cautious.priced(near.band, 0.0, mix.prices, precision, 0.0, options).best.sides
        targets = np.vstack([targets, cautious.drivers[[sides.cheap.picks, sides.dear.picks]]])
    if routes.placed:
        _placed(judge, near, targets, mix.prices)
    elif routes.budget:
        outer = [side.sides.best.picks for side in (found.cheap, found.dear)]
        rows = cells.fares[0, np.vstack([picks, outer, _sided(options, mix.sides, near.band.most)]) // 2]
        rows = near.allowed(rows)
        for row in {row.tobytes(): row for row in rows}.values():
            _subsidised(judge, near, row, targets[0], mix.prices)
        judge.fares(menu.posted(routes, rows))
    else:
        rows = near.allowed(cells.fares[:, picks // 2].reshape(4, -1))
        leaders = _leading_fares(near, relaxed, mix.prices, picks // 2)
        judge.fares(menu.posted(routes, np.vstack([rows, *_chosen(near, leaders, targets, mix.prices)])))


def _placed(judge: Judge, near: Sampler, targets: Array, start: Prices) -> None:
    """A planner's plans."""
    routes, every = near.routes, near.every
    shut = near.at(every, routes.fewest, np.full(len(every), np.nan))
    if (priced := near.priced([near.holding(*near.around(targets)), shut], start)) is None:
        return
    samples, mix = priced[0], priced[1].best
    plans = [_evened(near, samples, picks) for picks in _sided(samples, mix.sides, near.band.most)]
    if not routes.problem.whole_drivers:
        plans += [near.holding(every, drivers) for drivers in _mixes(near, samples, mix)]
    for plan in plans:
        if plan.valid.all() and plan.drivers.sum() <= near.band.most * (1 + TIE):
            _offer(judge, near, plan)


def _leading_fares(near: Sampler, relaxed: Relaxation, prices: Prices, picked: Index) -> Samples:
    """Samples at the fares of each route's best cells, and at the ends of its menu."""
    cells = relaxed.cells
    order = np.lexsort((-relaxed.gains(prices).max(axis=0), cells.route))
    leaders = np.union1d(order[np.arange(len(order)) - cells.starts[cells.route] < _LEADERS], picked)
    route = np.concatenate([cells.route[leaders], cells.route[leaders], near.every, near.every])
    fare = near.allowed(np.concatenate([*cells.fares[:, leaders], near.menu.low, near.menu.high]), route)
    distinct = np.unique(route + 1j * np.nan_to_num(fare, nan=-1.0), return_index=True)[1]
    route, fare = route[distinct], fare[distinct]
    return near.at(route, near.unaided(route, fare), fare)


def _chosen(near: Sampler, leaders: Samples, targets: Array, start: Prices) -> list[Array]:
    """Rows of fares at which drivers who choose should just about use the fleet."""
    smooth = near.routes.step is None
    parts = [leaders, near.holding(*near.around(targets, LADDER[3:8:2]))] if smooth else [leaders]
    if (priced := near.priced(parts, start)) is None:
        return []
    samples, mix = priced[0], priced[1].best
    rows = [samples.fare[mix.sides.cheap.picks]]
    for picks in _sided(samples, mix.sides, near.band.most):
        rows.append(samples.fare[picks])
        rows += [_evened(near, samples, picks).fare] if smooth else _swapped(near, samples, picks, mix.prices)
    if smooth and (mixes := _mixes(near, samples, mix)):
        mixed = near.holding(np.tile(near.every, len(mixes)), np.concatenate(mixes))
        rows += list(mixed.fare.reshape(len(mixes), -1))
    return rows


def _subsidised(judge: Judge, near: Sampler, fare: Array, target: Array, start: Prices) -> None:
    """The best drivers that the budget can hold at these fares."""
    fewest, search = near.unaided(near.every, fare), judge.search
    near = replace(near, reach=np.array([fewest, np.maximum(near.reach[1], fewest) * ~np.isnan(fare)]))
    # A route that holds the whole fleet unaided pays more than this band does.
    if not near.band.fits(*near.reach.sum(axis=1)) or fewest.max() >= near.routes.fleet:
        return
    budget = allowed = near.routes.budget
    for _ in range(2):
        route, drivers = near.around(np.clip(target, *near.reach)[None], LADDER[2:])
        if (priced := near.priced([near.at(route, drivers, fare[route])], start, allowed)) is None:
            return
        found = priced[1]
        if not (found.clears and found.cheap.sides.clears and found.dear.sides.clears):
            return
        target, start = found.mixed(found.cheap.drivers, found.dear.drivers), found.best.prices
        plan = near.at(near.every, target, fare)
        excess = float(plan.cost.sum()) - budget
        if plan.valid.all() and excess <= TIE / 10 * budget:
            _offer(judge, near, plan)
        if plan.value.sum() < search.value * (1 - 3 * search.gap) or 2 * excess >= allowed:
            return
        allowed -= 2 * max(excess, 0.0)  # a mix can cost more than its parts, unless riders are concave


def _offer(judge: Judge, near: Sampler, plan: Samples) -> None:
    fare = near.menu.posted(near.routes, plan.fare[None])[0]
    judge.plan(plan.drivers, fare, near.band.low, float(plan.value.sum()))


def _sided(options: Options, sides: Bracket[Picks], fleet: float) -> tuple[Index, Index]:
    """Two ways to pick between the sides, route by route: one that just fits the fleet, and one just too large."""
    cheap, dear = sides.cheap.picks, sides.dear.picks
    more = options.drivers[cheap] - options.drivers[dear]
    under, last = np.where(more < 0, cheap, dear), []
    left = fleet - float(options.drivers[under].sum())
    for route in np.argsort(-more)[: np.count_nonzero(more > 0)].tolist():
        if more[route] <= left + TIE * fleet:
            under[route], left = cheap[route], left - more[route]
        else:
            last = [route]
    over = under.copy()
    over[last] = cheap[last]
    return under, over


def _evened(near: Sampler, samples: Samples, picks: Index) -> Samples:
    """The picks, once the route that can best do so has made up their difference from the fleet."""
    drivers, fare = samples.drivers[picks], samples.fare[picks]
    left = near.band.most - float(drivers.sum())
    moved = near.holding(near.every, np.clip(drivers + left, 0.0, near.routes.most))
    gain = np.where(moved.valid & (drivers + left >= 0), moved.value - samples.value[picks], -np.inf)
    best = int(gain.argmax())
    if gain[best] > (-np.inf if left < 0 or near.band.fewest else 0.0):
        drivers[best], fare[best] = moved.drivers[best], moved.fare[best]
    return near.at(near.every, drivers, fare)


def _mixes(near: Sampler, samples: Samples, mix: Mix) -> list[Array]:
    """The drivers of a mix, and of those in which the routes that are torn between far samples take sides."""
    mixes = [mix.drivers] * mix.sides.clears
    for side in (0, 1):
        left, last = samples, mix
        for _ in range(_SIDED):
            ends = left.drivers[[last.sides.cheap.picks, last.sides.dear.picks]]
            route = int(np.abs(ends[0] - ends[1]).argmax())
            reach = abs(ends[0, route] - ends[1, route]) / 3
            if reach <= 0.01 * ends[:, route].max():
                break
            kept = (left.route != route) | (np.abs(left.drivers - ends[side, route]) <= reach)
            if (priced := near.priced([replace(left, valid=kept)], last.prices)) is None:
                break
            left, last = priced[0], priced[1].best
            mixes += [last.drivers] * last.sides.clears
    return mixes


def _swapped(near: Sampler, samples: Samples, picks: Index, prices: Prices) -> list[Array]:
    """The fares of the picks after each of the few changes, on one route or two, that best fill the fleet."""
    gains, own = samples.gains(prices), picks[samples.route]
    loss, more = gains[own] - gains, samples.drivers - samples.drivers[own]
    some = np.flatnonzero(more)
    some = np.append(some[np.argsort(loss[some])[:_SWAPS]], picks[0])  # the last changes nothing
    route, loss, more = samples.route[some], loss[some], more[some]
    left = near.band.most - float(samples.drivers[picks].sum()) - more - more[:, None]
    # Too many drivers raise the pay, and then a floor may be missed. Too few do less harm.
    loss = loss + loss[:, None] + samples.worth * np.maximum(-left, 0.3 * left * bool(near.band.fewest))
    loss[(route == route[:, None]) & (more * more[:, None] != 0)] = np.inf
    rows = []
    for pair in zip(*np.unravel_index(np.argsort(loss, axis=None)[:6:2], loss.shape), strict=True):
        changed = [at for at in pair if more[at]]
        rows.append(samples.fare[picks])
        rows[-1][route[changed]] = samples.fare[some[changed]]
    return rows
