"""Made-up logs of a robot that is driven by hand. Its motion shares no code with the product's."""

import numpy as np

from nustar_ros.robot.profile import Response

STEP = 0.005


def stick(random, seconds, top, rests=0.25):
    """A command that is held for a second or three, now and then at zero."""
    changes = np.cumsum(random.uniform(0.8, 3.0, round(seconds)))
    levels = random.uniform(*top, len(changes) + 1) * (random.random(len(changes) + 1) > rests)
    levels[0] = 0
    return levels[np.searchsorted(changes, np.arange(0, seconds, STEP))]


def keyboard(speed, seconds=120):
    """Commands that are either nothing or all, as keys give them."""
    random = np.random.default_rng(0)
    return speed * np.sign(stick(random, seconds, (0.1, 1))), np.sign(
        stick(random, seconds, (-1, 1), rests=0.6)
    )


def answered(commands, response):
    late = np.append(np.zeros(round(response.delay_s / STEP)), commands)[: len(commands)]
    wanted = response.gain * late * (np.abs(late) >= response.dead_band)
    wanted = np.clip(wanted, -(response.saturation or np.inf), response.saturation or np.inf)
    values, value, most = [], 0.0, response.acceleration * STEP
    for each in wanted.tolist():
        value += max(-most, min(most, (each - value) * STEP / max(response.lag_s, STEP)))
        values.append(value)
    return np.array(values)


def joystick(
    speed=Response(0.1, 0.3),  # noqa: B008
    turn=Response(0.1, 0.15),  # noqa: B008
    *,
    seconds=120.0,
    rate=20.0,
    top=0.8,
    noise=0.015,
    yaw_noise=0.02,
    commands=None,
    sideways=None,
    seed=0,
):
    """The columns of a log. `commands` are the two axes' at every `STEP`, in place of a random hand's.

    With a response `sideways`, the hand moves the robot that way too.
    """
    random = np.random.default_rng(seed)
    if commands is None:
        commands = stick(random, seconds, (-0.25 * top, top)), stick(random, seconds, (-1.0, 1.0))
    yaw = np.cumsum(answered(commands[1], turn)) * STEP
    aside = stick(random, seconds, (-0.5, 0.5)) if sideways else None
    velocity = answered(commands[0], speed) + (1j * answered(aside, sideways) if sideways else 0)
    place = np.cumsum(velocity * np.exp(1j * yaw)) * STEP
    rows = np.arange(0, len(yaw), round(1 / rate / STEP))
    seen = place[rows] + noise * random.normal(size=(len(rows), 2)) @ [1, 1j]
    heading = np.angle(np.exp(1j * (yaw[rows] + yaw_noise * random.normal(size=len(rows)))))
    columns = {"t": rows * STEP, "x": seen.real, "y": seen.imag, "yaw": heading}
    columns |= {"cmd_sideways": aside[rows]} if sideways else {}
    return columns | {"cmd_speed": commands[0][rows], "cmd_turn_rate": commands[1][rows]}
