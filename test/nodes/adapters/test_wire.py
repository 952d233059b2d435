import support.ros  # noqa: F401

# isort: split
import math

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import String

from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, InputError, Problem
from nustar_ros.fields.exchange import Answer, FieldRequest
from nustar_ros.nodes.adapters import wire
from nustar_ros.nodes.adapters.cdr import path_bytes, read_path

NOW = 1.8e9


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_course_keeps_its_speeds_and_its_direction(direction):
    x = direction * np.array([0, 0.01, 0.06, 0.11, 0.16])
    course = LocalRoute(x, [2.0] * 5, [0.1] * 5, direction * np.array([0.5, 3.0, 0.2, 0.05, 0]))
    received = wire.read_course(read_path(wire.course_message(course, "map", NOW)))
    for name in ("x", "y", "yaw", "speed"):
        assert getattr(received, name) == pytest.approx(getattr(course, name), rel=1e-3)


def test_a_course_that_holds_nan_is_refused():
    course = LocalRoute([0.0, 0.1], [0.0, 0.0], [0.0, math.nan], [0.5, 0.0])
    with pytest.raises(InputError, match="finite"):
        wire.read_course(read_path(wire.course_message(course, "map", NOW)))


def test_a_turn_on_the_spot_and_a_stop_stay_what_they_are():
    turn = wire.read_course(
        read_path(wire.course_message(LocalRoute([1.0], [2.0], [3.0], [0.0]), "map", NOW))
    )
    assert (*turn.x, *turn.y, *turn.yaw, *turn.speed) == pytest.approx((1, 2, 3, 0))
    assert not wire.read_course(read_path(wire.course_message(STOP, "map", NOW)))


def test_a_path_without_times_or_headings_is_driven_forwards_along_itself():
    course = wire.read_course(
        read_path(path_bytes([(0, 0, 0), (0, 0, 0), (0, -1, 0), (-1, -1, 0)], "map", NOW))
    )
    assert course.yaw == pytest.approx([-math.pi / 2, -math.pi / 2, math.pi, math.pi])
    assert min(course.speed) > 0


def test_requests_and_answers_come_through_whole():
    request, answer = FieldRequest(2**52 + 1, (0.1, -2.0, 3.0)), Answer(7, bytes(range(256)))
    message = sent(wire.request_message(request, (1.0, 2.0, 3.0)))
    assert wire.read_request(message) == (request, (1, 2, 3))
    assert wire.read_request(wire.request_message(None)) == (None, None)
    assert wire.read_answer(sent(wire.answer_message(answer))) == answer
    problem = Problem(Cause.NO_POSE, "γ")
    assert wire.read_answer(sent(wire.answer_message(Answer(7, problem=problem)))).problem == problem
    holds = [(problem, (0.0, 0.0, 0.0)), (None, (0.1, -0.2, 0.05))]
    assert [wire.read_hold(sent(wire.hold_message(*hold))) for hold in holds] == holds


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[" * 100_000,
        '{"version": 1}',
        '{"version": 2, "id": 1, "goal": [1, 2]}',
        '{"version": 1, "id": 1}',
        '{"version": 1, "id": 1, "goal": [1, NaN]}',
        '{"version": 1, "id": 1, "goal": ["a", []]}',
    ],
    ids=range(7),
)
def test_a_malformed_request_is_an_input_error(text):
    with pytest.raises(InputError):
        wire.read_request(String(data=text))
