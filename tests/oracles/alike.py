"""Cities of look-alike routes, which defeat a search that branches on one route at a time."""

from collections.abc import Sequence

import numpy as np

import jitney
from jitney.instances.fields import COLUMNS, SCALARS


def alike(
    routes: int, spread: float, seed: int = 0, fleet: float = 0.5, moved: Sequence[str] = COLUMNS
) -> jitney.City:
    """Copies of one hard route, with each figure in `moved` changed by up to the share `spread`."""
    one, draw = jitney.generate(1, "hard", seed), np.random.default_rng(seed)
    columns = {
        key: getattr(one, key) * (1 + spread * (key in moved) * draw.uniform(-1, 1, routes))
        for key in COLUMNS
    }
    city = jitney.City(name=f"alike-{routes}", **columns, **{key: getattr(one, key) for key in SCALARS})
    return city.replace(drivers=fleet * float(city.full_service_drivers.sum()))
