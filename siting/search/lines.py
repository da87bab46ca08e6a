"""A straight dam through a cell at any bearing, on the ground between the centres of cells."""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from headrace_core.kernels import inlined, lean_kernel
from siting.drainage.model import COLUMN_STEP, ROW_STEP
from siting.grid import Grid
from siting.search.dams import AXES, Dam
from siting.search.screens import KEPT, NOT_LOWEST, OFF_TERRAIN, TOO_LONG
from siting.search.terrain import Terrain

# A line is one of the directions that divide the turn from each axis to the next. Its step crosses
# one whole row or column, so the line `axis * LINES_PER_AXIS` is that axis.
LINES_PER_AXIS = 16
LINES = AXES * LINES_PER_AXIS
LINE_ROW_STEP, LINE_COLUMN_STEP = (
    np.interp(np.arange(LINES) / LINES_PER_AXIS, np.arange(AXES + 1), step[: AXES + 1])
    for step in (ROW_STEP, COLUMN_STEP)
)
# A dam's crest width over its mean slope. It is 12 m for concrete and 7 m for rockfill.
_CREST_WEIGHT_M = 12.0


@register_jitable
def nearest_axis(line: Any) -> Any:
    """The axis whose two cells beside the stream a line shares. Takes arrays too."""
    # Half-way lines go to the row or column, as their first step is rounded to it.
    odd_axis = (line // LINES_PER_AXIS) | 1
    steps = line - odd_axis * LINES_PER_AXIS
    half = LINES_PER_AXIS // 2
    return (odd_axis + (steps >= half) - (steps <= -half)) % AXES


def bearing_degrees(grid: Grid, cells: np.ndarray, lines: np.ndarray) -> np.ndarray:
    """The direction of lines on the ground, from 0 up to 180, clockwise from the grid's north."""
    rows = cells // grid.shape[1]
    east_m = LINE_COLUMN_STEP[lines] * grid.cell_width_m[rows]
    north_m = -LINE_ROW_STEP[lines] * grid.cell_height_m[rows]
    return np.degrees(np.arctan2(east_m, north_m)) % 180


@register_jitable
def fill_index_m3(face_m2: float, depth_squared_m3: float) -> float:
    """A dam's volume over its mean slope, which ranks dams without knowing their prices."""
    return depth_squared_m3 + _CREST_WEIGHT_M * face_m2


@inlined
def ground_along_m(terrain: Terrain, row: int, column: int, line: int, steps: int) -> float:
    """The ground some steps along a line, between the two cells there. NaN off the terrain."""
    y, x = row + steps * LINE_ROW_STEP[line], column + steps * LINE_COLUMN_STEP[line]
    if not (0 <= y <= terrain.rows - 1 and 0 <= x <= terrain.columns - 1):
        return np.nan
    down, across = y - int(y), x - int(x)  # one of them is 0
    near = int(y) * terrain.columns + int(x)
    near_m = terrain.elevation_m[near]
    far_m = terrain.elevation_m[near + (down > 0) * terrain.columns + (across > 0)]
    return near_m + (down + across) * (far_m - near_m)


def crest_ground_m(terrain: Terrain, cell: int, line: int, before: int, after: int) -> np.ndarray:
    """The ground at each step under a crest, from `before` steps one way to `after` the other."""
    ground_m = np.empty(before + after + 1)
    _read_crest(terrain, cell, line, before, ground_m)
    return ground_m


@lean_kernel
def _read_crest(terrain: Terrain, cell: int, line: int, before: int, ground_m: np.ndarray) -> None:
    row, column = divmod(cell, terrain.columns)
    for step in range(len(ground_m)):
        ground_m[step] = ground_along_m(terrain, row, column, line, step - before)


@lean_kernel
def lay_line(
    terrain: Terrain,
    cell: int,
    line: int,
    level_m: float,
    max_length_m: float,
    lowest_ground_m: float,
    max_fill_m3: float,
) -> Dam:
    """Extend a dam both ways from a cell, until the ground reaches the water level.

    The ground is interpolated where the line crosses each row or column, and runs straight between
    those points. Its integrals are exact, so that no bearing gains from being sampled more finely.

    Args:
        terrain: The heights and the sizes of cells.
        cell: A cell under the dam. It must lie below the level.
        line: An index of `LINE_ROW_STEP`.
        level_m: The water level above the sea.
        max_length_m: The longest crest.
        lowest_ground_m: The dam fails on ground below this.
        max_fill_m3: It fails as too long when its `fill_index_m3` passes this.

    Returns:
        Its length, and ∫ d dx and ∫ d² dx of its depth d along the crest; or why it failed.
    """
    row, column = divmod(cell, terrain.columns)
    row_step, column_step = LINE_ROW_STEP[line], LINE_COLUMN_STEP[line]
    north_m, east_m = row_step * terrain.cell_height_m[row], column_step * terrain.cell_width_m[row]
    step_m = np.sqrt(north_m * north_m + east_m * east_m)
    face_m2 = squared_m3 = length_before_m = length_m = 0.0
    cells_before = cells = 0
    for sense in (-1, 1):
        cells_before, length_before_m = cells, length_m
        cells, length_m, last_m = -1, 0.0, level_m - terrain.elevation_m[cell]
        while last_m > 0:
            cells += 1
            ground_m = ground_along_m(terrain, row, column, line, sense * (cells + 1))
            if not ground_m >= lowest_ground_m:
                outcome = OFF_TERRAIN if np.isnan(ground_m) else NOT_LOWEST
                return Dam(outcome, 0, 0, 0.0, 0.0, 0.0, 0.0)
            depth_m, run_m = level_m - ground_m, step_m
            if depth_m < 0:
                depth_m, run_m = 0.0, step_m * last_m / (last_m - depth_m)
            length_m += run_m
            face_m2 += run_m * (last_m + depth_m) / 2
            squared_m3 += run_m * (last_m * last_m + last_m * depth_m + depth_m * depth_m) / 3
            last_m = depth_m
            is_too_long = length_before_m + length_m > max_length_m
            if is_too_long or fill_index_m3(face_m2, squared_m3) > max_fill_m3:
                return Dam(TOO_LONG + 0, 0, 0, 0.0, 0.0, 0.0, 0.0)
    return Dam(KEPT + 0, cells_before, cells, length_before_m, length_m, face_m2, squared_m3)
