"""Sums and labels along flow directions, in raster order, which keeps memory access local."""

import numpy as np

from headrace_core.errors import InputError
from headrace_core.kernels import lean_kernel
from headrace_core.units import M2_PER_KM2
from siting.drainage.model import CATCHMENT_CUT, COLUMN_STEP, OUTLET, OUTSIDE, ROW_STEP
from siting.grid import Grid

UNLABELLED = -2
_PASSED_ON = 255


def catchments_of(direction: np.ndarray, grid: Grid, flags: np.ndarray | None = None) -> np.ndarray:
    """Each cell's catchment in km². CATCHMENT_CUT is passed downstream in `flags`."""
    flags = np.zeros(grid.shape, np.uint8) if flags is None else flags
    catchment_km2, inflows = np.zeros(direction.size), np.zeros(direction.size, np.uint8)
    codes, cell_km2 = direction.reshape(-1), grid.cell_area_m2 / M2_PER_KM2
    _accumulate(codes, _offsets(direction), cell_km2, flags.reshape(-1), inflows, catchment_km2)
    if inflows.min() != _PASSED_ON:
        lat, lon = grid.lat_lon(int(np.argmax(inflows != _PASSED_ON)))
        raise InputError(
            f"The flow directions run in a loop at ({lat:.4f}, {lon:.4f}). Check their `coding`, "
            "or leave `flow_directions` out."
        )
    return catchment_km2.reshape(direction.shape)


@lean_kernel
def _accumulate(
    codes: np.ndarray,
    offsets: np.ndarray,
    cell_area_km2: np.ndarray,
    flags: np.ndarray,
    inflows: np.ndarray,
    catchment_km2: np.ndarray,
) -> None:
    """Fill in each cell's catchment. Its `inflows` end as `_PASSED_ON`, unless it is on a loop."""
    columns = len(codes) // len(cell_area_km2)
    for row in range(len(cell_area_km2)):
        for at in range(row * columns, (row + 1) * columns):
            cell = np.uint64(at)  # unsigned skips a check
            if codes[cell] != OUTSIDE:
                catchment_km2[cell] = cell_area_km2[row]
            if codes[cell] < OUTLET:
                inflows[np.uint64(at + offsets[codes[cell]])] += 1
    for start in range(len(codes)):
        cell = np.uint64(start)
        while inflows[cell] == 0:
            inflows[cell] = _PASSED_ON
            if codes[cell] >= OUTLET:
                break
            below = np.uint64(np.int64(cell) + offsets[codes[cell]])
            catchment_km2[below] += catchment_km2[cell]
            flags[below] |= flags[cell] & CATCHMENT_CUT
            inflows[below] -= 1
            cell = below


@lean_kernel
def _spread_labels(codes: np.ndarray, offsets: np.ndarray, labels: np.ndarray) -> None:
    for start in range(codes.size):
        cell = start
        while labels[cell] == UNLABELLED and codes[cell] < OUTLET:
            cell += offsets[codes[cell]]
        label = max(labels[cell], -1)
        labels[cell] = label
        cell = start
        while labels[cell] == UNLABELLED:
            labels[cell] = label
            cell += offsets[codes[cell]]


def first_reached(direction: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """For each cell, the index of the first of `cells` that its water reaches, or -1."""
    labels = np.full(direction.size, UNLABELLED, np.int32)
    labels[cells] = np.arange(len(cells))
    _spread_labels(direction.reshape(-1), _offsets(direction), labels)
    return labels.reshape(direction.shape)


def end_at_the_edge(direction: np.ndarray) -> None:
    """Turn directions that point off the grid into outlets."""
    for border, steps in (
        (direction[0], ROW_STEP < 0),
        (direction[-1], ROW_STEP > 0),
        (direction[:, 0], COLUMN_STEP < 0),
        (direction[:, -1], COLUMN_STEP > 0),
    ):
        border[np.isin(border, np.flatnonzero(steps))] = OUTLET


def cells_below(direction: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The cell that each of `cells` drains to, or -1."""
    codes = direction.reshape(-1)[cells]
    return np.where(codes < OUTLET, cells + _offsets(direction)[codes & 7], -1)


def _offsets(direction: np.ndarray) -> np.ndarray:
    return ROW_STEP * direction.shape[1] + COLUMN_STEP
