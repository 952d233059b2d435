"""The planner node: keeps the executor's route up to date, and answers queries for paths."""

import functools
import sys
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
from std_msgs.msg import String, UInt8MultiArray

from nustar_ros.errors import Cause, NustarError, Problem
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.grid import OCCUPIED_FROM, Grid
from nustar_ros.maps.terrain import MapRules
from nustar_ros.models.states import MODELS
from nustar_ros.nodes.adapters.base import OK, WARN, Health, NustarNode, run
from nustar_ros.nodes.adapters.briefings import Briefings
from nustar_ros.nodes.adapters.frames import Frames
from nustar_ros.nodes.adapters.inputs import MapInput
from nustar_ros.nodes.adapters.model import ModelInput
from nustar_ros.nodes.adapters.outline import listen_to_outline
from nustar_ros.nodes.adapters.sensing import SENSOR_SETTINGS, TRACKING_SETTINGS
from nustar_ros.nodes.adapters.settings import Setting, filled, settings_for
from nustar_ros.nodes.adapters.shared_settings import SharedSettings
from nustar_ros.nodes.adapters.site_links import AdviceInput
from nustar_ros.nodes.adapters.subscriptions import LATCHED
from nustar_ros.nodes.adapters.wire import answer_message, rules_message
from nustar_ros.nodes.adapters.worker import Job, Worker
from nustar_ros.nodes.nav2.costmaps import GlobalCostmap
from nustar_ros.nodes.nav2.queries import Queries
from nustar_ros.nodes.rviz.views import Views
from nustar_ros.planning.options import PlannerOptions
from nustar_ros.planning.planner import Planner
from nustar_ros.planning.replanner import Replanner, Solved, Task
from nustar_ros.planning.solution_cache import Solution
from nustar_ros.robot.profile import Robot
from nustar_ros.routes.exchange import Answer, Briefing
from nustar_ros.site.pricing import Advice

SETTINGS = (
    *settings_for(
        PlannerOptions,
        gamma="γ to believe, in place of the robot's errors.",
        cell="The side [m] of a planning cell; about 0.2 if unset.",
        theta="θ, the cost of a step: less is safer and longer.",
        max_risk="A mission with a higher chance of a touch is refused. If unset, the aim is 0.01.",
        turn_penalty="β: how much a straight move is preferred.",
        allow_unknown="Let routes cross unknown space.",
    ),
    Setting("model", PlannerOptions.model, "The navigation automaton.", choices=MODELS, live=True),
    Setting(
        "occupied_from", 0, "The least value of a wall; 0 is 100 in a costmap, else 50.", 0, 100, live=True
    ),
    Setting("ignore_map_yaw", False, "Take the yaw of a map's origin as 0, as AMCL does."),
    Setting(
        "tolerance", 0.5, "How far [m] the compute_path actions may move a blocked goal.", 0, 100, live=True
    ),
    Setting("planning_timeout", 30.0, "How long [s] a query for a path may take.", 0.001, 3600, live=True),
    *TRACKING_SETTINGS,
    *SENSOR_SETTINGS,
)
_MAP_PATIENCE = 5.0  # s of real time in which a map's publisher has to turn up


