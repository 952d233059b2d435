import math

import pytest
import yaml
from scipy.spatial.transform import Rotation

from nustar_ros.errors import InputError
from nustar_ros.geometry.transforms import pose_matrix
from nustar_ros.maps.places import Dock
from nustar_ros.robot.docks import Berth, DockType, Offsets
from nustar_ros.robot.nav2_params import read_nav2_params

SERVER = {
    "max_retries": 1,
    "dock_plugins": ["charger", "conveyor"],
    "controller": {"v_linear_max": 0.15, "k_phi": 3.0},
    "charger": {
        "plugin": "opennav_docking::SimpleChargingDock",
        "use_external_detection_pose": True,
        "external_detection_translation_x": -0.18,
        "staging_x_offset": -1.0,
    },
    "conveyor": {"plugin": "opennav_docking::SimpleNonChargingDock", "dock_direction": "backward"},
    "docks": ["home"],
    "home": {"type": "charger", "pose": [1, 2, 0.5], "id": 42},
}


def read(tmp_path, **changes):
    costmap = {"ros__parameters": {"robot_radius": 0.2}}
    nodes = {"docking_server": {"ros__parameters": SERVER | changes}, "global_costmap": costmap}
    (path := tmp_path / "nav2.yaml").write_text(yaml.safe_dump(nodes))
    return read_nav2_params(str(path))


def test_the_docks_and_their_settings_come_from_nav2_s_file(tmp_path):
    setup = read(tmp_path)
    types, shared = setup.docking.types, {"retries": 1, "speed": 0.15}
    assert setup.docking.docks == (Dock("home", (1, 2, 0.5), "charger", "map", "42"),)
    assert types["charger"] == DockType(detector=True, offsets=Offsets(x=-0.18), staging_x=-1, **shared)
    assert types["conveyor"] == DockType(backwards=True, battery=False, **shared)
    assert types["unknown"] == DockType(**shared)
    assert setup.robot(recovering=True).limits.reverse


def test_jazzy_s_direction_holds_for_all_types_and_the_only_type_needs_no_name(tmp_path):
    types = read(tmp_path, dock_backwards=True, dock_plugins=["charger"]).docking.types
    assert types[""].backwards and types[""].staging_x == -1 and types["unknown"].backwards


def test_what_is_not_taken_over_is_named(tmp_path):
    own = {"plugin": "acme::Dock", "use_stall_detection": True, "staging_x_offset": 0.5, "soft_start": 2}
    words = "; ".join(read(tmp_path, charger=own, navigator_bt_xml="a.xml").left_out["controller"])
    for each in (
        "plug-in of the dock type charger",
        "stall detection",
        "staging_x_offset",
        "soft_start",
        "bt_xml",
    ):
        assert each in words
    assert "max_retries" not in words


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"home": {"pose": [1, 2]}}, "the dock 'home': pose must be"),
        ({"docks": ["away"]}, "the dock 'away': pose must be"),
        ({"max_retries": "often"}, "max_retries must be a finite number"),
        ({"conveyor": {"dock_direction": "sideways"}}, "forward or backward"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, changes, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, **changes)


@pytest.mark.parametrize("order", ["YXZ", "ZYX"], ids=["Jazzy", "Lyrical"])
def test_a_detector_s_rotations_are_understood_in_the_order_of_either_release(order):
    angles = {"X": -1.57, "Y": 1.57, "Z": 0.4}
    tag = Rotation.from_euler("z", 0.3) * Rotation.from_euler(order, [angles[each] for each in order]).inv()
    kind = DockType(offsets=Offsets(-0.2, 0, -1.57, 1.57, 0.4))
    docked = (1 - 0.2 * math.cos(0.3), 2 - 0.2 * math.sin(0.3), 0.3)
    assert pytest.approx(docked) in list(kind.meanings(pose_matrix((1, 2, 0.3), tag.as_quat())))


def test_a_robot_that_backs_in_stages_with_its_back_to_the_dock_unless_it_has_to_look_first():
    dock = Dock("", (1, 1, math.pi / 2))
    assert Berth(dock, DockType(backwards=True)).staging == pytest.approx((1, 0.3, 1.5 * math.pi))
    assert Berth(dock, DockType(backwards=True, turns_round=True)).staging == pytest.approx(
        (1, 0.3, math.pi / 2)
    )
