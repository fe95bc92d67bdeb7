"""The line that shows, on a terminal, how far a long command has come.

Every command runs inside `status_line()`. A thread draws the time so far, the command's own step, and whatever the work
has passed to `progress.tell`. It uses only carriage returns and spaces, which any terminal obeys.
"""

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from contextvars import ContextVar
from typing import Any, TextIO

from jitney._support.progress import Counting, Searching, listening
from jitney._support.text import WIDEST_GAP, printable

#: Seconds before the line first appears, and between its redrawings.
DELAY, INTERVAL = 1.5, 0.25

_current: ContextVar["StatusLine | None"] = ContextVar("status_line", default=None)


class StatusLine:
    """Stands in for standard error, so that the line makes way for whatever else is written there."""

    def __init__(self, terminal: TextIO) -> None:
        self._terminal, self._lock, self._ended = terminal, threading.RLock(), threading.Event()
        self._started = time.monotonic()
        self._step: tuple[int, int, str] | None = None
        self._state: Searching | Counting | None = None
        self._drawn = 0  # cells
        self._mid_line = False  # someone else's line is unfinished, as a debugger's prompt is

    def step(self, done: int, total: int, doing: str) -> None:
        """Begin another of the command's steps."""
        self._step, self._state = (done, total, doing), None

    def hear(self, state: Searching | Counting) -> None:
        """Note the state of the work. It is called often, so it leaves the drawing to the thread."""
        self._state = state

    def write(self, text: str) -> int:
        """Write text in the line's place. The line returns below it."""
        with self._lock:
            if text:
                self._draw("")
                self._mid_line = not text.endswith("\n")
            return self._terminal.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._terminal, name)

    def end(self) -> None:
        """Remove the line for good."""
        with self._lock:
            self._ended.set()
            self._draw("")

    def run(self) -> None:
        """Draw the line until it ends."""
        self._ended.wait(DELAY - INTERVAL)
        while not self._ended.wait(INTERVAL):
            text = described(time.monotonic() - self._started, self._step, self._state)
            shown = _fitted(text, self._terminal)
            with self._lock:
                if not (self._ended.is_set() or self._mid_line) and _in_foreground(self._terminal):
                    self._draw(*shown)

    def _draw(self, text: str, cells: int = 0) -> None:
        if text or self._drawn:
            with suppress(OSError):  # a terminal that has been closed must not end the work
                self._terminal.write(f"\r{text}{' ' * (self._drawn - cells)}\r")
                self._terminal.flush()
            self._drawn = cells


@contextmanager
def status_line() -> Iterator[None]:
    """Show the progress of this block, if standard error is a terminal."""
    if sys.stderr is None or not sys.stderr.isatty():
        yield
        return
    line: Any = StatusLine(sys.stderr)
    token = _current.set(line)
    threading.Thread(target=line.run, daemon=True).start()
    try:
        with redirect_stderr(line), listening(line.hear):
            yield
    finally:
        line.end()
        _current.reset(token)


def current_line() -> StatusLine | None:
    """The running command's line, if it has one."""
    return _current.get()


def described(seconds: float, step: tuple[int, int, str] | None, state: Searching | Counting | None) -> str:
    """The line's text, with what matters least at the end, where a narrow terminal cuts it."""
    minutes, rest = divmod(int(seconds), 60)
    parts = [f"{minutes}:{rest:02}"]
    if step is not None:
        parts.append(f"[{step[0]:,}/{step[1]:,}]")
    if isinstance(state, Counting):
        parts.append(f"{state.done:,}{'' if state.total is None else f' of {state.total:,}'} {state.things}")
    elif state is not None:
        parts.append(_search(state))
    if step is not None:
        parts.append(printable(step[2]))
    return "  ".join(parts if parts[1:] else [*parts, "working"])


def _search(state: Searching) -> str:
    value, bound = state.value, state.bound
    parts = [f"value {value:,.9g}" if math.isfinite(value) else "no answer yet"]
    if math.isfinite(bound):
        parts.append(f"bound {bound:,.9g}")
        if math.isfinite(value) and abs(bound - value) < WIDEST_GAP * abs(value):
            parts.append(f"gap {max(bound - value, 0.0) / abs(value):.1e}")
    return ", ".join(parts)


def _fitted(text: str, terminal: TextIO) -> tuple[str, int]:
    """The text cut to one row of the terminal, and the cells that it fills."""
    from rich.cells import cell_len, set_cell_size

    columns = 0
    with suppress(OSError, ValueError):
        columns = os.get_terminal_size(terminal.fileno()).columns
    encoding = terminal.encoding or "utf-8"
    text = set_cell_size(text.encode(encoding, "replace").decode(encoding), (columns or 80) - 1).rstrip()
    return text, cell_len(text)


def _in_foreground(terminal: TextIO) -> bool:
    """False for a job in the background, whose line would be drawn over the shell's prompt."""
    try:
        return os.tcgetpgrp(terminal.fileno()) in (os.getpgrp(), 0)
    except (AttributeError, OSError, ValueError):  # this terminal has no jobs
        return True
