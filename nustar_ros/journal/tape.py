"""The navigator's recent past, exactly: a copy of its state from time to time, and every input since."""

import contextlib
import dataclasses
import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nustar_ros.errors import NustarError, NustarWarning
from nustar_ros.journal.copying import Copy, Outside, copied, reference, restored
from nustar_ros.journal.tap import Address, Tap, part_at
from nustar_ros.navigator import Navigator
from nustar_ros.routes.exchange import Answer, Briefing, PlannerLink
from nustar_ros.sensing.cloud import Cloud

MOST_BYTES = 24 * 2**20
MOST_POINTS = 5000  # of a cloud. A larger one is thinned on the tape.

COPY_PERIOD = 10.0  # s between copies of the state
_RETRY = 1.0  # s after a copy that failed
_ANSWER = "the planner's answer"


@contextlib.contextmanager
def guarded(mend: Callable[[], None] | None = None) -> Iterator[None]:
    """A fault of the journal is a warning, and never stops the robot."""
    try:
        yield
    except Exception as error:
        if mend:
            mend()
        warnings.warn(f"the journal can't record the navigator: {error}", NustarWarning, stacklevel=1)


@dataclass
class Span:
    """A copy of the state at `start` [s], and then one of each input.

    Attributes:
        steps: How many steps the navigator had taken before.
        thinned: Whether a cloud lacks points, so that a replay may decide otherwise.
    """

    start: float
    steps: int
    copies: list[Copy] = field(default_factory=list)
    size: int = 0
    thinned: bool = False


class Tape:
    """It takes `MOST_BYTES` at most, whatever time that covers.

    Attributes:
        steps: How many the navigator has taken.
    """

    def __init__(self, navigator: Navigator) -> None:
        self.steps, self.spans = 0, list[Span]()
        self._navigator, self._copied_at, self._due = navigator, -math.inf, -math.inf
        navigator.planner = _HeardPlanner(navigator.planner, self)
        self.tap = Tap(navigator, self._witness)

    def wind(self, now: float, keep_from: float) -> None:
        """Copy the state if that is due, and drop what is older than `keep_from` [s]. The tap must be lifted."""
        spans = self.spans
        full = bool(spans) and spans[-1].size > MOST_BYTES / 3
        if now >= self._due or full:
            self._copied_at, self._due = now, now + _RETRY
            with guarded(self._drop_all if full else None):
                state = copied(self._navigator, self._without_planner)
                spans.append(Span(now, self.steps, [state]))
                self._due = now + COPY_PERIOD
        while spans[1:] and (spans[1].start <= keep_from or self.size > MOST_BYTES):
            del spans[0]

    def add(self, entry: tuple[Any, ...]) -> None:
        self._append(self._copy_of(entry))

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(each.size + len(each.copies[0].data) for each in self.spans)

    @contextlib.contextmanager
    def _witness(self, address: Address, name: str, arguments: Any, keywords: Any) -> Iterator[None]:
        """The arguments are copied before the call changes them. It goes on the tape after the answers that it took."""
        copy = self._copy_of((name, address, arguments, keywords))
        try:
            yield
        finally:
            self.steps += (address, name) == ((), "step")
            self._append(copy)

    def _copy_of(self, entry: tuple[Any, ...]) -> Copy | None:
        with guarded(self._drop_all):
            return copied(entry, self._as_input) if self.spans else None
        return None

    def _append(self, copy: Copy | None) -> None:
        if copy and self.spans:
            self.spans[-1].copies.append(copy)
            self.spans[-1].size += len(copy.data) + sum(each.raw().nbytes for each in copy.shared)

    def _drop_all(self) -> None:
        self.spans.clear()
        self._due = self._copied_at + _RETRY

    def _without_planner(self, value: object) -> Any:
        return (Outside, ()) if value is self._navigator.planner else None

    def _as_input(self, value: object) -> Any:
        if (address := self.tap.addresses.get(id(value))) is not None:
            return reference, (address,)
        if isinstance(value, Cloud) and len(value.points) > MOST_POINTS:
            self.spans[-1].thinned = True
            # Steps of the golden ratio make no stripes, whatever the picture's width.
            kept = (np.arange(MOST_POINTS) * (math.sqrt(5) - 1) / 2 % 1 * len(value.points)).astype(int)
            return dataclasses.replace(value, points=value.points[kept]).__reduce_ex__(5)
        return None


class _HeardPlanner:
    """Puts the planner's answers on the tape, each with whether it was to the request of that time."""

    def __init__(self, planner: PlannerLink, tape: Tape) -> None:
        self._planner, self._tape, self._asked = planner, tape, Briefing()

    def ask(self, briefing: Briefing) -> None:
        self._asked = briefing
        self._planner.ask(briefing)

    def poll(self) -> Answer | None:
        if answer := self._planner.poll():
            request = self._asked.request
            self._tape.add((_ANSWER, answer, bool(request and request.id == answer.id)))
        return answer


class _PlayedPlanner:
    """Gives the recorded answers. Requests have other ids in a replay."""

    def __init__(self) -> None:
        self.answers: list[tuple[Answer, bool]] = []
        self._asked = Briefing()

    def ask(self, briefing: Briefing) -> None:
        self._asked = briefing

    def poll(self) -> Answer | None:
        answer, current = self.answers.pop(0) if self.answers else (None, False)
        request = self._asked.request
        return answer._replace(id=request.id) if answer and current and request else answer


def played(data: bytes, shared: Sequence[bytes]) -> Iterator[tuple[Navigator, Address, str, tuple[Any, ...]]]:
    """Restore the navigator and give it each input, after which this yields what was called with which arguments.

    `data` is a span's copy of the state, and all the inputs that followed.
    """
    file, buffers, planner = io.BytesIO(data), iter(shared), _PlayedPlanner()
    navigator = restored(file, buffers)
    navigator.planner = planner
    while file.tell() < len(data):
        name, *rest = restored(file, buffers, lambda address: part_at(navigator, address))
        if name == _ANSWER:
            planner.answers.append((rest[0], rest[1]))
            continue
        address, arguments, keywords = rest
        # What was refused then is refused again.
        with contextlib.suppress(NustarError):
            getattr(part_at(navigator, address), name)(*arguments, **keywords)
        yield navigator, address, name, arguments