class PlannerNode(NustarNode):
    """All solving is on the worker's thread, which alone touches the solutions."""

    def __init__(self) -> None:
        super().__init__("planner", SETTINGS)
        self._replanner = replanner = Replanner(self.robot)
        replanner.expects_map, self._started = True, time.monotonic()
        self._job: Job | None = None
        self._seconds, self._over_budget = 0.0, ""
        self._speed_mask: Grid | None = None
        self._worker, frames = Worker(self), Frames(self)
        self._field = self.create_publisher(UInt8MultiArray, "nustar/field", LATCHED)
        self._rules = self.create_publisher(String, "nustar/map_rules", LATCHED)
        self._views = Views(self, self._worker, replanner)
        self._briefings = Briefings(self, frames, self._take_briefing)
        self._model = ModelInput(self, self.reconfigure)
        self.reconfigure()
        SharedSettings(self, program="planner")
        # While an executor runs, that alone takes the outline, so that two in a row can't change places.
        listen_to_outline(self, lambda: self.hears_streams)
        GlobalCostmap(self, lambda: replanner.situation, self._worker.submit)
        for name, topic in (
            ("grid", "map"),
            ("keepout", "keepout_filter_mask"),
            ("regions", "nustar/regions"),
            ("speed_zones", "speed_filter_mask"),
            ("one_way", "one_way_mask"),
        ):
            MapInput(self, topic, functools.partial(self._take_grid, name))
        AdviceInput(self, self._take_advice)
        Queries(self, frames, self._worker, replanner, self._briefings, self._take_answer)
        self.on_tick += [self._expect_map, self._note_viewers, self._work]

    def check(self, settings: Mapping[str, Any], robot: Robot) -> None:
        Planner(Grid(np.zeros((1, 1), np.int8), 0.05), robot=robot, **vars(_options(settings)))

    def reconfigure(self) -> None:
        settings = self.settings
        self._briefings.reconfigure(self._model.robot)
        self._rules.publish(rules_message(filled(MapRules, settings)))
        self._replanner.set_robot(self._model.robot)
        self._replanner.set_options(_options(settings), not settings["occupied_from"])
        if self._speed_mask and self.nav2.speed_scale.absolute:
            # A field has shares of the top speed, and a limit in m/s must not rise with that.
            self._take_grid("speed_zones", self._speed_mask)
        self._work()

    def health(self) -> Health:
        replanner, situation = self._replanner, self._replanner.situation
        if situation is None:
            if replanner.expects_map or not replanner.briefing.sighting.senses:
                return Health(WARN, "waiting for a map")
            return Health(OK, "ready, without a map", {"pose": self._briefings.pose_problem() or "good"})
        values = {
            "fields_solved": replanner.solutions.solved,
            "last_field_s": round(self._seconds, 3),
            "obstacle_points": len(situation.obstacles),
            "occupied_from": situation.ground.options.occupied_from,
            "pose": self._briefings.pose_problem() or "good",
        }
        if replanner.sent and isinstance(replanner.sent.outcome, Problem):
            return Health(WARN, replanner.sent.outcome.reason, values)
        if self._over_budget:
            return Health(WARN, self._over_budget, values)
        return Health(OK, "ready", values)

    def is_idle(self) -> bool:
        return self._replanner.request is None

    def stop(self) -> None:
        self._worker.close()

    def _take_grid(self, name: str, grid: Grid) -> None:
        grid = filled(MapRules, self.settings).placed(grid)
        if grid.origin[2] and name == "grid":
            self.warn_once(
                "the yaw of the map's origin is honoured, but AMCL and Nav2's static layer ignore it; "
                "to do as they do, set ignore_map_yaw"
            )
        if name == "speed_zones" and self.robot.limits:
            self._speed_mask, grid = grid, self.nav2.speed_scale.percentages(grid, self.robot.limits.speed)
        if name == "grid":
            self._briefings.set_map(grid)
        self._replanner.set_grid(name, grid)
        self._work()

    def _take_advice(self, advice: Advice) -> None:
        self._replanner.set_layer("site", advice.layer)
        self._work()

    def _take_briefing(self, briefing: Briefing) -> None:
        if self._replanner.ask(briefing):
            self._over_budget = ""
            if self._job:
                self._job.withdraw()
        if briefing.again and self._replanner.sent:
            self._field.publish(answer_message(self._replanner.sent))
        self._work()

    def _expect_map(self) -> None:
        """A map is waited for if Nav2's file has a static layer, or anything offers one."""
        replanner = self._replanner
        if (
            replanner.situation
            or "StaticLayer" in self.nav2.layers
            or time.monotonic() - self._started < _MAP_PATIENCE
        ):
            return
        topic = self.resolve_topic_name(self.topic("map"))
        replanner.expects_map = self.count_publishers(topic) > 0
        if not replanner.expects_map:
            self.warn_once(f"nothing publishes {topic}, so a robot with sensors drives on what they see")

    def _note_viewers(self) -> None:
        self._replanner.solutions.fields_shown = self._views.shows_fields

    def _work(self) -> None:
        if self._job and not self._job.finished:
            return
        began = time.monotonic()
        task = self._replanner.due(began)
        if isinstance(task, Task):
            self._job = self._worker.submit(task.run, functools.partial(self._take_result, task, began))
        else:
            self._send(task)

    def _take_result(self, task: Task, began: float, result: Solved | NustarError) -> None:
        self._send(self._replanner.finish(task, result, time.monotonic()))
        if not isinstance(result, NustarError) and (solution := result.solution):
            self._seconds = time.monotonic() - began
            self._views.show([solution])
            # Its figures change with every solve, so it is logged only as it begins.
            if solution.warning and not self._over_budget:
                self.get_logger().warning(solution.warning)
            self._over_budget = solution.warning
        self._work()

    def _take_answer(self, goal: Waypoint, answer: list[Solution] | NustarError) -> None:
        self._views.show_answer(goal, answer)
        for leg in [] if isinstance(answer, NustarError) else answer:
            if leg.warning:
                self.complain("budget", leg.warning)

    def _send(self, answer: Answer | None) -> None:
        if answer:
            self._field.publish(answer_message(answer))
        if answer and isinstance(answer.outcome, Problem):
            self.get_logger().warning(answer.outcome.reason)
            if answer.outcome.cause is not Cause.UNSOLVED:
                self._views.show([])


def _options(settings: Mapping[str, Any]) -> PlannerOptions:
    return filled(PlannerOptions, {**settings, "occupied_from": settings["occupied_from"] or OCCUPIED_FROM})


def main() -> int:
    return run(PlannerNode)


if __name__ == "__main__":
    sys.exit(main())
