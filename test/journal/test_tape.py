"""An incident replays to the decisions that were made live, whatever the navigator was doing when its tape began."""

import itertools
import types

import numpy as np
import pytest

from nustar_ros import SimulatedRobot
from nustar_ros.control.command import Command
from nustar_ros.errors import Cause, InputError, NustarWarning
from nustar_ros.execution.behaviours.moves import Spin
from nustar_ros.execution.behaviours.teleop import Teleop
from nustar_ros.journal import recorder, tape
from nustar_ros.journal.steps import decision_of
from nustar_ros.maps.grid import Grid
from nustar_ros.maps.places import Dock, Places
from nustar_ros.sensing.perception import PerceptionSettings
from nustar_ros.simulation.rangers import DepthCamera, mounted
from support.driving import SEGWAY, limited, room
from support.journals import HALL, ROBOT, assert_replays_exactly, in_the_hall, recordings, replayed
from support.misleading import Misled
from support.traffic import CART, ROUND, Scene
from support.worlds import drawn, two_rooms

pytestmark = pytest.mark.filterwarnings("error::nustar_ros.errors.NustarWarning")


def assert_replays_from_every_copy(stack, step, seconds):
    """Each copy of the state that the tape makes in that time is played on until the next."""
    live, checked = [], 0
    for _ in range(round(seconds / 0.05)):
        before = stack.journal.tape.spans[-1:]
        step()
        live.append(decision_of(stack.navigator))
        for span in (each for each in before if each is not stack.journal.tape.spans[-1]):
            again = replayed(as_recording(span))
            for number, (decision, truth) in enumerate(zip(again[::-1], live[::-1], strict=False)):
                assert decision == truth, f"{len(again) - number} steps after the copy at {span.start:.2f} s"
            checked += len(again)
    assert checked > 0.7 * len(live)
    return {decision.status for decision in live}


def as_recording(span):
    shared = [bytes(buffer.raw()) for copy in span.copies for buffer in copy.shared]
    return types.SimpleNamespace(tape=b"".join(copy.data for copy in span.copies), shared=shared)


@pytest.fixture
def often(monkeypatch):
    monkeypatch.setattr(tape, "COPY_PERIOD", 1.1)


def said(statuses, words):
    return any(words in status for status in statuses)


def test_a_recording_has_the_twenty_seconds_before_its_incident_and_the_very_commands_that_were_sent(
    tmp_path,
):
    robot, sent = in_the_hall(tmp_path, people=2, seed=3), {}
    robot.send(*[(9, 2), (1, 2)] * 3)
    for number in range(760):
        if number == 700:
            robot.stack.executor.fail(Cause.NO_PROGRESS, "a test")
        command = robot.step()
        sent[round(robot.time, 2)] = command
    robot.stack.journal.close()
    recording = assert_replays_exactly(tmp_path)[-1]
    failed = recording.incidents[-1].time
    assert -32.1 < recording.steps[0].time <= -recorder.BEFORE == -20
    assert recording.steps[-1].decision == (None, "failed: a test", "")
    assert replayed(recording) == [
        step.decision._replace(command=sent[round(35.05 + step.time - failed, 2)]) for step in recording.steps
    ]


def test_docking_and_undocking_replay_exactly(tmp_path, often):
    robot = in_the_hall(tmp_path, places=Places([Dock("charger", (1.7, 2.0, 0.0))]))
    robot.wait(1.0)
    robot.send("charger", (1.0, 2.0))
    statuses = assert_replays_from_every_copy(robot.stack, robot.step, 9)
    assert said(statuses, "docking at charger") and said(statuses, "undocking")


def test_a_journal_changes_nothing_in_the_driving(tmp_path):
    robots = [in_the_hall(folder, people=3, seed=1) for folder in (tmp_path, None)]
    for robot in robots:
        robot.send((9, 2))
    for _ in range(240):
        assert robots[0].step() == robots[1].step()


@pytest.mark.parametrize(
    "profile", [SEGWAY, limited(ROBOT, sideways_speed=0.4)], ids=["balancing", "mecanum"]
)
def test_it_replays_in_a_crowd(tmp_path, often, profile):
    robot = in_the_hall(tmp_path, profile, people=6, seed=2)
    robot.send((9, 2))
    assert said(assert_replays_from_every_copy(robot.stack, robot.step, 12), "giving way")


def test_it_replays_with_a_footprint_and_a_camera_through_the_recoveries_at_a_shut_door(tmp_path, often):
    robot = SimulatedRobot(two_rooms(1.2), CART, (2.5, 3, 0))
    robot.stack.keep_journal(tmp_path)
    robot.world.add_sensor(DepthCamera("depth", mounted(0.2, 0, 0.6, pitch=0.4), columns=40, rows=30, rate=5))
    robot.send((8, 3))
    robot.wait(1)
    robot.world.add_box(5, 3, 0.1, 1.2)
    assert said(assert_replays_from_every_copy(robot.stack, robot.step, 22), "waiting")


def test_it_replays_a_robot_that_is_carried_off_and_finds_itself(tmp_path, often):
    run = Misled(HALL, (1, 2, 0), relocalize=True).start((9, 2))
    run.stack.keep_journal(tmp_path)
    steps = itertools.count()

    def step():
        if next(steps) == 50:
            run.carry((6, 3, 2))
        run.drive(0.05)

    assert said(assert_replays_from_every_copy(run.stack, step, 12), "lost")
    assert run.offers


