import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.maps.grid import Grid
from nustar_ros.simulation.placing import somewhere_clear


def test_the_robot_stands_at_zero_if_it_fits_and_otherwise_in_the_middle_of_the_room():
    floor = np.zeros((41, 41), dtype=np.int8)
    assert somewhere_clear(Grid(floor, 0.1, (-1, -1, 0)), 0.3) == (0, 0, 0)
    assert somewhere_clear(Grid(floor, 0.1, (-0.2, -0.2, 0)), 0.3) == pytest.approx((1.85, 1.85, 0))


def test_a_map_with_no_floor_is_refused():
    with pytest.raises(InputError, match="no free pixel"):
        somewhere_clear(Grid(np.full((3, 3), -1), 0.1), 0.3)
