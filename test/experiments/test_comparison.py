import math
from types import SimpleNamespace

import numpy as np
import pytest

from nustar_ros.experiments.baselines import Recipe, navfn_costs
from nustar_ros.experiments.comparison import Case, Score, scored, share_interval, speed_rule
from nustar_ros.experiments.comparison_tuning import settings_for, tune
from nustar_ros.experiments.trials import Run, Trials
from nustar_ros.planning.planner import Planner
from nustar_ros.routes.chance import Exposure
from nustar_ros.routes.tracing import trace_route
from support.driving import SEGWAY, room

DOOR = room(6, 4.05, [(3, 0, 3.2, 1.65), (3, 2.4, 3.2, 4.05)])
START, GOAL = (1, 2.025), (5, 2.025)


def trials_of(*times):
    """A time of None is a failure."""
    return Trials(
        tuple(Run("reached" if t else "timed_out", "", t or 99, 1, (0, 0, 0), None, ()) for t in times)
    )


def ceiling_of(case, entrant):
    field = case.field(entrant)
    route = trace_route(field, case.start)
    return field, route, speed_rule(entrant)(field, route, SEGWAY)


def test_the_slow_down_is_regulated_pure_pursuits_and_the_defaults_have_none():
    case = Case(Planner(DOOR, robot=SEGWAY), START, GOAL, 0)
    ceilings = [ceiling_of(case, each)[2] for each in ("shortest", Recipe(), Recipe(0.7, 3, 0.8, 0.6, 0.9))]
    # In the door the nearest wall pixel's centre is 0.4 m away: 0.5 m/s × 0.9 × 0.4 / 0.6.
    assert [ceiling.min() for ceiling in ceilings] == pytest.approx([0.5, 0.5, 0.3], abs=0.02)
    assert ceilings[2][0] == 0.5


def test_the_cost_weight_scales_the_inflation_alone():
    assert navfn_costs(np.array([0.5, 0.75]), 0.3, 0.7, 3.0, 4.0).tolist() == [50 + 4 * 138, 50]


def test_a_forecast_is_the_chance_of_success_and_slowing_costs_time():
    case, entrants = (
        Case(Planner(DOOR, robot=SEGWAY), START, GOAL, 0),
        [Recipe(), Recipe(slow_distance=0.9), "nustar"],
    )
    forecasts = case.forecasts(entrants, lambda share: None)
    for entrant, (risk, _) in zip(entrants, forecasts, strict=True):
        field, route, ceiling = ceiling_of(case, entrant)
        exposure = Exposure(field, route, SEGWAY)
        assert risk == pytest.approx(exposure.risk(exposure.speeds(ceiling)), abs=0.03)
    assert forecasts[1][0] < forecasts[0][0] - 0.05
    assert forecasts[1][1] > forecasts[0][1] > 4 / 0.5


def test_the_steady_entrant_keeps_the_route_and_the_lent_one_is_slowed_for_the_door():
    case = Case(Planner(DOOR, robot=SEGWAY), (1, 1), GOAL, 0)
    _, routes, ceilings = zip(*(ceiling_of(case, each) for each in ("nustar", "steady", "lent")), strict=True)
    slowest = [ceiling.min() for ceiling in ceilings]
    assert routes[1].points == pytest.approx(routes[0].points)
    assert slowest[1] == 0.5 and max(slowest[0], slowest[2]) < 0.3


def test_tuning_never_meets_the_seeds_of_the_report():
    case = Case(Planner(DOOR, robot=SEGWAY), START, GOAL, 0)
    driven = [case.test("steady", 1), case.practice("steady", 1, 0), case.practice("steady", 1, 1)]
    assert len({trials.runs[0].end for trials in driven}) == 3
    assert case.test("steady", 1).runs[0].end == driven[0].runs[0].end


def test_the_tuned_setting_has_the_fewest_failures_of_those_that_are_in_time():
    # As forecast, each setting is slower and safer than the last. Driven, the two safest are too slow.
    recipes = settings_for(0.3)[:5]
    forecast = dict(zip(recipes, [(0.5, 8), (0.4, 9), (0.3, 10), (0.2, 10.4), (0.1, 11)], strict=True))
    times = [(8, None, None, None), (9, 9, None, None), (10.4, 10.4, 10.4, None), (10.6,) * 4, (12,) * 4]
    driven = {"nustar": (10,) * 4, **dict(zip(recipes, times, strict=True))}
    case = SimpleNamespace(
        robot=SEGWAY,
        forecasts=lambda entrants, _: [
            (0, 10) if e == "nustar" else forecast.get(e, (1, 20)) for e in entrants
        ],
        practice=lambda entrant, *_: trials_of(*driven[entrant]),
    )
    tuning = tune([case], 5, (4, 4))
    assert set(tuning.driven) == set(recipes)
    assert tuning.best == recipes[2]


def test_times_are_compared_only_where_both_arrived():
    own, reference = [trials_of(12, None), trials_of(None, None)], [trials_of(10, 10), trials_of(50, 50)]
    assert scored(own, reference) == Score(0.75, 1.2)
    assert math.isnan(scored(own[1:], reference[1:]).time)


def test_the_interval_of_no_failures_has_its_closed_form():
    assert share_interval(0, 20) == pytest.approx((0, 1 - 0.025 ** (1 / 20)))
    assert share_interval(20, 20) == pytest.approx((0.025 ** (1 / 20), 1))
