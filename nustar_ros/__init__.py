"""ν★ navigation for robots that do not go exactly where they are told.

The names in `__all__`, with what docs/python.md says of them, are the public interface. Every subpackage is
private, and may change in any release.
"""

import importlib

# typing takes longer to import than the rest of `nustar --help`.
TYPE_CHECKING = False
if TYPE_CHECKING:
    from nustar_ros.errors import Canceled, InputError, NustarError, NustarWarning, RouteError, SolverError
    from nustar_ros.fields.grid_plan import plan_grid
    from nustar_ros.identification.estimate import identify
    from nustar_ros.maps.costs import Tolls
    from nustar_ros.maps.grid import Grid
    from nustar_ros.maps.loading import load_map
    from nustar_ros.maps.places import load_places
    from nustar_ros.measure.general import ProbabilisticAutomaton, Transition
    from nustar_ros.pilot import Pilot
    from nustar_ros.planning.planner import Planner
    from nustar_ros.robot.nav2_params import with_nav2_params
    from nustar_ros.robot.profile_files import load_robot, save_robot
    from nustar_ros.sensing.scan import Scan
    from nustar_ros.simulated import SimulatedRobot

__all__ = [
    "Canceled",
    "Grid",
    "InputError",
    "NustarError",
    "NustarWarning",
    "Pilot",
    "Planner",
    "ProbabilisticAutomaton",
    "RouteError",
    "Scan",
    "SimulatedRobot",
    "SolverError",
    "Tolls",
    "Transition",
    "identify",
    "load_map",
    "load_places",
    "load_robot",
    "plan_grid",
    "save_robot",
    "with_nav2_params",
]

_HOMES = {
    "Grid": "maps.grid",
    "load_map": "maps.loading",
    "ProbabilisticAutomaton": "measure.general",
    "Transition": "measure.general",
    "plan_grid": "fields.grid_plan",
    "Planner": "planning.planner",
    "Pilot": "pilot",
    "Scan": "sensing.scan",
    "SimulatedRobot": "simulated",
    "Tolls": "maps.costs",
    "identify": "identification.estimate",
    "load_places": "maps.places",
    "load_robot": "robot.profile_files",
    "save_robot": "robot.profile_files",
    "with_nav2_params": "robot.nav2_params",
}


def __getattr__(name: str) -> object:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES.get(name, 'errors')}"), name)


def __dir__() -> list[str]:
    return __all__
