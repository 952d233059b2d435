"""Pictures for RViz: the field, its gradient, the target cell, the robot, its goal and the places."""

import math
import textwrap
import unicodedata
from collections.abc import Iterable

import numpy as np
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Pose, Waypoint
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.lattice import Lattice
from nustar_ros.maps.places import Dock, Places
from nustar_ros.nodes.adapters.messages import cloud_message, grid_message, seconds, set_pose
from nustar_ros.robot.profile import Robot

_MOST_ARROWS = 3000
# An arrow as three lines, for a step of 1 along x.
_ARROW = np.array([-0.35, 0.35, 0.35, 0.12 + 0.13j, 0.35, 0.12 - 0.13j])
_CIRCLE = np.exp(1j * np.linspace(0, math.tau, 49))
_SQUARE = np.array([0.5 + 0.5j, -0.5 + 0.5j, -0.5 - 0.5j, 0.5 - 0.5j, 0.5 + 0.5j])
# The contour holds 95% of a Gaussian error in the plane.
_CONTOUR_SIGMAS = math.sqrt(-2 * math.log(0.05))
# Both show on the white of a bare map, and on the blue and red of the heat map.
_INK, _YELLOW = (0.1, 0.1, 0.1), (1.0, 0.75, 0.0)
_WHITE, _BLUE, _GREEN, _RED = (1.0, 1.0, 1.0), (0.0, 0.2, 0.9), (0.0, 0.6, 0.1), (0.8, 0.0, 0.0)
_OUTCOMES = {"succeeded": _GREEN, "failed": _RED, "canceled": _INK}
# The sizes below suit a view of a map this wide [m]. On a wider one, they grow with it.
USUAL_WIDTH = 20.0
_LETTERS, _SPACE, _LINE_LENGTH = 0.32, 0.12, 38
_MOST_POINTS = 2000
_CLOUD = np.dtype([("x", "<f4"), ("y", "<f4"), ("z", "<f4"), ("intensity", "<f4"), ("measure", "<f8")])


def heat_map(field: Field, head: Header) -> OccupancyGrid:
    """For RViz's costmap colours: clear with no route, and from blue (1) far off to red (98) at the goal."""
    lattice, values = field.lattice, np.nan_to_num(1 + 97 * field.rank())
    grid = Grid(np.rint(values).astype(np.int8), lattice.cell, (*lattice.origin, lattice.yaw))
    return grid_message(grid, head.frame_id, seconds(head.stamp))


def measure_cloud(field: Field, head: Header) -> PointCloud2:
    """A point for each cell with a route: `measure` is the assembled ν, and `intensity` its rank."""
    rank = field.rank()
    reached = np.isfinite(rank)
    points = np.zeros(np.count_nonzero(reached), dtype=_CLOUD)
    points["x"], points["y"] = field.lattice.centres(*reached.nonzero()).T
    points["intensity"], points["measure"] = rank[reached], field.assembled()[reached]
    return cloud_message(points, head)


def gradient_arrows(field: Field, head: Header) -> MarkerArray:
    """The chosen moves, thinned out evenly to what RViz draws with ease."""
    moves = field.gradient() @ [1, 1j]
    stride = 1
    while np.count_nonzero(moves[::stride, ::stride]) > _MOST_ARROWS:
        stride += 1
    rows, columns = (stride * indices for indices in moves[::stride, ::stride].nonzero())
    size = stride * field.lattice.cell
    centres = field.lattice.centres(rows, columns) @ [1, 1j]
    ends = centres[:, None] + size * moves[rows, columns, None] * _ARROW
    arrows = _lines("gradient", head, ends.ravel(), _INK, 0.06 * size, Marker.LINE_LIST)
    # Faint, so that the caption can be read over them.
    arrows.color.a = 0.3
    return MarkerArray(markers=[arrows])


def blanks(head: Header) -> tuple[OccupancyGrid, PointCloud2, MarkerArray]:
    """What takes the heat map, the measure and the arrows off the screen. RViz refuses a map of no size."""
    clear = grid_message(Grid(np.zeros((1, 1), np.int8), 0.05), head.frame_id, seconds(head.stamp))
    arrows = Marker(header=head, ns="gradient", action=Marker.DELETE)
    return clear, cloud_message(np.zeros(0, _CLOUD), head), MarkerArray(markers=[arrows])


def target_marker(target: tuple[float, float] | None, lattice: Lattice | None, head: Header) -> MarkerArray:
    """The outline of the target cell, or its removal."""
    if target is None or lattice is None:
        return MarkerArray(markers=[Marker(header=head, ns="target", action=Marker.DELETE)])
    square = _lines("target", head, lattice.cell * _SQUARE, _YELLOW, 0.04)
    set_pose(square.pose, *target, lattice.yaw)
    return MarkerArray(markers=[square])


def robot_markers(robot: Robot, pose: Pose, caption: str, head: Header, zoom: float = 1.0) -> MarkerArray:
    """The robot's outline, the contour that its errors at top speed widen that to, and a caption.

    `zoom` is how many times wider than `USUAL_WIDTH` the map is. From twice on, a ring shows where to look.
    """
    radius = robot.require_radius()
    corners = (
        np.array([*robot.footprint, robot.footprint[0]]) @ [1, 1j] if robot.footprint else radius * _CIRCLE
    )
    markers = [
        _lines("robot", head, corners, _INK, 0.04),
        _lines("heading", head, [0j, complex(corners.real.max())], _INK, 0.04),
        _lines("contour", head, radius * _CIRCLE + _deviation(robot), _YELLOW, 0.025),
    ]
    reach = radius + 0.35 * zoom
    if zoom >= 2:
        markers.append(_lines("overview", head, reach * _CIRCLE, _YELLOW, 0.08 * zoom))
    for marker in markers:
        set_pose(marker.pose, *pose)
    return _passing([*markers, _caption(caption, pose[0], pose[1] + reach, head, zoom)])


