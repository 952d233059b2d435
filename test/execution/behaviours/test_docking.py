import math

import numpy as np
import pytest

from nustar_ros import SimulatedRobot
from nustar_ros.errors import Cause
from nustar_ros.execution.behaviours.docking import Phase, Undocking
from nustar_ros.execution.patience import ExecutorSettings
from nustar_ros.geometry.poses import compose
from nustar_ros.maps.places import Dock, Places
from nustar_ros.robot.docks import DockType, DockTypes, Offsets
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.dock import Charger, Detector
from nustar_ros.simulation.obstacles import Disc
from nustar_ros.simulation.rangers import Laser
from support.driving import SMALL, Pendulum, behaving, limited, rectangle, room

ROUND, RMP = SMALL.overridden(radius=0.22), load_robot("rmp200")
FLAT = SMALL.overridden(footprint=rectangle(0.6, 0.6))
ENTRY, STAGING = (4.3, 2.0, 0.0), (3.6, 2.0, 0.0)
MISPLACED = compose(ENTRY, (0.08, -0.12, math.radians(10)))


class Site(SimulatedRobot):
    """A room with one dock in its file. The true one is the `charger`."""

    def __init__(self, charger=None, robot=ROUND, start=STAGING, walls=(), seed=0, laser=True, **kind):
        self.charger, self.phases, self.speeds = charger or Charger(MISPLACED), [], []
        places = Places([Dock("charger", ENTRY)])
        super().__init__(
            room(5, 4, walls), robot, start, places=places, chargers=[self.charger], seed=seed, laser=laser
        )
        self.executor = self.stack.executor
        self.executor.docks.types = DockTypes(other=DockType(backwards=self.charger.backwards, **kind))
        self.track = []
        self.wait(1.0)

    def step(self):
        command = super().step()
        self.track.append(self.pose)
        self.speeds.append(self.world.speed)
        visit = self.executor.mission and self.executor.mission.visit
        if visit and [visit.phase] != self.phases[-1:]:
            self.phases.append(visit.phase)
        assert not self.world.collided
        return command

    def until(self, condition, limit=60):
        end = self.time + limit
        while not condition():
            assert self.time < end, self.status
            self.step()

    def dock(self):
        mission = self.go_to("charger", timeout=200)
        self.wait(2.0)
        return mission

    def assert_docked(self, within=0.01, degrees=2):
        x, y, yaw = self.charger.error(self.pose)
        assert self.status == "succeeded"
        assert math.hypot(x, y) < within and abs(yaw) < math.radians(degrees)
        assert self.world.docking_speed < 0.06


@pytest.mark.parametrize("robot", [ROUND, RMP], ids=["prompt", "sluggish"])
@pytest.mark.parametrize("backwards", [False, True], ids=["forwards", "backwards"])
def test_it_drives_to_a_misplaced_dock_and_ends_within_a_centimetre(robot, backwards):
    site = Site(Charger(MISPLACED, backwards), robot, start=(2.0, 1.2, 1.0))
    site.dock()
    site.assert_docked()
    assert site.phases == [Phase.STAGING, Phase.LOOKING, Phase.ENTERING, Phase.AWAITING_CHARGE]


@pytest.mark.parametrize("goal", [ENTRY, ENTRY[:2]])
def test_a_goal_in_contact_with_a_dock_on_the_map_docks(goal):
    site = Site(Charger(ENTRY, travel=0), SMALL.overridden(radius=0.25), (2, 2, 0), [(4.55, 1.7, 5, 2.3)])
    site.go_to(goal)
    site.assert_docked()


def test_a_simulated_robot_has_a_charger_at_each_dock_of_its_places():
    robot = SimulatedRobot(room(5, 4), ROUND, STAGING, places=Places([Dock("charger", ENTRY)]))
    assert not robot.charging
    assert robot.go_to("charger").state == "succeeded" and robot.charging


