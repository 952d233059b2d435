import dataclasses

import pytest

from nustar_ros.robot.profile_files import SHIPPED, load_robot, robot_from_yaml, robot_to_yaml
from nustar_ros.robot.provenance import fingerprint, has_measured_errors
from nustar_ros.shipped import shipped_path

SEGWAY = shipped_path("config/rmp200.yaml").read_text()


@pytest.mark.parametrize("name", SHIPPED)
def test_shipped_errors_are_a_guess_in_a_copy_too(name):
    robot = load_robot(name).overridden(radius=0.3)
    assert not has_measured_errors(robot)
    assert not has_measured_errors(robot_from_yaml(robot_to_yaml(dataclasses.replace(robot, name="mine"))))
    assert not has_measured_errors(dataclasses.replace(robot, errors=None))


def test_errors_that_somebody_wrote_down_are_measured():
    assert has_measured_errors(robot_from_yaml(SEGWAY.replace("  bias: 0.02", "  bias: 0.06")))


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("speed: 0.5  #", "speed: 0.9  #", True),
        ("reverse: true", "reverse: false", True),
        ("turn_on_spot: true", "turning_radius: 0  # As by default.", True),
        ("name: rmp200", "name: other", False),
        ("radius: 0.45", "radius: 0.5", False),
        ("reaction_time: 1.0", "reaction_time: 1.2", False),
        ("  bias: 0.02", "  bias: 0.06", False),
        ("across: 0.037", "across: 0.04", False),
    ],
)
def test_a_fingerprint_changes_with_what_the_robot_is_and_not_with_what_it_may_do(old, new, same):
    assert old in SEGWAY
    before, after = (fingerprint(robot_from_yaml(text)) for text in (SEGWAY, SEGWAY.replace(old, new)))
    assert (before == after) is same
