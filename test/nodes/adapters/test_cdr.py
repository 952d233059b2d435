"""Messages as bytes, against the middleware's own serialiser."""

import support.ros  # noqa: F401

# isort: split
import gc

import numpy as np
import pytest
from nav_msgs.msg import Odometry, Path
from rclpy.serialization import deserialize_message, serialize_message

from nustar_ros.errors import InputError
from nustar_ros.nodes.adapters import cdr
from nustar_ros.nodes.adapters.messages import header, path_message, pose_message

POSES = [(1.5, -2.0, 0.3), (0.0, 4.0, -3.0), (7.0, 8.0, 1.0), (9.0, 1.0, 2.0)]


def plain_path(poses, frames):
    stamped = [pose_message(pose, frame, 5.25) for pose, frame in zip(poses, frames, strict=False)]
    return Path(header=header(frames[0], 5.25), poses=stamped)


@pytest.mark.parametrize("frame", ["", "map", "odom", "robot_1/map", "kartö/map"])
@pytest.mark.parametrize("count", range(5))
def test_a_path_is_written_as_the_middleware_reads_it(frame, count):
    expected = plain_path(POSES[:count], [frame] * 4)
    for data in (
        cdr.path_bytes(POSES[:count], frame, 5.25),
        serialize_message(path_message(POSES[:count], frame, 5.25)),
    ):
        path = deserialize_message(data, Path)
        assert [pose.header for pose in (path, *path.poses)] == [expected.header] * (count + 1)
        assert rows_of(path) == pytest.approx(rows_of(expected))


def rows_of(path):
    poses = [(each.pose.position, each.pose.orientation) for each in path.poses]
    return np.array([(at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w) for at, turn in poses]).reshape(-1, 7)


@pytest.mark.parametrize(
    "frames", [["map"] * 4, ["odom"] * 4, ["map", "", "a_long_frame", ""], ["a", "b", "c", "x" * 9]]
)
@pytest.mark.parametrize("count", range(5))
def test_a_path_is_read_whatever_its_frames(frames, count):
    message = plain_path(POSES[:count], frames)
    path = cdr.read_path(serialize_message(message))
    assert (path.frame, path.stamp, path.times.tolist()) == (frames[0], 5.25, [5.25] * count)
    assert np.array_equal(path.placements, rows_of(message))


def test_odometry_is_read_and_a_message_that_is_cut_short_is_refused():
    message = Odometry(header=header("odom", 3.5), child_frame_id="base_link")
    message.pose.pose.position.y = 2.0
    data = serialize_message(message)
    assert cdr.read_odometry(data) == (3.5, (0, 2, 0, 0, 0, 0, 1))
    for size in (0, 3, 10, 60):
        with pytest.raises(InputError):
            cdr.read_odometry(data[:size])


def test_a_path_that_is_kept_leaves_the_garbage_collector_no_poses_to_go_through():
    serialize_message(path_message(POSES, "map", 0))
    gc.collect()
    before = len(gc.get_objects())
    kept = [path_message(np.zeros((2000, 3)), "map", 0) for _ in range(5)]
    assert [len(deserialize_message(serialize_message(each), Path).poses) for each in kept] == [2000] * 5
    gc.collect()
    assert len(gc.get_objects()) - before < 200
