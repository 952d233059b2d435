"""Robots of any shape and response."""

import dataclasses
import math

from nustar_ros.robot.profile import Dynamics, Limits, Response, Robot
from support.driving import FLAWLESS, rectangle


def random_robot(source):
    length, width, ahead = source.uniform(0.3, 1.2), source.uniform(0.3, 0.7), source.uniform(-0.1, 0.1)
    angles = sorted(corner * math.tau / 5 + source.uniform(-0.4, 0.4) for corner in range(5))
    size = source.choice(
        [
            {"radius": width / 2},
            {"footprint": [(x + ahead, y) for x, y in rectangle(length, width)]},
            {"footprint": [(length / 2 * math.cos(a), width / 2 * math.sin(a)) for a in angles]},
            {"footprint": [(length / 2, 0), (-length / 2, width / 2), (-length / 2, -width / 2)]},
        ]
    )
    delay, lag, turn_lag = source.uniform(0, 0.2), source.uniform(0.02, 0.5), source.uniform(0.02, 0.3)
    rate, pivots = source.uniform(0.5, 2.5), source.random() < 0.8
    limits = Limits(
        source.uniform(0.3, 2),
        turn_rate=source.uniform(0.8, 2),
        acceleration=rate,
        deceleration=rate,
        turn_acceleration=source.uniform(1.5, 5),
        reaction_time=delay + max(lag, turn_lag),
        reverse=source.random() < 0.7,
        turn_on_spot=pivots,
        turning_radius=0 if pivots else source.uniform(0.4, 1),
    )
    truth = dataclasses.replace(
        FLAWLESS,
        command_delay=delay,
        response_time=lag,
        turn_response_time=turn_lag,
        acceleration=3,
        slip=0.01,
    )
    measured = Dynamics(Response(delay, lag, acceleration=3), Response(delay, turn_lag, acceleration=6))
    return Robot(**size, limits=limits, simulation=truth, dynamics=source.choice([None, measured]))
