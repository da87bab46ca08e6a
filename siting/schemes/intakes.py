"""For each upper reservoir, one intake on every distinct river within tunnel reach."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from headrace_core.kernels import inlined, lean_kernel
from headrace_core.parallel import Workers
from siting.costing.model import CostModel
from siting.proximity import earth_centred_km
from siting.rivers import Rivers
from siting.schemes.energy import natural_inflow_km3_year, pumpable_km3_year, usable_volume_km3
from siting.schemes.stage_table import StageTable, tabulate_stage
from siting.settings import DesignSettings

_INTAKE_SPACING_KM = 0.25
# Reservoirs are taken cube by cube, and neighbours share one list of nearby intakes.
_CUBE_KM = 5.0
_SHARED_WITHIN_KM = _CUBE_KM * 3**0.5
_RESERVOIRS_PER_TASK = 20_000
# How far a reservoir's most promising intake gets through the limits.
_OUT_OF_REACH, _TOO_LOW, _TOO_HIGH, _ROUTED = range(4)

_UPPER = np.dtype(
    [
        ("xyz_km", float, (3,)),
        *((name, float) for name in ("foot_m", "full_m", "volume_km3", "inflow_km3", "cost_usd")),
        ("flow_m3s", float),
        ("stem", np.int64),
    ]
)
_INTAKE = np.dtype(
    [
        ("xyz_km", float, (3,)),
        *((name, float) for name in ("level_m", "water_km3", "flow_m3s")),
        *((name, np.int64) for name in ("node", "stem", "river")),
    ]
)
_ROUTE = np.dtype([("upper", np.int64), ("node", np.int64), ("length_km", float), ("score", float)])


class _Limits(NamedTuple):
    """The settings that the kernel needs."""

    min_tunnel_km: float
    max_tunnel_km: float
    min_head_m: float
    max_head_m: float
    take_nearest: bool


class _Room(NamedTuple):
    """The kernel's working memory."""

    nearby: np.ndarray
    rivers_reached: np.ndarray
    best: np.ndarray  # by river, a route with the lowest score so far


@dataclass(frozen=True)
class Routes:
    """Tunnels from reservoirs (by position in the table given) to intakes (by stream node)."""

    reservoir: np.ndarray
    intake_node: np.ndarray
    length_km: np.ndarray
    out_of_reach: int
    """How many reservoirs have no river within reach, whatever the head."""
    too_low: int
    """How many of the others lie too low above every river in reach."""
    too_high: int
    """How many of the rest lie too high wherever they do not lie too low."""


