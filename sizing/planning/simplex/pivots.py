"""The pivots of a dual simplex that flips bounds. Each moves the pairs of rows along one path."""

from typing import NamedTuple

import numpy as np

from headrace_core.kernels import inlined, int64, lean_kernel
from sizing.planning.simplex.paired_rows import ZERO, Graph, Scratch, solve_basis

FEASIBILITY_TOLERANCE = 1e-9
OPTIMAL, INFEASIBLE, GAVE_UP = range(3)
BLOCK_ROWS = 64  # rows that share one note of their worst violation
_SMALLEST_PIVOT = 1e-9
_DISAGREEMENT = 1e-6  # between a pivot's row and its column, past which rounding has taken over
_HEAVIEST = 1e4


class Point(NamedTuple):
    """By variable."""

    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    reduced_costs: np.ndarray


class PivotRow(NamedTuple):
    """Room for one row of the tableau, and for the choice of that row."""

    entries: np.ndarray  # by variable, zero between pivots
    touched: np.ndarray
    candidates: np.ndarray
    ratios: np.ndarray  # by variable
    violations: np.ndarray  # by row
    worst: np.ndarray  # by block of rows: no less than its violations
    weights: np.ndarray  # by variable


@inlined
def _most_violated(violations: np.ndarray, worst: np.ndarray) -> int:
    """A row within a factor of two of the worst, or -1 if none is violated."""
    while True:
        block, noted = 0, 0.0
        for other in range(len(worst)):
            if worst[other] > noted:
                block, noted = other, worst[other]
        if noted == 0:
            return -1
        row, found, second = 0, 0.0, 0.0
        for other in range(block * BLOCK_ROWS, (block + 1) * BLOCK_ROWS):
            if violations[other] > found:
                row, found, second = other, violations[other], found
            elif violations[other] > second:
                second = violations[other]
        if 2 * found >= noted:
            worst[block] = second
            return row
        worst[block] = found


@inlined
def _room(point: Point, variable: int, direction: float) -> float:
    """The change that takes a variable to its bound in this direction."""
    bound = point.upper[variable] if direction > 0 else point.lower[variable]
    return bound - point.values[variable]


@inlined
def _ratio_test(point: Point, pivot: PivotRow, count: int, excess: float) -> int:
    """The position of the candidate that enters, after those that flip. `count` if none can.

    The cheapest flip for as long as some of the excess is left. Selection finds them unsorted.
    """
    candidates, ratios, entries = pivot.candidates, pivot.ratios, pivot.entries
    low, high, left = 0, count, abs(excess) - FEASIBILITY_TOLERANCE / 2
    while low < high:
        middle = (low + high) // 2
        tried, candidates[middle] = candidates[middle], candidates[high - 1]
        cheaper, mended = low, 0.0
        for position in range(low, high - 1):
            j = candidates[position]
            if ratios[j] < ratios[tried]:
                candidates[position], candidates[cheaper] = candidates[cheaper], j
                cheaper += 1
                mended += abs(entries[j] * _room(point, j, entries[j] * excess))
        candidates[high - 1], candidates[cheaper] = candidates[cheaper], tried
        if mended >= left:
            high = cheaper
            continue
        left -= mended + abs(entries[tried] * _room(point, tried, entries[tried] * excess))
        if left <= 0:
            return cheaper
        low = cheaper + 1
    return low


@inlined
def _tableau_row(rows: Graph, scratch: Scratch, pivot: PivotRow, first: int) -> tuple[int, float]:
    """Fill `entries` from a row of the inverse. Returns their count, and its squared length."""
    count, touched, length = len(rows.diagonal), 0, 0.0
    for position in range(first, count):
        row = scratch.order[position]
        share = scratch.solved[row]
        if abs(share) > ZERO:
            length += share * share
            for entry in range(rows.start[row], rows.start[row + 1]):
                j = rows.indices[entry]
                if rows.target[j] == count:
                    if pivot.entries[j] == 0:
                        pivot.touched[touched] = j
                        touched += 1
                    total = pivot.entries[j] + share * rows.value[entry]
                    pivot.entries[j] = total if total != 0 else ZERO * ZERO
    return touched, length


