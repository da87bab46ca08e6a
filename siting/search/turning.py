"""The lines to which a dam could be turned about its stream."""

import numpy as np

from headrace_core.kernels import lean_kernel
from siting.search.dams import crosses_stream, inflow_direction
from siting.search.flood import Barrier
from siting.search.lines import LINES, fill_index_m3, lay_line, nearest_axis
from siting.search.screens import KEPT
from siting.search.terrain import Terrain


@lean_kernel
def rank_lines(
    terrain: Terrain,
    barrier: Barrier,
    max_length_m: float,
    lowest_ground_m: float,
    fill_m3: np.ndarray,
) -> None:
    """Measure the lines that cross the stream where a dam does, and are cheaper than it.

    A line needs both a lower `fill_index_m3` and no greater ∫ d² dx. It is then no dearer for any
    section whose crest is narrower than that of the index.

    Args:
        terrain: The heights and flow directions.
        barrier: The dam.
        max_length_m: The longest crest.
        lowest_ground_m: No line may cross ground below this.
        fill_m3: Receives the `fill_index_m3` of each of the `LINES`; infinite for those left out.
    """
    cell, level_m = barrier.cell, barrier.level_m
    given = lay_line(terrain, cell, barrier.line, level_m, np.inf, lowest_ground_m, np.inf)
    given_m3 = fill_index_m3(given.face_m2, given.depth_squared_m3)
    inflow = inflow_direction(terrain, cell)
    for line in range(LINES):
        fill_m3[line] = np.inf
        if crosses_stream(nearest_axis(line), inflow, terrain.direction[cell]):
            dam = lay_line(terrain, cell, line, level_m, max_length_m, lowest_ground_m, given_m3)
            line_m3 = fill_index_m3(dam.face_m2, dam.depth_squared_m3)
            is_cheaper = line_m3 < given_m3 and dam.depth_squared_m3 <= given.depth_squared_m3
            if dam.outcome == KEPT and is_cheaper:
                fill_m3[line] = line_m3
