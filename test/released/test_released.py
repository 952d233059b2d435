"""What has been released keeps working: all that names.yaml lists still exists, and old files open whole."""

import ast
import csv
import dataclasses
import functools
import importlib
import importlib.util
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest
import yaml
from PIL import Image

import nustar_ros
from nustar_ros.cli.main import nustar

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
PROFILE, LOG = HERE / "profile-v1.yaml", HERE / "log-v1.csv"
SAMPLES = ROOT.parent / "shared" / "released"
RELEASED = yaml.safe_load((HERE / "names.yaml").read_text(encoding="utf-8"))

needs_samples = pytest.mark.skipif(
    not SAMPLES.is_dir(),
    reason="the release's sample files, ../shared/released, are not beside this checkout",
)


def assert_kept(released, present):
    lost = sorted(set(released) - set(present))
    assert not lost, f"released, but gone: {lost}"


def leaves(value, path=""):
    """Every plain value in nested data, with its path, such as `bands[0].speed`."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from leaves(item, f"{path}.{key}" if path else key)
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            yield from leaves(item, f"{path}[{index}]")
    else:
        yield path, value


def keys_of(value, path=""):
    """Every key in nested data, such as `bands` and `bands[].speed`."""
    if isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{key}" if path else key
            yield inner
            yield from keys_of(item, inner)
    elif isinstance(value, list | tuple):
        for item in value:
            yield from keys_of(item, f"{path}[]")


# Python


def open_floor():
    return nustar_ros.Grid(np.zeros((40, 40), dtype=np.int8), 0.1)


@functools.cache
def python_objects():
    """The package, and one of each object that the docs describe."""
    planner = nustar_ros.Planner(open_floor(), radius=0.2)
    transition = nustar_ros.Transition("sound", "wear", "worn", 0.5)
    return {
        "nustar_ros": nustar_ros,
        "grid": open_floor(),
        "planner": planner,
        "plan": planner.plan((2, 2)),
        "forecast": planner.plan((2, 2)).forecast((1, 1)),
        "simulated": nustar_ros.SimulatedRobot(open_floor(), "small_diff", (1, 1)),
        "pilot": nustar_ros.Pilot(open_floor(), "small_diff"),
        "grid_plan": nustar_ros.plan_grid(np.zeros((5, 5), dtype=bool), goal=(2, 2)),
        "transition": transition,
        "automaton": nustar_ros.ProbabilisticAutomaton([transition], {"sound": 1.0}),
        "route_error": nustar_ros.RouteError("no_path", "a wall is in the way"),
    }


def signature_of(name):
    owner, attribute = name.split(".")
    return inspect.signature(getattr(python_objects()[owner], attribute))


@pytest.mark.parametrize("owner", RELEASED["attributes"])
def test_python_names_are_kept(owner):
    released = RELEASED["attributes"][owner]
    assert_kept(released, [name for name in released if hasattr(python_objects()[owner], name)])


def test_every_released_name_is_exported():
    assert_kept(RELEASED["attributes"]["nustar_ros"], nustar_ros.__all__)


@pytest.mark.parametrize("name", RELEASED["calls"])
def test_python_calls_keep_their_parameters(name):
    released, signature = RELEASED["calls"][name], signature_of(name)
    required, optional, keywords = (released.get(kind, []) for kind in ("required", "optional", "keywords"))
    by_position = [each.name for each in signature.parameters.values() if each.kind < each.VAR_POSITIONAL]
    assert by_position[: len(required + optional)] == required + optional
    assert_kept(keywords, signature.parameters)
    signature.bind(*required)
    signature.bind(**dict.fromkeys(required + optional + keywords))


@pytest.mark.parametrize("name", RELEASED["bases"])
def test_errors_are_caught_by_the_same_classes(name):
    assert_kept(RELEASED["bases"][name], [base.__name__ for base in getattr(nustar_ros, name).__mro__])


# The command


def options_of(name):
    """Each option with a `_` for each value that it takes, each argument's place, and all their choices."""
    context = click.Context(nustar, **nustar.context_settings)
    command = nustar if name == "nustar" else nustar.get_command(context, name)
    assert command is not None, f"the command {name} is gone"
    parameters = command.get_params(click.Context(command, parent=context))
    arguments = [each for each in parameters if isinstance(each, click.Argument)]
    for parameter in parameters:
        if parameter in arguments:
            spellings, values = [f"argument {arguments.index(parameter) + 1}"], 0
        else:
            spellings = parameter.opts + parameter.secondary_opts
            values = 0 if parameter.is_flag else parameter.nargs
        for spelling in spellings:
            yield spelling + " _" * values
            yield from (f"{spelling} {choice}" for choice in getattr(parameter.type, "choices", ()))


