"""The navigator's recent past, exactly: a copy of its state from time to time, and every input since."""

import contextlib
import dataclasses
import functools
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from nustar_ros.errors import NustarError
from nustar_ros.journal.copying import Copy, Outside, copied, reference, restored
from nustar_ros.journal.faults import guarded
from nustar_ros.journal.tap import Address, Tap, part_at
from nustar_ros.navigator import Navigator
from nustar_ros.routes.exchange import Answer, Briefing, PlannerLink
from nustar_ros.sensing.cloud import Cloud

MOST_BYTES = 24 * 2**20
MOST_POINTS = 5000  # of a cloud. A larger one is thinned on the tape.

COPY_PERIOD = 10.0  # s between copies of the state
_RETRY = 1.0  # s after a copy that failed
_BATCH = 50  # inputs


@dataclass
class Span:
    """A copy of the state at `start` [s], and then copies of the inputs.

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
    """It takes `MOST_BYTES` at most, whatever time that covers. Use it within a `with` block of its `tap`.

    Inputs that can't change are copied many at a time, which takes a fraction of the time.

    Attributes:
        steps: How many the navigator has taken.
    """

    def __init__(self, navigator: Navigator) -> None:
        self.steps, self.spans = 0, list[Span]()
        self._navigator, self._copied_at, self._due = navigator, -math.inf, -math.inf
        self._inputs: list[tuple[Any, ...]] = []
        self._planner = navigator.planner = _HeardPlanner(navigator.planner)
        self.tap = Tap(navigator, self._witness)

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(each.size + len(each.copies[0].data) for each in self.spans)

    def wind(self, now: float, keep_from: float) -> None:
        """Copy the state if that is due, and drop what is older than `keep_from` [s]."""
        if len(self._inputs) >= _BATCH:
            self.flush()
        spans = self.spans
        full = bool(spans) and spans[-1].size > MOST_BYTES / 3
        if now >= self._due or full:
            self.flush()
            self._copied_at, self._due = now, now + _RETRY
            with guarded(self._drop_all if full else None):
                spans.append(Span(now, self.steps, [copied(self._navigator, self._without_planner)]))
                self._due = now + COPY_PERIOD
        while spans[1:] and (spans[1].start <= keep_from or self.size > MOST_BYTES):
            del spans[0]

    def flush(self) -> None:
        """Add the latest inputs to the last span."""
        inputs, self._inputs = self._inputs, []
        if inputs and self.spans:
            with guarded(self._drop_all):
                self.spans[-1].copies.append(copy := copied(inputs, self._as_input))
                self.spans[-1].size += len(copy.data) + sum(each.raw().nbytes for each in copy.shared)

    def _witness(self, address: Address, name: str, arguments: Any, keywords: Any) -> None:
        """The answers that the call takes from the planner are added to its entry meanwhile."""
        self._planner.answers = answers = list[tuple[Answer, bool]]()
        self.steps += name == "step" and not address
        # A part that is an argument is looked up before the first input of its batch is played.
        if alone := not all(map(_can_wait, map(type, (*arguments, *keywords.values())))):
            self.flush()
        self._inputs.append((address, name, arguments, keywords, answers))
        if alone:
            self.flush()

    def _drop_all(self) -> None:
        self.spans.clear()
        self._due = self._copied_at + _RETRY

    def _without_planner(self, value: object) -> Any:
        return (Outside, ()) if value is self._planner else None

    def _as_input(self, value: object) -> Any:
        if (address := self.tap.addresses.get(id(value))) is not None:
            return reference, (address,)
        if isinstance(value, Cloud) and len(value.points) > MOST_POINTS:
            self.spans[-1].thinned = True
            # Steps of the golden ratio make no stripes, whatever the picture's width.
            kept = (np.arange(MOST_POINTS) * (math.sqrt(5) - 1) / 2 % 1 * len(value.points)).astype(int)
            return dataclasses.replace(value, points=value.points[kept]).__reduce_ex__(5)
        return None


@functools.cache
def _can_wait(kind: Any) -> bool:
    """Whether a value stays as it is, and is small."""
    settings = getattr(kind, "__dataclass_params__", None)
    return issubclass(kind, (float, int, str, tuple, type(None))) or bool(
        settings and settings.frozen and kind is not Cloud
    )


class _HeardPlanner:
    """Adds the planner's answers to a list, each with whether it was to the request of that time."""

    def __init__(self, planner: PlannerLink) -> None:
        self.answers: list[tuple[Answer, bool]] = []
        self._planner, self._asked = planner, Briefing()

    def ask(self, briefing: Briefing) -> None:
        self._asked = briefing
        self._planner.ask(briefing)

    def poll(self) -> Answer | None:
        if answer := self._planner.poll():
            request = self._asked.request
            self.answers.append((answer, bool(request and request.id == answer.id)))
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
        inputs = restored(file, buffers, functools.partial(part_at, navigator))
        for address, name, arguments, keywords, answers in inputs:
            planner.answers = answers
            # What was refused then is refused again.
            with contextlib.suppress(NustarError):
                getattr(part_at(navigator, address), name)(*arguments, **keywords)
            yield navigator, address, name, arguments
