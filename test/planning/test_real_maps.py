import csv
import math
import warnings
from pathlib import Path

import pytest

from nustar_ros import Planner, load_map
from support.worlds import least_clearance, length

MAPS = Path(__file__).parents[3] / "shared" / "maps"
if not MAPS.is_dir():
    pytest.skip("other projects' maps are not in ../shared/maps", allow_module_level=True)
QUERIES = list(csv.DictReader((MAPS / "QUERIES.tsv").read_text().splitlines(), delimiter="\t"))


@pytest.mark.parametrize("query", QUERIES, ids=lambda query: query["name"])
def test_a_long_route_is_clear_and_not_much_longer_than_the_shortest(query):
    with warnings.catch_warnings(action="ignore"):
        grid = load_map(MAPS / query["yaml"])
    radius, shortest = float(query["radius"]), float(query["shortest_m"])
    start, goal = ((float(query[f"{end}_x"]), float(query[f"{end}_y"])) for end in ("start", "goal"))
    for gamma, longest in ((None, 1.5 * shortest), (1, max(1.03 * shortest, shortest + 0.5))):
        path = Planner(grid, radius=radius, gamma=gamma).plan(goal).path(start)
        assert least_clearance(grid, path, radius) > 0
        # The shortest goes in steps of 45°, which can be 8.3% longer than a straight line.
        assert shortest / 1.083 - 0.2 < length(path) <= longest


def test_a_door_of_the_hospital_is_about_as_risky_on_every_way_through_it():
    with warnings.catch_warnings(action="ignore"):
        planner = Planner(load_map(MAPS / "hospital" / "aws_hospital.yaml"))
    risks = []
    for start, goal in [
        ((19.0, -13.7), (10.5, 3.1)),
        ((18.8, 5.2), (13.4, 8.9)),
        ((19.6, -0.7), (7.6, -1.2)),
    ]:
        found = planner.plan(goal, start).candidate(start)
        places = found.exposure.places(found.pace.speeds, 3)
        risks += [place.risk for place in places if math.dist((place.x, place.y), (14.2, 5.2)) < 1]
    assert len(risks) == 3 and max(risks) < 1.3 * min(risks)
