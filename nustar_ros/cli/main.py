"""The `nustar` command: its table of subcommands, and the one place where failures become exit codes."""

import contextlib
import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence
from xml.etree import ElementTree

import click

from nustar_ros.errors import InputError, NustarError, NustarWarning, RouteError
from nustar_ros.shipped import shipped_path

# Command NAME is the Click command NAME in nustar_ros/cli/NAME.py. Its summary stands here so that
# `nustar --help` imports none of them, and so no NumPy.
COMMANDS = {
    "demo": "Plan, drive, learn how the robot deviates, and plan again.",
    "plan": "Plan a route on a map, with its time and its chance of success.",
    "simulate": "Drive a simulated robot to a goal, many times over.",
    "survey": "Say whether a robot will work in a building: its trips, doors and floor.",
    "identify": "Estimate how a robot deviates, from a log or a bag.",
    "replay": "Play a bag or an incident to the stack, and say what it does.",
    "report": "Show a shift by the journal: its missions, trouble spots and incidents.",
    "compare": "Drive one robot on our route, on Nav2's and on the shortest.",
    "reproduce": "Run the paper's experiments and draw their figures.",
    "world": "Turn a map into a Gazebo world.",
    "doctor": "Listen to a running ROS system and name what is wrong.",
}

NO_ROUTE = 1
BAD_INPUT = 2
FAULT = 3
# As a shell reports a death by SIGINT and by SIGPIPE.
INTERRUPTED = 130
PIPE_CLOSED = 141


class _LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(importlib.import_module(f"nustar_ros.cli.{cmd_name}"), cmd_name)
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


def _show_version(context: click.Context, _: click.Parameter, asked: bool) -> None:
    # package.xml is there however the package was installed, or if it was not; pip's metadata is not.
    if asked:
        click.echo(f"nustar_ros {ElementTree.parse(shipped_path('package.xml')).findtext('version')}")
        context.exit()


@click.group(
    cls=_LazyGroup, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110}
)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version.",
)
def nustar() -> None:
    """Navigation that learns how a robot deviates, and plans the room that it needs.

    Lengths are metres, angles radians and times seconds, in the map's frame. Start with `nustar demo`.
    """


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit code. NUSTAR_TRACEBACK=1 lets an unforeseen error through."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A terminal that has no γ still gets the report.
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # Between libraries, and no help to a user.
            warnings.simplefilter("default", NustarWarning)
            warnings.showwarning = _show_warning
            return _run(list(sys.argv[1:] if arguments is None else arguments) or ["--help"])
    except BrokenPipeError:
        _discard_output()
        return PIPE_CLOSED
    except (KeyboardInterrupt, click.Abort):
        _say("interrupted")
        return INTERRUPTED
    except Exception as error:
        code, message = _explain(error)
        if code == FAULT and os.environ.get("NUSTAR_TRACEBACK"):
            raise
        _say(f"error: {message}")
        return code


def _run(arguments: list[str]) -> int:
    # Click's own `main` would print usage text round an error, and exit 1 on a closed pipe.
    try:
        with nustar.make_context("nustar", arguments) as context:
            nustar.invoke(context)
    except click.exceptions.Exit as request:
        return request.exit_code
    finally:
        _flush_output()
    return 0


def _explain(error: Exception) -> tuple[int, str]:
    if isinstance(error, click.ClickException):
        return error.exit_code, error.format_message()
    if isinstance(error, RouteError):
        return NO_ROUTE, f"{error.status}: {error}"
    if isinstance(error, InputError):
        return BAD_INPUT, str(error)
    if isinstance(error, NustarError | OSError):
        return FAULT, str(error)
    if isinstance(error, MemoryError):
        return FAULT, "out of memory; a smaller map or a larger --cell needs less"
    return (
        FAULT,
        f"a fault in nustar itself ({type(error).__name__}: {error}); NUSTAR_TRACEBACK=1 shows where",
    )


def _flush_output() -> None:
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        _discard_output()
        raise


def _discard_output() -> None:
    """Python flushes standard output again as it exits, and would report the same failure there."""
    with contextlib.suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    _say(f"warning: {message}")


def _say(text: str) -> None:
    with contextlib.suppress(OSError):
        # print, unlike click.echo, goes through a progress bar's redirection and so does not garble the bar.
        print("nustar:", " ".join(text.splitlines()), file=sys.stderr)
