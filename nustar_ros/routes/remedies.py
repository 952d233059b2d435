"""What to tell the user of a route that is over its budget of risk."""

import dataclasses

from nustar_ros.robot.profile import Robot
from nustar_ros.robot.risk import UNMEASURED, lever_of
from nustar_ros.routes.chance import RiskyPlace
from nustar_ros.routes.doors import door_margin

# A remedy is worth naming if it would spare this share of the room that the robot needs.
_WORTH = 0.2


def over_budget(risk: float, budget: float | None, places: list[RiskyPlace], robot: Robot) -> str:
    """A sentence or two with the worst place and what would help; empty if the budget is kept."""
    if budget is None or risk <= budget:
        return ""
    words = (
        f"No route keeps the risk within {100 * budget:g}%: the safest that is reasonable has {percent(risk)}"
    )
    if not places:
        return f"{words}, spread along it."
    worst = places[0]
    where = f"It is worst at ({worst.x:.2f}, {worst.y:.2f}), with {max(worst.margin, 0):.2f} m to spare"
    return f"{words}. {where}. What would help: {'; '.join(_remedies(worst, budget / len(places), robot))}."


def percent(risk: float) -> str:
    """With one decimal, or as many as two digits take."""
    return f"{risk:.1%}" if risk >= 0.01 else f"{round(100 * risk, 6):.2g}%"


def _remedies(place: RiskyPlace, risk: float, robot: Robot) -> list[str]:
    errors, lever = robot.errors or UNMEASURED, lever_of(robot)
    speed = max(place.speed, 0.1)
    needed = door_margin(errors, speed, lever, risk)
    more = f"about {max(needed - place.margin, 0.01):.2f} m"
    found = [
        f"stopping {more} further from the wall" if place.at_rest else f"{more} more room on each side there"
    ]
    if robot.errors is None:
        return [*found, "measuring the robot with `nustar identify`, since its errors are only guessed"]
    if (
        door_margin(dataclasses.replace(errors, bias=errors.bias / 2), speed, lever, risk)
        < (1 - _WORTH) * needed
    ):
        found.append(
            f"a better localiser or a laser, since the bias of {errors.bias:.3f} m is most of the error"
        )
    if errors.bands[0].speed > 0.15 and not any(band.twin for band in errors.bands):
        found.append(
            "a log with slow driving or with commands, so that the planner knows what slowing down buys"
        )
    return found
