"""Ending the child processes of a demonstration."""

import contextlib
import subprocess
from collections.abc import Collection

_GRACE = 10.0


def end_all(processes: Collection[subprocess.Popen[bytes]], grace: float = _GRACE) -> None:
    """Ask them all to end, so that the controller can send its zeros, and kill any that takes over `grace` [s]."""
    for process in processes:
        process.terminate()
    for process in processes:
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(grace)
        process.kill()
        process.wait()
