import cmath
import importlib.util
import math

import numpy as np
import pytest

from nustar_ros.errors import InputError
from nustar_ros.identification.estimate import identify
from nustar_ros.logs import storage
from nustar_ros.logs.bag_topics import BagOptions
from nustar_ros.logs.reading import read_log
from nustar_ros.robot.profile import Response
from support import bags
from support.bags import plans, tf_chain, wandering, write_bag
from support.joystick import joystick
from support.logs import as_log, as_rows, closed_form_gamma, drive, straight

STAMPS, PLACES = wandering(0.12)
POSES = list(zip(STAMPS, PLACES, strict=True))
# The first four seconds have no plan that is old enough.
BESIDE = np.imag(PLACES[40:])
GAMMA = closed_form_gamma(np.maximum(np.abs(BESIDE) - 0.1, 0), 0.2).mean()


def assert_sees_the_wandering(result):
    band = result.errors.bands[0]
    assert result.gamma == pytest.approx(GAMMA, abs=0.005)
    assert (band.across, band.speed) == pytest.approx((BESIDE.std(), 0.5), rel=0.05)
    assert result.delay < 0.1


@pytest.fixture(scope="module", params=["MCAP", "SQLITE3"])
def nav2_bag(request, tmp_path_factory):
    messages = plans(STAMPS, PLACES) + plans(STAMPS, PLACES, "/local_plan") + tf_chain(STAMPS, PLACES)
    messages += [(t, "/amcl_pose", bags.amcl(t, place, 0.06)) for t, place in POSES[::5]]
    messages += [(t, "/goal_pose", bags.stamped(t, 40 + 0j)) for t in STAMPS]
    return write_bag(tmp_path_factory.mktemp("bags") / "nav2", messages, request.param)


def test_a_bag_of_nav2_is_enough(nav2_bag):
    result = identify(nav2_bag)
    assert_sees_the_wandering(result)
    assert (result.bias_source, result.errors.bias) == ("covariance", pytest.approx(0.06, abs=0.005))
    assert result.errors.controller == "the follower of /plan"
    assert "TF, map to base_link" in result.notes[0]


def test_amcls_loose_covariance_is_not_taken_for_its_bias(tmp_path):
    messages = plans(STAMPS, PLACES) + tf_chain(STAMPS, PLACES)
    messages += [(t, "/amcl_pose", bags.amcl(t, place, 0.38)) for t, place in POSES[::5]]
    assert 0 < identify(write_bag(tmp_path / "bag", messages)).errors.bias <= BESIDE.std() * 1.05


@pytest.mark.parametrize("stamped", [False, True])
@pytest.mark.parametrize("source", ["tf", "topic"])
def test_a_bag_of_a_joystick_drive_needs_no_plan(tmp_path, source, stamped):
    messages = bags.by_hand(joystick(Response(0.15, 0.35, 0.9), seconds=60), source, stamped)
    speed = identify(write_bag(tmp_path / "bag", messages)).dynamics.speed
    assert (speed.delay_s + speed.lag_s, speed.gain) == pytest.approx((0.5, 0.9), abs=0.05)


def test_against_the_newest_plan_the_robot_would_look_twice_as_good(nav2_bag):
    assert 1 - identify(read_log(nav2_bag, BagOptions(plan_age=0))).gamma < (1 - GAMMA) / 2


def test_a_bag_is_found_by_its_metadata_by_its_file_and_without_metadata(nav2_bag, tmp_path):
    (data,) = (file for file in nav2_bag.iterdir() if file.name != "metadata.yaml")
    (tmp_path / data.name).write_bytes(data.read_bytes())
    assert {len(read_log(path)) for path in (nav2_bag / "metadata.yaml", data, tmp_path)} == {790}


@pytest.mark.parametrize("compression", ["NONE", "FILE", "MESSAGE"])
@pytest.mark.parametrize("library", ["rosbags", "rosbag2_py"])
def test_a_bag_is_read_however_it_is_compressed(tmp_path, library, compression):
    pytest.importorskip(library, reason="rosbag2_py comes only with a ROS distribution")
    messages = [(t, "/pose", bags.stamped(t, place)) for t, place in POSES[:9]]
    bag = write_bag(tmp_path / "bag", messages, "SQLITE3", compression)
    assert storage._is_compressed(bag) == (compression != "NONE")
    records = getattr(storage, f"_through_{library}")(bag, set)
    assert [record.message.pose.position.x for record, _ in records] == [place.real for place in PLACES[:9]]


def test_rosbag2_py_reads_the_same(nav2_bag, monkeypatch):
    pytest.importorskip("rosbag2_py", reason="rosbag2_py comes only with a ROS distribution")
    monkeypatch.setattr(storage, "_through_rosbags", storage._through_rosbag2_py)
    assert_sees_the_wandering(identify(nav2_bag))


