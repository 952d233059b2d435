import dataclasses

import numpy as np
import pytest

from nustar_ros import InputError, Planner
from nustar_ros.planning.encoding import decode_field, encode_field
from nustar_ros.planning.route import next_cell, trace_route
from support.worlds import drawn, long_robot, two_rooms


@pytest.mark.parametrize("model", ["circular", "history", "rectangular"])
def test_a_decoded_field_gives_the_very_same_route(model):
    masks = {"keepout": drawn(10, 6, (7, 0, 8, 2)), "regions": drawn(10, 6, (1, 3, 3, 6), value=4)}
    planner = Planner(two_rooms(1.6), robot=long_robot(), model=model, **masks)
    field = planner.changed(obstacles=[(3, 5.5)]).plan((8, 4.5, 1)).field
    decoded = decode_field(encode_field(field))
    routes = [dataclasses.astuple(trace_route(one, (1.5, 1.5, 0))) for one in (field, decoded)]
    assert all(map(np.array_equal, *routes))
    assert decoded.regions_at([(2, 4), (2, 1)]).tolist() == [4, 0] and decoded.body == field.body


def test_a_field_that_is_cut_short_or_damaged_anywhere_is_refused_or_unchanged():
    field = Planner(two_rooms(), radius=0.3).plan((8, 5)).field
    data = encode_field(field)
    for place in np.random.default_rng(0).integers(len(data), size=60).tolist() + list(range(0, 400, 7)):
        with pytest.raises(InputError):
            decode_field(data[:place])
        try:
            decoded = decode_field(data[:place] + bytes([data[place] ^ 4]) + data[place + 1 :])
        except InputError:
            continue
        assert encode_field(decoded) == data


def test_the_target_is_a_better_neighbour_and_the_gradient_points_at_one():
    field = Planner(two_rooms(), radius=0.3).plan((8, 5)).field
    route, rank, gradient = trace_route(field, (1, 1)), field.rank(), field.gradient()
    for here, ahead in zip(route.points[:-12], route.points[6:], strict=False):
        cell, target = field.lattice.cell_of(here), next_cell(field, here, ahead)
        assert np.abs(np.subtract(cell, target)).max() == 1 and rank[target] > rank[cell]
        assert rank[field.lattice.cell_of(field.lattice.centres(*cell) + 0.2 * gradient[cell])] > rank[cell]