def test_a_sluggish_robot_gets_away_from_a_dock_that_it_has_met():
    site = Site(Charger(compose(ENTRY, (-0.03, 0, 0)), detector=None, travel=0), RMP, battery=False)
    site.dock()
    assert site.world.docking_speed > 0
    assert site.go_to(STAGING).state == "succeeded"


def test_it_faces_the_dock_even_if_other_goals_need_no_heading():
    site = Site(Charger(ENTRY), start=(3.5, 3.4, -1.5))
    site.executor.settings = ExecutorSettings(yaw_tolerance=math.pi)
    site.dock()
    site.assert_docked()


def test_a_goal_beside_a_dock_is_an_ordinary_one():
    site = Site()
    assert site.go_to((4.0, 2.0, 0.0)).state == "succeeded" and not site.phases


@pytest.mark.parametrize("nearer", [0.03, 0.0, -0.03])
def test_without_a_detector_it_goes_by_the_entry_until_the_battery_charges(nearer):
    site = Site(Charger(compose(ENTRY, (-nearer, 0, 0)), detector=None, reach=0.03, travel=0))
    site.dock()
    site.assert_docked(0.045, 4)
    assert site.charging


def test_without_a_battery_a_robot_that_gets_no_further_has_met_the_dock():
    site = Site(Charger(compose(ENTRY, (-0.03, 0, 0)), detector=None, travel=0), battery=False)
    site.dock()
    site.assert_docked(0.03, 4)
    assert site.world.docking_speed > 0


@pytest.mark.parametrize(
    "robot",
    [
        behaving(ROUND, dead_band=0.08, turn_dead_band=0.15),
        behaving(ROUND, odometry=False),
        behaving(ROUND, command_delay=0.25, response_time=0.4, gain=1.15),
    ],
    ids=["dead band", "no odometry", "later than its profile"],
)
def test_an_awkward_base_docks(robot):
    site = Site(robot=robot)
    site.dock()
    assert site.status == "succeeded" and site.charging


def test_a_robot_that_cannot_turn_on_the_spot_docks():
    site = Site(robot=limited(ROUND, turn_on_spot=False, turning_radius=0.5))
    site.dock()
    site.assert_docked(0.02, 8)


def test_a_pendulum_docks_without_surging():
    site = Site(robot=RMP)
    site.world._body = Pendulum()
    site.dock()
    site.assert_docked(0.015)
    assert np.abs(site.speeds).max() < 0.3


@pytest.mark.parametrize("detector", [Detector(), None], ids=["detected", "blind"])
@pytest.mark.parametrize(
    ("robot", "foot"),
    [(ROUND, (0.16, 0.17)), (FLAT, (0.3, 0.24)), (RMP, (0.24, -0.3))],
    ids=["round", "flat", "sluggish"],
)
def test_a_foot_beside_the_dock_stops_it_until_it_is_gone(robot, foot, detector):
    site = Site(Charger(ENTRY, detector=detector, reach=0.04), robot)
    disc = site.world.add_obstacle(*compose(ENTRY, (*foot, 0))[:2], 0.06)
    mission = site.send("charger")
    site.wait(18)
    assert site.status == "waiting: something is in the way"
    site.world.remove_obstacle(disc)
    site.until(lambda: mission.ended)
    site.assert_docked(0.05, 5)


def test_a_foot_that_steps_in_late_is_not_touched_and_one_that_stays_fails_the_docking():
    site = Site(Charger(ENTRY), FLAT)
    mission = site.send("charger")
    site.until(lambda: site.pose[0] > ENTRY[0] - 0.25)
    for step in range(12):
        site.world.set_movers([Disc(ENTRY[0] + 0.27, 2.8 - 0.05 * step, 0.06)])
        site.step()
    site.until(lambda: mission.ended)
    assert mission.code is Cause.NO_PROGRESS and "in the way" in mission.reason


