"""Try every powerhouse below each weir and dam, and keep the pairs that are worth costing."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from headrace_core.parallel import Workers
from siting.appraisal.occupants import Occupants
from siting.appraisal.surroundings import line_length_km
from siting.costing.model import CostModel
from siting.proximity import earth_centred_km
from siting.reaches import nearest_below
from siting.rivers import Rivers
from siting.schemes.operation import FlowSeries
from siting.schemes.powerhouses.pairs import Pairs, value_pairs
from siting.schemes.powerhouses.price_table import PriceTable, tabulate_prices
from siting.schemes.powerhouses.stations import Stations, is_station, lay_stations
from siting.schemes.rating import groups_by_node
from siting.schemes.technology import RiverTechnology
from siting.selection.packing import Claims, best_claims, joined, marks_by_part
from siting.settings import DesignSettings

logger = logging.getLogger(__name__)


class _Found(NamedTuple):
    """Pairs that pay, or are the best of their intake. `row` is the intake's."""

    row: np.ndarray
    tailrace: np.ndarray
    value_usd_year: np.ndarray
    is_best: np.ndarray


@dataclass(frozen=True)
class _Search:
    technology: RiverTechnology
    stations: Stations
    table: PriceTable
    series_m3s: FlowSeries
    costs: CostModel
    settings: DesignSettings


def find_powerhouses(
    headworks: Mapping[RiverTechnology, pd.DataFrame],
    rivers: Rivers,
    series_m3s: FlowSeries,
    costs: CostModel,
    settings: DesignSettings,
    *,
    connections_lat_lon: np.ndarray | None,
    occupants: Occupants | None,
    workers: Workers,
) -> dict[RiverTechnology, pd.DataFrame]:
    """Value all pairs of intake and powerhouse on tabulated prices, and lay out the best.

    Each intake keeps its tunnel with the most net value, if that pays, and the one with the
    cheapest energy. So do the pairs of the best plan among all pairs, and of each technology's
    best plan alone: between its neighbours, a scheme is seldom its intake's own best.

    Args:
        headworks: Each technology's priced dams or weirs.
        rivers: The streams, with their beds and flows.
        series_m3s: Gives the flow series at stream nodes.
        costs: The prices, and the market.
        settings: The limits of tunnels, heads and reaches.
        connections_lat_lon: Points of the grid, if the study names one.
        occupants: The existing plants that the plan must keep clear of, if any.
        workers: Where groups of intakes are searched.

    Returns:
        For each technology, a row for each pair that is kept.
    """
    least_m3s = min(settings.min_diversion_flow_m3s, *(_least_m3s(of) for of in headworks.values()))
    stations, first_below = lay_stations(rivers, is_station(rivers, least_m3s, settings))
    if connections_lat_lon is not None:
        line_km = line_length_km(*rivers.lat_lon(stations.node), connections_lat_lon)
        stations = stations._replace(line_km=line_km)
    excluded_below = nearest_below(rivers.is_excluded, rivers.streams)
    found, claims = {}, {}
    for technology, intakes in headworks.items():
        node = intakes["network_index"].to_numpy()
        intakes = intakes.assign(
            first_station=first_below[node] if technology.may_tunnel(settings) else -1,
            excluded_below=excluded_below[node],
            distance_km=rivers.streams.distance_to_mouth_km[node],
            own_line_km=0.0,
        )
        if connections_lat_lon is not None and technology.has_plant_at_foot:
            place = intakes["lat"], intakes["lon"]
            intakes["own_line_km"] = line_length_km(*place, connections_lat_lon)
        found[technology] = pairs = _search(
            technology, intakes, stations, series_m3s, costs, settings, workers
        )
        value_usd_year = pairs.value_usd_year
        if occupants is not None:
            of_pairs = intakes[intakes.columns.intersection(["network_index", "reservoir"])]
            is_free = occupants.of(of_pairs.take(pairs.row), pairs.tailrace, bypasses=True) < 0
            value_usd_year = value_usd_year * is_free
        level_m = (intakes["dam_foot_m"] + intakes["dam_height_m"]).to_numpy()
        claims[technology] = Claims(
            node[pairs.row], pairs.tailrace, level_m[pairs.row], value_usd_year
        )

    parts = list(claims.values())
    marks = marks_by_part(best_claims(joined(parts), rivers.streams, rivers.bed_m), parts)
    laid = {}
    for (technology, pairs), in_plan in zip(found.items(), marks, strict=True):
        is_kept = pairs.is_best | in_plan
        is_kept[best_claims(claims[technology], rivers.streams, rivers.bed_m)] = True
        intakes = headworks[technology].take(pairs.row[is_kept])
        laid[technology] = with_powerhouses(intakes, pairs.tailrace[is_kept], rivers, settings)
    return laid


def with_powerhouses(
    intakes: pd.DataFrame, tailrace: np.ndarray, rivers: Rivers, settings: DesignSettings
) -> pd.DataFrame:
    """Dams or weirs, each with a powerhouse at a stream node and the tunnel that leads there."""
    streams, node = rivers.streams, intakes["network_index"].to_numpy()
    lat, lon = rivers.lat_lon(tailrace)
    apart_km = earth_centred_km(lat, lon) - earth_centred_km(*rivers.lat_lon(node))
    full_m = intakes["dam_foot_m"].to_numpy() + intakes["dam_height_m"].to_numpy()
    return intakes.reset_index(drop=True).assign(
        powerhouse_lat=lat,
        powerhouse_lon=lon,
        powerhouse_network_index=tailrace.astype(np.int64),
        powerhouse_network_end=streams.upstream_end[tailrace].astype(np.int64),
        tailwater_m=rivers.bed_m[tailrace],
        gross_head_m=full_m - rivers.bed_m[tailrace],
        tunnel_length_km=_tunnel_km(apart_km, settings),
        reduced_flow_km=streams.distance_to_mouth_km[node] - streams.distance_to_mouth_km[tailrace],
    )