@pytest.mark.parametrize(
    "message",
    [
        bags.stamped,
        lambda t, place: bags.stamped(0, place, ""),
        lambda t, place: bags.amcl(t, place, 0.0),
        lambda t, place: bags.odometry(t, place, "/map"),
        lambda t, place: bags.odometry(t, (place - 2j) * cmath.exp(-0.4j), "odom"),
    ],
    ids=["stamped", "no stamp or frame", "covariance", "odometry", "odometry through TF"],
)
def test_poses_may_come_from_any_topic(tmp_path, message):
    messages = plans(STAMPS, PLACES, "/global_path") + [
        (t, "/robot", message(t, place)) for t, place in POSES
    ]
    messages.append((STAMPS[0], "/tf_static", bags.tf(0, "map", "odom", 2j, 0.4)))
    assert_sees_the_wandering(identify(write_bag(tmp_path / "bag", messages)))


def test_of_two_robots_the_user_picks_one(tmp_path):
    steady = [complex(place.real) for place in PLACES]
    messages = plans(STAMPS, PLACES, "/a/plan") + tf_chain(STAMPS, PLACES, prefix="a/")
    messages += plans(STAMPS, steady, "/b/plan") + tf_chain(STAMPS, steady, prefix="b/")
    bag = write_bag(tmp_path / "bag", messages)
    with pytest.raises(InputError, match="--plan-topic, one of /a/plan, /b/plan"):
        read_log(bag)
    with pytest.raises(InputError, match=r"several robots .*--base-frame"):
        read_log(bag, BagOptions(plan_topic="a/plan"))
    assert_sees_the_wandering(
        identify(read_log(bag, BagOptions(plan_topic="a/plan", base_frame="a/base_link")))
    )


def test_a_bag_of_this_stack_gives_what_its_log_gives(tmp_path):
    columns = drive(seconds=60, lattice=0.1j, cell=0.3, across=0.12)
    messages = [(bags.EPOCH - 1, "/nustar/status", bags.make("std_msgs/String", "driving"))]
    for t, x, y, *target in zip(
        *(columns[name] for name in ("t", "x", "y", "target_x", "target_y")), strict=True
    ):
        t += bags.EPOCH
        messages.append((t + 0.3, "/pose", bags.stamped(t, complex(x, y))))
        messages.append((t, "/nustar/target", bags.stamped(t, complex(*target))))
    result, expected = identify(write_bag(tmp_path / "bag", messages)), identify(as_log(columns), cell=0.3)
    assert (result.cell, result.gamma, result.delay) == pytest.approx((0.3, expected.gamma, expected.delay))


def test_a_bag_of_this_stack_has_the_commanded_speed_and_so_the_error_along_the_route(tmp_path):
    columns = drive(straight(), seconds=60, delay=0, along=0.03, across=0.1, with_route=True)
    messages = [(bags.EPOCH - 1, "/nustar/status", bags.make("std_msgs/String", "driving"))]
    for row in as_rows(columns):
        t = row.t + bags.EPOCH
        route = [bags.stamped(t + ahead / 0.5, complex(row.route_x + ahead)) for ahead in (0, 0.05, 1, 2)]
        messages.append((t, "/pose", bags.stamped(t, complex(row.x, row.y))))
        messages.append((t, "/nustar/target", bags.stamped(t, complex(row.target_x, row.target_y))))
        messages.append((t, "/nustar/route", bags.make("nav_msgs/Path", bags.header(t, "map"), route)))
    log = read_log(write_bag(tmp_path / "bag", messages))
    assert np.nanmedian(log["speed"]) == pytest.approx(0.5, abs=1e-4)
    band, expected = (identify(each, cell=0.2).errors.bands[0] for each in (log, as_log(columns)))
    assert band.along == pytest.approx(expected.along, rel=0.05) and band.along < band.across / 2


def test_in_a_bag_of_this_stack_the_commands_of_another_sender_end_its_own_driving(tmp_path):
    messages = [(bags.EPOCH - 1, "/nustar/status", bags.make("std_msgs/String", "driving"))]
    for second in np.arange(0, 20, 0.1):
        t, own = bags.EPOCH + second, bags.twist(0.5, 0)
        messages += [(t, "/pose", bags.stamped(t, second / 2 + 0j)), (t, "/nustar/command", own)]
        messages.append((t, "/nustar/target", bags.stamped(t, second / 2 + 0.2j)))
        messages.append((t, "/cmd_vel", own if second < 10 else bags.twist(0.2, 0.3)))
    log = read_log(write_bag(tmp_path / "bag", messages))
    assert log["t"][log.driving].max() - bags.EPOCH == pytest.approx(10, abs=0.2)


