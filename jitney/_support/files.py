"""Writing files whole or not at all, and strict JSON."""

import json
import math
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from jitney._support.overwriting import check_output
from jitney.errors import InputError

PathLike = str | os.PathLike[str]

#: The extensions of a table, and those of a stored plan.
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
PLAN_SUFFIXES = (".json", *TABLE_SUFFIXES, ".geojson")


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` only if the block succeeds."""
    check_output(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".jitney-{uuid.uuid4().hex}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            if target.exists():
                shutil.copymode(target, scratch)
            scratch.replace(target)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}.") from error


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


def plain(value: Any) -> Any:
    """`value` in JSON's own types, with null for every number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def to_json(value: Any) -> str:
    """Strict JSON text."""
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"
