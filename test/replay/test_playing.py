"""Real bags, of a simulated robot that something else drives, played to the stack."""

import json
import math
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from nustar_ros.cli.main import main
from nustar_ros.errors import InputError
from nustar_ros.geometry.poses import compose, relative
from nustar_ros.replay.contents import ReplayOptions
from nustar_ros.replay.playing import replay
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import Laser, mounted
from nustar_ros.simulation.simulator import Simulator
from support import bags
from support.bags import EPOCH, header, make
from support.browser import opened
from support.driving import FLAWLESS, SMALL, behaving, room

ROBOT = behaving(SMALL.overridden(radius=0.2, speed=0.6), **vars(FLAWLESS))
ROOM = room(8, 5, [(2.5, 3.5, 3.2, 5), (5, 0, 5.4, 1), (6.5, 3.8, 8, 4.1)])
START = 1.0, 2.0, 0.0
RECORDINGS = Path(__file__).parents[3] / "shared" / "recordings"


def scan_message(scan, t, frame="laser"):
    angles = (
        scan.angle_min,
        scan.angle_min + scan.angle_increment * (len(scan.ranges) - 1),
        scan.angle_increment,
    )
    sweep = (
        *angles,
        scan.time_increment,
        0.1,
        scan.range_min,
        scan.range_max,
        np.float32(scan.ranges),
        np.float32([]),
    )
    return make("sensor_msgs/LaserScan", header(t, frame), *sweep)


def map_message(grid):
    height, width = grid.data.shape
    info = make("nav_msgs/MapMetaData", header(0, "").stamp, grid.resolution, width, height, bags.pose(0j))
    return make("nav_msgs/OccupancyGrid", header(EPOCH, "map"), info, grid.data.ravel())


def drive(
    seconds=8.0, speed=lambda t: 0.4, change=lambda world, t: None, error=lambda t: (0, 0, 0), laser_yaw=0.0
):
    """The messages of a robot that drives straight on, with its poses on TF, as AMCL gives them."""
    world = Simulator(ROOM, ROBOT, START)
    world.add_sensor(Laser(mount=mounted(0.1, z=0.2, yaw=laser_yaw), beams=240))
    messages = [(EPOCH, "/tf_static", bags.tf(0, "base_link", "laser", 0.1 + 0j, laser_yaw))]
    for _ in range(round(seconds / 0.05)):
        change(world, world.time)
        world.command(speed(world.time), 0.0)
        readings, t = world.step(0.05), EPOCH + world.time
        believed = tuple(np.add(world.pose, error(world.time)))
        origin = compose(believed, relative(readings.odometry, (0.0, 0.0, 0.0)))
        x, y, yaw = readings.odometry
        messages.append((t, "/tf", bags.tf(t, "odom", "base_link", complex(x, y), yaw)))
        messages.append((t, "/tf", bags.tf(t + 1, "map", "odom", complex(*origin[:2]), origin[2])))
        messages += [(t + 0.01, "/scan", scan_message(scan, EPOCH + scan.stamp)) for scan in readings.others]
    return messages


@pytest.fixture(scope="module")
def plain():
    return drive()


def played(folder, messages, grid=ROOM, **options):
    return replay(bags.write_bag(folder / "bag", messages), ROBOT, grid, ReplayOptions(**options))


def only(messages, topic):
    return [each for each in messages if each[1] == topic]


def test_a_careful_drive_is_neither_held_nor_lost(tmp_path, plain):
    summary = played(tmp_path, plain).summary()
    assert summary["seconds"] == pytest.approx(8, abs=0.15)
    assert summary["scans"] == len(only(plain, "/scan"))
    assert [summary[key] for key in ("movers", "held_s", "lost_s", "refused_share")] == [0, 0, 0, 0]


def test_driving_at_a_crate_is_refused_for_that_reason_and_at_that_place(tmp_path):
    def change(world, t):
        if not t:
            world.add_box(4.0, 2.0, 0.4, 0.4)

    findings = played(tmp_path, drive(5.2, lambda t: 0.5, change))
    assert 0.02 < findings.refused_share < 0.3
    assert {spell.reason for spell in findings.spells} == {"an obstacle is too near"}
    assert all(3.0 < place.real < 3.65 for spell in findings.spells for place in spell.places)


def test_a_laser_that_drops_out_holds_the_robot_after_its_time_out(tmp_path, plain):
    findings = played(
        tmp_path, [each for each in plain if not (each[1] == "/scan" and 3 < each[0] - EPOCH < 6)]
    )
    assert findings.held == pytest.approx(2.5, abs=0.2)
    assert findings.refused_share == pytest.approx(2.5 / 8, abs=0.04)
    assert "the laser is silent" in findings.spells[0].reason


