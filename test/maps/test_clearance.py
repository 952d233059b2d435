import numpy as np
import pytest
from scipy import ndimage

from nustar_ros.maps.cells import pixels_per_cell, planning_cells
from nustar_ros.maps.clearance import MAX_CLEARANCE, measure_room
from nustar_ros.maps.lattice import NEIGHBOURS, Lattice
from support.worlds import densely


def room_among(walls, radius=0.0, resolution=0.1):
    return measure_room(Lattice((0.0, 0.0), 0.0, resolution, *walls.shape), radius, walls)


@pytest.mark.parametrize(
    ("shape", "density"),
    [((40, 50), 0.3), ((150, 130), 0.0003), ((1, 9), 0.2), ((9, 1), 0.2), ((30, 30), 0.9)],
)
def test_distances_are_scipys_with_a_wall_outside_the_map(shape, density):
    walls = np.random.default_rng(1).random(shape) < density
    expected = ndimage.distance_transform_edt(np.pad(~walls, 1))[1:-1, 1:-1] * 0.1
    found = room_among(walls).to_walls
    assert np.minimum(found, MAX_CLEARANCE) == pytest.approx(np.minimum(expected, MAX_CLEARANCE), abs=1e-6)


def test_a_pixel_exactly_a_radius_from_a_wall_has_no_clearance():
    for resolution in (0.05, float(np.float32(0.05))):
        room = room_among(np.zeros((21, 21), dtype=bool), 0.3, resolution)
        assert room.clearance((0.275, 0.525)) <= 0 < room.clearance((0.325, 0.525))


def test_obstacles_added_later_give_the_room_of_a_map_that_has_them():
    walls = np.random.default_rng(2).random((300, 200)) < 0.0002
    points = np.array([[10.05, 15.05], [10.55, 15.05], [19.95, 14.05], [-4.0, 3.0]])
    changed = room_among(walls).with_obstacles(points)
    walls[150, 100] = walls[150, 105] = walls[140, 199] = True
    assert np.array_equal(changed.to_walls, room_among(walls).to_walls)


def test_a_line_of_sight_is_one_whose_every_pixel_is_clear():
    rng = np.random.default_rng(3)
    room = room_among(rng.random((40, 40)) < 0.01, radius=0.15)
    lines = rng.uniform(0, 4, (300, 2, 2))
    expected = [bool((room.clearance(densely(line, 1e-4)) > 0).all()) for line in lines]
    assert 20 < sum(expected) < 280
    assert [room.is_clear(room.pixels.to_cells(line)) for line in lines] == expected


def test_a_line_may_not_squeeze_between_two_corners():
    assert not room_among(np.eye(2, dtype=bool)).is_clear(np.array([(0.5, 1.5), (1.5, 0.5)]))


@pytest.mark.parametrize(
    ("resolution", "radius", "cell", "side"),
    [
        (0.05, 0.3, None, 4),
        (0.03, 0.3, None, 7),
        (0.05, 0.1, None, 2),
        (0.05, 0, None, 1),
        (0.5, 1, None, 1),
        (0.05, 0.1, 0.61, 12),
    ],
)
def test_a_cell_is_whole_pixels_near_a_fifth_of_a_metre_and_within_the_robot(resolution, radius, cell, side):
    assert pixels_per_cell(resolution, radius, cell) == side


def test_a_cell_is_free_if_any_pixel_is_and_open_edges_are_clear_all_along():
    room = room_among(np.random.default_rng(4).random((45, 60)) < 0.02, radius=0.2)
    cells = planning_cells(room, 3)
    assert np.array_equal(
        cells.clearance > 0, (room.to_walls > 0.2001).reshape(15, 3, 20, 3).any(axis=(1, 3))
    )
    anchors = room.pixels.to_world(cells.anchors)
    for row, column, bit in np.argwhere(np.unpackbits(cells.edges[..., None], axis=-1, bitorder="little")):
        line = np.array([anchors[row, column], anchors[tuple(NEIGHBOURS[bit] + (row, column))]])
        assert (room.clearance(densely(line)) > 0).all()


def test_on_open_floor_the_anchor_is_the_centre():
    assert planning_cells(room_among(np.zeros((45, 45), dtype=bool), 0.2), 5).anchors[4, 3].tolist() == [
        17.5,
        22.5,
    ]
