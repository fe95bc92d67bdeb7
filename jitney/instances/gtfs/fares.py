"""Each route's fare from one end to the other, by either of the two ways that GTFS has of stating fares."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jitney._support.text import listed
from jitney.errors import InputError
from jitney.instances.gtfs.feed import Feed, numbers


@dataclass(frozen=True)
class _Rule:
    """A price and where it holds. An empty condition holds everywhere."""

    price: float
    currency: str
    agency: str = ""
    origin: str = ""
    destination: str = ""
    through: frozenset[str] = frozenset()


#: Rules by the route or network that they name, "" for none.
_Rules = dict[str, list[_Rule]]


def read_fares(feed: Feed, trip_of: pd.Series) -> tuple[pd.Series, str]:
    """The fare of each route's given trip, NaN where the feed has none, and the currency."""
    calls = feed["stop_times"][feed["stop_times"]["trip_id"].isin(trip_of)]
    calls = calls.loc[numbers(calls["stop_sequence"], "stop_times").sort_values(kind="stable").index]
    stops_of = calls.groupby("trip_id")["stop_id"].agg(list)
    routes = feed["routes"].set_index("route_id")
    network = _lookup(feed["routes"], "route_id", "network_id") | _lookup(
        feed["route_networks"], "route_id", "network_id"
    )
    zone, station = (
        _lookup(feed["stops"], "stop_id", "zone_id"),
        _lookup(feed["stops"], "stop_id", "parent_station"),
    )
    areas = feed["stop_areas"].groupby("stop_id")["area_id"].agg(set).to_dict()
    products, classes = _products(feed), _classes(feed)
    found = {}
    for route, trip in trip_of.items():
        stops, agency = stops_of[trip], routes.at[route, "agency_id"]
        in_areas = [areas.get(stop) or areas.get(station.get(stop), set()) for stop in (stops[0], stops[-1])]
        in_zones = [{zone.get(stop, "")} for stop in stops]
        rule = _best(products, network[route], agency, in_areas) or _best(classes, route, agency, in_zones)
        if rule:
            found[route] = rule
    currencies = sorted({rule.currency for rule in found.values()} - {""})
    if len(currencies) > 1:
        raise InputError(f"its fares are in {listed(currencies)}. Give --fare, or every fare in a --table.")
    prices = pd.Series({route: rule.price for route, rule in found.items()}, dtype=float)
    return prices.reindex(trip_of.index, fill_value=np.nan), "".join(currencies)


def _best(rules: _Rules, scope: str, agency: str, places: list[set[str]]) -> _Rule | None:
    """The cheapest rule that fits the whole trip, the route's own before general ones."""
    passed = set().union(*places) - {""}

    def fitting(candidates: Iterable[_Rule]) -> list[_Rule]:
        return [
            rule
            for rule in candidates
            if (not rule.agency or not agency or rule.agency == agency)
            and (not rule.origin or rule.origin in places[0])
            and (not rule.destination or rule.destination in places[-1])
            and (not rule.through or rule.through == passed)
        ]

    own = rules.get(scope, []) if scope else []
    if fits := fitting(own) or fitting(rules.get("", [])):
        return min(fits, key=lambda rule: (not (rule.origin or rule.destination or rule.through), rule.price))
    # A route priced only stage by stage costs at least its dearest stage.
    return max(own, key=lambda rule: rule.price, default=None)


def _classes(feed: Feed) -> _Rules:
    """fare_attributes.txt and fare_rules.txt. A fare that no rule mentions holds everywhere."""
    fares = feed["fare_attributes"].assign(price=numbers(feed["fare_attributes"]["price"], "fare_attributes"))
    table = fares[fares["price"] > 0].merge(feed["fare_rules"], on="fare_id", how="left").fillna("")
    zones: dict[tuple, set[str]] = defaultdict(set)
    for row in table.itertuples():
        conditions = (row.price, row.currency_type, row.agency_id, row.origin_id, row.destination_id)
        zones[row.fare_id, row.route_id, conditions].add(row.contains_id)
    rules: _Rules = defaultdict(list)
    for (_, route, conditions), through in zones.items():
        price, currency, agency, origin, destination = conditions
        rules[route].append(_Rule(price, currency, agency, origin, destination, frozenset(through - {""})))
    return rules


def _products(feed: Feed) -> _Rules:
    """fare_products.txt and fare_leg_rules.txt, for the default category of rider."""
    categories, products = feed["rider_categories"], feed["fare_products"]
    default = categories["rider_category_id"][categories["is_default_fare_category"] == "1"]
    products = products[products["rider_category_id"].isin(["", *default])]
    products = products[products["fare_product_id"].isin(feed["fare_leg_rules"]["fare_product_id"])]
    products = products.assign(amount=numbers(products["amount"], "fare_products"))
    rules: _Rules = defaultdict(list)
    for row in (
        products[products["amount"] > 0].merge(feed["fare_leg_rules"], on="fare_product_id").itertuples()
    ):
        rules[row.network_id].append(_Rule(row.amount, row.currency, "", row.from_area_id, row.to_area_id))
    return rules


def _lookup(table: pd.DataFrame, key: str, value: str) -> dict[str, str]:
    return dict(zip(table[key], table[value], strict=True))
