"""The exact flood behind a dam. Water moves to all eight neighbours, but never across the dam."""

from typing import Any, NamedTuple

import numpy as np

from headrace_core.kernels import inlined, lean_inner, lean_kernel
from siting.drainage.model import CATCHMENT_CUT, COLUMN_STEP, OUTLET, ROW_STEP, SINK
from siting.search.dams import inflow_direction
from siting.search.lines import LINE_COLUMN_STEP, LINE_ROW_STEP
from siting.search.screens import KEPT, LEAKS, TOO_LARGE
from siting.search.terrain import Terrain
from siting.settings import MAX_SADDLE_DAMS

DRY, WET, DAM, TOE = 0, 1, 2, 4
# Numba would compile a function again for each plain constant that it is given.
STANDING, CLEARED = np.bool_(True), np.bool_(False)
# Where a stream this large leaves the data, the water went over a saddle and followed it.
_ESCAPING_STREAM_KM2 = 1.0
_NO_END_KM2 = np.float32(np.inf)
_HOLDS, _CUT, _SPILLS = 0, 1, 2


class Scratch(NamedTuple):
    """Memory that one thread reuses for every flood. `cells` holds the last one's cells."""

    marks: np.ndarray
    cells: np.ndarray
    pending: np.ndarray


class Barrier(NamedTuple):
    """A reservoir's dams as the flood needs them."""

    cell: int
    line: int
    cells_before: int
    cells_after: int
    foot_m: float
    level_m: float
    saddles: np.ndarray  # a row for each saddle dam, with the first four fields above


class Flood(NamedTuple):
    """How a flood ended."""

    outcome: int
    cell_count: int
    is_cut: bool  # it reaches the edge of the data
    last_cell: int  # where a leak was found


def new_scratch(terrain: Terrain, max_area_m2: float) -> Scratch:
    """Room for any flood up to `max_area_m2`; pages are only touched when used."""
    cell_count = terrain.rows * terrain.columns
    smallest_cell_m2 = float((terrain.cell_width_m * terrain.cell_height_m).min())
    lake_cells = int(min(cell_count, max_area_m2 / smallest_cell_m2 + terrain.columns)) + 2
    dam_cells = (1 + MAX_SADDLE_DAMS) * max(terrain.rows, terrain.columns)
    return Scratch(
        np.zeros(cell_count, np.uint8),
        np.empty(lake_cells + dam_cells, np.int64),
        np.empty(4 * lake_cells, np.int32),  # a run of one cell can queue four
    )


@lean_kernel
def flood_reservoir(
    terrain: Terrain, scratch: Scratch, barrier: Barrier, max_area_m2: float
) -> Flood:
    """Flood the upstream side of a dam that crosses its stream.

    Args:
        terrain: The heights and flow directions.
        scratch: Working memory. Its `cells` begin with the flooded cells afterwards.
        barrier: The dams and their water level.
        max_area_m2: The flood stops when it is larger.

    Returns:
        Whether the dam holds water, and how many cells are flooded.

    Source:
        Hunt et al. 2021, Table B.7, "Reservoir Side and Flooding".
    """
    mark_dams(terrain, scratch.marks, barrier, STANDING)
    flood = flood_behind_marks(terrain, scratch, barrier, max_area_m2)
    mark_dams(terrain, scratch.marks, barrier, CLEARED)
    return flood


@lean_inner
def seed_of(terrain: Terrain, barrier: Barrier) -> int:
    """The cell of the stream just above the dam."""
    inflow = inflow_direction(terrain, barrier.cell)
    return barrier.cell + ROW_STEP[inflow] * terrain.columns + COLUMN_STEP[inflow]


@lean_inner
def add_dam_cells(columns: int, barrier: Barrier, cells: np.ndarray, count: int) -> int:
    """Write the cells under all crests after the first `count` of `cells`. Returns the total."""
    cell, line, before, after, _, _, saddles = barrier
    for saddle in range(-1, len(saddles)):
        if saddle >= 0:
            cell, line = saddles[saddle, 0], saddles[saddle, 1]
            before, after = saddles[saddle, 2], saddles[saddle, 3]
        for steps in range(-before, after + 1):
            down, across = _offset(line, steps)
            cells[count] = cell + down * columns + across
            count += 1
    return count


