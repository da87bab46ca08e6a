"""Most dams that leak do so over a pass that a neighbouring dam's flood has already found.

Following the water to that pass and down its far side proves the leak in far fewer steps than a
flood. Where the proof fails, nothing is concluded and the dam is flooded.
"""

import numpy as np

from headrace_core.units import M2_PER_KM2
from siting.drainage.model import COLUMN_STEP, OUTLET, ROW_STEP, SINK
from siting.kernels import lean_inner, merged
from siting.search.flood import (
    CLEARED,
    DRY,
    STANDING,
    TOE,
    Barrier,
    Flood,
    Scratch,
    crosses_dam,
    flood_behind_marks,
    mark_dams,
    seed_of,
)
from siting.search.screens import LEAKS
from siting.search.terrain import Terrain

NO_PASS = -1


@merged
def flood_unless_spilling(
    terrain: Terrain,
    scratch: Scratch,
    barrier: Barrier,
    max_area_m2: float,
    catchment: tuple[int, int],
    known_pass: np.ndarray,
) -> Flood:
    """As `flood_reservoir`, but a lake that spills over `known_pass` leaks with no cell flooded.

    `catchment` is the range of stream nodes above the dam. `known_pass` holds a pass's cell on the
    lake's side, or `NO_PASS`, and its cell beyond. A flood that leaks writes its own pass there.
    """
    marks, inside, outside = scratch.marks, known_pass[0], known_pass[1]
    mark_dams(terrain, marks, barrier, STANDING)
    if inside != NO_PASS and spills_over(terrain, marks, barrier, inside, outside):
        flood = Flood(LEAKS + 0, 0, False, outside)
    else:
        flood = flood_behind_marks(terrain, scratch, barrier, max_area_m2)
        # In a larger catchment, only a flood tells a lake that is too large from one that leaks.
        is_small = terrain.catchment_km2[barrier.cell] * M2_PER_KM2 < max_area_m2
        if flood.outcome == LEAKS and is_small:
            flooded = scratch.cells[: flood.cell_count]
            _note_lowest_pass(terrain, marks, barrier, flooded, catchment, known_pass)
    mark_dams(terrain, marks, barrier, CLEARED)
    return flood


@lean_inner
def spills_over(
    terrain: Terrain, marks: np.ndarray, barrier: Barrier, inside: int, outside: int
) -> bool:
    """Whether the lake reaches `inside`, and runs off from its neighbour `outside`.

    The dams must stand in `marks`.
    """
    direction, catchment_km2 = terrain.direction, terrain.catchment_km2
    seed, own_catchment_km2 = seed_of(terrain, barrier), catchment_km2[barrier.cell]
    cell, is_inside = np.uint64(inside), True
    while marks[cell] == DRY and terrain.elevation_m[cell] < barrier.level_m:
        outflow = direction[cell]
        if is_inside and cell == seed:
            cell, is_inside = np.uint64(outside), False
        elif outflow == SINK or catchment_km2[cell] > own_catchment_km2:
            return not is_inside
        elif outflow >= OUTLET:
            return False
        else:
            down, across = ROW_STEP[outflow] * terrain.columns, COLUMN_STEP[outflow]
            below = np.uint64(np.int64(cell) + down + across)
            if marks[below] == TOE and not is_inside:
                is_low = terrain.elevation_m[below] < barrier.level_m
                return is_low and not crosses_dam(marks, np.int64(cell), down, across)
            cell = below
    return False


@lean_inner
def _note_lowest_pass(
    terrain: Terrain,
    marks: np.ndarray,
    barrier: Barrier,
    flooded: np.ndarray,
    catchment: tuple[int, int],
    known_pass: np.ndarray,
) -> None:
    """Write the two cells of the lowest pass by which a flood left its range of stream nodes."""
    rows, columns, elevation_m = terrain.rows, terrain.columns, terrain.elevation_m
    first_node, end_node = catchment
    sill_m = barrier.level_m
    for index in range(len(flooded) - 1, -1, -1):
        cell = flooded[index]
        if first_node <= terrain.stream_node[np.uint64(cell)] < end_node:
            continue
        if not columns < cell < (rows - 1) * columns - 1 or not 0 < cell % columns < columns - 1:
            continue
        for direction in range(8):
            near = cell + ROW_STEP[direction] * columns + COLUMN_STEP[direction]
            if first_node <= terrain.stream_node[np.uint64(near)] < end_node:
                top_m = max(elevation_m[cell], elevation_m[near])
                if top_m < sill_m and spills_over(terrain, marks, barrier, near, cell):
                    known_pass[0], known_pass[1], sill_m = near, cell, top_m
