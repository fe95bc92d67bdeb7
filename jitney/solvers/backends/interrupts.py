"""Sharing the process with a solver: other threads, and Ctrl-C."""

import contextvars
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from functools import cache
from queue import SimpleQueue
from types import FrameType
from typing import Any, NoReturn, TypeVar

from jitney._support.streams import prints_to_stderr

_Result = TypeVar("_Result")

_TURN = threading.RLock()
_LOOK_SECONDS = 0.1


@contextmanager
def turn() -> Iterator[None]:
    """Run a solver that has global state, such as its own handler of Ctrl-C, alone and with its prints diverted."""
    with _TURN, prints_to_stderr():
        yield


def pass_on_interrupt() -> NoReturn:
    """Hand the program a Ctrl-C that a solver caught. The main thread gets it even if another ran the solver."""
    if threading.current_thread() is not threading.main_thread():
        signal.raise_signal(signal.SIGINT)
    raise KeyboardInterrupt


@contextmanager
def heeding_interrupts() -> Iterator[None]:
    """Raise a Ctrl-C that the code inside has swallowed, as highspy does, once that code ends in whatever way."""
    before = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(before):
        yield
        return
    raised: list[BaseException] = []

    def note(number: int, frame: FrameType | None) -> None:
        try:
            before(number, frame)
        except KeyboardInterrupt as interrupt:
            raised.append(interrupt)
            raise

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is note:
            signal.signal(signal.SIGINT, before)
        if raised:
            raise raised[0]


def _task(call: Callable[[], _Result], result: Future[_Result]) -> Callable[[], None]:
    """The call, for another thread to make in this one's context."""
    context = contextvars.copy_context()

    def work() -> None:
        try:
            result.set_result(context.run(call))
        except BaseException as error:  # noqa: BLE001 - the caller raises it
            result.set_exception(error)

    return work


def on_a_lasting_thread(call: Callable[[], _Result]) -> _Result:
    """Take a turn in the main thread, or else in one that is kept for the purpose.

    SCIP's automatic differentiation numbers every thread that it has ever met, and crashes at about the 64th.
    """
    with turn():
        if threading.current_thread() is threading.main_thread():
            return call()
        result: Future[_Result] = Future()
        _tasks(os.getpid()).put(_task(call, result))
        return result.result()


@cache
def _tasks(process: int) -> SimpleQueue[Callable[[], None]]:
    """The lasting thread's queue. A forked process needs its own."""
    tasks: SimpleQueue[Callable[[], None]] = SimpleQueue()

    def serve() -> None:
        while True:
            tasks.get()()

    threading.Thread(target=serve, daemon=True).start()
    return tasks


def interruptible(call: Callable[[], _Result], cancel: Callable[[FrameType], bool] | None) -> _Result:
    """Run a solver that is deaf to Ctrl-C in a thread, so that the caller need not wait for it.

    On Ctrl-C, `cancel` gets the frame that the thread is in, until it answers that it has reached the solver.
    Python waits for the thread before it exits: a solver that outlived it would abort the process.
    """
    if threading.current_thread() is not threading.main_thread():
        return call()
    result: Future[_Result] = Future()
    thread = threading.Thread(target=_task(call, result))
    try:
        thread.start()
        while not wait([result], _LOOK_SECONDS).done:
            pass
    except BaseException:
        while cancel and (frame := sys._current_frames().get(thread.ident or 0)) and not cancel(frame):
            thread.join(_LOOK_SECONDS)
        raise
    return result.result()


def interrupt_highs(engine: Any) -> bool:
    """Stop a HiGHS that runs in another thread. Asking only now spares it a call of Python at each iteration."""
    import highspy

    engine.setCallback(lambda kind, text, out, told, _: setattr(told, "user_interrupt", True), None)
    for name, kind in highspy.cb.HighsCallbackType.__members__.items():
        if name.endswith("Interrupt"):
            engine.startCallback(kind)
    return True
