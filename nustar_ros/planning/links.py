"""Planners in the navigator's own process, for all that runs without ROS. Each is asked and polled once a step."""

from collections.abc import Iterable

from nustar_ros.errors import Cause, NustarError, Problem, RouteError
from nustar_ros.fields.field import Field
from nustar_ros.planning.replanner import Replanner, Solved, Task, checked_route, shortfall
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import Answer, Briefing
from nustar_ros.routes.rests import stopping_short
from nustar_ros.routes.route import Route
from nustar_ros.routes.speed_for_risk import SpeedRule, speed_ceiling
from nustar_ros.routes.tracing import trace_route


class LocalPlanner:
    """The planner's node, without the node. Steps are `period` [s] apart.

    Attributes:
        replanner: None while the planner is down.
        latency: How long [s] a solve takes. It knows only what it began with.
    """

    def __init__(self, replanner: Replanner | None, period: float) -> None:
        self.replanner, self.latency = replanner, 0.0
        self._period, self._steps = period, 0
        self._under_way: tuple[float, Task] | None = None

    def ask(self, briefing: Briefing) -> None:
        self._steps += 1
        if not self.replanner or self.replanner.ask(briefing):
            self._under_way = None

    def poll(self) -> Answer | None:
        replanner, steady = self.replanner, self._steps * self._period
        if replanner and not self._under_way:
            if not isinstance(task := replanner.due(steady), Task):
                return task
            self._under_way = steady + self.latency - self._period / 2, task
        if not replanner or not self._under_way or steady < self._under_way[0]:
            return None
        task, self._under_way = self._under_way[1], None
        try:
            result: Solved | NustarError = task.run()
        except NustarError as error:
            result = error
        return replanner.finish(task, result, steady)


class GivenFields:
    """Answers by tracing on fields that were planned beforehand, one for each goal, whatever the sensors see."""

    def __init__(self, fields: Iterable[Field], robot: Robot, speeds: SpeedRule = speed_ceiling) -> None:
        self._fields = {tuple(field.goal[:2]): field for field in fields}
        self._robot, self._speeds, self._briefing = robot, speeds, Briefing()
        self._answered: tuple[int, Field, Route] | None = None

    def ask(self, briefing: Briefing) -> None:
        self._briefing = briefing

    def poll(self) -> Answer | None:
        request, start, last = self._briefing.request, self._briefing.start, self._answered
        if request is None or start is None or (last and last[0] == request.id):
            return None
        if (field := self._fields.get(request.goal[:2])) is None:
            return Answer(request.id, Problem(Cause.NO_PATH, "no field was planned for that goal"))
        try:
            route = trace_route(field, start, last[2] if last and last[1] is field else None)
        except RouteError as error:
            # The field had a route from the true start, so the pose's noise may be all that shuts it.
            blocked = error.status is Cause.START_BLOCKED
            return Answer(request.id, error.problem if blocked else Problem(Cause.UNSOLVED, str(error)))
        route = stopping_short(route, field.ample, shortfall(request))
        self._answered = request.id, field, route
        return Answer(request.id, checked_route(field, route, self._speeds(field, route, self._robot)))
