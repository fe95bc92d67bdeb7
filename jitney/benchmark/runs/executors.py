"""Where tasks run, on this machine or on a Dask cluster, and the order in which they are handed out."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from jitney._support.text import quoted
from jitney.benchmark.isolation.pool import Lease
from jitney.benchmark.runs.rows import Row
from jitney.benchmark.runs.tasks import Job, Optimum, find_optimum, run_job
from jitney.errors import InputError, require, warn

_CONNECT_SECONDS = 10
_LOOK_SECONDS = 5
_RESUME = "The finished rows are saved: run again to do the rest."


@dataclass(frozen=True)
class Venue:
    """An executor, and how many tasks to keep in it."""

    executor: Executor
    lease: Lease
    width: Callable[[], int]


@contextmanager
def local(jobs: int, memory_gb: float | None) -> Iterator[Venue]:
    """Threads that each wait on a worker process."""
    lease = Lease(memory_gb, f"{jobs} at a time")
    with ThreadPoolExecutor(jobs) as executor:
        try:
            yield Venue(executor, lease, lambda: jobs)
        finally:
            lease.close()


@contextmanager
def cluster(address: str, memory_gb: float | None) -> Iterator[Venue]:
    """A Dask cluster. Each of its threads waits on a worker process, and Dask reruns what a lost node held."""
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {quoted(address)}: {error}. Give the address that it printed."
        ) from error

    def width() -> int:
        threads = sum(client.nthreads().values()) if client.status == "running" else None
        if threads is None:
            raise ConnectionError("the connection has closed")
        if not threads:
            warn(f"the scheduler at {address} has no workers. Waiting for one.")
        return 2 * threads + 1

    lease = Lease(memory_gb, "on a Dask cluster")
    with client:
        try:
            yield Venue(client.get_executor(pure=False), lease, width)
        except distributed.KilledWorker as error:
            raise InputError(f"the cluster kept losing the workers that ran one solve. {_RESUME}") from error
        except (OSError, CancelledError) as error:
            raise InputError(f"lost the scheduler at {address}: {error!r}. {_RESUME}") from error
        finally:
            if client.status == "running":
                with suppress(OSError):  # idle workers end by themselves
                    client.run(lease.close, on_error="ignore")


def execute(
    venue: Venue, jobs: Sequence[Job], known: dict[Any, Optimum]
) -> Iterator[tuple[Row, dict[str, Any]]]:
    """Each job's row and environment as it finishes. A problem's optimum is proved first, unless `known`."""
    by_problem: dict[Any, list[Job]] = {}
    for job in jobs:
        by_problem.setdefault(job.row.problem, []).append(job)
    waiting = deque(by_problem.values())
    ready: deque[Job] = deque()
    # A proof's future maps to the jobs that wait for it.
    running: dict[Future[Any], list[Job]] = {}

    def release(group: list[Job], optimum: Optimum) -> None:
        proved: dict[str, Any] = {
            "optimum": optimum.value,
            "optimum_bound": optimum.bound,
            "warnings": optimum.note,
        }
        ready.extend(replace(job, row=replace(job.row, **proved)) for job in group)

    while waiting or ready or running:
        width = venue.width()
        while (ready or waiting) and len(running) < width:
            if ready:
                running[venue.executor.submit(run_job, venue.lease, ready.popleft())] = []
            elif (first := (group := waiting.popleft())[0]).row.problem in known:
                release(group, known[first.row.problem])
            else:
                running[venue.executor.submit(find_optimum, venue.lease, first)] = group
        for future in wait(running, _LOOK_SECONDS, FIRST_COMPLETED).done:
            if group := running.pop(future):
                release(group, future.result())
            else:
                yield future.result()
