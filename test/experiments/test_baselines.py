import math

import numpy as np
import pytest

from nustar_ros.errors import RouteError
from nustar_ros.experiments.baselines import Recipe, inflation_field, navfn_costs, shortest_field
from nustar_ros.experiments.trials import run_trials
from nustar_ros.planning.planner import Planner
from nustar_ros.routes.tracing import trace_route
from support.driving import SMALL, room
from support.worlds import drawn

HALL = room(10, 7, [(4.9, 0, 5.1, 4)])
START, GOAL = (2, 1.5), (8, 1.5)


def test_the_costs_are_nav2s():
    # By hand: 252·exp(-3·0.2) = 138.3, and 50 + 0.8·138 = 160.4. At 0.7 m, 75.9 gives 110.
    assert navfn_costs(np.array([0.3, 0.5, 0.7, 0.75]), 0.3, 0.7, 3.0).tolist() == [251, 160, 110, 50]


@pytest.mark.parametrize("model", ["circular", "history"])
def test_the_shortest_route_is_the_taut_string(model):
    route = trace_route(shortest_field(Planner(HALL, radius=0.3, model=model), GOAL, START), START)
    reach = math.hypot(2.9, 2.5)
    taut = 0.2 + 2 * (math.sqrt(reach**2 - 0.09) + 0.3 * (math.atan2(2.5, 2.9) + math.asin(0.3 / reach)))
    assert route.distance[-1] == pytest.approx(taut, rel=0.03)
    assert route.clearance.min() > 0


@pytest.mark.parametrize("inflation_radius", [0.7, 1.0])
def test_an_inflated_route_keeps_to_the_edge_of_the_inflation_and_can_be_driven(inflation_radius):
    field = inflation_field(Planner(HALL, radius=0.3), GOAL, START, inflation_radius)
    assert trace_route(field, START).clearance.min() + 0.3 == pytest.approx(inflation_radius, abs=0.17)
    assert run_trials(HALL, SMALL, field, START).reached == 1


def test_no_route_is_an_error():
    with pytest.raises(RouteError):
        shortest_field(Planner(room(10, 3, [(5, 0, 5.1, 3)]), radius=0.3), GOAL, START)


def test_nav2s_slowing_keeps_to_the_speed_zones_too():
    planner = Planner(
        HALL, robot=SMALL, radius=0.3, speed=0.5, speed_zones=drawn(10, 7, (6, 0, 10, 7), value=40)
    )
    field = inflation_field(planner, GOAL, START)
    route = trace_route(field, START)
    speeds = Recipe().ceiling(field, route, planner.robot)
    assert speeds[route.points[:, 0] > 6.1] == pytest.approx(0.2)
    assert speeds[route.points[:, 0] < 5] == pytest.approx(0.5)
