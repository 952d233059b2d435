"""What the planner publishes for people to look at. Nothing is drawn that nobody listens for."""

import functools
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid, Path
from numpy.typing import NDArray
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from nustar_ros.errors import NustarError
from nustar_ros.fields.field import Field
from nustar_ros.geometry.poses import Waypoint
from nustar_ros.maps.grid import Grid
from nustar_ros.nodes.adapters.base import NustarNode
from nustar_ros.nodes.adapters.cdr import path_bytes
from nustar_ros.nodes.adapters.messages import header
from nustar_ros.nodes.adapters.subscriptions import LATCHED, Listener
from nustar_ros.nodes.adapters.worker import Worker
from nustar_ros.nodes.rviz import markers
from nustar_ros.nodes.rviz.layout import known_corners
from nustar_ros.planning.replanner import Replanner
from nustar_ros.planning.solution_cache import Solution, joined
from nustar_ros.routes.chance import success_probability
from nustar_ros.routes.exchange import RouteRequest

_ENDINGS = ("succeeded", "failed", "canceled")


class Views:
    """Shows the latest plan, its goal and what came of it. The drawing is done on the worker's thread."""

    def __init__(self, node: NustarNode, worker: Worker, replanner: Replanner) -> None:
        self._node, self._worker, self._replanner = node, worker, replanner
        self._legs: list[Solution] = []
        self._chance, self._status = "", "no goal"
        self._goal: Waypoint | None = None
        self._outcome = ""
        self._request: RouteRequest | None = None
        self._path: NDArray[np.float64] | None = None
        self._shown: dict[Any, object] = {}
        self._drawing: set[Any] = set()
        self._zoom: tuple[Grid | None, float] = None, 1.0
        self._plan = node.create_publisher(Path, "plan", LATCHED)
        self._markers = node.create_publisher(MarkerArray, "nustar/markers", 5)
        self._pictures = {
            node.create_publisher(OccupancyGrid, "nustar/heatmap", LATCHED): markers.heat_map,
            node.create_publisher(PointCloud2, "nustar/measure", LATCHED): markers.measure_cloud,
            node.create_publisher(MarkerArray, "nustar/gradient", LATCHED): markers.gradient_arrows,
        }
        Listener(node, "nustar/status", [String], self._take_status, reliable=True, stored=True, depth=5)
        node.on_tick += [self._note_request, self._draw, self._draw_robot]

    @property
    def shows_fields(self) -> bool:
        """Whether anyone listens for a picture of the field."""
        return any(publisher.get_subscription_count() for publisher in self._pictures)

    def show(self, legs: list[Solution]) -> None:
        """Show a field and its route from now on. No legs mean no route."""
        self._note_request()
        self._legs, self._path = legs, joined(legs)
        if legs:
            self._draw()
        else:
            self._clear()

    def show_answer(self, goal: Waypoint, answer: list[Solution] | NustarError) -> None:
        """Show a query's legs, or why there are none, unless a mission is on show."""
        if self._replanner.request:
            return
        if isinstance(answer, NustarError):
            self._goal, self._outcome, self._status = goal, "failed", f"no path: {answer}"
            self._clear()
        else:
            self._goal, self._outcome, self._status = goal, "", ""
            self.show(answer)

    def _note_request(self) -> None:
        if (request := self._replanner.request) and request != self._request:
            self._request, self._goal, self._outcome = request, request.goal, ""

    def _take_status(self, message: String) -> None:
        state, _, reason = message.data.partition(": ")
        if state == "idle":
            return
        self._status = f"arrived{': ' * bool(reason)}{reason}" if state == "succeeded" else message.data
        # A goal that is refused as it comes never gets here, so the one on show is an older one.
        if reason.startswith("the goal is refused"):
            self._goal = None
        if state in _ENDINGS:
            self._note_request()
            self._outcome, self._chance = self._outcome or state, ""
        if state in _ENDINGS[1:]:
            self._clear()

    def _clear(self) -> None:
        head = header(self._node.settings["global_frame"], self._node.now())
        self._legs, self._path, self._chance = [], None, ""
        self._plan.publish(Path(header=head))
        for publisher, blank in zip(self._pictures, markers.blanks(head), strict=True):
            if self._shown.pop(publisher, None) is not None:
                publisher.publish(blank)

    def _draw(self) -> None:
        legs, frame, now = self._legs, self._node.settings["global_frame"], self._node.now()
        if not legs:
            return
        if (path := self._path) is not None:
            self._refresh(self._plan, path, lambda: path_bytes(path, frame, now))
        if legs[0].route is not None:
            self._refresh(self._markers, legs, lambda: _chance(legs))
        field: Field = legs[0].field
        for publisher, picture in self._pictures.items():
            self._refresh(publisher, field, functools.partial(picture, field, header(frame, now)))

    def _refresh(self, publisher: Any, subject: object, draw: Any) -> None:
        if self._shown.get(publisher) is subject or publisher in self._drawing:
            return

        def done(result: Any) -> None:
            self._drawing.discard(publisher)
            if isinstance(result, NustarError) or not self._legs:
                return
            if isinstance(result, str):
                self._chance = result
            else:
                publisher.publish(result)

        if publisher.get_subscription_count():
            self._shown[publisher] = subject
            self._drawing.add(publisher)
            self._worker.submit(lambda _: draw(), done)

    def _draw_robot(self) -> None:
        situation, head = self._replanner.situation, header(self._node.settings["global_frame"], 0)
        if not situation or not self._markers.get_subscription_count():
            return
        zoom, shown = self._zoom_for(situation.ground.grid), []
        if pose := self._replanner.briefing.pose:
            robot = self._legs[0].robot if self._legs else situation.robot
            caption = "\n".join([self._status, "" if self._outcome else self._chance])
            shown += markers.robot_markers(robot, pose, caption, head, zoom).markers
        if self._goal:
            shown += markers.goal_markers(self._goal, self._outcome, head, zoom).markers
        if zoom >= 2 and self._legs and self._path is not None and len(self._path):
            shown += markers.wide_path(self._path, head, zoom).markers
        self._markers.publish(MarkerArray(markers=shown))

    def _zoom_for(self, grid: Grid) -> float:
        if grid is not self._zoom[0]:
            width, height = np.ptp(known_corners(grid), axis=0)
            self._zoom = grid, max(max(width, 1.4 * height) / markers.USUAL_WIDTH, 1.0)
        return self._zoom[1]


def _chance(legs: list[Solution]) -> str:
    chance = 1.0
    for leg in legs:
        chance *= success_probability(leg.field, leg.route, leg.robot) if leg.route else 1.0
    # RViz's font has no Greek letters.
    return f"gamma {legs[0].gamma:.3f}, success {min(chance, 0.999):.1%}"
