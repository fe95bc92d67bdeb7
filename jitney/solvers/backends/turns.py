"""Sharing the process with a solver: other threads, and Ctrl-C."""

import contextvars
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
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


def interruptible(call: Callable[[], _Result], cancel: Callable[[FrameType], bool] | None) -> _Result:
    """Run a solver that is deaf to Ctrl-C in a thread, so that the caller need not wait for it.

    On Ctrl-C, `cancel` gets the frame that the thread is in, until it answers that it has reached the solver.
    Python waits for the thread before it exits: a solver that outlived it would abort the process.
    """
    if threading.current_thread() is not threading.main_thread():
        return call()
    result: Future[_Result] = Future()

    def work() -> None:
        try:
            result.set_result(call())
        except BaseException as error:  # noqa: BLE001 - the caller raises it
            result.set_exception(error)

    thread = threading.Thread(target=contextvars.copy_context().run, args=(work,))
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
