"""Free fares as a smooth non-convex program, in Pyomo. The symbols are those of `scaled`.

    max   α·profit + (1 − α)·Σ Λ·y             over z = q + s,  with q, u, y in [0, 1] and s ≥ 0
    service   y ≤ q + m·(1 − u)·q·(1 − q)
    paid      u·y ≥ ρ·k/(Λ·M)·z − ε
    fleet     Σ k·z ≤ D

For a planner ρ is the wage and the profit is Σ Λ·M·u·y. At an equilibrium ρ ≥ W is a variable, the profit is
ρ·Σ k·z, and drivers are idle only if ρ = W. No complementarity is needed there, because a route that pays
more than ρ can have its fare lowered until it pays ρ, and loses no rider by it.

The model is exact at ε = 0. But ρ can pass the best pay of a weak route only when that route is exactly empty,
which an interior point never is, so a solver starts with ε > 0.

**Limits on fares** are bounds on u. A fare with a floor above cost cannot always be lowered, so at an equilibrium
such a route must also not pay more than ρ. Its pay is the lesser of two terms, and it is enough that one of them is
at most ρ, or that the route is closed by a fare that no rider accepts. Weights λ that sum to 1 choose among these:

    not_overpaid   λ₁·(u·(1 + σ·(1 − q)) − w) + λ₂·(u − w·z) + λ₃·z ≤ ε        with w = ρ·k/(Λ·M)

**With tastes**, what a route's drivers must take home is not ρ but ρ·(x/(N·A))^e, as in `tastes`. That takes the
place of ρ in each constraint, and the profit is the sum of what all drivers take home.

**Riders who mind the fare** have the `service` of `nlp_riders`. For them the model also takes fixed fares, at which u
is data. The equilibrium is then the point of most profit, since that has the highest ρ that holds the drivers.
"""

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations import nlp_riders, pyomo_parts
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Elastic, Scaled
from jitney.models.formulations.tastes import fitted
from jitney.tolerances import TIE


def build(routes: Scaled, *, spare: bool = False) -> Model:
    """The model. With `spare`, a planner may place drivers past full service."""
    problem, count = routes.problem, len(routes)
    planner = problem.control == "planner"
    demand, reach = routes.demand.tolist(), routes.reach.tolist()
    w = (routes.k / (routes.demand * routes.M)).tolist()  # per unit of pay
    liking = fitted(routes).liking
    most = pyomo_parts.most_supply(routes) * (liking > -np.inf)

    model = pyomo_parts.with_fares("nlp", routes)
    if isinstance(routes, Elastic):
        _add_any_supply(model, routes, most, crowded=spare or not planner)
    else:
        _add_supply(model, routes, most, crowded=spare or not planner)
    q, s, u, y = (list(each.values()) for each in (model.q, model.s, model.u, model.y))
    model.z = pyo.Expression(model.routes, rule=lambda _, i: q[i] + s[i])
    model.riders = pyo.Expression(model.routes, rule=lambda _, i: demand[i] * y[i])
    pyomo_parts.add_fleet(model, routes)

    if isinstance(routes, Elastic):
        nlp_riders.add_service(model, routes)
    else:
        model.service = pyo.Constraint(
            model.routes, rule=lambda _, i: q[i] - y[i] + model.sigma[i] * q[i] * (1 - q[i]) >= 0
        )
    if problem.wage or not planner:
        due = [problem.wage] * count if planner else _take_home(model, routes, liking)
        model.epsilon = pyo.Var(bounds=(0, 0), initialize=0)
        model.paid = pyo.Constraint(
            model.routes,
            rule=lambda _, i: (u[i] * y[i] - due[i] * w[i] * model.z[i]) / reach[i] >= -model.epsilon,
        )
        if not planner and (floored := np.flatnonzero(routes.u_limits[0] * most > 0).tolist()):
            _not_overpaid(model, routes, {i: due[i] * w[i] for i in floored})
    if planner:
        takings = (routes.demand * routes.M).tolist()
        profit = pyo.quicksum(takings[i] * u[i] * y[i] for i in model.routes)
    else:
        model.employment = pyo.Constraint(expr=(model.rho - model.rho.lb) * model.idle <= 0)
        profit = pyomo_parts.equilibrium_profit(model, routes)
        if problem.elasticity:
            profit = pyo.quicksum(model.take_home[i] * model.drivers[i] for i in model.routes)
    pyomo_parts.add_objective(model, routes, profit, routes.value_unit)
    return model


