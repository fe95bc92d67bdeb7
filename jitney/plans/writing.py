"""Writing a plan in the format that its file's extension names."""

from collections.abc import Mapping
from typing import Any

from jitney._support.files import PLAN_SUFFIXES, PathLike, to_json, write_text
from jitney._support.overwriting import suffix_of
from jitney.errors import InputError
from jitney.instances.city import City
from jitney.instances.table.writer import check_rows, write_table
from jitney.plans import geojson
from jitney.plans.flat import shared_cells


def check_plan_path(path: PathLike, city: City | None) -> None:
    """Refuse a format that cannot hold this city's plan. It needs no answer, so call it before the work."""
    if suffix_of(path, PLAN_SUFFIXES) == ".geojson" and (city is None or not city.has("line")):
        raise InputError(
            f"cannot write {path}: a map needs a city whose routes have places, and there are none. Give each route "
            "a `line`, as `jitney instances from-gtfs` does, or save the plan as .json, .csv or .xlsx."
        )
    if city is not None:
        check_rows(path, len(city))


def write_plan(path: PathLike, document: Mapping[str, Any], city: City | None) -> None:
    """Write a document with `problem` and `routes`, atomically. `city` gives the places and the currency."""
    check_plan_path(path, city)
    if (suffix := suffix_of(path)) == ".json":
        write_text(path, to_json(document))
        return
    shared = shared_cells({**document, "currency": None if city is None else city.currency})
    routes = document["routes"]
    if suffix == ".geojson" and city is not None:
        write_text(path, geojson.dumps([row | shared for row in routes], city))
    else:
        header = [*(routes[0] if routes else ["route"]), *shared]
        write_table(path, header, [(*row.values(), *shared.values()) for row in routes])
