"""Layers of cost, by each of their ways to the planner."""

import types

import numpy as np
import pytest

from nustar_ros import InputError, Planner
from nustar_ros.maps.costs import Tolls
from nustar_ros.maps.lattice import Lattice
from nustar_ros.planning.links import LocalPlanner
from nustar_ros.planning.replanner import Replanner
from nustar_ros.planning.solution_cache import Ground, Situation, SolutionCache
from nustar_ros.routes.exchange import Briefing, RouteRequest
from support.traffic import CART, ROUND
from support.worlds import drawn

# Two aisles, with a block between them. The way by the upper one is about 4.5 m longer.
AISLES, START, GOAL = drawn(10, 6, (3, 2, 7, 4)), (1, 1, 0), (9, 1)
CHEAP, DEAR = Tolls([(5, 1, 1.2, 0.2)]), Tolls([(5, 1, 1.2, 8)])


def goes_round(route):
    return route.points[:, 1].max() > 4


def test_tolls_cover_their_discs_and_the_dearest_counts():
    tolls = Tolls([(1.5, 1.5, 1, 2), (2.4, 1.6, 0, 3), (1.5, 2.5, 0.1, 1), (-9, 0, 1, 5)])
    costs = tolls.costs(Lattice((0, 0), 0, 1.0, 3, 4))
    assert costs.tolist() == [[0, 2, 0, 0], [2, 2, 3, 0], [0, 2, 0, 0]]


@pytest.mark.parametrize("robot", [ROUND, CART])
def test_a_planner_goes_round_a_toll_only_if_that_is_quicker(robot):
    planner = Planner(AISLES, robot=robot, layers=[DEAR])
    assert goes_round(planner.plan(GOAL, START).route(START))
    assert not goes_round(planner.changed(layers=[CHEAP]).plan(GOAL, START).route(START))


def test_no_toll_closes_the_only_way():
    planner = Planner(drawn(10, 2), robot=ROUND, layers=[Tolls([(5, 1, 2, 1e6)])])
    assert planner.plan(GOAL, START).route(START).distance[-1] < 9


def test_a_running_planner_follows_named_layers_and_those_of_the_briefing():
    replanner = Replanner(ROUND)
    replanner.set_grid("grid", AISLES)
    link = LocalPlanner(replanner, 1.0)

    def route(goal, *layers):
        link.ask(Briefing(RouteRequest(1, goal), START, START, layers=layers))
        return link.poll().outcome.route

    assert not goes_round(route(GOAL))
    assert goes_round(route(GOAL, DEAR))
    replanner.set_layer("mine", DEAR)
    assert goes_round(route((9, 1.1)))
    replanner.set_layer("mine", None)
    assert not goes_round(route((9, 0.9)))


@pytest.mark.parametrize("discs", [[(1, 2, 3)], [(1, 2, 3, -1)], [(1, 2, np.nan, 1)], [("a", 1, 1, 1)], 3])
def test_tolls_that_are_not_discs_are_refused(discs):
    with pytest.raises(InputError, match="toll"):
        Tolls(discs)


@pytest.mark.parametrize("value", [None, -1.0, np.nan, np.inf])
def test_a_layer_that_gives_no_costs_is_refused(value):
    def costs(lattice):
        return np.zeros(3) if value is None else np.full((lattice.rows, lattice.columns), value)

    with pytest.raises(InputError, match="the costs of the layer"):
        Planner(AISLES, robot=ROUND, layers=[types.SimpleNamespace(costs=costs)]).plan(GOAL)
    with pytest.raises(InputError, match="layers must be a list"):
        Planner(AISLES, layers=[AISLES])


@pytest.mark.parametrize("cell", [0.1, 0.2])
def test_a_toll_is_worth_as_long_a_detour_as_it_says(cell):
    hall, start, goal = drawn(14, 12, (4, 4, 10, 8)), (2, 2), (12, 2)

    def length(toll):
        # The band is 2 m deep, and the planner adds a cell to either side.
        band = Tolls([(7, y, 1, toll / (2 + 2 * cell)) for y in np.arange(0, 4, 0.1)])
        return (
            Planner(hall, robot=ROUND, cell=cell, layers=[band]).plan(goal, start).route(start).distance[-1]
        )

    detour = length(100) - 10
    assert detour > 8
    assert length(0.85 * detour) < 10.5 < length(1.15 * detour)


def test_a_new_trip_does_not_keep_to_a_route_that_other_tolls_chose():
    hall, solutions = drawn(40, 6, (18, 2, 22, 4)), SolutionCache()

    def route(*layers):
        return solutions.solve(Situation(Ground(hall, layers=layers), ROUND), (39, 1), START).route

    assert goes_round(route(Tolls([(20, 1, 1.2, 8)])))
    assert not goes_round(route())
