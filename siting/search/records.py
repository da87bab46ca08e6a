"""A reservoir as the kernels hold it, and its dams as the search's table does."""

import numpy as np
import pandas as pd

from headrace_core.kernels import lean_inner
from headrace_core.units import M_PER_KM
from siting.drainage.model import Drainage
from siting.grid import Grid
from siting.search.curves import CURVE_STEPS
from siting.search.flood import Barrier
from siting.search.lines import LINES_PER_AXIS, bearing_degrees, nearest_axis
from siting.search.saddles import SaddleDam, measure_saddle_dam
from siting.search.terrain import terrain_of
from siting.settings import MAX_SADDLE_DAMS

LINE_FIELDS = ("cell", "line", "cells_before", "cells_after")
"""What places a dam on the grid. The table has them as `saddle_0_cell` for a first saddle dam."""

_BARRIER = [
    *((name, np.int64) for name in (*LINE_FIELDS, "saddle_dam_count")),
    ("dam_foot_m", np.float64),
    ("water_level_m", np.float64),
    ("saddles", np.int64, (MAX_SADDLE_DAMS, len(LINE_FIELDS))),
]
_DAM = np.dtype([("network_index", np.int64), *_BARRIER])
_SADDLE_SECTION = ("saddle_dam_height_m", "saddle_face_m2", "saddle_depth_squared_m3")
_MEASURES = (
    *("dam_height_m", "length_before_m", "length_after_m", "dam_face_m2", "dam_depth_squared_m3"),
    *("saddle_length_m", *_SADDLE_SECTION, "people_displaced", "void_share"),
)
RESERVOIR = np.dtype(
    [
        *_BARRIER,
        *((name, np.int64) for name in ("node", "kind", "villages_flooded")),
        *((name, np.float64) for name in _MEASURES),
        *((name, np.float64, (CURVE_STEPS + 1,)) for name in ("area_m2", "volume_m3")),
        ("reservoir_cut", np.bool_),
        ("dam_on_void", np.bool_),
    ],
    align=True,
)


@lean_inner
def barrier_of(record: np.void) -> Barrier:
    """The dams in a `RESERVOIR`, or in a record of `dams_of`."""
    return Barrier(
        record["cell"],
        record["line"],
        record["cells_before"],
        record["cells_after"],
        record["dam_foot_m"],
        record["water_level_m"],
        record["saddles"][: record["saddle_dam_count"]],
    )


def dam_columns(records: np.ndarray, grid: Grid) -> dict[str, np.ndarray]:
    """The table's columns on the main dam's direction and on the saddle dams."""
    count = records["saddle_dam_count"]
    columns = {
        "axis": nearest_axis(records["line"]),
        "line": records["line"],
        "dam_bearing_degrees": bearing_degrees(grid, records["cell"], records["line"]),
        "saddle_dam_count": count,
        "saddle_dam_length_km": records["saddle_length_m"] / M_PER_KM,
        **{name: records[name] for name in _SADDLE_SECTION},
    }
    for saddle in range(count.max(initial=0)):
        for field, name in enumerate(LINE_FIELDS):
            values = records["saddles"][:, saddle, field]
            columns[f"saddle_{saddle}_{name}"] = np.where(saddle < count, values, 0)
    return columns


def lines_of(dams: pd.DataFrame) -> np.ndarray:
    """The line of each dam. A table that the first release stored has only axes."""
    return (dams["line"] if "line" in dams else dams["axis"] * LINES_PER_AXIS).to_numpy(np.int64)


def saddle_dams_of(reservoirs: pd.DataFrame, drainage: Drainage) -> pd.DataFrame:
    """A row for each saddle dam, as in `SaddleDam`; `owner` is its lake's position."""
    terrain = terrain_of(drainage)
    rows = [
        (owner, *measure_saddle_dam(terrain, saddle, dam["water_level_m"]))
        for owner, dam in enumerate(dams_of(reservoirs))
        for saddle in dam["saddles"][: dam["saddle_dam_count"]]
    ]
    kinds = {"owner": int, **SaddleDam.__annotations__}
    return pd.DataFrame(rows, columns=list(kinds)).astype(kinds)


def dams_of(reservoirs: pd.DataFrame) -> np.ndarray:
    """What is needed to flood each reservoir again, as records."""
    dams = np.zeros(len(reservoirs), _DAM)
    for name in ("network_index", "cell", "cells_before", "cells_after"):
        dams[name] = reservoirs[name]
    dams["dam_foot_m"] = reservoirs["dam_foot_m"]
    dams["water_level_m"] = reservoirs["water_level_m"]
    dams["line"] = lines_of(reservoirs)
    dams["saddle_dam_count"] = reservoirs.get("saddle_dam_count", 0)
    for saddle in range(dams["saddle_dam_count"].max(initial=0)):
        dams["saddles"][:, saddle] = reservoirs[[f"saddle_{saddle}_{name}" for name in LINE_FIELDS]]
    return dams
