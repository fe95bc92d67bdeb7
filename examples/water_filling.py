"""A right algorithm for the planner with fixed fares, for any objective and wage.

    jitney validate examples/water_filling.py:allocate --control planner --fares fixed

Route by route, riders served are concave in the drivers x: a·x − b·x² until everyone is served (Proposition 1).
So the optimum gives each route drivers until one more adds no more than a common price, found by bisection.
"""

import numpy as np

import jitney


@jitney.solves(control="planner", fares="fixed")
def allocate(problem):
    """Return the drivers and the fare of every route."""
    city, keep = problem.city, problem.open_routes
    demand, k = city.demand[keep], city.full_service_drivers[keep]
    margin = city.margin(city.fare)[keep]
    sigma = city.surplus(city.fare)[keep] * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    a, b = demand * (1 + sigma) / k, demand * sigma / k**2
    worth = problem.alpha * margin + 1 - problem.alpha  # of one rider

    fewest, most = city.min_drivers[keep], np.minimum(city.max_drivers[keep], k / np.maximum(sigma, 1))
    if problem.wage > 0:  # a driver earns margin·(a − b·x)
        most = np.minimum(most, _reach(margin * a - problem.wage, margin * b))

    def wanted(price):
        return np.maximum(np.minimum(_reach(worth * a - price, 2 * worth * b), most), fewest)

    low, high = 0.0, 2 * (worth * a).max(initial=0.0) + 1
    for _ in range(200):
        middle = (low + high) / 2
        low, high = (middle, high) if wanted(middle).sum() > problem.open_fleet else (low, middle)
    # A route with b = 0 takes all or nothing as the price passes its value, so such routes share what is left.
    less, more = wanted(high), wanted(low)
    step = (more - less).sum()
    share = min((problem.open_fleet - less.sum()) / step, 1.0) if step > 0 else 0.0
    return problem.expand(less + share * (more - less))


def _reach(height, slope):
    """How far x can go before height − slope·x turns negative."""
    return np.divide(height, slope, out=np.where(height >= 0, np.inf, 0.0), where=slope > 0)
