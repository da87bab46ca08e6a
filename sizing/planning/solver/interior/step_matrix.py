"""A matrix that repeats from step to step, applied to arrays of `[row or column, step]`."""

from typing import NamedTuple

import numba
import numpy as np

compiled = numba.njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


class StepMatrix(NamedTuple):
    """Each term is `value * data[series, step]`. With a `lag`, its column is the step before's."""

    row: np.ndarray
    column: np.ndarray
    lag: np.ndarray
    series: np.ndarray
    value: np.ndarray
    data: np.ndarray

    def add_product(self, by_column: np.ndarray, by_row: np.ndarray, sign: float = 1.0) -> None:
        """`by_row += sign * matrix @ by_column`."""
        _add_product(self, by_column, by_row, sign, False)

    def add_transposed(self, by_row: np.ndarray, by_column: np.ndarray, sign: float = 1.0) -> None:
        """`by_column += sign * matrix.T @ by_row`."""
        _add_product(self, by_row, by_column, sign, True)

    def select(self, terms: np.ndarray) -> "StepMatrix":
        return StepMatrix._make((*(field[terms] for field in self[:-1]), self.data))


@compiled
def _add_product(
    matrix: StepMatrix, given: np.ndarray, result: np.ndarray, sign: float, transposed: bool
) -> None:
    steps = given.shape[1]
    for term in range(len(matrix.row)):
        row, column = matrix.row[term], matrix.column[term]
        source = given[row if transposed else column]
        target = result[column if transposed else row]
        value, series = sign * matrix.value[term], matrix.data[matrix.series[term]]
        if not matrix.lag[term]:
            for t in range(steps):
                target[t] += value * series[t] * source[t]
        elif transposed:
            target[steps - 1] += value * series[0] * source[0]
            for t in range(steps - 1):
                target[t] += value * series[t + 1] * source[t + 1]
        else:
            target[0] += value * series[0] * source[steps - 1]
            for t in range(steps - 1):
                target[t + 1] += value * series[t + 1] * source[t]
