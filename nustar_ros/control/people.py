"""What the controller believes of people, and of anything else that moves, and how it behaves among them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class People:
    """None of this follows from the robot. It was tuned on recorded and on simulated crowds."""

    # Where they may be.
    straying: float = 0.2  # m/s, at which they may leave their forecast
    misses: float = (
        3.0  # Extra straying for each metre of forecast error. It grows with the square of the time.
    )
    stopping_time: float = 0.4  # s. Whoever stops at once still goes as far as in this long.

    # The rule. A prudent speed allows for all the straying, so the rule seldom has to brake.
    margin: float = 0.05  # m, that a ramp keeps from them
    sure_time: float = 1.0  # s, for which a ramp keeps off their forecast too
    crossing_time: float = 2.0  # s, by which a ramp that would end in someone's way may be put off
    sudden_share: float = 0.5  # Of the straying, that a sudden stop has to allow for
    warning: float = 0.15  # m. With less to spare for that stop, the robot brakes by a ramp.

    # The risk of a contact.
    spread: float = 0.04  # m, of a forecast, at once
    spread_by_speed: float = 0.09  # s: more for each m/s of the robot
    spread_by_distance: float = 0.12  # More for each metre that they go
    spread_by_miss: float = 0.5  # More for each metre of forecast error
    sluggish: float = 1.0  # s. A robot that reacts sooner can stop once it sees someone turn, and needs less.
    giving_speed: float = 0.1  # m/s, at which those who come at the robot do their part
    most_given: float = 0.3  # m
    fading_time: float = 2.2  # s, over which the risk fades, since both sides can still avoid a later contact
    passive_share: float = 0.8  # What being walked into counts, against driving into someone
    active_speed: float = 0.3  # m/s, from which driving into someone counts fully

    # Prices.
    contact_price: float = 300.0  # s. It is worse than a touch of a wall.
    offset_price: float = 0.5  # s/m, off the route
    change_price: float = 0.45  # s, for a change of mind by a metre, or from rest to the top speed
    backing_price: float = 6.0  # s
    wrong_side_price: float = 1.5  # s
    # Whoever waits for an empty floor waits for ever.
    doubling_time: float = 10.0  # s of being held up, after which the robot's time counts twice as much
    held_up_share: float = 0.4  # Of its speed along the route, below which it is held up

    # The ways that are tried.
    foresight: float = 3.5  # s, and two of the robot's reaction times more
    offsets: tuple[float, ...] = (0.2, 0.4, 0.7, 1.1, 1.7, 2.5)  # m, to either side
    paces: tuple[float, ...] = (1.0, 0.65, 0.35)  # Shares of the speed
    dashes: tuple[float, ...] = (0.8, 1.4, 2.1)  # s, to a place to wait
    sorties: tuple[float, ...] = (1.2, 2.0, 3.0)  # s, away from the route altogether
    backing_share: float = 0.7  # Of the speed
    most_backing: float = 1.5  # s, until it has driven forwards again: it can't outrun anybody


PEOPLE = People()
