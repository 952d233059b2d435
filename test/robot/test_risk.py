import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from nustar_ros.robot.profile import ErrorBand, Errors
from nustar_ros.robot.risk import SCORES, risk_table


@pytest.mark.parametrize("score", [1.0, 2.0])
def test_the_table_has_the_chance_and_the_crossings_of_sampled_errors(score):
    # Smoothing white noise with a Gaussian of half a metre gives a correlation of 1/e at one metre.
    errors = gaussian_filter1d(np.random.default_rng(0).normal(size=400_000), 10, mode="wrap")
    beyond = errors > score * errors.std()
    table = risk_table(Errors((ErrorBand(0.5, 0, 0.05, 1.0),)), np.array([0.5, 1.0]))
    assert table.spreads == pytest.approx([0.05, 0.1])
    assert np.interp(score, SCORES, table.chance[0]) == pytest.approx(beyond.mean(), rel=0.15)
    crossings = np.count_nonzero(beyond[1:] > beyond[:-1]) / 20_000
    assert np.interp(score, SCORES, table.rate[0]) == pytest.approx(crossings, rel=0.15)
