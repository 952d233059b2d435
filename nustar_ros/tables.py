"""A table of texts, for the terminal and the page alike."""

from collections.abc import Sequence
from typing import NamedTuple


class Table(NamedTuple):
    title: str
    head: Sequence[str]
    rows: Sequence[Sequence[str]]
