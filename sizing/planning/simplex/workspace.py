"""The simplex's working arrays, which pass from solve to solve because new ones are slow to map."""

from contextlib import suppress

import numpy as np
from scipy import sparse

from sizing.planning.simplex.paired_rows import Scratch
from sizing.planning.simplex.pivots import BLOCK_ROWS, PivotRow

_LOOP_CELLS = 1 << 20
_spare: list[tuple[Scratch, PivotRow]] = []  # at most one for each solve that ran at once


def give_back(scratch: Scratch, pivot: PivotRow) -> None:
    """Only a solve that ends at an optimum leaves them clean."""
    scratch.effort[:] = 0
    _spare.append((scratch, pivot))


def take_workspace(matrix: sparse.csr_array) -> tuple[Scratch, PivotRow]:
    """Clean arrays for one solve with this matrix."""
    (rows, variables), seeds = matrix.shape, matrix.nnz
    with suppress(IndexError):
        scratch, pivot = _spare.pop()
        sizes = len(scratch.solved), len(pivot.entries), len(scratch.seeds)
        if sizes == (rows, variables, seeds):
            return scratch, pivot
    blocks = -(-rows // BLOCK_ROWS)
    by_row = ("order", "loop_size", "rank", "parent", "next_entry", "lowest", "waiting", "torn")
    scratch = Scratch(
        given=np.zeros(rows + 1),
        solved=np.empty(rows),
        seeds=np.empty(seeds, np.uint32),
        dense=np.empty(_LOOP_CELLS),
        effort=np.zeros(1, np.int64),
        **{name: np.zeros(rows + 1, np.uint32) for name in by_row},
    )
    pivot = PivotRow(
        entries=np.zeros(variables),
        touched=np.empty(variables, np.uint32),
        candidates=np.empty(variables, np.uint32),
        ratios=np.empty(variables),
        violations=np.zeros(blocks * BLOCK_ROWS),
        worst=np.zeros(blocks),
        weights=np.empty(variables),
    )
    return scratch, pivot
