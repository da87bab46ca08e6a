"""Saddle dams: a straight dam across each low pass over which a lake would leave its catchment."""

from typing import Any, NamedTuple

import numpy as np

from headrace_core.kernels import inlined, lean_inner, lean_kernel
from headrace_core.units import M2_PER_KM2, M_PER_KM
from siting.drainage.model import COLUMN_STEP, OUTLET, ROW_STEP
from siting.search.flood import (
    CLEARED,
    DRY,
    STANDING,
    TOE,
    WET,
    Barrier,
    Scratch,
    crosses_dam,
    flood_reservoir,
    mark_dams,
    seed_of,
)
from siting.search.lines import LINES, crest_ground_m, fill_index_m3, ground_along_m, lay_line
from siting.search.screens import KEPT
from siting.search.terrain import Terrain
from siting.settings import SearchSettings

_HOLDS, _CANNOT_HOLD = -1, -2
_NO_LINE: Any = np.int64(-1)  # given a plain constant, numba would compile `lay_line` twice


class SaddleLimits(NamedTuple):
    """The settings in SI units."""

    max_count: int
    max_height_m: float
    max_length_m: float  # of all together
    max_area_m2: float  # of the lake


class SaddleDams(NamedTuple):
    """All saddle dams of one lake. `closed` is false if they cannot hold it within the limits."""

    closed: bool
    number: int
    length_m: float
    height_m: float  # of the highest
    face_m2: float
    depth_squared_m3: float


class SaddleDam(NamedTuple):
    """One saddle dam, through the cell of its pass."""

    cell: int
    line: int
    length_before_m: float
    length_after_m: float
    saddle_dam_length_km: float
    saddle_dam_height_m: float


NO_SADDLE_DAMS = SaddleDams(True, 0, 0.0, 0.0, 0.0, 0.0)


def saddle_limits(settings: SearchSettings) -> SaddleLimits:
    """The limits as the kernels take them."""
    return SaddleLimits(
        settings.max_saddle_dams,
        settings.max_saddle_dam_height_m,
        settings.max_saddle_dam_length_km * M_PER_KM,
        settings.max_reservoir_area_km2 * M2_PER_KM2,
    )


def measure_saddle_dam(terrain: Terrain, saddle: np.ndarray, level_m: float) -> SaddleDam:
    """The size of the dam in a row of `Barrier.saddles`."""
    cell, line, before, after = saddle.tolist()
    dam = lay_line(terrain, cell, line, level_m, np.inf, -np.inf, np.inf)
    lengths_m = dam.length_before_m, dam.length_after_m
    height_m = level_m - crest_ground_m(terrain, cell, line, before, after).min()
    return SaddleDam(cell, line, *lengths_m, sum(lengths_m) / M_PER_KM, float(height_m))


@lean_kernel
def close_saddles(
    terrain: Terrain,
    scratch: Scratch,
    barrier: Barrier,
    catchment: tuple[int, int],
    limits: SaddleLimits,
    max_fill_m3: float,
) -> SaddleDams:
    """Lay the cheapest straight dam through the lowest pass that spills, until none does.

    Only `flood_reservoir` shows that the lake then holds: water may still get round a dam.

    Args:
        terrain: The heights and flow directions.
        scratch: Working memory.
        barrier: The main dam. Its `saddles` are overwritten, and must have room for the limit.
        catchment: The range of stream nodes above the dam. It only saves time, and may be empty.
        limits: Of the saddle dams.
        max_fill_m3: The most that their `fill_index_m3` may come to.

    Returns:
        Their number, size and section.
    """
    cell, line, before, after, foot_m, level_m, saddles = barrier
    lowest_m = max(level_m - limits.max_height_m, foot_m)
    number, length_m, fill_m3 = 0, 0.0, 0.0
    while True:
        so_far = Barrier(cell, line, before, after, foot_m, level_m, saddles[:number])
        sill = _lowest_spill(terrain, scratch, so_far, catchment, lowest_m, limits.max_area_m2)
        if sill < 0 or number == limits.max_count:
            break
        spare_m = limits.max_length_m - length_m
        best, least_m3 = _NO_LINE, max_fill_m3 - fill_m3
        for turn in range(LINES):
            dam = lay_line(terrain, sill, turn, level_m, spare_m, lowest_m, least_m3)
            if dam.outcome == KEPT:
                best, least_m3 = turn, fill_index_m3(dam.face_m2, dam.depth_squared_m3)
        if best < 0:
            break
        dam = lay_line(terrain, sill, best, level_m, spare_m, lowest_m, np.inf)
        saddles[number, 0], saddles[number, 1] = sill, best
        saddles[number, 2], saddles[number, 3] = dam.cells_before, dam.cells_after
        number += 1
        length_m += dam.length_before_m + dam.length_after_m
        fill_m3 += least_m3

    # In a wide pass, a later dam can make an earlier one needless.
    for _ in range(number if sill == _HOLDS and number > 1 else 0):
        for saddle in range(number - 1):  # the first goes to the end, where it can be left off
            for field in range(4):
                first, second = saddles[saddle, field], saddles[saddle + 1, field]
                saddles[saddle, field], saddles[saddle + 1, field] = second, first
        fewer = Barrier(cell, line, before, after, foot_m, level_m, saddles[: number - 1])
        if (
            number > 1
            and flood_reservoir(terrain, scratch, fewer, limits.max_area_m2).outcome == KEPT
        ):
            number -= 1

    length_m = height_m = face_m2 = squared_m3 = 0.0
    for saddle in range(number):
        at, along = np.int64(saddles[saddle, 0]), np.int64(saddles[saddle, 1])
        dam = lay_line(terrain, at, along, level_m, np.inf, lowest_m, np.inf)
        length_m += dam.length_before_m + dam.length_after_m
        face_m2, squared_m3 = face_m2 + dam.face_m2, squared_m3 + dam.depth_squared_m3
        row, column = divmod(at, terrain.columns)
        for steps in range(-dam.cells_before, dam.cells_after + 1):
            height_m = max(height_m, level_m - ground_along_m(terrain, row, column, along, steps))
    return SaddleDams(sill == _HOLDS, number, length_m, height_m, face_m2, squared_m3)