@lean_kernel
def pivot_until_feasible(
    columns: Graph, rows: Graph, point: Point, scratch: Scratch, pivot: PivotRow, effort: int
) -> int:
    """From a dual feasible basis to an optimal one, unless that takes more than this effort.

    `columns.line` is the basic variable of each row, and `rows.target` the row of each variable.
    The basic variables start at zero, with the solve that gives their values in the scratch.
    """
    values, entries, solved = point.values, pivot.entries, scratch.solved
    basic, row_of, count = columns.line, rows.target, len(columns.line)
    first, weight_of_change = 0, 0.0
    while scratch.effort[0] < effort:
        for position in range(first, count):
            row = scratch.order[position]
            j, change = basic[row], solved[row]
            values[j] += change
            weight = weight_of_change * change * change
            if weight > pivot.weights[j]:
                pivot.weights[j] = weight if weight < _HEAVIEST else _HEAVIEST
            below, above = point.lower[j] - values[j], values[j] - point.upper[j]
            violation = below if below > above else above
            pivot.violations[row] = 0.0
            if violation > FEASIBILITY_TOLERANCE:
                pivot.violations[row] = violation = violation * violation / pivot.weights[j]
                if violation > pivot.worst[row // BLOCK_ROWS]:
                    pivot.worst[row // BLOCK_ROWS] = violation
        out = _most_violated(pivot.violations, pivot.worst)
        if out < 0:
            return OPTIMAL
        leaving = basic[out]
        is_above = values[leaving] > point.upper[leaving]
        bound = point.upper[leaving] if is_above else point.lower[leaving]
        excess, sign = values[leaving] - bound, 1.0 if is_above else -1.0

        scratch.given[out], scratch.seeds[0] = 1.0, out
        first = solve_basis(rows, scratch, int64(1))
        if first < 0:
            break
        touched, length = _tableau_row(rows, scratch, pivot, first)
        candidates = int64(0)
        for position in range(touched):
            j = pivot.touched[position]
            if abs(entries[j]) > _SMALLEST_PIVOT and _room(point, j, entries[j] * sign) != 0:
                pivot.ratios[j] = sign * point.reduced_costs[j] / entries[j]
                pivot.candidates[candidates] = j
                candidates += 1
        flips = _ratio_test(point, pivot, candidates, excess)
        if flips == candidates:
            return INFEASIBLE
        entering = pivot.candidates[flips]

        # The entering variable's rows are searched first, so the path to `out` starts at one.
        seeds, left = int64(columns.start[entering + 1] - columns.start[entering]), excess
        for position in range(flips + 1):
            j = pivot.candidates[position]
            if j == entering:
                change, seed = left / entries[j], int64(0)
                values[j] += change
            else:
                change, seed = _room(point, j, entries[j] * sign), seeds
                values[j] = point.upper[j] if change > 0 else point.lower[j]
                seeds += int64(columns.start[j + 1] - columns.start[j])
            left -= change * entries[j]
            for entry in range(columns.start[j], columns.start[j + 1]):
                scratch.given[columns.indices[entry]] -= columns.value[entry] * change
                scratch.seeds[seed] = columns.indices[entry]
                seed += 1
        first = solve_basis(columns, scratch, seeds)
        if first < 0 or not abs(solved[out] + excess) <= _DISAGREEMENT * (1 + abs(excess)):
            break

        # The weights estimate each row's length in the inverse, as in Devex pricing.
        weight, weight_of_change = (
            length / entries[entering] / entries[entering],
            length / excess / excess,
        )
        pivot.weights[entering] = 1.0 if weight < 1 else weight if weight < _HEAVIEST else _HEAVIEST
        step = sign * pivot.ratios[entering] if pivot.ratios[entering] > 0 else 0.0
        for position in range(touched):
            j = pivot.touched[position]
            point.reduced_costs[j] -= step * entries[j]
            entries[j] = 0.0
        values[leaving], point.reduced_costs[leaving], row_of[leaving] = bound, -step, count
        row = int64(out)
        while row != count:
            before = int64(scratch.parent[row])
            j = entering if before == count else basic[before]
            basic[row], row_of[j], solved[row] = j, row, 0.0 if before == count else solved[before]
            for entry in range(columns.start[j], columns.start[j + 1]):
                if columns.indices[entry] == row:
                    columns.diagonal[row] = columns.value[entry]
            row = before
    return GAVE_UP