@inlined
def _offset(line: int, steps: int) -> tuple[int, int]:
    """The rows and columns to the cell that is nearest to a point of a line."""
    return int(np.rint(steps * LINE_ROW_STEP[line])), int(np.rint(steps * LINE_COLUMN_STEP[line]))


@lean_inner
def mark_dams(terrain: Terrain, marks: np.ndarray, barrier: Barrier, standing: np.bool_) -> None:
    """Mark the cells of the dams and those along the main dam's dry side, or clear them again."""
    rows, columns, line, saddles = terrain.rows, terrain.columns, barrier.line, barrier.saddles
    dam, toe = DAM * standing, TOE * standing
    row, column = divmod(barrier.cell, columns)
    inflow = inflow_direction(terrain, barrier.cell)
    row_step, column_step = LINE_ROW_STEP[line], LINE_COLUMN_STEP[line]
    wet_side = row_step * COLUMN_STEP[inflow] - column_step * ROW_STEP[inflow]
    for steps in range(-barrier.cells_before, barrier.cells_after + 1):
        down, across = _offset(line, steps)
        for direction in range(8):
            y, x = down + ROW_STEP[direction], across + COLUMN_STEP[direction]
            is_dry_side = (row_step * x - column_step * y) * wet_side < 0
            if is_dry_side and 0 <= row + y < rows and 0 <= column + x < columns:
                marks[barrier.cell + y * columns + x] = toe
    # The abutments count as dam, or a diagonal step could slip past the last cell.
    for steps in range(-barrier.cells_before - 1, barrier.cells_after + 2):
        down, across = _offset(line, steps)
        marks[barrier.cell + down * columns + across] = dam
    for saddle in range(len(saddles)):
        cell, line, first = saddles[saddle, 0], saddles[saddle, 1], -saddles[saddle, 2] - 1
        last_down, _ = _offset(line, first)
        for steps in range(first, saddles[saddle, 3] + 2):
            down, across = _offset(line, steps)
            # It has no toe, so its corners are filled in against diagonal steps.
            marks[cell + down * columns + across] = marks[cell + last_down * columns + across] = dam
            last_down = down


