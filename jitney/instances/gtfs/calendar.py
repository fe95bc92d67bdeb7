"""Choosing the service day and the period, and counting departures in them."""

import datetime as dt
import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from jitney._support.text import quoted
from jitney.errors import InputError, require
from jitney.instances.gtfs.feed import WEEKDAYS, Feed, check, numbers
from jitney.instances.gtfs.trips import DAY_MIN, departures

#: The length of the period when none is given, and the start that settles a tie.
_PEAK_MIN, _PEAK_START = 180.0, 7 * 60.0

#: A new timetable is tried on this many days, so that neither holidays nor an overlap can hide it.
_TRIED_DAYS = 98

#: A typical day's service is reached on one in six of the days tried, or on more than two weeks' weekdays.
_TYPICAL_ONE_IN, _TYPICAL_DAYS = 6, 11

#: It also has this share of the busiest day's routes. Days with fewer are the remains of an expired timetable.
_TYPICAL_ROUTES = 0.4

_PerDay = Callable[[dt.date], float]


class Calendar:
    """Which services run on which dates. Today's date plays no part, so an expired feed reads like any other."""

    def __init__(self, feed: Feed, services: pd.Series) -> None:
        weekly, exceptions = feed["calendar"], feed["calendar_dates"]
        if weekly.empty and exceptions.empty:
            raise InputError(
                "a GTFS feed needs calendar.txt or calendar_dates.txt, but both are missing or empty."
            )
        weekly, exceptions = (rows[rows["service_id"].isin(services)] for rows in (weekly, exceptions))
        if weekly.empty and exceptions.empty:
            raise InputError(
                "neither calendar.txt nor calendar_dates.txt has the service_id of any of its trips."
            )
        starts, ends = (_dates(weekly[field], "calendar") for field in ("start_date", "end_date"))
        special = _dates(exceptions["date"], "calendar_dates")
        self.first, self.last = min(starts | special), max(ends | special)
        self._starts, self._ends, self._special = sorted(starts), sorted(ends), special
        tried = {day for change in starts | ends for day in _days_from(change, _TRIED_DAYS)}
        tried |= {
            day for date in special for day in _days_from(date, 2)
        }  # a night's service ends on the next day
        self._candidates = sorted(day for day in tried if (day - self.last).days <= 1)
        self._running: dict[tuple, list[str]] = {}
        weekly = weekly.assign(**{day: numbers(weekly[day].replace("", "0"), "calendar") for day in WEEKDAYS})
        exceptions = exceptions.assign(exception_type=numbers(exceptions["exception_type"], "calendar_dates"))
        tables = {"calendar": weekly, "calendar_dates": exceptions}
        self._feed = require("gtfs_kit", "gtfs").Feed(
            "km", **{key: rows for key, rows in tables.items() if len(rows)}
        )

    def running(self, day: dt.date) -> list[str]:
        """The service_ids of a date."""
        alike = (day.weekday(), bisect_right(self._starts, day), bisect_left(self._ends, day))
        key = (day,) if day in self._special else alike
        if key not in self._running:
            self._running[key] = self._feed.get_active_services(day.isoformat().replace("-", ""))
        return self._running[key]

    def choose_day(
        self, wanted: str | dt.date | None, spells: pd.DataFrame, period: tuple[float, float] | None
    ) -> dt.date:
        """The date given; or a typical one of a day of the week; or a typical weekday, failing that any day."""
        text = str(wanted or "").strip().lower()
        names = [i for i, name in enumerate(WEEKDAYS) if len(text) >= 3 and name.startswith(text)]
        if not text or names:
            kinds = [names] if names else [[0, 1, 2, 3, 4], [5, 6]]
            choices = [[day for day in self._candidates if day.weekday() in kind] for kind in kinds]
        else:
            choices = [[_parse_date(text)]]
        whole_day = self._counter(spells, (0, np.inf), [0])
        in_period = self._counter(spells, period, _shifts(spells, period)) if period else whole_day
        routes_of = spells.groupby("service_id")["route_id"].agg(set).to_dict()

        def routes(day: dt.date) -> int:
            return len(set().union(*(routes_of.get(key, ()) for key in self.running(day))))

        for days in choices:
            for pool in (_typical(days, whole_day, routes), days):
                if typical := _typical(pool, in_period, routes):
                    return typical[0]
        if running := [day for days in choices for day in days if whole_day(day)]:
            return running[0]  # nothing departs in the period, which the caller says
        raise InputError(
            f"none of its routes runs on {quoted(text) if text else 'any day'}. "
            f"Its calendar covers {self.first} to {self.last}; choose another --day."
        )

    def departures(self, spells: pd.DataFrame, day: dt.date, period: tuple[float, float]) -> pd.Series:
        """Each spell's departures in the period, with those of the service days around it that reach into it."""
        total = pd.Series(0.0, index=spells.index)
        for shift in _shifts(spells, period):
            active = spells["service_id"].isin(self._running_after(day, shift))
            total += active * departures(spells, *(time - shift * DAY_MIN for time in period))
        return total

    def _running_after(self, day: dt.date, shift: int) -> list[str]:
        ordinal = day.toordinal() + shift
        return self.running(dt.date.fromordinal(ordinal)) if 1 <= ordinal <= dt.date.max.toordinal() else []

    def _counter(self, spells: pd.DataFrame, period: tuple[float, float], shifts: Iterable[int]) -> _PerDay:
        """A function that counts a day's departures in the period."""
        counts = {
            shift: departures(spells, *(time - shift * DAY_MIN for time in period))
            .groupby(spells["service_id"])
            .sum()
            .to_dict()
            for shift in shifts
        }
        return lambda day: round(
            sum(counts[shift].get(key, 0) for shift in counts for key in self._running_after(day, shift)), 6
        )


