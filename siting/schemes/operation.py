"""Run each site on its own flow series: generation, spill and firm yield."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numba import njit

from headrace_core.kernels import inlined, lean_kernel
from headrace_core.parallel import Workers
from headrace_core.physics import potential_energy_kwh_m3
from headrace_core.units import (
    KW_PER_MW,
    KWH_PER_GWH,
    M3_PER_KM3,
    SECONDS_PER_HOUR,
    SECONDS_PER_YEAR,
)
from siting.flows.timeline import step_seconds
from siting.search.curves import CURVE_SHARES, VOLUME_COLUMNS
from siting.settings import DesignSettings

FlowSeries = Callable[[np.ndarray], pd.DataFrame | None]
"""Flows in m³/s at stream nodes, as [time, node], NaN outside the record; None for bare means."""
Pumping = Callable[[pd.DataFrame, np.ndarray, FlowSeries, DesignSettings], np.ndarray]
"""From sites and their natural inflow to what they may pump, both in m³/s as [site, step]."""

OPERATION_COLUMNS = ["simulated_generation_gwh", "spill_share", "firm_yield_m3s", "firm_power_mw"]
_SITES_AT_ONCE = 128
_PLANTS_SIDE_BY_SIDE = 8
_RUN = np.dtype(
    [
        ("segment", np.int64),
        *((name, float) for name in ("stored_m3", "kwh", "spilled_m3", "inflow_m3", "recorded_s")),
    ]
)
_KWH_M3_PER_M = potential_energy_kwh_m3(1.0)


class Plants(NamedTuple):
    """Arrays by site; the first two are curves, as [site, level]."""

    storage_m3: np.ndarray
    kwh_m3: np.ndarray
    turbine_m3s: np.ndarray
    capacity_kw: np.ndarray


def simulate_sites(
    sites: pd.DataFrame,
    series_m3s: FlowSeries,
    settings: DesignSettings,
    *,
    pumping: Pumping | None = None,
    workers: Workers | None = None,
) -> pd.DataFrame:
    """Release the mean flow whenever there is water, and more rather than spill.

    Each step balances storage + inflow - release - spill, and the head follows the level curve.

    Args:
        sites: With their level curves, capacity, design flow and efficiency.
        series_m3s: Gives the flow series at stream nodes.
        settings: Gives the environmental flow.
        pumping: Gives the water that each site may pump, if any.
        workers: Where groups of sites are run.

    Returns:
        The `OPERATION_COLUMNS`. Generation and spill are of the site's own stream; the firm yield
        includes what it may pump.
    """
    tasks = [sites.iloc[at : at + _SITES_AT_ONCE] for at in range(0, len(sites), _SITES_AT_ONCE)]
    chunks = (workers or Workers()).map(_simulate_chunk, tasks, series_m3s, settings, pumping)
    results = np.concatenate([np.zeros((0, len(OPERATION_COLUMNS))), *chunks])
    return pd.DataFrame(results, index=sites.index, columns=OPERATION_COLUMNS)


def divertible_flows(
    nodes: pd.Series, mean_flow_m3s: pd.Series, series_m3s: FlowSeries, settings: DesignSettings
) -> tuple[np.ndarray, np.ndarray]:
    """Flows above the environmental flow as [site, step], and each step's length in seconds."""
    mean_m3s = mean_flow_m3s.to_numpy()[:, None]
    series = series_m3s(nodes.to_numpy())
    if series is None or len(series) < 2:
        flow_m3s, step_s = mean_m3s, np.array([SECONDS_PER_YEAR])
    else:
        flow_m3s, step_s = series.to_numpy(float).T, np.array(step_seconds(series.index), float)
    divertible_m3s = np.maximum(flow_m3s - settings.environmental_flow_share * mean_m3s, 0)
    return np.ascontiguousarray(divertible_m3s), step_s


