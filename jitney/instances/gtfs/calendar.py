"""Choosing the service day and the period, and counting departures in them."""

import datetime as dt
import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from jitney._support.text import quoted
from jitney.errors import InputError, require
from jitney.instances.gtfs.feed import WEEKDAYS, Feed, check, numbers
from jitney.instances.gtfs.trips import departures

DAY_MIN = 1440

#: The length of the period when none is given, and the start that settles a tie.
_PEAK_MIN, _PEAK_START = 180.0, 7 * 60.0

#: A new timetable is tried on this many days, so that a holiday cannot hide it.
_TRIED_DAYS = 14


class Calendar:
    """Which services run on which dates. Today's date plays no part, so an expired feed reads like any other."""

    def __init__(self, feed: Feed) -> None:
        weekly, exceptions = feed["calendar"], feed["calendar_dates"]
        if weekly.empty and exceptions.empty:
            raise InputError(
                "a GTFS feed needs calendar.txt or calendar_dates.txt, but both are missing or empty."
            )
        starts, ends = (_dates(weekly[field], "calendar") for field in ("start_date", "end_date"))
        special = _dates(exceptions["date"], "calendar_dates")
        self.first, self.last = min(starts | special), max(ends | special)
        self._candidates = sorted(special | {day for change in starts | ends for day in _days_from(change)})
        weekly = weekly.assign(**{day: numbers(weekly[day].replace("", "0"), "calendar") for day in WEEKDAYS})
        exceptions = exceptions.assign(exception_type=numbers(exceptions["exception_type"], "calendar_dates"))
        tables = {"calendar": weekly, "calendar_dates": exceptions}
        self._feed = require("gtfs_kit", "gtfs").Feed(
            "km", **{key: rows for key, rows in tables.items() if len(rows)}
        )

    def running(self, day: dt.date) -> list[str]:
        """The service_ids of a date."""
        return self._feed.get_active_services(day.isoformat().replace("-", ""))

    def choose_day(self, wanted: str | dt.date | None, spells: pd.DataFrame) -> dt.date:
        """The date given; or the busiest of a day of the week; or the busiest weekday, failing that any day."""
        text = str(wanted or "").strip().lower()
        names = [i for i, name in enumerate(WEEKDAYS) if len(text) >= 3 and name.startswith(text)]
        if not text or names:
            kinds = [names] if names else [[0, 1, 2, 3, 4], [5, 6]]
            choices = [[day for day in self._candidates if day.weekday() in kind] for kind in kinds]
        else:
            choices = [[_parse_date(text)]]
        per_service = departures(spells, 0, np.inf).groupby(spells["service_id"]).sum().to_dict()
        for days in choices:
            counts = [round(sum(per_service.get(key, 0) for key in self.running(day)), 6) for day in days]
            if any(counts):
                return days[int(np.argmax(counts))]
        raise InputError(
            f"none of its routes runs on {quoted(text) if text else 'any day'}. "
            f"Its calendar covers {self.first} to {self.last}; choose another --day."
        )

    def departures(self, spells: pd.DataFrame, day: dt.date, period: tuple[float, float]) -> pd.Series:
        """Each spell's departures in the period, with those of the service days around it that reach into it."""
        total = pd.Series(0.0, index=spells.index)
        for shift in range(-int(spells["end"].max() // DAY_MIN), int(period[1] // DAY_MIN) + 1):
            if 1 <= (ordinal := day.toordinal() + shift) <= dt.date.max.toordinal():
                active = spells["service_id"].isin(self.running(dt.date.fromordinal(ordinal)))
                total += active * departures(spells, *(time - shift * DAY_MIN for time in period))
        return total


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


def _days_from(start: dt.date) -> Iterator[dt.date]:
    stop = min(start.toordinal() + _TRIED_DAYS, dt.date.max.toordinal())
    return map(dt.date.fromordinal, range(start.toordinal(), stop))
