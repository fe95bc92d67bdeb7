"""Importing and running code that users wrote, without letting it spoil Jitney's output or exit status."""

import ast
import hashlib
import inspect
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

from jitney._support.overwriting import note_input
from jitney._support.streams import prints_to_stderr
from jitney._support.text import quoted, suggestion
from jitney.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_OUR_FRAMES = (str(_PACKAGE) + os.sep, "<frozen ")

#: The folders of the files imported so far.
_folders: set[Path] = set()


class OutOfTime(BaseException):
    """Raised inside a user's code at its time limit. It is no `Exception`, so that their handlers pass it on."""


def imported(reference: str, what: str) -> tuple[Any, str]:
    """What `FILE.py:FUNC` names, and its file. `what` says in messages what it is, such as "method"."""
    path, _, name = reference.rpartition(":")
    if not path or not name.isidentifier():
        raise InputError(f"a {what} in a file is named FILE.py:FUNC, not {quoted(reference)}.")
    for source in sources(Path(path).expanduser()):
        note_input(source)
    module = import_file(Path(path).expanduser(), what)
    if not hasattr(module, name):
        own = [
            key for key, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__
        ]
        cure = suggestion(name, own) if own else "It defines none."
        raise InputError(f"{path} has no function {quoted(name)}. {cure}")
    return getattr(module, name), str(module.__file__)


def import_file(path: Path, what: str = "method") -> ModuleType:
    """Run a file as a module that can import its siblings. Its `if __name__ == "__main__"` block is left out."""
    file = path.resolve()
    try:
        source = file.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Give the {what} as FILE.py:FUNC.") from None
    _forget_namesakes(file)
    module = ModuleType(f"_jitney_user_{hashlib.sha256(os.fsencode(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module  # dataclasses and pickle look a class's module up here
    try:
        with prints_to_stderr(), siblings_of(str(file)):
            exec(compile(source, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        del sys.modules[module.__name__]
        raise InputError(f"cannot import {path}: {explain(error)}") from error
    return module


def _forget_namesakes(file: Path) -> None:
    """Forget the modules that came beside an earlier file under the names of this file's siblings."""
    names = {source.relative_to(file.parent).parts[0].removesuffix(".py") for source in sources(file)[1:]}
    for name in names & sys.modules.keys():
        home = Path(getattr(sys.modules[name], "__file__", None) or "")
        if (home.parent.parent if home.stem == "__init__" else home.parent) in _folders:
            for loaded in [key for key in sys.modules if key.partition(".")[0] == name]:
                del sys.modules[loaded]
    _folders.add(file.parent)
    invalidate_caches()


@contextmanager
def siblings_of(file: str) -> Iterator[None]:
    """Let imports find the file's siblings, but only for now: a bisect.py among them would hide a library."""
    folder = [os.path.dirname(file)] if file else []
    sys.path[:0] = folder
    try:
        yield
    finally:
        for entry in set(folder) & set(sys.path):
            sys.path.remove(entry)


def sources(file: Path) -> list[Path]:
    """The file, then every Python file in or under its folder that it imports, directly or not."""
    found = [file]
    for source in found:
        for name in sorted(_imported(source) - {"jitney", ""}):
            module, package = file.parent / f"{name}.py", file.parent / name
            siblings = [module] if module.is_file() else sorted(package.rglob("*.py"))
            found.extend(sibling for sibling in siblings if sibling not in found)
    return found


def _imported(file: Path) -> set[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (OSError, SyntaxError, ValueError):  # importing it will say what is wrong
        return set()
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            names += [node.module] if node.module else [alias.name for alias in node.names]
    return {name.partition(".")[0] for name in names}


def file_of(function: Any) -> str:
    """The file that defines a function, seen through `functools.partial` and decorators; "" if there is none."""
    inner = inspect.unwrap(getattr(function, "func", function))
    code = getattr(inner, "__code__", None)
    name = code.co_filename if code else getattr(inspect.getmodule(inner), "__file__", None)
    return name if name and os.path.isfile(name) else ""


def pickled(function: Any, name: str) -> tuple[bytes, ...]:
    """A function's forms for the trip to another process, to be tried in turn.

    The second has its module's code, for a module that only this process can import, as pytest's may be.
    """
    import cloudpickle

    try:
        forms = [cloudpickle.dumps(function)]
    except Exception as error:
        raise InputError(
            f"{name} cannot be sent to the process that runs it: {explain(error)} "
            "Create that object inside the function, or define the function at the top of a module."
        ) from error
    module = inspect.getmodule(getattr(function, "func", function))
    if module is None or module.__name__ not in sys.modules or module.__name__.startswith("jitney."):
        return tuple(forms)
    registered = module.__name__ in cloudpickle.list_registry_pickle_by_value()
    cloudpickle.register_pickle_by_value(module)
    with suppress(Exception):  # this is only the second form; `unpickled` reports it if the first fails
        forms.append(cloudpickle.dumps(function))
    if not registered:
        cloudpickle.unregister_pickle_by_value(module)
    return tuple(forms)


def unpickled(forms: Sequence[bytes], name: str) -> Any:
    """The function, from the first of its `pickled` forms that loads."""
    reasons = []
    for form in forms:
        try:
            with prints_to_stderr():
                return pickle.loads(form)
        except (Exception, SystemExit) as error:  # noqa: BLE001 - raised below if no form loads
            reasons.append(explain(error))
    raise InputError(f"{name} cannot be loaded in a new process: {reasons[0]} Give it as FILE.py:FUNC.")


def explain(error: BaseException, file: str = "") -> str:
    """An exception in one line, with the last place in the user's own files that it passed.

    `file` names the code that came without a file, as a closure sent to another process does.
    """
    if isinstance(error, SystemExit):
        words = f"it called sys.exit({error.code!r})"
    elif isinstance(error, OutOfTime):
        words = str(error)
    else:
        words = f"{type(error).__name__}: {' '.join(str(error).split())[:500]}".rstrip(": .")
    frames = [f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith(_OUR_FRAMES)]
    if not frames:
        return f"{words}."
    folder = Path(frames[0].filename).parent
    last = [frame for frame in frames if Path(frame.filename).parent == folder][-1]
    where = file if file and last.filename.startswith("<") else last.filename
    return f"{words} ({Path(where).name}, line {last.lineno})."


@contextmanager
def deadline(seconds: float | None) -> Iterator[None]:
    """Raise `OutOfTime` in Python code that runs longer, where the alarm signal exists and is free to use."""
    usable = os.name == "posix" and threading.current_thread() is threading.main_thread()
    if seconds is None or not usable or signal.getitimer(signal.ITIMER_REAL)[0]:
        yield
        return

    def ring(*_: object) -> None:
        raise OutOfTime(f"it gave no answer within {seconds:g} s")

    before = signal.signal(signal.SIGALRM, ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, min(seconds, threading.TIMEOUT_MAX / 100))
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
