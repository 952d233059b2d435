"""The least and the greatest value near each one. SciPy has these, but takes a node 25 MB."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def least_near(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """Along the last axis, the least from `before` places back to `after` places on."""
    count = values.shape[-1]
    least, width = values[..., np.arange(-before, count + after).clip(0, count - 1)], 1
    while (step := min(width, before + after + 1 - width)) > 0:
        least, width = np.minimum(least[..., :-step], least[..., step:]), width + step
    return least


def greatest_near(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    return -least_near(-values, before, after)