def test_a_wrong_pose_is_told_as_lost_from_when_it_went_wrong(tmp_path):
    findings = played(tmp_path, drive(10, error=lambda t: (0.9 * (t > 4), 0.8 * (t > 4), 0)))
    assert 3.5 < findings.lost <= 6
    assert all(spell.start > 3.8 for spell in findings.spells)


def test_scans_alone_are_a_robot_at_rest_and_each_walker_counts_once(tmp_path):
    def change(world, t):
        world.set_movers([Disc(3.0, 0.5 + 0.7 * t, 0.2)] if t < 4 else [Disc(7.5 - 0.8 * (t - 4), 2.0, 0.2)])

    findings = played(tmp_path, only(drive(9, lambda t: 0.0, change), "/scan"), None)
    assert (len(findings.movers), findings.held, findings.lost, findings.moved) == (2, 0, 0, 0)
    assert any("at rest" in note for note in findings.notes)


def test_a_goal_sets_our_route_and_time_beside_the_recorded_ones_on_the_bags_own_map(tmp_path):
    messages = drive(13, lambda t: 0.4 * (1 < t < 11))
    messages += [
        (EPOCH, "/map", map_message(ROOM)),
        (EPOCH + 1, "/goal_pose", bags.stamped(EPOCH + 1, 5 + 2j)),
    ]
    messages += [(EPOCH + t, "/plan", bags.path(EPOCH + t, [1 + 2j, 5 + 2j])) for t in (1.1, 2.1)]
    messages += [(EPOCH + 12, "/goal_pose", bags.stamped(EPOCH + 12, 5.2 + 0.5j))]
    reached, blocked = played(tmp_path, messages, None).summary()["trips"]
    assert (reached["recorded_length_m"], reached["recorded_s"]) == pytest.approx((4, 10.3), abs=0.4)
    assert reached["length_m"] == pytest.approx(4, abs=0.2)
    assert 4 / 0.6 < reached["travel_s"] < 10
    assert "is in an obstacle" in blocked["status"]


def test_a_laser_that_tf_lacks_is_placed_by_the_option(tmp_path):
    messages = [each for each in drive(4, laser_yaw=math.pi) if each[1] != "/tf_static"]
    assert not played(tmp_path, messages, laser_pose=(0.1, 0, math.pi)).spells


def test_stamps_by_another_clock_give_the_same_findings(tmp_path, plain):
    slow_simulation = [(5e8 + 2 * (t - EPOCH), topic, message) for t, topic, message in plain]
    findings = played(tmp_path, slow_simulation)
    assert (findings.seconds, findings.held) == pytest.approx((8, 0), abs=0.15)


def test_without_a_localiser_the_odometry_is_placed_by_the_start(tmp_path, plain):
    messages = [each for each in plain if each[1] != "/tf" or each[2].transforms[0].header.frame_id != "map"]
    findings = played(tmp_path, messages, start=START)
    assert findings.track[-1] == pytest.approx(4.2 + 2j, abs=0.1)
    assert not findings.spells


def test_of_several_robots_one_has_to_be_chosen(tmp_path, plain):
    scans = only(plain, "/scan")[:10]
    messages = [(t, f"/{name}/scan", scan) for t, _, scan in scans for name in "ab"]
    for name, place in (("a", 1j), ("b", 2j)):
        messages += [(t, f"/{name}/odom", bags.odometry(t, place, "odom")) for t, *_ in scans]
    bag = bags.write_bag(tmp_path / "bag", messages)
    with pytest.raises(InputError, match=r"several robots \(a, b\)"):
        replay(bag, ROBOT)
    assert replay(bag, ROBOT, options=ReplayOptions(["b/scan"])).track == [2j]


def test_a_bag_is_not_held_in_memory(tmp_path, plain):
    scan = only(plain, "/scan")[0][2]
    scan = make("sensor_msgs/LaserScan", *list(vars(scan).values())[:9], np.zeros(100_000, np.float32))
    scan.header = header(0, "laser")
    bag = bags.write_bag(tmp_path / "bag", [(EPOCH + t / 10, "/scan", scan) for t in range(100)], "SQLITE3")
    tracemalloc.start()
    replay(bag, ROBOT)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100 * scan.intensities.nbytes / 2


