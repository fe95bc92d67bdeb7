"""The columns that a reader asks for, and how they are found among a table's headings."""

import difflib
import re
import unicodedata
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

from jitney._support.text import listed, quoted
from jitney.errors import InputError

_SIGNS = "$£¤¥¢֏؋৳฿៛₠-⃀﷼＄￡￥￦"
_CODES = (
    "inr usd eur gbp ghs ghc kes ugx tzs ngn zar xof xaf egp etb rwf mad zmw mwk mzn php idr thb vnd bdt pkr lkr "
    "npr myr cny jpy krw mxn brl cop pen bob ars clp htg try rub uah pln czk huf chf sek nok dkk cad aud nzd"
)
_WORDS = (
    "rs re rp r rm tk ksh kshs ush tsh sh shs cfa fcfa birr bs kr zł kč ft tl lei dh le s/ "
    "rupee rupees cedi cedis naira peso pesos shilling shillings dollar dollars euro euros rand руб р грн रु रू 元 円 원"
)
#: A currency: a sign such as ₹ or R$, or a common code or word.
CURRENCY = rf"[a-z]{{0,3}}[{_SIGNS}]|(?:{'|'.join(f'{_CODES} {_WORDS}'.split())})\.?"
SIGN = re.compile(f"[{_SIGNS}]")

# A heading's note that changes what the numbers mean.
_OTHER_SCALE = re.compile(
    r"000|%|¢|\b(?:k|h|hrs?|hours?|hourly|s|secs?|seconds?|days?|daily|weeks?|months?|years?|km|mi|miles?|ha|"
    r"hectares?|hundreds?|thousands?|lakhs?|millions?|cents?|paise|pesewas?|hh|mm|min|minutes?|"
    r"weekly|monthly|yearly|annual(?:ly)?|annum|pph|pphpd|horas?|heures?|stunden?|std|segundos?|secondes?|crores?|"
    r"paisa|kobo|pence|centavos?|centimes?|satang)\b"
)
_OTHER_LENGTH = (
    r"\b(?:c?m|mts?|mtrs?|met(?:re|er|ro)s?|mètres?|м|ft|f(?:oo|ee)t|yds?|yards?|round.?trip|return)\b"
)
_ONE_WAY = r"\b(?:one|each).?way\b"
#: For some columns: further notes that change their meaning, and what they should hold.
_OWN_MEANING = {
    "length_km": (_OTHER_LENGTH, "kilometres for one ride"),
    "length_m": (_OTHER_LENGTH, "metres for one ride"),
    "round_trip_min": (_ONE_WAY, "minutes there and back"),
    "trip_cost": (rf"{_ONE_WAY}|per (?:seat|rider|passenger)", "units of money for a vehicle's round trip"),
    "fare": (r"\b(?:round.?trip|return)\b", "units of money for one ride"),
}
_NOTE = re.compile(r"(.+?)\s*(?:[(\[](.*)[)\]]|(?:,|\sin\s)(.+))[\s*:]*", re.DOTALL)
_MISSPELT = 0.88
_WIDEST = 16_384  # the columns of a spreadsheet


class Kind(Enum):
    """What a column measures. Its value is the pattern of the units that may stand beside a number."""

    COUNT = "riders|passengers|people|persons|pax|drivers|vehicles|seats"
    MINUTES = r"(?:min|mins|minutes?|minutos?|mn)\.?"
    MONEY = CURRENCY
    METRES = "m|metres?|meters?"
    KILOMETRES = "kms?|kilometres?|kilometers?"
    DEGREES = "°|deg|degrees?"
    TEXT = "text"
    DENSITY = r"(?:people|persons)? ?(?:/|per) ?(?:km[2²]|sq\.? ?km)"


