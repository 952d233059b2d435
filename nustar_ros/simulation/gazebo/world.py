"""Gazebo worlds made from maps. The world's coordinates are the map's."""

import dataclasses
import hashlib
import re
import xml.etree.ElementTree as xml
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import ndimage

from nustar_ros.errors import InputError
from nustar_ros.files import write_atomically
from nustar_ros.maps.grid import Grid
from nustar_ros.robot.profile import Robot
from nustar_ros.shipped import shipped_path
from nustar_ros.simulation.dock import Charger
from nustar_ros.simulation.gazebo.walls import wall_mesh
from nustar_ros.simulation.segway.balance import WHEEL_RADIUS

BOX_SIDE = 0.6
BOX_HEIGHT = 1.2
DOCK_HEIGHT = 0.8  # m, so that the laser sees it
_HULL = Robot(footprint=((0.305, 0.325), (-0.305, 0.325), (-0.305, -0.325), (0.305, -0.325)))
_HULL_RADIUS = _HULL.require_radius()
_CONTACT_TRAVEL = 0.04  # m. A platform that balances never stands quite still.

_OBSTACLE = """
<model name="{name}">
  <static>true</static>
  <pose>{pose}</pose>
  <link name="link">
    <collision name="collision">
      <geometry>{shape}</geometry>
      <surface><contact><collide_bitmask>0x02</collide_bitmask></contact></surface>
    </collision>
    <visual name="visual">
      <geometry>{shape}</geometry>
      <material><ambient>{colour}</ambient><diffuse>{colour}</diffuse></material>
    </visual>
  </link>
</model>"""


def write_world(
    grid: Grid,
    path: Path,
    start: tuple[float, float] | None = None,
    start_yaw: float = 0.0,
    boxes: Sequence[tuple[float, float]] = (),
    real_time_factor: float = 1.0,
    chargers: Sequence[Charger] = (),
) -> tuple[float, float]:
    """Write the world to `path` and its walls' mesh beside it, and return where the robot stands [m].

    Args:
        start: By default, the place with the most room.
        boxes: The centres [m] of boxes that the map does not show.
        real_time_factor: The fastest that Gazebo may run.
        chargers: Their housings are put down. The node `gazebo_base` plays their contacts and the detector.
    """
    start = start or roomiest_place(grid)
    _require_room(grid, start, boxes)
    mesh = wall_mesh(grid)
    # The name holds nothing that a URI would misread, and an old world never meets a new mesh.
    mesh_name = f"{re.sub(r'[^A-Za-z0-9_-]', '_', path.stem)[:40]}-{hashlib.sha256(mesh).hexdigest()[:8]}.stl"

    document = xml.parse(shipped_path("gazebo/world.sdf")).getroot()
    world = _child(document, "world")
    _child(world, "physics/real_time_factor").text = str(real_time_factor)
    _child(world, "model").insert(0, xml.fromstring(f"<pose>{_pose(*start, 0, 0)}</pose>"))
    x, y, yaw = grid.origin
    world.append(
        _obstacle("walls", _pose(x, y, 0, yaw), f"<mesh><uri>{mesh_name}</uri></mesh>", "0.5 0.55 0.6")
    )
    box = f"<box><size>{BOX_SIDE} {BOX_SIDE} {BOX_HEIGHT}</size></box>"
    for number, centre in enumerate(boxes, start=1):
        world.append(_obstacle(f"box_{number}", _pose(*centre, BOX_HEIGHT / 2, 0), box, "0.85 0.45 0.1"))
    for number, charger in enumerate(chargers, start=1):
        housing = sprung(charger).housing(_HULL)
        box = f"<box><size>{housing.length} {housing.width} {DOCK_HEIGHT}</size></box>"
        pose = _pose(housing.x, housing.y, DOCK_HEIGHT / 2, housing.yaw)
        world.append(_obstacle(f"dock_{number}", pose, box, "0.1 0.6 0.3"))
    robot = _child(xml.parse(shipped_path("gazebo/rmp200.sdf")).getroot(), "model")
    _child(robot, "pose").text = _pose(*start, WHEEL_RADIUS, start_yaw)
    world.append(robot)

    xml.indent(document)
    write_atomically(path.with_name(mesh_name), mesh)
    write_atomically(path, xml.tostring(document, encoding="utf-8", xml_declaration=True) + b"\n")
    return start


def sprung(charger: Charger) -> Charger:
    """With the long contacts that the RMP 200 needs."""
    return dataclasses.replace(charger, travel=_CONTACT_TRAVEL, reach=_CONTACT_TRAVEL)


def roomiest_place(grid: Grid) -> tuple[float, float]:
    """The centre [m] of the pixel furthest from any wall."""
    distance = ndimage.distance_transform_edt(np.pad(~grid.blocked(), 1))
    row, column = np.unravel_index(np.argmax(distance), distance.shape)
    x, y = grid.to_world((column - 0.5, row - 0.5))
    return round(float(x), 3), round(float(y), 3)


def _require_room(grid: Grid, start: tuple[float, float], boxes: Sequence[tuple[float, float]]) -> None:
    """A robot that starts inside something is thrown out of it, or trapped."""
    place = f"({start[0]:g}, {start[1]:g})"
    pixel = grid.to_pixels(start)
    if not ((pixel >= 0) & (pixel < grid.data.shape[::-1])).all():
        raise InputError(f"the start {place} is outside the map")
    reach = _HULL_RADIUS / grid.resolution
    low = np.maximum(pixel + 1 - reach, 0).astype(int)
    high = (pixel + 2 + reach).astype(int)
    fenced = np.pad(grid.blocked(), 1, constant_values=True)
    walls = np.argwhere(fenced[low[1] : high[1], low[0] : high[0]])[:, ::-1] + low - 0.5
    if (np.hypot(*np.maximum(abs(walls - pixel) - 0.5, 0).T) < reach).any():
        raise InputError(f"the robot needs {_HULL_RADIUS:.2f} m of free floor all round, which {place} lacks")
    for x, y in boxes:
        if np.hypot(*np.maximum(abs(np.subtract(start, (x, y))) - BOX_SIDE / 2, 0)) < _HULL_RADIUS:
            raise InputError(f"the box at ({x:g}, {y:g}) is in the way of the robot at {place}")


def _obstacle(name: str, pose: str, shape: str, colour: str) -> xml.Element:
    return xml.fromstring(_OBSTACLE.format(name=name, pose=pose, shape=shape, colour=colour))


def _pose(x: float, y: float, z: float, yaw: float) -> str:
    return " ".join(repr(float(value)) for value in (x, y, z, 0, 0, yaw))


def _child(element: xml.Element, path: str) -> xml.Element:
    return next(element.iterfind(path))
