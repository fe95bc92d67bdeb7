"""Who takes part in a run: a method with its solver and options, written METHOD[KEY=VALUE,…]@SOLVER."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from jitney._support.flags import number_or_text
from jitney._support.importing import file_of, pickled, sources
from jitney._support.text import printable, quoted
from jitney.benchmark.isolation.pickling import MethodLike, Parcel, pack, unpack
from jitney.benchmark.runs.probing import returns_a_model
from jitney.benchmark.runs.rows import CHECKSUM_DIGITS, DEFAULT_SOLVER
from jitney.errors import InputError
from jitney.problem import Problem
from jitney.problem.curves import Curve
from jitney.solvers.method import Method
from jitney.solvers.settings import Settings
from jitney.solvers.user.runner import UserRunner

# A path may hold any character, an @ too, so the method runs to the first ":FUNC" that the rest can follow.
_WRITTEN = re.compile(r"(?P<method>.+?:\w+|[\w.+-]+)(?:\[(?P<options>[^\]]*)\])?(?:@(?P<solver>[^\[\]]+))?")
_TAKE_SOLVERS = ("cvxpy", "pyomo")


@dataclass(frozen=True)
class Entrant:
    """What a worker needs to run one method. `code` is the digest of a user's files, and empty for Jitney's own."""

    method: str
    parcel: Parcel
    settings: Settings
    code: str

    @property
    def solver(self) -> str:
        """The solver's name, as a row holds it."""
        return printable(self.settings.solver or DEFAULT_SOLVER)

    @property
    def checksum(self) -> str:
        """Changes when anything but the instance and the run's settings would change the answer."""
        options = sorted(self.settings.options.items())
        return digest(self.code, options, self.parcel.pickles[:1], os.environ.get("JITNEY_IPOPT", ""))


def digest(*parts: Any) -> str:
    """A checksum of plain values."""
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:CHECKSUM_DIGITS]


def code_digest(method: Method) -> str:
    """A digest of the file that a user's method is in, and of the files beside it that it imports."""
    if not isinstance(method.runner, UserRunner):
        return ""
    return _sources_digest(method.runner.file, file_of(method.runner.function))


def curve_digest(curve: Curve | None) -> str | None:
    """The same for a user's demand curve. A function that was given as such may also hold values of its own."""
    if curve is None:
        return None
    held = () if ":" in curve else pickled(curve.function, f"the curve {curve}")[:1]
    return digest(_sources_digest(curve.file, file_of(curve.function)), held)


def _sources_digest(*names: str) -> str:
    files = dict.fromkeys(Path(name).resolve() for name in names if os.path.isfile(name))
    return digest([source.read_bytes() for file in files for source in sources(file)])


def split(text: str) -> list[str]:
    """The items of a list with commas, leaving those inside brackets and those in the path of a file that exists."""
    items: list[str] = []
    for item in re.split(r",(?![^\[]*\])", text):
        items.append(item)
        if ":" in item and not _names_a_file(item):
            joined = (i for i in range(len(items)) if _names_a_file(",".join(items[i:])))
            start = next(joined, len(items) - 1)
            items[start:] = [",".join(items[start:])]
    return [item.strip() for item in items if item.strip()]


def _names_a_file(item: str) -> bool:
    written = _WRITTEN.fullmatch(item.strip())
    return written is not None and os.path.isfile(os.path.expanduser(written["method"].rpartition(":")[0]))


def enrol(
    choices: Iterable[MethodLike],
    solvers: Sequence[str],
    settings: Settings,
    problems: Callable[[], Iterable[Problem]],
) -> list[tuple[Entrant, Method]]:
    """The entrants of these choices. A cvxpy or Pyomo method that names no solver enters with each of `solvers`.

    So does a user's function that returns a model, which is found out on the first of the `problems` that it takes.
    """
    used = False
    found: dict[tuple[str, str], tuple[Entrant, Method]] = {}
    for choice in choices:
        target, label, options, solver = _parse(choice)
        parcel = pack(target)
        method = unpack(parcel)
        asked = replace(settings, options={**settings.options, **options})
        modelled = method.backend in _TAKE_SOLVERS
        if solvers and method.backend == "user":
            modelled = returns_a_model(parcel, filter(method.applies, problems()), asked)
        used |= modelled
        names: Sequence[str | None] = solvers if solvers and modelled and not solver else [solver]
        for name in names:
            entrant = Entrant(
                printable(label or parcel.name), parcel, replace(asked, solver=name), code_digest(method)
            )
            if found.setdefault((entrant.method, entrant.solver), (entrant, method))[0] != entrant:
                raise InputError(
                    f"two methods are called {quoted(entrant.method)}. Give each its own __name__."
                )
    if solvers and not used:
        raise InputError(
            "none of these methods uses cvxpy or Pyomo. Leave out the solvers, or write METHOD@SOLVER."
        )
    return list(found.values())


def _parse(choice: MethodLike) -> tuple[MethodLike, str, Mapping[str, Any], str | None]:
    """The method, its label with its own options, those options, and its solver."""
    if not isinstance(choice, str):
        return choice, "", {}, None
    written = _WRITTEN.fullmatch(choice)
    pairs = [pair.partition("=") for pair in split(written["options"] or "")] if written else []
    if not written or not all(key.strip() and text.strip() for key, _, text in pairs):
        raise InputError(
            f"cannot read the method {quoted(choice)}. Write a name or FILE.py:FUNC, then any options and "
            "solver, as in dp[step=5] or convex@osqp."
        )
    options = {key.strip(): number_or_text(text.strip()) for key, _, text in pairs}
    label = choice if written["solver"] is None else choice[: written.start("solver") - 1]
    return written["method"], label, options, written["solver"]
