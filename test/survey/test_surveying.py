"""Surveys of drawn buildings, against the drawing and against single plans."""

import math

import numpy as np
import pytest
from scipy import ndimage

from nustar_ros import Grid, InputError, Planner, RouteError
from nustar_ros.maps.places import Place
from nustar_ros.survey.surveying import MOST_PLACES, survey
from support.driving import SEGWAY, SMALL, rectangle, room
from support.wards import wards

PLACES = [
    Place("Hall", (1.0, 1.0, 0.0)),
    Place("Wide", (1.5, 4.0)),
    Place("Tight", (4.5, 4.0, 1.0)),
    Place("Shut", (7.5, 4.0)),
    Place("Wall", (3.05, 4.0)),
    Place("Away", (50.0, 1.0)),
]


def surveyed(grid, places=(), robot=SEGWAY, **options):
    return survey(Planner(grid, robot=robot, **options), places, lambda share: None)


@pytest.fixture(scope="module")
def found():
    return surveyed(wards(), PLACES)


def test_every_trip_is_as_a_single_plan_gives_it(found):
    assert len({(trip.start, trip.goal) for trip in found.trips}) == 6 * 5
    for trip in found.trips:
        try:
            alone = (
                Planner(wards(), robot=SEGWAY).plan(trip.goal.pose, trip.start.pose).forecast(trip.start.pose)
            )
        except RouteError as error:
            assert (trip.status, trip.message, trip.risk) == (error.status, str(error), 1)
        else:
            assert (trip.length, trip.time, trip.risk) == pytest.approx(
                (alone.length, alone.travel_time, alone.risk)
            )
    assert {"ok", "no_path", "goal_blocked", "start_blocked", "start_outside"} < {
        t.status for t in found.trips
    }


def test_tight_places_are_ranked_by_the_trips_that_they_spoil(found):
    shut, tight = found.tight_places
    assert (shut.x, shut.y, shut.width) == pytest.approx((7.5, 2.1, 0.5), abs=0.06)
    assert (shut.verdict, len(shut.trips), shut.risk) == ("closed", 6, 1)
    assert (tight.x, tight.y, tight.width) == pytest.approx((4.5, 2.1, 0.7), abs=0.06)
    assert (tight.verdict, len(tight.trips)) == ("risky", 4)
    assert tight.risk == pytest.approx(max(trip.risk for trip in tight.trips), rel=0.1)


def test_without_places_it_gives_the_doors_and_the_floor():
    found = surveyed(wards())
    assert [(round(door.x, 1), door.width) for door in found.doors] == [(7.5, 0.5), (4.5, 0.7), (1.5, 1.2)]
    behind, sealed = sorted(found.floor.patches, key=lambda patch: patch.x)
    assert [door.width for door in behind.doors] == pytest.approx([0.5])
    assert not sealed.doors
    assert (behind.area, sealed.area) == pytest.approx((2.9 * 2.75, 2.85 * 2.75), rel=0.03)
    assert found.tight_places[0].cuts_off == behind.area
    assert found.floor.reachable_area == pytest.approx(11.9 * 1.95 + 2 * 2.9 * 2.75, rel=0.03)


def test_floor_behind_a_door_that_the_robot_would_refuse_is_not_reached():
    assert [round(each.x, 1) for each in surveyed(wards(), max_risk=0.001).tight_places if each.cuts_off] == [
        7.5,
        4.5,
    ]


@pytest.mark.parametrize("angle", [17, 45, 90])
def test_doors_are_found_in_a_building_that_is_askew_on_a_turned_map(angle):
    data = ndimage.rotate(wards().data, angle, order=0, cval=100)
    grid = Grid(data, 0.05, (3.0, -8.0, 0.4))
    doors = surveyed(grid).doors
    assert [door.width for door in doors] == pytest.approx([0.5, 0.7, 1.2], abs=0.09)
    for door in doors:
        column, row = grid.to_pixels((door.x, door.y)).astype(int)
        assert ndimage.distance_transform_edt(data == 0)[row, column] * 0.1 == pytest.approx(
            door.width, abs=0.16
        )


