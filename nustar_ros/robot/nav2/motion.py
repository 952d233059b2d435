"""How the robot may move, by Nav2's controller, velocity smoother, planner and behaviours."""

from typing import Any

from nustar_ros.checks import as_flag, as_number
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, names_in, under

# Each limit's name in the velocity smoother, with the index in its list, and its names in the controllers:
# MPPI, DWB, pure pursuit, the graceful controller, the rotation shim and Neobotix's.
_LIMITS = {
    "speed": (
        ("max_velocity", 0),
        ("vx_max", "max_vel_x", "desired_linear_vel", "max_linear_vel", "v_linear_max", "max_trans_vel"),
    ),
    "turn_rate": (
        ("max_velocity", -1),
        ("wz_max", "max_vel_theta", "max_angular_vel", "v_angular_max", "max_rot_vel"),
    ),
    "acceleration": (("max_accel", 0), ("ax_max", "acc_lim_x")),
    "turn_acceleration": (("max_accel", -1), ("az_max", "acc_lim_theta", "max_angular_accel")),
    "deceleration": (("max_decel", 0), ("ax_min", "decel_lim_x")),
}
# The same for the two directions sideways, which are at index 1.
_SIDEWAYS_LIMITS = {
    "sideways_speed": (("max_velocity", "min_velocity"), ("vy_max", "max_vel_y", "min_vel_y")),
    "sideways_acceleration": (("max_accel", "max_decel"), ("ay_max", "ay_min", "acc_lim_y", "decel_lim_y")),
}
_LEAST_SPEEDS = ("vx_min", "min_vel_x", "min_linear_vel")
_REVERSING = ("allow_reversing", "allow_backward")
_TURNING_RADII = ("min_turning_r", "min_turning_radius", "minimum_turning_radius")
# MPPI's default for an Ackermann vehicle [m].
_USUAL_RADIUS = 0.2
_USUAL_SIDEWAYS_SPEED = 0.5  # m/s, MPPI's default


def limits_in(file: ParameterFile) -> dict[str, Any]:
    """The fields of `Limits` that the file states. Of several values, the most cautious counts."""
    controller, limits = _controller(file), dict[str, Any]()
    for limit, (in_smoother, names) in _LIMITS.items():
        # Nav2 writes decelerations as negative numbers, and 0 for an axis that is not used.
        if stated := [
            abs(each) for each in _smoothed(file, *in_smoother) + _numbers(controller, names) if each
        ]:
            limits[limit] = min(stated)
    may_reverse = [speed < 0 for speed in _numbers(controller, _LEAST_SPEEDS)]
    may_reverse += [as_flag(value, name) for name, value in controller if name in _REVERSING]
    if may_reverse or not _smoother_reverses(file):
        limits["reverse"] = all(may_reverse) and _smoother_reverses(file)
    limits |= _sideways_limits(file)
    if radius := _turning_radius(file):
        limits |= {"turn_on_spot": False, "turning_radius": radius, "sideways_speed": 0.0}
    return limits


def backs_up(file: ParameterFile) -> bool:
    """Whether Nav2's recoveries back the robot up, as they do even where its controller never reverses."""
    servers = (file["behavior_server"], "behavior_plugins"), (file["recoveries_server"], "recovery_plugins")
    plugins = [
        f"{name} {server.get(f'{name}.plugin')}"
        for server, key in servers
        for name in names_in(server.get(key))
    ]
    return any("backup" in plugin.lower() for plugin in plugins) and _smoother_reverses(file)


def reverse_speed(file: ParameterFile) -> float | None:
    """The highest speed [m/s] backwards, if the file has one."""
    stated = _numbers(_controller(file), _LEAST_SPEEDS) + _smoothed(file, "min_velocity", 0)
    return min((-speed for speed in stated if speed < 0), default=None)


def controller_moves_sideways(file: ParameterFile) -> bool | None:
    """None if it does not say. MPPI's `vy_max` says nothing, since every stock file has one."""
    controller = _controller(file)
    if any(name == "differential_drive" and as_flag(value, name) for name, value in controller):
        return False
    if model := _motion_model(controller):
        return "omni" in model
    return any(speeds) if (speeds := _numbers(controller, ("max_vel_y",))) else None


def chosen(server: Parameters, listing: str, usual: str) -> Parameters:
    """The parameters of the plug-in that Nav2's default trees use. If the server lists none, of all."""
    names = names_in(server.get(f"{listing}s") or server.get(listing))
    return under(server, usual if usual in names else names[0]) if names else server


def _controller(file: ParameterFile) -> list[tuple[str, Any]]:
    """By their last names, since a controller may be nested in the rotation shim. A `plugin` keeps its block's."""
    given = chosen(file["controller_server"], "controller_plugin", "FollowPath")
    return [(".".join(key.split(".")[-1 - key.endswith(".plugin") :]), value) for key, value in given.items()]


def _numbers(parameters: list[tuple[str, Any]], names: tuple[str, ...]) -> list[float]:
    return [as_number(value, name) for name, value in parameters if name in names]


def _smoothed(file: ParameterFile, name: str, index: int) -> list[float]:
    values = file["velocity_smoother"].get(name)
    return (
        [as_number(values[index], name)] if isinstance(values, list) and len(values) > max(index, 0) else []
    )


def _smoother_reverses(file: ParameterFile) -> bool:
    return all(speed < 0 for speed in _smoothed(file, "min_velocity", 0))


def _sideways_limits(file: ParameterFile) -> dict[str, float]:
    """Nav2 moves a robot sideways only if the controller does and the smoother lets it."""
    controller, moves = _controller(file), controller_moves_sideways(file)
    smoothed = _smoothed(file, "max_velocity", 1)
    if moves is False or 0 in smoothed:
        return {"sideways_speed": 0.0}
    if moves is None and (controller or not smoothed):
        return {}
    limits = {}
    for limit, (in_smoother, names) in _SIDEWAYS_LIMITS.items():
        stated = [each for name in in_smoother for each in _smoothed(file, name, 1)] + _numbers(
            controller, names
        )
        if any(stated):
            limits[limit] = min(abs(each) for each in stated if each)
    if _motion_model(controller):
        most = min(map(abs, _numbers(controller, ("vy_max",))), default=_USUAL_SIDEWAYS_SPEED)
        limits["sideways_speed"] = min(limits.get("sideways_speed", most), most)
    return limits


def _motion_model(controller: list[tuple[str, Any]]) -> str:
    """The name of MPPI's, in small letters. In Lyrical it is a plug-in, in a block that may have any name."""
    named = [str(value) for name, value in controller if name == "motion_model"]
    plugins = {name: str(value) for name, value in controller if "MotionModel" in str(value)}
    return " ".join([plugins.get(f"{name}.plugin", name) for name in named] or plugins.values()).lower()


def _turning_radius(file: ParameterFile) -> float:
    """[m], or 0 for a robot that turns on the spot. Many of those have a planner with a turning radius too."""
    controller = _controller(file)
    planned = _numbers(
        list(chosen(file["planner_server"], "planner_plugin", "GridBased").items()), _TURNING_RADII
    )
    never_pivots = any(
        name == "use_rotate_to_heading" and not as_flag(value, name) for name, value in controller
    )
    if "ackermann" in _motion_model(controller):
        return max(_numbers(controller, _TURNING_RADII) + planned, default=0.0) or _USUAL_RADIUS
    return max([0.0, *_numbers(controller, ("min_turning_radius",)), *(planned if never_pivots else [])])