@lean_inner
def _lowest_spill(
    terrain: Terrain,
    scratch: Scratch,
    barrier: Barrier,
    catchment: tuple[int, int],
    lowest_m: float,
    max_area_m2: float,
) -> int:
    """Flood only the land that drains to the dams, and return the lowest cell of its rim that the
    water tops. Gives up at a pass below `lowest_m`."""
    marks, cells, _ = scratch
    rows, columns, elevation_m = terrain.rows, terrain.columns, terrain.elevation_m
    stream_node, level_m = terrain.stream_node, barrier.level_m
    first_node, end_node = catchment
    mark_dams(terrain, marks, barrier, STANDING)
    cells[0] = seed_of(terrain, barrier)
    # A saddle dam that stands in the stream itself shuts in no lake.
    sill = _HOLDS if marks[cells[0]] == DRY else _CANNOT_HOLD
    marks[cells[0]], sill_m, area_m2 = WET, level_m, 0.0
    count, done = 1, 0
    while done < count and sill != _CANNOT_HOLD:
        cell = cells[done]
        done += 1
        row, column = divmod(cell, columns)
        area_m2 += terrain.cell_width_m[row] * terrain.cell_height_m[row]
        on_border = row == 0 or column == 0 or row == rows - 1 or column == columns - 1
        for direction in range(8):
            down, across = ROW_STEP[direction], COLUMN_STEP[direction]
            if on_border and not (0 <= row + down < rows and 0 <= column + across < columns):
                continue
            beside = cell + down * columns + across
            near = np.uint64(beside)  # unsigned skips a check
            if not ((marks[near] == DRY) & (elevation_m[near] < level_m)):
                continue
            is_inside = first_node <= stream_node[near] < end_node
            if is_inside or _drains_to_lake(terrain, marks, beside, barrier.foot_m):
                marks[near], cells[count] = WET, beside
                count += 1
                continue
            top = cell if elevation_m[cell] >= elevation_m[near] else beside
            if elevation_m[top] < sill_m:
                sill, sill_m = top, elevation_m[top]
        if sill_m < lowest_m or area_m2 > max_area_m2:
            sill = _CANNOT_HOLD
    for index in range(count):
        marks[cells[index]] = DRY
    mark_dams(terrain, marks, barrier, CLEARED)
    return sill


@inlined
def _drains_to_lake(terrain: Terrain, marks: np.ndarray, cell: int, foot_m: float) -> bool:
    """Whether the way down from a cell ends in the water or against a dam."""
    while marks[cell] == DRY:
        direction = terrain.direction[cell]
        if direction >= OUTLET or terrain.elevation_m[cell] < foot_m:
            return False
        down, across = ROW_STEP[direction] * terrain.columns, COLUMN_STEP[direction]
        if crosses_dam(marks, cell, down, across):
            return True
        cell += down + across
    return marks[cell] != TOE
