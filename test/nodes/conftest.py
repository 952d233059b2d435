import pytest


@pytest.fixture
def ros(tmp_path):
    from support.ros import Ros

    with Ros(tmp_path) as graph:
        yield graph
