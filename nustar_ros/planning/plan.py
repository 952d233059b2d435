"""What the planner returns: a field for one goal, and the routes that follow from it."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from nustar_ros.errors import RouteError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import checked_pose
from nustar_ros.planning.cache import Cache
from nustar_ros.planning.request import Outcome, Request
from nustar_ros.planning.search import plan
from nustar_ros.planning.weighing import Candidate
from nustar_ros.routes.forecast import Forecast
from nustar_ros.routes.route import Route


class Plan:
    """Made by `Planner.plan`. `path`, `forecast` and `success_probability` are its public interface.

    Attributes:
        robot: The robot, with the errors that the planner believed.
    """

    def __init__(self, request: Request, cache: Cache, first: Outcome) -> None:
        assert first.field
        self.robot, self._cache, self._last = cache.model.believed_robot, cache, first
        self._request = Request(first.field.goal, None, request.budget, short=request.short, many_starts=True)

    @property
    def field(self) -> Field:
        """That of the last start, for which it may have been made wider, finer or more careful."""
        assert self._last.field
        return self._last.candidate.priced_field if self._last.candidate else self._last.field

    def path(self, start: Sequence[float]) -> NDArray[np.float64]:
        """An (n, 3) array of x, y and yaw, from the exact start to the exact goal. Raises RouteError."""
        route = self.route(start)
        path = np.column_stack([route.points, route.yaw])
        for index, pose in ((0, checked_pose(start, "start")), (-1, self._request.goal)):
            path[index, : len(pose)] = pose
        return path

    def success_probability(self, start: Sequence[float]) -> float:
        """The chance that the robot gets from `start` to the goal without touching anything; 0 with no route."""
        try:
            return self.forecast(start).chance
        except RouteError:
            return 0.0

    def forecast(self, start: Sequence[float]) -> Forecast:
        """The route from `start` with the speeds that the robot would be given. Raises RouteError."""
        found, budget = self.candidate(start), self._request.budget
        if self.robot.limits is None:
            return Forecast.of(found.field, found.line, self.robot, found.start, budget=budget)
        pace = found.pace
        weighed = found.exposure, pace.ceiling, pace.speeds, pace.risks
        return Forecast(pace.field, found.line, self.robot, found.start, *weighed, budget)

    def route(self, start: Sequence[float]) -> Route:
        return self.candidate(start).line

    def candidate(self, start: Sequence[float]) -> Candidate:
        pose, last = checked_pose(start, "start"), self._last
        if last.candidate is None or last.candidate.start != pose:
            last = plan(dataclasses.replace(self._request, start=pose, known=last.known), self._cache)
        assert last.candidate
        self._last = last
        return last.candidate
