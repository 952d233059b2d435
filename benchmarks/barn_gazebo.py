"""The BARN benchmark in Gazebo, with a skid-steer robot and the real nodes.

    sh gazebo/with-gazebo python benchmarks/barn_gazebo.py CLONE

barn.py has the rules. Skidding wheels say little about the heading, so that comes from a simulated gyro, and
nothing corrects the pose. Time, arrival and touches are judged by Gazebo. Nothing here was compared with a real
Jackal.
"""

from nustar_ros.nodes.bringup.gazebo_bindings import gazebo_node, gazebo_type  # isort: skip

import contextlib
import itertools
import math
import os
import random
import time
import xml.etree.ElementTree as xml
from pathlib import Path

import barn
import click
import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.qos import qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan

from nustar_ros.errors import NustarError
from nustar_ros.geometry.poses import advanced, relative, wrapped
from nustar_ros.nodes.adapters.messages import grid_message, header, pose_message, set_pose
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.nodes.bringup.gazebo_system import WORLD_RATE, System
from nustar_ros.nodes.bringup.gazebo_trial import Trial, ros_context
from nustar_ros.shipped import shipped_path
from nustar_ros.simulation.gazebo.pacing import Pacer
from nustar_ros.stack import PERIOD

OUT = Path("out/barn").resolve()
NODES = ("planner", "executor")
# The silence [s] of each stream at which the world waits for it.
GAPS = {"cmd_vel": 0.075, "nustar/route": 0.125, "scan": 0.225}
# The base stops when a command is this old [s].
COMMAND_LIFE = 0.25
# Standard deviations of the gyro's error of scale, its bias [rad/s], and the noise [rad/s] of each reading.
GYRO_SCALE, GYRO_BIAS, GYRO_NOISE = 0.005, 0.001, 0.005
# The laser sees each cylinder as a prism of this many sides, which is at most 0.7 mm too thin.
SIDES, HEIGHT = 24, 0.5

CYLINDER = """<collision name="{0}"><pose>{1} {2} 0 0 0 0</pose>
<geometry><cylinder><radius>{3}</radius><length>1</length></cylinder></geometry>
<surface><contact><collide_bitmask>0x02</collide_bitmask></contact></surface></collision>"""
CYLINDERS = """<model name="cylinders"><static>true</static><link name="link">{}
<visual name="all"><geometry><mesh><uri>cylinders.stl</uri></mesh></geometry></visual></link></model>"""


def cylinder_mesh(cylinders):
    """The cylinders' sides as binary STL. One mesh renders far faster than hundreds of shapes."""
    x, y, radius = cylinders.T[:, :, None, None]
    angles = (np.arange(SIDES)[:, None] + [0, 1, 1, 0, 1, 0]) * math.tau / SIDES
    heights = HEIGHT * np.array([0, 0, 1, 0, 1, 1])
    corners = np.stack(
        np.broadcast_arrays(x + radius * np.cos(angles), y + radius * np.sin(angles), heights), -1
    )
    corners = corners.reshape(-1, 3, 3)
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    faces = np.zeros(
        len(corners), dtype=[("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")]
    )
    faces["normal"], faces["corners"] = normals / np.linalg.norm(normals, axis=1, keepdims=True), corners
    return bytes(80) + len(faces).to_bytes(4, "little") + faces.tobytes()


def write_world(cylinders, start, folder):
    document = xml.parse(shipped_path("gazebo/world.sdf"))
    world = document.find("world")
    world.find("physics/real_time_factor").text = str(WORLD_RATE)
    world.remove(world.find("plugin[@name='gz::sim::systems::SceneBroadcaster']"))
    world.append(
        xml.fromstring(CYLINDERS.format("".join(CYLINDER.format(n, *row) for n, row in enumerate(cylinders))))
    )
    robot = xml.parse(Path(__file__).with_name("jackal.sdf")).find("model")
    robot.find("pose").text = "{} {} 0.098 0 0 {}".format(*start)
    world.append(robot)
    (folder / "cylinders.stl").write_bytes(cylinder_mesh(cylinders))
    document.write(folder / "world.sdf")
    return folder / "world.sdf"


