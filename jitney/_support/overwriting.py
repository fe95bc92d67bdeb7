"""The one rule about replacing files.

1. No output replaces an input of the same run, under any of its names.
2. A run with no usable answer leaves an existing file alone, and says so.
3. In an output folder, a command replaces only the files that it wrote itself.
4. A file that is marked read-only is never replaced.

Every command runs inside `guarded()`. The shared readers call `note_input` and `atomic` calls `check_output`, so the
first part holds without any code in the command. Naming an output early, as `cli.options.output_option` does, moves
the refusal to before the work.
"""

import os
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from jitney.errors import InputError, warn

PathLike = str | os.PathLike[str]
#: A file's device and inode, which all of its links share.
_Identity = tuple[int, int]

#: A file's mark is looked for in this many bytes at each of its ends.
_MARK_BYTES = 1 << 16


@dataclass
class _Run:
    inputs: dict[_Identity, PathLike] = field(default_factory=dict)
    outputs: dict[_Identity, PathLike] = field(default_factory=dict)


_run: ContextVar[_Run | None] = ContextVar("run", default=None)


@contextmanager
def guarded() -> Iterator[None]:
    """Make a block or a function one run, whose outputs may not replace its inputs. An inner run joins the outer."""
    token = _run.set(_run.get() or _Run())
    try:
        yield
    finally:
        _run.reset(token)


def _identity(path: PathLike) -> _Identity | None:
    try:
        found = os.stat(os.path.realpath(path))
    except (OSError, ValueError):  # what is not there cannot be lost
        return None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None


def same_file(one: PathLike, other: PathLike) -> bool:
    """Whether both are names of one existing file."""
    return (identity := _identity(one)) is not None and identity == _identity(other)


class Overwrite(InputError):
    """An output is also an input. The message names both, so no reader adds the file's name to it."""


def _clash(output: PathLike, source: PathLike) -> Overwrite:
    which = "a file" if str(output) == str(source) else f"{source}, a file"
    return Overwrite(f"writing {output} would overwrite {which} that this run reads. Choose another name.")


def note_input(path: PathLike) -> None:
    """Record that this run reads a file, and refuse if it has been named as an output."""
    if (run := _run.get()) is not None and (identity := _identity(path)) is not None:
        if identity in run.outputs:
            raise _clash(run.outputs[identity], path)
        run.inputs[identity] = path


def allow_rewrite(path: PathLike) -> None:
    """Let this run replace one of its inputs. The caller has made sure that nothing in it is lost."""
    if (run := _run.get()) is not None and (identity := _identity(path)) is not None:
        run.inputs.pop(identity, None)


def suffix_of(path: PathLike, suffixes: Sequence[str] = ()) -> str:
    """A file name's extension in lower case, which chooses the format. It must be among `suffixes`, if any."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file's name is text or a Path, not a {type(path).__name__}.")
    suffix = Path(path).suffix.lower()
    if suffixes and suffix not in suffixes:
        choice = " or ".join(filter(None, (", ".join(suffixes[:-1]), suffixes[-1])))
        raise InputError(f"cannot write {path}: the name must end in {choice}, which chooses the format.")
    return suffix


def check_output(path: PathLike, suffixes: Sequence[str] = ()) -> None:
    """Record that this run will write a file. Refuse an input, an unknown extension, or a place that is closed."""
    suffix_of(path, suffixes)
    if "\0" in str(path):
        raise InputError("a file's name cannot hold a zero byte.")
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not target.is_file():
        raise InputError(f"cannot write {path}: it is not a regular file. Give the name of a file.")
    # Renaming a new file over it would succeed, and the administrator passes every test of access.
    if os.path.exists(target) and not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: it is read-only. Choose another name, or make it writable.")
    folder = next(parent for parent in target.parents if os.path.exists(parent))
    if not folder.is_dir():
        raise InputError(f"cannot write {path}: {folder} is not a directory.")
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write {path}: there is no permission to write in {folder}.")
    if (run := _run.get()) is not None and (identity := _identity(path)) is not None:
        if identity in run.inputs:
            raise _clash(path, run.inputs[identity])
        run.outputs[identity] = path


def _holds_something(path: PathLike) -> bool:
    return _identity(path) is not None and os.path.getsize(path) > 0


def may_write(path: PathLike, *, usable: bool) -> bool:
    """Whether to write a result. One that is not `usable` does not replace a file, and a warning says so."""
    if usable or not _holds_something(path):
        return True
    warn(f"{path} is kept as it was, not overwritten: this run has no usable answer to put in its place.")
    return False


def check_own(path: PathLike, command: str, *marks: bytes) -> None:
    """`check_output` for a file in a command's output folder. If it exists, it must hold one of the command's marks."""
    check_output(path)
    if not _holds_something(path):
        return
    try:
        with open(path, "rb") as file:
            head = file.read(_MARK_BYTES)
            file.seek(max(file.seek(0, os.SEEK_END) - _MARK_BYTES, 0))
            tail = file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
    if not any(mark in head or mark in tail for mark in marks):
        raise InputError(
            f"{path} was not written by `jitney {command}`, so it is not replaced. "
            "Move it away, or use another directory."
        )
