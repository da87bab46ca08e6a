"""Flow directions by a priority flood on unfilled heights.

The flood starts at the edge of the data and always takes the lowest cell that it touches. It
enters a depression over the lowest sill and runs down to the floor first, so water leaves by the
lowest ground and no height is changed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from headrace_core.kernels import lean_kernel
from siting.drainage.model import COLUMN_STEP, OUTLET, OUTSIDE, ROW_STEP, SINK
from siting.drainage.prefetch import prefetch
from siting.grid import Grid

# A cell's state is one uint32, so that a visit touches three cache lines: its height in steps
# above the low byte, then these bits, then its direction. Unsigned arrays spare numba its
# tests for negative indexes.
_DIRECTION = 15
_QUEUED = 16
_DONE = 32
_ON_BORDER = 64
_NO_DATA = 128
_HEIGHT_SHIFT = 8

_FINE_STEP_M = 1 / 64
_MAX_BUCKETS = 1 << 21
_LOOK_AHEAD = 10
_BLOCK_SHIFT = 6  # empty buckets are skipped 64 at a time


class _Raster(NamedTuple):
    """The grid as the flood's kernel reads it."""

    state: np.ndarray
    rows: int
    columns: int
    inverse_length: np.ndarray  # 1 / the distance in m, as [row, direction]


class _Queue(NamedTuple):
    """A bucket for each height, in one array. A cell is queued once, so their sizes are known."""

    cells: np.ndarray
    head: np.ndarray
    tail: np.ndarray
    waiting_in_block: np.ndarray


@dataclass(frozen=True)
class Depression:
    """Cells that would lie under one lake if the terrain were filled, from the sill inward."""

    cells: np.ndarray
    sill_m: float

    def holds(self, cells: np.ndarray) -> np.ndarray:
        """Whether each of `cells` lies in the depression."""
        return np.isin(cells, self.cells, kind="table")


