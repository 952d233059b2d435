"""People who may be about to step out: those whom the sensors can't see, and those who have just come into sight."""

import cmath
import dataclasses
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.maps.extending import BLANK_RESOLUTION
from nustar_ros.maps.grid import OCCUPIED, Grid
from nustar_ros.maps.terrain import Terrain
from nustar_ros.robot.kinematics import STANDING
from nustar_ros.routes.blind.corners import shadows_from
from nustar_ros.routes.blind.person import HIDDEN
from nustar_ros.routes.blind.stopping import stopping_of
from nustar_ros.sensing.model import MOVERS
from nustar_ros.sensing.pose.tracking import Estimate
from nustar_ros.sensing.surroundings import Surroundings
from nustar_ros.sensing.views import as_complex

NOBODY = np.empty((0, 3))

_SPARE = 1.0  # m that the robot may go before the room round it is measured again
_ECHO_AGE = 0.15  # s, from a sweep's middle until the next has come
_APART = 0.1  # m, between the echoes that stand for a newcomer


class HiddenPeople:
    """The planner has slowed its route for them. This holds wherever the robot really is, and for any course."""

    def __init__(self, surroundings: Surroundings) -> None:
        self._surroundings = surroundings
        self._lately: deque[tuple[float, NDArray[np.complex128], ClearanceMap]] = deque()
        self._terrain: Terrain | None = None
        self._opaque: Terrain | None = None
        self._centre, self._radius, self._obstacles = (math.inf, math.inf), 0.0, NOBODY
        self._walls: ClearanceMap | None = None
        self._room: ClearanceMap | None = None

    def around(self, state: Estimate, obstacles: NDArray[np.float64], now: float) -> NDArray[np.float64]:
        """Rows of x and y [m], and how far [m] from there someone's centre may be by now.

        `obstacles` (n, 2) [m] hide people, as the map's walls do.
        """
        surroundings, place = self._surroundings, complex(state.x, state.y)
        stopping = stopping_of(surroundings.robot)
        if not (
            stopping and surroundings.watch and (room := self._room_at(state, stopping.reach, obstacles))
        ):
            return NOBODY
        # What the robot acts on was seen from a little way back.
        velocity = complex(state.speed, state.sideways) * cmath.rect(1, state.yaw)
        eye = place - velocity * HIDDEN.noticing
        hidden = as_complex(shadows_from(room, np.array([[eye.real, eye.imag]]), stopping.reach).places)
        if state.ground_speed > STANDING:
            hidden = hidden[np.abs(np.angle((hidden - eye) / velocity)) < HIDDEN.widest_bearing]
        while self._lately and not 0 <= now - self._lately[0][0] <= MOVERS.look_back:
            self._lately.popleft()
        if len(hidden):
            self._lately.append((now, hidden, room))
        if not self._lately:
            return NOBODY
        come = self._stepped_out(state, now)
        places = np.append(hidden, come)
        ahead = HIDDEN.speed * np.repeat(
            [HIDDEN.noticing, HIDDEN.noticing + _ECHO_AGE], [len(hidden), len(come)]
        )
        return np.column_stack([places.real, places.imag, ahead])

    def _stepped_out(self, state: Estimate, now: float) -> NDArray[np.complex128]:
        """The centres of those who were lately hidden and may have made new echoes. To prove that takes a while."""
        come = self._surroundings.newcomers(state.pose, now)
        if not len(come):
            return come
        come = come[np.unique(np.round(come / _APART), return_index=True)[1]]
        come = come + HIDDEN.radius * np.exp(1j * np.angle(come - complex(state.x, state.y)))
        # The far side of an obstacle comes into sight too, but nobody fits there.
        come = come[self._lately[0][2].clearance(np.column_stack([come.real, come.imag])) > 0]
        places = np.concatenate([each for _, each, _ in self._lately])
        ages = np.concatenate([np.full(len(each), now - then) for then, each, _ in self._lately])
        return come[(np.abs(come[:, None] - places) <= HIDDEN.radius + HIDDEN.speed * ages).any(axis=1)]

    def _room_at(self, state: Estimate, reach: float, obstacles: NDArray[np.float64]) -> ClearanceMap | None:
        terrain, place = self._surroundings.terrain, state.pose[:2]
        if terrain is not self._terrain:
            self._terrain, self._opaque = terrain, terrain and dataclasses.replace(terrain, keepout=None)
            self._radius = 0.0
        if math.dist(place, self._centre) + reach > self._radius:
            self._centre, self._radius, self._obstacles = place, reach + _SPARE, NOBODY
            opaque = self._opaque or _open_floor(place, self._radius)
            top, bottom, left, right = window = opaque.window_around([place], self._radius)
            self._walls = opaque.room(HIDDEN.radius, window, 1) if top < bottom and left < right else None
        if obstacles is not self._obstacles:
            self._obstacles, self._room = obstacles, self._walls and self._walls.with_obstacles(obstacles)
        return self._room


def _open_floor(centre: tuple[float, float], radius: float) -> Terrain:
    side = math.ceil(2 * radius / BLANK_RESOLUTION)
    origin = centre[0] - radius, centre[1] - radius, 0.0
    return Terrain(
        Grid(np.zeros((side, side), np.int8), BLANK_RESOLUTION, origin), None, None, True, OCCUPIED
    )
