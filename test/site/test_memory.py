"""What is remembered, what it costs a route, and to which map it belongs."""

from pathlib import Path

import numpy as np
import pytest

from nustar_ros import Grid, Planner, load_map
from nustar_ros.site.encoding import MOST_BYTES, decode_memory, encode_memory
from nustar_ros.site.keeper import SiteKeeper
from nustar_ros.site.memory import MOST_SPOTS, SiteMemory
from nustar_ros.site.news import Detour, News
from nustar_ros.site.odds import DAY, HOUR
from nustar_ros.site.pricing import advice_for
from nustar_ros.site.sketch import Sketch
from nustar_ros.site.spots import MOST_LOOKS, MOST_POINTS, Look, Spot
from nustar_ros.site.waste import weighed
from support.site import AISLES, DOOR_POINTS, GOAL, NOON, START, WALLS, door, goes_round, terrain_of
from support.traffic import CART, ROUND
from support.worlds import drawn

SHARED_MAPS = Path(__file__).parents[3] / "shared" / "maps"
EMPTY = SiteMemory(Sketch.of(terrain_of(AISLES)))


def route(spots, now, grid=AISLES, robot=ROUND):
    tolls = advice_for(spots, robot, now).tolls
    return Planner(grid, robot=robot, layers=[tolls]).plan(GOAL, START).route(START)


def keeper_of(grid):
    keeper = SiteKeeper(None, pytest.fail)
    keeper.set_map(terrain_of(grid))
    return keeper


@pytest.mark.parametrize(("every", "waste", "avoids"), [(10, 8, False), (2, 8, True), (10, 60, True)])
def test_a_door_is_tried_if_what_it_saves_outweighs_what_it_wastes(every, waste, avoids):
    """The way round is about 2 m longer. At 10%, the door is worth a try unless that wastes over 18 m."""
    order = np.random.default_rng(0).permutation(100)
    spot = door(*((-2.7 * HOUR * (100 - n), order[n] % every == 0) for n in range(100)), waste=waste)
    assert goes_round(route([spot], NOON).points) == avoids


@pytest.mark.parametrize("robot", [ROUND, CART])
def test_the_only_way_is_driven_just_as_well_however_often_it_was_shut(robot):
    only, spot = (
        drawn(10, 4.2, *WALLS, (5, 2.8, 5.2, 4.2)),
        door(*((-n * HOUR, 1) for n in range(99, 0, -1)), waste=1e5),
    )
    plain = route([], NOON, only, robot)
    assert route([spot], NOON, only, robot).distance[-1] == pytest.approx(plain.distance[-1], abs=0.02)


def test_a_busy_aisle_is_gone_round_but_not_for_one_meeting():
    def squares(*times):
        return [Spot(True, (x + 1j,), tuple(Look(NOON - t, True, 2.0) for t in times)) for x in (5, 7)]

    assert goes_round(route(squares(3 * HOUR, 2 * HOUR, HOUR), NOON).points)
    assert advice_for(squares(60), ROUND, NOON).layer is None


def test_one_mishap_on_a_way_that_has_served_is_soon_forgiven():
    keeper = keeper_of(AISLES)
    for hours in (5, 3, 1):
        keeper.take([Spot(True, (7 + 3j,), (Look(NOON - hours * HOUR, False),))])
    assert not keeper.memory.spots
    keeper.take([door((0, 1), points=tuple(each + 0.1j for each in DOOR_POINTS), waste=3)])
    assert goes_round(route(keeper.memory.spots, NOON + 5).points)
    assert not goes_round(route(keeper.memory.spots, NOON + 20 * HOUR).points)


def test_the_waste_is_the_way_into_a_dead_end_and_back():
    corridors, bar = drawn(20, 4, (2, 1.5, 18, 2.5)), tuple(15 + 1j * np.arange(0, 1.5, 0.1))
    news = News(door((0, 1)), Detour(1 + 1j, 9 + 0.75j, 19 + 1j, 8.0, 100.0, bar))
    # It turns 7 m beyond the fork.
    assert weighed(news, terrain_of(corridors), ROUND).looks[0].cost == pytest.approx(15, abs=1)


