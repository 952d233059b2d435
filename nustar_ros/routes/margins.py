"""How far the robot can be off its route, to either side, before its body touches a wall."""

import numpy as np
from numpy.typing import NDArray

from nustar_ros.fields.field import Field
from nustar_ros.maps._pixels import outline_distances
from nustar_ros.maps.clearance import ClearanceMap
from nustar_ros.models.chassis import outline
from nustar_ros.robot.profile import Robot
from nustar_ros.routes._corridor import outline_room, side_room
from nustar_ros.routes.route import Route


def side_margins(field: Field, route: Route, robot: Robot, reach: float) -> NDArray[np.float64]:
    """The room [m] to the left and to the right of the travel at each point, shaped (2, n), up to twice `reach`.

    It is negative where the body would touch even on the route itself.
    """
    room = field.room
    yaw = route.yaw - room.pixels.yaw
    lefts = 1j * route.directions(room.pixels.yaw)
    pixels, far = room.pixels.to_cells(route.points), 2 * max(reach, room.resolution)
    vectors = np.column_stack([lefts.real, lefts.imag])
    if not robot.footprint:
        radius = room.radius if robot.radius is None else robot.radius
        return side_room(room.to_walls, room.resolution, radius, pixels, vectors, far)
    points = (outline(robot.footprint, room.resolution) / room.resolution).view(np.float64)
    return outline_room(room.to_walls, room.resolution, points, 1.0, pixels, yaw, vectors, far)


def body_gaps(
    room: ClearanceMap, robot: Robot, points: NDArray[np.float64], yaw: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The room [m] in any direction at each pose."""
    if not robot.footprint:
        return (
            room.wall_distance(points)
            - room.resolution / 2
            - (room.radius if robot.radius is None else robot.radius)
        )
    places = room.pixels.to_cells(points) @ np.array([1, 1j])
    return _gaps(room, outline(robot.footprint, room.resolution), places, yaw - room.pixels.yaw)


def _gaps(
    room: ClearanceMap,
    points: NDArray[np.complex128],
    places: NDArray[np.complex128],
    yaw: NDArray[np.float64],
) -> NDArray[np.float64]:
    """The distance [m] from an outline [m] to the walls, at each place [pixels] and heading on the grid."""
    centres = outline_distances(room.to_walls, room.resolution, points / room.resolution, 1.0, places, yaw)
    # Wall pixels are squares. Seen on a slant, a corner is nearer than half a pixel before the centre.
    return centres - room.resolution * (np.abs(np.cos(yaw)) + np.abs(np.sin(yaw))) / 2
