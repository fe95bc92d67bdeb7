"""The instance library: named cities for benchmarks, each pinned by a checksum.

A name never changes its data, nor the policy that it is posed with. Adding cases raises `VERSION`. Cases are
computed rather than stored, and `load` refuses one whose numbers are not the pinned ones, whatever has changed in
numpy or in the generators.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from jitney._support.flags import as_flags
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.fields import FIELDS, PER_ROUTE, SCALARS
from jitney.instances.generators import generate
from jitney.instances.stressed import closed_routes, identical_routes, spread_demand, tied_routes
from jitney.instances.tight import tight_free_fares, tight_profit, tight_riders

VERSION = 2

_PINS = Path(__file__).with_name("data") / "library.json"


@dataclass(frozen=True)
class _Case:
    kind: str
    about: str
    build: Callable[[], City]
    policy: Mapping[str, Any] = field(default_factory=dict)
    version: int = 1


def _family(name: str, family: str, about: str, *sizes: int) -> dict[str, _Case]:
    kind = "typical" if family == "easy" else "hard"
    return {f"{name}-{n}": _Case(kind, about, partial(generate, n, family, seed=n)) for n in sizes}


def _hard(fleet: float = 0.5) -> City:
    return generate(12, "hard", seed=12, fleet=fleet)


_SIZES = (2, 12, 100, 1_000, 10_000, 100_000)
_CASES = {
    **_family("typical", "easy", "every m below 1, so profit is concave", *_SIZES),
    **_family("hard", "hard", "m from 1 to 30, so there are local optima", *_SIZES),
    **_family("mixed", "mixed", "m from 0.03 to 30", 12, 100, 1_000),
    "scarce-12": _Case("hard", "hard-12 with 5% of the drivers that it needs", partial(_hard, 0.05)),
    "glut-12": _Case("hard", "hard-12 with three times the drivers that it needs", partial(_hard, 3.0)),
    "tight-profit-2": _Case("worst case", "profit ratio near 2", partial(tight_profit, 0.005)),
    "tight-riders-2": _Case("worst case", "rider ratio near 1 + pmax/pmin", partial(tight_riders, 0.005, 3)),
    "tight-fares-2": _Case(
        "worst case", "profit ratio near 2 at any fares", partial(tight_free_fares, 0.005)
    ),
    "identical-12": _Case("degenerate", "copies of one hard route", partial(identical_routes, 12)),
    "identical-200": _Case("degenerate", "copies of one hard route", partial(identical_routes, 200)),
    "similar-200": _Case("degenerate", "hard routes within 0.1%", partial(identical_routes, 200, 1e-3)),
    "ties-6": _Case("degenerate", "flat and equal pay, so equilibria tie", partial(tied_routes, 6)),
    "closed-12": _Case("degenerate", "hard-12 with four routes closed", lambda: closed_routes(_hard())),
    "small-money-12": _Case("badly scaled", "hard-12, money x 1e-6", lambda: _hard().rescale_money(1e-6)),
    "large-money-12": _Case("badly scaled", "hard-12, money x 1e6", lambda: _hard().rescale_money(1e6)),
    "spread-12": _Case("badly scaled", "demand over six orders of ten", lambda: spread_demand(_hard())),
    "spread-100": _Case(
        "badly scaled", "demand over six orders of ten", lambda: spread_demand(generate(100, "hard", 100))
    ),
}


def _with_policy(name: str, about: str, *sizes: int, **policy: Any) -> dict[str, _Case]:
    return {
        f"{name}-{n}": _Case("policy", about, partial(generate, n, "mixed", seed=n), policy) for n in sizes
    }


def _counted() -> City:
    """mixed-12, with counts from 20% to 80% of the drivers that each route needs."""
    city = generate(12, "mixed", seed=12)
    counts = np.ceil(city.full_service_drivers * np.resize([0.2, 0.5, 0.8, 0.35], 12))
    return city.replace(counted_drivers=counts, drivers=counts.sum())


def _one_fare(routes: int) -> City:
    city = identical_routes(routes)
    return city.replace(demand=400 + 800 * np.arange(routes) // routes)


_SECOND = {
    **_with_policy("step", "fares on a coin", 12, 100, fare_step=2),
    **_with_policy(
        "capped", "fares on a coin, near today's", 12, 100, fare_step=1, max_rise=0.2, max_cut=0.2
    ),
    **_with_policy("flat", "one fare for the city", 12, 100, fares="flat", fare_step=1),
    **_with_policy("uniform", "today's fares times one factor", 12, fares="uniform", fare_step=1),
    **_with_policy("distance", "a base and a rate", 12, fares="distance", fare_step=2),
    **_with_policy("whole", "whole drivers", 12, 100, whole_drivers=True),
    **_with_policy("budget", "subsidies", 12, budget=10_000),
    **_with_policy("budget", "subsidies", 100, budget=200_000),
    **_with_policy("tastes", "drivers who differ", 12, elasticity=5),
    "counted-12": _Case("policy", "drivers who differ, fitted to counts", _counted, {"elasticity": 5}),
    **{
        f"one-fare-{n}": _Case("degenerate", "routes that differ only in demand", partial(_one_fare, n))
        for n in (20, 50)
    },
}
_CASES |= {name: replace(case, version=2) for name, case in _SECOND.items()}


def names(version: int = VERSION) -> list[str]:
    """Every case of a version, which includes the earlier ones. A name ends with its number of routes."""
    return [name for name, case in _CASES.items() if case.version <= version]


def version(name: str) -> int:
    """The version of the library that added the case."""
    return _case(name).version


def policy(name: str) -> dict[str, Any]:
    """The keywords of `Problem` that a benchmark poses the case with, such as `fare_step`. Version 1 has none."""
    return dict(_case(name).policy)


def holds(city: City) -> bool:
    """Whether the city came from the library under its present name. Its figures may have been changed since."""
    return city.name in _CASES and city.source == _source(city.name)


def _source(name: str) -> str:
    return f"Jitney instance library, version {version(name)}"


def describe(name: str) -> str:
    """The case's kind and what sets it apart, in one line."""
    case = _case(name)
    flags = as_flags(case.policy)
    return f"{case.kind}: {case.about}" + (flags and f" ({flags})")


def routes(name: str) -> int:
    """The case's number of routes, without building it."""
    _case(name)
    return int(name.rpartition("-")[2])


def load(name: str) -> City:
    """The case, verified against its checksum."""
    city = _case(name).build().replace(name=name, source=_source(name))
    found, pinned = checksum(city), json.loads(_PINS.read_bytes())["checksums"].get(name)
    if found != pinned:
        raise InputError(
            f"the library case {name} comes out with the checksum {found} under numpy {np.__version__}, "
            f"not the pinned {pinned}, so its results would not be comparable. Please report this."
        )
    return city


def checksum(city: City) -> str:
    """A digest of every number of any city. Names do not enter it."""
    scalars = [city.scalars.get(key, 0.0) for key in SCALARS]
    digest = hashlib.sha256(np.array(scalars, dtype="<f8").tobytes())
    for key in PER_ROUTE:
        # A later column enters only where it is used, so that adding one changes no city's checksum.
        if FIELDS[key].format == 1 or city.has(key):
            digest.update(b"" if FIELDS[key].format == 1 else key.encode())
            digest.update(getattr(city, key).astype("<f8").tobytes())
    return digest.hexdigest()[:16]


def _case(name: str) -> _Case:
    if name not in _CASES:
        raise InputError(f"the library has no case {quoted(name)}. {suggestion(str(name), _CASES)}")
    return _CASES[name]