@pytest.mark.parametrize("depth", [0.2, 3.0])
@pytest.mark.parametrize(
    "robot",
    [SMALL, SEGWAY, SMALL.overridden(footprint=rectangle(1.0, 0.6), speed=0.8)],
    ids=["small", "segway", "cart"],
)
def test_the_width_that_a_door_needs_is_enough_for_the_planner_and_is_not_far_too_much(robot, depth):
    def hall(width):
        return room(
            5 + depth, 3, [(2.5, 0, 2.5 + depth, 1), (2.5, 1 + width, 2.5 + depth, 3)], resolution=0.02
        )

    def risk(width):
        start, goal = (1, 1 + width / 2), (4 + depth, 1 + width / 2)
        return 1 - Planner(hall(width), robot=robot, max_risk=0.004).plan(goal).success_probability(start)

    (door,) = surveyed(hall(0.6), robot=robot).doors
    enough = math.ceil(door.needed / 0.02) * 0.02
    assert risk(enough) <= 0.004 < risk(enough - 0.06)


def test_a_robot_that_is_planned_for_as_a_circle_needs_a_door_for_that():
    cart = SMALL.overridden(footprint=rectangle(0.8, 0.5))
    door = surveyed(wards(), robot=cart, model="circular").doors[1]
    assert (door.width, door.verdict) == (0.7, "closed")
    assert door.needed == pytest.approx(math.hypot(0.8, 0.5), abs=0.02)


def test_a_place_too_near_a_wall_is_a_tight_spot():
    cart = SEGWAY.overridden(footprint=rectangle(0.9, 0.5))
    found = surveyed(room(4, 3), [Place("Shelf", (3.0, 0.34, 0.0)), Place("Middle", (1.0, 1.5))], cart)
    spot = found.tight_places[0]
    assert (spot.kind, spot.verdict) == ("spot", "risky")
    assert math.dist((spot.x, spot.y), (3.0, 0.34)) < 0.5
    assert spot.needed > spot.width


def test_the_blind_corners_are_those_that_trips_turn_round():
    grid, robot = room(8, 6, [(0, 1.5, 6.5, 6)]), SMALL.overridden(speed=1.0)
    places = [Place("West", (1.0, 0.8)), Place("Middle", (3.0, 0.8)), Place("North", (7.2, 5.0))]
    (corner,), (alone,) = (surveyed(grid, each, robot, laser=True).corners for each in (places, []))
    assert [*corner[:2], *alone[:2]] == pytest.approx([6.5, 1.5] * 2, abs=0.3)
    assert corner.trips == 4
    assert 0.1 < corner.speed < 0.9


def test_many_places_in_several_processes_give_the_same_trips(found):
    more = [Place(f"Bay {number}", (2.0 + number, 1.0)) for number in range(6)]
    trips = [trip for trip in surveyed(wards(), PLACES + more).trips if {trip.start, trip.goal} <= {*PLACES}]
    assert [(trip.message, trip.risk) for trip in trips] == [
        (trip.message, trip.risk) for trip in found.trips
    ]


def test_a_chair_and_a_niche_make_no_doors():
    assert not surveyed(room(6, 4, [(2, 1, 2.4, 1.4), (0, 3, 1.5, 3.1)])).doors


def test_a_keep_out_zone_cuts_floor_off_and_hides_its_doors():
    mask = np.zeros_like(wards().data)
    mask[38:46, 10:50] = 100
    found = surveyed(wards(), keepout=Grid(mask, 0.05))
    assert [door.width for door in found.doors] == [0.5, 0.7]
    assert min(patch.x for patch in found.floor.patches) < 3


@pytest.mark.parametrize("value", [100, -1, 0])
def test_a_map_of_one_colour_has_no_doors(value):
    found = surveyed(Grid(np.full((40, 40), value, np.int8), 0.05), PLACES[:1])
    assert (found.trips, found.doors) == ([], [])
    assert found.floor.reachable_area == pytest.approx(4 * (value == 0), abs=0.1)


def test_too_many_places_are_refused_at_once():
    with pytest.raises(InputError, match=f"at most {MOST_PLACES}"):
        surveyed(wards(), [Place(str(number), (1, 1)) for number in range(MOST_PLACES + 1)])