def test_a_dock_that_is_much_nearer_than_its_entry_is_an_obstacle_to_a_blind_robot():
    site = Site(Charger(compose(ENTRY, (-0.15, 0, 0)), detector=None))
    assert "in the way" in site.dock().reason
    assert site.world.docking_speed == 0


def test_a_dock_that_nothing_shows_is_met_slowly_and_is_not_pushed_for_long():
    charger, places = (
        Charger(compose(ENTRY, (-0.1, 0, 0)), detector=None, works=False),
        Places([Dock("a", ENTRY)]),
    )
    robot = SimulatedRobot(room(5, 4), ROUND, STAGING, places=places, chargers=[charger], laser=False)
    robot.stack.executor.docks.types = DockTypes(other=DockType(retries=0))
    assert "got no nearer" in robot.go_to("a").reason
    assert 0 < robot.world.docking_speed < 0.06 and robot.time < 15


def test_a_dock_without_power_is_tried_again_and_then_given_up():
    site = Site(Charger(MISPLACED, works=False), retries=2, charge_timeout=1.0)
    mission = site.dock()
    assert (mission.code, mission.visit.retries) == (Cause.NOT_CHARGING, 2)
    assert site.phases.count(Phase.ENTERING) == 3
    near = np.array(site.track)[:, 0] > ENTRY[0] - 0.4
    assert np.count_nonzero(np.diff(near)) == 5


def test_it_backs_out_when_the_detector_fails_and_docks_when_that_is_back():
    site = Site()
    mission, feed = site.send("charger"), site.stack.navigator.feed
    site.until(lambda: site.pose[0] > 3.7)
    site.stack.navigator.feed = lambda readings, now: feed(readings._replace(docks=()), now)
    site.until(lambda: Phase.RETRYING in site.phases)
    site.stack.navigator.feed = feed
    site.until(lambda: mission.ended)
    site.assert_docked()
    assert mission.visit.retries == 1


def test_a_detector_that_is_blind_for_the_last_centimetres_will_do():
    site = Site(Charger(MISPLACED, detector=Detector(nearest=0.12)))
    assert site.dock().visit.retries == 0
    site.assert_docked(0.02, 3)


def test_wild_detections_are_ignored():
    site, random = Site(), np.random.default_rng(1)
    feed = site.stack.navigator.feed

    def spoil(readings, now):
        for _, pose in readings.docks:
            pose[:2, 3] += random.uniform(-0.3, 0.3, 2) * (random.random() < 0.1)
        feed(readings, now)

    site.stack.navigator.feed = spoil
    site.dock()
    site.assert_docked()


@pytest.mark.parametrize(
    ("charger", "kind", "words"),
    [
        (Charger(ENTRY, detector=None), {"detector": True}, "nothing has come on detected_dock_pose"),
        (Charger(compose(ENTRY, (0, 0.8, 0))), {}, "0.8 m"),
    ],
)
def test_it_does_not_set_off_for_a_dock_that_should_be_seen_and_is_not(charger, kind, words):
    site = Site(charger, **kind)
    mission = site.dock()
    assert mission.code is Cause.DOCK_UNSEEN and words in mission.reason
    assert math.dist(site.pose[:2], STAGING[:2]) < 0.01


@pytest.mark.parametrize("stated", [True, False])
def test_a_tag_in_a_camera_s_frame_is_turned_and_shifted_by_nav2_s_offsets(stated):
    offsets = Offsets(-0.18, 0.05, -1.57, -1.57, 0.3) if stated else Offsets()
    site = Site(Charger(MISPLACED, detector=Detector(offsets=offsets)), offsets=offsets if stated else None)
    site.dock()
    site.assert_docked()


def test_a_robot_with_a_camera_in_front_looks_first_and_then_backs_in():
    site = Site(Charger(MISPLACED, True, Detector(looks_ahead=True), reach=0.05), turns_round=True)
    site.dock()
    site.assert_docked(0.05, 4)


