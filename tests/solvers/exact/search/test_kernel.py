"""The kernel on toy problems: the ledger, the tree and the search for prices."""

import math
import time

import numpy as np
import pytest

from jitney.solvers.exact.search.ledger import Point, Reason
from jitney.solvers.exact.search.prices import Quote, Quotes, descend, descend_rows
from jitney.solvers.exact.search.tree import Contradiction, Finding, Search


def wave(x):
    return 3 + math.sin(x) + math.sin(3 * x) / 2


def searched(search, steepest=2.5):
    """Maximise `wave` from 0 to 10. Its slope is at most 2.5, so a smaller `steepest` gives false bounds."""

    def explore(node, _inherited):
        low, high = node
        middle = (low + high) / 2
        search.offer(Point(wave(middle), pay=middle))
        return Finding(
            wave(middle) + steepest * (high - middle), [(low, middle), (middle, high)], (steepest,)
        )

    search.run([(0.0, 10.0)], explore, lambda node, point: node[0] <= point.pay <= node[1])
    return search


def fresh(gap=1e-3, time_limit=None):
    return Search(gap, time_limit, time.perf_counter())


def test_every_leaf_is_in_the_ledger_and_the_bound_is_the_largest():
    search = searched(fresh())
    closures = search.ledger.closures
    assert search.value <= max(map(wave, np.linspace(0, 10, 100_001))) + 1e-9 <= search.bound <= search.cutoff
    assert search.bound == max(closure.bound for closure in closures)
    assert {(closure.reason, closure.prices) for closure in closures} == {(Reason.BOUNDED, (2.5,))}
    with pytest.raises(AttributeError):
        search.bound = 0.0


def test_a_point_that_beats_the_bound_of_its_region_is_a_contradiction():
    with pytest.raises(Contradiction):
        searched(fresh(), steepest=0.05)


def test_a_search_that_is_stopped_closes_what_is_left_as_unfinished():
    search = searched(fresh().aside(1e-9, nodes=3))
    assert search.ledger.counts() == {"unfinished": 4}
    assert search.bound > search.cutoff


def test_the_tighter_of_two_ledgers_is_adopted():
    search = searched(fresh(gap=0.1))
    loose, second = search.bound, searched(search.aside(1e-3))
    search.adopt(second)
    search.adopt(searched(search.aside(0.3)))
    assert search.bound == second.bound < loose


def test_a_bound_that_is_not_a_number_is_an_error():
    with pytest.raises(FloatingPointError):
        fresh().close(math.nan, Reason.CLOSED_FORM)


@pytest.mark.parametrize(("least", "most", "best"), [(-math.inf, math.inf, 3), (5, math.inf, 5), (0, 2, 2)])
@pytest.mark.parametrize("power", [1, 2])
def test_the_least_bound_is_found_at_a_kink_a_trough_or_a_limit(power, least, most, best):
    def quote(price):
        return Quote(
            price, abs(price - 3) ** power, math.copysign(power * abs(price - 3) ** (power - 1), price - 3)
        )

    found = descend(quote, -40.0, 1.0, lambda _: 1e-12, least=least, most=most)
    assert found.best.price == pytest.approx(best, abs=1e-5)
    assert found.clears == (best != most)


def test_rows_find_their_own_prices():
    best = np.array([0.0, 1.0, 7.0])

    def quote(price):
        return Quotes(price, 1 + np.abs(price - best), np.where(price < best, -1.0, 1.0))

    found = descend_rows(quote, 2.0, np.full(3, 10.0), lambda bound: 1e-9 * bound, 0.0)
    assert found.price == pytest.approx(best)
