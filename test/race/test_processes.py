import sys
import time

import pytest

from benchmarks.race.processes import Processes

# It fills 50 MB, works on a thread that then ends, and says how much time it has used.
CHILD = """
import threading, time
held = b"x" * 50_000_000
def work():
    while time.process_time() < 0.2: pass
(thread := threading.Thread(target=work)).start(), thread.join()
print(time.process_time(), flush=True)
time.sleep(60)
"""

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")


def wait_for(condition):
    end = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < end
        time.sleep(0.01)


def test_it_counts_what_the_child_itself_says_that_it_used(tmp_path):
    with Processes(tmp_path / "log") as processes:
        processes.start([sys.executable, "-S", "-c", CHILD])
        wait_for(lambda: processes.log.read_text().endswith("\n"))
        assert processes.alive()
        assert processes.processor_time() == pytest.approx(float(processes.log.read_text()), abs=0.03)
        assert 50 < processes.memory() < 80


def test_a_process_that_has_died_is_noticed_and_can_still_be_counted(tmp_path):
    with Processes(tmp_path / "log") as processes:
        processes.start([sys.executable, "-S", "-c", ""])
        wait_for(lambda: not processes.alive())
        assert processes.processor_time() < 1
        assert processes.memory() == 0
