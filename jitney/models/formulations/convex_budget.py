"""A budget at one pay ρ and one number N of working drivers: a convex program, in cvxpy, and its Lagrangian.

    max  Σ Λ·(α·p + 1 − α)·y                  with y = (1 + σ)·q − σ·q² and z = q + s, as in `convex`
    working    Σ k·z = N
    unaided    z ≥ the supply that the route would draw with no subsidy, as the city cannot tax
    budget     Σ k·z·take-home − Σ Λ·p·y ≤ B

Identical drivers all take home ρ. With `tastes`, z·take-home is a power of z above 1, which needs a power cone.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from jitney._support.arrays import Array
from jitney.models.formulations.convex import Program, split_supply
from jitney.models.formulations.scaled import Scaled
from jitney.models.formulations.tastes import Tastes, logarithm
from jitney.tolerances import ROUNDING, TIE

_HALVINGS = 26


class Prices(NamedTuple):
    """Multipliers, in units of value: of money, of a driver, and of a user's constraints on q and z.

    `driver` includes what he costs in money, (1 + e)·ρ. So it stays nearly right as the pay moves.
    """

    money: Array | float
    driver: Array | float
    constant: Array | float = 0.0
    on_q: Array | float = 0.0
    on_z: Array | float = 0.0


def build(routes: Scaled) -> Program:
    """The part of the program that is the same at every pay."""
    q, _, z, sizes, constraints = split_supply(routes)
    first = routes.weight * (1 + routes.sigma)
    unit = (
        min(float(routes.weight.sum()), routes.fleet * float((first / routes.k).max())) / len(routes) or 1.0
    )
    fleet = cp.Parameter(nonneg=True, value=routes.fleet, name="fleet")
    value = _served(routes, routes.weight / unit, q, sizes[0])
    return Program(sizes, z, fleet, cp.Maximize(value), constraints, unit, False)


def _served(routes: Scaled, weight: Array, q: cp.Variable, size: Array) -> cp.Expression:
    return (weight * (1 + routes.sigma) * size) @ q - (weight * routes.sigma * size**2) @ cp.square(q)


def at_pay(
    program: Program, tastes: Tastes, pay: float, working: float, allowance: cp.Expression
) -> dict[str, cp.Constraint]:
    """The other constraints. `allowance` is the budget as a share of ρ·N, and `working` counts in N/routes."""
    routes, z, size = tastes.routes, program.z, program.sizes[0]
    least, takings = unaided(tastes, pay, working), routes.margin * routes.demand
    constraints = {
        "working": (routes.k * len(routes) / working) @ z == len(routes),
        "unaided": cp.multiply(1 / size, z) >= least / size,
    }
    if not (usable := tastes.usable).all():
        constraints["unused"] = z[np.flatnonzero(~usable)] == 0
    handed: cp.Expression | float = 1.0
    if e := tastes.e:
        live = np.flatnonzero(usable)
        # In logarithms: `even` is the supply that takes home ρ, and `typical` one that the city could pay for.
        even = (tastes.liking / e + np.log(working / routes.k))[live]
        affordable = (
            np.log(((routes.problem.budget or 0.0) + takings.sum()) / (pay * routes.k[live])) + e * even
        ) / (1 + e)
        typical = np.clip(affordable, np.log(1e-9 * size[live]), np.log(size[live]))
        power = cp.Variable(len(live), name="power")
        base = cp.multiply(np.exp(-typical), z[live])
        constraints["power"] = cp.PowCone3D(power, np.ones(len(live)), base, np.full(len(live), 1 / (1 + e)))
        handed = (routes.k[live] / working * np.exp(typical + np.minimum(e * (typical - even), 14.0))) @ power
    earned = _served(routes, takings / (pay * working), z.variables()[0], size)
    return constraints | {"budget": handed - earned <= allowance}


def unaided(tastes: Tastes, pay: Array | float, working: Array | float) -> Array:
    """The least supply at which each route pays no more than its drivers take home. A column of pays gives rows."""
    routes = tastes.routes
    if tastes.e:
        return np.exp(np.minimum(tastes.drawn(np.maximum(tastes.level(pay, working), -700.0))[0], 600.0))
    slack = np.where(routes.sigma <= TIE, TIE, 10 * ROUNDING)
    with np.errstate(divide="ignore", invalid="ignore"):  # no margin, or flat pay: the other branch holds
        v = np.maximum(pay, 1e-200) * (1 + slack) / routes.flat_pay
        return np.where(v * routes.knee <= 1, 1 / v, np.fmax(1 - (v - 1) / routes.sigma, 0.0))


def lagrangian(
    tastes: Tastes, prices: Prices, pay: tuple[Array, Array], working: tuple[Array, Array]
) -> Array:
    """A bound on the value over each range of pay and of working drivers, which holds at any prices with money ≥ 0.

    Ranges and prices are columns. Every term is taken at the end of the range that favours it. The bound is −∞
    where the routes would draw more drivers than work.
    """
    routes, e = tastes.routes, tastes.e
    least = unaided(tastes, pay[1], working[0])
    possible = least @ routes.k <= working[1][:, 0] * (1 + TIE)
    most = np.where(tastes.usable, working[1] / routes.k, 0.0)
    least, liking = np.minimum(least, most), np.where(tastes.usable, tastes.liking, 0.0)
    # The subsidies' price is exp(dear)·z^(1 + e).
    dear = (
        logarithm(prices.money * routes.k)
        + tastes.level(pay[0], working[1])
        + e * np.log(tastes.share)
        - liking
    )
    weight = routes.weight + prices.money * routes.margin * routes.demand
    driver = prices.driver - prices.money * (1 + e) * pay[0]
    per_z = driver * routes.k + prices.on_z
    rise, bend = weight * (1 + routes.sigma) - prices.on_q - per_z, weight * routes.sigma

    def handed(z: Array) -> Array:
        return np.exp(np.minimum(dear + e * logarithm(z) if e else dear, 600.0))

    def gain(z: Array) -> Array:
        q = np.minimum(z, routes.knee)
        return q * (rise + per_z - bend * q) - z * (per_z + handed(z))

    def slope(z: Array) -> Array:
        return rise - 2 * bend * z - (1 + e) * handed(z)

    # Up to the knee the gain is concave, so its tangent at the left of a bracket of the peak bounds it.
    low, width = least, np.maximum(np.minimum(most, routes.knee) - least, 0.0)
    for _ in range(_HALVINGS):
        width = width / 2
        low = low + width * (slope(low + width) > 0)
    ends = [np.clip(routes.knee, least, most), most]
    if e:  # past the knee, the peak is where (1 + e)·handed = −per_z
        with np.errstate(invalid="ignore", over="ignore"):  # with no price on money it is at an end
            peak = np.exp((logarithm(np.maximum(-per_z, 0.0) / (1 + e)) - dear) / e)
        ends.append(np.fmin(np.fmax(peak, ends[0]), most))
    best = np.max([gain(low) + width * np.maximum(slope(low), 0.0), *map(gain, ends)], axis=0)
    fixed = prices.constant + prices.money * (routes.problem.budget or 0.0)
    fixed = fixed + np.maximum(driver * working[0], driver * working[1])
    return np.where(possible, fixed[:, 0] + best.sum(axis=1), -np.inf)
