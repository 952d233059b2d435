"""Numbered pieces of work, spread over processes."""

import multiprocessing
import os
import signal
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

T = TypeVar("T")

_BATCH = 16  # Pieces for each worker, so that results can't pile up while they are dealt with
_work: list[Callable[[int], Any]] = []


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_order(work: Callable[[int], T], count: int, workers: int) -> Iterator[T]:
    """The results for 0 to before `count`. Each worker gets `work` once, and keeps what that caches."""
    if min(workers, count) <= 1 or multiprocessing.current_process().daemon:
        yield from map(work, range(count))
        return
    # Leaving the block ends the workers at once, after Ctrl-C too.
    with multiprocessing.Pool(min(workers, count), _start_worker, (work,)) as pool:
        for first in range(0, count, _BATCH * workers):
            yield from pool.imap(_do, range(count)[first : first + _BATCH * workers])


def _start_worker(work: Callable[[int], Any]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    _work.append(work)


def _do(number: int) -> Any:
    return _work[0](number)
