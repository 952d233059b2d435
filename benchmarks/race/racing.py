"""The whole race: heat after heat, leaving out the runs that already have a result."""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from benchmarks.race import nav2_settings, programs
from benchmarks.race.arena import require_empty_domain
from benchmarks.race.cases import Case
from benchmarks.race.heat import drive_heat
from benchmarks.race.joystick import identified_profile
from benchmarks.race.processes import in_own_process
from benchmarks.race.report import OURS
from benchmarks.race.results import append_result, read_results
from benchmarks.race.robots import data_sheet
from benchmarks.race.scenes import Sources
from nustar_ros.errors import NustarError
from nustar_ros.robot.profile_files import load_robot

_STARTS = 5


@dataclass(frozen=True)
class Race:
    """Its results, the logs of its programs and the robots' profiles all go to `folder`."""

    folder: Path
    sources: Sources
    tuning: Mapping[str, nav2_settings.Settings]

    @property
    def results(self) -> Path:
        return self.folder / "results.jsonl"

    def run(self, schedule: Sequence[tuple[str, list[Case]]]) -> None:
        in_own_process(require_empty_domain)
        for name in ("logs", "profiles"):
            (self.folder / name).mkdir(parents=True, exist_ok=True)
        self.results.touch()
        for stack, heat in schedule:
            self._finish(stack, heat)

    def _finish(self, stack: str, heat: Sequence[Case]) -> None:
        """A stack that fails to come up, or whose run is void, has not failed a run. It is started again."""
        false_starts = 0
        while cases := self._left(stack, heat):
            started = self._programs(stack, cases[0].kind, cases[0].base)
            try:
                in_own_process(self._drive, stack, started, cases)
            except NustarError as error:
                false_starts = false_starts + 1 if self._left(stack, heat) == cases else 0
                if false_starts == _STARTS:
                    raise
                print(f"Starting {stack} again: {error}", flush=True)

    def _drive(self, stack: str, started: programs.Programs, cases: Sequence[Case]) -> None:
        with contextlib.closing(
            drive_heat(stack, started, cases, self.sources, self.folder / "logs")
        ) as results:
            for result in results:
                append_result(self.results, result)
                print(result, flush=True)
                if result.void:
                    raise NustarError("the machine was too busy for that run to count")

    def _left(self, stack: str, heat: Sequence[Case]) -> list[Case]:
        done = {result.case for result in read_results([self.results]) if result.stack == stack}
        return [case for case in heat if case.name not in done]

    def _programs(self, stack: str, kind: str, base: str) -> programs.Programs:
        profile = identified_profile(kind, base, self.folder / "profiles")
        if stack == OURS:
            return programs.nustar(profile, kind)
        file = self.folder / "logs" / f"{stack}-{kind}-{base}.yaml"
        if stack == "nav2-tuned":
            return programs.nav2(nav2_settings.tuned(load_robot(profile), kind, base, self.tuning), file)
        return programs.nav2(nav2_settings.shipped(data_sheet(kind, base), kind), file)
