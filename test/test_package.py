"""What package.xml and setup.py declare is what the code needs."""

import ast
import os
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from nustar_ros.errors import InputError
from nustar_ros.shipped import shipped_path

ROOT = Path(__file__).parents[1]

# A library's module, its rosdep key and its name on PyPI. A ROS package's key is its own name.
LIBRARIES = {
    "click": ("python3-click", "click"),
    "jinja2": ("python3-jinja2", "jinja2"),
    "matplotlib": ("python3-matplotlib", "matplotlib"),
    "numpy": ("python3-numpy", "numpy"),
    "PIL": ("python3-pil", "pillow"),
    "rich": ("python3-rich", "rich"),
    "scipy": ("python3-scipy", "scipy"),
    "yaml": ("python3-yaml", "PyYAML"),
}
# These have no rosdep key, and the package works without them: an extra, and conda's bindings for Gazebo.
OPTIONAL = {"rosbags", "gz"}


def sources():
    return [*(ROOT / "nustar_ros").rglob("*.py"), *(ROOT / "launch").rglob("*.py")]


def imported_packages():
    names = set()
    for source in sources():
        for node in ast.walk(ast.parse(source.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                names.add(node.module)
    return {name.split(".")[0] for name in names} - sys.stdlib_module_names - {"nustar_ros"}


def declared(*tags):
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    return {element.text for tag in ("depend", *tags) for element in manifest.iter(tag)}


def test_package_xml_declares_everything_that_is_imported():
    needed = {LIBRARIES[name][0] if name in LIBRARIES else name for name in imported_packages() - OPTIONAL}
    assert {"rclpy", "python3-numpy"} <= needed
    assert needed - declared("exec_depend") == set()


def test_package_xml_declares_every_package_that_a_launch_file_names():
    text = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "launch").rglob("*.py"))
    named = re.findall(r'(?:package=|FindPackageShare\(|get_package_share_directory\()\s*"(\w+)"', text)
    wanted = {"navigation2" if name.startswith("nav2_") else name for name in named}
    assert wanted - {"nustar_ros"} - declared("exec_depend") == set()


def test_a_robot_installs_without_nav2_s_servers_rviz_and_gazebo():
    elements = list(ElementTree.parse(ROOT / "package.xml").getroot().iter("exec_depend"))
    optional = {element.text for element in elements if element.get("condition")}
    assert optional == {"navigation2", "rviz2", "ros_gz_bridge", "ros_gz_sim"}
    assert len({element.text for element in elements}) == len(elements)


def test_package_xml_declares_what_compiles_the_kernels():
    assert {"cython3", "python3-dev"} <= declared("build_depend")


def test_pip_installs_exactly_the_libraries_that_are_imported():
    lists = (node for node in ast.parse((ROOT / "setup.py").read_text()).body if isinstance(node, ast.Assign))
    requirements = next(ast.literal_eval(node.value) for node in lists if node.targets[0].id == "LIBRARIES")
    needed = {LIBRARIES[name][1] for name in imported_packages() & LIBRARIES.keys()}
    assert {re.split("[<>=]", requirement)[0] for requirement in requirements} == needed


def test_every_node_has_a_launcher_for_ros2_run():
    modules = (ROOT / "nustar_ros" / "nodes").glob("[a-z]*.py")
    nodes = {path.stem for path in modules if '__name__ == "__main__"' in path.read_text(encoding="utf-8")}
    launchers = {path.name for path in (ROOT / "launchers").iterdir() if os.access(path, os.X_OK)}
    assert launchers - {"nustar"} == nodes - {"doctor"}


def test_a_checkout_finds_its_own_shipped_files():
    assert shipped_path("config/rmp200.yaml") == ROOT.resolve() / "config" / "rmp200.yaml"


def test_a_file_that_is_not_shipped_is_named():
    with pytest.raises(InputError, match=r"config/nothing\.yaml is not among"):
        shipped_path("config/nothing.yaml")


@pytest.mark.parametrize("program", ["planner", "executor"])
def test_the_programs_that_drive_import_no_heavy_library(program):
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    code = f"import sys, nustar_ros.nodes.{program}; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib", "PIL", "rich", "jinja2"} & set(modules)
