"""No label covers what a picture is about."""

import itertools

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from nustar_ros import Planner
from nustar_ros.plotting.figures import new_figure
from nustar_ros.plotting.labels import Label, add_labels
from nustar_ros.plotting.scenes import Scene, draw_scenes
from support.driving import SEGWAY, room


def boxes_of(axes):
    FigureCanvasAgg(axes.figure.figure).draw()
    return [text.get_bbox_patch().get_window_extent() for text in axes.texts if text.get_text()]


def test_crowded_labels_keep_off_each_other_and_off_a_line():
    figure = new_figure(5, 5)
    axes = figure.add_subplot(xlim=(0, 10), ylim=(0, 10))
    figure.set_layout_engine("none")
    line = np.linspace((0, 0), (10, 10), 500)
    add_labels(axes, [Label(x, x, f"$Ward {x}^$") for x in (0.1, 4.8, 4.9, 5, 5.1, 5.2, 9.9, 30)], line)
    boxes = boxes_of(axes)
    assert len(boxes) == 7
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert not any(box.count_contains(axes.transData.transform(line)) for box in boxes)
    assert all(axes.bbox.count_contains(box.corners()) == 4 for box in boxes)


def test_a_long_plan_has_a_close_up_of_its_door_and_no_label_on_its_route():
    grid, start, goal = room(60, 20, [(30, 0, 30.2, 10), (30, 10.7, 30.2, 20)], 0.1), (2, 3), (58, 18)
    forecast = Planner(grid, robot=SEGWAY).plan(goal, start).forecast(start)
    scene = Scene(grid, SEGWAY, start, goal, "", forecast.field, forecast.route, forecast.riskiest_places)
    whole, close = (axes for axes in draw_scenes(scene).axes if axes.images)
    (box,) = boxes_of(whole)
    assert not box.count_contains(whole.transData.transform(forecast.route.points))
    assert close.viewLim.contains(30.1, 10.35)
    assert close.viewLim.width < 5
