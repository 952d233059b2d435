"""The short soak, and proof that its checks can fail. `make soak` runs the long one."""

import itertools
import math
import mmap
import os
import sys
from pathlib import Path

import numpy as np
import pytest

from nustar_ros.control.command import ZERO, Command
from nustar_ros.control.controller import Controller
from nustar_ros.control.driver import Driver
from nustar_ros.control.guidance import HOLD
from nustar_ros.execution.executor import Executor
from nustar_ros.execution.leg import Leg
from nustar_ros.sensing.locating.locator import Locator
from nustar_ros.sensing.memory import Memory
from nustar_ros.sensing.pose.reckoning import Reckoning
from nustar_ros.sensing.pose.tracking import PoseTracker
from nustar_ros.sensing.surroundings import Surroundings
from soak import faults
from soak.campaign import ROBOTS, Campaign
from soak.embedded import EmbeddedStack
from soak.watch import Violation, own_memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="memory is read from /proc")


@pytest.fixture
def embedded(tmp_path):
    return lambda seed: Campaign(seed, lambda robot: EmbeddedStack(robot, tmp_path))


@pytest.mark.parametrize("seed", range(len(ROBOTS)))
def test_every_fault_is_survived_by_two_of_the_robots_or_more(embedded, seed):
    campaign, dealt = embedded(seed), [*faults.FAULTS, *faults.KILLS][seed % 2 :: 2]
    for fault in dealt:
        campaign.mission([fault])
    campaign.finish()
    assert campaign.outcomes["faulty", "succeeded"] > len(dealt) / 2
    assert (campaign.watch.slid > 100) == bool(campaign.robot.limits.sideways_speed)
    assert bool(campaign.dockings) == bool(campaign.charger)


def test_the_robot_with_a_laser_arrives_through_each_fault_of_it(embedded):
    campaign = embedded(0)
    for fault in faults.SENSOR_FAULTS:
        campaign.mission([fault])
    assert campaign.outcomes["faulty", "succeeded"] == len(faults.SENSOR_FAULTS)


def test_the_robot_with_a_laser_is_not_misled_by_poses_that_it_can_see_to_be_wrong(embedded):
    campaign, shown = embedded(0), 0
    for fault in 2 * faults.WRONG_POSES:
        campaign.mission([fault])
        shown += campaign.lie.shown
    assert shown >= 2


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [(faults.mislocalised_for_good, "claims success"), (faults.carried_unnoticed, "claims success|a touch")],
)
def test_a_robot_that_believes_a_pose_against_its_laser_is_caught(embedded, monkeypatch, fault, complaint):
    campaign = embedded(0)
    monkeypatch.setattr(Locator, "add", lambda *_: None)
    with pytest.raises(Violation, match=complaint):
        for _ in range(20):
            campaign.mission([fault])
    assert campaign.lie.shown


def test_real_nodes_survive_faults_of_each_family(tmp_path):
    from soak.nodes import NodeStack
    from support.ros import Ros

    sensing = [faults.nan_poses, faults.lost_odometry, faults.clock_jumps_back]
    messages = [faults.malformed_maps, faults.malformed_routes, faults.flood_of_goals]
    with Ros(tmp_path) as ros:
        campaign = Campaign(0, lambda robot: NodeStack(robot, ros, pace=4))
        campaign.mission([*sensing, *messages, faults.full_disk, faults.KILLS[0]])
        campaign.finish()
    assert campaign.outcomes["clean", "succeeded"] == 1


def fail_mutely(executor, *_):
    executor.fail("", "")


def never_forget(tracker, now):
    tracker._now = now


def silent_poses_and_odometry(run, random):
    yield from itertools.zip_longest(faults.silent_poses(run, random), faults.lost_odometry(run, random))


@pytest.mark.parametrize(
    ("owner", "name", "broken", "fault", "complaint"),
    [
        (PoseTracker, "_doubt", lambda *_: "", faults.silent_poses, "too far since its last pose"),
        (PoseTracker, "_doubt", lambda *_: "", silent_poses_and_odometry, "neither a recent pose nor"),
        (PoseTracker, "_tick", never_forget, faults.clock_jumps_back, "since the clock jumped back"),
        (Reckoning, "has_odometry", lambda *_: True, faults.blind_with_frozen_odometry, "too far since"),
        (Surroundings, "add", lambda *_: None, faults.silent_laser, "laser is silent"),
        (Memory, "add", lambda *_: None, faults.unmapped_obstacle, "a touch"),
        (Driver, "halt", lambda *_: Command(0.1, 0), None, "there is no mission"),
        (Driver, "drive", lambda *_: Command(0.81, 0), None, "over the limits"),
        (Driver, "drive", lambda *_: Command(0, 0, 0.01), None, "over the limits"),
        (Controller, "step", lambda *_: Command(0, math.nan), None, "NaN"),
        (Driver, "drive", lambda *_: ZERO, None, "ended as 'failed: no progress"),
        (Driver, "drive", lambda *_: 1 / 0, None, "a crash: ZeroDivisionError"),
        (Executor, "take", fail_mutely, faults.grown_map, "ended as 'failed'"),
        (Executor, "step", lambda *_: HOLD, None, "a hang"),
        (Leg, "advance", lambda *_: True, None, "claims success"),
    ],
)
def test_a_broken_guard_is_caught_and_the_seed_is_named(
    embedded, monkeypatch, owner, name, broken, fault, complaint
):
    campaign = embedded(0 if fault in (faults.silent_laser, faults.unmapped_obstacle) else 3)
    monkeypatch.setattr(owner, name, broken)
    with pytest.raises(Violation, match=rf"seed {campaign.seed}, mission .*{complaint}"):
        for _ in range(20):
            campaign.mission([fault] if fault else [])


def test_a_leak_is_caught(embedded, monkeypatch):
    start, leaked = Executor.start, []

    def leaking(executor, goals):
        leaked.append(mmap.mmap(-1, 4_000_000))
        leaked[-1].write(bytes(4_000_000))
        return start(executor, goals)

    monkeypatch.setattr(Executor, "start", leaking)
    campaign = embedded(3)
    monkeypatch.setattr(campaign, "_deal", lambda killing: [])
    with pytest.raises(Violation, match=r"seed 3, .* memory of the whole stack grew"):
        campaign.run(lambda run: run.missions / 8)


def test_dropped_pages_of_a_library_do_not_hide_a_leak():
    library = max(Path(np.__file__).parent.rglob("*.so"), key=os.path.getsize)
    with library.open("rb") as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as pages:
        assert any(pages[:: mmap.PAGESIZE])
        before = own_memory(os.getpid())
        pages.madvise(mmap.MADV_DONTNEED)
        with mmap.mmap(-1, 4_000_000, flags=mmap.MAP_PRIVATE) as leak:
            leak[:: mmap.PAGESIZE] = b"x" * len(leak[:: mmap.PAGESIZE])
            assert own_memory(os.getpid()) - before > 3


def test_a_torn_row_in_the_log_is_caught(embedded):
    campaign = embedded(3)
    with campaign.stack.log.open("a") as log:
        log.write("1.0,2.")
    with pytest.raises(Violation, match="the log is damaged"):
        campaign.finish()
