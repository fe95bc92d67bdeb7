"""`exact` on the equilibrium under fare rules, against trying every fare in cities of 2 to 4 routes.

The enumeration takes Proposition 1 as printed and bisects on the pay. Of Jitney it uses only the problem's data and
its tariff's grid. Limits without a step are held against a dense grid of fares, which can only fall short.
"""

import warnings

import numpy as np

import jitney

KINDS = ("step", "limits", "flat", "uniform", "distance")
#: About how many combinations of fares a city gets.
_COMBINATIONS = 2_500


def _bisected(too_many, low, high):
    for _ in range(62):
        middle = np.sqrt(low * high)
        over = too_many(middle)[:, None]
        low, high = np.where(over, middle, low), np.where(over, high, middle)
    return low, high


def values(problem, fares):
    """The value of the best equilibrium at each row of fares. One that pays nothing counts only if none pays."""
    city, fleet = problem.city, problem.city.drivers
    margin = fares - city.trip_cost / city.capacity
    slack = city.outside_cost - city.value_of_time * city.round_trip_min / 2 - fares
    margin, slack = (np.where(np.abs(a) < 1e-13 * city.outside_cost, 0.0, a) for a in (margin, slack))
    running = (margin >= 0) & (slack >= 0) & (city.demand > 0)
    margin, demand = margin * running, np.where(city.demand > 0, city.demand, 1.0)
    sigma = (
        slack
        * running
        / city.value_of_time
        * (1 / city.early_penalty + 1 / city.late_penalty)
        / city.period_min
    )
    k = city.round_trip_min * demand / (city.capacity * city.period_min)
    seats, knee, bend = demand / k, 1 / np.maximum(sigma, 1.0), np.maximum(sigma, 1e-100)

    def at_pay(pay):
        riders_each = pay / np.maximum(margin * seats, 1e-100)
        queueing = np.clip((1 + sigma - riders_each) / bend, 0.0, knee)
        return k * np.where(riders_each * knee < 1, 1 / riders_each, queueing) * (margin > 0)

    def at_price(price):  # where nobody earns anything, the best equilibrium is a planner's plan for riders
        return k * np.clip((1 + sigma - price / seats) / (2 * bend), 0.0, knee) * running

    unpaid = ~margin.any(axis=1, keepdims=True) & (problem.wage == 0)

    def drivers(level):
        return np.where(unpaid, at_price(level), at_pay(level)) if unpaid.any() else at_pay(level)

    floor = np.full((len(fares), 1), problem.wage or 1e-12)
    low, high = _bisected(lambda level: drivers(level).sum(axis=1) > fleet, floor, floor + 1e9)
    x = drivers(high * (1 + 1e-13))
    room = drivers(low * (1 - 1e-13)) - x
    for route in np.argsort(-seats):  # drivers who are indifferent go where they carry the most
        x[:, route] += np.clip(fleet - x.sum(axis=1), 0.0, room[:, route])
    served = demand * (1 - np.maximum(1 - x / k, 0.0) * np.maximum(1 - sigma * x / k, 0.0))
    worth = ((problem.alpha * margin + 1 - problem.alpha) * served).sum(axis=1)
    return worth if unpaid.all() else np.where(unpaid[:, 0], -np.inf, worth)


def every_fare(problem):
    """A row for each way to post fares. Without a step or a tariff, a dense grid of them."""
    if tariff := problem.tariff:
        return np.concatenate([tariff.fares(tariff.bases(slope), slope) for slope in tariff.slopes.tolist()])
    city, step, menus = problem.city, problem.fare_step, []
    for low, high, cost, most in zip(*problem.fare_limits, city.lowest_fare, city.highest_fare, strict=True):
        if step:
            fares = step * np.arange(np.floor(cost / step) - 1, max(most, cost) / step + 2)
        else:
            points = round(_COMBINATIONS ** (1 / len(city)))
            fares = np.append(np.linspace(max(low, cost), min(high, most), points), most + 1)
        menus.append(np.unique(np.clip(fares, low, high)))
    return np.stack(np.meshgrid(*menus), axis=-1).reshape(-1, len(city))


