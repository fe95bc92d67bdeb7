"""Calls in a process that can be stopped, so that a hang, a crash or exhausted memory is only an outcome.

The process stays warm between calls. It is a fresh interpreter, not a fork, since solvers' thread pools do not
survive a fork; and not from `multiprocessing`, which would run the user's script again and cannot start
inside a Dask worker.
"""

import faulthandler
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, Self, TypeVar

import cloudpickle
import psutil

from jitney.errors import InputError

#: Each is 1 in a worker unless the user has set it, so that solves side by side do not compete.
THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

#: Seconds for starting a process and importing a method, which no solve is charged for.
START_LIMIT = 120.0

_POLL_SECONDS = 0.2
_SERVE = f"import sys; sys.path[:] = sys.argv[1:]; del sys.argv[1:]; import {__name__} as w; w.serve()"
# The guard leads the worker's process group. Its input closes when the parent dies, even by SIGKILL, and it
# then ends the group: the worker, though stuck in compiled code, and any solver executable that it started.
_GUARD = ("/bin/sh", "-c", "read line; kill -s KILL 0")

_Result = TypeVar("_Result")


class Stopped(Exception):
    """A call that never returned. `kind` is hang, memory or crash."""

    def __init__(self, kind: str, reason: str) -> None:
        super().__init__(kind, reason)
        self.kind, self.reason = kind, reason


class Worker:
    """One process, started on first use and again after it has been stopped. Not for two threads at once."""

    def __init__(self, memory_gb: float | None = None) -> None:
        """The process and its children may use `memory_gb`, by default half of the machine's memory."""
        self._memory_gb = memory_gb or psutil.virtual_memory().total / 2e9
        self._process: subprocess.Popen[bytes] | None = None
        self._guard: subprocess.Popen[bytes] | None = None
        self._interrupted = False

    def call(self, function: Callable[..., _Result], *arguments: Any, seconds: float) -> _Result:
        """`function(*arguments)` in the process. Raises `Stopped`, or the `InputError` that it raised."""
        request = cloudpickle.dumps((function, arguments))
        if self._process is None or self._process.poll() is not None:
            self._start()
        try:
            self._requests.put(request)
            result, error = self._await(seconds)
        except BaseException:
            self.stop()
            raise
        if error is not None:
            raise error
        return result

    def _start(self) -> None:
        self.stop()
        if os.name == "posix":
            self._guard = subprocess.Popen(_GUARD, stdin=subprocess.PIPE, process_group=0)
        self._process = process = subprocess.Popen(
            [sys.executable, "-c", _SERVE, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=dict.fromkeys(THREAD_VARIABLES, "1") | dict(os.environ),
            process_group=self._guard.pid if self._guard else None,
        )
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        pipes = (process.stdin, process.stdout, self._requests, self._replies)
        threading.Thread(target=_relay, args=pipes, daemon=True).start()

    def _await(self, seconds: float) -> tuple[Any, Exception | None]:
        process, started = self._process, time.monotonic()
        assert process is not None
        while True:
            try:
                if (reply := self._replies.get(timeout=_POLL_SECONDS)) is not None:
                    return pickle.loads(reply)
                with suppress(subprocess.TimeoutExpired):  # its pipe has closed, so it is ending
                    process.wait(_POLL_SECONDS)
            except queue.Empty:
                pass
            if self._interrupted:
                raise Stopped("crash", "the run was interrupted.")
            if process.poll() is not None:
                raise Stopped("crash", _cause_of_death(process.returncode))
            if time.monotonic() - started > seconds:
                raise Stopped("hang", f"it gave no answer, and was stopped after {seconds:.3g} s.")
            if _resident_bytes(process.pid) > self._memory_gb * 1e9:
                raise Stopped("memory", f"it was stopped on using over {self._memory_gb:.3g} GB of memory.")

    def interrupt(self) -> None:
        """From any thread: make the call under way, and every later one, end as a crash."""
        self._interrupted = True

    def stop(self) -> None:
        """End the process and all that it started."""
        if guard := self._guard:
            with suppress(ProcessLookupError, PermissionError):  # the group has ended already
                os.killpg(guard.pid, signal.SIGKILL)
            guard.communicate()
        if process := self._process:
            process.kill()
            process.wait()
            self._requests.put(None)
        self._process = self._guard = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def _relay(
    inward: IO[bytes],
    outward: IO[bytes],
    requests: "queue.SimpleQueue[bytes | None]",
    replies: "queue.SimpleQueue[bytes | None]",
) -> None:
    """Do the reading and writing, either of which may block for ever. The reply None means a closed pipe."""
    with suppress(OSError, EOFError, pickle.UnpicklingError), inward, outward:
        while (request := requests.get()) is not None:
            pickle.dump(request, inward)
            inward.flush()
            replies.put(pickle.load(outward))
    replies.put(None)


def _resident_bytes(pid: int) -> int:
    try:
        process = psutil.Process(pid)
        return sum(each.memory_info().rss for each in (process, *process.children(recursive=True)))
    except psutil.Error:  # one of them has just ended; the next poll measures again
        return 0


def _cause_of_death(code: int) -> str:
    if code >= 0:
        return f"its process exited with the status {code}."
    hint = ", as when the system runs out of memory" if -code == signal.SIGKILL else ""
    return f"its process was ended by signal {-code} ({signal.strsignal(-code)}){hint}."


def serve() -> None:
    """The worker's own loop. The pipes move aside, so that `input` and `print` cannot touch them."""
    inward, outward = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    faulthandler.enable()
    while inward.peek(1):
        reply: tuple[Any, Exception | None]
        try:
            function, arguments = pickle.loads(pickle.load(inward))
            reply = function(*arguments), None
        except InputError as error:
            reply = None, error
        except Exception:  # noqa: BLE001 - the parent raises it
            reply = None, RuntimeError(f"in Jitney's worker process:\n{traceback.format_exc()}")
        pickle.dump(pickle.dumps(reply), outward)
        outward.flush()
