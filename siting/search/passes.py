"""Most dams that leak do so over a pass that a neighbouring dam's flood has already found.

Following the water to that pass and down its far side proves the leak in far fewer steps than a
flood. Where the proof fails, nothing is concluded and the dam is flooded.
"""

import numpy as np

from headrace_core.kernels import lean_inner, merged
from siting.drainage.model import COLUMN_STEP, OUTLET, ROW_STEP, SINK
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
    if inside != NO_PASS and _spills_over(terrain, marks, barrier, inside, outside):
        flood = Flood(LEAKS + 0, 0, False, outside)
    else:
        flood = flood_behind_marks(terrain, scratch, barrier, max_area_m2)
        if flood.outcome == LEAKS:
            flooded = scratch.cells[: flood.cell_count]
            _note_lowest_pass(terrain, marks, barrier, flooded, catchment, known_pass)
    mark_dams(terrain, marks, barrier, CLEARED)
    return flood


@lean_inner
def _spills_over(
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
    columns, elevation_m, stream_node = terrain.columns, terrain.elevation_m, terrain.stream_node
    first_node, end_node = catchment
    sill_m, tried_nodes, spills = barrier.level_m, (np.int64(-1), np.int64(-1)), False
    for cell in flooded:
        node = np.int64(stream_node[np.uint64(cell)])
        if first_node <= node < end_node or not columns <= cell < len(stream_node) - columns:
            continue
        for step in (-columns, -1, 1, columns):
            near = np.uint64(cell + step)
            near_node = np.int64(stream_node[near])
            if not first_node <= near_node < end_node:
                continue
            top_m = max(elevation_m[np.uint64(cell)], elevation_m[near])
            wraps = abs((cell + step) % columns - cell % columns) > 1
            if wraps or not top_m < sill_m:
                continue
            if (near_node, node) != tried_nodes:  # or the water takes much the same way
                tried_nodes = near_node, node
                spills = _spills_over(terrain, marks, barrier, cell + step, cell)
            if spills:
                known_pass[0], known_pass[1], sill_m = near, cell, top_m