@lean_inner
def flood_behind_marks(
    terrain: Terrain, scratch: Scratch, barrier: Barrier, max_area_m2: float
) -> Flood:
    """As `flood_reservoir`, with the dams standing in the scratch's `marks` before and after.

    It takes a run of cells along a row at a time, which reads memory in order.
    """
    marks, cells, pending = scratch
    rows, columns, elevation_m = terrain.rows, terrain.columns, terrain.elevation_m
    level_m, own_catchment_km2 = barrier.level_m, terrain.catchment_km2[barrier.cell]
    last_cell = seed = seed_of(terrain, barrier)
    seed_mark, marks[seed], pending[0] = marks[seed], DRY, seed
    outcome, count, taken, queued, area_m2, is_cut = KEPT, 0, 0, 1, 0.0, False
    while taken < queued and outcome == KEPT:
        start = np.int64(pending[np.uint64(taken)])
        taken += 1
        if not _floods(marks, elevation_m, start, level_m):
            continue
        row = np.int64(np.uint32(start) // np.uint32(columns))
        row_start, row_end = row * columns, (row + 1) * columns
        # Unsigned indexes skip a check; selecting, not branching, suits a ragged shore.
        first, end = start, start
        main, main_km2 = start, np.float32(0)
        for step in (1, -1):
            cell: Any = start if step > 0 else start - 1
            while row_start <= cell < row_end and _floods(marks, elevation_m, cell, level_m):
                at = np.uint64(cell)
                marks[at], cells[np.uint64(count)] = WET, cell
                count += 1
                # The floor of a closed basin counts as the largest stream there is.
                km2 = _NO_END_KM2 if terrain.direction[at] == SINK else terrain.catchment_km2[at]
                main, main_km2 = (cell if km2 > main_km2 else main), max(km2, main_km2)
                cell += step
            first, end = min(first, cell + 1), max(end, cell)
        # A larger stream under the water lies below the dam, or is the river really dammed.
        if main_km2 > own_catchment_km2:
            outcome, last_cell = LEAKS, main
            break

        west, east = max(first - 1, row_start), min(end, row_end - 1)
        marks_seen = marks[np.uint64(west)] | marks[np.uint64(east)]
        ground_sum_m = elevation_m[np.uint64(west)] + elevation_m[np.uint64(east)]
        north, south = -columns * (row > 0), columns * (row < rows - 1)
        north_flooded = south_flooded = False
        for cell in range(west, east + 1):
            above, below = np.uint64(cell + north), np.uint64(cell + south)
            marks_seen |= marks[above] | marks[below]
            ground_sum_m += elevation_m[above] + elevation_m[below]
            north_floods = _floods(marks, elevation_m, cell + north, level_m)
            south_floods = _floods(marks, elevation_m, cell + south, level_m)
            pending[np.uint64(queued)] = above
            queued += north_floods > north_flooded
            pending[np.uint64(queued)] = below
            queued += south_floods > south_flooded
            north_flooded, south_flooded = north_floods, south_floods
        at_border = north == 0 or south == 0 or west == first or east < end
        may_be_cut = at_border or np.isnan(ground_sum_m)
        if may_be_cut or marks_seen & TOE:
            for cell in range(first, end):
                if not (may_be_cut or _marks_around(marks, cell, columns) & TOE):
                    continue
                shore = _shore_at(terrain, marks, barrier, cell, row)
                if shore == _SPILLS:
                    outcome, last_cell = LEAKS, cell
                is_cut |= shore == _CUT
        area_m2 += (end - first) * (terrain.cell_width_m[row] * terrain.cell_height_m[row])
        if area_m2 > max_area_m2 and outcome == KEPT:
            outcome = TOO_LARGE
        # Near leaks are found first, and downstream jumps the queue to run a leak to its end.
        outflow = terrain.direction[np.uint64(main)]
        if outflow < OUTLET:
            taken -= 1
            pending[np.uint64(taken)] = main + ROW_STEP[outflow] * columns + COLUMN_STEP[outflow]
    for index in range(count):
        marks[np.uint64(cells[index])] = DRY
    marks[seed] = seed_mark
    return Flood(outcome, count, is_cut, last_cell)


@inlined
def _floods(marks: np.ndarray, elevation_m: np.ndarray, cell: int, level_m: float) -> bool:
    return (marks[np.uint64(cell)] == DRY) & (elevation_m[np.uint64(cell)] < level_m)


@inlined
def _marks_around(marks: np.ndarray, cell: int, columns: int) -> int:
    seen = 0
    for direction in range(8):
        seen |= marks[np.uint64(cell + ROW_STEP[direction] * columns + COLUMN_STEP[direction])]
    return seen


@lean_inner
def _shore_at(terrain: Terrain, marks: np.ndarray, barrier: Barrier, cell: int, row: int) -> int:
    """Whether water at `cell` spills round the dam or off the data, or is only cut by its edge."""
    rows, columns, elevation_m = terrain.rows, terrain.columns, terrain.elevation_m
    column, at_edge = cell - row * columns, False
    for direction in range(8):
        if not (
            0 <= row + ROW_STEP[direction] < rows and 0 <= column + COLUMN_STEP[direction] < columns
        ):
            at_edge = True
            continue
        down, across = ROW_STEP[direction] * columns, COLUMN_STEP[direction]
        near = np.uint64(cell + down + across)
        at_edge |= np.isnan(elevation_m[near])
        is_low_toe = marks[near] == TOE and elevation_m[near] < barrier.level_m
        if is_low_toe and not crosses_dam(marks, cell, down, across):
            return _SPILLS
    if not at_edge:
        return _HOLDS
    # If no land drains in from beyond the data, water that reaches its edge has topped a divide.
    edge_is_divide = (terrain.flags[barrier.cell] & CATCHMENT_CUT) == 0
    leaves = (
        terrain.direction[cell] == OUTLET and terrain.catchment_km2[cell] >= _ESCAPING_STREAM_KM2
    )
    return _SPILLS if leaves or edge_is_divide or elevation_m[cell] < barrier.foot_m else _CUT


@inlined
def crosses_dam(marks: np.ndarray, cell: int, down: int, across: int) -> bool:
    """Whether a step from `cell`, as offsets in the flat grid, goes between two cells of a dam."""
    return marks[cell + down] == DAM and marks[cell + across] == DAM
