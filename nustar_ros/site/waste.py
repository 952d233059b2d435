"""How far a robot has driven in vain, when it finds its way shut."""

import numpy as np

from nustar_ros.errors import RouteError
from nustar_ros.maps.terrain import Terrain
from nustar_ros.planning.planner import Planner
from nustar_ros.robot.profile import Robot
from nustar_ros.site.news import News
from nustar_ros.site.spots import Spot

_LEAST = 0.01  # m. A cost of 0 is one that is not known.


def weighed(news: News, terrain: Terrain, robot: Robot) -> Spot:
    """The news's spot, whose look costs what the robot would have saved had it known from the start. It plans."""
    spot, detour = news
    if detour is None:
        return spot
    obstacles = np.array(detour.obstacles, complex)
    planner = Planner(
        terrain.grid,
        robot=robot,
        keepout=terrain.keepout,
        allow_unknown=terrain.allow_unknown,
        occupied_from=terrain.occupied_from,
    ).changed(obstacles=np.column_stack([obstacles.real, obstacles.imag]))
    origin, place, goal = ((each.real, each.imag) for each in (detour.origin, detour.place, detour.goal))
    try:
        plan = planner.plan(goal, place)
        waste = detour.driven + plan.route(place).distance[-1] - plan.route(origin).distance[-1]
    except RouteError:
        waste = detour.longer
    cost = round(float(np.clip(waste, _LEAST, max(detour.longer, _LEAST))), 2)
    return Spot(spot.busy, spot.points, tuple(look._replace(cost=cost) for look in spot.looks))
