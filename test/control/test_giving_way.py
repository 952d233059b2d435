"""People and other robots, on the whole embedded stack. The scene fails at any touch, whoever made it."""

import math

import numpy as np
import pytest

from support.traffic import CART, ROUND, Scene, walker
from support.worlds import drawn


def gaps(member, person):
    """From the side of the cart to someone's edge [m], at each step, and how far ahead they are."""
    times, x, y, *_ = member.log
    places = np.array([(person(now).x, person(now).y) for now in times])
    return np.abs(places[:, 1] - y) - 0.55, places[:, 0] - x


def test_the_cart_follows_a_slow_walker_at_an_even_pace():
    scene = Scene(drawn(12, 1.6), walker((0, 2.8, 0.8), (16, 10.8, 0.8)))
    cart = scene.add(CART, (1, 0.8, 0), (11, 0.8))
    scene.run(9)
    _, _, y, _, commanded = cart.log[:, 80:]
    assert 0.45 < commanded.min() < commanded.max() < 0.62
    assert np.ptp(y) < 0.12
    assert cart.status == "driving: it is giving way"
    assert not len(cart.stack.replanner.situation.obstacles)


def test_the_cart_lets_someone_cross_who_does_not_give_way():
    person = walker((0, 4, 0.4), (1, 4, 0.4), (7, 4, 7.6))
    scene = Scene(drawn(8, 8), person)
    cart = scene.add(CART, (1, 4, 0), (7, 4))
    scene.run(12, until=lambda: cart.world.pose[0] > 4.5)
    aside, ahead = gaps(cart, person)
    assert cart.world.pose[0] > 4.5
    assert ahead[aside < 0].min() > 1.0


def test_the_cart_moves_aside_for_someone_who_walks_at_it_and_then_returns_to_its_route():
    scene = Scene(drawn(10, 5), walker((0, 8.5, 2.5), (8, 0.5, 2.5)))
    cart = scene.add(CART, (1, 2.5, 0), (8, 2.5))
    scene.run(15, until=lambda: cart.world.pose[0] > 7)
    assert cart.log[2].min() < 1.8
    assert cart.world.pose[:2] == pytest.approx((7, 2.5), abs=0.2)


@pytest.mark.parametrize(
    "group",
    [
        [walker((0, 10, y), (9, 0.5, y)) for y in (4.6, 5.3, 6, 6.7, 7.4)],
        [walker((0, x, 1), (7, x, 11)) for x in (1.6, 2.3, 3, 3.7, 4.4)],
    ],
    ids=["head on", "from the side"],
)
def test_the_robot_gets_out_of_the_way_of_five_who_walk_abreast(group):
    scene = Scene(drawn(14, 12), *group)
    scene.add(ROUND, (2, 6, 0), (9, 6))
    assert scene.run(30) == ["succeeded"]


def test_the_cart_passes_more_slowly_the_nearer_it_passes():
    def passing(width):
        """Someone walks along one wall, and the corridor leaves the cart only so much room."""
        person = walker((0, 6, width - 0.45), (6, 0, width - 0.45))
        scene = Scene(drawn(9, width), person)
        cart = scene.add(CART, (1, width - 1.32, 0), (8, width - 1.32))
        scene.run(8, until=lambda: person(scene.time).x < cart.world.pose[0] + 0.3)
        return gaps(cart, person)[0][-1], cart.world.speed

    (near, slow), (far, fast) = passing(1.75), passing(4)
    assert far > 0.45 > near
    assert slow < fast - 0.1


@pytest.mark.parametrize(("robot", "width", "keep_left"), [(CART, 2.4, False), (ROUND, 1.6, True)])
def test_two_robots_without_a_link_pass_each_other_on_their_side(robot, width, keep_left):
    scene, middle = Scene(drawn(10, width)), width / 2
    east, west = (
        scene.add(robot, (1, middle, 0), (9, middle)),
        scene.add(robot, (9, middle, math.pi), (1, middle)),
    )
    for member in scene.members:
        member.stack.controller.keep_left = keep_left
    scene.run(10, until=lambda: east.world.pose[0] > west.world.pose[0])
    assert (east.world.pose[1] > west.world.pose[1]) == keep_left
    scene.run(4, until=lambda: east.world.pose[0] > west.world.pose[0] + 1.5)
    assert east.world.pose[0] > west.world.pose[0] + 1.5
