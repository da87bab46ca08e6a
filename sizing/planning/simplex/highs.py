"""A linear programme in HiGHS, which is solved again as its costs and bounds change."""

from itertools import chain
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from headrace_core.errors import HeadraceError
from sizing.planning.simplex.basis import BASIC, Basis, Solution

_DEVEX = 1
_ROW_PRICE = 1


class HighsSimplex:
    """Its matrix has no columns for the rows' activities, but costs and bounds do."""

    def __init__(self, matrix: sparse.csc_array, start: Basis | None) -> None:
        rows, self._columns = matrix.shape
        self._costs = np.zeros(self._columns)
        self._bounds = np.zeros((2, self._columns + rows))
        self._start = start
        self._highs = highs = quiet_highs()
        highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        highs.setOptionValue("simplex_price_strategy", _ROW_PRICE)
        highs.passModel(
            *(self._columns, rows, matrix.nnz, int(highspy.MatrixFormat.kColwise)),
            *(int(highspy.ObjSense.kMinimize), 0.0, *np.zeros((3, self._columns))),
            *(*np.zeros((2, rows)), matrix.indptr, matrix.indices, matrix.data),
            np.zeros(self._columns, dtype=np.int32),
        )

    def basis(self) -> Basis:
        basis = self._highs.getBasis()
        return Basis(np.fromiter(map(int, chain(basis.col_status, basis.row_status)), np.int8))

    def solve(self, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> Solution:
        """Raises a `HeadraceError` if there is no optimum."""
        highs = self._highs
        self._update(costs[: self._columns], np.array([lower, upper]))
        if self._start is not None:
            self._start_from(self._start.statuses)
            self._start = None
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            highs.clearSolver()
            highs.run()
        if (status := highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise HeadraceError(
                f"HiGHS could not dispatch a scenario ({highs.modelStatusToString(status)})."
                " Check that flows, heads and demand are in the right units."
            )
        found = highs.getSolution()
        return Solution(
            np.fromiter(chain(found.col_value, found.row_value), float, len(costs)),
            np.fromiter(chain(found.col_dual, found.row_dual), float, len(costs)),
        )

    def _start_from(self, statuses: np.ndarray) -> None:
        named = np.array([highspy.HighsBasisStatus(code) for code in range(5)], dtype=object)
        columns, rows = np.split(statuses, [self._columns])
        basis = highspy.HighsBasis()
        basis.col_status, basis.row_status = named[columns].tolist(), named[rows].tolist()
        basis.valid, basis.alien = True, bool((statuses == BASIC).sum() != len(rows))
        self._highs.setBasis(basis)

    def _update(self, costs: np.ndarray, bounds: np.ndarray) -> None:
        highs = self._highs
        changed = np.flatnonzero(costs != self._costs).astype(np.int32)
        if len(changed):
            highs.changeColsCost(len(changed), changed, costs[changed])
        differs = (bounds != self._bounds).any(axis=0)
        for change, first, end in (
            (highs.changeColsBounds, 0, self._columns),
            (highs.changeRowsBounds, self._columns, None),
        ):
            changed = np.flatnonzero(differs[first:end]).astype(np.int32)
            if len(changed):
                change(len(changed), changed, *bounds[:, first + changed].copy(order="C"))
        self._costs, self._bounds = costs, bounds


def quiet_highs() -> Any:
    """A silent solver on one thread; scenarios are what runs in parallel."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("parallel", "off")
    return highs
