"""Reading a stored plan of any format, with the problem that it answers."""

import math
import os
import unicodedata
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

from jitney._support import decoding
from jitney._support.arguments import is_frame
from jitney._support.arrays import Array
from jitney._support.records import Frozen
from jitney._support.text import counted, flag, quoted, suggestion
from jitney.errors import InputError, warn
from jitney.instances.city import City
from jitney.instances.io.json_format import check_format, parse
from jitney.instances.io.load import READER_KEYS, is_json, load
from jitney.instances.table import Column, Kind, read_table
from jitney.plans import geojson
from jitney.plans.answers import SOLUTION_FORMAT, read_answer, read_problem, read_subsidy
from jitney.plans.flat import SHARED, TEXTS, check_headings, shared_fields
from jitney.problem import Problem, parse_objective
from jitney.problem.options import OPTIONS, checked_options
from jitney.tolerances import RESAVED

_PER_ROUTE = (
    Column("drivers", aliases=("target",), adds_up=True),
    Column("fare", Kind.MONEY, optional=True),
    Column("subsidy", Kind.MONEY, optional=True, refuse_near=False),
)
_COLUMNS = (
    *_PER_ROUTE,
    *(Column(key, Kind.TEXT if key in TEXTS else Kind.COUNT, optional=True) for key in SHARED),
)
#: What plans hold beside their decisions. It is worked out again, not read.
_DERIVED = ("riders", "pay", "pay_before", "transfer", "transfer_per_trip", "pay_after")
_ASKED = ("control", "fares", "objective", "alpha", "wage", "drivers", *OPTIONS)


@dataclass(frozen=True, eq=False, repr=False)
class Plan(Frozen):
    """A stored plan, not yet checked: `jitney.verify(plan.problem, plan)` does that.

    Attributes:
        problem: The problem that it answers, with its city and options.
        drivers: The drivers on each route, in the city's order.
        fare: The fare on each route.
        subsidy: Each route's subsidy per driver, if the problem has a budget and the plan states them.
        tariff: The tariff's parameters, if it states them.
        value: The objective that it claims, if any.
        bound: The bound that it claims, if any.
        spent: What it claims that its subsidies cost, if it does.
    """

    problem: Problem
    drivers: Array
    fare: Array
    subsidy: Array | None = None
    tariff: Mapping[str, float] | None = None
    value: float | None = None
    bound: float | None = None
    spent: float | None = None

    @property
    def city(self) -> City:
        """The city, with the plan's own fleet."""
        return self.problem.city

    def __repr__(self) -> str:
        return f"Plan({self.city.name!r}: {self.problem.describe()})"


def read_plan(city: Any, source: Any, **keywords: Any) -> Plan:
    """Read a plan that `solve` saved, or anyone's table of route, drivers and fare.

    Args:
        city: The city, or anything that `load` takes.
        source: A .json, .csv, .tsv, .xlsx or .geojson file, a DataFrame, a solution's JSON document or a `Solution`.
        **keywords: `control`, `fares`, `objective`, `wage`, `drivers` and the options of `Problem` supply what the
            plan does not state. `decimal`, `encoding` and `sheet` settle what a table leaves open. A plan only
            names its curve, and no code is run for it: to check such a plan, give `curve` again.

    Returns:
        The plan and its problem.

    Raises:
        InputError: If it cannot be read, names other routes than the city's, or contradicts a keyword.

    Examples:
        >>> import jitney
        >>> stored = jitney.solve(jitney.Problem(jitney.load("nalasopara"), "equilibrium")).to_dict()
        >>> read_plan("nalasopara", stored)
        Plan('nalasopara': equilibrium, fixed fares, profit)
    """
    city = load(city)
    reader = {key: keywords.pop(key) for key in READER_KEYS if key in keywords}
    asked = _asked(keywords)
    document = read_document(city, source, **reader)
    on_disk = isinstance(source, str | os.PathLike)
    with decoding.naming(source) if on_disk else nullcontext():
        problem = _problem(city, document, asked, str(source) if on_disk else "the plan")
        if problem.fares == "fixed":
            document = with_fares(city, document)
        drivers, fare, claims = read_answer(problem, document)
        return Plan(problem, drivers, fare, read_subsidy(problem, document), document.get("tariff"), **claims)


def read_document(city: City, source: Any, needs: str = "drivers", **reader: Any) -> Any:
    """A plan of any format as its JSON document, unchecked. A table that states no problem has an empty one.

    `needs` is the one column that a table must have: "drivers" or "fare".
    """
    if is_frame(source):
        return _from_table(city, source, None, needs, reader)
    if isinstance(source, Mapping) or hasattr(source, "to_problem"):
        return source if isinstance(source, Mapping) else source.to_dict()
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a plan is a file, a DataFrame or a Solution, not a {type(source).__name__}.")
    with decoding.naming(source):
        data = decoding.read_bytes(source)
        if is_json(source, data):
            document = parse(decoding.decode(data, source, reader.get("encoding")))
            if isinstance(document, Mapping) and document.get("type") == "FeatureCollection":
                return {"problem": {}} | geojson.to_document(document)
            return document
    return _from_table(city, source, data, needs, reader)


