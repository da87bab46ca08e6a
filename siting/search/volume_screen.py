"""A quick estimate of every reservoir's volume, by one upward sweep of the water level.

A catchment is one range of stream nodes. As the level rises, each cell that goes under adds its
area to its node in a tree of sums, and a range sum gives the volume behind any dam. The estimate
ignores the dam's line and depressions cut off by sills, so it only ranks and screens.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from headrace_core.kernels import inlined, lean_kernel
from headrace_core.parallel import Workers
from siting.drainage.model import Drainage
from siting.search.terrain import frozen

# Sums are whole numbers, so the result does not depend on how basins are grouped.
_DM_PER_M = 10
_BASIN_GROUPS = 16
_BLOCK_CELLS = 256
# Each sum of the tree holds 2**this of the tier below.
_FAN_BITS = 4
_FAN_MASK = 2**_FAN_BITS - 1


class _Land(NamedTuple):
    """The grid, flat, and the blocks of cells in which a group of basins may have any."""

    elevation_m: np.ndarray
    stream_node: np.ndarray
    row_area_m2: np.ndarray
    blocks: np.ndarray


class _Dams(NamedTuple):
    """A group's nodes, counted from its first, with their beds above its base."""

    upstream_end: np.ndarray
    bed_m: np.ndarray
    lowest_first: np.ndarray
    heights_m: np.ndarray


class _Tree(NamedTuple):
    """Rows of (area, area × height) under water. The first tier has a row for each node."""

    sums: np.ndarray
    tier_starts: np.ndarray


def estimate_volumes_m3(
    drainage: Drainage,
    bed_m: np.ndarray,
    heights_m: np.ndarray,
    workers: Workers,
    max_level_m: float = np.inf,
) -> np.ndarray:
    """Estimate the volume behind a dam of each height at every stream node.

    Args:
        drainage: The routed terrain.
        bed_m: The river bed at each stream node, above the sea.
        heights_m: The dam heights, ascending.
        workers: Where groups of basins are swept.
        max_level_m: The volume is not worked out for water levels above this.

    Returns:
        The volume of the node's catchment below its bed plus the height, as [node, height].
    """
    node_count = len(bed_m)
    if node_count == 0:
        return np.zeros((0, len(heights_m)), np.float32)
    mouths = np.append(np.flatnonzero(drainage.streams.downstream < 0), node_count)
    even_cuts = np.linspace(0, node_count, _BASIN_GROUPS + 1)
    cuts = np.unique(mouths[np.searchsorted(mouths, even_cuts)]).tolist()
    groups = sorted(pairwise(cuts), key=lambda nodes: nodes[0] - nodes[1])  # the largest first
    stream_node = frozen(drainage.stream_node, np.int32)
    blocks = np.arange(0, len(stream_node), _BLOCK_CELLS)
    # Read as unsigned, a cell without a node is never the least.
    least = np.minimum.reduceat(stream_node.view(np.uint32), blocks)
    node_range = least, np.maximum.reduceat(stream_node, blocks)
    shared = drainage, node_range, bed_m, heights_m, max_level_m
    volumes_m3 = dict(zip(groups, workers.map(_estimate_basins, groups, *shared), strict=True))
    return np.concatenate([volumes_m3[nodes] for nodes in pairwise(cuts)])


def _estimate_basins(
    nodes: tuple[int, int],
    drainage: Drainage,
    node_range: tuple[np.ndarray, np.ndarray],
    bed_m: np.ndarray,
    heights_m: np.ndarray,
    max_level_m: float,
) -> np.ndarray:
    first, end = nodes
    own_bed_m = np.array(bed_m[first:end])
    base_m = float(np.floor(own_bed_m.min()))
    land = _Land(
        frozen(drainage.elevation_m, np.float32),
        frozen(drainage.stream_node, np.int32),
        np.maximum(np.rint(drainage.grid.cell_area_m2), 1).astype(np.int32),
        np.flatnonzero((node_range[0] < end) & (node_range[1] >= first)),
    )
    highest_m = np.minimum(own_bed_m + heights_m[-1], max_level_m)
    # A counting sort, whose first pass only counts.
    next_slot = np.zeros(max(int(highest_m.max() - base_m), 0) + 2, np.int64)
    _place_cells(land, first, highest_m, base_m, next_slot[1:], np.empty((0, 3), np.int32))
    next_slot = np.cumsum(next_slot)
    cells = np.empty((next_slot[-1], 3), np.int32)
    _place_cells(land, first, highest_m, base_m, next_slot, cells)

    upstream_end = (drainage.streams.upstream_end[first:end] - first).astype(np.int64)
    metres = np.floor(own_bed_m) - base_m
    # Short integers are sorted by radix.
    lowest_first = np.argsort(metres.astype(np.min_scalar_type(int(metres.max()))), kind="stable")
    shifts = np.arange(0, (end - first).bit_length(), _FAN_BITS)
    tier_starts = np.r_[0, np.cumsum(((end - first) >> shifts) + 1)]
    tree = _Tree(np.zeros((tier_starts[-1], 2), np.int64), tier_starts[:-1])
    volume_m3 = np.zeros((end - first, len(heights_m)), np.float32)
    dams = _Dams(upstream_end, own_bed_m - base_m, lowest_first, np.array(heights_m))
    _sweep(cells, next_slot[:-1], dams, tree, np.zeros(len(heights_m), np.int64), volume_m3)
    return volume_m3