def plants_of(sites: pd.DataFrame) -> Plants:
    """Sites with their level curves, capacity, design flow and efficiency, for `operate`."""
    # Dead storage cannot be drawn, whatever the accounting.
    dead_km3 = sites["dead_volume_km3"].to_numpy()[:, None]
    storage_m3 = np.ascontiguousarray((sites[VOLUME_COLUMNS].to_numpy() - dead_km3) * M3_PER_KM3)
    foot_head_m = (sites["dam_foot_m"] - sites["tailwater_m"]).to_numpy()
    head_m = foot_head_m[:, None] + np.outer(sites["dam_height_m"], CURVE_SHARES)
    kwh_m3 = _KWH_M3_PER_M * head_m * sites["efficiency"].to_numpy()[:, None]
    capacity_kw = sites["capacity_mw"].to_numpy() * KW_PER_MW
    return Plants(storage_m3, kwh_m3, np.array(sites["design_flow_m3s"]), capacity_kw)


def _simulate_chunk(
    sites: pd.DataFrame, series_m3s: FlowSeries, settings: DesignSettings, pumping: Pumping | None
) -> np.ndarray:
    inflow_m3s, step_s = divertible_flows(
        sites["network_index"], sites["mean_flow_m3s"], series_m3s, settings
    )
    supply_m3s = inflow_m3s
    if pumping is not None:
        supply_m3s = inflow_m3s + pumping(sites, inflow_m3s, series_m3s, settings)
    plants = plants_of(sites)
    kwh_year, spill_share, firm_m3s = np.full((3, len(sites)), np.nan)
    for site, recorded in enumerate(np.isfinite(supply_m3s)):
        if recorded.any():
            own_s, live_m3 = step_s[recorded], plants.storage_m3[site, -1]
            inflow_m3 = inflow_m3s[site][recorded] * own_s
            mean_m3s = inflow_m3.sum() / own_s.sum()
            kwh_year[site], spill_share[site] = operate(plants, site, inflow_m3, own_s, mean_m3s)
            firm_m3s[site] = firm_yield_m3s(supply_m3s[site][recorded], own_s, live_m3)
    firm_mw = sites["capacity_mw"].to_numpy() * np.minimum(firm_m3s / plants.turbine_m3s, 1)
    return np.column_stack([kwh_year / KWH_PER_GWH, spill_share, firm_m3s, firm_mw])


@lean_kernel
def operate(
    plants: Plants, site: int, inflow_m3: np.ndarray, step_s: np.ndarray, draft_m3s: float
) -> tuple[float, float]:
    """kWh a year, and the share spilled, when `draft_m3s` is released and more rather than spill.

    A first pass finds the level at which the record ends.
    """
    stored_m3, segment = plants.storage_m3[site, -1], plants.storage_m3.shape[1] - 2
    kwh = spilled_m3 = total_m3 = total_s = 0.0
    for _pass in range(2):
        kwh = spilled_m3 = total_m3 = total_s = 0.0
        for step in range(len(step_s)):
            stored_m3, segment, step_kwh, step_spill_m3 = _release(
                plants, site, stored_m3, segment, inflow_m3[step], step_s[step], draft_m3s
            )
            kwh += step_kwh
            spilled_m3 += step_spill_m3
            total_m3, total_s = total_m3 + inflow_m3[step], total_s + step_s[step]
    return kwh * SECONDS_PER_YEAR / total_s, spilled_m3 / total_m3 if total_m3 > 0 else 0.0


def operate_together(
    plants: Plants, flow_m3s: np.ndarray, step_s: np.ndarray, row: np.ndarray, draft_m3s: np.ndarray
) -> np.ndarray:
    """As `operate`, for every plant at once. Steps outside a plant's record are left out.

    Args:
        plants: The plants.
        flow_m3s: As [row, step]; NaN outside the record.
        step_s: The length of each step.
        row: Each plant's, in `flow_m3s`.
        draft_m3s: Each plant's release.

    Returns:
        kWh a year and the share spilled, as [2, plant]. Both are 0 without a record.
    """
    runs = np.zeros(len(row), _RUN)
    runs["stored_m3"], runs["segment"] = plants.storage_m3[:, -1], plants.storage_m3.shape[1] - 2
    _run_side_by_side(plants, flow_m3s, step_s, row, draft_m3s, runs)
    sums = np.stack([runs["kwh"] * SECONDS_PER_YEAR, runs["spilled_m3"]])
    totals = np.stack([runs["recorded_s"], runs["inflow_m3"]])
    return np.divide(sums, totals, out=np.zeros_like(sums), where=totals > 0)


