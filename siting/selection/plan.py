"""One plan for the whole river: the dams and diversions that are worth most together."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from headrace_core.physics import hydraulic_power_kw
from headrace_core.units import HOURS_PER_YEAR, KWH_PER_GWH
from siting.appraisal.occupancy import is_barred
from siting.drainage.model import Drainage
from siting.rivers import Rivers
from siting.schemes.registry import TECHNOLOGIES
from siting.schemes.technology import RiverTechnology
from siting.search.overlap import flood_again
from siting.selection.packing import Claims, best_claims, joined, marks_by_part
from siting.settings import SitingSettings

PLAN = "plan"
"""Stands for a technology in the supply curve of the plan."""


def mark_plan(
    tables: Mapping[str, pd.DataFrame],
    reservoirs: pd.DataFrame,
    drainage: Drainage,
    rivers: Rivers,
    settings: SitingSettings,
) -> dict[str, pd.DataFrame]:
    """Choose the schemes with the most net value, of which no two share a reach or drown another.

    Args:
        tables: The costed projects of each technology.
        reservoirs: The `table` of `find_reservoirs`.
        drainage: The routed terrain.
        rivers: The streams, with their beds.
        settings: Whether existing plants are avoided.

    Returns:
        The tables. Those that compete for the river's head, and have a net value, gain `in_plan`.
    """
    rivals = {
        name: table
        for name, table in tables.items()
        if isinstance(TECHNOLOGIES[name], RiverTechnology) and "plan_value_usd_year" in table
    }
    if not rivals:
        return dict(tables)
    parts = [
        Claims(
            table["network_index"].to_numpy(),
            table["powerhouse_network_index"].to_numpy(),
            (table["dam_foot_m"] + table["dam_height_m"]).to_numpy(),
            table["plan_value_usd_year"].to_numpy() * ~is_barred(table, settings),
        )
        for table in rivals.values()
    ]
    lake = np.concatenate([of.get("reservoir", np.full(len(of), -1)) for of in rivals.values()])
    claims, is_flooded = joined(parts), np.append(np.zeros(len(reservoirs), bool), True)
    least_m3s = min(settings.min_diversion_flow_m3s, settings.min_river_flow_m3s)
    has_grown = True
    # Only the lakes that get chosen are flooded. Claims only grow, so the last choice is the best.
    while has_grown:
        chosen, has_grown = best_claims(claims, rivers.streams, rivers.bed_m), False
        new = np.unique(lake[chosen][~is_flooded[lake[chosen]]])
        is_flooded[new] = True
        junctions = _junctions(reservoirs.take(new), drainage, rivers.flow_m3s >= least_m3s)
        for row, junction in zip(new, junctions, strict=True):
            grows = (lake == row) & (claims.intake != junction)
            claims.intake[grows] = junction
            claims.tailrace[grows] = np.minimum(claims.tailrace[grows], junction)
            has_grown |= bool(grows.any())
    marks = dict(zip(rivals, marks_by_part(chosen, parts), strict=True))
    return dict(tables) | {
        name: table.assign(in_plan=marks[name]) for name, table in rivals.items()
    }


def _junctions(dams: pd.DataFrame, drainage: Drainage, is_large: np.ndarray) -> list[int]:
    """Where the rivers that each lake floods have all met.

    That is at its dam, unless the dam also crosses a river that joins further down.
    """
    streams, (cells, starts) = drainage.streams, flood_again(dams, drainage)
    junctions = []
    for node, first, end in zip(dams["network_index"], starts[:-1], starts[1:], strict=True):
        drains_to = drainage.stream_node.reshape(-1)[cells[first:end]]
        is_river = (streams.cell[drains_to] == cells[first:end]) & is_large[drains_to]
        lowest, highest = (
            drains_to[is_river].min(initial=node),
            drains_to[is_river].max(initial=node),
        )
        junction = node
        while streams.downstream[junction] >= 0 and not (
            junction <= lowest and highest < streams.upstream_end[junction]
        ):
            junction = streams.downstream[junction]
        junctions.append(int(junction))
    return junctions


def gross_potential_gwh(rivers: Rivers) -> np.ndarray:
    """What the mean flow gives up in a year, ρ g Q Δz, from each stream node to the next one down.

    Args:
        rivers: The streams, with their beds and flows.

    Returns:
        A value for each node; 0 outside the basin.
    """
    below = rivers.streams.downstream
    fall_m = (rivers.bed_m - rivers.bed_m[below]) * ((below >= 0) & rivers.in_basin)
    return hydraulic_power_kw(rivers.flow_m3s, fall_m) * HOURS_PER_YEAR / KWH_PER_GWH
