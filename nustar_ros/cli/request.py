"""What the commands that plan are asked: a map and a robot, and for most a start and a goal."""

import dataclasses
import functools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import click

from nustar_ros.checks import range_of
from nustar_ros.cli.naming import places_option
from nustar_ros.cli.options import Number, PictureFile, json_option, protect_inputs
from nustar_ros.errors import InputError, NustarWarning
from nustar_ros.geometry.footprint import MAX_SIZE
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.loading import load_map
from nustar_ros.models.states import MODELS
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.nav2_params import Nav2Setup, read_nav2_params
from nustar_ros.robot.profile import MAX_SPEED, Robot
from nustar_ros.robot.profile_files import load_robot


def _number_for(option: str) -> Number:
    return Number(*range_of(PlannerOptions, option))


_POINT: dict[str, Any] = {"nargs": 2, "type": Number(), "metavar": "X Y", "required": True}
_ROBOT_OPTIONS = [
    click.option(
        "--robot",
        "profile",
        metavar="FILE",
        help="A profile, or the name of a shipped one: rmp200 (the default) or small_diff.",
    ),
    click.option(
        "--nav2-params",
        metavar="FILE",
        help="A Nav2 parameter file to take the size, the limits and allow_unknown from.",
    ),
    click.option("--radius", type=Number(0, MAX_SIZE), metavar="R", help="Another size."),
    click.option("--footprint", metavar='"[[x, y], ...]"', help="Another outline, given as in Nav2."),
    click.option("--speed", type=Number(0.01, MAX_SPEED), metavar="V", help="Another top speed."),
]
_TRIP_OPTIONS = [
    click.option("--start", "start_xy", help="Where the robot stands.", **_POINT),
    click.option("--goal", "goal_xy", help="Where it is to go.", **_POINT),
    click.option("--start-yaw", type=Number(), metavar="A", help="Its heading.  [default: along the route]"),
    click.option("--goal-yaw", type=Number(), metavar="A", help="The heading to end at.  [default: any]"),
]
_SITE_OPTIONS = [
    click.argument("map_file", metavar="MAP.yaml"),
    places_option,
    *_ROBOT_OPTIONS,
    click.option(
        "--gamma",
        type=Number(above=0, high=1),
        metavar="G",
        help="Plan as if this share of steps went as commanded. 1 is a perfect robot.",
    ),
    click.option(
        "--cell",
        type=_number_for("cell"),
        metavar="C",
        help="A planning cell's side.  [default: about 0.2]",
    ),
    click.option(
        "--model",
        type=click.Choice(MODELS, case_sensitive=False),
        default="auto",
        help="The circle where it is enough and else the footprint (the default), or one model throughout.",
    ),
    click.option(
        "--max-risk",
        type=_number_for("max_risk"),
        metavar="P",
        help="The chance of a touch that the route may have.  [default: 0.01, unless --theta or --gamma is given]",
    ),
    click.option(
        "--theta",
        type=_number_for("theta"),
        metavar="T",
        help="The cost of a step, against 1 for a collision. More gives shorter, riskier routes.",
    ),
    click.option(
        "--turn-penalty",
        type=_number_for("turn_penalty"),
        default=0.0,
        metavar="B",
        help="0 to 1: fewer turns.",
    ),
    click.option(
        "--reverse/--no-reverse", default=None, help="Rectangular model: whether it may drive backwards."
    ),
    click.option(
        "--turn-on-spot/--no-turn-on-spot", default=None, help="Rectangular model: whether it may pivot."
    ),
    click.option(
        "--turning-radius",
        type=Number(0, 100),
        metavar="R",
        help="Rectangular model: its tightest turn when it may not pivot.",
    ),
    click.option(
        "--keepout", "keepout_file", metavar="MASK.yaml", help="A map of the places to keep out of."
    ),
    click.option("--regions", "regions_file", metavar="MASK.yaml", help="A map of the profile's regions."),
    click.option(
        "--speed-zones", "speed_file", metavar="MASK.yaml", help="A map of percentages of the top speed."
    ),
    click.option("--one-way", "one_way_file", metavar="MASK.yaml", help="A map of directions to drive in."),
    click.option("--laser", is_flag=True, help="The robot has a laser, which holds its pose to the map."),
    click.option(
        "--hidden-people/--no-hidden-people",
        default=True,
        help="With --laser, pass blind corners wide, or slowly enough to stop for someone who steps out.",
    ),
    click.option("--allow-unknown", is_flag=True, help="Treat unknown space as free."),
    click.option("--ignore-map-yaw", is_flag=True, help="Take the yaw of a map's origin as 0, as AMCL does."),
    click.option("--plot", type=PictureFile(), help="Draw it, as .png, .svg, .pdf or .jpg."),
    json_option,
]


def _giving(options: list[Any]) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return lambda command: functools.reduce(lambda given, option: option(given), reversed(options), command)


# Each gives a command the options whose values make a `PlanRequest`, a `SiteRequest`, or those of `robot_from`.
request_options = _giving([*_TRIP_OPTIONS, *_SITE_OPTIONS])
site_options = _giving(_SITE_OPTIONS)
robot_options = _giving(_ROBOT_OPTIONS)


