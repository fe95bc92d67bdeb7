"""The files that list a test set's models: their optima, a table, their names, and a note for the reader."""

import csv
import io
from collections.abc import Iterator, Sequence
from pathlib import Path

from jitney._support.files import write_text
from jitney._support.overwriting import check_own
from jitney._support.version import __version__
from jitney.benchmark.solver_set.entry import Entry
from jitney.instances import library

#: The suffix of each file, and the marks by which one that Jitney wrote is known.
_MARKS = {
    ".solu": (b"_planner_", b"_equilibrium_"),
    ".csv": (b"name,file,model,type,",),
    ".test": (b"_planner_", b"_equilibrium_"),
    ".txt": (b"of Jitney",),
}

_NOTE = """\
The test set "{suite}" of Jitney {version}, from version {library} of its library: {count} models of informal transit,
after Jalota and Tsao, arXiv 2602.10456. The cities are synthetic.

Every model is to be maximised, and none carries a solution as its starting point.

{suite}.test   the models' files, one on each line
{suite}.solu   their optima, in the format of MIPLIB and MINLPLib:
    =opt=       the optimum, proved to a relative 1e-6 or better
    =best=      the best value known, where no optimum was proved
    =bestdual=  a proved upper bound on such a model
    =unkn=      no feasible point is known
{suite}.csv    each model's type, size, value and bound. `hardness` is that of the city's hardest route: above 1,
    a problem that chooses fares can have local optima.

To score a solver, count a model as solved if the solver's value falls short of the .solu value by at most a relative
1e-4. Count it as wrong if its upper bound falls short by more, or if its value passes =opt= or =bestdual= by more than
1e-3. The second figure is larger because a solver's own feasibility tolerance lets it pass an optimum by a little.

The variables drivers[i] and fare[i] are those of the city's i-th route. An equilibrium whose model is nlp has no
fare[i]: its margins u only bound the fares from above. A .col file names the variables of an .nl file.
"""


def check(folder: Path, suite: str) -> None:
    """Refuse, before any work, to replace a file of the same name that is not a test set's."""
    for suffix, marks in _MARKS.items():
        check_own(folder / f"{suite}{suffix}", "export --suite", *marks)


def write(folder: Path, suite: str, entries: Sequence[Entry]) -> tuple[str, ...]:
    """Write the files, and return their paths."""
    writer = csv.DictWriter(table := io.StringIO(), list(entries[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(map(dict, entries))
    width = max(len(each.name) for each in entries)
    texts = {
        ".solu": "".join(f"{line.rstrip()}\n" for each in entries for line in _optimum(each, width)),
        ".csv": table.getvalue(),
        ".test": "".join(f"{each.file}\n" for each in entries),
        ".txt": _NOTE.format(suite=suite, version=__version__, library=library.VERSION, count=len(entries)),
    }
    for suffix, text in texts.items():
        write_text(folder / f"{suite}{suffix}", text)
    return tuple(str(folder / f"{suite}{suffix}") for suffix in texts)


def _optimum(entry: Entry, width: int) -> Iterator[str]:
    def line(tag: str, value: float | None) -> str:
        return f"{tag:10} {entry.name:{width}} {'' if value is None else repr(float(value))}"

    yield line("=opt=" if entry.proved else "=unkn=" if entry.value is None else "=best=", entry.value)
    if not entry.proved and entry.bound is not None:
        yield line("=bestdual=", entry.bound)
