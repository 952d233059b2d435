import support.ros  # noqa: F401

# isort: split

import numpy as np
import pytest
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import String

from nustar_ros.control.local_route import STOP, LocalRoute
from nustar_ros.errors import Cause, InputError, Problem
from nustar_ros.maps.costs import Tolls
from nustar_ros.nodes.adapters import wire
from nustar_ros.nodes.adapters.messages import seconds
from nustar_ros.routes.exchange import Answer, Briefing, RouteRequest, Sighting, Trip
from support.driving import SMALL, checked, room

NOW = 1.8e9
GOOD = wire.briefing_message(Briefing(RouteRequest(1, (4.0, 5.0)))).data


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


@pytest.mark.parametrize("direction", [1, -1])
def test_a_courses_stamps_say_when_the_robot_would_be_at_each_pose(direction):
    x = direction * np.array([0, 0.1, 0.4, 0.5])
    course = LocalRoute(x, [2.0] * 4, [0.1] * 4, direction * np.array([0.5, 3.0, 0.2, 0]))
    path = deserialize_message(wire.course_message(course, "map", NOW), Path)
    assert [each.pose.position.x for each in path.poses] == pytest.approx(x)
    assert [seconds(each.header.stamp) - NOW for each in path.poses] == pytest.approx(
        [0, 0.2, 0.3, 0.8], abs=1e-5
    )
    assert not deserialize_message(wire.course_message(STOP, "map", NOW), Path).poses


def test_briefings_and_answers_come_through_whole():
    sighting = Sighting(np.array([[1.5, 2.0], [3.0, 0.1]]), np.array([[0.1, 0.2]]), True, sees_beside=False)
    briefing = Briefing(
        RouteRequest(2**52 + 1, (0.1, -2.0, 3.0), 0.2, slides=False),
        (1.0, 2.0, 3.0),
        (1.1, 2.0, 3.0),
        sighting,
        Trip(3, 2, ((1.0, 2.0), (3.0, 4.0, 0.5))),
        (Tolls([(1, 2, 0.5, 3)]), Tolls()),
    )
    received = wire.read_briefing(sent(wire.briefing_message(briefing)))
    assert received[:3] == briefing[:3] and received[4:] == briefing[4:]
    assert all(map(np.array_equal, vars(received.sighting).values(), vars(sighting).values()))
    assert wire.read_briefing(wire.briefing_message(Briefing()))[:3] == (None, None, None)
    refusal = Answer(7, Problem(Cause.NO_PATH, "γ"))
    assert wire.read_answer(sent(wire.answer_message(refusal))) == refusal
    shut = refusal._replace(on_map=checked(room(4, 2), SMALL, (1, 1, 0), (3, 1)))
    assert wire.read_answer(sent(wire.answer_message(shut))).on_map.goal == (3, 1)
    assert wire.read_answer(wire.route_message(7, b"rubbish")).outcome.cause is Cause.BAD_FIELD


@pytest.mark.parametrize(
    "text",
    [
        "",
        "[" * 100_000,
        '{"version": 2}',
        GOOD.replace('"version": 2', '"version": 1'),
        GOOD.replace("[4.0, 5.0]", "[1, NaN]"),
        GOOD.replace("[4.0, 5.0]", '["a", []]'),
        GOOD.replace('""', '"AAAA"'),
    ],
    ids=range(7),
)
def test_a_malformed_request_is_an_input_error(text):
    with pytest.raises(InputError):
        wire.read_briefing(String(data=text))
