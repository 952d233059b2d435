"""How much room a robot needs in a door."""

import numpy as np

from nustar_ros.robot.profile import Errors
from nustar_ros.robot.risk import error_process
from nustar_ros.routes.touch_rate import step_hazards, survival

# A door is this deep [m] for a body that has to pass it, and the robot has come this far [m] to it.
_DEPTH, _WAY = 0.4, 100.0
_MARGINS = np.geomspace(0.005, 10, 200)


def door_margin(errors: Errors, speed: float, lever: float, risk: float) -> float:
    """The least room [m] on each side with which a straight door is passed at `speed` [m/s] within `risk`."""
    distance = _WAY + np.array([-1, 0, _DEPTH, 1 + _DEPTH])
    process = error_process(errors, np.full((len(_MARGINS), 4), speed), np.zeros(4, dtype=np.intp), lever)
    margins = _MARGINS[:, None] + np.array([100, 0, 0, 100])
    risks = 1 - survival(step_hazards(process, np.array([margins, margins]), distance))
    return float(np.interp(-risk, np.maximum.accumulate(-risks), _MARGINS))
