"""How long `nustar identify` takes for an hour's log at 50 Hz, and for ten hours'.

Run: python benchmarks/identification.py [HOURS]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy import signal

RATE, SPEED, DELAY, CELL, RADIUS = 50, 0.5, 1.2, 0.2, 6.0


def write_laps(path: Path, hours: float) -> None:
    """Laps of a circle with stepping targets and only the required columns, which is the most work."""
    random = np.random.default_rng(0)
    t = np.cumsum(random.uniform(0.5, 1.5, round(hours * 3600 * RATE))) / RATE
    wander = signal.lfilter([0.008], [1, -0.99], random.normal(size=len(t)))
    pose = (RADIUS + wander) * np.exp(1j * SPEED * (t - DELAY) / RADIUS)
    target = CELL * np.round(RADIUS * np.exp(1j * SPEED * t / RADIUS) / CELL)
    table = np.column_stack([t, pose.real, pose.imag, np.angle(1j * pose), target.real, target.imag])
    np.savetxt(path, table, "%.5f", ",", header="t,x,y,yaw,target_x,target_y", comments="")


def measure(path: Path) -> tuple[float, float, float]:
    """The wall time [s], processor time [s] and peak memory [MB] of the whole command."""
    command = [sys.executable, "-m", "nustar_ros.cli", "identify", str(path), "--cell", str(CELL)]
    started = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=Path(__file__).parents[1])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("nustar identify failed")
    return time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    longer = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for hours in (1.0, longer):
            write_laps(Path(folder, "log.csv"), hours)
            results.append(measure(Path(folder, "log.csv")))
            print("{:4g} h: {:5.1f} s, {:5.1f} s of processor time, {:5.0f} MB".format(hours, *results[-1]))
    print(f"{longer:g} hours take {results[1][1] / results[0][1]:.1f} times the processor time of one")


if __name__ == "__main__":
    main()
