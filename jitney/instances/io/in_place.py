"""Whether a city can be written over the file that it came from without losing anything in it."""

import csv
import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

from jitney._support import decoding
from jitney._support.files import PathLike
from jitney._support.overwriting import suffix_of
from jitney.instances.city import City
from jitney.instances.io.load import is_json
from jitney.instances.io.table_format import save_table
from jitney.instances.table.columns import key

# The parts of a workbook that has one sheet and no comments, charts, pictures or links.
_BARE_PARTS = (
    *("[Content_Types].xml", "_rels/", "docProps/", "xl/_rels/", "xl/theme/"),
    *("xl/workbook.xml", "xl/styles.xml", "xl/sharedStrings.xml", "xl/worksheets/sheet1.xml"),
)


def loses_nothing(city: City, path: PathLike) -> bool:
    """Whether saving `city` to `path`, which it was read from, keeps all that the file holds.

    A JSON city has no field that is not written back. A table must come back cell for cell.
    """
    before, suffix = decoding.read_bytes(path), suffix_of(path)
    if suffix == ".json" or is_json(path, before):
        return suffix == ".json" and is_json("", before)
    if (suffix == ".xlsx") != zipfile.is_zipfile(io.BytesIO(before)):
        return False
    with tempfile.TemporaryDirectory() as folder:
        save_table(city, trial := Path(folder, f"trial{suffix}"))
        return _columns(before, suffix) == _columns(trial.read_bytes(), suffix)


def _columns(data: bytes, suffix: str) -> set[tuple[Any, ...]] | None:
    """Each column as its filled cells and their rows, or None if the file holds more than cells."""
    if suffix == ".xlsx":
        rows = _sheet(data)
    else:
        text = io.StringIO(data.decode("utf-8-sig", "surrogateescape"), newline="")
        try:
            rows = list(csv.reader(text, delimiter="\t" if suffix == ".tsv" else ","))
        except csv.Error:
            return None
    if rows is None:
        return None
    columns: dict[int, list[Any]] = {}
    for number, row in enumerate(row for row in rows if any(cell not in ("", None) for cell in row)):
        for i, cell in enumerate(row):
            if cell not in ("", None):
                columns.setdefault(i, []).append((number, _value(cell) if number else key(cell)))
    return set(map(tuple, columns.values()))


def _value(cell: Any) -> Any:
    try:
        return float(cell)
    except (TypeError, ValueError):
        return cell


def _sheet(data: bytes) -> list[list[Any]] | None:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not all(name.startswith(_BARE_PARTS) for name in archive.namelist()):
            return None
    rows = list(openpyxl.load_workbook(io.BytesIO(data)).worksheets[0].iter_rows())
    if any(cell.fill.fill_type or cell.font.b or cell.font.i for row in rows for cell in row):
        return None
    return [[cell.value for cell in row] for row in rows]
