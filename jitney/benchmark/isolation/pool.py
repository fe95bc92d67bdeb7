"""Warm workers, shared by the threads of one process: this one, or a Dask worker."""

import threading
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from jitney.benchmark.isolation.worker import Worker

#: A worker ends after this long unused, so that a cluster is not left with those of a run that was killed.
_IDLE_SECONDS = 120.0

_lock = threading.Lock()
#: Each worker's run and code; and the timer of each that is idle.
_owners: dict[Worker, tuple[str, str]] = {}
_idle: dict[Worker, threading.Timer] = {}
_closed: set[str] = set()


@dataclass(frozen=True)
class Lease:
    """One run's claim on workers. It is plain data, so that it can travel with each task."""

    memory_gb: float | None
    #: How many solves run at once, in words.
    parallel: str
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    @contextmanager
    def worker(self, code: str = "") -> Iterator[Worker]:
        """Borrow a worker. Users' `code` has workers of its own, so that it cannot disturb other methods."""
        with _lock:
            worker = next((each for each in _idle if _owners[each] == (self.run, code)), None)
            if worker is None:
                worker = Worker(self.memory_gb)
                _owners[worker] = (self.run, code)
            else:
                _idle.pop(worker).cancel()
            if self.run in _closed:
                worker.interrupt()
        try:
            yield worker
        finally:
            with _lock:
                _idle[worker] = timer = threading.Timer(_IDLE_SECONDS, _retire, [worker])
                timer.daemon = True
                timer.start()
            if self.run in _closed:
                _retire(worker)

    def close(self) -> None:
        """End the run's workers in this process, busy ones too."""
        with _lock:
            _closed.add(self.run)
            own = [worker for worker, (run, _) in _owners.items() if run == self.run]
        for worker in own:
            _retire(worker)
            worker.interrupt()


def _retire(worker: Worker) -> None:
    with _lock:
        if worker not in _idle:
            return
        _idle.pop(worker).cancel()
        del _owners[worker]
    worker.stop()
