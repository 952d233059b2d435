"""What is fuzzed: for each reader, good inputs, the way to damage them, and what uses the result."""

import functools
import io
import json
import math
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from fuzz.mutations import mutated_bytes, mutated_png, mutated_route, mutated_text
from nustar_ros import Planner, load_map, load_places
from nustar_ros.identification.estimate import identify
from nustar_ros.journal import telling
from nustar_ros.journal.recording import read_recording
from nustar_ros.journal.shift import read_shift
from nustar_ros.journal.trouble import by_map
from nustar_ros.logs.reading import read_log
from nustar_ros.maps.lattice import Lattice
from nustar_ros.replay.incident import findings_of
from nustar_ros.robot.nav2_params import with_nav2_params
from nustar_ros.robot.profile_files import SHIPPED, load_robot, robot_from_yaml, robot_to_yaml
from nustar_ros.routes.encoding import decode_route, encode_route
from nustar_ros.routes.exchange import Answer
from nustar_ros.sensing.readings import Readings
from nustar_ros.shipped import shipped_path
from nustar_ros.site.encoding import decode_memory, encode_memory
from nustar_ros.site.memory import SiteMemory
from nustar_ros.site.pricing import advice_for
from nustar_ros.site.sketch import Sketch
from nustar_ros.site.spots import Look, Spot
from nustar_ros.stack import Stack
from support.driving import checked
from support.logs import as_text, drive
from support.site import AISLES, NOON, door, terrain_of
from support.worlds import drawn, long_robot

MAP = b"""image: map.img
mode: trinary
resolution: 0.05
origin: [-1.0, -0.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""
NAV2_PARAMS = b"""usual: &usual {max_accel: [2.5, 0.0, 3.2], max_decel: [-2.0, 0.0, -3.2]}
controller_server: {ros__parameters: {FollowPath: {vx_max: 0.7, wz_max: 1.9}}}
velocity_smoother:
  ros__parameters:
    <<: *usual
    max_velocity: [0.9, 0.0, 1.2]
/**/global_costmap/global_costmap:
  ros__parameters:
    footprint: "[[0.4, 0.3], [0.4, -0.3], [-0.4, 0.0]]"
    robot_radius: 0.22