class Reckoning:
    """The pose that the robot believes: distance from Gazebo's wheels, and heading from a simulated gyro."""

    def __init__(self, start, seed):
        self.pose = start
        self._gauss = random.Random(f"gyro {seed}").gauss
        self._scale, self._bias = self._gauss(1, GYRO_SCALE), self._gauss(0, GYRO_BIAS)
        self._wheels, self._last = {}, None

    def take_wheels(self, message):
        """Gazebo's thread calls this."""
        stamp, place, turn = message.header.stamp, message.pose.position, message.pose.orientation
        self._wheels[round(stamp.sec + stamp.nsec * 1e-9, 3)] = (
            place.x,
            place.y,
            2 * math.atan2(turn.z, turn.w),
        )

    def advance(self, state):
        """Move on to a true state's time, unless the wheels' report for it has not come."""
        wheels = self._wheels.get(round(state.time, 3))
        if wheels is None:
            return False
        if self._last:
            before, wheels_before = self._last
            drift = self._gauss(self._bias, GYRO_NOISE) * (state.time - before.time)
            turn = self._scale * wrapped(state.yaw - before.yaw) + drift
            forward, left, _ = relative(wheels_before, wheels)
            self.pose = advanced(self.pose, math.copysign(math.hypot(forward, left), forward), turn)
        self._last = state, wheels
        return True


class Jackal(Trial):
    """A trial that is also the robot's driver and the world's clock. The world never outruns real time.

    Attributes:
        command: The latest speed [m/s] and rate of turn [rad/s], and when [s] they came.
        drift: The furthest [m] that the reckoned pose has been from the true one.
    """

    def __init__(self, system, context, reckoning):
        super().__init__(system, context)
        self.command, self.drift = (0.0, 0.0, -math.inf), 0.0
        self.scan = None
        self._reckoning, self._pacer = reckoning, Pacer(GAPS, real_time_factor=1.0)
        self._unreported, self._unanswered, self._answered = None, False, -math.inf
        node = self.node
        self._clock = node.create_publisher(Clock, "clock", 1)
        self._pose = node.create_publisher(PoseStamped, "pose", 10)
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._scans = node.create_publisher(LaserScan, "scan", 10)
        self._wheels = node.create_publisher(Twist, "gazebo/wheels", 1)
        node.create_publisher(OccupancyGrid, "map", LATCHED).publish(grid_message(barn.NO_MAP, "map", 0.0))
        node.create_subscription(Twist, "cmd_vel", self._take_command, 10)
        node.create_subscription(LaserScan, "scan_raw", self._take_scan, 10)
        node.create_subscription(
            PathMessage, "nustar/route", self._take_route, qos_profile_sensor_data, raw=True
        )
        node.create_timer(0.01, self._step)

    def ready(self, nodes):
        """Whether all is connected, so that no scan, pose or contact is missed."""
        listening = self._pose.get_subscription_count() >= len(nodes)
        return self.scan and self.time > 0.5 and listening and self.node.count_publishers("gazebo/contact")

    def _take_command(self, message):
        self.command = message.linear.x, message.angular.z, self.time
        self._pacer.hear("cmd_vel", self.time)

    def _take_route(self, _):
        self._pacer.hear("nustar/route", self.time)

    def _take_scan(self, message):
        self.scan = message
        self._scans.publish(message)
        self._pacer.hear("scan", self.time)

    def _take_state(self, message):
        super()._take_state(message)
        self._unreported, self._unanswered = self.track[-1], True
        self._clock.publish(Clock(clock=message.header.stamp))
        self._step()

    def _step(self):
        if self._unreported and self._reckoning.advance(self._unreported):
            self._report(self._unreported, self._reckoning.pose)
        speed, turn_rate, since = self.command
        if self.time - since > COMMAND_LIFE:
            speed = turn_rate = 0.0
        # Commands are lost until Gazebo and the bridge are up, so silence is answered too.
        real = time.monotonic()
        due = self._unanswered or real > self._answered + (2.0 if self.track else 0.5)
        if due and not self._pacer.delay(self.time, real, PERIOD, bool(speed or turn_rate)):
            self._unanswered, self._answered = False, real
            wheels = Twist()
            wheels.linear.x, wheels.angular.z = speed, turn_rate
            self._wheels.publish(wheels)

    def _report(self, state, pose):
        self._unreported, self.drift = None, max(self.drift, math.dist(pose[:2], state[1:3]))
        odometry = Odometry(header=header("odom", state.time), child_frame_id="base_link")
        set_pose(odometry.pose.pose, *pose)
        self._odometry.publish(odometry)
        self._pose.publish(pose_message(pose, "map", state.time))