def robot_from(
    profile: str | None,
    nav2_params: str | None,
    radius: float | None,
    footprint: str | None,
    speed: float | None,
) -> Robot:
    if nav2_params is None:
        robot = load_robot("rmp200" if profile is None else profile)
    else:
        setup = read_nav2_params(nav2_params)
        robot = setup.robot(load_robot(profile) if profile else None)
        _say_left_out([words for each in setup.left_out.values() for words in each])
    return robot.overridden(radius, footprint, speed)


def _say_left_out(left_out: list[str], by: str = "not taken over from --nav2-params") -> None:
    if left_out:
        warnings.warn(f"{by}: {'; '.join(left_out)}", NustarWarning, stacklevel=2)


@dataclass(frozen=True)
class SiteRequest:
    """The options' values. Files are read when first needed, and once."""

    map_file: str
    places_file: str | None
    profile: str | None
    nav2_params: str | None
    radius: float | None
    footprint: str | None
    speed: float | None
    gamma: float | None
    cell: float | None
    model: str
    theta: float | None
    max_risk: float | None
    turn_penalty: float
    reverse: bool | None
    turn_on_spot: bool | None
    turning_radius: float | None
    keepout_file: str | None
    regions_file: str | None
    speed_file: str | None
    one_way_file: str | None
    laser: bool
    hidden_people: bool
    allow_unknown: bool
    ignore_map_yaw: bool
    plot: Path | None
    as_json: bool

    def __post_init__(self) -> None:
        if self.nav2.parameters.get("allow_unknown"):
            object.__setattr__(self, "allow_unknown", True)

    @cached_property
    def nav2(self) -> Nav2Setup:
        return read_nav2_params(self.nav2_params) if self.nav2_params else Nav2Setup()

    @cached_property
    def robot(self) -> Robot:
        robot = robot_from(self.profile, self.nav2_params, self.radius, self.footprint, self.speed)
        _say_left_out(self._only_for_nodes(), "only the nodes take these from --nav2-params")
        manoeuvres = {name: getattr(self, name) for name in ("reverse", "turn_on_spot", "turning_radius")}
        given = {name: value for name, value in manoeuvres.items() if value is not None}
        if not given:
            return robot
        if self.model not in ("auto", "rectangular"):
            raise InputError(
                "--reverse, --turn-on-spot and --turning-radius need --model rectangular or auto"
            )
        return dataclasses.replace(robot, limits=dataclasses.replace(robot.require_limits(), **given))

    @cached_property
    def grid(self) -> Grid:
        return load_map(self.map_file, ignore_yaw=self.ignore_map_yaw)

    @cached_property
    def keepout(self) -> Grid | None:
        return self._mask(self.keepout_file)

    @cached_property
    def regions(self) -> Grid | None:
        return self._mask(self.regions_file)

    @cached_property
    def masks(self) -> dict[str, Any]:
        """All of them, by the names that `Planner` has for them."""
        speeds = self._mask(self.speed_file)
        if speeds and self.nav2_params:
            speeds = self.nav2.speed_scale.percentages(speeds, self.robot.require_limits().speed)
        zones = {"speed_zones": speeds, "one_way": self._mask(self.one_way_file)}
        return {"keepout": self.keepout, "regions": self.regions, **zones}

    def _only_for_nodes(self) -> list[str]:
        nav2 = self.nav2
        names = [name for name in nav2.parameters if name != "allow_unknown" and not name.endswith("_frame")]
        lacking = {
            "the sensors (--laser gives the robot a simulated one)": nav2.sources,
            "the keep-out zones (give --keepout)": "KeepoutFilter" in nav2.layers and not self.keepout_file,
            "the speed zones (give --speed-zones)": "SpeedFilter" in nav2.layers and not self.speed_file,
        }
        return [", ".join(names)] * bool(names) + [words for words, lacks in lacking.items() if lacks]

    def _mask(self, path: str | None) -> Grid | None:
        return None if path is None else load_map(path, ignore_yaw=self.ignore_map_yaw)

    def planner(self) -> Planner:
        robot = self.robot  # A bad profile should not wait for a large map to load.
        options = {name: value for name, value in vars(self).items() if hasattr(PlannerOptions, name)}
        return Planner(self.grid, robot=robot, **self.masks, **options)

    def check_outputs(self, **outputs: Path | None) -> None:
        """Refuse a picture, or an output of one of these options, that would replace an input or another output."""
        maps = self.map_file, self.keepout_file, self.regions_file, self.speed_file, self.one_way_file
        files = list(filter(None, (self.profile, self.nav2_params, self.places_file)))
        protect_inputs(
            {f"--{name}": path for name, path in {"plot": self.plot, **outputs}.items()}, files, maps
        )


@dataclass(frozen=True)
class PlanRequest(SiteRequest):
    """The same for one trip."""

    start_xy: tuple[float, float]
    goal_xy: tuple[float, float]
    start_yaw: float | None
    goal_yaw: float | None

    @property
    def start(self) -> tuple[float, ...]:
        return self.start_xy if self.start_yaw is None else (*self.start_xy, self.start_yaw)

    @property
    def goal(self) -> tuple[float, ...]:
        return self.goal_xy if self.goal_yaw is None else (*self.goal_xy, self.goal_yaw)
