import numpy as np

from nustar_ros import Planner
from nustar_ros.routes.strip import Strip
from nustar_ros.routes.tracing import trace_route
from support.worlds import two_rooms


def test_the_target_is_a_better_neighbour_and_the_gradient_points_at_one():
    field = Planner(two_rooms(), radius=0.3).plan((8, 5)).field
    route, rank, gradient, lattice = trace_route(field, (1, 1)), field.rank(), field.gradient(), field.lattice
    strip = Strip.along(field, route.points, 0)
    for here, ahead in zip(route.points[:-12], route.points[6:], strict=False):
        cell = lattice.cell_of(here)
        target = lattice.cell_of(strip.target(cell, ahead))
        assert np.abs(np.subtract(cell, target)).max() == 1 and rank[target] > rank[cell]
        assert rank[lattice.cell_of(lattice.centres(*cell) + 0.2 * gradient[cell])] > rank[cell]
