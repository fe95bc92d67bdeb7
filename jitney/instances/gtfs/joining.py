"""A user's table of figures, joined to a feed's routes."""

import unicodedata
from typing import Any

import pandas as pd

from jitney._support.text import listed, quoted
from jitney.errors import InputError
from jitney.instances.fields import COLUMNS, UNSET
from jitney.instances.gtfs.feed import Feed
from jitney.instances.gtfs.service import route_names
from jitney.instances.io.table_format import check_amounts, optional
from jitney.instances.table import read_table
from jitney.instances.table.columns import key


def read_figures(source: Any, feed: Feed, reader: dict[str, Any]) -> pd.DataFrame:
    """By route_id, every route column: NaN wherever the table, if there is one, gives nothing."""
    keys = [*COLUMNS, *UNSET]
    if source is None:
        return pd.DataFrame(columns=keys, dtype=float)
    table = read_table(source, optional(*keys), **reader)
    check_amounts(table)
    routes = feed["routes"].set_index("route_id", drop=False)
    labels = [routes["route_id"]]
    if key(table.headings["route"]) != "routeid":
        labels += [route_names(feed), routes["route_short_name"], routes["route_long_name"]]
    names = pd.Series([_plain(name) for name in table.names], dtype=object)
    # One table names all its routes one way, so an id is never taken for another route's number.
    joins = [names.map(_ids_by(label)) for label in labels]
    ids = max(joins, key=lambda join: join.notna().sum())
    if ids.isna().any():
        strangers = [table.names[i] for i in ids.index[ids.isna()]]
        raise InputError(
            f"{table.label}: row {table.rows[ids.isna().argmax()]}: the feed has no single route {listed(strangers)}. "
            "Name every route the same way: by route_id, by short name or by long name."
        )
    if any(join.notna().all() and (join != ids).any() for join in joins):
        raise InputError(
            f"{table.label}: its routes could be ids or names, and these differ. Use ids, and head the column route_id."
        )
    if (twice := ids.duplicated()).any():
        i = int(twice.argmax())
        raise InputError(
            f"{table.label}: row {table.rows[i]}: duplicate route {quoted(table.names[i])}. Keep one."
        )
    return pd.DataFrame(table.columns, index=ids.to_list()).reindex(columns=keys)


def _ids_by(labels: pd.Series) -> dict[str, str]:
    unique = labels.map(_plain).drop_duplicates(keep=False)
    return dict(zip(unique, unique.index, strict=True))


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())
