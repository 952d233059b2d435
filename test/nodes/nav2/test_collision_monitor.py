"""Nav2's own collision monitor, behind the stack."""

import pytest

pytest.importorskip("nav2_msgs", reason="nav2_msgs is in no package index; it comes with Nav2")

import json

from ament_index_python import get_packages_with_prefixes

from support.stack import RADIUS, SimClock, Stack

PACKAGE = "nav2_collision_monitor"
MONITOR = {
    "use_sim_time": True,
    "autostart_node": True,
    "enable_stamped_cmd_vel": True,
    "base_frame_id": "base_link",
    "base_shift_correction": False,
    "cmd_vel_in_topic": "wanted",
    "cmd_vel_out_topic": "cmd_vel",
    "polygons": ["zone"],
    "zone": {
        "type": "polygon",
        "action_type": "approach",
        "footprint_topic": "local_costmap/published_footprint",
    },
    "observation_sources": ["scan"],
    "scan": {"type": "scan", "topic": "scan"},
}


@pytest.mark.skipif(PACKAGE not in get_packages_with_prefixes(), reason="Nav2's servers are not installed")
def test_it_stops_a_blind_stack_before_a_crate(ros, tmp_path):
    (file := tmp_path / "monitor.yaml").write_text(
        json.dumps({"collision_monitor": {"ros__parameters": MONITOR}})
    )
    program = f"{get_packages_with_prefixes()[PACKAGE]}/lib/{PACKAGE}/collision_monitor"
    ros.run([program, "--ros-args", "--params-file", file])
    stack = Stack(ros, SimClock(ros), remap={"cmd_vel": "wanted"}, sensor_topics=[""])
    stack.base.laser, stack.base.discs = True, [(2.8, 1.0, 0.5)]
    stack.wait_until_ready().set_off(5.0, 1.0)
    stack.sleep(6)
    assert 1.8 < max(x for x, *_ in stack.base.track) < 2.3 - RADIUS + 0.01