def test_memories_join_in_any_order_and_a_look_counts_once():
    ours, theirs = door((0, 1), (HOUR, 0)), door((2 * HOUR, 1), points=tuple(p + 0.1 for p in DOOR_POINTS))
    both = EMPTY.joined([ours, theirs])
    assert both.spots == EMPTY.joined([theirs, ours]).spots
    assert [look.hindered for look in both.spots[0].looks] == [True, False, True]
    assert both.joined([ours, theirs, *both.spots]) is both
    assert len(both.joined([door((0, 1), points=(2 + 2j,))]).spots) == 2


def test_a_robot_that_watches_a_door_all_day_does_not_crowd_out_the_days_before():
    memory = EMPTY.joined([door((-DAY, 1)), *(door((60 * n, 0)) for n in range(1440))])
    assert memory.spots[0].looks[0].hindered and len(memory.spots[0].looks) < 100


def test_the_memory_is_bounded_and_at_its_largest_is_read_back():
    looks = tuple(Look(NOON + n * HOUR + 1 / 3, True, 12345.678) for n in range(MOST_LOOKS + 5))
    assert EMPTY.joined([door((0, 1)), Spot(False, DOOR_POINTS, looks)]).spots[0].looks == looks[5:]
    many = [door((n, 1), points=(3j * n,)) for n in range(MOST_SPOTS + 5)]
    assert EMPTY.joined(many).spots == tuple(many[5:])
    full = Spot(False, (-12345.67 - 12345.67j,) * MOST_POINTS, looks[5:])
    assert len(encode_memory(SiteMemory(EMPTY.sketch, (full,) * 2 * MOST_SPOTS))) < MOST_BYTES
    assert decode_memory(encode_memory(SiteMemory(EMPTY.sketch, (full,)))).spots == (full,)


def edits(grid):
    """A new wall, a new origin with a wider border, a slight shift, and coarser pixels."""
    data, (x, y, _), size = grid.data.copy(), grid.origin, grid.resolution
    rows, columns = np.nonzero(data == 0)
    row, column = int(np.median(rows)), int(np.median(columns))
    data[row : row + round(1 / size), column : column + round(2 / size)] = 100
    yield Grid(data, size, grid.origin)
    yield Grid(
        np.pad(np.pad(data, 1, constant_values=100), 36, constant_values=-1),
        size,
        (x - 37 * size, y - 37 * size, 0),
    )
    yield Grid(data, size, (x + 0.08, y - 0.06, 0))
    even = data[: len(data) // 2 * 2, : data.shape[1] // 2 * 2]
    yield Grid(even.reshape(len(even) // 2, 2, -1, 2).max(axis=(1, 3)), 2 * size, grid.origin)


def assert_known_apart(grids):
    for grid in grids:
        sketch = Sketch.of(terrain_of(grid))
        assert [sketch.shows(terrain_of(each)) for each in edits(grid)] == [True] * 4
        assert [sketch.shows(terrain_of(each)) for each in grids] == [each is grid for each in grids]


def test_a_map_is_known_after_an_edit_and_another_of_its_size_is_not():
    moved = Grid(AISLES.data, AISLES.resolution, (30, 0, 0))
    assert_known_apart(
        [AISLES, drawn(10, 4.2, (3, 0, 3.2, 3), (6, 1, 6.2, 4.2)), moved, drawn(20, 20, (5, 5, 9, 9))]
    )


@pytest.mark.skipif(not SHARED_MAPS.is_dir(), reason="other projects' maps are not in ../shared/maps")
@pytest.mark.filterwarnings("ignore")
def test_real_maps_are_known_after_an_edit_and_are_told_apart():
    names = (
        "hospital/aws_hospital",
        "willow/willow-2010-02-18-0.10",
        "nav2/depot",
        "aws-house/map",
        "mir/maze",
    )
    assert_known_apart([load_map(SHARED_MAPS / f"{name}.yaml") for name in names])


def test_a_fleet_shares_only_what_is_of_the_same_map():
    here, elsewhere, told = keeper_of(AISLES), keeper_of(drawn(20, 20)), EMPTY.joined([door((0, 1))])
    for keeper in (here, elsewhere):
        keeper.hear(decode_memory(encode_memory(told)))
    assert (here.memory.spots, elsewhere.memory.spots) == (told.spots, ())
