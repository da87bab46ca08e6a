"""Tell sea, voids and the land beyond the data apart, and interpolate the voids."""

import logging
from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from headrace_core.errors import InputError
from headrace_core.units import M2_PER_KM2
from siting.drainage.flood import edge_of
from siting.drainage.settings import DrainageSettings
from siting.grid import Grid

logger = logging.getLogger(__name__)

SHORE_HEIGHT_M = 10.0
_MIN_SHORE_SHARE = 0.25  # of a gap's rim; cliffs make up the rest of a coast
_MIN_SEA_KM2 = 1.0
_MIN_SEA_CELLS = 100
_MAX_BORDER_PER_RIM = 0.5  # a half disc; corners and slivers left by reprojection have 1
_TINY_GAP_CELLS = 16
_SEA_FLOOR_M = -50.0
_SOLVE_CELLS = 200_000
_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)
_FOUR_STEPS = ((0, 1), (0, -1), (1, 0), (-1, 0))


@dataclass(frozen=True)
class Ground:
    """Terrain that is ready to be routed."""

    elevation_m: np.ndarray  # float32, NaN for sea and beyond the data
    filled_cells: np.ndarray
    is_unknown: np.ndarray | None  # without data, and not sea


def prepare_ground(
    elevation_m: np.ndarray, grid: Grid, settings: DrainageSettings, copy: bool = True
) -> Ground:
    """The terrain as float32, with its voids filled and its sea taken out."""
    heights_m = np.ma.filled(elevation_m.astype(np.float32, order="C", copy=copy), np.nan)
    missing = ~np.isfinite(heights_m)
    filled_cells, is_unknown = np.empty(0, np.int64), None
    if missing.all():
        raise InputError("The terrain holds no heights: every cell is nodata.")
    if missing.any():
        heights_m[missing] = np.nan
        filled_cells, is_unknown = _fill_gaps(heights_m, missing, grid, settings.max_void_km2)
    _remove_sea(heights_m, grid, settings.sea_level_m)
    if settings.sea_level_m is None and (_border(heights_m) < _SEA_FLOOR_M).any():
        logger.warning(
            "The edge of the terrain lies far below sea level. If that is sea floor, set "
            "`terrain.sea_level_m: 0`, or rivers and dams will be found on it."
        )
    return Ground(heights_m, filled_cells, is_unknown)


def _fill_gaps(
    heights_m: np.ndarray, missing: np.ndarray, grid: Grid, max_void_km2: float
) -> tuple[np.ndarray, np.ndarray | None]:
    # Only the rows with a gap and those beside them are looked at, which keeps gaps apart.
    grid_rows = np.flatnonzero(ndimage.binary_dilation(missing.any(axis=1)))
    missing = missing[grid_rows]
    labels, count = ndimage.label(missing, _EIGHT_NEIGHBOURS)
    sizes = np.bincount(labels[missing], minlength=count + 1)
    area_km2 = sizes * _mean_cell_km2(grid)
    rim, shore = np.zeros(count + 1), np.zeros(count + 1)
    rows, columns = np.nonzero(edge_of(missing, with_border=False))
    is_low = np.abs(heights_m[grid_rows[rows], columns]) <= SHORE_HEIGHT_M
    for row_step, column_step in _FOUR_STEPS:
        gap = labels[
            np.clip(rows + row_step, 0, len(grid_rows) - 1),
            np.clip(columns + column_step, 0, grid.shape[1] - 1),
        ]
        rim += np.bincount(gap, minlength=count + 1)
        shore += np.bincount(gap[is_low], minlength=count + 1)
    border = np.bincount(_border(labels), minlength=count + 1)

    is_sea = (shore >= _MIN_SHORE_SHARE * rim) & ((area_km2 >= _MIN_SEA_KM2) | (border > 0))
    is_enclosed = (border < _MAX_BORDER_PER_RIM * rim) | (sizes <= _TINY_GAP_CELLS)
    is_void = ~is_sea & (area_km2 <= max_void_km2) & is_enclosed
    is_unknown = ~is_sea & ~is_void
    is_void[0] = is_unknown[0] = False

    rows, columns = np.nonzero(is_void[labels])
    cells, void_of_cell = grid_rows[rows] * grid.shape[1] + columns, labels[rows, columns]
    if len(cells):
        batch_of_void = np.cumsum(np.bincount(void_of_cell)) // _SOLVE_CELLS
        for batch in np.unique(batch_of_void[void_of_cell]):
            _interpolate(heights_m, cells[batch_of_void[void_of_cell] == batch], grid)
        logger.info("Filled %d cells in %d voids of the terrain", len(cells), is_void.sum())
    if not is_unknown.any():
        return cells, None
    is_cell_unknown = np.zeros(grid.shape, bool)
    is_cell_unknown[grid_rows] = is_unknown[labels]
    return cells, is_cell_unknown


def _interpolate(heights_m: np.ndarray, cells: np.ndarray, grid: Grid) -> None:
    """Solve Laplace's equation over whole voids: the smoothest surface that meets their rims."""
    rows, columns = np.divmod(cells, grid.shape[1])
    diagonal, known = np.zeros(len(cells)), np.zeros(len(cells))
    links = sparse.csr_array((len(cells), len(cells)))
    for row_step, column_step in _FOUR_STEPS:
        # A step off the grid lands on the cell itself, and cancels out.
        neighbours = np.ravel_multi_index(
            (rows + row_step, columns + column_step), grid.shape, mode="clip"
        )
        weight = (grid.cell_height_m if row_step else grid.cell_width_m)[rows] ** -2.0
        rim_m = heights_m.reshape(-1)[neighbours]
        in_void = np.isnan(rim_m)
        diagonal += weight
        known += np.where(in_void, 0, weight * rim_m)
        pairs = np.flatnonzero(in_void), np.searchsorted(cells, neighbours[in_void])
        links += sparse.csr_array((weight[in_void], pairs), shape=links.shape)
    heights_m.reshape(-1)[cells] = spsolve((sparse.diags_array(diagonal) - links).tocsc(), known)


def _remove_sea(heights_m: np.ndarray, grid: Grid, sea_level_m: float | None) -> None:
    is_wet = heights_m == 0 if sea_level_m is None else heights_m <= sea_level_m
    min_cells = max(_MIN_SEA_CELLS, _MIN_SEA_KM2 / _mean_cell_km2(grid))
    if sea_level_m is not None:
        min_cells = 1
    if np.count_nonzero(is_wet) < min_cells:
        return
    labels, count = ndimage.label(is_wet, _EIGHT_NEIGHBOURS)
    is_sea = np.zeros(count + 1, bool)
    is_sea[labels[edge_of(np.isnan(heights_m))]] = True
    is_sea &= np.bincount(labels[is_wet], minlength=count + 1) >= min_cells
    heights_m[is_sea[labels]] = np.nan
    if np.isnan(heights_m).all():
        raise InputError("The terrain holds no land: every cell is sea or nodata.")


def _border(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values[0], values[-1], values[:, 0], values[:, -1]])


def _mean_cell_km2(grid: Grid) -> float:
    return float(grid.cell_area_m2.mean()) / M2_PER_KM2
