import numpy as np
import pytest

from nustar_ros.geometry.windows import greatest_near, least_near


@pytest.mark.parametrize(("before", "after"), [(0, 0), (1, 1), (15, 5), (0, 6), (40, 40)])
def test_each_window_gives_its_extremes_and_is_cut_off_at_the_ends(before, after):
    values = np.random.default_rng(0).normal(size=(2, 30))
    windows = [values[:, max(index - before, 0) : index + after + 1] for index in range(30)]
    assert np.array_equal(least_near(values, before, after).T, [each.min(axis=1) for each in windows])
    assert np.array_equal(greatest_near(values, before, after).T, [each.max(axis=1) for each in windows])
