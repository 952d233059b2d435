import dataclasses

import numpy as np
import pytest

from fuzz.mutations import field_parts, joined_field
from nustar_ros import InputError, Planner
from nustar_ros.fields.encoding import decode_field, encode_field
from nustar_ros.routes.tracing import next_cell, trace_route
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


@pytest.mark.parametrize(
    ("grid", "options"),
    [
        (drawn(120, 120, resolution=0.1), {"radius": 0.3}),
        (two_rooms(0.7), {"radius": 0.3, "cell": 1.0, "gamma": 1.0}),
        (dataclasses.replace(drawn(10.03, 6.07), origin=(-1, -1, 0.1)), {"radius": 0, "theta": 0.5}),
    ],
    ids=["a part of the map", "large cells", "a turned map"],
)
def test_the_checks_of_the_decoder_let_unusual_fields_through(grid, options):
    field = Planner(grid, **options).plan((8, 4), start=(1, 1)).field
    decoded = decode_field(encode_field(field))
    assert (decoded.lattice, decoded.partial) == (field.lattice, len(grid.data) > 1000)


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


@pytest.fixture(scope="module")
def oriented_field():
    return Planner(drawn(5, 3), robot=long_robot(), model="rectangular").plan((4, 1.5, 0)).field


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        *((["theta"], value) for value in ([], 10**400, -1, 0, 1e-300)),
        *((["side"], value) for value in (0, 2.5, 2**31)),
        *((["pixels", "cell"], value) for value in (1e-300, 1e-4, 1e308)),
        *((["body", "turning_radius"], value) for value in (0, 1e30, [1])),
        *((["goal"], value) for value in ([1e8, 1], [1], ["1", None])),
        (["comfort"], None),
        (["turn_penalty"], "a"),
        (["radius"], 1e30),
        (["headings"], 1),
        (["pixels", "yaw"], []),
        (["pixels", "rows"], True),
        (["errors", "controller"], {}),
        (["budget_price"], {}),
        (["body"], []),
        (["body"], None),
        (["body", "footprint"], [[50, 50], [-50, 50], [0, -50]]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_header_that_makes_no_sense_is_refused_although_its_checksum_is_right(oriented_field, keys, value):
    tag, header, blobs = field_parts(encode_field(oriented_field))
    assert decode_field(joined_field(tag, header, blobs)).goal == (4, 1.5, 0)
    (header[keys[0]] if len(keys) > 1 else header)[keys[-1]] = value
    with pytest.raises(InputError, match="malformed"):
        decode_field(joined_field(tag, header, blobs))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("anchor_pixels", 1e9),
        ("open_moves", 255),
        ("value", np.nan),
        ("risk", -1),
        ("layer", -7),
        ("clearance", np.nan),
    ],
)
@pytest.mark.parametrize("corner", [0, -1])
def test_an_array_that_makes_no_sense_is_refused(name, value, corner):
    field = Planner(drawn(2, 2), radius=0.3).plan((1, 1)).field
    changed = getattr(field, name).copy()
    changed[corner, corner] = value
    with pytest.raises(InputError, match="malformed"):
        decode_field(encode_field(dataclasses.replace(field, **{name: changed})))


def test_the_target_is_a_better_neighbour_and_the_gradient_points_at_one():
    field = Planner(two_rooms(), radius=0.3).plan((8, 5)).field
    route, rank, gradient = trace_route(field, (1, 1)), field.rank(), field.gradient()
    for here, ahead in zip(route.points[:-12], route.points[6:], strict=False):
        cell, target = field.lattice.cell_of(here), next_cell(field, here, ahead)
        assert np.abs(np.subtract(cell, target)).max() == 1 and rank[target] > rank[cell]
        assert rank[field.lattice.cell_of(field.lattice.centres(*cell) + 0.2 * gradient[cell])] > rank[cell]
