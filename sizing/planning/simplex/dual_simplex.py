"""Headrace's dual simplex: its start, its rounds of pivots, and the proof of what they find."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from sizing.planning.simplex.basis import AT_UPPER, BASIC, Basis, Solution
from sizing.planning.simplex.paired_rows import Graph, Scratch, solve_basis
from sizing.planning.simplex.pivots import GAVE_UP, OPTIMAL, Point, pivot_until_feasible
from sizing.planning.simplex.workspace import give_back, take_workspace

_DUAL_TOLERANCE = 1e-7  # as in HiGHS
_PRIMAL_TOLERANCE = 1e-8
_PERTURBATION = 1e-9  # of reduced costs, which ends their ties
_FIRST_REACH, _REACH_GROWTH = 4.0, 30.0  # of the stand-ins for infinite bounds
_ROUNDS = 6
_EFFORT_PER_ROW = 5000  # in rows visited


class Matrix(NamedTuple):
    """The rows of a programme as `columns @ variables = 0`, with a variable for each activity."""

    columns: sparse.csc_array
    rows: sparse.csr_array
    every_row: np.ndarray
    perturbation: np.ndarray  # by variable

    @classmethod
    def of(cls, matrix: sparse.csc_array) -> "Matrix":
        activities = -sparse.eye_array(matrix.shape[0], format="csc")
        columns = sparse.hstack([matrix, activities], format="csc")
        columns.eliminate_zeros()
        columns.indices, columns.indptr = sparse.safely_cast_index_arrays(columns)
        rows, variables = columns.shape
        perturbation = _PERTURBATION * (1 + np.random.default_rng(0).random(variables))
        return cls(columns, columns.tocsr(), np.arange(rows, dtype=np.uint32), perturbation)

    def without_activities(self) -> sparse.csc_array:
        return self.columns[:, : -len(self.every_row)]


class DualSimplex:
    """It answers only with a solution that it has checked against the matrix and the costs."""

    def __init__(self, matrix: Matrix, start: Basis | None) -> None:
        self._matrix = matrix
        rows, variables = matrix.rows.shape
        self._basic, diagonal = _pair_rows(matrix, start)
        self._at_upper = np.zeros(variables, bool) if start is None else start.statuses == AT_UPPER
        row_of = np.full(variables, rows, dtype=np.uint32)
        row_of[self._basic] = matrix.every_row
        self._columns = _graph(matrix.columns, self._basic, matrix.every_row, diagonal)
        self._rows = _graph(matrix.rows, matrix.every_row, row_of, diagonal)
        # The costs that steered the last solve, and the reduced costs that it left.
        self._steered_by = self._reduced_costs = np.empty(0)
        self.effort = 0  # of the last solve, in rows visited

    def basis(self) -> Basis:
        statuses = self._at_upper * np.int8(AT_UPPER)
        statuses[self._basic] = BASIC
        return Basis(statuses, self._basic.copy())

    def solve(
        self, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, preferred: np.ndarray
    ) -> Solution | None:
        """As `LinearProgramme.solve`. None if the basis turns singular or far from triangular."""
        scratch, pivot = take_workspace(self._matrix.rows)
        is_known = np.array_equal(preferred, self._steered_by)
        reduced_costs = self._reduced_costs if is_known else self._price(preferred, scratch)
        self._steered_by, effort = np.empty(0), _EFFORT_PER_ROW * len(self._basic)
        for earlier_rounds in range(_ROUNDS):
            if reduced_costs is None:
                break
            reach = _FIRST_REACH * _REACH_GROWTH**earlier_rounds
            point = self._start(reduced_costs, lower, upper, reach)
            if not self._solve_all(self._columns, -(self._matrix.rows @ point.values), scratch):
                break
            pivot.weights[:] = 1
            ended = pivot_until_feasible(self._columns, self._rows, point, scratch, pivot, effort)
            self._at_upper = point.values >= point.upper
            self.effort = int(scratch.effort[0])
            if ended == GAVE_UP:
                break
            reduced_costs = self._price(costs, scratch)
            if ended != OPTIMAL:  # which a stand-in for an infinite bound may have caused
                pivot.entries[:] = pivot.worst[:] = 0
            elif reduced_costs is not None:
                solution = Solution(point.values, reduced_costs)
                if self._is_optimal(solution, lower, upper):
                    if earlier_rounds == 0:
                        self._steered_by, self._reduced_costs = preferred, point.reduced_costs
                    give_back(scratch, pivot)
                    return solution
        return None

    def _solve_all(self, graph: Graph, given: np.ndarray, scratch: Scratch) -> bool:
        scratch.given[:-1], scratch.seeds[: len(given)] = given, self._matrix.every_row
        return solve_basis(graph, scratch, len(given)) == 0

    def _price(self, costs: np.ndarray, scratch: Scratch) -> np.ndarray | None:
        """The reduced costs, free of perturbation and of the pivots' rounding."""
        if not self._solve_all(self._rows, costs.take(self._basic), scratch):
            return None
        reduced_costs = costs - self._matrix.columns.T @ scratch.solved
        is_sound = np.abs(reduced_costs.take(self._basic)).max() <= _DUAL_TOLERANCE
        return reduced_costs if is_sound else None

    def _start(
        self, reduced_costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, reach: float
    ) -> Point:
        """Each variable outside the basis at the bound that its reduced cost asks for.

        Where that is infinite, a bound at this `reach` stands in for it.
        """
        is_priced = np.abs(reduced_costs) > _DUAL_TOLERANCE
        at_upper = (is_priced & (reduced_costs < 0)) | (~is_priced & self._at_upper)
        values = np.where(at_upper, upper, lower)
        values.put(self._basic, 0.0)
        far = np.flatnonzero(np.isinf(values))
        if len(far):
            other = np.where(at_upper[far], lower[far], upper[far])
            values[far] = np.where(np.isinf(other), 0.0, other)
            at_upper[far] ^= ~is_priced[far]
            lower, upper, far = lower.copy(), upper.copy(), far[is_priced[far]]
            for bounds, moved, sign in (
                (upper, far[at_upper[far]], 1),
                (lower, far[~at_upper[far]], -1),
            ):
                bounds[moved] = values[moved] = values[moved] + sign * reach
        perturbed = self._matrix.perturbation * (1 - 2 * at_upper.view(np.int8))
        perturbed += reduced_costs * is_priced
        return Point(values, lower, upper, perturbed)

    def _is_optimal(self, solution: Solution, lower: np.ndarray, upper: np.ndarray) -> bool:
        """Rows and bounds hold, and no variable could move the way its reduced cost favours."""
        values, costs = solution
        above_lower, below_upper = values - lower, upper - values
        could_fall = (costs > _DUAL_TOLERANCE) & (above_lower > 0)
        could_rise = (costs < -_DUAL_TOLERANCE) & (below_upper > 0)
        errors = np.abs(self._matrix.rows @ values).max(), -above_lower.min(), -below_upper.min()
        return all(e <= _PRIMAL_TOLERANCE for e in errors) and not (could_fall | could_rise).any()


def _pair_rows(matrix: Matrix, start: Basis | None) -> tuple[np.ndarray, np.ndarray]:
    """By row, a basic variable that appears in it, and its factor. A row with none is slack."""
    rows, count = matrix.rows, len(matrix.every_row)

    def factors(paired: np.ndarray) -> np.ndarray:
        return rows.data[rows.indices == np.repeat(paired.view(np.int32), np.diff(rows.indptr))]

    paired = None if start is None else start.paired
    if paired is not None and len(diagonal := factors(paired)) == count:
        return paired.copy(), diagonal
    paired = matrix.every_row + np.uint32(rows.shape[1] - count)
    if start is not None:
        basic = np.flatnonzero(start.statuses == BASIC)
        match = maximum_bipartite_matching(matrix.columns[:, basic].T, perm_type="row")
        paired[match >= 0] = basic[match[match >= 0]]
    return paired, factors(paired)


def _graph(
    lines: sparse.csr_array, line: np.ndarray, target: np.ndarray, diagonal: np.ndarray
) -> Graph:
    # Numba tests every signed index for being negative.
    start, index = lines.indptr.view(np.uint32), lines.indices.view(np.uint32)
    return Graph(start, index, lines.data, line, target, diagonal)
