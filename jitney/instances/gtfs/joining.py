"""A user's table of figures, joined to a feed's routes."""

import unicodedata
from typing import Any

import pandas as pd

from jitney._support.text import counted, listed, quoted
from jitney.errors import InputError, warn
from jitney.instances.fields import PER_ROUTE
from jitney.instances.gtfs.feed import Feed
from jitney.instances.gtfs.service import Service, route_names, route_table
from jitney.instances.io.table_format import check_amounts, optional
from jitney.instances.table import read_table
from jitney.instances.table.columns import key


def read_figures(source: Any, feed: Feed, service: Service, reader: dict[str, Any]) -> pd.DataFrame:
    """For each route that runs, every route column: NaN wherever the table, if there is one, gives nothing."""
    keys = list(PER_ROUTE)
    if source is None:
        return pd.DataFrame(index=service.routes.index, columns=keys, dtype=float)
    table = read_table(source, optional(*keys), **reader)
    check_amounts(table)
    routes = route_table(feed)
    line = routes["route_id"].map(lambda key: service.pairs.get(key, key))
    labels = [routes["route_id"]]
    if key(table.headings["route"]) != "routeid":
        own_names = pd.concat([route_names(routes), route_names(routes.drop(list(service.pairs)))])
        labels += [own_names, routes["route_short_name"], routes["route_long_name"]]
    names = pd.Series([_plain(name) for name in table.names], dtype=object)
    # One table names all its routes one way, so an id is never taken for another route's number.
    joins = [names.map(_ids_by(label, line)) for label in labels]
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
    if (twice := names.duplicated()).any():
        i = int(twice.argmax())
        raise InputError(
            f"{table.label}: row {table.rows[i]}: duplicate route {quoted(table.names[i])}. Keep one."
        )
    rows = pd.DataFrame(table.columns, index=ids.to_list()).reindex(columns=keys).groupby(level=0)
    for route, column in (clash := (rows.nunique() > 1).stack()).index[clash][:1]:
        both = listed(table.names[i] for i in ids.index[ids == route])
        raise InputError(
            f"{table.label}: {both} are one route, but differ in {column}. "
            "Keep one row for both directions, or give --no-pair-directions."
        )
    if unused := [table.names[i] for i in ids.index[~ids.isin(service.routes.index)]]:
        warn(
            f"{table.label}: the city leaves out {counted(len(unused), 'route')} of this table: {listed(unused)}."
        )
    return rows.first().reindex(service.routes.index)


def _ids_by(labels: pd.Series, line: pd.Series) -> dict[str, str]:
    """The route that each label names, if it names only one. Both halves of a pair name the same."""
    named = pd.DataFrame({"label": labels.map(_plain).to_numpy(), "route": line[labels.index].to_numpy()})
    unique = named.drop_duplicates().drop_duplicates("label", keep=False)
    return dict(zip(unique["label"], unique["route"], strict=True))


def _plain(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", name).split())