def goal_markers(goal: Waypoint, outcome: str, head: Header, zoom: float) -> MarkerArray:
    """A ring, with a stroke for the heading. It is blue until the `outcome`, and crossed out if that is failure."""
    colour, radius, width = _OUTCOMES.get(outcome, _BLUE), 0.28 * zoom, 0.07 * zoom
    strokes = [*_SQUARE[[0, 2, 1, 3]] * 1.4] if outcome == "failed" else [0, 1.8 if len(goal) > 2 else 0.2]
    markers = [
        _lines("goal", head, radius * _CIRCLE, colour, width),
        _lines("goal", head, radius * np.array(strokes, dtype=complex), colour, width, Marker.LINE_LIST),
    ]
    for number, marker in enumerate(markers):
        set_pose(marker.pose, *goal)
        marker.id, marker.pose.position.z = number, 0.08
    return _passing(markers)


def place_markers(places: Places, head: Header) -> MarkerArray:
    """A ring for each place and a square for each dock, with a stroke for the heading, and the name above."""
    markers = [Marker(header=head, action=Marker.DELETEALL)]
    for entry in places:
        is_dock = isinstance(entry, Dock)
        frame = (
            Header(frame_id=entry.frame.lstrip("/"))
            if isinstance(entry, Dock) and entry.frame != "map"
            else head
        )
        shape = 0.3 * _SQUARE if is_dock else 0.15 * _CIRCLE[::3]
        stroke = [0j, 0.35 + 0j] if len(entry.pose) > 2 else [0j, 0.03 + 0j]
        drawn = [_lines("places", frame, each, _GREEN if is_dock else _INK, 0.03) for each in (shape, stroke)]
        for marker in drawn:
            set_pose(marker.pose, *entry.pose)
        markers += [*drawn, _caption(entry.name, entry.pose[0], entry.pose[1] + 0.1, frame, 0.8)]
    for number, marker in enumerate(markers):
        marker.id = number
    return MarkerArray(markers=markers)


def wide_path(path: NDArray[np.float64], head: Header, zoom: float) -> MarkerArray:
    """The plan as a band that still shows when the whole of a large map does."""
    stride = max(round(2 * zoom), math.ceil(len(path) / _MOST_POINTS))
    band = _lines(
        "overview", head, [*path[:-1:stride, :2] @ (1, 1j), complex(*path[-1, :2])], _WHITE, 0.07 * zoom
    )
    band.id, band.pose.position.z, band.color.a = 1, 0.03, 0.7
    return _passing([band])


def _passing(markers: list[Marker]) -> MarkerArray:
    """They go by themselves when they are no longer sent."""
    for marker in markers:
        marker.lifetime.sec = 1
    return MarkerArray(markers=markers)


def _caption(caption: str, x: float, y: float, head: Header, zoom: float) -> Marker:
    """Text that stands on the point (x, y). RViz's font has only ASCII."""
    letters = (each for each in unicodedata.normalize("NFKD", caption) if not unicodedata.combining(each))
    plain = "".join(letters).encode("ascii", "replace").decode()
    lines = [part for line in plain.splitlines() for part in textwrap.wrap(line, _LINE_LENGTH, max_lines=4)]
    text = Marker(header=head, ns="caption", type=Marker.TEXT_VIEW_FACING, text="\n".join(lines))
    set_pose(text.pose, x, y + _LETTERS * zoom * (len(lines) + 1) / 2)
    text.pose.position.z, text.scale.x, text.scale.z = 0.3, _SPACE * zoom, _LETTERS * zoom
    text.color = _colour(_INK)
    return text


def _deviation(robot: Robot) -> NDArray[np.complex128]:
    """For each direction of the circle, the point of the errors' ellipse that lies furthest that way."""
    if robot.errors is None:
        return 0 * _CIRCLE
    band = robot.errors.at(robot.limits.speed) if robot.limits else robot.errors.bands[-1]
    along, across = (math.hypot(error, robot.errors.bias, 1e-6) for error in (band.along, band.across))
    x, y = along * _CIRCLE.real, across * _CIRCLE.imag
    mean = complex(band.along_mean, band.across_mean)
    return np.asarray(mean + _CONTOUR_SIGMAS * (along * x + 1j * across * y) / np.hypot(x, y))


def _lines(
    name: str,
    head: Header,
    points: Iterable[complex],
    colour: tuple[float, float, float],
    width: float,
    kind: int = Marker.LINE_STRIP,
) -> Marker:
    marker = Marker(header=head, ns=name, type=kind, color=_colour(colour))
    marker.scale.x = float(width)
    marker.pose.position.z = 0.02 if kind == Marker.LINE_LIST else 0.1
    marker.points = [Point(x=float(point.real), y=float(point.imag)) for point in points]
    return marker


def _colour(rgb: tuple[float, float, float]) -> ColorRGBA:
    return ColorRGBA(r=rgb[0], g=rgb[1], b=rgb[2], a=1.0)
