import collections
import io
import itertools
import pickle

import numpy as np
import pytest

from nustar_ros.control.guidance import HOLD
from nustar_ros.errors import Cause
from nustar_ros.journal.copying import Outside, copied, restored
from nustar_ros.planning.planner import Planner
from nustar_ros.sensing.memory import Memory
from support.journals import HALL


def again(value):
    data, shared = copied(value)
    return restored(io.BytesIO(data), (bytes(each.raw()) for each in shared))


def test_a_view_still_writes_to_its_base():
    base = np.asfortranarray(np.arange(12.0).reshape(3, 4))
    whole, view = again((base, base[::-2, 1:3]))
    view[:] = -1
    assert whole.tolist() == [[0, -1, -1, 3], [4, 5, 6, 7], [8, -1, -1, 11]]


def test_a_large_constant_array_is_not_copied():
    grid = np.zeros((1000, 1000), np.int8)
    grid.flags.writeable = False
    assert len(copied(grid).data) < 500
    assert again(grid).shape == (1000, 1000)


def test_counters_and_random_numbers_go_on_where_they_were_and_constants_keep_their_identity():
    counter, random = itertools.count(7), np.random.default_rng(1)
    random.random()
    copy = again([counter, random, HOLD, Cause.CLOCK, np.float32(0.1), collections.deque([1j], 3)])
    assert (next(copy[0]), copy[1].random()) == (7, random.random())
    assert copy[2] is HOLD
    assert copy[3] is Cause.CLOCK
    assert (copy[4], copy[5].maxlen) == (np.float32(0.1), 3)


def test_what_is_not_the_navigator_s_is_left_out():
    memory, method, *others = again(
        [memory := Memory(), memory.clear, print, [].append, lambda: 1, Planner(HALL, radius=0.2)]
    )
    assert method.__self__ is memory
    assert [type(each) for each in others] == [Outside] * 4


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("builtins", "len"),
        ("nustar_ros.files", "write_atomically"),
        ("nustar_ros.robot.profile_files", "write_atomically"),
        ("nustar_ros.maps.grid", "np"),
        ("nustar_ros.maps.grid", "np.zeros"),
    ],
)
def test_a_copy_cannot_name_anything_but_the_navigator_s_own_code(module, name):
    with pytest.raises(pickle.UnpicklingError, match="no part of the navigator"):
        restored(io.BytesIO(f"c{module}\n{name}\n.".encode()), iter(()))


def test_bytes_are_not_taken_for_an_array_of_objects():
    data = copied(np.zeros(1)).data.replace(b"<f8", b"|O8")
    with pytest.raises(pickle.UnpicklingError, match="other things than numbers"):
        restored(io.BytesIO(data), iter(()))