@contextlib.contextmanager
def running_jackal(cylinders, start, seed, folder, nodes):
    """Gazebo, the bridge and `nodes`. The world and every log go to `folder`."""
    folder.mkdir(parents=True, exist_ok=True)
    parameters = {
        "robot": str(barn.PROFILE.resolve()),
        "use_sim_time": True,
        "allow_unknown": True,
        "laser_pose": [barn.LASER.mount[0, 3].item(), 0.0, 0.0],
        "cmd_vel_type": "twist",
    }
    with System(folder, random.randrange(1, 30)) as system, ros_context(system) as context:
        system.start_gazebo(write_world(cylinders, start, folder))
        system.start_node("gazebo_bridge", {})
        for name in nodes:
            system.start_node(name, parameters)
        os.environ.update(GZ_IP="127.0.0.1", GZ_PARTITION=system.namespace[1:])
        gazebo, reckoning = gazebo_node(), Reckoning(start, seed)
        gazebo.subscribe(gazebo_type("Odometry"), "/robot/wheel_odometry", reckoning.take_wheels)
        try:
            jackal = Jackal(system, context, reckoning)
            if not jackal.wait(lambda: jackal.ready(nodes), 120):
                raise NustarError(f"the laser or a node did not start; the logs are in {folder}")
            yield jackal
        finally:
            gazebo.unsubscribe("/robot/wheel_odometry")


def drive(world, seed):
    run, folder = barn.Run(world, seed), OUT / f"world_{world.index}_seed_{seed}"
    with running_jackal(
        world.cylinders, barn.start_of(seed), 1000 * seed + world.index, folder, NODES
    ) as jackal:
        jackal.send(barn.GOAL)
        while not run.outcome:
            jackal.wait(lambda: not run.track or jackal.time > run.track[-1][0], math.inf)
            run.judge(jackal.time, jackal.track[-1][1:4], jackal.contacts, jackal.statuses[-1])
        run.status += f"; the pose drifted by {jackal.drift:.3f} m"
    return run


def respond(jackal, speed, turn_rate, seconds):
    """Hold a command. Returns rows of the time [s] since it was given, the true speed and the rate of turn."""
    first, jackal.command = len(jackal.track) - 1, (speed, turn_rate, math.inf)
    jackal.wait(lambda: False, seconds)
    rows = []
    for before, after in itertools.pairwise(jackal.track[first:]):
        forward, _, turn = relative(before[1:4], after[1:4])
        step = after.time - before.time
        rows.append((after.time - step / 2 - jackal.track[first].time, forward / step, wrapped(turn) / step))
    return np.array(rows)


def print_step_responses():
    """The base alone, from rest and back to rest. At the end it is driven into a post, to prove the bumper."""
    print("Command [m/s, rad/s]   Settles at     Half way, 90% [s]   Stops within [m, rad]")
    with running_jackal(np.array([[-1.0, 0.0, 0.075]]), (0.0, 0.0, 0.0), 0, OUT / "steps", ()) as jackal:
        for command in ((0.5, 0.0), (2.0, 0.0), (0.0, 0.5), (0.0, 2.0), (1.0, 1.0), (2.0, 2.0)):
            rising, falling = respond(jackal, *command, 1.5), respond(jackal, 0.0, 0.0, 1.0)
            settled, axis = rising[-5:, 1:].mean(axis=0), int(bool(command[1]))
            shares = np.maximum.accumulate(rising[:, 1 + axis] / settled[axis])
            times, coasted = np.interp([0.5, 0.9], shares, rising[:, 0]), falling[:, 1:].sum(axis=0) * PERIOD
            print(
                "{:4.1f} {:4.1f} {:17.2f} {:5.2f} {:8.2f} {:5.2f} {:13.2f} {:5.2f}".format(
                    *command, *settled, *times, *coasted
                )
            )
    with running_jackal(np.array([[1.0, 0.0, 0.075]]), (0.0, 0.0, 0.0), 0, OUT / "steps", ()) as jackal:
        ranges = jackal.scan.ranges
        print(
            f"A post 0.870 m from the laser is seen at {np.mean(ranges[len(ranges) // 2 - 3 :][:6]):.3f} m."
        )
        jackal.command = 0.2, 0.0, math.inf
        touched = jackal.wait(lambda: jackal.contacts, 5)
        print(
            f"It is 0.671 m from the hull, and {'is' if touched else 'is NOT'} felt after {jackal.track[-1].x:.3f} m."
        )


@click.command(context_settings={"show_default": True})
@click.argument("clone", required=False, type=click.Path(exists=True, file_okay=False))
@click.option("--worlds", default="0:300:30,18:300:30", callback=barn.numbers, help="Numbers and ranges.")
@click.option("--seeds", default="0", callback=barn.numbers, help="Likewise.")
@click.option(
    "--picture", default="out/barn/tracks.png", type=click.Path(dir_okay=False), help="Of the tracks."
)
@click.option("--steps", is_flag=True, help="Instead, measure how the base answers steps of the command.")
def main(clone, worlds, seeds, picture, steps):
    """Drive the nodes, with no map, through the worlds in CLONE, the organisers' repository."""
    try:
        if steps:
            print_step_responses()
        else:
            cases = itertools.product(barn.read_worlds(clone, worlds), seeds)
            barn.report(itertools.starmap(drive, cases), picture, every_run=True)
    except NustarError as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
