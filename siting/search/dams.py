"""A straight dam through a cell, along one of four axes."""

from typing import NamedTuple

import numpy as np

from headrace_core.kernels import inlined_kernel, lean_kernel
from siting.drainage.model import COLUMN_STEP, OUTLET, ROW_STEP
from siting.search.screens import KEPT, NOT_LOWEST, OFF_TERRAIN, TOO_LONG
from siting.search.terrain import Terrain

# An axis is one of the first four flow directions.
AXIS_NAMES = ("W-E", "NW-SE", "N-S", "NE-SW")
AXES = len(AXIS_NAMES)


class Dam(NamedTuple):
    """The cells under a crest, counted from the stream against and along the axis."""

    outcome: int
    cells_before: int
    cells_after: int
    length_before_m: float
    length_after_m: float
    face_m2: float  # depth, summed along the crest
    depth_squared_m3: float  # and its square: an embankment's volume needs both


@inlined_kernel
def side_of_axis(axis: int, direction: int) -> int:
    """On which side of the axis a step in `direction` ends: 1, -1, or 0 on it."""
    return np.sign(
        ROW_STEP[axis] * COLUMN_STEP[direction] - COLUMN_STEP[axis] * ROW_STEP[direction]
    )


@lean_kernel
def inflow_direction(terrain: Terrain, cell: int) -> int:
    """The direction of the neighbour that sends `cell` the most water, or -1."""
    row, column = divmod(cell, terrain.columns)
    largest_km2, found = 0.0, -1
    for direction in range(8):
        near_row, near_column = row + ROW_STEP[direction], column + COLUMN_STEP[direction]
        if 0 <= near_row < terrain.rows and 0 <= near_column < terrain.columns:
            near = near_row * terrain.columns + near_column
            flows_here = terrain.direction[near] == (direction + 4) % 8
            if flows_here and terrain.catchment_km2[near] > largest_km2:
                largest_km2, found = terrain.catchment_km2[near], direction
    return found


@inlined_kernel
def crosses_stream(axis: int, inflow: int, outflow: int) -> bool:
    """Whether the stream comes from one side of the axis and leaves by the other."""
    if inflow < 0 or outflow >= OUTLET:
        return False
    return side_of_axis(axis, inflow) * side_of_axis(axis, outflow) < 0


@inlined_kernel
def axis_step_m(terrain: Terrain, cell: int, axis: int) -> float:
    """The distance between cells along the axis."""
    row = cell // terrain.columns
    north_m = ROW_STEP[axis] * terrain.cell_height_m[row]
    east_m = COLUMN_STEP[axis] * terrain.cell_width_m[row]
    return np.sqrt(north_m**2 + east_m**2)


@inlined_kernel
def lay_dam(
    terrain: Terrain,
    cell: int,
    axis: int,
    level_m: float,
    max_length_m: float,
    lowest_ground_m: float,
) -> Dam:
    """Extend a dam both ways from a cell, until the ground reaches the water level.

    Args:
        terrain: The heights and the sizes of cells.
        cell: Where the dam crosses its stream.
        axis: An index of `AXIS_NAMES`.
        level_m: The water level above the sea. It must be above the cell.
        max_length_m: The longest crest.
        lowest_ground_m: The dam fails on ground below this: it then belongs to another cell.

    Returns:
        Its length, and ∫ d dx and ∫ d² dx of its depth d along the crest; or why it failed.

    Source:
        Hunt et al. 2021, Table B.7, "Dam Screening" and "Dam Lowest Point".
    """
    row, column = divmod(cell, terrain.columns)
    step_m = axis_step_m(terrain, cell, axis)
    centre_depth_m = level_m - terrain.elevation_m[cell]
    depth_sum_m, square_sum_m2 = centre_depth_m, centre_depth_m**2
    cells_before = cells = 0
    length_before_m = length_m = 0.0
    for sense in (-1, 1):
        cells_before, length_before_m = cells, length_m
        cells, last_depth_m = 0, centre_depth_m
        while True:
            far_row = row + sense * (cells + 1) * ROW_STEP[axis]
            far_column = column + sense * (cells + 1) * COLUMN_STEP[axis]
            if not (0 <= far_row < terrain.rows and 0 <= far_column < terrain.columns):
                return Dam(OFF_TERRAIN + 0, 0, 0, 0.0, 0.0, 0.0, 0.0)
            ground_m = terrain.elevation_m[far_row * terrain.columns + far_column]
            if np.isnan(ground_m):
                return Dam(OFF_TERRAIN + 0, 0, 0, 0.0, 0.0, 0.0, 0.0)
            if ground_m < lowest_ground_m:
                return Dam(NOT_LOWEST + 0, 0, 0, 0.0, 0.0, 0.0, 0.0)
            depth_m = level_m - ground_m
            if depth_m <= 0:
                length_m = (cells + last_depth_m / (last_depth_m - depth_m)) * step_m
                break
            cells, last_depth_m = cells + 1, depth_m
            depth_sum_m += depth_m
            square_sum_m2 += depth_m**2
            if length_before_m + cells * step_m > max_length_m:
                return Dam(TOO_LONG + 0, 0, 0, 0.0, 0.0, 0.0, 0.0)
    if length_before_m + length_m > max_length_m:
        return Dam(TOO_LONG + 0, 0, 0, 0.0, 0.0, 0.0, 0.0)
    face_m2, depth_squared_m3 = depth_sum_m * step_m, square_sum_m2 * step_m
    return Dam(KEPT, cells_before, cells, length_before_m, length_m, face_m2, depth_squared_m3)
