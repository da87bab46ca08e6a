"""Solve `matrix @ diag(weights) @ matrix.T @ duals = right`, for a scenario's matrix.

Only storage joins one step to the next. So every other row is eliminated within its step, in all
steps at once, which leaves a chain of small blocks with a row for each store.
"""

from typing import NamedTuple

import numpy as np

from sizing.planning.solver.interior.step_matrix import StepMatrix, compiled

# A pivot is at least this share of its diagonal, plus the floor: less is only rounding.
_PIVOT_SHARE, _PIVOT_FLOOR = 1e-14, 1e-12


class _Factors(NamedTuple):
    slot: np.ndarray  # [row, row]: where the lower triangle's entry is kept, or -1
    entries: np.ndarray  # [slot, step]
    pivots: np.ndarray  # [row, step]: the inverses of those that are eliminated within steps
    links: np.ndarray  # [step, store]: the weight of the level that joins it to the next step
    roots: np.ndarray  # [step, store, store]: the inverse of the block's Cholesky factor


class NormalEquations:
    """The matrix's last rows are those of the `levels`, which are its columns with a lag.

    A level is in its own row alone: as 1 in its step and -1 in the next, or the reverse.
    """

    def __init__(self, matrix: StepMatrix, rows: int, levels: np.ndarray) -> None:
        self._levels, self._first = levels, rows - len(levels)
        self._flows = flows = matrix.select(~np.isin(matrix.column, levels))
        is_pair = (flows.column[:, None] == flows.column) & (flows.row[:, None] >= flows.row)
        self._pairs = np.argwhere(is_pair).copy()
        filled = np.eye(rows, dtype=bool)
        filled[tuple(flows.row[self._pairs].T)] = filled[self._first :, self._first :] = True
        for pivot in range(self._first):
            filled[pivot:, pivot:] |= np.outer(filled[pivot:, pivot], filled[pivot:, pivot])
        filled = np.tril(filled)
        steps, stores = matrix.data.shape[1], len(levels)
        self._factors = _Factors(
            np.where(filled, np.cumsum(filled).reshape(rows, rows) - 1, -1),
            np.empty((filled.sum(), steps)),
            np.empty((self._first, steps)),
            np.zeros((steps, stores)),
            np.zeros((steps, stores, stores)),
        )

    def factorise(self, weights: np.ndarray) -> None:
        factors = self._factors
        factors.links[:-1] = weights[self._levels, :-1].T
        factors.entries[:] = 0
        _factorise_steps(self._flows, self._pairs, weights, factors)
        _factorise_chain(factors)
        # A level that joins the year's end to its start is added by Woodbury's identity.
        closing = weights[self._levels, -1]
        self._cyclic = cyclic = np.flatnonzero(closing)
        self._responses = np.zeros((len(cyclic), len(closing), weights.shape[1]))
        for response, store in zip(self._responses, cyclic, strict=True):
            response[store, [0, -1]] = -1, 1
            _solve_chain(factors, response)
        self._closing = self._across_year_end(self._responses) + np.diag(1 / closing[cyclic])

    def solve(self, right: np.ndarray) -> None:
        """Replace `[row, step]` by the solution."""
        stores = right[self._first :]
        _substitute(self._factors, right, False)
        _solve_chain(self._factors, stores)
        if len(self._cyclic):
            shares = np.linalg.solve(self._closing, self._across_year_end(stores))
            stores -= np.einsum("c,cst->st", shares, self._responses)
        _substitute(self._factors, right, True)

    def _across_year_end(self, by_store: np.ndarray) -> np.ndarray:
        return by_store[..., self._cyclic, -1] - by_store[..., self._cyclic, 0]


