from support.stack import SimClock, Stack

# isort: split
import math

import pytest


def test_two_robots_in_two_namespaces_each_go_to_their_own_goal(ros):
    clock = SimClock(ros)
    first, second = Stack(ros, clock, "first"), Stack(ros, clock, "fleet/second")
    first.wait_until_ready().set_off(5.0, 1.0, 0.0)
    second.wait_until_ready().set_off(1.0, 2.5, math.pi / 2)
    second.cancel()
    second.stays_silent()
    first.arrives_at(5.0, 1.0)
    assert second.status == "canceled"
    second.send(1.0, 3.0, math.pi / 2)
    second.arrives_at(1.0, 3.0)
    assert first.base.pose[:2] == pytest.approx((5, 1), abs=0.25)
    topics = {name for name, _ in ros.node.get_topic_names_and_types()}
    shared = {name for name in topics if not name.startswith(("/first/", "/fleet/second/"))}
    assert shared <= {"/clock", "/diagnostics", "/parameter_events", "/rosout", "/tf", "/tf_static"}
