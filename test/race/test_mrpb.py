import numpy as np
import pytest
from PIL import Image

from benchmarks.race import mrpb
from benchmarks.race.cases import Case
from benchmarks.race.scenes import Sources, scene_of
from nustar_ros.errors import InputError
from nustar_ros.maps.grid import FREE, UNKNOWN

NAMES = [f"{end}_pose_{axis}" for end in ("initial", "goal") for axis in "xya"]
MAP = "image: map.pgm\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


@pytest.fixture
def clone(tmp_path):
    """Laid out as the real one is, with made-up contents."""
    for name, grey in (("flat", 254), ("flat_partially_unknown", 205)):
        (folder := tmp_path / "move_base_benchmark/maps" / name).mkdir(parents=True)
        (folder / "map.yaml").write_text(MAP)
        Image.fromarray(np.full((4, 4), grey, dtype=np.uint8)).save(folder / "map.pgm")
    for name in ("flat", "flat_dynamic"):
        (folder := tmp_path / "move_base_benchmark/map10cm" / name).mkdir(parents=True)
        lines = [f'<arg name="{key}" default="{-number}.5"/>' for number, key in enumerate(NAMES * 2)]
        (folder / "config.txt").write_text("# Test 1\n" + "\n".join(lines))
    return tmp_path


def test_every_test_with_a_map_is_read(clone):
    assert mrpb.read_tests(clone) == [
        ("flat", (0.5, -1.5, -2.5), (-3.5, -4.5, -5.5)),
        ("flat", (-6.5, -7.5, -8.5), (-9.5, -10.5, -11.5)),
    ]


def test_only_the_stack_is_kept_from_the_unknown_part(clone):
    case = Case("a", "mrpb", "precise", "flat_partially_unknown", (0, 0, 0), (0, 0, 0), 0)
    scene = scene_of(case, Sources(mrpb=clone))
    assert [grid.data[0, 0] for grid in (scene.given_map, scene.walls, scene.localiser_map)] == [
        UNKNOWN,
        FREE,
        FREE,
    ]


def test_another_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="no clone"):
        mrpb.read_tests(tmp_path)
