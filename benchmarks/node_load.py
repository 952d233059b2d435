"""The processor time and the memory of the planner and the executor, idle and driving with a laser (Linux).

    python benchmarks/node_load.py [--fast] [--no-journal]

The robot is the simulator's node, whose own time is left out. With --fast there is also a /clock of 1 kHz and,
where tf2_msgs is installed, a /tf of 500 Hz, and the poses come by TF.
"""

import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import OccupancyGrid
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String

from nustar_ros.nodes.adapters.frames import TFMessage, transform_message
from nustar_ros.nodes.adapters.messages import grid_message, pose_message, set_time
from soak.watch import own_memory
from support.driving import room
from support.ros import LATCHED, Ros

NODES = ("planner", "executor")
HALL = room(30, 10, [(x, y, x + 1, y + 3) for x in range(4, 28, 4) for y in (1, 6)])
START, GOAL, PERIOD = [1.5, 5.0, 0.0], (28.5, 8.0), 15.0


def processor_time(process):
    """[s], of all its threads, those that have ended too. Linux derives the number of its clock from its id."""
    return time.clock_gettime(~process.popen.pid << 3 | 2)


def report(name, processes, target):
    before, began = list(map(processor_time, processes)), time.monotonic()
    time.sleep(PERIOD)
    shares = [
        (processor_time(p) - was) / (time.monotonic() - began)
        for p, was in zip(processes, before, strict=True)
    ]
    sizes = [own_memory(process.popen.pid) for process in processes]
    each = ", ".join(
        f"{n} {share:.2%} and {size:.1f} MB" for n, share, size in zip(NODES, shares, sizes, strict=True)
    )
    print(
        f"{name}: {sum(shares):.1%} of a core{f' (target {target:.0%})' if target else ''}: {each}",
        flush=True,
    )


def flood(ros, over):
    """The clock keeps real time. The busy frame is a wheel's, which says nothing of the pose."""
    clock, tf = ros.publisher("/clock", Clock), TFMessage and ros.publisher("/tf", TFMessage)
    message, began, ticks = Clock(), time.monotonic(), 0
    while not over.is_set():
        ticks += 1
        time.sleep(max(began + ticks / 1000 - time.monotonic(), 0))
        set_time(message.clock, now := 100 + time.monotonic() - began)
        clock.publish(message)
        if tf and ticks % 2:
            tf.publish(transform_message((0.0, 0.2, 0.0), "base_link", "wheel", now))


def main(fast, journal):
    with tempfile.TemporaryDirectory() as folder, Ros(folder) as ros:
        common, over = {"robot": "small_diff", "max_speed": 0.6, "use_sim_time": fast}, threading.Event()
        common["journal_folder"] = "auto" if journal else ""
        source = {"pose_source": "tf"} if fast and TFMessage else {}
        if fast:
            (thread := threading.Thread(target=flood, args=(ros, over))).start()
            ros.on_exit += [over.set, thread.join]
        processes = [ros.start(name, **common, **source) for name in NODES]
        ros.start("simulator", start=START, **common)
        statuses, commands = ros.record("nustar/status", String, LATCHED), ros.record("cmd_vel", Twist)
        maps = ros.publisher("map", OccupancyGrid, LATCHED, listeners=3)
        maps.publish(grid_message(HALL, "map", 0))
        goals = ros.publisher("goal_pose", PoseStamped, listeners=1)
        time.sleep(5)
        report("Idle", processes, None if fast else 0.03)
        goals.publish(pose_message(GOAL, "map", 0))
        ros.wait_for(lambda: any(command.linear.x > 0.2 for command in commands), "the robot to set off")
        statuses.clear(), commands.clear()
        report("Driving with a laser", processes, None if fast else 0.2)
        halts = sum(not command.linear.x for command in commands)
        print(
            f"  {len(commands) / PERIOD:.1f} commands a second, {halts} of them zero; {len(statuses)} changes of status"
        )


if __name__ == "__main__":
    main("--fast" in sys.argv, "--no-journal" not in sys.argv)
