"""The cells that towns and villages cover, and which of them a reservoir floods."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from headrace_core.kernels import lean_inner, lean_kernel
from headrace_core.units import M_PER_KM
from siting.drainage.model import Drainage
from siting.grid import Grid
from siting.settings import SearchSettings

# An assumption: the Degree of Urbanisation calls a town dense from 1,500, and cities pass 10,000.
PEOPLE_PER_BUILT_KM2 = 5000.0
# The size of a place whose population is unknown. It sets the area, and is never counted.
_UNCOUNTED_TOWN, _UNCOUNTED_VILLAGE = 2000.0, 100.0
_VILLAGE, _TOWN = 1, 2


class Settlements(NamedTuple):
    """Places on a grid, as the search's kernel reads them. With no place, all are empty.

    Attributes:
        cover: For each cell, 0 on open land, 1 in a village and 2 in or beside a town.
        village_cells: The cells of all villages in ascending order, once for each village.
        villages: For each of those, its village.
        people: For each village, its population; 0 if unknown.
        town_level_m: For each stream node, a water level above which a lake there backs up the
            streams into a town. It spares the search from flooding such dams.
    """

    cover: np.ndarray
    village_cells: np.ndarray
    villages: np.ndarray
    people: np.ndarray
    town_level_m: np.ndarray


NO_SETTLEMENTS = Settlements(
    *(np.zeros(0, kind) for kind in (np.uint8, np.int64, np.int64, float, float))
)


def is_town(places: pd.DataFrame, settings: SearchSettings) -> np.ndarray:
    """Whether each place must stay dry: as its `is_town` says, or else by its population."""
    if settings.min_town_population is None:
        return np.zeros(len(places), bool)
    by_size = places["population"] >= settings.min_town_population
    if "is_town" not in places:
        return by_size.to_numpy()
    return places["is_town"].astype("boolean").fillna(by_size).to_numpy(bool)


def lay_settlements(
    places: pd.DataFrame, drainage: Drainage, settings: SearchSettings
) -> Settlements:
    """Draw each place as a disc that holds its people, and each town with a margin around it.

    Args:
        places: With `lat`, `lon` and `population`, and optionally `is_town`. Those beyond the grid
            count as far as their discs reach onto it.
        drainage: The routed terrain.
        settings: The population of a town, and the margin.

    Returns:
        The cells of the towns and of each village.
    """
    grid, streams, towns = drainage.grid, drainage.streams, is_town(places, settings)
    people = places["population"].to_numpy(float)
    size = np.where(np.isnan(people), np.where(towns, _UNCOUNTED_TOWN, _UNCOUNTED_VILLAGE), people)
    radius_km = np.sqrt(size / (np.pi * PEOPLE_PER_BUILT_KM2)) + towns * settings.town_margin_km
    rows, columns = grid.row_column(places["lat"].to_numpy(), places["lon"].to_numpy())
    cover = np.zeros(grid.shape[0] * grid.shape[1], np.uint8)
    cells, villages = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    for place in np.argsort(towns, kind="stable"):  # a town covers the villages in it
        disc = _disc(grid, rows[place], columns[place], radius_km[place] * M_PER_KM)
        cover[disc] = _TOWN if towns[place] else _VILLAGE
        if not towns[place]:
            cells.append(disc)
            villages.append(np.full(len(disc), place))
    village_cells = np.concatenate(cells)
    order = np.argsort(village_cells, kind="stable")
    ground_m = np.array(drainage.elevation_m.reshape(-1)[streams.cell], float)
    by_any_branch_m, town_level_m = np.full((2, len(ground_m)), np.inf)
    downstream, in_town = np.array(streams.downstream, np.int32), cover[streams.cell] == _TOWN
    _climb_to_towns(downstream, ground_m, in_town, by_any_branch_m, town_level_m)
    members = village_cells[order], np.concatenate(villages)[order]
    return Settlements(cover, *members, np.nan_to_num(people), town_level_m)


@lean_kernel
def _climb_to_towns(
    downstream: np.ndarray,
    ground_m: np.ndarray,
    in_town: np.ndarray,
    by_any_branch_m: np.ndarray,
    by_main_branch_m: np.ndarray,
) -> None:
    """The highest ground on the lowest way up the streams, from behind each node to a town."""
    for node in range(len(ground_m) - 1, -1, -1):
        level_m = ground_m[node] if in_town[node] else max(ground_m[node], by_any_branch_m[node])
        below = downstream[node]
        if below >= 0:
            by_any_branch_m[below] = min(by_any_branch_m[below], level_m)
            # A side stream that joins at a dam may do so on its dry side.
            if below == node - 1:
                by_main_branch_m[below] = level_m


def _disc(grid: Grid, row: int, column: int, radius_m: float) -> np.ndarray:
    """The cells of the grid that come within `radius_m` of a cell's centre."""
    nearest_row = min(max(row, 0), grid.shape[0] - 1)
    sides_m = grid.cell_height_m[nearest_row], grid.cell_width_m[nearest_row]
    indices, gaps_m = [], []
    for centre, side_m, count in zip((row, column), sides_m, grid.shape, strict=True):
        reach = int(radius_m / side_m + 0.5)
        indices.append(np.arange(max(centre - reach, 0), min(centre + reach + 1, count)))
        gaps_m.append(np.maximum(np.abs(indices[-1] - centre) - 0.5, 0) * side_m)
    is_inside = np.hypot(gaps_m[0][:, None], gaps_m[1]) <= radius_m
    return (indices[0][:, None] * grid.shape[1] + indices[1])[is_inside]


@lean_inner
def flooded_places(
    settlements: Settlements, cells: np.ndarray, touched: np.ndarray
) -> tuple[bool, int, float]:
    """Whether the cells of a lake and its dams touch a town; if not, the villages and their people.

    `touched` is working memory, with room for every village.
    """
    cover, village_cells, villages, people, _ = settlements
    count, displaced = 0, 0.0
    for cell in cells:
        if cover[cell] == _TOWN:
            return True, 0, 0.0
        if cover[cell] == _VILLAGE:
            at, end = 0, len(villages)
            while at < end:  # np.searchsorted takes a second to compile
                middle = (at + end) // 2
                at, end = (middle + 1, end) if village_cells[middle] < cell else (at, middle)
            while at < len(villages) and village_cells[at] == cell:
                known = count - 1
                while known >= 0 and touched[known] != villages[at]:
                    known -= 1
                if known < 0:
                    touched[count], count = villages[at], count + 1
                    displaced += people[villages[at]]
                at += 1
    return False, count, displaced
