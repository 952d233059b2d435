import os
import platform

import pytest

from nustar_ros.nodes.adapters import heap
from soak.watch import own_memory


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only the GNU C library is asked")
def test_what_was_freed_between_live_blocks_goes_back_to_the_system():
    blocks = [b"x" * (50_000 + number) for number in range(400)]
    blocks = blocks[::20]
    before = own_memory(os.getpid())
    heap.give_back()
    assert before - own_memory(os.getpid()) > 10