def test_it_replays_a_robot_that_takes_turns_with_its_fleet(tmp_path, often):
    scene = Scene(room(12, 4, [(4, 0, 8, 1.55), (4, 2.45, 8, 4)]))
    scene.add(ROUND, (3, 2, 0), (11, 1), "ours")
    second = scene.add(ROUND, (10.5, 2, np.pi), (1, 3), "ours")
    second.stack.keep_journal(tmp_path)
    assert len(assert_replays_from_every_copy(second.stack, scene.step, 16)) > 2


def test_it_replays_whatever_is_done_to_the_navigator_meanwhile(tmp_path, often):
    robot = in_the_hall(tmp_path)
    stack, steps = robot.stack, itertools.count()

    def refused():
        with pytest.raises(InputError):
            stack.executor.start([])

    changes = [
        lambda: robot.send((9, 2)),
        lambda: stack.controller.limit_speed(0.3, False),
        lambda: setattr(stack.executor, "paused", True),
        lambda: setattr(stack.executor, "paused", False),
        lambda: stack.set_robot(ROBOT.overridden(radius=0.3, speed=0.25)),
        refused,
        lambda: stack.set_grid("keepout", drawn(10, 5, (3, 1, 4, 3))),
        lambda: stack.set_grid("grid", Grid(HALL.data.repeat(2, 0).repeat(2, 1), 0.025)),
        lambda: robot.send((1, 1), (2, 3), through=True),
        lambda: stack.executor.perform(Spin(6.0, 20.0)),
        lambda: setattr(stack.perception, "settings", PerceptionSettings(require_scan=True)),
        lambda: stack.perception.surroundings.awaited.append("rear"),
        stack.perception.surroundings.awaited.clear,
        stack.perception.tracker.reset,
        robot.cancel,
    ]

    def step():
        if next(steps) % 15 == 3 and changes:
            changes.pop(0)()
        robot.step()

    statuses = assert_replays_from_every_copy(stack, step, 12.5)
    assert all(said(statuses, words) for words in ("paused", "rear", "canceled"))


def test_it_replays_docking_and_undocking(tmp_path, often):
    places = Places([Dock("charger", (4.3, 2.0, 0.0))])
    robot = SimulatedRobot(room(5, 4), ROBOT, (3.0, 2.0, 0.0), places=places)
    robot.stack.keep_journal(tmp_path)
    goals = ["charger", (2.0, 2.0)]

    def step():
        if goals and not robot.stack.executor.running:
            robot.send(goals.pop(0))
        robot.step()

    assert {"succeeded"} < assert_replays_from_every_copy(robot.stack, step, 20)
    assert not goals


def test_it_replays_an_operator_who_drives_at_a_wall_and_lets_go(tmp_path, often):
    robot = in_the_hall(tmp_path)
    robot.wait(0.5)
    robot.stack.executor.perform(teleop := Teleop(robot.stack.executor.clock))

    def step():
        if robot.time < 5:
            teleop.ask(Command(0.5, -0.3))
        robot.step()

    assert_replays_from_every_copy(robot.stack, step, 7)
    assert robot.world.distance > 1.5


def test_a_replay_that_misses_an_input_is_found_out(tmp_path):
    robot = in_the_hall(tmp_path)
    robot.send((9, 2))
    robot.wait(1)
    with robot.stack.journal.tape.tap:
        robot.stack.controller.limit_speed(0.1, False)
    robot.wait(1)
    robot.stack.executor.fail(Cause.NO_PROGRESS, "a test")
    robot.stack.journal.close()
    with pytest.raises(AssertionError, match="at -"):
        assert_replays_exactly(tmp_path)


def test_a_state_that_cannot_be_copied_is_warned_of_and_the_incident_is_kept_without_its_inputs(tmp_path):
    robot = in_the_hall(tmp_path)
    with pytest.warns(NustarWarning, match="holds a generator"):
        robot.stack.executor.plans = (each for each in range(3))
        assert robot.go_to((2, 2)).status == "succeeded"
        robot.go_to((7.2, 3.8))
        robot.stack.journal.close()
    (recording,) = recordings(tmp_path)
    assert not recording.tape
    assert recording.steps[-1].decision.status.startswith("failed")


def test_large_clouds_are_thinned_and_the_tape_keeps_to_its_size(tmp_path, monkeypatch):
    monkeypatch.setattr(tape, "MOST_BYTES", 1_500_000)
    robot = in_the_hall(tmp_path, laser=False)
    robot.world.add_sensor(DepthCamera("depth", mounted(0.2, 0, 0.6, pitch=0.4), columns=100, rows=80))
    robot.send((9, 2))
    for _ in range(100):
        robot.step()
        spans = robot.stack.journal.tape.spans
        assert sum(span.size for span in spans) <= 1_500_000
    robot.stack.executor.fail(Cause.NO_PROGRESS, "a test")
    robot.stack.journal.close()
    (recording,) = recordings(tmp_path)
    assert recording.thinned
    assert len(replayed(recording)) == len(recording.steps) < 100


def test_a_part_that_cannot_be_watched_is_warned_of_and_does_not_stop_the_robot(tmp_path):
    class Final:
        __module__ = "nustar_ros.execution.executor"

        def __init_subclass__(cls):
            raise TypeError("it is final")

    robot = in_the_hall(tmp_path)
    with pytest.warns(NustarWarning, match="it is final"):
        robot.stack.executor.fleet = Final()
    robot.stack.executor.fleet = None
    assert robot.go_to((2, 2)).status == "succeeded"