@pytest.mark.parametrize("backwards", [False, True], ids=["forwards", "backwards"])
def test_a_goal_undocks_a_robot_that_was_started_in_its_dock_and_a_dock_after_it_docks_again(backwards):
    charger = Charger(ENTRY, backwards, width=0.8, travel=0.002)
    site = Site(charger, FLAT, (*ENTRY[:2], math.pi * backwards))
    assert site.executor.docks.inside.dock.name == "charger"
    mission = site.send((3.0, 3.0), "charger")
    site.until(lambda: site.pose[0] < ENTRY[0] - 0.5)
    assert site.status == "driving: undocking"
    assert max(abs(charger.error(pose)[2]) for pose in site.track) < 0.1
    site.until(lambda: mission.index == 1)
    assert math.dist(site.pose[:2], (3.0, 3.0)) < 0.2 and not site.executor.docks.inside
    site.until(lambda: mission.ended)
    site.assert_docked()


def test_a_docked_robot_that_is_sent_to_its_dock_stays_and_can_undock_only_once():
    site = Site()
    site.dock()
    docked = site.pose
    assert site.dock().state == "succeeded" and math.dist(site.pose, docked) < 0.002
    for outcome in ("succeeded", "failed: the robot is in no dock"):
        mission = site.executor.perform(Undocking(site.executor.docks))
        site.until(lambda: mission.ended)  # noqa: B023
        assert site.status == outcome
        assert site.charger.error(site.pose)[:2] == pytest.approx((-0.7, 0), abs=0.06)


def test_it_does_not_undock_into_someone_behind_it():
    site = Site(Charger(ENTRY), start=ENTRY)
    site.world.add_obstacle(ENTRY[0] - 0.65, 2.0, 0.2)
    mission = site.executor.perform(Undocking(site.executor.docks, allowance=8))
    site.until(lambda: mission.ended)
    assert mission.code is Cause.TIMEOUT


def test_a_robot_that_may_not_reverse_is_not_driven_into_a_dock():
    site = Site(robot=limited(ROUND, reverse=False), start=(2, 2, 0))
    assert site.dock().code is Cause.BAD_DOCK and site.world.distance == 0


def test_a_battery_that_always_says_that_it_charges_does_not_end_the_docking_early():
    site = Site(Charger(ENTRY, detector=None))
    feed = site.stack.navigator.feed
    site.stack.navigator.feed = lambda readings, now: feed(readings._replace(current=3.0), now)
    site.dock()
    site.assert_docked(0.05, 4)


def test_the_simulator_counts_a_fast_touch_of_a_dock_as_a_collision():
    for speed, collides in ((0.05, False), (0.2, True)):
        world = Site(Charger(ENTRY), ROUND, (4.1, 2, 0)).world
        for _ in range(120):
            world.command(speed, 0)
            world.step(0.05)
        assert world.collided == collides and world.pose[0] == pytest.approx(4.31, abs=0.012)


@pytest.mark.parametrize("backwards", [False, True], ids=["forwards", "backwards"])
def test_a_robot_that_moves_sideways_slides_onto_the_axis_without_swinging(backwards):
    charger, facing = Charger(compose(ENTRY, (0, 0.25, 0)), backwards), math.pi * backwards
    site = Site(charger, limited(FLAT, sideways_speed=0.3), start=(*STAGING[:2], facing))
    site.dock()
    site.assert_docked()
    assert np.abs(np.sin(np.array(site.track)[:, 2])).max() < 0.05


@pytest.mark.parametrize("backwards", [False, True], ids=["forwards", "backwards"])
def test_one_that_is_blind_behind_still_docks_and_leaves_long_after(backwards):
    site = Site(Charger(MISPLACED, backwards), limited(ROUND, sideways_speed=0.3), laser=False)
    site.world.add_sensor(Laser(field_of_view=1.5 * math.pi))
    site.dock()
    site.assert_docked()
    site.wait(12)
    assert site.go_to((2, 2)).state == "succeeded"
