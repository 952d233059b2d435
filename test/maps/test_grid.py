import itertools
import math
import pickle
import tracemalloc

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.maps.grid import Grid, keepout_pixels


def empty(height, width, resolution=1.0, origin=(0, 0, 0)):
    return Grid(np.zeros((height, width), np.int8), resolution, origin)


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([-128, -1, 0, 50, 101], np.int8, [-1, -1, 0, 50, 100]),
        ([0, 100, 255], np.uint8, [0, 100, 100]),
        ([-256, 256], np.int64, [-1, 100]),
        ([-1, 100], float, [-1, 100]),
    ],
)
def test_values_out_of_range_become_unknown_or_occupied(values, dtype, expected):
    data = Grid(np.array([values], dtype), 1).data
    assert (data.dtype, data.tolist()) == (np.int8, [expected])


def test_a_grid_cannot_be_changed_once_made():
    source = np.zeros((1, 1), np.int8)
    grid = Grid(source, 1)
    source[0, 0] = 100
    assert grid.data[0, 0] == 0
    assert not grid.data.flags.writeable
    assert not pickle.loads(pickle.dumps(grid)).data.flags.writeable


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([0, 0], 1), "2-D"),
        (([[]], 1), "not empty"),
        (([[0], [0, 0]], 1), "one length"),
        (([[0.5]], 1), "whole numbers"),
        (([[math.nan]], 1), "whole numbers"),
        (([[0]], 0), "resolution"),
        (([[0]], 1, (0, 0)), "origin"),
        (([[0]], 1, (0, 0, math.inf)), "yaw"),
    ],
)
def test_a_grid_refuses_nonsense(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Grid(*arguments)


def test_columns_run_north_after_a_quarter_turn():
    grid = empty(4, 4, 0.5, (10, 20, math.pi / 2))
    pixels, points = [[2, 0], [0, 4]], [[10, 21], [8, 20]]
    np.testing.assert_allclose(grid.to_world(pixels), points, atol=1e-12)
    np.testing.assert_allclose(grid.to_pixels(points), pixels, atol=1e-12)


def test_a_single_point_is_column_then_row():
    assert empty(4, 4, 0.5, (-1, -1, 0)).to_pixels((0.25, -1)).tolist() == [2.5, 0]


def test_a_pixel_more_likely_occupied_than_not_is_a_wall():
    assert Grid([[-1, 0, 49, 50, 100]], 1).blocked().tolist() == [[True, False, False, True, True]]


def test_unknown_and_partly_occupied_pixels_block_unless_allowed():
    grid = Grid([[-1, 0, 1, 99, 100]], 1)
    assert grid.blocked(occupied_from=1).tolist() == [[True, False, True, True, True]]
    assert grid.blocked(allow_unknown=True, occupied_from=99).tolist() == [[False, False, False, True, True]]


def test_only_100_keeps_out():
    assert keepout_pixels(empty(1, 4), Grid([[-1, 0, 99, 100]], 1)).tolist() == [[False, False, False, True]]


@pytest.mark.parametrize("yaw", [0, 0.7])
def test_a_mask_on_the_same_lattice_does_not_grow_through_rounding(yaw):
    zone = np.random.default_rng(0).random((300, 600)) < 0.3
    grid = empty(310, 610, np.float32(0.05), (-7.3, 2.1, yaw))
    keepout = keepout_pixels(grid, Grid(zone * 100, 0.05, grid.origin))
    np.testing.assert_array_equal(keepout, np.pad(zone, (0, 10)))


def test_a_thin_line_in_a_finer_mask_is_kept():
    line = np.zeros((30, 30), int)
    line[:, 11] = 100
    assert keepout_pixels(empty(3, 3), Grid(line, 0.1)).tolist() == [[False, True, False]] * 3


def test_a_coarse_mask_covers_its_own_area_and_nothing_outside():
    expected = np.zeros((700, 700), bool)
    expected[100:650, 50:600] = True
    keepout = keepout_pixels(empty(700, 700, 0.1), Grid([[100]], 55, (5, 10, 0)))
    np.testing.assert_array_equal(keepout, expected)


def test_a_mask_far_away_keeps_nothing_out():
    assert not keepout_pixels(empty(3, 3), Grid([[100]], 1, (1e8, 0, 0))).any()


def sampled_overlap(grid, mask, reach):
    """The pixels that have a point of a zone within `reach` pixels of their centre, along both axes."""
    centres = np.stack(np.indices(grid.data.shape)[::-1], axis=-1) + 0.5
    offsets = np.array(list(itertools.product(np.linspace(-reach, reach, 30), repeat=2)))
    points = grid.to_world(centres[:, :, None] + offsets)
    under = np.floor(mask.to_pixels(points)).astype(int).clip(-1, mask.data.shape[::-1]) + 1
    return np.pad(mask.data == 100, 1)[under[..., 1], under[..., 0]].any(axis=-1)


@pytest.mark.parametrize("resolution", [0.3, 1, 1.1, 2.7])
@pytest.mark.parametrize("yaw", [0.2, 0.2 + math.pi / 4, -0.4])
def test_a_turned_mask_marks_the_pixels_that_dense_sampling_finds(resolution, yaw):
    side = round(20 / resolution)
    zone = np.random.default_rng(1).random((side, side + 3)) < 40 / side**2
    grid, mask = empty(20, 24, 1, (1, -2, 0.2)), Grid(zone * 100, resolution, (3.3, -1.4, yaw))
    keepout = keepout_pixels(grid, mask)
    surely, possibly = sampled_overlap(grid, mask, 0.47), sampled_overlap(grid, mask, 0.56)
    assert surely.any()
    assert (surely <= keepout).all()
    assert (keepout <= possibly).all()


def test_a_large_mask_needs_little_more_memory_than_the_answer():
    lines = np.zeros((2000, 2000), np.int8)
    lines[::50] = 100
    grid, mask = empty(2000, 2000), Grid(lines, 0.9, (0, 0, 0.1))
    tracemalloc.start()
    keepout_pixels(grid, mask)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * grid.data.size
