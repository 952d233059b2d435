"""One seeded case, and its verdict. Anything but a result or a NustarError, soon and in little memory, fails."""

import contextlib
import re
import shutil
import signal
import traceback
import warnings
from pathlib import Path
from random import Random

from nustar_ros import NustarError

# Of the processor's time [s], which a busy machine does not stretch, and of new memory [MB].
MOST_TIME, MOST_MEMORY = 5.0, 200


class Overdue(BaseException):
    """It is no Exception, so that no reader can take it for damage to its file."""


class Cases:
    """The cases of one reader, which are written into `folder`."""

    def __init__(self, reader, folder):
        self._reader, self._folder = reader, folder
        (folder / "samples").mkdir(parents=True)
        self.samples = reader.samples(folder / "samples")

    def verdict(self, seed):
        """`read`, `refused`, or what went wrong. After a crash, the folder's name tells the seed."""
        random = Random(seed)
        files = dict(random.choice(self.samples))
        first = next(iter(files))
        files[first] = self._reader.mutate(files[first], random)
        return self.verdict_on(files, f"seed-{seed}")

    def verdict_on(self, files, name):
        folder = self._folder / name
        folder.mkdir()
        for file, content in files.items():
            (folder / file).write_bytes(content)
        _forget_peak()
        peak = _peak()
        try:
            with _time_limit():
                verdict = self._outcome(folder)
        except (Exception, Overdue) as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            verdict = f"{type(error).__name__} at {place.filename}:{place.lineno}: {str(error)[:100]!a}"
        shutil.rmtree(folder)
        return f"it took {_peak() - peak:.0f} MB more" if _peak() > peak + MOST_MEMORY else verdict

    def _outcome(self, folder):
        try:
            with warnings.catch_warnings(action="ignore"):
                self._reader.read(folder)
        except NustarError:
            return "refused"
        return "read"


@contextlib.contextmanager
def _time_limit():
    """Compiled code puts the signal off, so Overdue can come from the very end of this."""
    before = signal.signal(signal.SIGPROF, _overdue)
    signal.setitimer(signal.ITIMER_PROF, MOST_TIME)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def _overdue(*_):
    raise Overdue(f"it took over {MOST_TIME:g} s")


def _forget_peak():
    """Or one greedy case would hide the next. Only Linux can do this."""
    with contextlib.suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _peak():
    """The most memory [MB] that the process has had, on Linux."""
    with contextlib.suppress(OSError):
        return int(re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1e3
    return 0