def with_fares(city: City, document: Mapping[str, Any]) -> Mapping[str, Any]:
    """The document with today's fare on each route that states none."""
    if not isinstance(document.get("routes"), list):
        return document
    today = dict(zip(city.route, city.fare.tolist(), strict=True))
    routes = [
        {**row, "fare": today.get(str(row.get("route")))}
        if isinstance(row, Mapping) and row.get("fare") is None
        else row
        for row in document["routes"]
    ]
    return {**document, "routes": routes}


def _from_table(
    city: City, source: Any, data: bytes | None, needs: str, reader: Mapping[str, Any]
) -> dict[str, Any]:
    columns = [replace(column, optional=column.name != needs) for column in _COLUMNS]
    table = read_table(source, columns, content=data, known=_DERIVED, routes=city.route, **reader)
    cells = {
        key: [None if math.isnan(x) else x for x in column.tolist()] for key, column in table.columns.items()
    }
    keys = [column.name for column in _PER_ROUTE if column.name in cells]
    routes = [
        {"route": name} | {key: cells[key][i] for key in keys if cells[key][i] is not None}
        for i, name in enumerate(_restored(table.names, city, table.label))
    ]
    with decoding.naming(table.label):
        check_headings(table.unused)
        return {"problem": {}} | shared_fields({**cells, **table.texts}) | {"routes": routes}


def _restored(names: list[str], city: City, label: str) -> list[str]:
    """The names as the city writes them, if no other route could be meant.

    A spreadsheet may make 007 into 7, and a Mac or a web page may change accents and spaces unseen.
    """
    known, absent = set(city.route), dict[float | str, list[str]]()
    for name in known.difference(names):
        absent.setdefault(_likeness(name), []).append(name)
    found = {
        name: fits[0]
        for name in names
        if name not in known and len(fits := absent.get(_likeness(name), [])) == 1
    }
    for name in list(found)[:1]:
        warn(
            f"{label}: the route {quoted(name)} was read as {quoted(found[name])}, as only its spelling differs."
        )
    return [found.get(name, name) for name in names]


def _likeness(name: str) -> float | str:
    try:
        return float(name)
    except ValueError:
        return " ".join(unicodedata.normalize("NFC", name).split())


def _asked(keywords: Mapping[str, Any]) -> dict[str, Any]:
    for key in keywords:
        if key not in _ASKED:
            raise InputError(f"read_plan has no keyword {quoted(key)}. {suggestion(key, _ASKED)}")
    asked = {key: value for key, value in keywords.items() if value is not None and key not in OPTIONS}
    if "objective" in asked:
        asked["alpha"] = parse_objective(asked.pop("objective"))
    return asked | checked_options({key: keywords[key] for key in keywords if key in OPTIONS})


def _problem(city: City, document: Any, asked: Mapping[str, Any], label: str) -> Problem:
    """The problem that the document states, completed by what is asked."""
    stated = (
        document.get("problem", {} if asked.keys() - {"drivers"} else None)
        if isinstance(document, Mapping)
        else None
    )
    if not isinstance(stated, Mapping):
        return read_problem(city, document)  # which says what is missing
    check_format(document, SOLUTION_FORMAT)
    own = {key: value for key, value in stated.items() if value is not None and value is not False}
    if "objective" in own and "alpha" not in own:
        own["alpha"] = parse_objective(own.pop("objective"))
    if isinstance(own.get("curve"), str) and "curve" in asked and asked["curve"].goes_by(own["curve"]):
        del own["curve"]
    for key, value in asked.items():
        if not _same(own.get(key, value), value):
            raise InputError(
                f"problem: {key} is {quoted(own[key])}, but {flag('objective' if key == 'alpha' else key)} is "
                f"{quoted(value)}. Make them the same, or leave one out."
            )
    if _same(own.get("drivers"), city.drivers):
        del own["drivers"]
    if stated:
        problem = read_problem(city, {"problem": own | dict(asked)})
    else:
        problem = Problem.from_dict(city, asked)
        if not asked.keys() - {"drivers"}:
            warn(
                f"{label} states no problem, so it is read as: {problem.describe()}. "
                "If it answers another, give flags such as --control and --fares."
            )
    if problem.city.drivers != city.drivers and "drivers" not in asked:
        warn(
            f"{label} is checked for its own fleet of {counted(problem.city.drivers, 'driver')}, "
            f"not the instance's {city.drivers:,.9g}."
        )
    return problem


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, Real) and isinstance(other, Real):
        return math.isclose(one, other, rel_tol=RESAVED)
    return bool(one == other)
