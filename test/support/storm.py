"""The paper's navigation automaton, written from its definition as a decision process for the Storm checker."""

import numpy as np
import pytest

stormpy = pytest.importorskip("stormpy", reason="only the usual test environment has the Storm checker")

STEPS = [(row, column) for row in (-1, 0, 1) for column in (-1, 0, 1) if row or column]


def storm_model(blocked, goal, gamma, theta, goal_weight):
    """A state's value is its chance of winning, which is (ν + 1) / (χ_G + 1).

    Each step draws an event. A controllable one leads to a state of its own, where it is taken or refused.
    """
    cells = blocked.size
    win, lose = 9 * cells, 9 * cells + 1
    free = np.pad(~blocked, 1)
    builder = stormpy.datastructures.SparseMatrixBuilder[float](
        force_dimensions=False, has_custom_row_grouping=True
    )
    rows = 0

    def state(*choices):
        nonlocal rows
        builder.new_row_group(rows)
        for choice in choices:
            merged = {}
            for target, probability in choice:
                merged[target] = merged.get(target, 0) + probability
            for target in sorted(merged):
                if merged[target] > 0:
                    builder.add_next_value(rows, target, merged[target])
            rows += 1

    def ending(measure, share=1.0):
        chance = (measure + 1) / (goal_weight + 1)
        return [(win, share * chance), (lose, share * (1 - chance))]

    for cell, (row, column) in enumerate(np.ndindex(blocked.shape)):
        ends = [
            cell + down * blocked.shape[1] + right
            if free[row + 1 + down, column + 1 + right]
            and free[row + 1 + down, column + 1]
            and free[row + 1, column + 1 + right]
            else None
            for down, right in STEPS
        ]
        events = ending(0, theta)
        for number, (end, step) in enumerate(zip(ends, STEPS, strict=True)):
            slip = (1 - theta) * (1 - gamma) * (1 if all(step) else 5) / 24
            events += ending(theta - 1, slip) if end is None else [(9 * end, slip)]
            events.append((9 * cell + 1 + number, (1 - theta) * gamma / 8))
        state(
            ending(theta - 1)
            if blocked[row, column]
            else ending(goal_weight)
            if (row, column) == goal
            else events
        )
        for end in ends:
            state(*([(9 * target, 1.0)] for target in (cell, end) if target is not None))
    state([(win, 1.0)])
    state([(lose, 1.0)])
    labels = stormpy.models.StateLabeling(lose + 1)
    for label, where in (("init", 0), ("win", win)):
        labels.add_label(label)
        labels.add_label_to_state(label, where)
    return stormpy.models.SparseMdp[float](
        stormpy.models.SparseModelComponents[float](builder.build(), labels)
    )


def storm_solve(model, shape, goal_weight, method="TOPOLOGICAL"):
    """The optimal measure of each cell."""
    environment = stormpy.Environment()
    solver = environment.solver().min_max()
    solver.method = getattr(stormpy.environments.MinMaxMethod, method)
    solver.precision = stormpy.Rational(1e-10)
    environment.solver().set_linear_equation_solver_type(stormpy.environments.EquationSolverType.EIGEN)
    (question,) = stormpy.parse_properties('Pmax=? [F "win"]')
    result = stormpy.model_checking(model, question, environment=environment)
    chances = np.array([result.get_value(9 * cell) for cell in range(shape[0] * shape[1])])
    return chances.reshape(shape) * (goal_weight + 1) - 1


def storm_measure(blocked, goal, gamma, theta, goal_weight):
    return storm_solve(storm_model(blocked, goal, gamma, theta, goal_weight), blocked.shape, goal_weight)
