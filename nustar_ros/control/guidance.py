"""What the executor hands the controller."""

from typing import NamedTuple

from nustar_ros.control.command import Command
from nustar_ros.control.contact import Contact
from nustar_ros.control.local_route import STOP, LocalRoute


class Guidance(NamedTuple):
    """The course for the controller, and the centre [m] of the neighbouring cell that it leads to.

    Attributes:
        price: The price of time that the course was planned by, if it was planned.
        works_free: Whether to look for a manoeuvre again, where none was found.
        contact: The dock that the course leads straight into or out of. It is then driven exactly, or not at all.
        wish: An operator's own command, which is obeyed in place of steering. The course is then where it leads.
    """

    course: LocalRoute
    target: tuple[float, float] | None = None
    price: float | None = None
    works_free: bool = False
    contact: Contact | None = None
    wish: Command | None = None


HOLD = Guidance(STOP)
