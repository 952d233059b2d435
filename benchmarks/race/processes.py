"""Child processes, and what they cost (Linux)."""

import multiprocessing
import os
import subprocess
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from nustar_ros.errors import NustarError
from nustar_ros.nodes.bringup.processes import end_all

# One of Nav2's servers often hangs when it is asked to end, so it gets only this long [s].
_GRACE = 1.0

_Result = TypeVar("_Result")


def in_own_process(work: Callable[..., _Result], *arguments: Any) -> _Result:
    """A node can outlive its context in rclpy, and would go on offering its map. It can't outlive its process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        return pool.submit(work, *arguments).result()


class Processes:
    """Programs that are counted together, and share a log. Use it in a `with` block, which ends them."""

    def __init__(self, log: Path) -> None:
        self.log = log
        self._running: list[subprocess.Popen[bytes]] = []

    def __enter__(self) -> "Processes":
        return self

    def __exit__(self, *_: object) -> None:
        end_all(self._running, _GRACE)

    def start(self, command: Sequence[str | Path]) -> None:
        with self.log.open("ab") as log:
            self._running.append(subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log))

    def alive(self) -> bool:
        # One that has ended is not reaped yet, so that its processor time can still be read.
        ended = os.WEXITED | os.WNOHANG | os.WNOWAIT
        return not any(os.waitid(os.P_PID, process.pid, ended) for process in self._running)

    def require_alive(self) -> None:
        if not self.alive():
            raise NustarError(f"a process has ended; see {self.log}")

    def processor_time(self) -> float:
        """User and system time [s] so far, of all their threads, those that have ended too."""
        fields = [self._read(process, "stat").rpartition(")")[2].split() for process in self._running]
        return sum(int(each[11]) + int(each[12]) for each in fields) / os.sysconf("SC_CLK_TCK")

    def memory(self) -> float:
        """The proportional set size [MB]: a page that several processes share is split between them."""
        lines = [
            line for process in self._running for line in self._read(process, "smaps_rollup").splitlines()
        ]
        return sum(int(line.split()[1]) for line in lines if line.startswith("Pss:")) * 1024 / 1e6

    @staticmethod
    def _read(process: subprocess.Popen[bytes], name: str) -> str:
        try:
            return Path(f"/proc/{process.pid}/{name}").read_text()
        except ProcessLookupError:
            return ""
