"""What is assumed of every laser and camera, and of the things that move before them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SensorModel:
    """What a beam is worth, and how long an echo is remembered.

    An echo beyond a place is the unit of evidence that the place is free. A beam without an echo is worth less,
    by how often that sensor has been found to miss things.
    """

    range: float = 8.0  # m. Echoes from further off are too poorly placed to be of use.
    spacing: float = 0.02  # m between the points that stand for a surface.
    thickness: float = 0.06  # m. A beam that ends this little beyond a place has met the same surface.
    widest_gap: float = 0.3  # m. Echoes that are further apart are never one surface.
    tilt: float = 0.01  # rad. No sensor is mounted more exactly, so a floor may seem to rise by this.
    square_on: float = 0.05  # rad within which a beam surely meets glass squarely enough for an echo.
    aslant: float = 0.3  # rad from square, beyond which glass never gives one.
    least_depth: float = 1.0  # m. No depth camera is blind from here on.
    slip: float = 0.1  # The share of the distance and the turn by which odometry errs.
    transport: float = 0.04  # s from the end of a sweep to its driver: the least on three real robots.
    jitter: float = 0.05  # s by which a stamp errs, once the sensor's offset is taken out.

    passes: float = 3.0  # Readings that have to pass a point to clear it, since dark things drop out.
    thin_passes: float = 8.0  # The same for a lone echo. What is thin slips between the beams far more often.
    silent_pass: float = 0.2  # s of silence that count as one such reading. Dropouts last.
    silence: float = 0.9  # The most that a beam without an echo is worth as proof of motion.
    dropouts: float = 0.15  # m². That halves when the share that drops out times the range squared is this.

    sure_reach: float = 0.7  # The share of a laser's reach within which a wall has to echo,
    missed_walls: float = 0.15  # and the share of such walls that even a good one may miss.
    period: float = 0.25  # s between the views from which a sensor's timing and dropouts are learned,
    record: int = 60  # and how many of those count.

    fleeting: float = 0.7  # s for which an echo is kept that is not borne out, or is of someone who walks.
    near: float = 2.5  # m within which odometry places a point better than the localiser does,
    reckoned_for: float = 5.0  # for this much motion [m + rad].
    beside: float = 0.5  # m from the body. No sensor may be able to see that again, so it never expires.
    most_points: int = 20_000


@dataclass(frozen=True)
class MoverModel:
    """What is taken to move."""

    period: float = 0.12  # s between the views that are compared, at the least.
    look_back: float = 0.65  # s. A view is compared with one that is up to this old,
    history: float = 2.0  # s, and what had an echo within this time is not new.
    least_shift: float = 0.07  # m by which an echo has to move,
    bearing_error: float = 0.015  # rad, and this share of its range.
    least_changed: int = 3  # Points that show a change.
    proof: float = 1.7  # Changes that prove a motion, each worth as much as the beams that show it.
    least_speed: float = 0.15  # m/s
    top_speed: float = 4.0  # m/s
    together: float = 0.2  # m. Echoes that are this near to each other are of one thing,
    stride: float = 0.8  # m, and so are parts within this, such as two legs.
    slimmest: float = 0.25  # m. Anything smaller is no person.
    largest: float = 3.0  # m. Nothing larger comes and goes.
    stopped: float = 1.0  # s without a change, after which a thing stands.


SENSORS, MOVERS = SensorModel(), MoverModel()
