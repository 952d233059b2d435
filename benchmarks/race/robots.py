"""The robots: a base under the body that goes with the kind of case."""

import dataclasses

from benchmarks import barn, compare
from benchmarks.race.cases import BALANCING
from nustar_ros.robot.profile import Robot
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.rangers import Laser

# The shipped profile that each base moves by, and its top speed [m/s].
BASES = {"precise": ("small_diff", 0.6), "sluggish": ("rmp200", 0.8), "omni": ("small_diff", 0.6)}
# Every robot has this laser, 0.2 m above its centre, with the simulator's usual faults.
LASER = Laser(beams=720, range_max=12.0)

_SIDEWAYS_SPEED = 0.5  # m/s
_MRPB_SPEED = 0.55  # m/s, by its rules
_CART = ((0.45, 0.3), (-0.45, 0.3), (-0.45, -0.3), (0.45, -0.3))
_BODIES = {
    "tight": Robot(radius=compare.RADIUS),
    "barn": Robot(footprint=load_robot(barn.PROFILE).footprint),
    "parking": Robot(footprint=_CART),
    "people": Robot(radius=0.3),
    "docking": Robot(radius=0.3),
    "sideways": Robot(footprint=_CART),
    "mrpb": Robot(radius=0.25),
}


def true_robot(kind: str, base: str) -> Robot:
    """The robot as the simulator has it. Its body goes with the `kind` of case, but Gazebo's is the RMP 200's."""
    profile, speed = BASES["sluggish" if base == BALANCING else base]
    moving = load_robot(profile).overridden(speed=_MRPB_SPEED if kind == "mrpb" else speed)
    limits = dataclasses.replace(moving.require_limits(), sideways_speed=_SIDEWAYS_SPEED * (base == "omni"))
    body = Robot(footprint=moving.footprint) if base == BALANCING else _BODIES[kind]
    return dataclasses.replace(body, name=f"{kind}-{base}", limits=limits, simulation=moving.simulation)


def data_sheet(kind: str, base: str) -> Robot:
    """What a stack may be told of that robot: its size and its limits."""
    return dataclasses.replace(true_robot(kind, base), simulation=None)