class Flood:
    """Directions for a whole grid, which `close` can turn inward one depression at a time."""

    def __init__(self, elevation_m: np.ndarray, grid: Grid) -> None:
        self._shape = grid.shape
        self._base_m = float(np.floor(np.nanmin(elevation_m)))
        relief_m = float(np.nanmax(elevation_m)) - self._base_m
        self._step_m = max(_height_step_m(elevation_m), relief_m / _MAX_BUCKETS)
        self._buckets = int(relief_m / self._step_m) + 2
        self._inverse_length = (1 / step_lengths_m(grid)).astype(np.float32)
        self._cell_area_m2 = grid.cell_area_m2
        # NumPy asks for huge pages and numba does not, which slows random access to an array.
        self._state = np.empty(elevation_m.size, np.uint32)
        counts = np.zeros(self._buckets, np.int64)
        _pack(elevation_m, self._base_m, self._step_m, self._state, counts)
        self._first_pass = self._spread(_edge_cells(self._state, *self._shape), counts, OUTLET)

    def depressions(self, min_area_m2: float, holding: np.ndarray) -> list[Depression]:
        """The depressions that may cover this area, or hold one of these cells, lowest first."""
        return self._large_depressions(*self._first_pass, min_area_m2, holding)

    def close(
        self, depression: Depression, floor_cell: int, min_area_m2: float
    ) -> list[Depression]:
        """Drain a depression to `floor_cell`, and return the large depressions nested in it."""
        before = self._state[depression.cells]
        self._state[depression.cells] = before & ~np.uint32(_QUEUED | _DONE | _DIRECTION)
        counts = np.bincount(before >> _HEIGHT_SHIFT, minlength=self._buckets)
        nested = self._spread(np.array([floor_cell], np.int32), counts, SINK)
        # A second lake behind the same sill is not reached, and keeps its way out.
        unreached = self._state[depression.cells] & _DONE == 0
        self._state[depression.cells[unreached]] = before[unreached]
        return self._large_depressions(*nested, min_area_m2, np.empty(0, int))

    def path_downstream(self, cell: int, max_cells: int) -> np.ndarray:
        """`cell` and the cells that its water passes, up to `max_cells` of them."""
        path = np.empty(max_cells, np.int64)
        return path[: _follow(self._state, self._shape[1], cell, path)]

    def drains_more_than(self, depression: Depression, cell_count: int) -> bool:
        """Whether more than `cell_count` cells drain through the depression."""
        sill = self.path_downstream(int(depression.cells[0]), 2)[-1]
        stack = np.empty(min(cell_count, len(self._state)) + 9, np.int64)
        return _count_upstream(self._state, *self._shape, sill, cell_count, stack) > cell_count

    def directions(self) -> np.ndarray:
        """The direction of each cell, in the codes of `siting.drainage.model`."""
        low_byte = self._state.astype(np.uint8)
        outside = low_byte >= _NO_DATA
        low_byte &= _DIRECTION
        low_byte[outside] = OUTSIDE
        return low_byte.reshape(self._shape)

    def _spread(
        self, seeds: np.ndarray, counts: np.ndarray, seed_code: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """The cells in depressions; and each one's first index among them, and sill's bucket."""
        total, head = counts.sum(), (counts.cumsum() - counts).astype(np.uint32)
        blocks = np.zeros((len(counts) >> _BLOCK_SHIFT) + 1, np.int32)
        queue = _Queue(np.empty(total, np.uint32), head, head.copy(), blocks)
        # Pages that stay untouched take no memory.
        cells, starts = np.empty(total, np.int32), np.empty((total // 2 + 1, 2), np.int32)
        raster = _Raster(self._state, *self._shape, self._inverse_length)
        cell_count, count = _flood(raster, seeds, seed_code, queue, cells, starts)
        return cells[:cell_count], starts[:count]

    def _large_depressions(
        self, cells: np.ndarray, starts: np.ndarray, min_area_m2: float, holding: np.ndarray
    ) -> list[Depression]:
        first, sills = starts.T
        ends = np.append(first[1:], len(cells))[: len(first)]
        is_wanted = (ends - first) * self._cell_area_m2.max() >= min_area_m2
        held = np.flatnonzero(np.isin(cells, holding))
        is_wanted[np.searchsorted(first, held, side="right") - 1] = True
        return [
            Depression(
                cells[first[index] : ends[index]], self._base_m + sills[index] * self._step_m
            )
            for index in np.flatnonzero(is_wanted)
        ]


def step_lengths_m(grid: Grid) -> np.ndarray:
    """Ground distance to each of the eight neighbours, for each row."""
    return np.hypot(
        np.outer(grid.cell_height_m, ROW_STEP), np.outer(grid.cell_width_m, COLUMN_STEP)
    )


def _height_step_m(elevation_m: np.ndarray) -> float:
    """Whole metres where the terrain is stored so (filled voids aside): fewer buckets."""
    sample = elevation_m.ravel()[:: max(1, elevation_m.size // 100_003)]
    sample = sample[np.isfinite(sample)]
    return 1.0 if np.count_nonzero(sample % 1) < 0.1 * sample.size else _FINE_STEP_M


@lean_kernel
def _pack(
    elevation_m: np.ndarray, base_m: float, step_m: float, state: np.ndarray, counts: np.ndarray
) -> None:
    """Fill in each cell's `state`, and count the cells of each bucket."""
    rows, columns = elevation_m.shape
    for row in range(rows):
        for column in range(columns):
            height_m = elevation_m[row, column]
            if np.isnan(height_m):
                state[row * columns + column] = _NO_DATA | _QUEUED
                continue
            bucket = int((height_m - base_m) / step_m + 0.5)
            counts[bucket] += 1
            on_border = row == 0 or row == rows - 1 or column == 0 or column == columns - 1
            state[row * columns + column] = bucket << _HEIGHT_SHIFT | _ON_BORDER * on_border


def _edge_cells(state: np.ndarray, rows: int, columns: int) -> np.ndarray:
    no_data = (state.astype(np.uint8) >= _NO_DATA).reshape(rows, columns)
    return np.flatnonzero(edge_of(no_data)).astype(np.int32)


def edge_of(outside: np.ndarray, with_border: bool = True) -> np.ndarray:
    """Cells that touch `outside`, or the border of the grid, without being outside."""
    if not outside.any():  # most terrain, and then only its border need be written
        edge = np.zeros(outside.shape, bool)
        edge[[0, -1]] = edge[:, [0, -1]] = with_border
        return edge
    padded = np.pad(outside, 1, constant_values=with_border)
    across = padded[:, :-2] | padded[:, 1:-1] | padded[:, 2:]
    return (across[:-2] | across[1:-1] | across[2:]) & ~outside


@lean_kernel
def _flood(
    raster: _Raster,
    seeds: np.ndarray,
    seed_code: int,
    buckets: _Queue,
    depression_cells: np.ndarray,
    depression_starts: np.ndarray,
) -> tuple[int, int]:
    """Visit all cells that are not queued yet. Returns how much of the last two arrays it wrote."""
    state, rows, columns, inverse_length = raster
    queue, head, tail, waiting_in_block = buckets
    depression_cell_count = depression_count = 0
    for seed in seeds:
        bucket = np.int64(state[seed] >> _HEIGHT_SHIFT)
        state[seed] |= _QUEUED | seed_code
        queue[tail[bucket]] = seed
        tail[bucket] += 1
        waiting_in_block[bucket >> _BLOCK_SHIFT] += 1

    waiting = len(seeds)
    lowest = water_level = np.int64(0)
    was_in_depression = False
    while waiting:
        while head[lowest] == tail[lowest]:
            if waiting_in_block[lowest >> _BLOCK_SHIFT]:
                lowest += 1
            else:
                lowest = ((lowest >> _BLOCK_SHIFT) + 1) << _BLOCK_SHIFT
        height = lowest
        cell = queue[head[height]]
        head[height] += 1
        waiting_in_block[height >> _BLOCK_SHIFT] -= 1
        waiting -= 1
        if head[height] + _LOOK_AHEAD < tail[height]:
            coming = np.int64(queue[head[height] + _LOOK_AHEAD])
            for down in (-1, 0, 1):  # three cells of a row may straddle two cache lines
                prefetch(state, coming + down * columns - 1)
                prefetch(state, coming + down * columns + 1)

        in_depression = bool(height < water_level)
        if in_depression:
            if not was_in_depression:
                depression_starts[depression_count, 0] = depression_cell_count
                depression_starts[depression_count, 1] = water_level
                depression_count += 1
            depression_cells[depression_cell_count] = cell
            depression_cell_count += 1
        else:
            water_level = height
        was_in_depression = in_depression

        own = state[cell]
        row = np.int64(cell // np.uint32(columns))
        direction = own & _DIRECTION
        steepest = np.float32(0)
        for step in range(8):
            if own & _ON_BORDER and not (
                0 <= row + ROW_STEP[step] < rows
                and 0 <= cell - row * columns + COLUMN_STEP[step] < columns
            ):
                continue
            neighbour = np.uint32(cell + ROW_STEP[step] * columns + COLUMN_STEP[step])
            other = state[neighbour]
            bucket = np.int64(other >> _HEIGHT_SHIFT)
            if not other & _QUEUED:
                state[neighbour] = other | _QUEUED | (step + 4) & 7
                queue[tail[bucket]] = neighbour
                tail[bucket] += 1
                waiting_in_block[bucket >> _BLOCK_SHIFT] += 1
                waiting += 1
                lowest = min(lowest, bucket)
            # Draining only to cells visited earlier rules out loops.
            drop = (height - bucket) * ((other & _DONE) // _DONE)
            slope = np.float32(drop) * inverse_length[row, step]
            direction = step if slope > steepest else direction
            steepest = max(slope, steepest)
        state[cell] = own & ~_DIRECTION | _DONE | direction
    return depression_cell_count, depression_count


@lean_kernel
def _follow(state: np.ndarray, columns: int, cell: int, path: np.ndarray) -> int:
    for index in range(len(path)):
        path[index] = cell
        direction = state[cell] & _DIRECTION
        if direction >= OUTLET:
            return index + 1
        cell += ROW_STEP[direction] * columns + COLUMN_STEP[direction]
    return len(path)


@lean_kernel
def _count_upstream(
    state: np.ndarray, rows: int, columns: int, cell: int, enough: int, stack: np.ndarray
) -> int:
    stack[0], waiting, count = cell, 1, 1
    while waiting and count <= enough:
        waiting -= 1
        row, column = stack[waiting] // columns, stack[waiting] % columns
        for step in range(8):
            beside_row, beside_column = row + ROW_STEP[step], column + COLUMN_STEP[step]
            if 0 <= beside_row < rows and 0 <= beside_column < columns:
                neighbour = beside_row * columns + beside_column
                if state[neighbour] & (_DIRECTION | _NO_DATA) == (step + 4) & 7:
                    stack[waiting] = neighbour
                    waiting += 1
                    count += 1
    return count
