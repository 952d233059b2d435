"""Plays an incident's tape to this release's navigator, and compares its decisions with the recorded ones."""

import contextlib
import multiprocessing
import os
import resource
import sys
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from nustar_ros.control.command import PERIOD
from nustar_ros.control.shadowing import Verdict
from nustar_ros.files import describe_failure
from nustar_ros.journal.recording import Recording
from nustar_ros.journal.steps import Decision, decision_of
from nustar_ros.journal.tape import played
from nustar_ros.replay.findings import Findings
from nustar_ros.robot.kinematics import STANDING
from nustar_ros.sensing.moving.movers import Mover
from nustar_ros.sensing.readings import Readings
from nustar_ros.sensing.scan import Scan

_LIMITS = {resource.RLIMIT_CPU: 300, resource.RLIMIT_DATA: 2**33, resource.RLIMIT_CORE: 0}  # s, bytes
_FORBIDDEN = ("os.", "shutil.", "subprocess.", "socket.")
_HARMLESS = ("os.listdir", "os.scandir", "os.putenv", "os.unsetenv")


class Replayed(NamedTuple):
    """`problem` says why there are fewer decisions than the recording has steps, if there are."""

    decisions: list[Decision]
    scans: int = 0
    problem: str = ""

    def differences(self, recording: Recording) -> list[int]:
        """The numbers of the steps that were decided otherwise, to the last bit of the command."""
        pairs = zip(recording.steps, self.decisions, strict=False)
        return [number for number, (step, decision) in enumerate(pairs) if step.decision != decision]


def replay_incident(recording: Recording) -> Replayed:
    """A tape may be anybody's, so it is played in a process that can neither write, start programs nor connect."""
    if not recording.tape:
        return Replayed([], 0, "it has no inputs")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _confine) as pool:
        try:
            return pool.submit(_play, recording.tape, recording.shared).result()
        except BrokenExecutor:
            return Replayed([], 0, "its inputs are damaged")


def _confine() -> None:
    def refuse(event: str, arguments: tuple[Any, ...]) -> None:
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if writes or (event.startswith(_FORBIDDEN) and event not in _HARMLESS):
            raise PermissionError(f"a replay may not use {event}")

    for limit, most in _LIMITS.items():
        with contextlib.suppress(ValueError):  # It is lower already.
            resource.setrlimit(limit, (most, most))
    sys.dont_write_bytecode = True
    sys.addaudithook(refuse)


def _play(tape: bytes, shared: list[bytes]) -> Replayed:
    decisions, scans = [], 0
    try:
        for navigator, address, name, arguments in played(tape, shared):
            if (address, name) == ((), "step"):
                decisions.append(decision_of(navigator))
            for each in arguments:
                readings = (each.scan, *each.others) if isinstance(each, Readings) else (each,)
                scans += sum(isinstance(reading, Scan) for reading in readings)
    except Exception as error:  # Another release's state may fail in any way.
        cause = f"{type(error).__name__}: {describe_failure(error)}"
        return Replayed(decisions, scans, f"its inputs are another release's, or damaged ({cause})")
    return Replayed(decisions, scans)


def findings_of(recording: Recording) -> Findings:
    """What the recorded steps show, in the terms of a bag's replay. Times are from the incident."""
    findings, steps = Findings(grid=recording.grid), recording.steps
    for step, before in zip(steps, [*steps[:1], *steps], strict=False):
        (command, status, hold), dt = step.decision, min(step.time - before.time, 2 * PERIOD)
        reason = hold or (status.partition(": ")[2] if status.startswith("waiting") or step.lost else "")
        verdict = Verdict("slowed" if any(command or ()) else "held", reason) if reason else Verdict()
        if step.pose:
            findings.note_place(complex(*step.pose[:2]))
        movers = [Mover(np.array([complex(x, y)]), complex(*velocity)) for x, y, *velocity in step.movers]
        findings.note_movers(movers, step.time)
        findings.note_verdict(verdict, step.lost, step.speed > STANDING, step.time, dt)
    findings.seconds = steps[-1].time - steps[0].time if steps else 0.0
    return findings
