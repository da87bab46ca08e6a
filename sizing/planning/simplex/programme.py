"""A linear programme, and the choice of its solver."""

import numpy as np

from sizing.planning.simplex.basis import Basis, Solution
from sizing.planning.simplex.dual_simplex import DualSimplex, Matrix
from sizing.planning.simplex.highs import HighsSimplex


class LinearProgramme:
    """Headrace's simplex solves it. If that fails once, HiGHS goes on from where it stopped."""

    def __init__(self, matrix: Matrix, start: Basis | None) -> None:
        self._matrix = matrix
        self.solver: DualSimplex | HighsSimplex = DualSimplex(matrix, start)

    def basis(self) -> Basis:
        return self.solver.basis()

    def solve(
        self, costs: np.ndarray, lower: np.ndarray, upper: np.ndarray, preferred: np.ndarray
    ) -> Solution:
        """The cheapest values of the columns, and then of the rows' activities, within bounds.

        Args:
            costs: By variable, and zero for the activities.
            lower: By variable.
            upper: By variable.
            preferred: The costs, or nearly. Of several optima, it leans to the cheapest by these.

        Raises:
            HeadraceError: There is no optimum.
        """
        if isinstance(self.solver, DualSimplex):
            if (solution := self.solver.solve(costs, lower, upper, preferred)) is not None:
                return solution
            self.solver = HighsSimplex(self._matrix.without_activities(), self.basis())
        return self.solver.solve(costs, lower, upper)