def write_ros1_bag(path, messages):
    """With `tf/tfMessage`, as old bags have it."""
    rosbag1 = pytest.importorskip("rosbags.rosbag1")
    store = bags.typesys.get_typestore(bags.typesys.Stores.ROS1_NOETIC)
    store.register(
        bags.typesys.get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf/msg/tfMessage")
    )

    def old(value):
        if isinstance(value, list):
            return list(map(old, value))
        if not hasattr(value, "__msgtype__"):
            return value
        kind = value.__msgtype__.replace("tf2_msgs/msg/TF", "tf/msg/tf")
        return store.types[kind](*(old(getattr(value, name, 0)) for name, _ in store.fielddefs[kind][1]))

    with rosbag1.Writer(path) as writer:
        topics = {}
        for t, topic, message in ((t, topic, old(message)) for t, topic, message in messages):
            if topic not in topics:
                topics[topic] = writer.add_connection(topic, message.__msgtype__, typestore=store)
            writer.write(topics[topic], round(t * 1e9), store.serialize_ros1(message, message.__msgtype__))
    return path


def test_a_bag_of_ros_1_gives_what_one_of_ros_2_does(tmp_path, plain):
    old = replay(write_ros1_bag(tmp_path / "old.bag", plain), ROBOT, ROOM)
    assert old.summary() == played(tmp_path, plain).summary()
    assert old.track[-1] == pytest.approx(4.2 + 2j, abs=0.1)


def cut_in_half(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    return path


def written(path, content):
    path.write_bytes(content)
    return path


BAD_BAGS = {
    "there is no such bag": lambda folder, _: folder / "gone",
    "it is a folder, but no bag": lambda folder, _: folder,
    "it is empty": lambda folder, _: written(folder / "new.mcap", b""),
    "it is no bag": lambda folder, _: written(folder / "notes.txt", b"hello"),
    "cannot read the bag.*ros2 bag reindex": lambda folder, _: written(folder / "a.db3", b"hello" * 99),
    "cannot read the bag.*mcap recover": lambda folder, good: cut_in_half(
        next(bags.write_bag(folder / "bag", good).glob("*.mcap"))
    ),
    "cannot read the bag.*rosbag reindex": lambda folder, good: cut_in_half(
        write_ros1_bag(folder / "a.bag", good)
    ),
    "no LaserScan.*its topics are none": lambda folder, _: bags.write_bag(folder / "bag", []),
    "no LaserScan.*its topics are /tf": lambda folder, good: bags.write_bag(
        folder / "bag", only(good, "/tf")
    ),
}


@pytest.mark.parametrize("words", BAD_BAGS)
def test_a_damaged_empty_or_foreign_bag_gets_a_clear_error(tmp_path, plain, words):
    with pytest.raises(InputError, match=words):
        replay(BAD_BAGS[words](tmp_path, plain), ROBOT)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sensor_topics": ["lidar"]}, "--sensor-topic lidar: the bag's topics of that kind are /scan"),
        ({"base_frame": "body"}, "--base-frame body: the bag's frames are base_link, laser, odom"),
        ({"pose_topic": "pose"}, "--pose-topic pose"),
    ],
)
def test_an_option_that_names_what_the_bag_lacks_is_refused(tmp_path, plain, options, words):
    with pytest.raises(InputError, match=words):
        played(tmp_path, plain, **options)


def test_the_command_prints_json_and_writes_a_page_that_shows_names_as_text(tmp_path, plain, capsys):
    messages = [(t, "/<script>/scan" if topic == "/scan" else topic, each) for t, topic, each in plain[:200]]
    bag, page, picture = (
        bags.write_bag(tmp_path / "<b>bag", messages),
        tmp_path / "a.html",
        tmp_path / "a.png",
    )
    assert (
        main(["replay", str(bag), "--radius", "0.2", "--json", "--output", str(page), "--plot", str(picture)])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["scans"] == len(only(plain[:200], "/scan"))
    with opened(page) as shown:
        assert shown.title() == f"Replay of {bag}"
        assert "/<script>/scan" in shown.locator("body").inner_text()
        assert shown.locator("img").count() == 1
    assert picture.read_bytes().startswith(b"\x89PNG")


@pytest.mark.skipif(not RECORDINGS.is_dir(), reason="the real recordings are not in ../shared/recordings")
def test_a_real_robots_bag_is_read_whole():
    findings = replay(RECORDINGS / "neato_teleop" / "bag", SMALL.overridden(radius=0.17))
    assert (findings.scans, findings.lost) == (214, 0)
    assert findings.refused_share < 0.02
