import random

import pytest

from nustar_ros.robot.profile import Simulation
from nustar_ros.simulation.drivetrain import Drivetrain


@pytest.mark.parametrize(("told", "done"), [((0.2, 0.5), (0.18, 0.5)), ((-0.5, -2), (-0.3, -0.8))])
def test_a_base_does_no_more_than_its_saturation(told, done):
    wheels = Drivetrain(Simulation(gain=0.9, saturation=0.3, turn_saturation=0.8), random.Random(0))
    for step in range(60):
        wheels.command(*told, 0.0, step / 20)
        wheels.step(step / 20, 0.05, 1)
    assert (wheels.speed, wheels.turn_rate) == pytest.approx(done, abs=1e-3)