@lean_kernel
def _run_side_by_side(
    plants: Plants,
    flow_m3s: np.ndarray,
    step_s: np.ndarray,
    row: np.ndarray,
    draft_m3s: np.ndarray,
    runs: np.ndarray,
) -> None:
    """Each step waits for the divisions of the last, so the processor is given several plants."""
    for first in range(0, len(row), _PLANTS_SIDE_BY_SIDE):
        end = min(first + _PLANTS_SIDE_BY_SIDE, len(row))
        for is_counted in range(2):
            for step in range(len(step_s)):
                for site in range(first, end):
                    run, own_s = runs[site], step_s[step]
                    inflow_m3 = flow_m3s[row[site], step] * own_s
                    if not np.isfinite(inflow_m3):
                        continue
                    stored_m3, segment = run["stored_m3"], run["segment"]
                    run["stored_m3"], run["segment"], kwh, spilled_m3 = _release(
                        plants, site, stored_m3, segment, inflow_m3, own_s, draft_m3s[site]
                    )
                    if is_counted:
                        run["kwh"] += kwh
                        run["spilled_m3"] += spilled_m3
                        run["inflow_m3"] += inflow_m3
                        run["recorded_s"] += own_s


@inlined
def _release(
    plants: Plants,
    site: int,
    stored_m3: float,
    segment: int,
    inflow_m3: float,
    step_s: float,
    draft_m3s: float,
) -> tuple[float, int, float, float]:
    """One step: the new storage, the segment of the curves that it began in, kWh and spill."""
    storage_m3, kwh_m3 = plants.storage_m3[site], plants.kwh_m3[site]
    top = len(storage_m3) - 1
    while segment > 0 and stored_m3 < storage_m3[np.uint64(segment)]:
        segment -= 1
    while segment < top - 1 and stored_m3 > storage_m3[np.uint64(segment + 1)]:
        segment += 1
    low, high = np.uint64(segment), np.uint64(segment + 1)  # unsigned skips a check
    within = (stored_m3 - storage_m3[low]) / max(storage_m3[high] - storage_m3[low], 1.0)
    yield_kwh_m3 = kwh_m3[low] + within * (kwh_m3[high] - kwh_m3[low])
    at_capacity_m3s = plants.capacity_kw[site] / SECONDS_PER_HOUR / max(yield_kwh_m3, 1e-9)
    limit_m3s, full_m3 = min(plants.turbine_m3s[site], at_capacity_m3s), storage_m3[top]
    stored_m3 += inflow_m3
    wanted_m3 = max(draft_m3s * step_s, stored_m3 - full_m3)
    released_m3 = min(wanted_m3, limit_m3s * step_s, stored_m3)
    left_m3 = stored_m3 - released_m3
    return min(left_m3, full_m3), segment, released_m3 * yield_kwh_m3, max(left_m3 - full_m3, 0.0)


@njit(cache=True, nogil=True)  # dividing by zero must raise, or the loop would never end
def firm_yield_m3s(inflow_m3s: np.ndarray, step_s: np.ndarray, live_m3: float) -> float:
    """The largest steady release that never fails while the record repeats.

    Each round finds the worst drought by the sequent peak method, deficit = max(0, deficit +
    (release - inflow) Δt), and lowers the release to what outlasts it.

    Args:
        inflow_m3s: The flow in each step.
        step_s: The length Δt of each step.
        live_m3: The live storage.

    Returns:
        The release in m³/s.
    """
    total_m3 = total_s = 0.0
    for step in range(len(step_s)):
        total_m3, total_s = total_m3 + inflow_m3s[step] * step_s[step], total_s + step_s[step]
    release_m3s = total_m3 / total_s
    while True:
        deficit_m3 = drought_s = worst_m3 = worst_s = 0.0
        for _pass in range(2):
            for step in range(len(step_s)):
                deficit_m3 += (release_m3s - inflow_m3s[step]) * step_s[step]
                drought_s += step_s[step]
                if deficit_m3 <= 0:
                    deficit_m3 = drought_s = 0.0
                elif deficit_m3 > worst_m3:
                    worst_m3, worst_s = deficit_m3, drought_s
        if worst_m3 <= live_m3 * (1 + 1e-9) + 1e-3:
            return max(release_m3s, 0.0)
        release_m3s -= (worst_m3 - live_m3) / worst_s