def _tunnel_km(apart_km: np.ndarray, settings: DesignSettings) -> np.ndarray:
    """From the straight way between its ends, as [tunnel, xyz]."""
    return np.sqrt(np.einsum("ij,ij->i", apart_km, apart_km)) * settings.tunnel_detour_factor


def _least_m3s(intakes: pd.DataFrame) -> float:
    return float(intakes["mean_flow_m3s"].to_numpy().min(initial=np.inf))


def _search(
    technology: RiverTechnology,
    intakes: pd.DataFrame,
    stations: Stations,
    series_m3s: FlowSeries,
    costs: CostModel,
    settings: DesignSettings,
    workers: Workers,
) -> _Found:
    if intakes.empty:
        return _Found(*(np.zeros(0, kind) for kind in (np.int64, np.int64, float, bool)))
    own_head_m = technology.rated_level_m(intakes, settings) - intakes["dam_foot_m"].to_numpy()
    least_m = own_head_m.min() if technology.has_plant_at_foot else settings.min_diversion_head_m
    table = tabulate_prices(
        costs,
        intakes["mean_flow_m3s"].to_numpy(float),
        (least_m, max(settings.max_diversion_head_m, own_head_m.max())),
        settings.max_tunnel_km,
        has_grid=stations.line_km is not None,
    )
    groups = groups_by_node(intakes["network_index"].to_numpy(), series_m3s)
    search = _Search(technology, stations, table, series_m3s, costs, settings)
    results = workers.map(_search_group, [intakes.take(rows) for rows in groups], search)
    tried = sum(count for _, count in results)
    logger.info("Tried %s powerhouses for %s", f"{tried:,}", technology.name)
    by_group = [
        found._replace(row=rows[found.row])
        for (found, _), rows in zip(results, groups, strict=True)
    ]
    return _Found(*map(np.concatenate, zip(*by_group, strict=True)))


def _search_group(intakes: pd.DataFrame, search: _Search) -> tuple[_Found, int]:
    """The pairs of some intakes that a plan might use, and how many were tried."""
    technology, costs, settings = search.technology, search.costs, search.settings
    pairs, tailrace, step = _pairs_within_limits(intakes, search)
    water = technology.water(intakes, search.series_m3s, costs, settings)
    forebay = partial(technology.price_forebay, intakes, costs=costs, settings=settings)
    value_usd_year, cost_usd_mwh = value_pairs(pairs, intakes, water, forebay, search.table, costs)

    # As [intake, step down the river]. Step 0 is the plant at a dam's foot.
    shape = len(intakes), step.max(initial=0) + 1
    values, unit_costs = np.full(shape, -np.inf), np.full(shape, np.inf)
    values[pairs.intake, step], unit_costs[pairs.intake, step] = value_usd_year, cost_usd_mwh
    # A longer reach that is worth no more than a shorter one is of no use to any plan.
    adds_value = value_usd_year >= np.maximum.accumulate(values, axis=1)[pairs.intake, step]
    pays = adds_value & (value_usd_year > 0)
    is_best = (step == 0) | (step == unit_costs.argmin(axis=1)[pairs.intake])
    is_best |= pays & (step == values.argmax(axis=1)[pairs.intake])
    if technology.has_plant_at_foot:
        is_best &= adds_value
    kept = np.flatnonzero(pays | is_best)
    found = _Found(pairs.intake[kept], tailrace[kept], value_usd_year[kept], is_best[kept])
    return found, len(step)


def _pairs_within_limits(
    intakes: pd.DataFrame, search: _Search
) -> tuple[Pairs, np.ndarray, np.ndarray]:
    """The pairs, with each one's tailrace and its number of steps down the river."""
    stations, settings = search.stations, search.settings
    level_m = search.technology.rated_level_m(intakes, settings)
    bed_m, full_m = intakes["dam_foot_m"].to_numpy(), intakes["dam_height_m"].to_numpy()
    full_m = bed_m + full_m
    place_km = earth_centred_km(intakes["lat"], intakes["lon"])
    foot = np.arange(len(intakes) if search.technology.has_plant_at_foot else 0)
    node, line_km = intakes["network_index"].to_numpy(), intakes["own_line_km"].to_numpy()
    no_tunnel = np.zeros(len(foot))
    parts = [(foot, (level_m - bed_m)[foot], no_tunnel, line_km[foot], node[foot], foot * 0)]
    walk = stations.walk(
        intakes["first_station"].to_numpy(),
        intakes["distance_km"].to_numpy() - settings.max_reduced_flow_km,
        intakes["excluded_below"].to_numpy(),
    )
    for step, (intake, at) in enumerate(walk, 1):
        length_km = _tunnel_km(stations.place_km[at] - place_km[intake], settings)
        tailwater_m = stations.bed_m[at]
        is_within = (
            (length_km <= settings.max_tunnel_km)
            & (bed_m[intake] - tailwater_m >= settings.min_diversion_head_m)
            & (full_m[intake] - tailwater_m <= settings.max_diversion_head_m)
        )
        intake, at = intake[is_within], at[is_within]
        line_km = np.zeros(len(at)) if stations.line_km is None else stations.line_km[at]
        head_m, steps = level_m[intake] - stations.bed_m[at], np.full(len(at), step)
        parts.append((intake, head_m, length_km[is_within], line_km, stations.node[at], steps))
    *columns, tailrace, steps = map(np.concatenate, zip(*parts, strict=True))
    return Pairs(*columns), tailrace, steps
