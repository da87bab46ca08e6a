"""Level-area-volume curves, at even steps from a dam's foot to the full level."""

import numpy as np
import pandas as pd

from headrace_core.kernels import lean_kernel
from siting.search.terrain import Terrain

CURVE_STEPS = 10
CURVE_SHARES = np.linspace(0, 1, CURVE_STEPS + 1)
AREA_COLUMNS = [f"area_{step}_km2" for step in range(CURVE_STEPS + 1)]
VOLUME_COLUMNS = [f"volume_{step}_km3" for step in range(CURVE_STEPS + 1)]


@lean_kernel
def fill_curves(
    terrain: Terrain,
    cells: np.ndarray,
    foot_m: float,
    height_m: float,
    area_m2: np.ndarray,
    volume_m3: np.ndarray,
) -> None:
    """Work out a level-area-volume curve: V(z) = Σ cell area × (z - ground), where ground < z.

    Args:
        terrain: The heights and the sizes of cells.
        cells: The flooded cells.
        foot_m: The lowest level, above the sea.
        height_m: From there to the full level.
        area_m2: Receives the area at each of the `CURVE_STEPS + 1` levels.
        volume_m3: Receives the volume at each.
    """
    for step in range(CURVE_STEPS + 1):
        area_m2[step] = volume_m3[step] = 0.0
    steps_per_m = CURVE_STEPS / height_m
    for cell in cells:
        row = np.uint64(cell) // np.uint64(terrain.columns)  # unsigned skips two checks
        cell_m2 = terrain.cell_width_m[row] * terrain.cell_height_m[row]
        above_foot_m = terrain.elevation_m[np.uint64(cell)] - foot_m
        step = 0 if above_foot_m < 0 else min(int(above_foot_m * steps_per_m) + 1, CURVE_STEPS)
        area_m2[step] += cell_m2
        volume_m3[step] += cell_m2 * above_foot_m
    wet_m2 = ground_m3 = 0.0
    for step in range(CURVE_STEPS + 1):
        wet_m2 += area_m2[step]
        ground_m3 += volume_m3[step]
        area_m2[step] = wet_m2
        volume_m3[step] = wet_m2 * step / steps_per_m - ground_m3


def volume_at_km3(reservoirs: pd.DataFrame, height_share: np.ndarray | float) -> np.ndarray:
    """Read level-volume curves, by linear interpolation.

    Args:
        reservoirs: With the `VOLUME_COLUMNS`.
        height_share: The level, from 0 at the dam's foot to 1 when full; one for all or for each.

    Returns:
        Each reservoir's volume at that level.
    """
    curves_km3 = reservoirs[VOLUME_COLUMNS].to_numpy()
    position = np.broadcast_to(np.clip(height_share, 0, 1) * CURVE_STEPS, len(reservoirs))
    below = np.minimum(position.astype(int), CURVE_STEPS - 1)
    rows = np.arange(len(reservoirs))
    low_km3, high_km3 = curves_km3[rows, below], curves_km3[rows, below + 1]
    return low_km3 + (position - below) * (high_km3 - low_km3)


def level_curves(sites: pd.DataFrame) -> pd.DataFrame:
    """The curves of `sites` as a long table."""
    foot_m, height_m = sites["dam_foot_m"].to_numpy(), sites["dam_height_m"].to_numpy()
    return pd.DataFrame(
        {
            "site_id": np.repeat(sites["site_id"].to_numpy(), len(CURVE_SHARES)),
            "level_m": (foot_m[:, None] + height_m[:, None] * CURVE_SHARES).ravel(),
            "area_km2": sites[AREA_COLUMNS].to_numpy().ravel(),
            "volume_km3": sites[VOLUME_COLUMNS].to_numpy().ravel(),
        }
    )