def _city(draw, seed):
    """A generated city, or one in round figures, where fares meet costs and pays tie. Twins and dead routes occur."""
    routes, fleet = int(draw.integers(2, 5)), float(draw.choice([0.02, 0.2, 0.5, 0.9, 1.5, 4.0]))
    city = jitney.generate(routes, ("hard", "easy", "mixed")[seed % 3], seed)
    if draw.random() < 0.4:
        cost, widest = draw.integers(2, 7, routes), draw.integers(1, 6, routes)
        seats, minutes = draw.choice([4.0, 4.0, 8.0], routes), draw.choice([10.0, 20.0, 40.0], routes)
        value_of_time = float(draw.choice([0.0625, 0.5, 4.0]))
        city = city.replace(
            capacity=seats,
            round_trip_min=minutes,
            trip_cost=cost * seats,
            value_of_time=value_of_time,
            outside_cost=cost + widest + value_of_time * minutes / 2,
            fare=cost + draw.integers(0, widest + 1),
        )
    if draw.random() < 0.2:
        columns = ("demand", "round_trip_min", "fare", "trip_cost", "outside_cost")
        twin = np.maximum(np.arange(routes), 1)
        city = city.replace(capacity=city.seats[twin], **{key: getattr(city, key)[twin] for key in columns})
    city = city.replace(drivers=fleet * float(city.full_service_drivers.sum()))
    return city.replace(demand=city.demand * (np.arange(routes) > 0)) if draw.random() < 0.05 else city


def pose(seed, kind):
    """A seeded problem of this kind."""
    draw = np.random.default_rng([seed, KINDS.index(kind)])
    city = _city(draw, seed)
    widest = city.highest_fare - city.lowest_fare
    top_pay = widest * city.seats * city.period_min / city.round_trip_min
    wage = float(draw.choice(top_pay) * draw.choice([0, 0, 0, 0.2, 0.5, 1, 1.2]))
    alpha = float(draw.choice([0, 0, 1, 0.02, 0.3]))
    options = {}
    if kind == "step" or (kind != "limits" and draw.random() < 0.8):
        step = float(widest.max()) / min(_COMBINATIONS ** (1 / len(city)) - 2, draw.choice([3, 8, 30]))
        step = max(step, float(city.highest_fare.max()) / 30) if kind == "distance" else step
        options["fare_step"] = 1.0 if (city.fare % 1 == 0).all() else float(f"{step:.1g}")
    share = float(draw.choice([0.02, 0.1, 0.3]))
    limits = [
        {"max_rise": share, "max_cut": share},
        {"max_rise": share},
        {"max_cut": share},
        {"min_fare": float(city.fare.min()), "max_fare": float(city.fare.max())},
    ][draw.integers(4)]
    fares = "free" if kind in ("step", "limits") else kind
    if kind == "limits" or draw.random() < 0.6:
        try:
            return jitney.Problem(city, "equilibrium", fares, alpha, wage, **options, **limits)
        except jitney.InputError:  # these limits hold no multiple of the step, so the city goes without them
            pass
    return jitney.Problem(city, "equilibrium", fares, alpha, wage, **options)


def fault(problem):
    """What is wrong with `exact`'s answer, or None."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        found = jitney.solve(problem, time_limit=30)
        again = jitney.solve(problem.at_fares(found.fare))
    if found.status != "optimal":
        return f"it ends as {found.status}: {found.message}"
    each = values(problem, every_fare(problem))
    if (best := float(each.max())) > each.min() == -np.inf and not found.pay > 0:
        return "its drivers earn nothing, though other fares pay"
    dust = 1e-8 * best + 1e-9
    short = dust if problem.fare_step or problem.tariff else dust + problem.default_gap * best
    if found.bound < best - dust:
        return f"its bound {found.bound:.12g} is below the enumerated {best:.12g}"
    if found.value < best - short or (found.value > best + dust and short == dust):
        return f"its value {found.value:.12g} is not the enumerated {best:.12g}"
    if abs(again.value - found.value) > dust:
        return f"its value {found.value:.12g} is not the {again.value:.12g} that its fares give"
    return None
