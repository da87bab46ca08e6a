"""Trace the edges of labelled cells. GDAL can too, but spends as long on each empty cell."""

from typing import NamedTuple

import numpy as np

from headrace_core.kernels import inlined, lean_kernel


class Rings(NamedTuple):
    """Closed rings around patches. A patch is cells of one label that are joined by their sides.

    Attributes:
        row: Of each corner, counted from the outer corner of the grid's first cell.
        column: Likewise.
        ring_of_corner: Ascending. A patch's outer ring comes before those of its holes.
        patch_of_ring: Ascending.
        label_of_patch: Ascending.
    """

    row: np.ndarray
    column: np.ndarray
    ring_of_corner: np.ndarray
    patch_of_ring: np.ndarray
    label_of_patch: np.ndarray


def trace_rings(labels: np.ndarray) -> Rings:
    """Outline every patch of a raster.

    Each run of one label within a row has a west and an east edge. A ring goes down west edges and
    up east ones, and along each line between rows the nth edge that arrives leads to the nth that
    leaves.

    Args:
        labels: As [row, column]. 0 is no label.

    Returns:
        Rings that are valid as polygons: none touches itself.
    """
    (rows, columns), flat = labels.shape, labels.reshape(-1)
    changes = np.ones(len(flat) + 1, bool)
    np.not_equal(flat[1:], flat[:-1], out=changes[1:-1])
    changes[::columns] = True
    bounds = np.flatnonzero(changes)
    labelled = np.flatnonzero(flat[bounds[:-1]])
    first, end = bounds[labelled], bounds[labelled + 1]
    label, row = flat[first].astype(np.int64), first // columns
    root, last_row = np.arange(len(first)), row.copy()
    _join_runs(first, end, label, columns, root, last_row)
    order = np.lexsort((root, last_row[root], label))
    starts_patch = np.diff(root[order], prepend=-1) != 0

    patch, edge_row = np.repeat(starts_patch.cumsum() - 1, 2), np.repeat(row[order], 2)
    edge_column = np.column_stack([first[order], end[order]]).ravel() - edge_row * columns
    is_east = np.arange(len(patch)) % 2
    # Where a patch meets itself at a corner, taking west edges first keeps two rings apart.
    arriving, leaving = (
        np.argsort(
            ((patch * (rows + 1) + line) * (columns + 1) + edge_column) * 2 + is_east, kind="stable"
        )
        for line in (edge_row + 1 - is_east, edge_row + is_east)
    )
    following = np.empty_like(arriving)
    following[arriving] = leaving
    corners, first_edge = np.empty((3, 3 * len(patch)), np.int64), np.empty_like(patch)
    corner_count, ring_count = _walk(following, edge_row, edge_column, corners, first_edge)
    return Rings(
        corners[0, :corner_count],
        corners[1, :corner_count],
        corners[2, :corner_count],
        patch[first_edge[:ring_count]],
        label[order][starts_patch],
    )


@lean_kernel
def _join_runs(
    first: np.ndarray,
    end: np.ndarray,
    label: np.ndarray,
    columns: int,
    root: np.ndarray,
    last_row: np.ndarray,
) -> None:
    """Give all the runs of a patch one of them as `root`, and that one the patch's last row."""
    oldest = 0
    for run in range(len(first)):
        while end[oldest] <= first[run] - columns:
            oldest += 1
        above = oldest
        while first[above] < end[run] - columns:
            if label[above] == label[run]:
                if first[above] <= first[run] - columns:
                    root[run] = _root_of(root, above)
                else:
                    root[_root_of(root, above)] = _root_of(root, run)
            above += 1
    for run in range(len(first)):
        root[run] = _root_of(root, run)
        last_row[root[run]] = first[run] // columns


@inlined
def _root_of(root: np.ndarray, run: int) -> int:
    while root[run] != run:
        root[run] = root[root[run]]
        run = root[run]
    return run


@lean_kernel
def _walk(
    following: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    corners: np.ndarray,
    first_edge: np.ndarray,
) -> tuple[int, int]:
    """Write each corner's row, column and ring, and each ring's first edge. Returns how many."""
    count = ring = 0
    for start in range(len(following)):
        if following[start] < 0:
            continue
        # A ring begins at its north-west corner. An outer one, whose first edge is a west edge,
        # comes to that corner last, and a hole's first.
        is_hole, opening, edge = start % 2, count, start
        count += 1 - is_hole
        while following[edge] >= 0:
            after, following[edge] = following[edge], -1
            if column[after] != column[edge]:
                corners[0, count] = corners[0, count + 1] = row[edge] + 1 - edge % 2
                corners[1, count], corners[1, count + 1] = column[edge], column[after]
                count += 2
            edge = after
        count += is_hole
        closing = count - 1 if is_hole else opening
        corners[0, closing], corners[1, closing] = row[start], column[start]
        for corner in range(opening, count):
            corners[2, corner] = ring
        first_edge[ring] = start
        ring += 1
    return count, ring
