"""Where a simplex starts, in a form that both solvers read and that travels to a worker."""

from typing import NamedTuple

import numpy as np

AT_LOWER, BASIC, AT_UPPER = range(3)  # HiGHS's codes


class Basis(NamedTuple):
    """Variables are the columns, and then the activity of each row."""

    statuses: np.ndarray  # by variable
    paired: np.ndarray | None = None  # by row, a basic variable that appears in it


class Solution(NamedTuple):
    """By variable. The reduced cost of a row's activity is the row's dual."""

    values: np.ndarray
    reduced_costs: np.ndarray
