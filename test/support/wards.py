"""A building to survey."""

from support.driving import room


def wards():
    """A corridor along four wards of 3 by 3 m. Their doors are 1.2, 0.7 and 0.5 m wide, and the last has none."""
    front = [(0, 0.9), (2.1, 4.15), (4.85, 7.25), (7.75, 12)]
    return room(
        12, 5, [*((left, 2, right, 2.2) for left, right in front), *((x, 2, x + 0.1, 5) for x in (3, 6, 9))]
    )
