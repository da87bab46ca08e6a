"""A scenario's linear programme in the form that the interior-point method takes, and back."""

import numpy as np

from sizing.planning.model.problem import Problem
from sizing.planning.solver.interior.central_path import follow_central_path
from sizing.planning.solver.interior.step_matrix import StepMatrix
from sizing.planning.solver.template import Template

_FEWEST_SITES, _FEWEST_SITE_STEPS, _FEWEST_STEPS = 3, 5000, 400
_ROUNDING = 1e-7  # of a dual
_NO_ROOM = 1e-11  # between two bounds, or in a row


def suits_interior(problem: Problem, steps: int) -> bool:
    """Whether it beats a warm simplex on the problem's scenarios, in this many merged steps.

    Pivots grow in number and in cost with the sites and the steps.
    """
    sites = len(problem.system.sites)
    is_large = sites >= _FEWEST_SITES and sites * problem.scenarios.steps >= _FEWEST_SITE_STEPS
    return is_large and steps >= _FEWEST_STEPS


def solve_from_inside(
    template: Template, data: np.ndarray, costs: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """An optimum amid all those that tie.

    Args:
        template: The matrix of a step.
        data: The series, as `[series, step]`.
        costs: As `[column, step]`.
        bounds: The lower and the upper, as `[side, column and then row, step]`. Each row is an
            equation or has one bound.

    Returns:
        The values and the reduced costs, each as `[column and then row, step]`; a row's reduced
        cost is its dual. None if the method fails, and the simplex has to take over.
    """
    columns, rows = np.split(bounds, [len(costs)], axis=1)
    terms = template.matrix
    places = np.array([terms[name] for name in ("row", "column", "lag", "series")], dtype=np.int64)
    matrix = StepMatrix._make((*places, terms["value"].copy(), np.array(data, order="C")))
    lower, upper = columns[0], np.where(columns[1] - columns[0] > _NO_ROOM, columns[1], columns[0])
    could_move = upper > lower
    closed_rows = _close_rows_without_room(matrix, lower, upper, rows)
    found = _solve_what_moves(matrix, costs, np.array([lower, upper]), rows)
    if found is None:
        return None
    values, duals = found
    reduced = costs.copy()
    matrix.add_transposed(duals, reduced, -1.0)
    # A closed row's dual is the least that keeps its columns at zero, which gives the best cut.
    for own, is_closed in closed_rows:
        factors = own.value[:, None] * data[own.series]
        gains = np.where(could_move[own.column], reduced[own.column] / factors, 0.0)
        change = np.zeros(duals.shape)
        change[own.row[0]] = is_closed * np.minimum(gains.min(axis=0), -duals[own.row[0]])
        own.add_transposed(change, reduced, -1.0)
        duals += change
    reduced, sums = np.vstack([reduced, duals]), np.zeros(duals.shape)
    reduced[np.abs(reduced) < _ROUNDING] = 0  # or the cuts fill with terms that stall the master
    matrix.add_product(values, sums)
    return np.vstack([values, sums]), reduced


def _close_rows_without_room(
    matrix: StepMatrix, lower: np.ndarray, upper: np.ndarray, rows: np.ndarray
) -> list[tuple[StepMatrix, np.ndarray]]:
    """Fix the flows that add up to at most zero, as solar does at night; they have no inside.

    Returns:
        The terms of each such row, and the steps in which it is closed.
    """
    closed = []
    has_no_room = (rows[1] <= _NO_ROOM) & np.isinf(rows[0])
    for row in np.flatnonzero(has_no_room.any(axis=1)):
        own = matrix.select(matrix.row == row)
        if (own.value[:, None] * own.data[own.series] > 0).all() and not lower[own.column].any():
            upper[np.ix_(own.column, has_no_room[row])] = 0
            closed.append((own, has_no_room[row]))
    return closed


def _solve_what_moves(
    matrix: StepMatrix, costs: np.ndarray, bounds: np.ndarray, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Leave out what is never built, and give each inequality a column for its slack."""
    is_kept = (bounds != 0).any(axis=(0, 2))
    lagged = matrix.select((matrix.lag == 1) & is_kept[matrix.column])
    matrix = matrix.select(is_kept[matrix.column])
    moving = np.zeros(rows.shape[1:])
    matrix._replace(value=np.abs(matrix.value)).add_product(1.0 * (bounds[1] > bounds[0]), moving)
    has_slack = (rows[1] > rows[0]) & (moving > 0)
    order = _elimination_order(matrix, lagged.row, len(moving))
    slack_rows, kept = np.flatnonzero(has_slack.any(axis=1)), np.flatnonzero(is_kept)
    is_upper, position = np.isfinite(rows[1]), np.cumsum(is_kept) - 1
    zeros = np.zeros_like(slack_rows)
    row_at = np.zeros(len(moving), dtype=np.int64)
    row_at[order] = np.arange(len(order))
    standard = StepMatrix(
        row_at[np.append(matrix.row, slack_rows)],
        np.append(position[matrix.column], len(kept) + np.arange(len(slack_rows))),
        np.append(matrix.lag, zeros),
        np.append(matrix.series, zeros),
        np.append(matrix.value, np.where(is_upper[slack_rows].any(axis=1), 1.0, -1.0)),
        matrix.data,
    )
    # A row in which nothing moves is met as it stands, if it can be.
    fixed = np.zeros(moving.shape)
    matrix.add_product(np.where(bounds[1] > bounds[0], 0.0, bounds[0]), fixed)
    right = np.where(moving > 0, np.where(is_upper, rows[1], rows[0]), np.clip(fixed, *rows))
    slack_bounds = np.zeros((2, len(slack_rows), costs.shape[1]))
    slack_bounds[1, has_slack[slack_rows]] = np.inf
    found = follow_central_path(
        standard,
        position[lagged.column],
        right[order],
        np.vstack([costs[kept], slack_bounds[0]]),
        np.concatenate([bounds[:, kept], slack_bounds], axis=1),
    )
    if found is None:
        return None
    values, duals = np.zeros(costs.shape), np.zeros(moving.shape)
    values[kept], duals[order] = found[0][: len(kept)], found[1]
    return values, duals * (moving > 0)


def _elimination_order(matrix: StepMatrix, storage_rows: np.ndarray, rows: int) -> np.ndarray:
    """The rows in use, by least degree, and then those of storage."""
    has_term = np.zeros((rows, matrix.column.max() + 1), dtype=bool)
    has_term[matrix.row, matrix.column] = True
    touches = has_term @ has_term.T
    left, order = sorted(set(matrix.row.tolist()) - set(storage_rows.tolist())), []
    while left:
        row = left.pop(int(touches[left].sum(axis=1).argmin()))
        touches |= np.outer(touches[row], touches[row])
        touches[:, row] = False
        order.append(row)
    return np.array([*order, *storage_rows], dtype=np.int64)
