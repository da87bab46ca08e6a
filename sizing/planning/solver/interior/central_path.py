"""Minimise `costs @ x` with `matrix @ x = right` and bounds on `x`, by predictor and corrector.

Source:
    Mehrotra (1992), On the implementation of a primal-dual interior point method.
"""

from typing import NamedTuple

import numpy as np

from sizing.planning.solver.interior.normal_equations import NormalEquations
from sizing.planning.solver.interior.step_matrix import StepMatrix, compiled

_MAX_ITERATIONS = 100
_GAP = 1e-11  # of cost in each step: small enough for the costs that only break ties
_FEASIBLE = 1e-8  # the largest error in a balance or a reduced cost
# Damping holds back the columns that no bound does, whose weights would swamp the rest. Too little
# leaves rounding in the balances, and too much leaves errors in the reduced costs.
_LEAST_DAMPING, _FIRST_DAMPING, _MOST_DAMPING = 1e-11, 1e-7, 1e-6
_REFINED_SOLVES = 3  # for each direction, once rounding keeps the errors from falling
_FIRST_PRODUCT = 0.1  # of a distance from a bound and its dual
_TO_BOUNDARY = 0.995
_AT_BOUND = 1e-7
_LOWER, _UPPER, _MOVES = 1, 2, 4


class _Point(NamedTuple):
    """By column and step, flattened. A bound that is absent has a distance of 1 and a dual of 0."""

    values: np.ndarray
    above: np.ndarray  # the distance from the lower bound
    below: np.ndarray
    lower_duals: np.ndarray
    upper_duals: np.ndarray
    sides: np.ndarray  # the sum of `_LOWER`, `_UPPER` and `_MOVES`; 0 for a fixed column


class _Change(NamedTuple):
    values: np.ndarray
    lower_duals: np.ndarray
    upper_duals: np.ndarray


def follow_central_path(
    matrix: StepMatrix,
    levels: np.ndarray,
    right: np.ndarray,
    costs: np.ndarray,
    bounds: np.ndarray,
) -> tuple[np.ndarray, np.ndarray] | None:
    """The optimal columns and the rows' duals, or None if rounding stops the method short of them.

    Args:
        matrix: With its rows in the order that `NormalEquations` needs.
        levels: Its columns that join steps.
        right: As `[row, step]`.
        costs: As `[column, step]`.
        bounds: The lower and the upper, each like `costs`.
    """
    lower, upper = bounds.reshape(2, -1)
    equations = NormalEquations(matrix, len(right), levels)
    point = _first_point(costs.ravel(), lower, upper, max(np.abs(right).max(), 1.0))
    change = _Change(*np.zeros((3, costs.size)))
    values, duals = point.values.reshape(costs.shape), np.zeros(right.shape)
    reduced, weights, pull, turned = np.empty((4, *costs.shape))
    count = np.count_nonzero(point.sides & _LOWER) + np.count_nonzero(point.sides & _UPPER)

    def direction(target: float, corrects: float, solves: int) -> tuple[np.ndarray, float, float]:
        _aim(point, change, reduced.ravel(), weights.ravel(), pull.ravel(), target, corrects)
        dual_change = np.zeros(right.shape)
        for turn in range(solves):
            if turn:
                pull[:] += weights * turned
            left, turned[:] = missing.copy(), 0
            matrix.add_product(pull, left, -1.0)
            equations.solve(left)
            matrix.add_transposed(left, turned)
            dual_change += left
        return dual_change, *_complete(point, change, turned.ravel(), weights.ravel(), pull.ravel())

    allowed, solves, damping = _GAP * right.shape[1], 1, _FIRST_DAMPING
    expected = np.full(2, np.inf)
    for _ in range(_MAX_ITERATIONS):
        missing, reduced[:] = right.copy(), costs
        matrix.add_product(values, missing, -1.0)
        matrix.add_transposed(duals, reduced, -1.0)
        products, dual_error = _weigh(point, reduced.ravel(), weights.ravel(), damping)
        errors = np.array([np.abs(missing).max(), dual_error])
        if not np.isfinite(products + errors.sum()):
            break
        if products <= allowed and errors.max() <= _FEASIBLE:
            return _on_bounds(point, lower, upper).reshape(costs.shape), duals
        balances_stall, costs_stall = errors > 1.1 * expected + _FEASIBLE / 10
        if balances_stall:
            solves, damping = _REFINED_SOLVES, min(damping * 10, _MOST_DAMPING)
        elif costs_stall:
            damping = max(damping / 10, _LEAST_DAMPING)
        equations.factorise(weights)
        _, primal, dual = direction(0.0, 0.0, 1)
        left = _products_after(point, change, min(primal, 1.0), min(dual, 1.0))
        target = max((left / products) ** 2 * products, 0.1 * allowed) / count
        dual_change, primal, dual = direction(target, 1.0, solves)
        primal, dual = min(_TO_BOUNDARY * primal, 1.0), min(_TO_BOUNDARY * dual, 1.0)
        _move(point, change, primal, dual)
        duals += dual * dual_change
        expected = errors * (1 - primal, 1 - dual)
    return None


