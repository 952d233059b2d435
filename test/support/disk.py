"""A full disk, without filling one."""

import contextlib
import resource


@contextlib.contextmanager
def file_limit(size):
    """Within the block, no file of this process grows beyond `size` bytes, as if the disk were full."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, before if size is None else (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