@dataclass(frozen=True)
class Column:
    """A column of numbers. An optional one may be absent or have empty cells, which are read as NaN."""

    name: str
    kind: Kind = Kind.COUNT
    aliases: tuple[str, ...] = ()
    optional: bool = False
    #: Whether an optional column is an error if it is absent and another heading looks like a misspelling of it.
    refuse_near: bool = True
    #: Whether several routes' figures have a sum, so that a cell merged across them may be that sum.
    adds_up: bool = False


#: The column of names that every table has.
ROUTE = Column(
    "route", aliases=("route name", "routes", "name", "route id", "route no", "route number", "line")
)


def key(heading: object) -> str:
    """A heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(heading)).casefold())


def locate(row: Sequence[Any], columns: Iterable[Column]) -> dict[str, list[int]]:
    """For each column that `row` has, the positions of the headings that fit it best."""
    headings = [
        (i, cell) for i, cell in enumerate(row[:_WIDEST]) if isinstance(cell, str) and 0 < len(cell) < 200
    ]
    whole = [(i, key(cell)) for i, cell in headings]
    bare = [(i, key(name)) for i, cell in headings for name, note in [_split(cell)] if note]
    found = {}
    for column in columns:
        spellings = [key(name) for name in (column.name, *column.aliases)]
        # A currency or unit may also follow without brackets, as in fare_inr.
        suffixed = [
            i for i, text in whole if re.fullmatch(f"(?:{'|'.join(spellings)})(?:{column.kind.value})", text)
        ]
        fits = [[i for i, text in keys if text == name] for name in spellings for keys in (whole, bare)]
        if best := next(filter(None, [*fits, [] if column is ROUTE else suffixed]), None):
            found[column.name] = best
    return found


def resolve(row: Sequence[Any], columns: Sequence[Column]) -> dict[str, int]:
    """The position of each column in the header `row`, or an error that says which is missing or unclear."""
    found = locate(row, columns)
    taken = {i for positions in found.values() for i in positions}
    spare = {
        key(cell): cell for i, cell in enumerate(row) if i not in taken and isinstance(cell, str) and cell
    }
    for column in columns:
        if len(found.get(column.name, ())) > 1:
            twice = listed(row[i] for i in found[column.name])
            raise InputError(f"more than one column is '{column.name}': {twice}. Rename all but one.")
        if column.name not in found and (column.refuse_near or not column.optional):
            close = difflib.get_close_matches(
                key(column.name), spare, 1, _MISSPELT if column.optional else 0.7
            )
            if close or not column.optional:
                cure = f"If {quoted(spare[close[0]])} is meant, rename it." if close else "Add it."
                raise InputError(f"the column '{column.name}' is missing. {cure}")
    return {name: positions[0] for name, positions in found.items()}


def unused(row: Sequence[Any], positions: Container[int], known: Iterable[str]) -> list[str]:
    """The headings of `row` that are neither at these positions nor among the `known` ones."""
    quiet = set(map(key, known))
    headings = (str(cell).strip() for i, cell in enumerate(row) if i not in positions and cell is not None)
    return [heading for heading in headings if heading and key(_split(heading)[0]) not in quiet]


def unit_of(heading: str) -> str:
    """The note in a heading such as "Fare (Rs)"."""
    return _split(heading)[1]


def understands(column: Column, unit: str) -> bool:
    """Whether `unit` is the column's own. One that would change the numbers is an error."""
    unit = unit.strip(" ()[]").casefold().removeprefix("in ")
    if not unit.strip("-–—#?") or re.fullmatch(column.kind.value, unit):
        return True
    usual = "units of money" if column.kind is Kind.MONEY else "its own unit"
    other, own = _OWN_MEANING.get(column.name, ("", usual))
    if _OTHER_SCALE.search(unit) or (other and re.search(other, unit)):
        raise InputError(
            f"the column '{column.name}' is given in {quoted(unit)}. Convert it to {own}, and remove that note."
        )
    return False


def _split(heading: str) -> tuple[str, str]:
    match = _NOTE.fullmatch(heading)
    return (match[1], match[2] or match[3] or "") if match else (heading, "")