def test_a_bags_sideways_commands_are_read(tmp_path):
    messages = []
    for t in bags.EPOCH + np.arange(0, 5, 0.1):
        messages += [(t, "/pose", bags.stamped(t, 0j)), (t, "/cmd_vel", bags.twist(0.0, 0.0, -0.25))]
    assert np.nanmedian(read_log(write_bag(tmp_path / "bag", messages))["cmd_sideways"]) == -0.25


def later(messages, seconds):
    return [(t + seconds, topic, message) for t, topic, message in messages]


def on_another_clock(offset):
    return [t + offset for t in STAMPS]


@pytest.mark.parametrize("offset", [-1.7e9, -20, 45, 3600])
def test_plans_on_another_clock_are_matched_as_they_were_recorded_and_the_report_says_so(tmp_path, offset):
    messages = later(plans(on_another_clock(offset), PLACES), -offset) + tf_chain(STAMPS, PLACES)
    result = identify(write_bag(tmp_path / "bag", messages))
    assert_sees_the_wandering(result)
    assert "another clock" in result.notes[1]


def unnamed_poses(shift):
    return [(t, "/robot", bags.stamped(t, place + shift, "")) for t, place in POSES]


def map_to_odom_on_another_clock():
    chain = [(t, "/tf", bags.tf(t, "odom", "base_link", place)) for t, place in POSES]
    return chain + [(t, "/tf", bags.tf(t - 1e9, "map", "odom", 0j)) for t in STAMPS]


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (plans(on_another_clock(-1e9), PLACES) + unnamed_poses(0), "/plan and .*/robot .* different clocks"),
        (plans(on_another_clock(500), PLACES) + unnamed_poses(30j), "different clocks"),
        (plans(STAMPS, PLACES) + map_to_odom_on_another_clock(), "map to odom .* different clocks"),
        (plans(STAMPS, PLACES) + unnamed_poses(30j), "/robot .* 30 m from /plan.* different frames"),
        (later(plans(on_another_clock(-1e9), PLACES), 1e9) + unnamed_poses(30j), "different frames"),
    ],
)
def test_a_bag_whose_clocks_or_frames_do_not_fit_says_so(tmp_path, messages, cause):
    with pytest.raises(InputError, match=cause):
        identify(write_bag(tmp_path / "bag", messages))


@pytest.mark.parametrize(
    ("messages", "options", "cause"),
    [
        (tf_chain(STAMPS[:5], PLACES[:5]), {}, "no nav_msgs/Path topic"),
        (plans(STAMPS, PLACES), {}, "no poses in the plans' frame"),
        (plans(STAMPS, PLACES), {"pose_topic": "/plan"}, "--pose-topic /plan: .* none"),
        (
            [*plans(STAMPS, PLACES), (STAMPS[0], "/odom", bags.odometry(STAMPS[0], 0j, "odom"))],
            {},
            "no transform connects the frames 'odom' and 'map'",
        ),
        (plans(STAMPS, PLACES) + tf_chain(STAMPS[:50], PLACES[:50]), {}, "too little data"),
        (plans(STAMPS, [complex(math.nan)] * 800) + tf_chain(STAMPS, PLACES), {}, "too little data"),
    ],
)
def test_a_bag_that_lacks_something_says_what(tmp_path, messages, options, cause):
    with pytest.raises(InputError, match=f"bag: .*{cause}"):
        identify(read_log(write_bag(tmp_path / "bag", messages), BagOptions(**options)))


def test_a_damaged_bag_or_another_folder_gets_one_line(nav2_bag, tmp_path):
    with pytest.raises(InputError, match="no bag"):
        read_log(tmp_path)
    (data,) = (file for file in nav2_bag.iterdir() if file.name != "metadata.yaml")
    (tmp_path / data.name).write_bytes(data.read_bytes()[:3000])
    with pytest.raises(InputError, match=r"^[^\n]*cannot read the bag[^\n]*$"):
        read_log(tmp_path)


def test_absurd_numbers_in_a_bag_are_left_out(tmp_path):
    poses = [
        (t, "/amcl_pose", bags.amcl(t, place, 0.05)) for t, place in zip(STAMPS[:60], PLACES, strict=False)
    ]
    poses[10][2].pose.pose.orientation.y = poses[20][2].pose.pose.position.x = 1e300
    log = read_log(write_bag(tmp_path / "bag", poses + plans(STAMPS[:60], PLACES[:60])))
    assert np.flatnonzero(~np.isfinite(log["x"])).tolist() == [20]


def test_without_either_library_it_says_what_to_install(nav2_bag, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match="pip install rosbags"):
        read_log(nav2_bag)
