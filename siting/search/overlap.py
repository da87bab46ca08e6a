"""Select reservoirs from the best down, skipping those that overlap one already taken."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from headrace_core.kernels import lean_inner, lean_kernel
from siting.drainage.model import Drainage
from siting.reaches import LOOK, TAKE, visit_reach
from siting.search.flood import Scratch, add_dam_cells, flood_reservoir, new_scratch
from siting.search.records import barrier_of, dams_of
from siting.search.terrain import Terrain, frozen, terrain_of

__all__ = ["Footprints", "dams_of", "flood_again", "overlapping_pairs", "without_overlap"]


class Footprints(NamedTuple):
    """The flooded cells of some reservoirs: the nth has `cells[starts[n]:starts[n + 1]]`."""

    cells: np.ndarray
    starts: np.ndarray

    @property
    def owners(self) -> np.ndarray:
        """For each of `cells`, its reservoir."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))


class _Streams(NamedTuple):
    bed_m: np.ndarray
    upstream_end: np.ndarray
    downstream: np.ndarray


class _Taken(NamedTuple):
    """Whether the selection so far holds each cell, each stream node and each dam."""

    cells: np.ndarray
    nodes: np.ndarray
    dams: np.ndarray


def without_overlap(
    order: np.ndarray,
    dams: np.ndarray,
    drainage: Drainage,
    bed_m: np.ndarray,
    tailraces: np.ndarray | None = None,
) -> np.ndarray:
    """The positions in `order`, which lists dams best first, that can be built together.

    A dam whose tunnel ends at one of `tailraces` also needs the river down to that node, which
    no lake may drown.
    """
    terrain = terrain_of(drainage)
    is_taken = np.zeros(len(order), bool)
    _select_in_order(
        terrain,
        new_scratch(terrain, np.inf),
        dams[order],
        _Streams(
            frozen(bed_m, np.float64),
            frozen(drainage.streams.upstream_end, np.int32),
            frozen(drainage.streams.downstream, np.int32),
        ),
        frozen((dams["network_index"][order] if tailraces is None else tailraces) - 1, np.int64),
        _Taken(
            np.zeros(terrain.rows * terrain.columns, bool), np.zeros(len(bed_m), bool), is_taken
        ),
    )
    return np.flatnonzero(is_taken)


def flood_again(reservoirs: pd.DataFrame, drainage: Drainage) -> Footprints:
    """The cells under each reservoir."""
    terrain = terrain_of(drainage)
    scratch, lakes = new_scratch(terrain, np.inf), [np.zeros(0, np.int32)]
    for dam in dams_of(reservoirs):
        flood = flood_reservoir(terrain, scratch, barrier_of.py_func(dam), np.inf)
        lakes.append(scratch.cells[: flood.cell_count].astype(np.int32))
    return Footprints(np.concatenate(lakes), np.cumsum([len(lake) for lake in lakes]))


def overlapping_pairs(first: Footprints, second: Footprints) -> np.ndarray:
    """Rows of (one of `first`, one of `second`) that share a cell. Neither overlaps itself."""
    by_cell = np.argsort(first.cells, kind="stable")  # which makes use of the runs along rows
    if len(by_cell) == 0:
        return np.zeros((0, 2), np.int32)
    sorted_cells = first.cells[by_cell]
    position = np.minimum(np.searchsorted(sorted_cells, second.cells), len(by_cell) - 1)
    is_shared = sorted_cells[position] == second.cells
    pairs = first.owners[by_cell[position[is_shared]]], second.owners[is_shared]
    return np.unique(pd.DataFrame(np.column_stack(pairs)).drop_duplicates().to_numpy(), axis=0)


@lean_kernel
def _select_in_order(
    terrain: Terrain,
    scratch: Scratch,
    dams: np.ndarray,
    streams: _Streams,
    reach_ends: np.ndarray,
    taken: _Taken,
) -> None:
    for position in range(len(dams)):
        dam = dams[position]
        # Comparing river beds decides most cases without flooding, even in a blocked gorge.
        if _visit_drowned_nodes(dam, streams, taken.nodes, LOOK):
            continue
        node, end = dam["network_index"], reach_ends[position]
        if visit_reach(node, end, streams.downstream, taken.nodes, LOOK):
            continue
        barrier = barrier_of(dam)
        count = flood_reservoir(terrain, scratch, barrier, np.inf).cell_count
        cells = scratch.cells[: add_dam_cells(terrain.columns, barrier, scratch.cells, count)]
        for cell in cells:
            if taken.cells[np.uint64(cell)]:
                break
        else:
            for cell in cells:
                taken.cells[np.uint64(cell)] = True
            taken.dams[position] = True
            _visit_drowned_nodes(dam, streams, taken.nodes, TAKE)
            visit_reach(node, end, streams.downstream, taken.nodes, TAKE)


@lean_inner
def _visit_drowned_nodes(
    dam: np.void, streams: _Streams, taken: np.ndarray, take: np.bool_
) -> bool:
    """Whether any node whose bed the dam drowns is taken already; takes them if asked."""
    bed_m, upstream_end, _ = streams
    node = dam["network_index"]
    end = upstream_end[node]
    while node < end:
        if bed_m[node] >= dam["water_level_m"]:
            node = upstream_end[node]
            continue
        if taken[node]:
            return True
        taken[node] = take
        node += 1
    return False