@pytest.mark.parametrize("command", RELEASED["options"])
def test_options_are_kept(command):
    assert_kept(RELEASED["options"][command], options_of(command))


def json_of(*arguments, folder=None, environment=os.environ):
    command = [sys.executable, "-m", "nustar_ros.cli", *map(str, arguments), "--json"]
    paths = filter(None, [str(ROOT), environment.get("PYTHONPATH")])
    environment = {**environment, "PYTHONPATH": os.pathsep.join(paths)}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode in (0, 1) and done.stdout, done.stderr
    return json.loads(done.stdout)


def save_raw_map(path, pixels):
    Image.fromarray(pixels).save(path.with_suffix(".png"))
    image = {"image": f"{path.stem}.png", "mode": "raw", "resolution": 0.05, "origin": [0, 0, 0]}
    path.write_text(yaml.safe_dump(image | {"negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}))


def write_inputs(folder):
    """Inputs that fill every list in the JSON: a risky door, a region, and a jump of the localiser."""
    room = np.zeros((60, 160), dtype=np.uint8)
    room[[0, -1]] = room[:, [0, -1]] = 100
    room[:24, 79:81] = room[36:, 79:81] = 100
    save_raw_map(folder / "room.yaml", room)
    save_raw_map(folder / "regions.yaml", np.full_like(room, 7))
    (folder / "places.yaml").write_text("places: {West: {pose: [3, 1.5]}, East: {pose: [5, 1.5]}}")
    rows = list(csv.reader(LOG.read_text().splitlines()))
    rows[70][rows[0].index("y")] = "2.9"
    (folder / "jump.csv").write_text("".join(",".join(row) + "\n" for row in rows))


JOURNAL = Path(__file__).with_name("journal-v1")
DOOR = "room.yaml --robot small_diff --radius 0.24 --gamma 0.9 --start 3.3 1.5 --goal 4.7 1.5"
OUTSIDE = "room.yaml --robot small_diff --start 3.3 1.5 --goal 40 1.5"
RUNS = {
    "plan": f"plan {DOOR}",
    "plan without a route": f"plan {OUTSIDE}",
    "simulate": f"simulate {DOOR} --runs 1",
    "simulate without a route": f"simulate {OUTSIDE}",
    "compare": f"compare {DOOR} --runs 1",
    "compare without a route": f"compare {OUTSIDE}",
    "survey": "survey room.yaml --radius 0.24 --places places.yaml",
    "identify": "identify jump.csv --regions regions.yaml",
    "reproduce": "reproduce turns --maps 0",
}


@pytest.mark.parametrize("run", RUNS)
def test_json_keys_are_kept(run, tmp_path):
    write_inputs(tmp_path)
    assert_kept(RELEASED["json"][run], keys_of(json_of(*RUNS[run].split(), folder=tmp_path)))


def test_a_journal_of_version_1_opens_with_its_incident(tmp_path):
    report = json_of("report", JOURNAL, "--output", "shift.html", folder=tmp_path)
    assert [(each["goals"], each["status"]) for each in report["missions"]] == [
        (["Ward 3"], "succeeded"),
        (["(9.0, 1.0)"], "failed"),
    ]
    assert report["missions"][0]["length_m"] == pytest.approx(1.0, abs=0.1)
    assert not report["notes"]
    replay = json_of("replay", report["incidents"][0]["file"], folder=tmp_path)
    assert replay["incidents"][0]["kind"] == "failure"
    assert replay["steps"] > 40


def test_the_doctors_json_keys_are_kept(ros):
    report = json_of("doctor", "--seconds", 1, environment=ros.environment)
    assert_kept(RELEASED["json"]["doctor"], keys_of(report))


# The nodes


@pytest.fixture(scope="module")
def ros(tmp_path_factory):
    from support.ros import Ros  # It skips where there is no ROS.

    with Ros(tmp_path_factory.mktemp("ros")) as graph:
        yield graph


def start_nodes(ros):
    """Each has a namespace of its own, so that relative names show, and no node adapts to another."""
    for name in RELEASED["nodes"].keys() - {"controller"}:
        needed = {"yaml_filename": ROOT / "maps" / "demo.yaml"} if name == "map_publisher" else {}
        ros.start(name, namespace=name, **needed)


@pytest.fixture(scope="module")
def running(ros):
    start_nodes(ros)
    return ros


def namespace_of(name):
    return "/executor" if name == "controller" else f"/{name}"


def parameters_of(ros, name):
    from rcl_interfaces.srv import ListParameters

    return ros.call(f"{namespace_of(name)}/{name}/list_parameters", ListParameters).result.names


def connections_of(ros, name):
    ros.wait_for(lambda: (name, namespace_of(name)) in ros.node.get_node_names_and_namespaces(), name)
    queries = {
        "publishes": ros.node.get_publisher_names_and_types_by_node,
        "subscribes": ros.node.get_subscriber_names_and_types_by_node,
        "serves": ros.node.get_service_names_and_types_by_node,
    }
    return {
        f"{verb} {topic.removeprefix(f'{namespace_of(name)}/')} {kind}"
        for verb, query in queries.items()
        for topic, kinds in query(name, namespace_of(name))
        for kind in kinds
    }


def assert_connected(ros, name, released):
    """The graph is discovered a piece at a time, so what is missing may still be on its way."""
    try:
        ros.wait_for(lambda: set(released) <= connections_of(ros, name), f"the connections of {name}")
    finally:
        assert_kept(released, connections_of(ros, name))


@pytest.mark.parametrize("name", RELEASED["nodes"])
def test_parameters_are_kept(running, name):
    released = RELEASED["every node"]["parameters"] + RELEASED["nodes"][name]["parameters"]
    assert_kept(released, parameters_of(running, name))


@pytest.mark.parametrize("name", RELEASED["nodes"])
def test_topics_and_services_are_kept(running, name):
    released = RELEASED["every node"]["connections"] + RELEASED["nodes"][name]["connections"]
    assert_connected(running, name, released)


@pytest.mark.parametrize("package", RELEASED["optional connections"])
def test_connections_that_need_an_optional_package_are_kept(package, request):
    pytest.importorskip(package, reason=f"{package} is not installed")
    for name, released in RELEASED["optional connections"][package].items():
        assert_connected(request.getfixturevalue("running"), name, released)


@pytest.mark.parametrize("name", ["planner", "executor", "controller", "identifier", "simulator"])
def test_the_manual_names_every_topic_and_service(running, name):
    assert_connected(running, name, RELEASED["nodes"][name]["connections"])
    page = (ROOT / "docs" / "ros-interfaces.md").read_text(encoding="utf-8")
    own = (each.split() for each in connections_of(running, name) if "_interfaces/" not in each)
    assert {topic for _, topic, _ in own if f"`{topic.partition('/_action')[0]}`" not in page} == set()


def test_the_gazebo_bridge_keeps_its_parameters_and_topics():
    """It does not start without Gazebo, so this reads the tables that it is built from."""
    pytest.importorskip("rclpy", reason="ROS 2 is not installed")
    settings = importlib.import_module("nustar_ros.nodes.gazebo_bridge").SETTINGS
    assert_kept(RELEASED["gazebo_bridge"]["parameters"], [setting.name for setting in settings])
    assert_kept(RELEASED["gazebo_bridge"]["topics"], bridged_topics())


def bridged_topics():
    topics = yaml.safe_load((ROOT / "gazebo" / "bridge.yaml").read_text())
    return ["{direction} {ros_topic_name} {ros_type_name}".format(**topic) for topic in topics]


@pytest.mark.parametrize("program", RELEASED["programs"])
def test_programs_are_kept(program):
    assert os.access(ROOT / "launchers" / program, os.X_OK)
    module = "nustar_ros.cli.main" if program == "nustar" else f"nustar_ros.nodes.{program}"
    assert "main" in names_in(module)


# The launch files. They are read and not run, since `launch` comes only with a full ROS installation.


def parsed(path):
    return ast.parse(Path(path).read_text(encoding="utf-8"))


def source_of(module):
    return parsed(importlib.util.find_spec(module).origin)


def imports_in(tree):
    """The full name of all that a file imports from this package, by the name that the file uses."""
    found = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom):
            found |= {each.asname or each.name: f"{node.module}.{each.name}" for each in node.names}
        elif isinstance(node, ast.Import):
            found |= {each.asname or each.name: each.name for each in node.names}
    return {name: full for name, full in found.items() if full.startswith("nustar_ros.")}


def assignments_in(tree):
    found = {}
    for node in tree.body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            found |= {ast.unparse(target): node.value for target in targets}
    return found


@functools.cache
def names_in(module):
    """What a module offers. One that needs a missing part of ROS is read instead, and its imports checked."""
    try:
        return set(dir(importlib.import_module(module)))
    except ImportError as error:
        if (error.name or "nustar_ros").startswith("nustar_ros"):
            raise
    tree = source_of(module)
    assert unresolved_in(tree) == [], f"in {module}"
    defined = {node.name for node in tree.body if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return {*defined, *assignments_in(tree), *imports_in(tree)}


def is_module(name):
    try:
        return importlib.util.find_spec(name) is not None
    except ImportError:
        return False


def exists(name):
    module, _, attribute = name.rpartition(".")
    return is_module(name) or (is_module(module) and attribute in names_in(module))


def unresolved_in(tree):
    """What a file imports from this package, or takes from one of its modules, that is not there."""
    imports = imports_in(tree)
    modules = {name: full for name, full in imports.items() if is_module(full)}
    used = {
        f"{modules[ast.unparse(node.value)]}.{node.attr}"
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) in modules
    }
    return sorted(name for name in {*imports.values(), *used} if not exists(name))


def keys_in(tree, name):
    """The keys of a file's dictionary, with those that it unpacks from other files."""
    first, dot, rest = name.partition(".")
    if imported := imports_in(tree).get(first):
        module, _, name = (imported + dot + rest).rpartition(".")
        return keys_in(source_of(module), name)
    table, keys = assignments_in(tree)[name], []
    for key, value in zip(table.keys, table.values, strict=True):
        keys += [key.value] if key else keys_in(tree, ast.unparse(value))
    return keys


@pytest.mark.parametrize("file", RELEASED["launch arguments"])
def test_launch_arguments_are_kept(file):
    arguments = keys_in(parsed(ROOT / "launch" / file), "ARGUMENTS")
    assert_kept(RELEASED["launch arguments"][file], arguments)
    page = (ROOT / "docs" / "ros-interfaces.md").read_text(encoding="utf-8")
    assert [name for name in arguments if f"`{name}`" not in page] == []


@pytest.mark.parametrize("file", sorted(path.name for path in (ROOT / "launch").glob("*.py")))
def test_launch_files_find_what_they_import_from_the_package(file):
    tree = parsed(ROOT / "launch" / file)
    assert imports_in(tree)
    assert unresolved_in(tree) == []


# Profiles and logs. The fixtures were written by 3340ddb: never write them again.


def profile_as_read(path):
    return dataclasses.asdict(nustar_ros.Planner(open_floor(), robot=path).robot)


def test_the_keys_of_profiles_are_kept():
    assert_kept(RELEASED["profile"], keys_of(profile_as_read(PROFILE)))


@pytest.mark.parametrize("name", RELEASED["shipped profiles"])
def test_shipped_profiles_are_kept(name):
    assert profile_as_read(name)["name"] == name


@pytest.mark.parametrize(
    ("folder", "radius"),
    [pytest.param(HERE, 0.27, id="fixture"), pytest.param(SAMPLES, 0.17, id="sample", marks=needs_samples)],
)
def test_a_profile_of_version_1_opens_whole(folder, radius):
    written = dict(leaves(yaml.safe_load((folder / PROFILE.name).read_text())))
    assert written.pop("version") == 1
    read = dict(leaves(profile_as_read(folder / PROFILE.name)))
    assert {key: read.get(key) for key in written} == written
    assert read["radius"] == radius


@pytest.mark.parametrize(
    ("folder", "poses", "seconds", "speed", "across", "bias"),
    [
        pytest.param(HERE, 266, 26.3, 0.4917, 0.0132, 0.0145, id="fixture"),
        pytest.param(SAMPLES, 462, 46.0, 0.2988, 0.0099, 0.0153, id="sample", marks=needs_samples),
    ],
)
def test_a_log_of_version_1_opens_whole(folder, poses, seconds, speed, across, bias):
    """The figures are those that 3340ddb gave. The estimates have some room to improve."""
    found = json_of("identify", folder / LOG.name)
    assert (found["samples"], found["driving_s"]) == (poses, pytest.approx(seconds, abs=0.05))
    assert (found["cell_m"], found["controller"], found["bias_source"]) == (0.2, "nustar", "covariance")
    assert found["outliers"] == []
    (band,) = found["bands"]
    assert band["speed"] == pytest.approx(speed, rel=0.02)
    assert (band["across"], found["bias_m"]) == pytest.approx((across, bias), rel=0.2)
