"""A run's directory: results.csv, which survives being killed, and the environments that its rows name."""

import json
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from jitney._support.files import PathLike, to_json, write_text
from jitney._support.overwriting import check_output, check_own
from jitney._support.text import counted
from jitney.benchmark.runs import latex
from jitney.benchmark.runs.rows import FORMAT, HEADER, HEADERS, SKIPPED, Row, format_of, from_line, to_line
from jitney.errors import InputError, warn
from jitney.instances.io.json_format import check_format

#: The folder's other files, and what shows that `bench` wrote each. Nothing marks the lock, which is always empty.
_OWN_FILES = {
    "report.html": (b"<title>Jitney benchmark</title>",),
    "superseded.csv": (b",".join(HEADER.encode().split(b",")[:4]),),
    "summary.tex": (latex.MARK.encode(),),
    ".lock": (),
}

#: Stored in each profile, to the same end.
CREATOR = "jitney bench"


def own_profiles(folder: Path) -> list[Path]:
    """The profiles in the folder. A file with such a name that `bench` did not write is an error."""
    found = [path for path in folder.glob("profile-*.pdf") if re.fullmatch(r"profile-[1-9]\d*", path.stem)]
    for path in found:
        check_own(path, "bench", f"({CREATOR})".encode())
    return found


@contextmanager
def opened(directory: PathLike) -> Iterator["Store"]:
    """The directory's results, for this process alone. The system frees the lock however the process ends."""
    folder = Path(directory)
    for name, marks in _OWN_FILES.items():
        check_own(folder / name, "bench", *marks)
    own_profiles(folder)
    for name in ("results.csv", "environments.json"):  # reading these shows whose they are
        check_output(folder / name)
    lock = FileLock(folder / ".lock", blocking=False)
    with _reporting(folder):
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(
                f"another run is writing to {folder}. Wait for it, or use another directory."
            ) from None
    try:
        yield Store(folder)
    finally:
        lock.release()


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = "it is not a directory" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot use {path}: {reason}.") from error


class Store:
    """The rows on disk, by their keys."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / "results.csv"
        self.rows: dict[tuple[Any, ...], Row] = {}
        self._environments = folder / "environments.json"
        self.environments = self._read_environments()
        with _reporting(self.path):
            content = self.path.read_bytes() if self.path.exists() else b""
        self._format, lines = self._body(content)
        rows = [row for line in lines if (row := from_line(line, self._format)) is not None]
        self.rows = {row.key: row for row in rows}
        if damaged := len(lines) - len(rows):
            warn(
                f"{self.path}: {counted(damaged, 'cut or damaged line')} dropped. Their solves count as missing."
            )
        if content != self._text().encode():
            self._rewrite()

    def _body(self, content: bytes) -> tuple[int, list[bytes]]:
        """The format, and the lines under the header. Another program's file, or a newer Jitney's, is refused."""
        header, *lines = content.removeprefix(b"\xef\xbb\xbf").splitlines() or [b""]
        lines = [line for line in lines if line.strip()]
        stated = [line.partition(b",")[0] for line in lines] if header.startswith(b"format,") else []
        try:
            check_format({"format": max((int(n) for n in stated if n.isdigit()), default=FORMAT)}, FORMAT)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        for format, ours in HEADERS.items():
            if header == ours.encode().rstrip() or (not lines and ours.encode().startswith(header)):
                return format, lines
        raise InputError(
            f"{self.path} does not have the columns that `jitney bench` writes. "
            "Move it away, or use another directory."
        )

    def _read_environments(self) -> dict[str, Any]:
        if not self._environments.exists():
            return {}
        try:
            with _reporting(self._environments):
                return dict(json.loads(self._environments.read_bytes())["environments"])
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{self._environments} is not as Jitney wrote it. Move it away.") from None

    def set_aside(self, outdated: Callable[[Row], bool]) -> list[Row]:
        """Move these rows to superseded.csv, so that a slip in a flag never costs a night's results."""
        moved = [row for row in self.rows.values() if outdated(row)]
        if moved:
            archive = self.path.with_name("superseded.csv")
            with _reporting(archive):
                before = archive.read_text(encoding="utf-8", errors="replace") if archive.exists() else HEADER
            write_text(archive, _extended(before, moved))
            for row in moved:
                del self.rows[row.key]
            self._rewrite()
        return moved

    def add(self, row: Row, environment: dict[str, Any]) -> None:
        """Put a row on disk before returning. Only a skipped row is ever replaced."""
        if environment and row.environment not in self.environments:
            self.environments[row.environment] = environment
            write_text(self._environments, to_json({"format": 1, "environments": self.environments}))
        earlier = self.rows.get(row.key)
        if earlier is not None and row.status == SKIPPED:
            return
        self.rows[row.key] = row
        if earlier is not None or row.format > self._format:
            self._rewrite()
            return
        with _reporting(self.path), self.path.open("ab") as file:
            file.write(to_line(row, self._format).encode())
            file.flush()
            os.fsync(file.fileno())

    def _text(self) -> str:
        return _extended(HEADER, list(self.rows.values()))

    def _rewrite(self) -> None:
        write_text(self.path, self._text())
        self._format = format_of(self.rows.values())


def _extended(text: str, rows: list[Row]) -> str:
    """A file's text with more rows, widened if they need a newer format. A line that is no row stays as it is."""
    header, *lines = text.removesuffix("\n").split("\n")
    old = next((format for format, ours in HEADERS.items() if ours.rstrip() == header), 1)
    new = max(old, format_of(rows))
    kept = (to_line(row, new) if (row := from_line(line.encode(), old)) else f"{line}\n" for line in lines)
    return "".join([HEADERS[new], *kept, *(to_line(row, new) for row in rows)])
