"""What is asked of a city."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from jitney._support.arguments import checked_number, of_kind
from jitney._support.arrays import Array, Mask
from jitney._support.files import plain
from jitney._support.flags import spelt
from jitney._support.records import Frozen, frozen, frozen_property
from jitney._support.text import listed, quoted, suggestion
from jitney.errors import InputError
from jitney.instances.checks import checked_text
from jitney.instances.city import City
from jitney.problem.curves import Curve
from jitney.problem.fare_rules import FareRules, fare_rules
from jitney.problem.options import (
    CURVES,
    FARE_RULES,
    FLOORS,
    OPTIONS,
    TARIFFS,
    checked_options,
    format_of,
    refusal,
)
from jitney.problem.tariffs import Tariff, tariff
from jitney.tolerances import CURVE_GAP, DEFAULT_GAP, DISCRETE_GAP, ON_STEP, ROUNDING

CONTROLS = ("planner", "equilibrium")
#: The two kinds of fares that the paper studies.
PAPER_FARES = ("fixed", "free")
FARES = (*PAPER_FARES, *TARIFFS)
OBJECTIVES = {"profit": 1.0, "riders": 0.0}

_FARE_COLUMNS = ("min_fare", "max_fare")
_STORED = ("control", "fares", "alpha", "objective", "wage", "drivers", *OPTIONS)


@dataclass(frozen=True, eq=False, init=False)
class Problem(Frozen):
    """A question about a city: maximise Σ (α·margin + 1 − α)·riders, with every working driver paid the wage.

    Every argument becomes an attribute. An option that is not set is None, or False for a switch.

    Args:
        city: The city.
        control: "planner" if a planner places the drivers, or "equilibrium" if they choose for themselves.
        fares: "fixed" for today's fares, "free" to choose each one, or a tariff: "flat" (one fare), "uniform"
            (today's fares times one factor) or "distance" (a base and a rate).
        objective: "profit" (α = 1, the default), "riders" (α = 0), or α itself.
        wage: The least that a working driver must earn in the period, in money.
        alpha: Another name for a numeric `objective`.
        baseline: The city as it is today, if not `city` itself. Drivers' tastes are fitted to it, and it gives
            today's fares and riders to the options below. `varied` and `at_fares` set it.
        **options: Any of these.

            - `max_rise`, `max_cut`: how far a fare may move, as shares of today's.
            - `min_fare`, `max_fare`: limits on every fare, in money.
            - `fare_step`: the smallest coin. Every fare is a multiple of it.
            - `whole_drivers`: True for a whole number of drivers on each route.
            - `budget`: the most that the city may pay drivers in subsidies, in money. Fares are fixed or on a step.
            - `elasticity`: lets drivers differ. A route that pays 1% more draws this many percent more of them.
            - `vary`: such as `{"trip_cost": 0.1}`. Seeks fares that do well when each route's figure is uncertain.
            - `future`: True if `vary` is a change still to come, not an error in today's figures.
            - `rider_elasticity`: lets riders differ. Each 1% on today's fare loses this many percent of them.
            - `curve`: your own demand curve, as a function `(city, route, drivers, fare)` or "FILE.py:FUNC".
            - `min_service`: the share of its riders today that every route must still carry.

    Raises:
        InputError: If an argument is unknown or out of range, the options do not go together, the rules
            leave a route no fare, or the curve does not keep to its contract.

    Examples:
        >>> import jitney
        >>> city = jitney.load("nalasopara")
        >>> Problem(city, "equilibrium", "free", "riders", wage=250, fare_step=1).describe()
        'equilibrium, free fares, riders, wage 250, fare_step 1'
    """

    city: City
    control: str
    fares: str
    alpha: float
    wage: float
    max_rise: float | None
    max_cut: float | None
    min_fare: float | None
    max_fare: float | None
    fare_step: float | None
    whole_drivers: bool
    budget: float | None
    elasticity: float | None
    vary: dict[str, float] | None
    future: bool
    rider_elasticity: float | None
    curve: Curve | None
    min_service: float | None

    def __init__(
        self,
        city: City,
        control: str = "planner",
        fares: str = "fixed",
        objective: str | float | None = None,
        wage: float = 0.0,
        *,
        alpha: float | None = None,
        baseline: City | None = None,
        **options: Any,
    ) -> None:
        of_kind("a Problem", city, City, "Use jitney.load() first.")
        for key, value, known in (("control", control, CONTROLS), ("fares", fares, FARES)):
            if not isinstance(value, str) or value not in known:
                raise InputError(f"unknown {key} {quoted(value)}. {suggestion(str(value), known)}")
        if objective is not None and alpha is not None:
            raise InputError("give objective or alpha, not both.")
        weight = parse_objective(next((x for x in (objective, alpha) if x is not None), "profit"))
        options = frozen(checked_options(options))
        if reason := refusal(control, fares, (*options, *filter(city.has, FLOORS))):
            raise InputError(reason)
        unset = {name: None if option.value else False for name, option in OPTIONS.items()}
        vars(self).update(unset | options, _options=options, _baseline=baseline)
        vars(self).update(
            city=city, control=control, fares=fares, alpha=weight, wage=checked_number("wage", wage)
        )
        if self.has_fare_rules:  # working them out refuses those that cannot be met
            _ = self.fare_rules, self.tariff
        if baseline is not None and not np.array_equal(self.baseline.route, city.route):
            raise InputError("baseline must have the same routes as the city, in the same order.")
        if self.rider_elasticity and (free := (self.baseline.fare == 0) & (city.demand > 0)).any():
            raise InputError(
                f"rider_elasticity measures a fare against today's, and route {listed(city.route[free])} has a fare "
                "of 0 today. Give it a fare, or leave out rider_elasticity."
            )
        if self.curve is not None:
            self.curve.sample(self.curve_city)
        if self.elasticity is not None and self.baseline.has("counted_drivers"):
            _check_counts(self.baseline, self.curve)

    @property
    def options(self) -> dict[str, Any]:
        """The options that are set, by name."""
        return vars(self)["_options"]

    @property
    def baseline(self) -> City:
        """The city as it is today. It gives drivers' tastes, today's fares and today's riders."""
        held = vars(self)["_baseline"]
        return self.city if held is None else of_kind("baseline", held, City, "Use jitney.load() first.")

    @frozen_property
    def today(self) -> "Problem":
        """The equilibrium whose riders `min_service` protects: today's city and fares, with no rule and no budget."""
        kept = {name: getattr(self, name) for name in ("elasticity", *CURVES)}
        city = self.baseline.replace(min_riders=None) if self.baseline.has("min_riders") else self.baseline
        return Problem(city, "equilibrium", "fixed", "riders", self.wage, **kept)

    @frozen_property
    def curve_city(self) -> City:
        """The city as a curve is given it. Its `fare` is today's, whatever has been posted since."""
        fare = self.baseline.fare
        return self.city if fare is self.city.fare else self.city.replace(fare=fare)

    @property
    def has_curve(self) -> bool:
        """Whether `curve` or `rider_elasticity` replaces Proposition 1."""
        return self.curve is not None or self.rider_elasticity is not None

    @property
    def has_floors(self) -> bool:
        """Whether `min_service` or the column `min_riders` sets a floor on routes' riders."""
        return self.min_service is not None or self.city.has("min_riders")

    @property
    def proviso(self) -> str | None:
        """What a bound on this problem takes on trust, as a sentence for the answer's message. Mostly None."""
        return self.curve and (
            f"The proof assumes that under the curve {self.curve} riders per driver never rise with more drivers or "
            "a higher fare, which was sampled and not proved."
        )

    @property
    def format(self) -> int:
        """The oldest format of a stored solution that holds the problem."""
        return format_of(self.city, self.fares, self.options)

    @property
    def features(self) -> frozenset[str]:
        """What the problem uses beyond the paper's own model. A method takes it only if it supports them all."""
        columns = ("capacity", "min_riders", *(() if self.fares == "fixed" else _FARE_COLUMNS))
        return frozenset(
            (*self.options, *filter(self.city.has, columns), *{self.fares}.intersection(TARIFFS))
        )

    def to_dict(self) -> dict[str, Any]:
        """The problem without its routes, as solutions, benchmark rows and copies hold it."""
        asked = {"control": self.control, "fares": self.fares, "alpha": self.alpha, "wage": self.wage}
        return asked | {"drivers": self.city.drivers} | plain(self.options)

    @classmethod
    def from_dict(cls, city: City, stored: Mapping[str, Any], baseline: City | None = None) -> "Problem":
        """The problem that `to_dict` described.

        Args:
            city: The city. Its fleet is replaced if `stored` has `drivers`.
            stored: control, fares, alpha or objective, and any of wage, drivers and the options. A curve that is
                mere text stays a name, and no code is run for it: `replace(curve=...)` gives it its function.
            baseline: As for `Problem`.

        Returns:
            The problem.

        Raises:
            InputError: If a field is unknown or has a bad value.
        """
        for key in stored:
            if key not in _STORED:
                raise InputError(f"problem: unknown field {quoted(key)}. {suggestion(str(key), _STORED)}")
        fields = {key: value for key, value in stored.items() if value is not None}
        if "curve" in fields and not callable(fields["curve"]):
            fields["curve"] = Curve(checked_text("curve", fields["curve"]))
        if (
            "drivers" in fields
            and (fleet := checked_number("drivers", fields.pop("drivers"))) != city.drivers
        ):
            city = city.replace(drivers=fleet)
        return cls(city, baseline=baseline, **fields)

    def replace(self, **changes: Any) -> "Problem":
        """A checked copy with some arguments changed.

        Args:
            **changes: Any of the arguments of `Problem`. None removes an option. A new `city` becomes today's
                city as well; `varied` holds today's instead.

        Returns:
            The new problem.

        Raises:
            InputError: As `Problem` does.
        """
        fields: dict[str, Any] = self.to_dict() | {"city": self.city}
        del fields["drivers"]
        if "objective" in changes:
            del fields["alpha"]
        if "city" not in changes:
            fields["baseline"] = vars(self)["_baseline"]
        return type(self)(**(fields | changes))

    def varied(self, **changes: Any) -> "Problem":
        """The same question after a change to the city, such as dearer fuel.

        Drivers keep their tastes, riders remember today's fares, and floors stay where today set them.

        Args:
            **changes: Keywords of `City.replace`.

        Returns:
            The new problem.

        Raises:
            InputError: If a figure is bad.
        """
        return self.replace(city=self.city.replace(**changes), baseline=self.baseline)

    def at_fares(self, fare: Any) -> "Problem":
        """The problem that is left once fares have been posted: they are fixed.

        Drivers keep their tastes, riders remember today's fares, and floors stay where today set them.

        Args:
            fare: A fare for each route.

        Returns:
            A problem with fixed fares, and without the options that concern choosing them.

        Raises:
            InputError: If a fare is negative or not finite.
        """
        dropped = {name: None for name in self.options if refusal(self.control, "fixed", [name])}
        city = self.city.replace(fare=fare, **dict.fromkeys(_FARE_COLUMNS))
        return self.replace(city=city, fares="fixed", baseline=self.baseline, **dropped)

    @property
    def objective(self) -> str:
        """The objective in words."""
        return {1.0: "profit", 0.0: "riders"}.get(self.alpha, f"alpha={self.alpha:g}")

    def describe(self) -> str:
        """The problem in one line."""
        wage = [f"wage {self.wage:,.6g}"] if self.wage else []
        options = [" ".join([name, *spelt(value)]) for name, value in self.options.items()]
        return ", ".join([self.control, f"{self.fares} fares", self.objective, *wage, *options])

    @property
    def default_gap(self) -> float:
        """The relative gap at which a solve stops, unless the user sets another."""
        if self.has_curve or (self.has_floors and self.fares != "fixed" and self.fare_step is None):
            return CURVE_GAP
        discrete = self.fare_step is not None or self.fares in TARIFFS or self.whole_drivers
        return DISCRETE_GAP if discrete or (self.elasticity and self.fares != "fixed") else DEFAULT_GAP

    @property
    def has_fare_rules(self) -> bool:
        """Whether limits, a step or a tariff restrict the fares."""
        return not self.features.isdisjoint(FARE_RULES)

    @frozen_property
    def fare_rules(self) -> FareRules:
        """The fares that may be posted. With no rules they are those from cost to the most that riders accept."""
        if self.has_fare_rules:
            return fare_rules(self.city, self.options)
        if self.fares == "fixed":
            return FareRules(self.city.fare, self.city.fare, None)
        return FareRules(
            self.city.lowest_fare, np.maximum(self.city.highest_fare, self.city.lowest_fare), None
        )

    @property
    def fare_limits(self) -> tuple[Array, Array]:
        """The least and the most that each route may post. They never change what riders accept."""
        return self.fare_rules.lowest, self.fare_rules.highest

    @frozen_property
    def open_fares(self) -> tuple[Array, Array]:
        """The least and the most that each of the `open_routes` may post and still carry riders without a loss."""
        return self.fare_rules.open_range(self.city)

    @frozen_property
    def tariff(self) -> Tariff | None:
        """The family of tariffs and its grid, if the fares are flat, uniform or distance."""
        return tariff(self.fares, self.city, self.fare_rules) if self.fares in TARIFFS else None

    @frozen_property
    def must_pay(self) -> bool:
        """Whether a plan is no answer unless its drivers earn something.

        At zero pay every allocation counts as an equilibrium, so fares at cost would seem to steer drivers perfectly.
        Under fare rules such a point is left out, while any allowed fares pay. A wage or tastes rule it out anyway.
        """
        if self.control == "planner" or self.wage or self.elasticity or not self.city.drivers:
            return False
        if self.tariff is not None:
            return self.tariff.paying_point(self.city) is not None
        return self.has_fare_rules and self.fare_rules.can_pay(self.city)

    @property
    def _serves_at_cost(self) -> bool:
        """Whether a route that can charge its cost and no more may still get drivers, and add to the value."""
        if self.alpha == 1 or self.budget or self.wage or self.elasticity:
            return self.alpha < 1 and bool(self.budget)
        return self.control == "planner" or (self.has_fare_rules and not self.must_pay)

    @frozen_property
    def _closures(self) -> dict[str, Mask]:
        city = self.city
        closures = {"it has no demand": city.demand == 0}
        if self.fares == "fixed":
            closures["its fare is below cost"] = city.margin(city.fare) < 0
            closures["its fare is above what riders accept"] = city.surplus(city.fare) < 0
            return closures
        hopeless = city.highest_fare - city.lowest_fare <= ROUNDING * city.outside_cost
        if hopeless.any() and self._serves_at_cost:
            hopeless = city.surplus(city.lowest_fare) < 0
        closures["no fare both covers its cost and attracts riders"] = hopeless
        if self.has_fare_rules:
            barred = np.greater(*self.open_fares) & ~hopeless
            closures["the rules allow no fare that both covers its cost and attracts riders"] = barred
        return closures

    @frozen_property
    def open_routes(self) -> Mask:
        """The routes that can carry riders without a loss. The rest get no drivers beyond `min_drivers`."""
        return ~np.logical_or.reduce(list(self._closures.values()))

    def open_at(self, fare: Array) -> Mask:
        """The routes that are open once these fares, one for each route, have been posted."""
        return self.open_routes & (self.city.margin(fare) >= 0) & (self.city.surplus(fare) >= 0)

    @property
    def fleet(self) -> float:
        """The drivers to place: the city's, rounded down if they are whole."""
        return (
            float(math.floor(self.city.drivers * (1 + ON_STEP))) if self.whole_drivers else self.city.drivers
        )

    @property
    def driver_limits(self) -> tuple[Array, Array]:
        """The fewest and most drivers on each route. Drivers who choose for themselves ignore limits."""
        if self.control != "planner":
            return np.zeros(len(self.city)), np.full(len(self.city), np.inf)
        fewest, most = self.city.min_drivers, self.city.max_drivers
        if self.whole_drivers:
            return np.ceil(fewest * (1 - ON_STEP)), np.floor(most * (1 + ON_STEP))
        return fewest, most

    @property
    def open_fleet(self) -> float:
        """The drivers left for the open routes once the closed ones have their minimum."""
        if self.open_routes.all():
            return self.fleet
        return max(self.fleet - float(self.driver_limits[0][~self.open_routes].sum()), 0.0)

    def expand(self, drivers: Array, fare: Array | None = None) -> tuple[Array, Array]:
        """Drivers and fares for every route, from those of the open ones.

        Args:
            drivers: The drivers on each of the `open_routes`.
            fare: Their fares. With fixed fares it is not needed.

        Returns:
            Drivers and fares in the city's order. With no rules, an unused route reports its lowest fare. Under
            rules an open route keeps the fare given, and a closed one posts the allowed fare nearest to today's,
            or its highest if that spares its `min_drivers` a loss.
        """
        city, keep = self.city, self.open_routes
        if keep.all():
            everywhere = drivers
        else:
            everywhere = self.driver_limits[0].copy()
            everywhere[keep] = drivers
        if self.fares == "fixed":
            return everywhere, city.fare
        if self.has_fare_rules:
            covering = np.maximum(city.fare, city.lowest_fare + (self.fare_step or 0.0))
            fares = self.fare_rules.nearest(np.where(everywhere > 0, covering, city.fare))
            fares[keep] = fare
        else:
            fares = city.lowest_fare
            fares[keep] = np.where(drivers > 0, np.asarray(fare), fares[keep])
        return everywhere, fares

    def cautions(self) -> list[str]:
        """What a user should be warned of before reading an answer, a sentence each."""
        city = self.city
        notes = [
            f"route {listed(city.route[closed])} gets no drivers: {reason}."
            for reason, closed in self._closures.items()
            if closed.any()
        ]
        if self.control == "equilibrium" and city.has_limits:
            notes.append("min_drivers and max_drivers are ignored: at an equilibrium drivers choose freely.")
        if self.fares == "fixed" and any(map(city.has, _FARE_COLUMNS)):
            notes.append(
                "the columns min_fare and max_fare do not apply here: the fares are fixed at today's."
            )
        if abs(self.fleet - city.drivers) > ON_STEP * city.drivers:
            notes.append(
                f"the fleet of {city.drivers:,.9g} is rounded down to {self.fleet:,.0f} whole drivers."
            )
        if (self.max_rise or 0.0) >= 5:
            notes.append(
                f"max_rise is a share, so {self.max_rise:g} allows {1 + (self.max_rise or 0):g} times today's "
                "fares. For 10%, give 0.1."
            )
        if self.tariff is not None and self.tariff.caution:
            notes.append(self.tariff.caution)
        if city.early_penalty >= 1:
            notes.append("early_penalty is 1 or more; Proposition 1 is proved only for values below 1.")
        return notes


def _check_counts(city: City, curve: Curve | None) -> None:
    """Tastes can be fitted only to a full count, of drivers who earn something."""
    counts = city.counted_drivers
    if (unknown := np.isnan(counts)).any():
        raise InputError(
            f"elasticity is fitted to counted_drivers, which route {listed(city.route[unknown])} lacks. "
            "Count every route (0 if it is empty), or none."
        )
    if not counts.any():
        raise InputError("counted_drivers is 0 on every route. Give the counts, or remove the column.")
    unpaid = (counts > 0) & (
        (city.margin(city.fare) <= 0) | (city.surplus(city.fare) < 0) | (city.demand == 0)
    )
    if curve is not None and curve.function is not None:
        unpaid |= (counts > 0) & (curve.load(city, np.arange(len(city)), counts, city.fare) == 0)
    if unpaid.any():
        raise InputError(
            f"route {listed(city.route[unpaid])} has counted_drivers, but at today's fare it loses money or pays "
            "nothing, so no taste explains them. Check its fare, trip_cost, outside_cost and demand."
        )


def parse_objective(objective: str | float) -> float:
    """α, from "profit", "riders" or a number from 0 to 1."""
    try:
        alpha = OBJECTIVES[objective] if objective in OBJECTIVES else float(objective)
    except (TypeError, ValueError, OverflowError):
        alpha = np.nan
    if isinstance(objective, bool) or not 0 <= alpha <= 1:
        raise InputError(
            f"objective (alpha) must be profit, riders or a number from 0 to 1, not {quoted(objective)}."
        )
    return alpha + 0.0
