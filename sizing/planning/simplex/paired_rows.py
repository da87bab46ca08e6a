"""Solves with a basis that is never factorised.

A dispatch is nearly a network, so its basis is nearly triangular. Each row is paired with a basic
variable that appears in it. A solve then follows the rows that depend on each other, and only
their few loops need elimination. Its cost is that of the rows it reaches, and not of the year.
"""

from typing import NamedTuple

import numpy as np

from headrace_core.kernels import inlined, int64, lean_kernel

ZERO = 1e-12
_PLACED = 1 << 30  # added to a row's position in the order, which no rank reaches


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


@inlined
def _order_rows(graph: Graph, scratch: Scratch, seeds: int) -> int:
    """Order the rows that the seeds reach, each loop together. Returns the first position.

    This is Tarjan's search for strong components. Within one, only edges that close it lead back.
    """
    rank, lowest, parent, waiting = scratch.rank, scratch.lowest, scratch.parent, scratch.waiting
    rows = len(graph.diagonal)
    first, visited, held = rows, 0, 0
    rank[rows] = 2 * _PLACED - 1
    for seed in range(seeds):
        row, below = int64(rows), int64(scratch.seeds[seed])
        while row != rows or rank[below] == 0:
            if rank[below] == 0:
                visited += 1
                rank[below] = lowest[below] = visited
                parent[below], row = row, below
                entry = int64(graph.start[graph.line[row]])
            else:
                entry = int64(scratch.next_entry[row])
            end, low = graph.start[graph.line[row] + 1], lowest[row]
            while entry < end:
                below = int64(graph.target[graph.indices[entry]])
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
            row = int64(parent[row])
            if low < lowest[row]:
                lowest[row] = low
    return first


@inlined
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
        if not abs(dense[at + best]) > ZERO:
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


@lean_kernel
def solve_basis(graph: Graph, scratch: Scratch, seeds: int) -> int:
    """Turn `given` into `solved`, at the rows of `order` from the position that is returned.

    That is -1 if the basis is singular, or has a loop too large for the scratch.
    """
    order, given, solved, torn = scratch.order, scratch.given, scratch.solved, scratch.torn
    rows = len(graph.diagonal)
    position = first = _order_rows(graph, scratch, seeds)
    scratch.effort[0] += rows - first
    while position < rows:
        size = int64(scratch.loop_size[position])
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
