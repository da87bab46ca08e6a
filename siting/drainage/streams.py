"""The stream network as a depth-first numbered forest, and sums over it."""

import numpy as np

from headrace_core.kernels import lean_kernel
from headrace_core.units import M_PER_KM
from siting.drainage.flood import step_lengths_m
from siting.drainage.model import Streams
from siting.drainage.tracing import cells_below
from siting.grid import Grid


def build_streams(
    grid: Grid, direction: np.ndarray, catchment_km2: np.ndarray, is_stream: np.ndarray
) -> Streams:
    """Number the cells of `is_stream`; the largest river system comes first."""
    cells = np.flatnonzero(is_stream)
    below = cells_below(direction, cells)
    continues = (below >= 0) & is_stream.reshape(-1)[below]
    parent = np.where(continues, np.searchsorted(cells, below), -1)
    area_km2 = catchment_km2.reshape(-1)[cells]
    mouths = np.flatnonzero(~continues)
    mouths = mouths[np.argsort(-area_km2[mouths], kind="stable")]
    step_m = step_lengths_m(grid)[cells // grid.shape[1], direction.reshape(-1)[cells] & 7]

    links = np.full((3, len(cells)), -1, np.int32)
    order, downstream, upstream_end, stem = (np.empty(len(cells), np.int32) for _ in range(4))
    _depth_first(parent, area_km2, mouths, links, order, downstream)
    distance_km, (strahler, is_tied) = step_m[order] / M_PER_KM, np.zeros((2, len(cells)), np.uint8)
    _describe(downstream, upstream_end, stem, distance_km, strahler, is_tied)
    return Streams(
        cells[order], downstream, upstream_end, stem, area_km2[order], distance_km, strahler
    )


def upstream_sum(streams: Streams, local: np.ndarray) -> np.ndarray:
    """For each node, the sum of `local` over it and all nodes upstream."""
    total = np.array(local, np.float64)
    _add_downstream(streams.downstream, total)
    return total


def local_share(streams: Streams, total: np.ndarray) -> np.ndarray:
    """What each node adds to `total` beyond its inflows: the inverse of `upstream_sum`."""
    inflows = np.bincount(streams.downstream + 1, total, minlength=len(total) + 1)
    return total - inflows[1:]


def is_plain_reach(streams: Streams) -> np.ndarray:
    """Whether each node has at most one stream flowing into it."""
    return np.bincount(streams.downstream + 1, minlength=len(streams.cell) + 1)[1:] <= 1


def zones_above(streams: Streams, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of the first of `nodes` that each stream node drains to, and of the next one below
    each of `nodes`; -1 for none. Those of `nodes` that are negative are left out."""
    zone = np.full(len(streams.cell) + 1, -1, np.int32)  # the last entry stands for "no node"
    zone[nodes[nodes >= 0]] = np.flatnonzero(nodes >= 0)
    _fill_upstream(streams.downstream, zone)
    return zone[:-1], np.where(nodes >= 0, zone[streams.downstream[nodes]], -1)


def mouth_of(streams: Streams) -> np.ndarray:
    """The mouth that each node drains to."""
    nodes = np.arange(len(streams.cell))
    return np.maximum.accumulate(np.where(streams.downstream < 0, nodes, 0))


@lean_kernel
def _fill_upstream(downstream: np.ndarray, zone: np.ndarray) -> None:
    for node in range(len(downstream)):
        if zone[node] < 0:
            zone[node] = zone[downstream[node]]


@lean_kernel
def _add_downstream(downstream: np.ndarray, total: np.ndarray) -> None:
    for node in range(len(downstream) - 1, -1, -1):
        if downstream[node] >= 0:
            total[downstream[node]] += total[node]


@lean_kernel
def _depth_first(
    parent: np.ndarray,
    area_km2: np.ndarray,
    mouths: np.ndarray,
    links: np.ndarray,
    order: np.ndarray,
    downstream: np.ndarray,
) -> None:
    """Write the cells' `order` as nodes, and the node below each. `links` is filled with -1."""
    count = len(parent)
    # Each node's branches form a linked list, largest first; so do the mouths.
    first_branch, next_branch, number = links[0], links[1], links[2]
    for index in range(len(mouths) - 1):
        next_branch[mouths[index]] = mouths[index + 1]
    for branch in range(count):
        if parent[branch] < 0:
            continue
        larger, smaller = -1, first_branch[parent[branch]]
        while smaller >= 0 and area_km2[smaller] >= area_km2[branch]:
            larger, smaller = smaller, next_branch[smaller]
        next_branch[branch] = smaller
        if larger < 0:
            first_branch[parent[branch]] = branch
        else:
            next_branch[larger] = branch

    at = mouths[0] if count else -1
    for node in range(count):
        order[node], number[at] = at, node
        downstream[node] = number[parent[at]] if parent[at] >= 0 else -1
        if first_branch[at] >= 0:
            at = first_branch[at]
            continue
        while next_branch[at] < 0 and parent[at] >= 0:
            at = parent[at]
        at = next_branch[at]


@lean_kernel
def _describe(
    downstream: np.ndarray,
    upstream_end: np.ndarray,
    stem: np.ndarray,
    distance_km: np.ndarray,
    strahler: np.ndarray,
    is_tied: np.ndarray,
) -> None:
    """Write the fields of `Streams`. `distance_km` comes as each node's step to the next."""
    count = len(downstream)
    for node in range(count):
        below = downstream[node]
        upstream_end[node] = node + 1
        stem[node] = stem[below] if below >= 0 and below == node - 1 else node
        distance_km[node] = distance_km[below] + distance_km[node] if below >= 0 else 0.0

    # Until a node's turn, `strahler` is the highest order that flows into it.
    for node in range(count - 1, -1, -1):
        strahler[node] = max(strahler[node] + is_tied[node], 1)
        below = downstream[node]
        if below >= 0:
            upstream_end[below] = max(upstream_end[below], upstream_end[node])
            if strahler[node] >= strahler[below]:
                is_tied[below] = strahler[node] == strahler[below]
                strahler[below] = strahler[node]
