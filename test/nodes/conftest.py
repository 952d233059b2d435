import pytest


@pytest.fixture
def ros(tmp_path):
    from support.ros import Ros

    with Ros(tmp_path) as graph:
        yield graph


@pytest.fixture(scope="module")
def shared_ros(tmp_path_factory):
    from support.ros import Ros

    with Ros(tmp_path_factory.mktemp("ros")) as graph:
        yield graph


@pytest.fixture(scope="module")
def shared_stack(shared_ros):
    from support.stack import SimClock, Stack

    return Stack(shared_ros, SimClock(shared_ros)).wait_until_ready()


@pytest.fixture
def stack(shared_stack):
    """The module's nodes, with the robot parked at (1, 1) in an empty room of 6 by 4 m."""
    shared_stack.reset()
    return shared_stack
