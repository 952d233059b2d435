import dataclasses

import numpy as np
import pytest

from fuzz.mutations import joined_route, route_parts
from nustar_ros import InputError
from nustar_ros.routes.encoding import decode_route, encode_route
from support.driving import SMALL, checked
from support.worlds import drawn, long_robot, two_rooms


@pytest.fixture(scope="module")
def data():
    return encode_route(checked(two_rooms(), SMALL, (1, 1, 0), (8, 5)))


@pytest.mark.parametrize("model", ["circular", "history", "rectangular"])
def test_a_decoded_route_is_the_very_same(model):
    grid = dataclasses.replace(two_rooms(1.6), origin=(-0.1, 0.1, 0.01))
    sent = checked(grid, long_robot(), (1.5, 1.5, 0), (8, 4.5, 1), model=model)
    received = decode_route(encode_route(sent))
    for name in ("points", "yaw", "clearance", "reverse", "oriented"):
        assert np.array_equal(getattr(received.route, name), getattr(sent.route, name))
    assert received.route.distance == pytest.approx(sent.route.distance)
    assert np.array_equal(received.ceiling, sent.ceiling)
    assert np.array_equal(received.strip.cells, sent.strip.cells)
    assert (received.goal, received.price, received.strip.lattice) == (
        sent.goal,
        sent.price,
        sent.strip.lattice,
    )


def test_the_message_grows_with_the_route_and_not_with_the_map():
    small, large = (
        checked(drawn(side, side, resolution=0.1), SMALL, (5, 5, 0), (11, 5)) for side in (16, 120)
    )
    assert len(encode_route(large)) < 1.2 * len(encode_route(small)) < 40_000


def test_a_route_that_is_cut_short_within_its_points_is_refused(data):
    for place in range(0, 2000, 7):
        with pytest.raises(InputError):
            decode_route(data[:place])


@pytest.mark.parametrize(
    ("keys", "value"),
    [
        *((["price"], value) for value in ([], 10**400, -1)),
        *((["points"], value) for value in (0, 2**31, None)),
        *((["lattice", "cell"], value) for value in (1e-300, 1e308)),
        *((["goal"], value) for value in ([1], ["a", None])),
        (["oriented"], "a"),
        (["lattice", "yaw"], []),
        (["lattice"], None),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_header_that_makes_no_sense_is_refused(data, keys, value):
    tag, header, tables = route_parts(data)
    assert decode_route(joined_route(tag, header, tables)).goal == (8, 5)
    (header[keys[0]] if len(keys) > 1 else header)[keys[-1]] = value
    with pytest.raises(InputError, match="malformed"):
        decode_route(joined_route(tag, header, tables))


@pytest.mark.parametrize(
    ("table", "name", "value"),
    [
        (0, "points", 1e3),
        (0, "yaw", np.nan),
        (0, "ceiling", -1),
        (0, "ceiling", np.nan),
        (1, "value", np.nan),
        (1, "layer", -7),
    ],
)
def test_a_table_that_makes_no_sense_is_refused(data, table, name, value):
    tag, header, tables = route_parts(data)
    tables[table][name][-1] = value
    with pytest.raises(InputError, match="malformed"):
        decode_route(joined_route(tag, header, tables))
