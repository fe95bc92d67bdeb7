"""Mending the rows of a feed's file, so that a CSV parser finds one whole row on each line.

Feeds are often written by scripts that do not quote names. A parser then joins, splits or shifts rows without a word.
"""

import re
from dataclasses import dataclass, field

#: A quoted cell may run over this many lines.
_MOST_LINES = 50

_QUOTED = r' *+"(?:[^"]++|"")*+"[ \t]*+'
_CELL = rf'(?:{_QUOTED}| *+(?!")[^,\n]*+)'
_NEXT_CELL = re.compile(rf"({_QUOTED}|[^,]*+),")

#: The fields that may hold any text, commas included.
_FREE_TEXT = re.compile(r".*_(name|desc|headsign|url)")

#: What fields look like, by their names. This tells whether a row's cells stand under the right headings.
_LOOKS = {
    r"route_type|exception_type|\w+_sequence|headway_secs|\w*date": r"[0-9]+(\.0*)?",
    r"direction_id|exact_times|location_type|\w+day": r"([0-9](\.0*)?)?",
    r"\w+_time": r"([0-9]+:[0-9:]+)?",
    r"\w+_(lat|lon)": r"([-+]?[0-9]*\.[0-9]*|0)?",
    r"price|amount": r"-?[0-9.]+",
    r"currency(_type)?": r"[^0-9]*",
    r"trip_id|service_id": r".+",
}


@dataclass
class Mended:
    """A file's headings and lines. `flaws` and `unreadable` hold line numbers, counted from 1."""

    headings: list[str]
    lines: list[str]
    flaws: dict[str, list[int]] = field(default_factory=dict)
    unreadable: list[int] = field(default_factory=list)


def mend(text: str) -> Mended:
    """The lines of a file, each a whole row or empty. A row stays on the line on which it began."""
    lines = text.replace("\0", "").replace("\r\n", "\n").replace("\r", "\n").split("\n")
    top = next((i for i, line in enumerate(lines) if line.strip()), 0)
    result = Mended([cell.strip().lower() for cell in _cells(lines[top])], lines)
    lines[: top + 1] = [""] * (top + 1)
    mender = _Mender(result)
    commas, whole = len(result.headings) - 1, mender.whole.fullmatch
    odd = [
        i for i, line in enumerate(lines) if not (whole(line) if '"' in line else line.count(",") == commas)
    ]
    for i in odd:
        cells = mender.row(i) if lines[i].strip(", \t") else []
        lines[i] = ",".join('"' + cell.replace('"', '""') + '"' for cell in cells)
    return result


def _cells(line: str) -> list[str]:
    """A line's cells. A quote that is not closed quotes nothing."""
    if '"' not in line:
        return line.split(",")
    return [_unquoted(cell) for cell in _NEXT_CELL.findall(line + ",")]


def _unquoted(cell: str) -> str:
    bare = cell.strip()
    return bare[1:].removesuffix('"').replace('""', '"') if bare.startswith('"') else cell


class _Mender:
    def __init__(self, file: Mended) -> None:
        self.file, self.lines, self.width = file, file.lines, len(file.headings)
        self.whole = re.compile(rf"{_CELL}(?:,{_CELL}){{{self.width - 1}}}")
        self.closed = re.compile(rf"{_CELL}(?:,{_CELL})*+")
        self.free = [i for i, heading in enumerate(file.headings) if _FREE_TEXT.fullmatch(heading)]
        self.looks = [
            (i, re.compile(look))
            for i, heading in enumerate(file.headings)
            for name, look in _LOOKS.items()
            if re.fullmatch(name, heading)
        ]

    def row(self, i: int) -> list[str]:
        """The cells of the row that begins on line `i`. Lines that belong to it are emptied."""
        cells = _cells(self.lines[i])
        if not self.closed.fullmatch(self.lines[i]):
            if spanning := self._quoted_over_lines(i):
                cells = spanning
            else:
                self._flag(i, "a quote is not closed, so it was read as quoting nothing")
        if len(cells) > self.width:
            return self._narrowed(i, cells)
        return self._completed(i, cells) if len(cells) < self.width else cells

    def _fits(self, cells: list[str]) -> bool:
        return all(look.fullmatch(cells[i].strip() if i < len(cells) else "") for i, look in self.looks)

    def _is_row(self, line: str) -> bool:
        cells = _cells(line)
        return len(cells) >= self.width and self._fits(cells)

    def _quoted_over_lines(self, i: int) -> list[str]:
        for last in range(i + 1, min(i + _MOST_LINES, len(self.lines))):
            if self._is_row(self.lines[last]) and self._is_row(self.lines[i]):
                break  # two stray quotes must not swallow the rows between them
            if '"' in self.lines[last] and self.closed.fullmatch(line := " ".join(self.lines[i : last + 1])):
                self.lines[i + 1 : last + 1] = [""] * (last - i)
                return _cells(line)
        return []

    def _completed(self, i: int, cells: list[str]) -> list[str]:
        """A short row leaves out its last fields, or is broken over lines inside a name."""
        joined = cells
        for last in range(i + 1, min(i + _MOST_LINES, len(self.lines))):
            more = _cells(self.lines[last])
            if len(joined) - 1 not in self.free or (len(more) > 1 and self._fits(cells) and self._fits(more)):
                break
            joined = [*joined[:-1], f"{joined[-1].strip()} {more[0].strip()}", *more[1:]]
            if len(joined) == self.width and self._fits(joined):
                self.lines[i + 1 : last + 1] = [""] * (last - i)
                self._flag(i, "a name is broken over lines, which were joined")
                return joined
        if len(cells) == 1:
            self._flag(i, "the line is not a row, and was ignored")
            return []
        if not self._fits(cells):
            self._flag(i, "the row has too few cells, and the last were taken to be empty")
        return cells

    def _narrowed(self, i: int, cells: list[str]) -> list[str]:
        """A long row has empty cells at its end, or commas inside a name."""
        extra = len(cells) - self.width
        if self._fits(cells) and not "".join(cells[self.width :]).strip():
            return cells[: self.width]
        # A comma in running text has a space after it. Otherwise the later name is the longer.
        for at in sorted(self.free, key=lambda at: (not cells[at + 1].startswith(" "), -at)):
            merged = [*cells[:at], ",".join(cells[at : at + extra + 1]), *cells[at + extra + 1 :]]
            if self._fits(merged):
                self._flag(
                    i, f"the row has too many cells, so commas were read as part of {self.file.headings[at]}"
                )
                return merged
        if self._fits(cells):
            self._flag(i, "the row has too many cells, and those past the last heading were ignored")
            return cells[: self.width]
        self.file.unreadable.append(i + 1)
        return []

    def _flag(self, i: int, flaw: str) -> None:
        self.file.flaws.setdefault(flaw, []).append(i + 1)