@compiled
def _factorise_steps(
    flows: StepMatrix, pairs: np.ndarray, weights: np.ndarray, factors: _Factors
) -> None:
    slot, entries, steps = factors.slot, factors.entries, weights.shape[1]
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        entry, weight = entries[slot[flows.row[one], flows.row[other]]], weights[flows.column[one]]
        first, second = flows.data[flows.series[one]], flows.data[flows.series[other]]
        value = flows.value[one] * flows.value[other]
        if flows.row[one] == flows.row[other]:
            value *= 1 + _PIVOT_SHARE
        for t in range(steps):
            entry[t] += value * first[t] * second[t] * weight[t]
    for pivot in range(len(factors.pivots)):
        inverse, diagonal = factors.pivots[pivot], entries[slot[pivot, pivot]]
        for t in range(steps):
            inverse[t] = 1 / (abs(diagonal[t]) + _PIVOT_FLOOR)
        for i in range(pivot + 1, len(slot)):
            for j in range(pivot + 1, i + 1):
                if slot[i, pivot] >= 0 and slot[j, pivot] >= 0:
                    entry = entries[slot[i, j]]
                    first, second = entries[slot[i, pivot]], entries[slot[j, pivot]]
                    for t in range(steps):
                        entry[t] -= first[t] * second[t] * inverse[t]


@compiled
def _factorise_chain(factors: _Factors) -> None:
    """Each step hands the next `link - link @ inverse(block + link) @ link`."""
    slot, links, roots = factors.slot, factors.links, factors.roots
    first, (steps, stores) = len(factors.pivots), links.shape
    block, work = np.zeros((stores, stores)), np.zeros((stores, stores))
    for t in range(steps):
        for i in range(stores):
            for j in range(i + 1):
                block[i, j] += factors.entries[slot[first + i, first + j], t]
                block[j, i] = left = block[i, j]
                for k in range(j):
                    left -= work[i, k] * work[j, k]
                if j < i:
                    work[i, j] = left * roots[t, j, j]
                else:
                    least = _PIVOT_SHARE * abs(block[i, i]) + _PIVOT_FLOOR
                    roots[t, i, i] = 1 / np.sqrt(max(left, least) + links[t, i])
            for j in range(i):
                total = 0.0
                for k in range(j, i):
                    total += work[i, k] * roots[t, k, j]
                roots[t, i, j] = -total * roots[t, i, i]
        for i in range(stores):
            for j in range(i + 1):
                total = 0.0
                for k in range(i, stores):
                    total += roots[t, k, i] * roots[t, k, j]
                work[i, j] = work[j, i] = total
        for i in range(stores):
            # The weight of a level far from its bounds is vast, and must not be subtracted.
            kept = 1 - links[t, i] * work[i, i]
            if kept < 0.5:
                kept = 0.0
                for k in range(stores):
                    kept += work[i, k] * block[i, k]
            for j in range(i):
                block[i, j] = -links[t, i] * work[i, j] * links[t, j]
            block[i, i] = links[t, i] * kept


@compiled
def _solve_chain(factors: _Factors, right: np.ndarray) -> None:
    links, roots = factors.links, factors.roots
    steps, stores = links.shape
    given, halfway = np.zeros(stores), np.zeros(stores)
    for turn in range(2 * steps - 1):
        is_forward = turn < steps
        t = turn if is_forward else 2 * steps - 2 - turn
        for i in range(stores):
            if is_forward:  # the link before the first step is the last, which is zero
                given[i] = right[i, t] + links[t - 1, i] * right[i, t - 1]
                right[i, t] = 0.0
            else:
                given[i] = links[t, i] * right[i, t + 1]
            total = 0.0
            for j in range(i + 1):
                total += roots[t, i, j] * given[j]
            halfway[i] = total
        for j in range(stores):
            total = 0.0
            for i in range(j, stores):
                total += roots[t, i, j] * halfway[i]
            right[j, t] += total


@compiled
def _substitute(factors: _Factors, right: np.ndarray, is_backward: bool) -> None:
    slot, count, steps = factors.slot, len(factors.pivots), right.shape[1]
    for turn in range(count):
        pivot = count - 1 - turn if is_backward else turn
        own, inverse = right[pivot], factors.pivots[pivot]
        if not is_backward:
            for t in range(steps):
                own[t] *= inverse[t]
        for row in range(pivot + 1, len(slot)):
            if slot[row, pivot] < 0:
                continue
            entry, other = factors.entries[slot[row, pivot]], right[row]
            if is_backward:
                for t in range(steps):
                    own[t] -= entry[t] * other[t] * inverse[t]
            else:
                for t in range(steps):
                    other[t] -= entry[t] * own[t]
