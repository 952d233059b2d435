"""How the robot may move, by Nav2's controller, velocity smoother, planner and behaviours."""

from typing import Any

from nustar_ros.checks import as_flag, as_number, in_range
from nustar_ros.robot.nav2.parameter_file import ParameterFile, Parameters, names_in, under

# Each limit's lists in the velocity smoother, its index in them, and its names in the controllers:
# MPPI, DWB, pure pursuit, the graceful controller, the rotation shim and Neobotix's.
_LIMITS = {
    "speed": (
        "max_velocity",
        0,
        "vx_max max_vel_x max_speed_xy desired_linear_vel max_linear_vel v_linear_max max_trans_vel",
    ),
    "turn_rate": (
        "max_velocity min_velocity",
        -1,
        "wz_max max_vel_theta max_angular_vel min_angular_vel v_angular_max max_rot_vel",
    ),
    "acceleration": ("max_accel", 0, "ax_max acc_lim_x max_linear_accel"),
    "turn_acceleration": (
        "max_accel max_decel",
        -1,
        "az_max acc_lim_theta decel_lim_theta max_angular_accel max_angular_decel",
    ),
    "deceleration": ("max_decel", 0, "ax_min decel_lim_x max_linear_decel deceleration_max"),
}
_SIDEWAYS_LIMITS = {
    "sideways_speed": ("max_velocity min_velocity", 1, "vy_max max_vel_y min_vel_y"),
    "sideways_acceleration": ("max_accel max_decel", 1, "ay_max ay_min acc_lim_y decel_lim_y"),
}
_LEAST_SPEEDS = ("vx_min", "min_vel_x", "min_linear_vel")
_REVERSING = ("allow_reversing", "allow_backward")
_FORWARDS_UNLESS_TOLD = ("PurePursuit", "GracefulController")
_TURNING_RADII = ("min_turning_r", "min_turning_radius", "minimum_turning_radius")
# MPPI's default for an Ackermann vehicle [m].
_USUAL_RADIUS = 0.2
_LONGEST_DELAY = 4.0  # s
_USUAL_SIDEWAYS_SPEED = 0.5  # m/s, MPPI's default


def limits_in(file: ParameterFile) -> dict[str, Any]:
    """The fields of `Limits` that the file states. Of several values, the most cautious counts."""
    controller, limits = controller_in(file), _lowest(file, _LIMITS)
    may_reverse = [as_flag(value, name) for name, value in controller.named(*_REVERSING)]
    kinds = " ".join(str(value) for _, value in controller.named("plugin", "primary_controller"))
    if not may_reverse and (
        controller.named("min_linear_vel") or any(kind in kinds for kind in _FORWARDS_UNLESS_TOLD)
    ):
        may_reverse = [False]
    may_reverse += [speed < 0 for speed in _numbers(controller, _LEAST_SPEEDS)]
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
    stated = _numbers(controller_in(file), _LEAST_SPEEDS) + _smoothed(file, "min_velocity", 0)
    return min((-speed for speed in stated if speed < 0), default=None)


def controller_moves_sideways(file: ParameterFile) -> bool | None:
    """None if it does not say. MPPI's `vy_max` says nothing, since every stock file has one."""
    controller = controller_in(file)
    if any(as_flag(value, name) for name, value in controller.named("differential_drive")):
        return False
    if model := _motion_model(controller):
        return "omni" in model
    return any(speeds) if (speeds := _numbers(controller, ("max_vel_y",))) else None


def chosen(server: Parameters, listing: str, usual: str) -> Parameters:
    """The parameters of the plug-in that Nav2's default trees use. If the server lists none, of all."""
    names = names_in(server.get(f"{listing}s") or server.get(listing))
    return under(server, usual if usual in names else names[0]) if names else server


def controller_in(file: ParameterFile) -> Parameters:
    """Of the default one. Look its parameters up by their last names, since it may be nested in the rotation shim."""
    return chosen(file["controller_server"], "controller_plugin", "FollowPath")


def planner_in(file: ParameterFile) -> Parameters:
    return chosen(file["planner_server"], "planner_plugin", "GridBased")


def delay_in(file: ParameterFile) -> float:
    """How late [s] the base obeys, as far as Lyrical's MPPI is told."""
    delays = controller_in(file).named("model_delay_vx", "model_delay_vy", "model_delay_wz")
    return max((in_range(value, name, 0, _LONGEST_DELAY) for name, value in delays), default=0.0)


def _lowest(file: ParameterFile, table: dict[str, tuple[str, int, str]]) -> dict[str, Any]:
    """Nav2 writes some limits as negative numbers, and 0 for an axis that is not used."""
    limits = {}
    for limit, (lists, index, names) in table.items():
        stated = [each for name in lists.split() for each in _smoothed(file, name, index)]
        if sizes := [
            abs(each) for each in stated + _numbers(controller_in(file), tuple(names.split())) if each
        ]:
            limits[limit] = min(sizes)
    return limits


def _numbers(parameters: Parameters, names: tuple[str, ...]) -> list[float]:
    return [as_number(value, name) for name, value in parameters.named(*names)]


def _smoothed(file: ParameterFile, name: str, index: int) -> list[float]:
    values = file["velocity_smoother"].get(name)
    return (
        [as_number(values[index], name)] if isinstance(values, list) and len(values) > max(index, 0) else []
    )


def _smoother_reverses(file: ParameterFile) -> bool:
    return all(speed < 0 for speed in _smoothed(file, "min_velocity", 0))


def _sideways_limits(file: ParameterFile) -> dict[str, float]:
    """Nav2 moves a robot sideways only if the controller does and the smoother lets it."""
    controller, moves = controller_in(file), controller_moves_sideways(file)
    smoothed, limits = _smoothed(file, "max_velocity", 1), _lowest(file, _SIDEWAYS_LIMITS)
    if moves is False or 0 in smoothed:
        return {"sideways_speed": 0.0}
    if moves is None and (controller or not smoothed):
        return {}
    if _motion_model(controller):
        most = min(map(abs, _numbers(controller, ("vy_max",))), default=_USUAL_SIDEWAYS_SPEED)
        limits["sideways_speed"] = min(limits.get("sideways_speed", most), most)
    return limits


def _motion_model(controller: Parameters) -> str:
    """The name of MPPI's, in small letters. In Lyrical it is a plug-in, in a block that may have any name."""
    named = [str(value) for _, value in controller.named("motion_model")]
    plugins = {
        key.split(".")[-2]: str(value)
        for key, value in controller.items()
        if key.endswith(".plugin") and "MotionModel" in str(value)
    }
    return " ".join([plugins.get(name, name) for name in named] or plugins.values()).lower()


def _turning_radius(file: ParameterFile) -> float:
    """[m], or 0 for a robot that turns on the spot. Many of those have a planner with a turning radius too."""
    controller = controller_in(file)
    planned, steered = _numbers(planner_in(file), _TURNING_RADII), _numbers(controller, _TURNING_RADII)
    never_pivots = any(not as_flag(value, name) for name, value in controller.named("use_rotate_to_heading"))
    if "ackermann" in _motion_model(controller):
        return max(steered + planned, default=0.0) or _USUAL_RADIUS
    return max([0.0, *_numbers(controller, ("min_turning_radius",)), *(planned if never_pivots else [])])
