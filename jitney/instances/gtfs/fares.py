"""Each route's fare from one end to the other, by either of the two ways that GTFS has of stating fares."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from jitney._support.text import listed, printable, quoted, suggestion
from jitney.errors import InputError
from jitney.instances.gtfs.feed import Feed
from jitney.instances.gtfs.service import Service, commonest_trips, route_table

#: Words in the id of a fare that only some riders pay.
_CONCESSION = re.compile(
    "child|pupil|student|school|youth|senior|elder|disab|reduc|concession|discount|enfant|[eé]l[eè]ve|[eé]tudiant"
    "|scolaire|r[eé]duit|estudiant|escolar|infantil",
    re.IGNORECASE,
)

_SHOWN = 5


@dataclass(frozen=True)
class _Rule:
    """A price, NaN if it is unreadable, and where it holds. An empty condition holds everywhere."""

    ids: tuple[str, ...]
    price: float
    currency: str
    agency: str = ""
    origin: str = ""
    destination: str = ""
    through: frozenset[str] = frozenset()


#: Rules by the route or network that they name, "" for none.
_Rules = dict[str, list[_Rule]]


def read_fares(
    feed: Feed, service: Service, wanted: pd.Index, chosen: Collection[str]
) -> tuple[pd.Series, str]:
    """The fare of each wanted route's commonest trip, NaN where the feed has none, and the currency.

    Fares whose ids are `chosen` go before all others. A pair of route_ids has the mean of their fares.
    """
    if wanted.empty and not chosen:
        return pd.Series(dtype=float), _currency(feed)
    spells, calls = service.spells, service.timetable.calls
    trip_of = commonest_trips(spells[spells["route_id"].isin(wanted)], ["count", "lasts"], "published")
    stops_of = calls[calls["trip_id"].isin(trip_of)].groupby("trip_id")["stop_id"].agg(list)
    routes = route_table(feed)
    products, classes = _products(feed, chosen), _classes(feed)
    if not products and not classes and not chosen:
        return pd.Series(dtype=float), ""
    network = _lookup(feed["routes"], "route_id", "network_id") | (
        _lookup(feed["route_networks"], "route_id", "network_id") if products else {}
    )
    zone, station = (
        _lookup(feed["stops"], "stop_id", "zone_id"),
        _lookup(feed["stops"], "stop_id", "parent_station"),
    )
    areas = feed["stop_areas"].groupby("stop_id")["area_id"].agg(set).to_dict() if products else {}
    found: dict[str, _Rule] = {}
    rivals: dict[str, list[str]] = defaultdict(list)
    for route, trip in trip_of.items():
        stops, agency = stops_of[trip], routes.at[route, "agency_id"]
        in_areas = [areas.get(stop) or areas.get(station.get(stop), set()) for stop in (stops[0], stops[-1])]
        in_zones = [{zone.get(stop, "")} for stop in stops]
        kinds = ((products, network[route], in_areas), (classes, route, in_zones))
        tries = (
            _fits(rules, scope, agency, places, only)
            for only in (chosen, ())
            for rules, scope, places in kinds
        )
        if fits := next(filter(None, tries), None):
            for rule in (rule for rule in fits if np.isnan(rule.price)):
                raise InputError(
                    f"the price of the fare {quoted(rule.ids[0])} must be a number, zero or more. "
                    "Correct it, or give --fare."
                )
            fits.sort(key=lambda rule: (bool(_CONCESSION.search(" ".join(rule.ids))), rule.price))
            found[route] = fits[0]
            if len({(rule.price, rule.currency) for rule in fits}) > 1:
                rivals[", ".join(dict.fromkeys(map(_label, fits)))].append(service.pairs.get(route, route))
    _check_chosen(chosen, [products, classes], found.values())
    for fares, keys in list(rivals.items())[:_SHOWN]:
        feed.flag(
            f"fare of {listed(service.routes['name'][keys].unique())} could be any of {fares}. "
            "The first is used. Choose with --fare-id, or give --fare.",
            about=None,
        )
    if others := [key for keys in list(rivals.values())[_SHOWN:] for key in keys]:
        feed.flag(
            f"fare of {listed(service.routes['name'][others].unique())} is also one of several.", about=None
        )
    currencies = sorted({rule.currency for rule in found.values()} - {""})
    if len(currencies) > 1:
        raise InputError(f"its fares are in {listed(currencies)}. Give --fare, or every fare in a --table.")
    prices = pd.Series({route: rule.price for route, rule in found.items()}, dtype=float)
    return prices.groupby(lambda key: service.pairs.get(key, key)).mean(), "".join(currencies)


def _label(rule: _Rule) -> str:
    return f"{' for '.join(map(quoted, rule.ids))} at {rule.price:.10g} {printable(rule.currency)}".strip()


def _check_chosen(chosen: Collection[str], kinds: list[_Rules], used: Iterable[_Rule]) -> None:
    known = sorted({key for rules in kinds for group in rules.values() for rule in group for key in rule.ids})
    for key in sorted(set(chosen) - {key for rule in used for key in rule.ids}):
        if key in known:
            raise InputError(f"the fare {quoted(key)} would be used for none of the routes. Choose another.")
        raise InputError(
            f"it has no fare {quoted(key)}. {suggestion(key, known) if known else 'Give --fare.'}"
        )


def _currency(feed: Feed) -> str:
    """The currency of fares that are not used, if they have just one."""
    fields = (("fare_attributes", "currency_type"), ("fare_products", "currency"))
    found = {code for file, field in fields for code in feed.table(file, needed=False)[field]} - {""}
    return found.pop() if len(found) == 1 else ""


def _fits(
    rules: _Rules, scope: str, agency: str, places: list[set[str]], only: Collection[str]
) -> list[_Rule]:
    """The rules that fit the whole trip best: the route's or zones' own before general ones."""
    own, general = (
        [rule for rule in group if not only or any(key in only for key in rule.ids)]
        for group in (rules.get(scope, []) if scope else [], rules.get("", []))
    )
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

    if fits := fitting(own) or fitting(general):
        return [rule for rule in fits if rule.origin or rule.destination or rule.through] or fits
    # A route priced only stage by stage costs at least its dearest stage.
    return sorted(own, key=lambda rule: (np.isnan(rule.price), rule.price))[-1:]


def _priced(table: pd.DataFrame, field: str) -> pd.DataFrame:
    """The rows that are not free, with their `price`."""
    price = pd.to_numeric(table[field], errors="coerce").astype(float)
    return table.assign(price=price.where(np.isfinite(price) & (price > 0)))[price != 0]


def _classes(feed: Feed) -> _Rules:
    """fare_attributes.txt and fare_rules.txt. A fare that no rule mentions holds everywhere."""
    fares = _priced(feed["fare_attributes"], "price")
    if fares.empty:
        return {}
    table = fares.merge(feed["fare_rules"], on="fare_id", how="left")
    table = table.fillna(dict.fromkeys(feed["fare_rules"].columns, ""))
    zones: dict[tuple, set[str]] = defaultdict(set)
    for row in table.itertuples():
        conditions = (row.price, row.currency_type, row.agency_id, row.origin_id, row.destination_id)
        zones[row.fare_id, row.route_id, conditions].add(row.contains_id)
    rules: _Rules = defaultdict(list)
    for (fare_id, route, conditions), through in zones.items():
        price, currency, agency, origin, destination = conditions
        rules[route].append(
            _Rule((fare_id,), price, currency, agency, origin, destination, frozenset(through - {""}))
        )
    return rules


def _products(feed: Feed, chosen: Collection[str]) -> _Rules:
    """fare_products.txt and fare_leg_rules.txt, for the default category of rider or one that is chosen."""
    if feed["fare_leg_rules"].empty:
        return {}
    categories, products = feed["rider_categories"], _priced(feed["fare_products"], "amount")
    default = categories["rider_category_id"][categories["is_default_fare_category"] == "1"]
    usual = products["rider_category_id"].isin(["", *default])
    if usual.any():
        named = products["fare_product_id"].isin(set(chosen) - set(products["fare_product_id"][usual]))
        products = products[usual | named | products["rider_category_id"].isin(chosen)]
    rules: _Rules = defaultdict(list)
    for row in products.merge(feed["fare_leg_rules"], on="fare_product_id").itertuples():
        ids = (row.fare_product_id, *filter(None, [row.rider_category_id]))
        rules[row.network_id].append(
            _Rule(ids, row.price, row.currency, "", row.from_area_id, row.to_area_id)
        )
    return rules


def _lookup(table: pd.DataFrame, key: str, value: str) -> dict[str, str]:
    return dict(zip(table[key], table[value], strict=True))
