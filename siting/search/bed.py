"""The river bed, from which every head and every dam's height is measured."""

import numpy as np

from headrace_core.kernels import lean_kernel
from siting.drainage.model import Drainage
from siting.search.terrain import frozen

# Ground below the bed counts this many times as much as ground above it, which gives the 20th
# percentile. Of cells wider than a gorge fewer see its floor, so they take the 10th.
_WEIGHT_BELOW = 4
_COARSE_WEIGHT_BELOW = 9
_COARSE_CELL_M = 250.0


def river_bed_m(drainage: Drainage) -> np.ndarray:
    """Fit a bed that never rises downstream to the ground along each river.

    A cell in a gorge often catches a wall, and now and then is a pit. So the fit follows a low
    quantile of the ground, and not its minimum. Ground that falls steadily is its own bed.

    Args:
        drainage: The routed terrain.

    Returns:
        The bed above the sea at each stream node. No tributary lies below the river that it joins.

    Source:
        Isotonic regression with the loss of a quantile.
    """
    streams = drainage.streams
    bed_m = np.array(drainage.elevation_m.reshape(-1)[streams.cell], dtype=np.float64)
    is_coarse = drainage.grid.cell_height_m.mean() > _COARSE_CELL_M
    weight_below = _COARSE_WEIGHT_BELOW if is_coarse else _WEIGHT_BELOW
    corners_m, weights = np.empty(len(bed_m)), np.empty(len(bed_m), np.int8)
    _fit_rivers(bed_m, frozen(streams.downstream, np.int32), weight_below, corners_m, weights)
    return bed_m


@lean_kernel
def _fit_rivers(
    heights_m: np.ndarray,
    downstream: np.ndarray,
    weight_below: int,
    corners_m: np.ndarray,
    weights: np.ndarray,
) -> None:
    """Turn ground into bed. A river's nodes are consecutive, and follow the river that it joins.

    The misfit so far is convex in the last height. `corners_m` holds its corners in ascending
    order, `weights` the change of slope at each, and the top corner is the best last height.
    """
    mouth = count = 0
    for node in range(len(heights_m)):
        place = count
        while place and corners_m[place - 1] > heights_m[node]:
            corners_m[place], weights[place] = corners_m[place - 1], weights[place - 1]
            place -= 1
        corners_m[place], weights[place] = heights_m[node], weight_below + 1
        count += 1
        for _ in range(weight_below):
            weights[count - 1] -= 1
            count -= weights[count - 1] == 0
        heights_m[node] = corners_m[count - 1]
        if node + 1 < len(heights_m) and downstream[node + 1] == node:
            continue
        floor_m = heights_m[downstream[mouth]] if downstream[mouth] >= 0 else -np.inf
        bed_m = np.inf
        for lower in range(node, mouth - 1, -1):
            heights_m[lower] = bed_m = max(min(heights_m[lower], bed_m), floor_m)
        mouth, count = node + 1, 0
