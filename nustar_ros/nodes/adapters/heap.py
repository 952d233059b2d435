"""Handing freed memory back to the system. The GNU C library keeps as much as a program ever used at once."""

import ctypes

_LIBC = ctypes.CDLL(None)
_IS_GNU = hasattr(_LIBC, "malloc_trim")
_M_TRIM_THRESHOLD, _SPARE = -1, 128 * 1024


def give_back() -> None:
    """After work that needed much memory, and is seldom done."""
    if _IS_GNU:
        _LIBC.malloc_trim(0)


def keep_little() -> None:
    """From now on, in other threads' heaps too. Large arrays then take longer to make."""
    if _IS_GNU:
        _LIBC.mallopt(_M_TRIM_THRESHOLD, _SPARE)
