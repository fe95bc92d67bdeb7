"""A user's own demand curve: how it is named, loaded, called and sampled.

Proofs need one property of it: riders per driver never rise with more drivers, or with a higher fare.
"""

import os
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakSet

import numpy as np

from jitney._support.arrays import Array, Index
from jitney._support.text import counted, printable, quoted
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.tolerances import CURVE_NOISE, FEWEST_DRIVERS, ROUNDING

#: The property is sampled at about this many points, on at most this many routes.
_SAMPLE_POINTS, _SAMPLE_ROUTES = 100_000, 1_000


class BadCurve(InputError):
    """A curve failed when it was called, or gave riders that no curve may. That is no fault of whoever called it."""


class Curve(str):
    """A function `(city, route, drivers, fare) -> riders served`, which is stored and printed as its name.

    Attributes:
        function: The user's function. It is None for a curve that a file only names, which cannot be called.
        file: The file that the function is in, or "" if there is none.
    """

    function: Callable[..., Any] | None
    file: str

    def __new__(cls, name: str, function: Callable[..., Any] | None = None, file: str = "") -> "Curve":
        """A curve by its name alone, or with its function."""
        curve = super().__new__(cls, printable(name))
        vars(curve).update(function=function, file=file, _sampled=WeakSet())
        return curve

    @classmethod
    def of(cls, given: Any) -> "Curve":
        """The curve of a function, or of "FILE.py:FUNC", whose file is run."""
        from jitney._support.importing import file_of, imported

        if isinstance(given, Curve):
            return given
        if isinstance(given, str):
            name, (function, file) = given, imported(given, "curve")
        else:
            inner = getattr(given, "func", given)  # functools.partial
            name, function, file = getattr(inner, "__name__", type(inner).__name__), given, file_of(given)
        if not callable(function):
            raise InputError(
                f"curve must be a function of (city, route, drivers, fare), or FILE.py:FUNC, not {quoted(function)}."
            )
        return cls(name, function, file)

    def goes_by(self, name: str) -> bool:
        """Whether a stored name may mean this curve. Its file may have moved, or the function into a file."""
        (file, _, function), (own_file, _, own) = name.rpartition(":"), self.rpartition(":")
        same_file = not (file and own_file) or os.path.basename(file) == os.path.basename(own_file)
        return same_file and (function == own or not (function.isidentifier() and own.isidentifier()))

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(f"cannot assign to field {name!r}")

    def __deepcopy__(self, memo: Any) -> "Curve":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        from jitney._support.importing import pickled

        if self.function is None:
            return Curve, (str(self),)
        if ":" in self and self.file:
            return _from_file, (str(self), self.file)
        return _from_pickles, (str(self), pickled(self.function, f"the curve {self}"), self.file)

    def __call__(self, city: City, route: Index, drivers: Array, fare: Array) -> Array:
        """The riders served at some points, given as arrays that broadcast together. A bad answer is a `BadCurve`."""
        from jitney._support.importing import explain, siblings_of
        from jitney._support.streams import prints_to_stderr

        if self.function is None:
            raise BadCurve(
                f"this plan was made with the curve {quoted(str(self))}, and Jitney runs no code that a file names. "
                "If you trust it, give it yourself: --curve FILE.py:FUNC, or curve= in Python."
            )
        points = np.broadcast_arrays(route, np.asarray(drivers, float), np.asarray(fare, float))
        if not points[0].size:
            return np.zeros(points[0].shape)
        try:
            with prints_to_stderr(), siblings_of(self.file):
                answer = self.function(
                    city, *(each.flatten() for each in points)
                )  # copies, for it may write in them
        except (Exception, SystemExit) as error:
            raise BadCurve(
                f"the curve {self} failed: {explain(error, self.file)} It is called as (city, route, drivers, fare), "
                "with three arrays of one length."
            ) from error
        served = self._numbers(answer, (points[0].size,)).reshape(points[0].shape)
        if served.min() >= 0 and served.max() < np.inf:
            return served
        # A formula that comes down to zero may end a rounding error below it.
        good = (served >= -ROUNDING * city.demand[route]) & (served < np.inf)
        if not good.all():
            riders, at, x, posted = (each.flat[good.argmin()] for each in (served, *points))
            raise BadCurve(
                f"the curve {self} gives {riders:.9g} riders on route {quoted(city.route[at])} with "
                f"{_point(x, posted)}. Riders must be a finite number, zero or more."
            )
        return np.maximum(served, 0.0)

    def _numbers(self, answer: Any, shape: tuple[int, ...]) -> Array:
        try:
            served = np.asarray(answer.filled(np.nan) if hasattr(answer, "filled") else answer)
        except (TypeError, ValueError):
            served = np.asarray(None)
        if served.dtype.kind not in "fiu":
            raise BadCurve(f"the curve {self} must return an array of riders, not {quoted(answer)}.")
        if served.shape != shape:
            raise BadCurve(
                f"the curve {self} returned the shape {served.shape}, but was asked about the shape {shape}. Return "
                "one number for each entry of drivers. Take a route's figures as in city.demand[route]."
            )
        return served.astype(float, copy=False)

    def load(self, city: City, route: Index, drivers: Array, fare: Array) -> Array:
        """Riders per driver at some points, with its limit where there are no drivers.

        The function is not asked where nobody rides: with no demand, or at a fare above what riders accept. It is
        asked about a fare below cost only where drivers have been put.
        """
        highest, fewest = city.highest_fare, city.full_service_drivers * FEWEST_DRIVERS
        accepted = np.where(city.demand > 0, highest + ROUNDING * city.outside_cost, -np.inf)
        if np.any(fare < (lowest := city.lowest_fare[route])):
            fare = np.where((drivers > 0) & (fare > 0), fare, np.maximum(fare, lowest))
        riding = fare <= accepted[route]
        drivers, fare = np.maximum(drivers, fewest[route]), np.minimum(fare, highest[route])
        if np.all(riding):
            return self(city, route, drivers, fare) / drivers
        riding, route, drivers, fare = np.broadcast_arrays(riding, route, drivers, fare)
        load = np.zeros(riding.shape)
        load[riding] = self(city, route[riding], drivers[riding], fare[riding]) / drivers[riding]
        return load

    def sample(self, city: City) -> None:
        """Try the property on a grid of each route's drivers and fares, and raise `BadCurve` where it is broken."""
        routes = np.flatnonzero((city.demand > 0) & (city.highest_fare >= city.lowest_fare))
        if self.function is None or not routes.size or city in vars(self)["_sampled"]:
            return
        routes = routes[:: 1 + (routes.size - 1) // _SAMPLE_ROUTES]
        side = min(int((_SAMPLE_POINTS / 2 / routes.size) ** 0.5), 64)
        shift = (np.arange(1, routes.size + 1) * 0.6180339887 % 1)[:, None]  # so that routes try other points
        shares = np.clip((np.arange(-1, side + 1) + shift) / side, 0.0, 1.0)
        full, fleet = city.full_service_drivers[routes, None], city.drivers
        fewest = np.maximum(np.minimum(full, fleet) * 1e-3, full * FEWEST_DRIVERS)
        spread = [
            np.minimum(2 * full, fleet) * shares,
            fewest * (np.maximum(fleet, fewest) / fewest) ** shares,
        ]
        drivers = np.maximum(np.sort(np.hstack(spread)), full * FEWEST_DRIVERS)
        fares = city.lowest_fare[routes, None] * (1 - shares) + city.highest_fare[routes, None] * shares
        grid = np.broadcast_arrays(routes[:, None, None], drivers[:, :, None], fares[:, None, :])
        load = self.load(city, *grid)
        route, *points = (*grid, load)
        for first, second in ((np.s_[:, :-1], np.s_[:, 1:]), (np.s_[..., :-1], np.s_[..., 1:])):
            one, other = ([each[part].ravel() for each in points] for part in (first, second))
            self.falls(city, route[first].ravel(), one, other)
        vars(self)["_sampled"].add(city)

    def falls(self, city: City, route: Index, first: Sequence[Array], second: Sequence[Array]) -> None:
        """Raise `BadCurve` if riders per driver rise, by more than rounding error, from some points to others.

        Each point is (drivers, fare, riders per driver), and the second has more drivers or a higher fare.
        """
        if not (up := np.flatnonzero(second[2] > first[2])).size:
            return
        route, first, second = route[up], [each[up] for each in first], [each[up] for each in second]
        fewest = np.maximum(first[0], city.full_service_drivers[route] * FEWEST_DRIVERS)
        noise = 2 * (CURVE_NOISE * first[2] + ROUNDING * city.demand[route] / fewest)
        if (rise := second[2] - first[2] - noise)[i := rise.argmax()] > 0:
            cause = "more drivers" if second[0][i] > first[0][i] else "a higher fare"
            one, other = (f"{load[i]:.9g} with {_point(x[i], fare[i])}" for x, fare, load in (first, second))
            raise BadCurve(
                f"under the curve {self}, riders per driver rise with {cause} on route {quoted(city.route[route[i]])}: "
                f"from {one} to {other}. Every proof needs them never to rise with more drivers or a higher fare."
            )


def _point(drivers: float, fare: float) -> str:
    return f"{counted(drivers, 'driver')} at a fare of {fare:.9g}"


def _from_file(name: str, file: str) -> Curve:
    from jitney._support.importing import imported

    return Curve(name, *imported(f"{file}:{name.rpartition(':')[2]}", "curve"))


def _from_pickles(name: str, forms: tuple[bytes, ...], file: str) -> Curve:
    from jitney._support.importing import unpickled

    return Curve(name, unpickled(forms, f"the curve {name}"), file)