def _add_supply(model: Model, routes: Scaled, most: Array, *, crowded: bool) -> None:
    """q, y and s. Unless routes may be `crowded`, s is what their minimums force."""
    count, forced = len(routes), np.maximum(routes.z_min - 1, 0.0)
    model.q = pyo.Var(
        model.routes, bounds=pyomo_parts.between(np.minimum(routes.z_min, 1), np.minimum(most, 1), count)
    )
    model.y = pyo.Var(model.routes, bounds=(0, 1))
    if crowded:
        model.s = pyo.Var(model.routes, bounds=pyomo_parts.between(forced, np.maximum(most - 1, 0.0), count))
    else:
        model.s = pyo.Param(model.routes, initialize=dict(enumerate(forced.tolist())))


def _add_any_supply(model: Model, routes: Scaled, most: Array, *, crowded: bool) -> None:
    """The same where the knee moves with the fare, so that limits on drivers are no bounds of q or of s alone."""
    count, limited = len(routes), (routes.z_min > 0) | (routes.z_max < np.inf)
    model.q = pyo.Var(
        model.routes, bounds=pyomo_parts.between(0.0, np.minimum(most, 2 * routes.fullest), count)
    )
    model.y = pyo.Var(model.routes, bounds=pyomo_parts.between(0.0, 2 * routes.fullest, count))
    model.s = pyo.Var(model.routes, bounds=pyomo_parts.between(0.0, most if crowded else routes.z_min, count))
    model.limits = pyo.Constraint(
        np.flatnonzero(limited).tolist(),
        rule=lambda _, i: (float(routes.z_min[i]), model.q[i] + model.s[i], float(most[i])),
    )


def _take_home(model: Model, routes: Scaled, liking: Array) -> list[Model]:
    """What each route's drivers must take home. A route that nobody likes has none, so any amount will do."""
    if routes.problem.elasticity is None:
        return [model.pay] * len(routes)
    e, share = 1 / routes.problem.elasticity, (routes.k / routes.fleet).tolist()
    model.idle.setub(min(model.idle.ub, 1 - TIE))

    def due(_: Model, i: int) -> Model:
        if liking[i] == -np.inf:
            return model.pay
        return float(np.exp(-liking[i])) * model.pay * (share[i] * model.z[i] / (1 - model.idle)) ** e

    model.take_home = pyo.Expression(model.routes, rule=due)
    return list(model.take_home.values())


def _not_overpaid(model: Model, routes: Scaled, w: dict[int, Model]) -> None:
    """The constraint for the routes whose fares have a floor, which are the keys of `w`."""
    closable, reach = routes.closable.tolist(), routes.reach.tolist()
    ways = {i: range(2 + closable[i]) for i in w}
    model.way = pyo.Var([(i, way) for i in w for way in ways[i]], bounds=(0, 1))
    model.one_way = pyo.Constraint(list(w), rule=lambda _, i: sum(model.way[i, way] for way in ways[i]) == 1)
    if isinstance(routes, Elastic):
        delay, everyone = nlp_riders.add_longest_delay(model, routes, list(w)), model.h
    else:
        delay, everyone = {i: model.sigma[i] * (1 - model.q[i]) for i in w}, dict.fromkeys(w, 1)

    def rule(_: Model, i: int) -> Model:
        u, z = model.u[i], model.z[i]
        excess = (u * (1 + delay[i]) - w[i], u * everyone[i] - w[i] * z, z / reach[i])
        return sum(model.way[i, way] * excess[way] for way in ways[i]) <= model.epsilon

    model.not_overpaid = pyo.Constraint(list(w), rule=rule)


def load(model: Model, routes: Scaled, z: Array, pay: float) -> None:
    """Set every variable to its value at the supply z and the fares of `routes`."""
    pyomo_parts.load_fares(model, routes)
    if routes.limited:  # in the model, a closed route's fare stays within its open range
        routes = routes.at(np.clip(routes.u, *routes.u_limits))
    q = np.minimum(z, routes.knee if isinstance(routes, Elastic) else 1)
    if isinstance(routes, Elastic):
        nlp_riders.load(model, routes, q)
    pyomo_parts.assign(model.q, q)
    pyomo_parts.assign(model.y, z * routes.carried(z))
    if model.s.ctype is pyo.Var:
        pyomo_parts.assign(model.s, z - q)
    if model.component("way") is not None:
        chosen = np.where((z == 0) & routes.closable, 2, z > routes.knee)
        pyomo_parts.assign(model.way, [chosen[i] == way for i, way in model.way])
    pyomo_parts.load_market(model, routes, z, pay / routes.pay_unit)