def _first_point(costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, flow: float) -> _Point:
    """Amid the bounds, or else at the largest `flow`: a column shrinks faster than it grows."""
    moves = upper > lower
    has_lower, has_upper = moves & np.isfinite(lower), moves & np.isfinite(upper)
    distance = np.where(has_upper, (upper - lower) / 2, flow)
    above, below = np.where(has_lower, distance, 1.0), np.where(has_upper, distance, 1.0)
    return _Point(
        np.where(np.isfinite(lower), lower + has_lower * distance, 0.0),
        above,
        below,
        has_lower * (_FIRST_PRODUCT / above + np.maximum(costs, 0)),
        has_upper * (_FIRST_PRODUCT / below),
        (_LOWER * has_lower + _UPPER * has_upper + _MOVES * moves).astype(np.uint8),
    )


def _on_bounds(point: _Point, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    """The columns, with those that all but touch a bound put on it."""
    values = np.where(point.below < np.minimum(point.upper_duals, _AT_BOUND), upper, point.values)
    return np.where(point.above < np.minimum(point.lower_duals, _AT_BOUND), lower, values)


@compiled
def _weigh(
    point: _Point, reduced: np.ndarray, weights: np.ndarray, damping: float
) -> tuple[float, float]:
    """Fill `weights`. Returns the sum of distances times duals, and the reduced costs' error."""
    _, above, below, lower_duals, upper_duals, sides = point
    products, squares = 0.0, 0.0
    for i in range(len(sides)):
        moves, area = 1.0 if sides[i] else 0.0, above[i] * below[i]
        stiffness = lower_duals[i] * below[i] + upper_duals[i] * above[i] + damping * area
        weights[i] = moves * area / stiffness
        products += lower_duals[i] * above[i] + upper_duals[i] * below[i]
        squares += moves * (reduced[i] - lower_duals[i] + upper_duals[i]) ** 2
    return products, np.sqrt(squares)


@compiled
def _aim(
    point: _Point,
    change: _Change,
    reduced: np.ndarray,
    weights: np.ndarray,
    pull: np.ndarray,
    target: float,
    corrects: float,
) -> None:
    """Fill `pull`, the columns' change at fixed row duals, and put the duals' aims in `change`."""
    _, above, below, _, _, sides = point
    moved, lower_aims, upper_aims = change
    for i in range(len(sides)):
        lower = (target - corrects * moved[i] * lower_aims[i]) / above[i]
        upper = (target + corrects * moved[i] * upper_aims[i]) / below[i]
        lower_aims[i] = lower = lower if sides[i] & _LOWER else 0.0
        upper_aims[i] = upper = upper if sides[i] & _UPPER else 0.0
        pull[i] = weights[i] * (lower - upper - reduced[i])


@compiled
def _complete(
    point: _Point, change: _Change, turned: np.ndarray, weights: np.ndarray, pull: np.ndarray
) -> tuple[float, float]:
    """Fill `change`. Returns how far the columns and the duals can follow it."""
    _, above, below, lower_duals, upper_duals, sides = point
    moved, lower_change, upper_change = change
    for i in range(len(sides)):
        moved[i] = step = pull[i] + weights[i] * turned[i]
        rise = step / above[i] if sides[i] & _LOWER else 0.0
        fall = step / below[i] if sides[i] & _UPPER else 0.0
        lower_change[i] -= lower_duals[i] * (1 + rise)
        upper_change[i] -= upper_duals[i] * (1 - fall)
        pull[i] = max(-rise, fall)
    primal = dual = 1e-9
    for i in range(len(sides)):
        if pull[i] > primal:
            primal = pull[i]
        if -lower_change[i] > dual * lower_duals[i]:
            dual = -lower_change[i] / lower_duals[i]
        if -upper_change[i] > dual * upper_duals[i]:
            dual = -upper_change[i] / upper_duals[i]
    return 1 / primal, 1 / dual


@compiled
def _products_after(point: _Point, change: _Change, primal: float, dual: float) -> float:
    _, above, below, lower_duals, upper_duals, _ = point
    moved, lower_change, upper_change = change
    total = 0.0
    for i in range(len(moved)):
        total += (above[i] + primal * moved[i]) * (lower_duals[i] + dual * lower_change[i])
        total += (below[i] - primal * moved[i]) * (upper_duals[i] + dual * upper_change[i])
    return total


@compiled
def _move(point: _Point, change: _Change, primal: float, dual: float) -> None:
    values, above, below, lower_duals, upper_duals, sides = point
    moved, lower_change, upper_change = change
    for i in range(len(sides)):
        step = primal * moved[i]
        values[i] += step
        above[i] += step if sides[i] & _LOWER else 0.0
        below[i] -= step if sides[i] & _UPPER else 0.0
        lower_duals[i] += dual * lower_change[i]
        upper_duals[i] += dual * upper_change[i]
