"""The service of `nlp` for riders who mind the fare. The symbols are those of `riders`, where this is derived.

    service    y ≤ q·(1 + c)
    willing    q ≤ h
    queue      q·c ≤ t·(h − q − g·(c + t/2))
    patience   c + t ≤ σ                             with 0 ≤ t ≤ 1

c is the variable `delay`, and t is `full`. These keep the delay at or below the true one, which is all that `paid`
needs. `not_overpaid` needs a delay d that is at or above it. By duality, no t does better than d if

    longest    q·d ≥ g·r²/2 + μ₁ + μ₂·(σ − d)        for some r, μ₁, μ₂ ≥ 0 with
    priced     g·r + μ₁ + μ₂ ≥ h − q − g·d
"""

import numpy as np
import pyomo.environ as pyo

from jitney._support.arrays import Array
from jitney.models.formulations import pyomo_parts, riders
from jitney.models.formulations.pyomo_parts import Model
from jitney.models.formulations.scaled import Elastic


def add_service(model: Model, routes: Elastic) -> None:
    """Add the four constraints, and `h`."""
    lost = (routes.per_money * routes.M * (routes.fullest > 0)).tolist()
    most = np.where(routes.fullest > 0, routes.willing(routes.lowest_fare), 0.0).tolist()
    model.h = pyo.Expression(model.routes, rule=lambda _, i: most[i] - lost[i] * model.u[i])
    # A delay below 0 never helps. It is allowed so that the knee, where c = t = 0, has an interior around it.
    model.delay = pyo.Var(model.routes, bounds=pyomo_parts.between(-1.0, routes.m, len(routes)))
    model.full = pyo.Var(model.routes, bounds=(0, 1))
    q, y, h, c, t, g = model.q, model.y, model.h, model.delay, model.full, routes.g.tolist()
    model.service = pyo.Constraint(model.routes, rule=lambda _, i: y[i] <= q[i] * (1 + c[i]))
    model.willing = pyo.Constraint(model.routes, rule=lambda _, i: q[i] <= h[i])
    model.queue = pyo.Constraint(
        model.routes, rule=lambda _, i: q[i] * c[i] <= t[i] * (h[i] - q[i] - g[i] * (c[i] + t[i] / 2))
    )
    model.patience = pyo.Constraint(model.routes, rule=lambda _, i: c[i] + t[i] <= model.sigma[i])


def add_longest_delay(model: Model, routes: Elastic, floored: list[int]) -> Model:
    """Add d for some routes, with its two constraints, and return it."""
    g, m, most = routes.g.tolist(), routes.m.tolist(), routes.fullest.tolist()
    model.d = pyo.Var(floored, bounds=lambda _, i: (0, 1 + m[i]))
    model.r = pyo.Var(floored, bounds=(0, 2))
    model.mu = pyo.Var(floored, (1, 2), bounds=lambda _, i, j: (0, 1 + most[i]))
    q, h, d, r, mu = model.q, model.h, model.d, model.r, model.mu
    model.longest = pyo.Constraint(
        floored,
        rule=lambda _, i: (
            q[i] * d[i] + model.epsilon
            >= g[i] * r[i] ** 2 / 2 + mu[i, 1] + mu[i, 2] * (model.sigma[i] - d[i])
        ),
    )
    model.priced = pyo.Constraint(
        floored, rule=lambda _, i: g[i] * r[i] + mu[i, 1] + mu[i, 2] >= h[i] - q[i] - g[i] * d[i]
    )
    return d


def load(model: Model, routes: Elastic, q: Array) -> None:
    """Set the variables of this module to their values at the supply q, which is not past the knee."""
    c, t = riders.queue(q, routes.knee, routes.g, routes.sigma)
    pyomo_parts.assign(model.delay, c)
    pyomo_parts.assign(model.full, t)
    if model.component("d") is not None:
        floored, left = list(model.d), np.maximum(routes.knee - q - routes.g * (c + t), 0.0)
        pyomo_parts.assign(model.d, c[floored])
        pyomo_parts.assign(model.r, t[floored])
        pyomo_parts.assign(model.mu, np.column_stack([left * (t == 1), left * (t < 1)])[floored].ravel())