@lean_kernel
def _place_cells(
    land: _Land,
    first_node: int,
    highest_level_m: np.ndarray,
    base_m: float,
    next_slot: np.ndarray,
    cells: np.ndarray,
) -> None:
    """Write each floodable cell's node, area and height in dm to the next slot of its metre."""
    elevation_m, stream_node, row_area_m2, blocks = land
    columns = len(elevation_m) // len(row_area_m2)
    for block in blocks:
        for cell in range(block * _BLOCK_CELLS, min((block + 1) * _BLOCK_CELLS, len(elevation_m))):
            node = stream_node[cell] - first_node
            if 0 <= node < len(highest_level_m) and elevation_m[cell] < highest_level_m[node]:
                above_base_m = elevation_m[cell] - base_m
                metre = max(int(above_base_m), 0)
                if len(cells):
                    slot = next_slot[metre]
                    cells[slot, 0] = node
                    cells[slot, 1] = row_area_m2[np.uint64(cell) // np.uint64(columns)]
                    cells[slot, 2] = np.floor(above_base_m * _DM_PER_M)
                next_slot[metre] += 1


@lean_kernel
def _sweep(
    cells: np.ndarray,
    metre_end: np.ndarray,
    dams: _Dams,
    tree: _Tree,
    answered: np.ndarray,
    volume_m3: np.ndarray,
) -> None:
    upstream_end, bed_m, lowest_first, heights_m = dams
    sums, tier_starts = tree
    added = 0
    for metre in range(len(metre_end) + 1):
        for height in range(len(heights_m)):
            while answered[height] < len(bed_m):
                node = lowest_first[answered[height]]
                if int(bed_m[node]) + int(heights_m[height]) > metre:
                    break
                area_m2, moment = _range_sum(tree, node, upstream_end[node])
                level_dm = int((bed_m[node] + heights_m[height]) * _DM_PER_M)
                volume_m3[node, height] = (level_dm * area_m2 - moment) / _DM_PER_M
                answered[height] += 1
        while metre < len(metre_end) and added < metre_end[metre]:
            branch, cell_m2 = np.int64(cells[added, 0]), np.int64(cells[added, 1])
            cell_moment = cell_m2 * cells[added, 2]
            for start in tier_starts:
                sums[np.uint64(start + branch), 0] += cell_m2
                sums[np.uint64(start + branch), 1] += cell_moment
                branch >>= _FAN_BITS
            added += 1


@inlined
def _range_sum(tree: _Tree, first: int, end: int) -> tuple[int, int]:
    area_m2 = moment = 0
    for start in tree.tier_starts:
        # The ragged ends are summed in this tier, and what lies between them in the next.
        head_end = min((first + _FAN_MASK) & ~_FAN_MASK, end)
        tail = max(end & ~_FAN_MASK, head_end)
        if tail == head_end:
            head_end = tail = end
        for branch in range(start + first, start + head_end):
            area_m2 += tree.sums[np.uint64(branch), 0]
            moment += tree.sums[np.uint64(branch), 1]
        if head_end == end:
            break
        for branch in range(start + tail, start + end):
            area_m2 += tree.sums[np.uint64(branch), 0]
            moment += tree.sums[np.uint64(branch), 1]
        first, end = head_end >> _FAN_BITS, tail >> _FAN_BITS
    return area_m2, moment
