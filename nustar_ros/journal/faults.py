"""A fault of the journal is a warning, and never stops the robot."""

import contextlib
import warnings
from collections.abc import Callable, Iterator

from nustar_ros.errors import InputError, NustarWarning


@contextlib.contextmanager
def guarded(mend: Callable[[], None] | None = None) -> Iterator[None]:
    """`mend` is called if the block fails."""
    try:
        yield
    except Exception as error:
        if mend:
            mend()
        words = (
            str(error)
            if isinstance(error, InputError)
            else f"the journal can't record the navigator: {error}"
        )
        warnings.warn(words, NustarWarning, stacklevel=1)
