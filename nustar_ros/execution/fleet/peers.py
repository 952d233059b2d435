"""What a robot has heard from the rest of its fleet."""

from nustar_ros.execution.fleet.notice import SPACING, Notice

SILENCE = 2.5  # s after which a robot is no longer known to be where it said
# One that is cut off drives on by sight, so what it held stays its own for as long as that takes at this pace.
_SLOWEST_SHARE = 0.5  # Of its top speed
_MOST_ROBOTS = 500


class Peers:
    """The latest notice of each other robot of the `fleet`.

    Attributes:
        last_ticket: The highest that has been heard or taken.
    """

    def __init__(self, fleet: str, name: str) -> None:
        self.fleet, self.name, self.last_ticket = fleet, name, 0
        self._heard: dict[str, tuple[float, Notice]] = {}

    def hear(self, notice: Notice, now: float) -> None:
        """Take any notice. Its own and those of other fleets are ignored."""
        has_room = len(self._heard) < _MOST_ROBOTS or notice.name in self._heard
        if notice.fleet == self.fleet and notice.name != self.name and has_room:
            self._heard[notice.name] = now, notice
            self.last_ticket = max(self.last_ticket, notice.ticket)

    def claiming(self, now: float) -> dict[str, Notice]:
        """By name, all whose claims still count."""
        self._heard = {
            name: (when, notice)
            for name, (when, notice) in self._heard.items()
            if abs(now - when) <= SILENCE + (notice.held - 1) * SPACING / (_SLOWEST_SHARE * notice.speed)
        }
        return {name: notice for name, (_, notice) in self._heard.items()}

    def present(self, now: float) -> list[Notice]:
        """Those that have not fallen silent."""
        return [notice for when, notice in self._heard.values() if abs(now - when) <= SILENCE]
