"""Running a solver in a process of its own, which is the only way to stop one that does not look up from its work."""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from jitney.solvers.backends.base import LONGEST_SECONDS

_Result = TypeVar("_Result")

_START = (
    f"import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"
)


def call_apart(call: Callable[[], _Result], seconds: float | None) -> _Result:
    """Make a call, which must pickle, in a new process. That is killed on Ctrl-C, or when the time is up.

    Raises:
        TimeoutError: If the time was up.
        ChildProcessError: If the process died, as it does when the memory runs out.
    """
    command, late = [sys.executable, "-P", "-c", _START], threading.Event()
    # In a session of its own, it does not get the terminal's Ctrl-C, and so prints no traceback.
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert child.stdin is not None
    assert child.stdout is not None

    def stop() -> None:
        late.set()
        child.kill()

    timer = threading.Timer(min(LONGEST_SECONDS if seconds is None else seconds, LONGEST_SECONDS), stop)
    try:
        timer.start()
        for part in (sys.path, call):
            pickle.dump(part, child.stdin, pickle.HIGHEST_PROTOCOL)
        child.stdin.flush()
        result, error = pickle.load(child.stdout)
    except (EOFError, OSError, pickle.UnpicklingError) as lost:
        if late.is_set():
            raise TimeoutError from lost
        raise ChildProcessError(f"its process ended with the status {child.wait()}") from lost
    finally:
        timer.cancel()
        child.kill()
        for pipe in (child.stdin, child.stdout):
            with suppress(OSError):  # what was not yet sent has no reader
                pipe.close()
        child.wait()
    if error is not None:
        raise error
    return result


def serve() -> None:
    """Make the call that comes in on standard input, and answer on standard output. End when the caller does."""
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    call = pickle.load(sys.stdin.buffer)

    def watch() -> None:
        os.read(0, 1)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    outcome: tuple[object, Exception | None]
    try:
        outcome = call(), None
    except Exception as error:  # noqa: BLE001 - the caller raises it
        outcome = None, error
    pickle.dump(outcome, answer, pickle.HIGHEST_PROTOCOL)
    answer.flush()
    os._exit(0)
