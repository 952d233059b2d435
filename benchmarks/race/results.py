"""The file of results: a line of JSON for each run, appended as it ends."""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from nustar_ros.errors import InputError

# A run is void if the simulator fell this far behind [s], or Nav2 was late this often a second: in 5% of its cycles.
_MOST_LAG, _MOST_LATE = 0.1, 1.0


@dataclass(frozen=True)
class Result:
    """One run, in metres, radians and seconds. `Run` explains the judge's part.

    Attributes:
        end: The true pose at the end.
        answer: The action's result, in words.
        processor: What the stack's own processes used in `time`.
        memory: Their proportional set size [MB] at the end of that time.
        localiser_processor, simulator_processor: What AMCL and the race's own process used meanwhile.
        localiser_error: AMCL's greatest error of place.
        late_cycles: How often Nav2's controller logged that it had missed its rate.
        simulator_lag: The furthest that the simulator fell behind the clock.
    """

    stack: str
    case: str
    kind: str
    base: str
    outcome: str
    time: float
    least_gap: float
    miss: float
    yaw_miss: float
    end: list[float]
    answer: str
    processor: float
    memory: float
    localiser_processor: float
    simulator_processor: float
    localiser_error: float
    late_cycles: int
    simulator_lag: float

    @property
    def arrived(self) -> bool:
        return self.outcome == "arrived"

    @property
    def void(self) -> bool:
        """Whether the machine was too busy for the run to count, whatever its outcome."""
        return self.simulator_lag > _MOST_LAG or self.late_cycles > _MOST_LATE * self.time

    def __str__(self) -> str:
        return (
            f"{self.stack:12} {self.case:16} {self.base:8} {self.outcome:9} {self.time:5.1f} s, "
            f"gap {self.least_gap:.3f} m, off by {self.miss:.2f} m and {self.yaw_miss:.2f} rad, "
            f"{self.processor:.1f} s of processor, {self.memory:.0f} MB, {self.late_cycles} late; {self.answer}"
        )


def append_result(path: Path, result: Result) -> None:
    with path.open("a") as file:
        file.write(json.dumps(dataclasses.asdict(result)) + "\n")


def read_results(paths: Iterable[Path]) -> list[Result]:
    """A stack's first run on a case counts unless it is void, so nothing is gained by running a case again."""
    first: dict[tuple[str, str], Result] = {}
    for path in paths:
        for number, line in enumerate(path.read_text().splitlines(), start=1):
            try:
                result = Result(**json.loads(line))
            except (ValueError, TypeError) as error:
                raise InputError(f"line {number} of {path} is not a result: {error}") from None
            if not result.void:
                first.setdefault((result.stack, result.case), result)
    return list(first.values())
