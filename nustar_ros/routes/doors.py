"""How much room a robot needs in a door."""

import numpy as np

from nustar_ros.robot.profile import Errors
from nustar_ros.robot.risk import error_process
from nustar_ros.routes.touch_rate import UNDER_WAY, step_hazards, survival

_DEPTH = 0.4  # m, of a door, for a body that has to pass it
_MARGINS = np.geomspace(0.005, 10, 200)  # m


def door_margin(errors: Errors, speed: float, lever: float, risk: float) -> float:
    """The least room [m] on each side with which a straight door is passed at `speed` [m/s] within `risk`."""
    distance = UNDER_WAY + np.array([-1, 0, _DEPTH, 1 + _DEPTH])
    process = error_process(errors, np.full((len(_MARGINS), 4), speed), np.zeros(4, dtype=np.intp), lever)
    margins = _MARGINS[:, None] + np.array([100, 0, 0, 100])
    risks = 1 - survival(step_hazards(process, np.array([margins, margins]), distance))
    return float(np.interp(-risk, np.maximum.accumulate(-risks), _MARGINS))
