"""The `nustar` command ends every failure in one line and an exit code."""

import os
import signal
import subprocess
import sys
import warnings

import click
import pytest

from nustar_ros.cli import main as cli
from nustar_ros.errors import InputError, NustarWarning, RouteError, SolverError
from nustar_ros.shipped import shipped_path

NUSTAR = [sys.executable, "-m", "nustar_ros.cli"]
ROUTE = [str(shipped_path("maps/demo.yaml")), "--start", "2", "2", "--goal", "15", "3"]


@pytest.fixture
def run_instead(monkeypatch):
    def run(action):
        command = click.Command("plan", callback=action)
        monkeypatch.setattr(type(cli.nustar), "get_command", lambda *_: command)
        return cli.main(["plan"])

    return run


def test_help_lists_every_command_without_importing_numpy():
    script = (
        "import sys; from nustar_ros.cli.main import main; main(['--help']); sys.exit('numpy' in sys.modules)"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert all(f"  {name} " in result.stdout for name in cli.COMMANDS)


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_command_has_help(name, capsys):
    assert cli.main([name, "--help"]) == 0
    assert capsys.readouterr().out.startswith(f"Usage: nustar {name}")


def test_every_option_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in shipped_path("docs").glob("*.md"))
    commands = [cli.nustar.get_command(None, name) for name in cli.COMMANDS]
    flags = {flag for command in commands for each in command.params for flag in each.opts if flag[0] == "-"}
    assert {flag for flag in flags if flag not in manual} == set()


@pytest.mark.parametrize(
    ("error", "code", "line"),
    [
        (InputError("a.yaml: broken\nbadly"), 2, "error: a.yaml: broken badly"),
        (RouteError("no_path", "walled in"), 1, "error: no_path: walled in"),
        (SolverError("it stalled"), 3, "error: it stalled"),
        (MemoryError(), 3, "error: out of memory"),
        (ZeroDivisionError("oops"), 3, "error: a fault in nustar itself (ZeroDivisionError: oops)"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_line_and_a_code(run_instead, capsys, monkeypatch, error, code, line):
    def fail():
        raise error

    monkeypatch.delenv("NUSTAR_TRACEBACK", raising=False)
    assert run_instead(fail) == code
    out, err = capsys.readouterr()
    assert out == ""
    assert err.startswith(f"nustar: {line}")
    assert err.count("\n") == 1


def test_a_warning_is_one_line_on_standard_error(run_instead, capsys):
    assert run_instead(lambda: warnings.warn("grey 205", NustarWarning, stacklevel=1)) == 0
    assert capsys.readouterr() == ("", "nustar: warning: grey 205\n")


def test_the_version_is_that_of_package_xml(capsys):
    assert cli.main(["--version"]) == 0
    assert (
        f"<version>{capsys.readouterr().out.split()[1]}</version>" in shipped_path("package.xml").read_text()
    )


def test_a_mistyped_command_is_named(capsys):
    assert cli.main(["paln"]) == 2
    assert "'paln'" in capsys.readouterr().err


def test_a_closed_pipe_ends_it_in_silence():
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*NUSTAR, "plan", *ROUTE, "--json"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


def test_ctrl_c_ends_a_long_simulation_with_no_traceback_and_no_half_written_log(tmp_path):
    controller, terminal = os.openpty()
    command = [*NUSTAR, "simulate", *ROUTE, "--runs", "5000", "--log", tmp_path / "runs.csv"]
    process = subprocess.Popen(
        command,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
        start_new_session=True,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(terminal)
    shown = b""
    with os.fdopen(controller, "rb", buffering=0) as screen:
        try:
            while b"%" not in shown.partition(b"Driving")[2]:
                shown += screen.read(4096)
            os.killpg(process.pid, signal.SIGINT)
            with pytest.raises(OSError):  # How a terminal says that everyone has left it.
                while True:
                    shown += screen.read(4096)
            assert process.wait(60) == 130
        finally:
            process.kill()
    assert b"interrupted" in shown
    assert b"Traceback" not in shown
    assert list(tmp_path.iterdir()) == []
