"""The pivots of a dual simplex that never factorises its basis.

A dispatch is nearly a network, so its basis is nearly triangular. Each row is paired with a basic
variable that appears in it. A solve then follows the rows that depend on each other, and only
their few loops need elimination. A pivot moves the pairs along one path, and its cost does not
grow with the length of the year.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import njit

FEASIBILITY_TOLERANCE = 1e-9
OPTIMAL, INFEASIBLE, GAVE_UP = range(3)
BLOCK_ROWS = 64  # rows that share one note of their worst violation
_ZERO = 1e-12
_SMALLEST_PIVOT = 1e-9
_DISAGREEMENT = 1e-6  # between a pivot's row and its column, past which rounding has taken over
_HEAVIEST = 1e4
_PLACED = 1 << 30  # added to a row's position in the order, which no rank reaches

# No kernel here makes an array, and without numba's runtime they compile and run sooner.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_kernel = njit(cache=True, nogil=True, **_OPTIONS)
_INNER: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True}
_inner = njit(forceinline=True, **_INNER)
_int64: Any = np.int64  # numba would compile a callee anew for a literal or an unsigned number


class Graph(NamedTuple):
    """The basis, or its transpose, as edges between rows.

    The entries of row `i` are those of line `line[i]` of a compressed matrix. Entry `e` leads to
    row `target[indices[e]]`, or past the last row if its variable is not basic.
    """

    start: np.ndarray
    indices: np.ndarray
    value: np.ndarray
    line: np.ndarray
    target: np.ndarray
    diagonal: np.ndarray


class Scratch(NamedTuple):
    """By row, unless noted. `given`, `rank` and `torn` are zero between solves."""

    given: np.ndarray
    solved: np.ndarray
    seeds: np.ndarray  # the rows at which something is given
    order: np.ndarray  # the rows that were reached, which fill it from its end
    loop_size: np.ndarray  # by position in the order
    rank: np.ndarray
    parent: np.ndarray
    next_entry: np.ndarray
    lowest: np.ndarray
    waiting: np.ndarray
    torn: np.ndarray
    dense: np.ndarray  # room to eliminate one loop
    effort: np.ndarray  # one count of rows visited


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


@_inner
def _order_rows(graph: Graph, scratch: Scratch, seeds: int) -> int:
    """Order the rows that the seeds reach, each loop together. Returns the first position.

    This is Tarjan's search for strong components. Within one, only edges that close it lead back.
    """
    rank, lowest, parent, waiting = scratch.rank, scratch.lowest, scratch.parent, scratch.waiting
    rows = len(graph.diagonal)
    first, visited, held = rows, 0, 0
    rank[rows] = 2 * _PLACED - 1
    for seed in range(seeds):
        row, below = _int64(rows), _int64(scratch.seeds[seed])
        while row != rows or rank[below] == 0:
            if rank[below] == 0:
                visited += 1
                rank[below] = lowest[below] = visited
                parent[below], row = row, below
                entry = _int64(graph.start[graph.line[row]])
            else:
                entry = _int64(scratch.next_entry[row])
            end, low = graph.start[graph.line[row] + 1], lowest[row]
            while entry < end:
                below = _int64(graph.target[graph.indices[entry]])
                entry += 1
                if rank[below] == 0:
                    break
                if rank[below] < low:
                    low = rank[below]
            scratch.next_entry[row], lowest[row] = entry, low
            if rank[below] == 0:
                continue
            waiting[held] = row
            held += 1
            if low == rank[row]:
                size = 1
                while size < held and rank[waiting[held - size - 1]] > low:
                    size += 1
                held -= size
                for member in range(held, held + size):
                    first -= 1
                    scratch.order[first] = waiting[member]
                    rank[waiting[member]] = _PLACED + first
                scratch.loop_size[first] = size
            row = _int64(parent[row])
            if low < lowest[row]:
                lowest[row] = low
    return first


@_inner
def _solve_loop(graph: Graph, scratch: Scratch, first: int, size: int) -> bool:
    """Solve the rows that edges lead back to, after which the loop is triangular.

    Every row is written in terms of those unknowns, which leaves one equation for each.
    """
    order, rank, torn, dense = scratch.order, scratch.rank, scratch.torn, scratch.dense
    unknowns, placed = 0, _PLACED + first
    for position in range(first, first + size):
        line = graph.line[order[position]]
        for entry in range(graph.start[line], graph.start[line + 1]):
            other = graph.target[graph.indices[entry]]
            if rank[other] < _PLACED + position and torn[other] == 0:
                scratch.waiting[unknowns] = other
                unknowns += 1
                torn[other] = unknowns
    width = unknowns + 1
    scratch.effort[0] += (size + unknowns * unknowns) * width // 8
    if (size + 1) * width > len(dense):
        return False
    own = size * width
    for cell in range(own):
        dense[cell] = 0.0
    for member in range(size):
        row = order[first + member]
        dense[member * width] += scratch.given[row]
        for k in range(width):
            dense[own + k] = 0.0 if torn[row] else dense[member * width + k] / graph.diagonal[row]
        if torn[row]:
            dense[own + torn[row]] = 1.0
        for entry in range(graph.start[graph.line[row]], graph.start[graph.line[row] + 1]):
            other = rank[graph.target[graph.indices[entry]]] - placed
            if other < size:
                for k in range(width):
                    dense[other * width + k] -= graph.value[entry] * dense[own + k]
    # Gauss-Jordan elimination, with the largest pivot of each equation.
    for equation in range(unknowns):
        at, best = (rank[scratch.waiting[equation]] - placed) * width, 1
        for k in range(2, width):
            if abs(dense[at + k]) > abs(dense[at + best]):
                best = k
        if not abs(dense[at + best]) > _ZERO:
            return False
        scratch.lowest[equation] = best
        for other in range(unknowns):
            to = (rank[scratch.waiting[other]] - placed) * width
            if other != equation and dense[to + best] != 0:
                factor = dense[to + best] / dense[at + best]
                for k in range(width):
                    dense[to + k] -= factor * dense[at + k]
                dense[to + best] = 0.0
    for equation in range(unknowns):
        at, best = (rank[scratch.waiting[equation]] - placed) * width, scratch.lowest[equation]
        scratch.solved[scratch.waiting[best - 1]] = -dense[at] / dense[at + best]
    return True


@_kernel
def solve_basis(graph: Graph, scratch: Scratch, seeds: int) -> int:
    """Turn `given` into `solved`, at the rows of `order` from the position that is returned.

    That is -1 if the basis is singular, or has a loop too large for the scratch.
    """
    order, given, solved, torn = scratch.order, scratch.given, scratch.solved, scratch.torn
    rows = len(graph.diagonal)
    position = first = _order_rows(graph, scratch, seeds)
    scratch.effort[0] += rows - first
    while position < rows:
        size = _int64(scratch.loop_size[position])
        if size > 1 and not _solve_loop(graph, scratch, position, size):
            return -1
        for member in range(position, position + size):
            row = order[member]
            value = solved[row] if torn[row] else given[row] / graph.diagonal[row]
            solved[row] = value
            if value != 0:
                for entry in range(graph.start[graph.line[row]], graph.start[graph.line[row] + 1]):
                    given[graph.target[graph.indices[entry]]] -= graph.value[entry] * value
        for member in range(position, position + size):
            row = order[member]
            given[row], scratch.rank[row], torn[row] = 0.0, 0, 0
        position += size
    return first


@_inner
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


@_inner
def _room(point: Point, variable: int, direction: float) -> float:
    """The change that takes a variable to its bound in this direction."""
    bound = point.upper[variable] if direction > 0 else point.lower[variable]
    return bound - point.values[variable]


@_inner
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


@_inner
def _tableau_row(rows: Graph, scratch: Scratch, pivot: PivotRow, first: int) -> tuple[int, float]:
    """Fill `entries` from a row of the inverse. Returns their count, and its squared length."""
    count, touched, length = len(rows.diagonal), 0, 0.0
    for position in range(first, count):
        row = scratch.order[position]
        share = scratch.solved[row]
        if abs(share) > _ZERO:
            length += share * share
            for entry in range(rows.start[row], rows.start[row + 1]):
                j = rows.indices[entry]
                if rows.target[j] == count:
                    if pivot.entries[j] == 0:
                        pivot.touched[touched] = j
                        touched += 1
                    total = pivot.entries[j] + share * rows.value[entry]
                    pivot.entries[j] = total if total != 0 else _ZERO * _ZERO
    return touched, length


@_kernel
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
        first = solve_basis(rows, scratch, _int64(1))
        if first < 0:
            break
        touched, length = _tableau_row(rows, scratch, pivot, first)
        candidates = _int64(0)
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
        seeds, left = _int64(columns.start[entering + 1] - columns.start[entering]), excess
        for position in range(flips + 1):
            j = pivot.candidates[position]
            if j == entering:
                change, seed = left / entries[j], _int64(0)
                values[j] += change
            else:
                change, seed = _room(point, j, entries[j] * sign), seeds
                values[j] = point.upper[j] if change > 0 else point.lower[j]
                seeds += _int64(columns.start[j + 1] - columns.start[j])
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
        row = _int64(out)
        while row != count:
            before = _int64(scratch.parent[row])
            j = entering if before == count else basic[before]
            basic[row], row_of[j], solved[row] = j, row, 0.0 if before == count else solved[before]
            for entry in range(columns.start[j], columns.start[j + 1]):
                if columns.indices[entry] == row:
                    columns.diagonal[row] = columns.value[entry]
            row = before
    return GAVE_UP
