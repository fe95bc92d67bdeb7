"""Numbers as a reader of a page wants them. One that is missing shows as a dash."""

import math

MISSING = "–"


def amount(value: float | None, digits: int = 3, *, signed: bool = False) -> str:
    """At least `digits` significant digits, with thousands separators and a real minus sign."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value == 0:
        return "0"
    sign = "+" if signed else ""
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value:{sign}.{digits - 1}e}".replace("-", "−")
    decimals = max(digits - 1 - math.floor(math.log10(abs(value))), 0)
    return f"{value:{sign},.{decimals}f}".replace("-", "−")


def round_below(size: float, leads: tuple[int, ...]) -> float:
    """The largest number up to `size` that is a power of ten, or one of the falling `leads` times such a power."""
    power = math.floor(math.log10(size))
    return next(found for lead in (*leads, 1) if (found := float(f"{lead}e{power}")) <= size or lead == 1)


def people(count: float | None, noun: str = "", plural: str = "") -> str:
    """A whole number of people, though the model counts in fractions: "1 driver", "hardly any drivers"."""
    if count is None or not math.isfinite(count):
        return MISSING
    whole = round(count)
    if not noun:
        return amount(whole, 1)
    number = amount(whole, 1) if whole else "hardly any" if count else "no"
    return f"{number} {noun if whole == 1 else plural or noun + 's'}"


def fare_text(fare: float | None) -> str:
    """A fare with every digit that it has. `fares.printed_fares` drops those that change nothing."""
    if fare is None or not math.isfinite(fare):
        return MISSING
    return f"{float(fare) + 0.0:,}".removesuffix(".0")


def percent(share: float | None, decimals: int = 1, *, signed: bool = False) -> str:
    """A share as a percentage."""
    if share is None or not math.isfinite(share):
        return MISSING
    rounded = round(100 * share, decimals) + 0.0
    return f"{rounded:{'+' if signed and rounded else ''},.{decimals}f}%".replace("-", "−")


def part(share: float | None, decimals: int = 0, *, signed: bool = False) -> str:
    """A percentage with the further decimals that keep some from reading as none, and most from reading as all."""
    while share and abs(share) != 1 and decimals < 6 and round(100 * abs(share), decimals) in (0, 100):
        decimals += 1
    return percent(share, decimals, signed=signed)
