"""A case set up in the embedded simulator."""

from benchmarks.race.cases import Case
from benchmarks.race.robots import LASER, true_robot
from benchmarks.race.scenes import Scene
from nustar_ros.simulation.people import People
from nustar_ros.simulation.simulator import Simulator

_STRIDE = 0.1


class Stage:
    """The people stand until the goal is sent, so that every stack meets them from the same places."""

    def __init__(self, case: Case, scene: Scene) -> None:
        self.simulator = Simulator(scene.walls, true_robot(case.kind, case.base), case.start, case.seed)
        self.simulator.add_sensor(LASER)
        for post in scene.posts:
            self.simulator.add_obstacle(post.x, post.y, post.radius)
        if scene.dock:
            self.simulator.add_dock(scene.dock)
        self._people, self._walked = People(scene.walls, scene.people, self.simulator.body, case.seed), 0.0
        self._walk(0.0)

    def move_people(self, elapsed: float) -> None:
        while self._walked + _STRIDE <= elapsed:
            self._walk(_STRIDE)

    def _walk(self, seconds: float) -> None:
        self._walked += seconds
        self.simulator.set_movers(self._people.step(seconds, [self.simulator.body]))