"""
GREYS = np.pad(np.full((22, 30), 254, np.uint8), 1)
GREYS[3:6, 20:25] = 205


class Reader(NamedTuple):
    """`samples(folder)` gives good inputs, each as {file name: content}. The first file is the one damaged."""

    samples: Callable
    mutate: Callable
    read: Callable


def _image(kind, mode, **options):
    content, image = io.BytesIO(), Image.fromarray(GREYS.astype(np.uint16) * 257 if mode == "I;16" else GREYS)
    image.convert(mode).save(content, kind, **options)
    return content.getvalue()


def _maps(*images):
    return lambda _: [{"map.img": image, "map.yaml": MAP} for image in images]


def _plan_on_map(folder):
    grid = load_map(folder / "map.yaml")
    assert grid.data.min() >= -1 and grid.data.max() <= 100
    if grid.data.size < 10_000:
        start, goal = grid.to_world([(8, 8), (20, 12)])
        assert np.isfinite(Planner(grid, radius=0.1).plan(goal, start).path(start)).all()


def _profiles(_):
    texts = [shipped_path(f"config/{name}.yaml").read_text() for name in SHIPPED]
    texts = ["\n".join(line.partition("#")[0] for line in text.splitlines()) for text in texts]
    return [{"robot.yaml": text.encode()} for text in [*texts, robot_to_yaml(long_robot())]]


def _read_profile(folder):
    robot = load_robot(folder / "robot.yaml")
    assert robot_from_yaml(robot_to_yaml(robot)) == robot


def _read_profile_message(folder):
    robot = robot_from_yaml((folder / "robot.yaml").read_text(errors="replace"))
    assert robot_from_yaml(robot_to_yaml(robot)) == robot


def _read_nav2_params(folder):
    robot = with_nav2_params(long_robot(), str(folder / "nav2.yaml"))
    assert robot_from_yaml(robot_to_yaml(robot)) == robot


def _tables(_):
    columns = drive(seconds=40, rate=5, across=0.03, with_route=True)
    plain, whole = as_text(columns), as_text(columns, [name for name in columns if name != "gamma"])
    european = plain.replace(",", ";").replace(".", ",")
    return [{"log": text.encode()} for text in (plain, whole, european)]


def _bags(storage, damaged, folder):
    from support import bags

    stamps, places = bags.wandering(0.05, seconds=3)
    poses = [(t, "/amcl_pose", bags.amcl(t, place, 0.05)) for t, place in zip(stamps, places, strict=True)]
    samples = []
    for number, messages in enumerate([poses, bags.tf_chain(stamps, places)]):
        bag = bags.write_bag(folder / str(number), messages + bags.plans(stamps, places), storage)
        files = sorted(bag.iterdir(), key=lambda file: file.suffix != damaged)
        samples.append({file.name: file.read_bytes() for file in files})
    return samples if damaged == ".yaml" else samples + [dict([next(iter(each.items()))]) for each in samples]


def _identify(folder):
    assert 0 <= identify(folder / "log", cell=0.2).gamma <= 1


def _routes(_):
    grid, models = drawn(5, 3, (2.4, 2.2, 2.6, 3)), ("circular", "history", "rectangular")
    return [
        {"route": encode_route(checked(grid, long_robot(), (1, 1.5, 0), (4, 1.5, 0), model=each))}
        for each in models
    ]


def _drive_route(folder):
    """From its start, and from so far off that the robot has to find back to it."""
    route = decode_route((folder / "route").read_bytes())
    for start in [(1.0, 1.5, 0.0), (2.5, 0.7, 1.0)]:
        stack = Stack(long_robot())
        stack.local.replanner = None
        stack.executor.start([(4, 1.5, 0)])
        stack.executor.take(Answer(stack.executor.request.id, route))
        for now in (1.0, 1.05, 2.0, 3.0, 3.05):
            assert all(map(math.isfinite, stack.step(Readings([(now, start)], None, None), now) or ()))


def _places(_):
    return [{"places.yaml": shipped_path("maps/demo-places.yaml").read_bytes()}]


def _find_places(folder):
    places = load_places(folder / "places.yaml")
    assert all(places.find(each.name) == each and np.isfinite(each.pose).all() for each in places)


def _sites(_):
    busy = Spot(True, (3 + 1j,), (Look(NOON, True, 1.5), Look(NOON + 60, True, 0.5)))
    memory = SiteMemory(Sketch.of(terrain_of(AISLES)), (door((0, 1), (4000, 0), (9000, 1)), busy))
    return [{"site.json": json.dumps(json.loads(encode_memory(memory)), indent=1).encode()}]


def _price_site(folder):
    memory, robot = decode_memory((folder / "site.json").read_bytes()), long_robot()
    memory.sketch.shows(terrain_of(AISLES))
    advice_for(memory.joined(memory.spots).spots, robot, NOON).tolls.costs(Lattice((0, 0), 0, 0.2, 21, 50))


def _journals(_):
    return [{each.name: each.read_bytes() for each in sorted(_JOURNAL.iterdir())}]


def _report(folder):
    shift = read_shift(folder)
    (
        telling.summary(shift, by_map(shift)),
        telling.missions(shift),
        telling.incidents(shift),
        telling.totals(shift),
    )


def _recordings(_):
    """Each of its texts, and the file itself."""
    file = next(_JOURNAL.glob("incident*"))
    with zipfile.ZipFile(file) as archive:
        parts = {name: archive.read(name) for name in archive.namelist() if not name.startswith("shared/")}
    texts = {
        name: json.dumps(json.loads(parts[name]), indent=1).encode() for name in ("header.json", "steps.json")
    }
    return [
        {"a.zip": file.read_bytes()},
        *({name: text, **parts} | {name: text} for name, text in texts.items()),
    ]


def _read_recording(folder):
    if not (folder / "a.zip").exists():
        parts = list(folder.iterdir())
        with zipfile.ZipFile(folder / "a.zip", "w") as archive:
            for part in parts:
                archive.write(part, part.name)
    recording = read_recording(folder / "a.zip")
    findings_of(recording).summary(), telling.happenings(recording), telling.decisions(recording)


_JOURNAL = Path(__file__).parents[1] / "released" / "journal-v1"
_TEXT_PGM = b"P2\n# a map\n32 24\n255\n" + "\n".join(" ".join(map(str, row)) for row in GREYS).encode()
_PAM = b"P7\nWIDTH 32\nHEIGHT 24\nDEPTH 1\nMAXVAL 255\nENDHDR\n" + GREYS.tobytes()
READERS = {
    "map-yaml": Reader(
        lambda _: [{"map.yaml": MAP, "map.img": _image("PNG", "L")}], mutated_text, _plan_on_map
    ),
    "pgm-text": Reader(_maps(_TEXT_PGM), mutated_text, _plan_on_map),
    "pgm-binary": Reader(
        _maps(_PAM, *(_image("PPM", mode) for mode in ("L", "RGB", "1"))), mutated_text, _plan_on_map
    ),
    "png": Reader(
        _maps(*(_image("PNG", mode) for mode in ("1", "L", "LA", "P", "RGB", "RGBA", "I;16"))),
        mutated_png,
        _plan_on_map,
    ),
    "bmp": Reader(
        _maps(*(_image("BMP", mode) for mode in ("1", "L", "P", "RGB", "RGBA"))), mutated_bytes, _plan_on_map
    ),
    "other-images": Reader(
        _maps(*(_image(kind, "L") for kind in ("GIF", "JPEG", "TIFF", "TGA"))), mutated_bytes, _plan_on_map
    ),
    "profile": Reader(_profiles, mutated_text, _read_profile),
    "profile-message": Reader(_profiles, mutated_text, _read_profile_message),
    "nav2-params": Reader(lambda _: [{"nav2.yaml": NAV2_PARAMS}], mutated_text, _read_nav2_params),
    "csv": Reader(_tables, mutated_text, _identify),
    "mcap": Reader(functools.partial(_bags, "MCAP", ".mcap"), mutated_bytes, read_log),
    "sqlite": Reader(functools.partial(_bags, "SQLITE3", ".db3"), mutated_bytes, read_log),
    "bag-metadata": Reader(functools.partial(_bags, "MCAP", ".yaml"), mutated_text, read_log),
    "route": Reader(_routes, mutated_route, _drive_route),
    "places": Reader(_places, mutated_text, _find_places),
    "site": Reader(_sites, mutated_text, _price_site),
    "journal": Reader(_journals, mutated_text, _report),
    "incident": Reader(_recordings, mutated_text, _read_recording),
}
