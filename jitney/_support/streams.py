"""Keeping what solvers and users' code print out of standard output, from any number of threads.

The file descriptors belong to the whole process, so the first thread in points 1 at 2 and the last one out puts it
back. Meanwhile `sys.stdout` is a router, through which the other threads still reach the real standard output.
"""

import ctypes
import io
import os
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

#: Where this thread's prints go, if not to their usual place.
_target: ContextVar[Any] = ContextVar("target", default=None)


class _Router:
    """Stands in for a stream: writes go to this thread's target, or else to `usual`."""

    def __init__(self, usual: Any) -> None:
        self.usual = usual

    def write(self, text: str) -> int:
        with _lock:
            return self._stream().write(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def flush(self) -> None:
        with _lock:
            self._stream().flush()

    def _stream(self) -> Any:
        return _target.get() or self.usual or io.StringIO()  # a windowed Python has no streams

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream(), name)


_lock = threading.RLock()
_diversion = ExitStack()
_inside = 0


@contextmanager
def prints_to_stderr() -> Iterator[None]:
    """Send this thread's standard output to standard error, that of compiled code and child processes too."""
    global _inside
    with _lock:
        if not _inside:
            _diversion.enter_context(_diverted())
        _inside += 1
    try:
        with _aimed(_target.get() or sys.stderr):
            yield
    finally:
        with _lock:
            _inside -= 1
            if not _inside:
                _diversion.close()


@contextmanager
def prints_to(stream: Any) -> Iterator[None]:
    """Send what this thread writes to `sys.stdout` and `sys.stderr` to a stream. Not for two threads at once."""
    with prints_to_stderr(), _routed("stdout"), _routed("stderr"), _aimed(stream):
        yield


@contextmanager
def _aimed(stream: Any) -> Iterator[None]:
    token = _target.set(stream.usual if isinstance(stream, _Router) else stream)
    try:
        yield
    finally:
        _target.reset(token)


@contextmanager
def _routed(name: str) -> Iterator[_Router]:
    stream = getattr(sys, name)
    setattr(sys, name, router := _Router(stream))
    try:
        yield router
    finally:
        router.usual = stream  # whoever has kept the router now writes straight through it
        if getattr(sys, name) is router:
            setattr(sys, name, stream)


@contextmanager
def _diverted() -> Iterator[None]:
    _flush()
    with ExitStack() as undo:
        real = None
        if _is_open(1) and _is_open(2):
            undo.callback(os.close, kept := os.dup(1))
            undo.callback(os.dup2, kept, 1)
            os.dup2(2, 1)
            if _descriptor(sys.stdout) == 1:
                coding: dict[str, Any] = {
                    key: getattr(sys.stdout, key, None) for key in ("encoding", "errors")
                }
                real = undo.enter_context(open(kept, "w", buffering=1, closefd=False, **coding))
        undo.callback(_flush)
        router = undo.enter_context(_routed("stdout"))
        router.usual = real or router.usual
        yield


def _is_open(descriptor: int) -> bool:
    try:
        os.fstat(descriptor)
    except OSError:
        return False
    return True


def _descriptor(stream: Any) -> int | None:
    try:
        return stream.fileno()
    except (AttributeError, OSError, ValueError):
        return None


def _flush() -> None:
    for stream in (sys.stdout, sys.__stdout__):
        if stream is not None and not getattr(stream, "closed", False):
            stream.flush()
    if os.name == "posix":
        ctypes.pythonapi.fflush(None)
