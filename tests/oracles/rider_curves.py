"""Demand curves as a user would write them. Each keeps the property that riders per driver never rise."""

import numpy as np


def _supply_and_patience(city, route, drivers, fare):
    surplus = (city.highest_fare[route] - fare) / city.value_of_time
    sigma = surplus * (1 / city.early_penalty + 1 / city.late_penalty) / city.period_min
    return drivers / city.full_service_drivers[route], sigma


def paper(city, route, drivers, fare):
    """Proposition 1."""
    z, sigma = _supply_and_patience(city, route, drivers, fare)
    return city.demand[route] * (1 - np.maximum(1 - z, 0) * np.maximum(1 - sigma * z, 0))


def smooth(city, route, drivers, fare):
    """No kink anywhere, and riders who look at today's fare."""
    z, sigma = _supply_and_patience(city, route, drivers, fare)
    willing = np.exp(-0.4 * fare / np.maximum(city.fare[route], city.highest_fare[route] / 10))
    return city.demand[route] * willing * -np.expm1(-z * (1 + sigma / 4))


def jammed(city, route, drivers, fare):
    """Too many vehicles carry fewer riders, and in the end none."""
    z, _ = _supply_and_patience(city, route, drivers, fare)
    return paper(city, route, drivers, fare) * np.clip(1.2 - z / 2, 0, 1)


def bumpy(city, route, drivers, fare):
    """Riders per driver fall in waves, so that riders are far from concave in drivers."""
    z, sigma = _supply_and_patience(city, route, drivers, fare)
    return city.demand[route] * z * (1 + np.sqrt(np.abs(sigma))) / (1 + 2 * z + np.sin(9 * z) / 5)


def seats(city, route, drivers, fare):
    """Every seat is full until everyone rides, so that pay is flat."""
    z, _ = _supply_and_patience(city, route, drivers, fare)
    return city.demand[route] * np.minimum(z, 1 - 0.5 * fare / city.highest_fare[route])


CURVES = (paper, smooth, jammed, bumpy, seats)
