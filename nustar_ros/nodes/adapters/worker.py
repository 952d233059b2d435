"""A thread for work that would hold up a node's callbacks."""

import time
import traceback
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from nustar_ros.errors import Canceled, NustarError
from nustar_ros.files import describe_failure
from nustar_ros.nodes.adapters.base import NustarNode

Stop = Callable[[], bool]


@dataclass(eq=False)
class Job:
    """`work` is handed a test for whether to give up. `done` is handed its result, or a NustarError."""

    work: Callable[[Stop], Any]
    done: Callable[[Any], None]
    deadline: float
    withdrawn: bool = False
    finished: bool = False

    def withdraw(self) -> None:
        """Give the work up, and never call `done`."""
        self.withdrawn = self.finished = True

    def should_stop(self) -> bool:
        return self.withdrawn or time.monotonic() > self.deadline


class Worker:
    """Runs jobs in turn, and reports each on the node's own thread."""

    def __init__(self, node: NustarNode) -> None:
        self._node = node
        self._pool = ThreadPoolExecutor(max_workers=1)
        self._jobs: deque[tuple[Job, Future[Any]]] = deque()
        self._guard = node.create_guard_condition(self._deliver)
        self._closed = False

    def submit(self, work: Callable[[Stop], Any], done: Callable[[Any], None], timeout: float = 1e9) -> Job:
        """Queue a job, whose result is Canceled if it takes more than `timeout` [s] of real time."""
        job = Job(work, done, time.monotonic() + timeout)
        if not self._closed:
            future = self._pool.submit(self._result, job)
            self._jobs.append((job, future))
            future.add_done_callback(lambda _: None if self._closed else self._guard.trigger())
        return job

    def close(self) -> None:
        """Report nothing more, as the node is about to go. Python waits for a running job, so it is withdrawn."""
        self._closed = True
        for job, _ in list(self._jobs):
            job.withdraw()
        self._pool.shutdown(wait=False)

    def finish(self) -> None:
        """Wait for the jobs, and report none, as the node is about to go."""
        self._closed = True
        self._pool.shutdown()

    def _result(self, job: Job) -> Any:
        try:
            return Canceled("the time ran out") if job.should_stop() else job.work(job.should_stop)
        except NustarError as error:
            return error
        except Exception as error:  # Such as a MemoryError. Whoever asked must not wait for ever.
            self._node.get_logger().error(traceback.format_exc())
            return NustarError(f"internal error: {type(error).__name__}: {describe_failure(error)}")

    def _deliver(self) -> None:
        while self._jobs and self._jobs[0][1].done():
            job, future = self._jobs.popleft()
            job.finished = True
            if not job.withdrawn:
                job.done(future.result())
