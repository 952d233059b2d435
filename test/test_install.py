"""The package works once installed, in each way that people install it, away from the checkout."""

import importlib.util
import os
import shutil
import site
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from PIL import Image

ROOT = Path(__file__).parents[1]
NODES = ["planner", "executor", "identifier", "simulator", "map_publisher"]
SOURCES = [
    *["nustar_ros", "config", "gazebo", "launch", "launchers", "maps", "resource", "rviz"],
    *["LICENSE", "MANIFEST.in", "package.xml", "pyproject.toml", "setup.py", ".gitignore"],
]


def run(*command, cwd, code=0):
    paths = [
        path for path in os.environ.get("PYTHONPATH", "").split(os.pathsep) if Path(path).resolve() != ROOT
    ]
    # Unoptimised kernels compile several times sooner, and it is their installation that is on trial.
    environment = {**os.environ, "CFLAGS": "-O0 -g0", "PYTHONPATH": os.pathsep.join(paths)}
    result = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, timeout=1200
    )
    assert result.returncode == code, result.stdout + result.stderr
    return result.stderr if code else result.stdout


def copy_of_sources(folder):
    folder.mkdir(parents=True)
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "__pycache__"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def new_environment(prefix):
    """An environment that borrows this one's libraries, to spare their download, but not its nustar_ros."""
    run(sys.executable, "-m", "venv", "--without-pip", prefix, cwd=prefix.parent)
    libraries = Path(sysconfig.get_path("purelib", "venv", {"base": str(prefix)}))
    # Python reads no .pth file in a folder that is added this way, so an editable install stays out of sight.
    (libraries / "borrowed.pth").write_text("\n".join(site.getsitepackages()) + "\n")
    return prefix / "bin" / "python"


def pip(python, command, *arguments):
    run(python, "-m", "pip", command, "--no-deps", "--no-build-isolation", *arguments, cwd=python.parent)


def assert_laid_out_for_ros(prefix):
    assert (prefix / "share/ament_index/resource_index/packages/nustar_ros").is_file()
    for folder in ("config", "gazebo", "launch", "maps", "rviz"):
        files = [path for path in (ROOT / folder).rglob("*.*") if "__pycache__" not in path.parts]
        assert files
        assert [
            path for path in files if not (prefix / "share/nustar_ros" / path.relative_to(ROOT)).exists()
        ] == []
    assert all(os.access(prefix / "lib/nustar_ros" / name, os.X_OK) for name in ["nustar", *NODES])


def assert_starts_a_node(launch, prefix, cwd):
    """A flag that ROS refuses shows that the node got its arguments, before it joins any network."""
    complaint = run(*launch, prefix / "lib/nustar_ros/planner", "--ros-args", "--nonsense", cwd=cwd, code=2)
    assert ("--nonsense" if importlib.util.find_spec("rclpy") else "needs ROS 2") in complaint


def assert_plans(launch, prefix, cwd):
    demo_map = prefix / "share/nustar_ros/maps/demo.yaml"
    output = run(*launch, "plan", demo_map, "--start", 2, 2, "--goal", 3, 3, "--json", cwd=cwd)
    assert '"status": "ok"' in output


def test_the_demo_runs_from_a_wheel_that_was_built_from_the_source_archive(tmp_path):
    source, python = copy_of_sources(tmp_path / "source"), new_environment(tmp_path / "venv")
    run(python, "-c", "from setuptools import build_meta; build_meta.build_sdist('..')", cwd=source)
    shutil.rmtree(source)
    pip(python, "wheel", "--wheel-dir", tmp_path, *tmp_path.glob("*.tar.gz"))
    pip(python, "install", "--ignore-installed", *tmp_path.glob("*.whl"))

    run(tmp_path / "venv/bin/nustar", "demo", cwd=tmp_path)

    with Image.open(tmp_path / "nustar-demo.png") as picture:
        assert picture.width > 1000
    assert_laid_out_for_ros(tmp_path / "venv")


def test_it_installs_from_a_git_url(tmp_path):
    source, python = copy_of_sources(tmp_path / "source"), new_environment(tmp_path / "venv")
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false"]
    for step in (["init"], ["add", "."], ["commit", "--message", "Everything"]):
        run(*git, *step, cwd=source)
    pip(python, "install", "--ignore-installed", f"git+{source.as_uri()}")
    shutil.rmtree(source)

    assert_plans([tmp_path / "venv/lib/nustar_ros/nustar"], tmp_path / "venv", tmp_path)
    assert_starts_a_node([], tmp_path / "venv", tmp_path)
    assert_laid_out_for_ros(tmp_path / "venv")


@pytest.mark.parametrize("options", [[], ["--symlink-install"]], ids=["copied", "symlinked"])
def test_colcon_builds_it(tmp_path, options):
    copy_of_sources(tmp_path / "src" / "nustar_ros")
    run(sys.executable, "-m", "colcon", "build", *options, cwd=tmp_path)
    prefix = tmp_path / "install" / "nustar_ros"
    sourced = ["sh", "-c", '. install/setup.sh && exec "$@"', "sh"]

    found = run(*sourced, sys.executable, "-c", "import nustar_ros; print(nustar_ros.__file__)", cwd=tmp_path)
    assert Path(found.strip()).is_relative_to(tmp_path)
    assert Path(run(*sourced, "which", "nustar", cwd=tmp_path).strip()) == prefix / "bin" / "nustar"
    assert_plans([*sourced, "nustar"], prefix, tmp_path)
    assert_starts_a_node(sourced, prefix, tmp_path)
    assert_laid_out_for_ros(prefix)
