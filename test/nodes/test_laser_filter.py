import math

from support.ros import BEST_EFFORT, Ros  # isort: skip

from sensor_msgs.msg import LaserScan


def test_the_floor_is_dropped_and_what_is_nearer_is_kept(tmp_path):
    with Ros(tmp_path) as ros:
        ros.start("laser_filter", laser_height=0.6, max_pitch=0.2)
        scans, laser = ros.record("scan", LaserScan), ros.publisher("scan_raw", LaserScan, BEST_EFFORT)
        floor = 0.6 / math.tan(0.2)
        raw = LaserScan(range_max=8.0, ranges=[1.5, floor, -math.inf, math.nan])
        ros.wait_for(lambda: laser.publish(raw) or scans)
        assert str(list(scans[0].ranges)) == "[1.5, inf, -inf, nan]"
        assert 2.5 < scans[0].range_max < floor


def test_a_laser_too_low_to_stop_by_is_refused(tmp_path):
    with Ros(tmp_path) as ros:
        node = ros.start("laser_filter", laser_height=0.3, max_speed=1.0)
        assert node.wait() == 2
        assert "mount it higher" in node.output