def route_tunnels(
    reservoirs: pd.DataFrame,
    rivers: Rivers,
    costs: CostModel,
    settings: DesignSettings,
    workers: Workers,
) -> Routes:
    """Choose each reservoir's intake on each larger river but its own stream.

    Args:
        reservoirs: The upper reservoirs, as rows of the search's table.
        rivers: The streams, with their beds and flows.
        costs: The prices by which intakes are compared.
        settings: The limits on tunnel and head, and whether the cheapest or nearest intake wins.
        workers: Where groups of reservoirs are routed.

    Returns:
        A straight tunnel for each pair of reservoir and river.

    Source:
        Hunt et al. 2021, Table B.7, "River Screening".
    """
    uppers = _as_uppers(reservoirs, rivers, costs, settings)
    by_cube = np.lexsort((uppers["xyz_km"] // _CUBE_KM).T)
    tasks = np.array_split(by_cube, len(by_cube) // _RESERVOIRS_PER_TASK + 1)
    table = tabulate_stage(costs, settings)
    found = workers.map(_route_task, tasks, uppers, _as_intakes(rivers, settings), table, settings)
    reservoir, node, length_km, progress = (
        np.concatenate(part) for part in zip(*found, strict=True)
    )
    order = np.lexsort((node, reservoir))
    failed = np.bincount(progress, minlength=_ROUTED)[:_ROUTED].tolist()
    return Routes(reservoir[order], node[order], length_km[order], *failed)


def _as_uppers(
    reservoirs: pd.DataFrame, rivers: Rivers, costs: CostModel, settings: DesignSettings
) -> np.ndarray:
    uppers = np.zeros(len(reservoirs), _UPPER)
    uppers["xyz_km"] = earth_centred_km(reservoirs["lat"], reservoirs["lon"])
    uppers["foot_m"], uppers["full_m"] = reservoirs["dam_foot_m"], reservoirs["water_level_m"]
    uppers["volume_km3"] = reservoirs["volume_km3"]
    uppers["inflow_km3"] = natural_inflow_km3_year(reservoirs["mean_flow_m3s"], settings)
    uppers["cost_usd"] = costs.total_usd(costs.price_reservoirs(reservoirs))
    uppers["flow_m3s"] = reservoirs["mean_flow_m3s"]
    uppers["stem"] = rivers.streams.stem[reservoirs["network_index"]]
    return uppers


def _as_intakes(rivers: Rivers, settings: DesignSettings) -> np.ndarray:
    streams, nodes = rivers.streams, np.flatnonzero(rivers.is_river)
    stem = streams.stem[nodes]
    along_km = streams.distance_to_mouth_km[nodes] - streams.distance_to_mouth_km[stem]
    is_new = np.diff(along_km // _INTAKE_SPACING_KM, prepend=-1) != 0
    nodes = nodes[is_new | (np.diff(stem, prepend=-1) != 0)]
    intakes = np.zeros(len(nodes), _INTAKE)
    intakes["xyz_km"] = earth_centred_km(*rivers.lat_lon(nodes))
    intakes["level_m"], intakes["flow_m3s"] = rivers.bed_m[nodes], rivers.flow_m3s[nodes]
    intakes["water_km3"] = pumpable_km3_year(rivers.flow_m3s[nodes], settings)
    intakes["node"], intakes["stem"] = nodes, streams.stem[nodes]
    intakes["river"] = np.unique(intakes["stem"], return_inverse=True)[1]
    return intakes[np.argsort(intakes["xyz_km"][:, 2], kind="stable")]


def _route_task(
    positions: np.ndarray,
    uppers: np.ndarray,
    intakes: np.ndarray,
    table: StageTable,
    settings: DesignSettings,
) -> tuple[np.ndarray, ...]:
    limits = _Limits(
        settings.min_tunnel_km,
        settings.max_tunnel_km,
        settings.min_head_m,
        settings.max_head_m,
        take_nearest=settings.intake == "nearest",
    )
    uppers, intakes = uppers[positions], np.array(intakes)
    river_count = intakes["river"].max(initial=-1) + 1
    room = _Room(
        np.empty_like(intakes), np.empty(river_count, np.int64), np.zeros(river_count, _ROUTE)
    )
    room.best["score"] = np.inf
    progress, found, done = np.full(len(uppers), _OUT_OF_REACH), [np.zeros(0, _ROUTE)], 0
    while done < len(uppers):
        routes = np.empty(len(uppers) + river_count, _ROUTE)
        done, count = _best_intakes(uppers, done, intakes, table, limits, room, progress, routes)
        found.append(routes[:count])
    routes = np.concatenate(found)
    return positions[routes["upper"]], routes["node"], routes["length_km"], progress


@inlined
def _squared_distance_km2(a_km: np.ndarray, b_km: np.ndarray) -> float:
    x_km, y_km, z_km = a_km[0] - b_km[0], a_km[1] - b_km[1], a_km[2] - b_km[2]
    return x_km * x_km + y_km * y_km + z_km * z_km


@lean_kernel
def _best_intakes(
    uppers: np.ndarray,
    first: int,
    intakes: np.ndarray,
    table: StageTable,
    limits: _Limits,
    room: _Room,
    progress: np.ndarray,
    routes: np.ndarray,
) -> tuple[int, int]:
    """Route from `first` on, while `routes` has room. Returns the next upper, and their number."""
    nearby, rivers_reached, best = room
    min_km2 = limits.min_tunnel_km * limits.min_tunnel_km
    max_km2 = limits.max_tunnel_km * limits.max_tunnel_km
    shared_km = limits.max_tunnel_km + _SHARED_WITHIN_KM
    centre, nearby_count, route_count = first, 0, 0
    for position in range(first, len(uppers)):
        if route_count + len(best) > len(routes):
            return position, route_count
        upper, river_count = uppers[position], 0
        apart_km2 = _squared_distance_km2(upper["xyz_km"], uppers[centre]["xyz_km"])
        if position == first or apart_km2 > _SHARED_WITHIN_KM * _SHARED_WITHIN_KM:
            centre, nearby_count = position, 0
            for index in range(
                _first_beyond(intakes, upper["xyz_km"][2] - shared_km),
                _first_beyond(intakes, upper["xyz_km"][2] + shared_km),
            ):
                apart_km2 = _squared_distance_km2(intakes[index]["xyz_km"], upper["xyz_km"])
                if apart_km2 <= shared_km * shared_km:
                    nearby[nearby_count] = intakes[index]
                    nearby_count += 1
        for index in range(nearby_count):
            intake = nearby[index]
            squared_km2 = _squared_distance_km2(upper["xyz_km"], intake["xyz_km"])
            if not min_km2 <= squared_km2 <= max_km2:
                continue
            if intake["stem"] == upper["stem"] or intake["flow_m3s"] <= upper["flow_m3s"]:
                continue
            low_m, high_m = upper["foot_m"] - intake["level_m"], upper["full_m"] - intake["level_m"]
            if low_m < limits.min_head_m or high_m > limits.max_head_m:
                failed = _TOO_LOW if low_m < limits.min_head_m else _TOO_HIGH
                progress[position] = max(progress[position], failed)
                continue
            progress[position] = _ROUTED
            # The best intake has the lowest score: its distance, or its cost of stored energy.
            score = length_km = np.sqrt(squared_km2)
            if not limits.take_nearest:
                mean_m = (low_m + high_m) / 2
                at = int(mean_m * table.bins_per_m), int(length_km * table.bins_per_km)
                water_km3 = intake["water_km3"] + upper["inflow_km3"]
                energy = usable_volume_km3(upper["volume_km3"], water_km3) * mean_m
                score = (upper["cost_usd"] + table.cost_usd[at]) / (energy * table.efficiency[at])
            route = best[intake["river"]]
            if score < route["score"]:
                if route["score"] == np.inf:
                    rivers_reached[river_count] = intake["river"]
                    river_count += 1
                route["upper"], route["node"] = position, intake["node"]
                route["length_km"], route["score"] = length_km, score
        for index in range(river_count):
            routes[route_count] = best[rivers_reached[index]]
            route_count += 1
            best[rivers_reached[index]]["score"] = np.inf
    return len(uppers), route_count


@inlined
def _first_beyond(intakes: np.ndarray, z_km: float) -> int:
    """By bisection, which compiles far sooner than `np.searchsorted`."""
    low, high = 0, len(intakes)
    while low < high:
        middle = (low + high) // 2
        if intakes[middle]["xyz_km"][2] < z_km:
            low = middle + 1
        else:
            high = middle
    return low
