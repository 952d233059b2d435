"""The survey of a site, step by step."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from nustar_ros.errors import InputError
from nustar_ros.maps.places import Place
from nustar_ros.models.pace import USUAL_MAX_RISK
from nustar_ros.planning.budget import MOST_RISK
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.planner import Planner
from nustar_ros.survey.corners import Corner, corners_beside, corners_passed
from nustar_ros.survey.doors import DoorRisks
from nustar_ros.survey.floor import Floor
from nustar_ros.survey.gaps import find_gaps
from nustar_ros.survey.narrows import SHARE_OF_BUDGET, Narrow, ranked_narrows
from nustar_ros.survey.trips import Trip, all_trips

MOST_PLACES = 200  # They make 39,800 trips.

# Gaps are looked for up to this width, or to that of a long aisle which slows the robot.
_WIDEST = 2.0  # m
_LONG_AISLE = 20.0  # m


@dataclass(frozen=True, eq=False)
class Survey:
    """`narrows` are ranked, the worst first. `budget` is the chance of a touch that one trip may have."""

    planner: Planner
    places: Sequence[Place]
    budget: float
    robot_width: float
    trips: list[Trip]
    narrows: list[Narrow]
    floor: Floor
    corners: list[Corner]

    @functools.cached_property
    def tight_places(self) -> list[Narrow]:
        """Those that stop the robot, endanger it or slow it."""
        return [each for each in self.narrows if each.verdict != "wide"]

    @functools.cached_property
    def doors(self) -> list[Narrow]:
        """The narrowest first."""
        return sorted((each for each in self.narrows if each.kind == "door"), key=lambda door: door.width)


def survey(planner: Planner, places: Sequence[Place], progress: Callable[[float], None]) -> Survey:
    """For the planner's robot on its map."""
    if len(places) > MOST_PLACES:
        raise InputError(f"a survey takes at most {MOST_PLACES} places, not {len(places):,}: split the file")
    budget, cache = planner.max_risk or USUAL_MAX_RISK, Cache(planner.situation)
    room = cache.room(cache.model, cache.terrain.extent)
    risks = DoorRisks(planner.believed_robot, 2 * room.radius)
    widest = max(risks.needed(SHARE_OF_BUDGET * budget, _LONG_AISLE, slowing=False), _WIDEST)
    gaps = find_gaps(room, widest)
    limit = planner.options.max_risk or MOST_RISK
    refused = [gap for gap in gaps if gap.fits and gap.sides and risks.risk(gap.width, gap.depth) > limit]
    floor = Floor(room, gaps, refused, [place.pose for place in places])
    trips = all_trips(planner, places, progress)
    narrows = ranked_narrows(gaps, trips, floor, risks, budget, planner.situation.ground.regions)
    corners = corners_passed(trips) if trips else corners_beside(floor, room)
    return Survey(planner, places, budget, risks.width, trips, narrows, floor, corners)
