"""Real node processes on a ROS domain of their own, and a node in the test's process that talks to them."""

import contextlib
import fcntl
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.setdefault("ROS_LOG_DIR", str(Path(tempfile.gettempdir()) / f"nustar-ros-logs-{os.getuid()}"))

rclpy = pytest.importorskip(
    "rclpy", reason="ROS 2 is not installed, and its wheels exist only for x86-64 Linux"
)

from rcl_interfaces.srv import SetParameters  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.parameter import Parameter  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy  # noqa: E402
from rclpy.signals import SignalHandlerOptions  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = float(os.environ.get("NUSTAR_TEST_PATIENCE", 90))
RELIABLE = QoSProfile(depth=100)
LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)


def claim_domain():
    """A domain that no other test on this machine uses, and the open file whose lock holds it."""
    for domain in random.SystemRandom().sample(range(30, 101), 71):
        with contextlib.suppress(PermissionError):
            lock = os.open(Path(tempfile.gettempdir()) / f"nustar-domain-{domain}", os.O_CREAT, 0o666)
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return domain, lock
            except BlockingIOError:
                os.close(lock)
    raise RuntimeError("every ROS domain from 30 to 100 is in use by a test")


class Process:
    """A program that the test started, with its output in a file."""

    def __init__(self, command, environment, log, lock):
        self.command, self._environment, self._log, self._lock = command, environment, log, lock
        self.start()

    def start(self):
        # A child inherits the lock, so a domain stays taken even if it outlives a test run that was killed.
        with self._log.open("ab") as log:
            self.popen = subprocess.Popen(
                self.command, env=self._environment, stdout=log, stderr=log, pass_fds=[self._lock]
            )
        self.should_run = True

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    def wait(self, timeout=PATIENCE):
        """Wait for it to end by itself, and return the exit code."""
        self.should_run = False
        return self.popen.wait(timeout)

    def stop(self, how=signal.SIGTERM):
        self.popen.send_signal(how)
        return self.wait()

    def kill(self):
        return self.stop(signal.SIGKILL)


class Ros:
    """One ROS graph. Use it in a `with` block, which ends every process that it started."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.domain, self._lock = claim_domain()
        self.environment = {
            **os.environ,
            "ROS_DOMAIN_ID": str(self.domain),
            "PYTHONPATH": os.pathsep.join([str(ROOT), *filter(None, [os.environ.get("PYTHONPATH")])]),
            "ROS_HOME": str(self.folder),
            "OPENBLAS_NUM_THREADS": "1",
            "OMP_NUM_THREADS": "1",
        }
        self.processes, self.on_exit = [], []
        self._context = rclpy.Context()
        rclpy.init(
            args=[],
            context=self._context,
            domain_id=self.domain,
            signal_handler_options=SignalHandlerOptions.NO,
        )
        self.node = rclpy.create_node("test", context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self._clients = {}
        self._closing = False
        self._thread = threading.Thread(target=self._spin, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for close in self.on_exit:
            close()
        for process in self.processes:
            process.popen.terminate()
        for process in self.processes:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.popen.wait(15)
            process.kill()
        self._closing = True
        self._executor.create_task(lambda: None)
        self._thread.join()
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()
        os.close(self._lock)

    def _spin(self):
        while not self._closing:
            with contextlib.suppress(rclpy.exceptions.InvalidHandle):
                self._executor.spin_once()

    def run(self, command, **environment):
        log = self.folder / f"process-{self.domain}-{len(self.processes)}.log"
        self.processes.append(Process(command, {**self.environment, **environment}, log, self._lock))
        return self.processes[-1]

    def start(self, name, *, namespace="", remap=None, host=(), **parameters):
        """Start one of the package's nodes. `host` is what takes a command to another host of a `Network`."""
        command = [*host, sys.executable, "-m", f"nustar_ros.nodes.{name}", "--ros-args"]
        for key, value in parameters.items():
            command += ["-p", f"{key}:={json.dumps(value, default=str)}"]
        for old, new in {**(remap or {}), **({"__ns": f"/{namespace}"} if namespace else {})}.items():
            command += ["-r", f"{old}:={new}"]
        return self.run(command)

    def wait_for(self, condition, what="the condition", timeout=PATIENCE):
        """The first true result of `condition`. A time-out or a dead process fails, with the logs."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            died = any(each.should_run and each.popen.poll() is not None for each in self.processes)
            if died or time.monotonic() > deadline or not self._thread.is_alive():
                logs = "\n".join(f"--- {each.command[2:]}\n{each.output[-3000:]}" for each in self.processes)
                pytest.fail(f"{'a process died' if died else 'timed out'} waiting for {what}\n{logs}")
            time.sleep(0.02)
        return result

    def record(self, topic, kind, qos=RELIABLE):
        """A list that grows with every message on the topic."""
        messages = []
        self.node.create_subscription(kind, topic, lambda message: messages.append(message), qos)
        return messages

    def stop_recording(self, *topics):
        for subscription in list(self.node.subscriptions):
            if subscription.topic in topics:
                self.between_spins(lambda each=subscription: self.node.destroy_subscription(each))

    def publisher(self, topic, kind, qos=RELIABLE, listeners=0):
        """A publisher, once that many subscriptions have matched it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_for(lambda: publisher.get_subscription_count() >= listeners, f"listeners on {topic}")
        return publisher

    def result(self, future, what="an answer"):
        self.wait_for(future.done, what)
        return future.result()

    def between_spins(self, work):
        """Run `work` on the node's thread, where what it destroys is gone at once."""
        return self.result(self._executor.create_task(work))

    def call(self, service, kind, request=None):
        """The response of a service. It asks again, as a server that has just died can still seem ready."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        client, futures, asked = self._clients[service], [], 0.0

        def answered():
            nonlocal asked
            if time.monotonic() > asked + 10 and client.service_is_ready():
                asked = time.monotonic()
                futures.append(client.call_async(request or kind.Request()))
            return [future.result() for future in futures if future.done()]

        return self.wait_for(answered, service)[0]

    def set_parameter(self, node, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.call(f"{node}/set_parameters", SetParameters, request).results[0]

    def now(self):
        return self.node.get_clock().now().nanoseconds * 1e-9
