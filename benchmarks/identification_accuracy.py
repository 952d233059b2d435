"""How near identification comes to the truth of made-up logs, and how often its interval holds γ.

Run: python benchmarks/identification_accuracy.py
"""

import dataclasses
import itertools
import math
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parents[1]
sys.path[:0] = [str(ROOT), str(ROOT / "test")]

from nustar_ros.identification.estimate import identify  # noqa: E402
from nustar_ros.robot.profile import Response  # noqa: E402
from support.driving import behaving  # noqa: E402
from support.joystick import joystick  # noqa: E402
from support.logs import as_log, circle, closed_form_gamma, drive, laps, straight  # noqa: E402
from support.missions import drawn_robot, missions, with_and_without  # noqa: E402

ROUGH = {"uneven": True, "gaps": [(50, 3), (120, 7)], "stops": [(200, 15)], "rate": 20}
ROUTES = (straight(), straight(0.3), laps(), circle())
ROBOTS = {
    "no error": {},
    "0.07 m across, 0.04 m noise": {"across": 0.07, "noise": 0.04},
    "0.08 m noise": {"noise": 0.08},
    "0.08 m along and across": {"along": 0.08, "across": 0.08},
}


def misses(robot: dict[str, float], lattice: complex | None) -> np.ndarray:
    """The estimate less the truth, for γ, the delay [s] and the error across the route [m]."""
    rows = []
    for seed, (route, speed, delay) in enumerate(itertools.product(ROUTES, (0.22, 0.5, 1), (0, 1.3, 4))):
        columns = drive(route, speed=speed, delay=delay, lattice=lattice, seed=seed, **robot, **ROUGH)
        result = identify(as_log(columns), cell=0.2)
        band = result.errors.at(speed)
        spread = math.hypot(band.across, band.across_mean) - robot.get("across", 0)
        rows.append((result.gamma - columns["gamma"], result.delay - delay, spread))
    return np.array(rows)


def coverage(seconds: float, length: float) -> float:
    errors = np.random.default_rng(0).normal(0, 0.09, 10**6)
    truth = closed_form_gamma(np.maximum(np.abs(errors) - 0.1, 0), 0.2).mean()
    logs = (
        drive(straight(), seconds=seconds, rate=5, across=0.09, length=length, seed=n) for n in range(300)
    )
    intervals = np.array([identify(as_log(log), cell=0.2).gamma_interval for log in logs])
    return float(np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])))


def response_misses(seed: int) -> list[tuple[float, float, float]]:
    """For both axes of a drawn robot under a joystick: the error of delay plus lag [s], gain and dead band."""
    between = np.random.default_rng([seed, 1]).uniform
    truths = [
        Response(
            between(0.02, 0.3),
            between(0.05, 0.6),
            between(0.8, 1.2),
            dead_band=seed % 2 * between(0.05, most),
        )
        for most in (0.15, 0.3)
    ]
    log = joystick(*truths, rate=(10, 20, 40)[seed % 3], noise=between(0.005, 0.03), seed=seed)
    found = identify(as_log(log)).dynamics
    return [
        (
            fit.delay_s + fit.lag_s - true.delay_s - true.lag_s,
            fit.gain - true.gain,
            fit.dead_band - true.dead_band,
        )
        for fit, true in zip((found.speed, found.turn), truths, strict=True)
    ]


def from_missions(seed: int, **truth: float) -> tuple[list[Response], list[float]]:
    """A drawn robot's fitted axes, and its arrivals, time and error on them against those with no dynamics."""
    robot = behaving(drawn_robot(seed), **truth)
    result = identify(missions(robot, seed=seed), base=dataclasses.replace(robot, simulation=None))
    learned, plain = with_and_without(robot, result.profile(), runs=2)
    changes = [
        learned.reached - plain.reached,
        learned.seconds / plain.seconds,
        learned.strays / plain.strays,
    ]
    return list(result.dynamics.axes.values()), changes


def report_missions() -> None:
    kinds = {
        "neither": (range(200, 230), {}),
        "dead bands of 0.1 and 0.2": (range(230, 236), {"dead_band": 0.1, "turn_dead_band": 0.2}),
        "a top speed of 0.3": (range(236, 242), {"saturation": 0.3}),
    }
    for name, (seeds, truth) in kinds.items():
        pairs, changes = zip(*(from_missions(seed, **truth) for seed in seeds), strict=True)
        axes, (arrivals, times, errors) = [axis for pair in pairs for axis in pair], np.transpose(changes)
        print(
            f"From missions, {len(axes)} axes with {name}: dead bands {[a.dead_band for a in axes if a.dead_band]}, "
            f"saturations {[axis.saturation for axis in axes if axis.saturation]}\n"
            f"  against no dynamics: {sum(arrivals < 0)} arrive less often; time x{np.nanmedian(times):.2f}, at worst "
            f"x{np.nanmax(times):.2f}; error x{np.median(errors):.2f}, at worst x{errors.max():.2f}"
        )


def main() -> None:
    report_missions()
    errors = np.abs(np.concatenate([response_misses(seed) for seed in range(30)]))
    for name, each, limit in zip(
        ("delay + lag", "gain", "dead band"), errors.T, (0.05, 0.03, 0.03), strict=True
    ):
        print(
            f"{name}: median {np.median(each):.3f}, worst {each.max():.3f}, {sum(each > limit)} of 60 over {limit}"
        )
    print("Estimate less truth over 36 logs, mean / worst: gamma, delay [s], error across [m]")
    for (name, robot), lattice in itertools.product(ROBOTS.items(), (None, 0.07 - 0.06j)):
        figures = (f"{miss.mean():+.3f} / {max(miss, key=abs):+.3f}" for miss in misses(robot, lattice).T)
        print(f"{name:28} {'stepping' if lattice else 'continuous':11}", *figures, sep="   ")
    for seconds, length in itertools.product((60, 300), (0.8, 4)):
        print(
            f"{seconds} s, correlated over {length} m: the interval holds in {coverage(seconds, length):.0%}"
        )


if __name__ == "__main__":
    main()
