"""Draws the README's animation: two robots of a fleet and six people, in the embedded simulator.

python benchmarks/animation.py docs/images/people.gif
"""

import io
import math
from pathlib import Path

import click
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from nustar_ros import Grid
from nustar_ros.control.command import PERIOD
from nustar_ros.files import write_atomically
from nustar_ros.robot.profile_files import load_robot
from nustar_ros.simulation.people import People
from nustar_ros.simulation.simulator import Simulator
from nustar_ros.stack import Stack

ROBOT = load_robot("small_diff").overridden(radius=0.3, speed=0.9)
WIDTH, HEIGHT, WALLS = 15, 6, [(9.9, 0, 10.1, 2.4), (9.9, 3.6, 10.1, 6)]
TRIPS = {"blue": ((1, 3, 0), (14, 3.5)), "green": ((14, 3, math.pi), (1, 2.5))}
COLOURS = {"blue": "#1f6fb4", "green": "#1e8f5a", "wall": "#333333", "person": "#b5b5b5", "track": "#d81b8c"}
# Pixels to the metre as it is drawn, which is twice as large as it is saved. A frame shows every third step.
SCALE, EVERY, SPEED_UP = 100, 3, 1.5


def floor():
    data = np.zeros((HEIGHT * 20, WIDTH * 20), dtype=np.int8)
    for left, bottom, right, top in np.rint(np.multiply(WALLS, 20)).astype(int):
        data[bottom:top, left:right] = 100
    return Grid(data, 0.05)


def pixel(place):
    return SCALE * place.real, SCALE * (HEIGHT - place.imag)


def frame(people, robots, now):
    image = Image.new("RGB", (WIDTH * SCALE, (HEIGHT + 1) * SCALE), "white")
    pen, font = ImageDraw.Draw(image), ImageFont.load_default(28)

    def disc(place, radius, **style):
        pen.ellipse([pixel(place - radius * (1 - 1j)), pixel(place + radius * (1 - 1j))], **style)

    pen.rectangle([0, 0, WIDTH * SCALE - 1, HEIGHT * SCALE], outline=COLOURS["wall"], width=6)
    for left, bottom, right, top in WALLS:
        pen.rectangle([pixel(complex(left, top)), pixel(complex(right, bottom))], fill=COLOURS["wall"])
    for person in people:
        disc(complex(person.x, person.y), person.radius, fill=COLOURS["person"])
    for row, (name, (world, stack, trail)) in enumerate(robots.items()):
        pen.line([pixel(each) for each in trail], fill=COLOURS[name], width=4)
        disc(complex(*TRIPS[name][1]), 0.15, outline=COLOURS[name], width=5)
        disc(trail[-1], ROBOT.radius, fill=COLOURS[name])
        pen.line(
            [pixel(trail[-1]), pixel(trail[-1] + 0.3 * np.exp(1j * world.pose[2]))], fill="white", width=6
        )
        pen.text(
            (20, HEIGHT * SCALE + 16 + 38 * row),
            stack.executor.status.partition(" from")[0],
            COLOURS[name],
            font,
        )
    world, stack, _ = robots["blue"]
    for points, velocity, _ in stack.perception.surroundings.moving(world.pose, now):
        pen.line([pixel(points.mean()), pixel(points.mean() + velocity)], fill=COLOURS["track"], width=4)
        for point in points[::2]:
            disc(point, 0.025, fill=COLOURS["track"])
    pen.text(
        (WIDTH * SCALE - 20, HEIGHT * SCALE + 16),
        "what the blue robot sees moving",
        COLOURS["track"],
        font,
        "ra",
    )
    return image.reduce(2)


@click.command()
@click.argument("output", type=click.Path(dir_okay=False, path_type=Path))
@click.option("--seed", default=1)
def main(output, seed):
    """Write the animation to OUTPUT, a GIF."""
    grid, robots, frames = floor(), {}, []
    for name, (start, _) in TRIPS.items():
        robots[name] = Simulator(grid, ROBOT, start, seed, laser=True), Stack(ROBOT, grid), []
        robots[name][1].join_fleet("animation", name)
    # The people stay in the larger room.
    crowd, step = People(Grid(grid.data[:, :190], 0.05), 6, robots["blue"][0].body, seed), 0
    robots["blue"][1].executor.start([TRIPS["blue"][1]])
    while robots["blue"][1].executor.request:
        step += 1
        now, bodies = step * PERIOD, {name: world.body for name, (world, *_) in robots.items()}
        people = crowd.step(PERIOD, list(bodies.values()))
        if robots["green"][1].executor.mission is None and bodies["blue"].x > 7.5:
            robots["green"][1].executor.start([TRIPS["green"][1]])
        for name, (world, stack, trail) in robots.items():
            world.set_movers([*people, *(body for other, body in bodies.items() if other != name)])
            if command := stack.step(world.step(PERIOD), now):
                world.command(*command)
            trail.append(complex(*world.pose[:2]))
            if notice := stack.executor.fleet.notice():
                for _, listener, _ in robots.values():
                    listener.executor.fleet.peers.hear(notice, now)
        if step % EVERY == 0:
            frames.append(frame(people, robots, now))
    for name, (world, stack, _) in robots.items():
        print(f"{name}: {stack.executor.status}{', after a touch' * world.collided}")
    palette = frames[len(frames) // 2].quantize(32)
    first, *rest = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    first.save(
        data := io.BytesIO(),
        "GIF",
        save_all=True,
        append_images=rest,
        duration=1000 * EVERY * PERIOD / SPEED_UP,
        loop=0,
    )
    write_atomically(output, data.getvalue())


if __name__ == "__main__":
    main()