def _shifts(spells: pd.DataFrame, period: tuple[float, float]) -> range:
    """The service days, counted from the chosen one, whose trips may depart in the period."""
    return range(-int(spells["end"].max() // DAY_MIN), int(period[1] // DAY_MIN) + 1)


def _typical(days: list[dt.date], count: _PerDay, routes: _PerDay) -> list[dt.date]:
    """The busiest days, passing over a few that stand out, as where one timetable overlaps the next."""
    counts = {day: total for day in days if (total := count(day))}
    if not counts:
        return []
    ranked = sorted(counts, key=lambda day: -counts[day])
    rank = min(max(len(ranked) // _TYPICAL_ONE_IN, 2), _TYPICAL_DAYS) if len(ranked) > 5 else 1
    fewest = _TYPICAL_ROUTES * routes(ranked[0])
    level = counts[next(day for day in reversed(ranked[:rank]) if routes(day) >= fewest)]
    return [day for day in days if counts.get(day) == level]


def busiest_period(spells: pd.DataFrame, length: float | None) -> tuple[float, float]:
    """The `length` minutes, from a full hour, with the most departures.

    With no length: three hours, less any empty hour at either end.
    """
    if length is not None and length > DAY_MIN:
        raise InputError(f"period_min must be at most {DAY_MIN}, a day, not {length:g}.")
    starts = np.arange(0, spells["end"].max(), 60.0).tolist()
    counts = np.array([departures(spells, start, start + (length or _PEAK_MIN)).sum() for start in starts])
    busiest = [start for start, count in zip(starts, counts, strict=True) if np.isclose(count, counts.max())]
    opens = min(busiest, key=lambda start: abs(start - _PEAK_START))
    if length:
        return opens, opens + length
    used = [
        start
        for start in starts
        if 0 <= start - opens < _PEAK_MIN and departures(spells, start, start + 60).any()
    ]
    return used[0], used[-1] + 60


def parse_period(text: str) -> tuple[float, float]:
    """Minutes into the service day, from text such as 6:30-9:00. An end before the start is next morning."""
    time = r"\s*([0-4]?[0-9])(?::([0-5][0-9])(?::00)?)?\s*"
    match = re.fullmatch(f"{time}[-–]{time}", str(text))
    if match:
        opens, closes = (60.0 * int(match[i]) + int(match[i + 1] or 0) for i in (1, 3))
        closes += DAY_MIN * (closes < opens)
        if 0 < closes - opens <= DAY_MIN:
            return opens, closes
    raise InputError(
        f"period must be two times at most a day apart, such as 06:30-09:00, not {quoted(text)}."
    )


def clock(period: tuple[float, float]) -> str:
    """A period as text."""
    return "-".join(f"{time // 60:02.0f}:{time % 60:02.0f}" for time in period)


def _parse_date(text: str) -> dt.date:
    try:
        return dt.datetime.fromisoformat(text).date()
    except ValueError:
        raise InputError(
            f"day must be a date such as 2019-03-04 or a day of the week, not {quoted(text)}."
        ) from None


def _dates(values: pd.Series, file: str) -> set[dt.date]:
    dates = {}
    for text in values.unique():
        try:
            dates[text] = dt.date.fromisoformat(text if re.fullmatch("[0-9]{8}", text) else "")
        except ValueError:
            check(values, values == text, "a date such as 20190304", file)
    return set(dates.values())


def _days_from(start: dt.date, days: int) -> Iterator[dt.date]:
    stop = min(start.toordinal() + days, dt.date.max.toordinal())
    return map(dt.date.fromordinal, range(start.toordinal(), stop))
