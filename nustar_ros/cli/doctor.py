"""`nustar doctor`."""

import importlib.util
import json
import re
import subprocess
import sys

import click

from nustar_ros.cli.options import Number, json_option
from nustar_ros.cli.showing import print_json
from nustar_ros.errors import InputError, NustarError

_NAME = r"/?[A-Za-z_][A-Za-z0-9_]*(/[A-Za-z_][A-Za-z0-9_]*)*"
_TOPICS = "map|pose|odom|scan|cmd_vel"
_COLOURS = {"ok": "green", "warning": "yellow", "error": "red"}
_STARTING_TIME = 120.0


@click.command()
@click.option("--seconds", type=Number(1, 600), default=5.0, help="How long to listen.")
@click.option("--namespace", default="", metavar="NAME", help="The namespace of the stack's nodes.")
@click.option("--remap", multiple=True, metavar="OLD:=NEW", help="A topic that the stack remaps. Repeatable.")
@json_option
def doctor(seconds: float, namespace: str, remap: tuple[str, ...], as_json: bool) -> None:
    """Listen to a running ROS system and name what is wrong.

    It only listens, so it is safe beside a moving robot, and it can tell more about one. It exits with 1 if
    it finds an error.
    """
    findings = _listen(seconds, _ros_arguments(namespace, remap))
    errors = sum(finding["level"] == "error" for finding in findings)
    if as_json:
        print_json({"status": "error" if errors else "ok", "findings": findings})
    else:
        for finding in findings:
            level = click.style(f"{finding['level']:8}", fg=_COLOURS[finding["level"]])
            click.echo(f"{level}{finding['subject']}: {finding['message']}")
    click.get_current_context().exit(1 if errors else 0)


def _ros_arguments(namespace: str, remaps: tuple[str, ...]) -> list[str]:
    namespace = namespace.strip("/")
    if namespace and not re.fullmatch(_NAME, namespace):
        raise InputError(f"--namespace {namespace!r} is not a ROS name")
    for remap in remaps:
        if not re.fullmatch(f"({_TOPICS}):={_NAME}", remap):
            raise InputError(f"--remap {remap!r} must be like pose:=/amcl_pose, for one of {_TOPICS}")
    return [word for remap in (f"__ns:=/{namespace}", *remaps) for word in ("-r", remap)]


def _listen(seconds: float, arguments: list[str]) -> list[dict[str, str]]:
    """Only the nodes may import ROS, so the listening is done by another process."""
    if importlib.util.find_spec("rclpy") is None:
        raise InputError("doctor needs ROS 2, but rclpy is missing: source your ROS installation first")
    command = [sys.executable, "-m", "nustar_ros.nodes.doctor", "--ros-args", "-p", f"seconds:={seconds:f}"]
    try:
        done = subprocess.run(
            [*command, *arguments], capture_output=True, errors="replace", timeout=seconds + _STARTING_TIME
        )
    except subprocess.TimeoutExpired:
        raise NustarError("ROS did not start; check RMW_IMPLEMENTATION and its configuration") from None
    # The middleware may print to standard output too.
    answers = [line for line in done.stdout.splitlines() if line.startswith("[{")]
    if not answers:
        cause = done.stderr.strip().splitlines()[-1:] or [f"exit code {done.returncode}"]
        raise NustarError(f"could not listen: {cause[0]}")
    findings: list[dict[str, str]] = json.loads(answers[-1])
    return findings
