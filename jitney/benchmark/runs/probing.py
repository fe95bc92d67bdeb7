"""Finding out whether a user's function returns a model, and so should run with each of the solvers."""

from collections.abc import Iterable
from itertools import islice

from jitney.benchmark.isolation.pickling import Parcel, unpack_once
from jitney.benchmark.isolation.worker import START_LIMIT, Stopped, Worker
from jitney.errors import InputError, warn
from jitney.problem import Problem
from jitney.solvers.settings import Settings
from jitney.solvers.user.models import language
from jitney.solvers.user.runner import UserRunner

#: A function that fails on this many problems is not asked again.
_TRIES = 3


def returns_a_model(parcel: Parcel, problems: Iterable[Problem], settings: Settings) -> bool:
    """Call the function in a worker, on the first of these problems that it can do. Nothing is solved."""
    reason = ""
    with Worker() as worker:
        for problem in islice(problems, _TRIES):
            try:
                seconds = (settings.time_limit or 0.0) + START_LIMIT
                return worker.call(_builds, parcel, problem, settings, seconds=seconds)
            except (Stopped, InputError) as error:
                reason = error.reason if isinstance(error, Stopped) else str(error)
    if reason:
        warn(
            f"cannot tell whether {parcel.name} returns a model, so it does not run with each solver: {reason}"
        )
    return False


def _builds(parcel: Parcel, problem: Problem, settings: Settings) -> bool:
    runner = unpack_once(parcel).runner
    return isinstance(runner, UserRunner) and language(runner.built(problem, settings)) is not None
