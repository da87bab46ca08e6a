"""Rate plants for net value, and find their water and energy, on their flow series."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numba import njit

from headrace_core.parallel import Workers
from headrace_core.physics import potential_energy_kwh_m3
from headrace_core.units import (
    HOURS_PER_DAY,
    KM3_YEAR_PER_M3S,
    KW_PER_MW,
    KWH_PER_GWH,
    SECONDS_PER_HOUR,
    SECONDS_PER_YEAR,
)
from siting.costing.model import Columns, CostModel
from siting.schemes.duration import Water
from siting.schemes.operation import (
    FlowSeries,
    Plants,
    divertible_flows,
    firm_yield_m3s,
    operate_together,
    plants_of,
)
from siting.settings import DesignSettings

# The design flows that are tried, over the mean flow.
RATING_RATIOS = np.geomspace(0.25, 6, 15)
# Ratings are compared on steps of this length, and the winner is run on the record's own.
_COMPARING_STEP_S = 5 * HOURS_PER_DAY * SECONDS_PER_HOUR
_FLOW_VALUES_AT_ONCE = 2_000_000
_FEWEST_TO_SHARE, _MOST_NODES_AT_ONCE = 100, 2_000
_SMALL_PLANT_SHARE = 0.25
# By Brune's curve, a reservoir that holds this much of a year's flow traps 70 % of the sediment.
_SETTLING_YEARS = 0.03


def rate_dam_plants(
    dams: pd.DataFrame,
    series_m3s: FlowSeries,
    costs: CostModel,
    settings: DesignSettings,
    workers: Workers,
) -> Columns:
    """Give each dam the plant with the most net value, and run it on its flow series.

    Net value = energy price × generation + capacity price × firm capacity - annual cost. The plant
    releases its firm yield, and more rather than spill, so its reservoir stays as full as it can.

    Args:
        dams: Priced reservoirs with their level curves, `head_m`, `efficiency` and
            `tunnel_length_km`; and `line_length_km` if the study names a grid.
        series_m3s: Gives the flow series at stream nodes.
        costs: The prices of the plant, and its market.
        settings: Gives the environmental flow.
        workers: Where groups of dams are run.

    Returns:
        `capacity_mw`, `design_flow_m3s`, the plant's parts, `scaling_usd`, the `OPERATION_COLUMNS`,
        `firm_capacity_mw`, `net_value_usd_year` and `plan_value_usd_year`.
    """
    return rate_in_groups(_rate_group, dams, series_m3s, costs, settings, workers)


def rate_in_groups(
    rate: Callable[[pd.DataFrame, FlowSeries, CostModel, DesignSettings], pd.DataFrame],
    projects: pd.DataFrame,
    series_m3s: FlowSeries,
    costs: CostModel,
    settings: DesignSettings,
    workers: Workers,
) -> Columns:
    """The columns that `rate` gives, when it is called in parallel on neighbouring projects."""
    groups = groups_by_node(projects["network_index"].to_numpy(), series_m3s)
    tasks = [projects.take(rows) for rows in groups]
    rated = pd.concat(workers.map(rate, tasks, series_m3s, costs, settings)).loc[projects.index]
    assert costs.market is not None
    rated["plan_value_usd_year"] = costs.market.plan_value_usd_year(rated)
    return {name: rated[name].to_numpy() for name in rated}


def best_rating_m3s(
    plant: Callable[[np.ndarray], Columns], mean_m3s: np.ndarray, refinements: int = 1
) -> np.ndarray:
    """The design flows at which `plant` gives the most `net_value_usd_year`.

    The best of the `RATING_RATIOS` and its neighbours bracket the optimum. Each refinement tries a
    row of ratings between them, four times as close: the first, 6 % apart.
    """
    best_m3s, factors, step = mean_m3s, RATING_RATIOS, RATING_RATIOS[1] / RATING_RATIOS[0]
    for _ in range(1 + refinements):
        values_usd = [plant(factor * best_m3s)["net_value_usd_year"] for factor in factors]
        best_m3s = factors[np.argmax(values_usd, axis=0)] * best_m3s
        factors, step = step ** np.linspace(-0.75, 0.75, 7), step**0.25
    return best_m3s


def net_value_usd_year(projects: pd.DataFrame, costs: CostModel) -> Callable[[Columns], np.ndarray]:
    """A function from the plants of `projects` to their income, less the yearly cost of it all."""
    market = costs.market
    assert market is not None
    line_km = projects["line_length_km"].to_numpy() if "line_length_km" in projects else None
    works_usd = {name: projects[name].to_numpy() for name in costs.cost_columns if name in projects}

    def value_of(plant: Columns) -> np.ndarray:
        energy_mwh = plant["simulated_generation_gwh"] * KWH_PER_GWH / KW_PER_MW
        firm_kw = plant["firm_capacity_mw"] * KW_PER_MW
        income_usd = energy_mwh * market.energy_usd_mwh + firm_kw * market.firm_capacity_usd_kw_year
        connection = costs.price_connection(plant["capacity_mw"], line_km)
        return income_usd - costs.annual_usd(works_usd | plant | connection)

    return value_of


def settles_sand(dams: pd.DataFrame) -> np.ndarray:
    """Whether each reservoir is large enough to spare its tunnel a desander."""
    year_km3 = dams["mean_flow_m3s"].to_numpy(float) * KM3_YEAR_PER_M3S
    return dams["volume_km3"].to_numpy() >= _SETTLING_YEARS * year_km3


def dam_water(dams: pd.DataFrame, series_m3s: FlowSeries, settings: DesignSettings) -> Water:
    """What dams with level curves and `head_m` turbine at each of the `RATING_RATIOS`.

    All of it is taken to pass at the design flow, as a peaking plant's does.
    """
    mean_m3s = dams["mean_flow_m3s"].to_numpy(float)
    flow_m3s, step_s, row = flows_by_node(dams["network_index"], mean_m3s, series_m3s, settings)
    flow_m3s, step_s = _coarser(flow_m3s, step_s)
    plants = plants_of(dams.assign(efficiency=1.0, capacity_mw=np.inf, design_flow_m3s=0.0))
    firm_m3s = _firm_yields_m3s(plants, flow_m3s, step_s, row)
    divertible_m3s = _capped_mean_m3s(flow_m3s, step_s, row, np.ones(len(row)), mean_m3s * np.inf)
    runs = [
        operate_together(
            plants._replace(turbine_m3s=ratio * mean_m3s), flow_m3s, step_s, row, firm_m3s
        )
        for ratio in RATING_RATIOS
    ]
    kwh_year, spill_share = np.stack(runs, axis=2)
    turbined_m3s = divertible_m3s[:, None] * (1 - spill_share)
    kwh_year_m = potential_energy_kwh_m3(1.0) * turbined_m3s.sum(axis=1) * SECONDS_PER_YEAR
    added_m = kwh_year.sum(axis=1) / np.maximum(kwh_year_m, 1e-9) - dams["head_m"].to_numpy()
    curves = RATING_RATIOS, turbined_m3s, turbined_m3s
    return Water(mean_m3s, *curves, divertible_m3s, firm_m3s, added_m, HOURS_PER_DAY)


def scaling_usd(
    price_plant: Callable[[np.ndarray], Columns], capacity_mw: np.ndarray, costs: CostModel
) -> np.ndarray:
    """The part of each total that is proportional to the capacity P, for the sizing.

    It follows the straight line through the costs C at P and at a quarter of it: (C(P) - C(P / 4))
    / 0.75. The years of construction are the site's, whatever its rating.
    """
    full_usd, small_usd = (
        costs.power_usd(price_plant(capacity_mw * share) | {"capacity_mw": capacity_mw})
        for share in (1.0, _SMALL_PLANT_SHARE)
    )
    return np.clip((full_usd - small_usd) / (1 - _SMALL_PLANT_SHARE), 0, full_usd)


def water_for_storage_km3(
    projects: pd.DataFrame, series_m3s: FlowSeries, settings: DesignSettings, workers: Workers
) -> np.ndarray:
    """What SPHS projects can store in a mean year: what they pump, and their own inflow.

    In each step they pump `pumpable_share` of the river above its environmental flow, up to their
    design flow. Their own small stream is taken to rise and fall as the river does.
    """
    names = ["intake_network_index", "river_flow_m3s", "mean_flow_m3s", "feeds_intake"]
    slim = projects[[*names, "design_flow_m3s"]]
    groups = groups_by_node(projects["intake_network_index"].to_numpy(), series_m3s)
    found = workers.map(_storable_m3s, [slim.take(rows) for rows in groups], series_m3s, settings)
    water_m3s = np.empty(len(projects))
    water_m3s[np.concatenate(groups)] = np.concatenate(found)
    return water_m3s * KM3_YEAR_PER_M3S


def groups_by_node(nodes: np.ndarray, series_m3s: FlowSeries) -> list[np.ndarray]:
    """Positions of neighbouring nodes, in groups whose series fit in memory together."""
    sample = series_m3s(nodes[:1]) if len(nodes) else None
    size = _FLOW_VALUES_AT_ONCE // (1 if sample is None else len(sample))
    order, distinct = np.argsort(nodes, kind="stable"), np.unique(nodes)
    # Halves give a second core work. The groups never depend on the number of cores.
    size = min(max(size, 1), _MOST_NODES_AT_ONCE, max((len(distinct) + 1) // 2, _FEWEST_TO_SHARE))
    return np.split(order, np.searchsorted(nodes[order], distinct[size::size]))


def _rate_group(
    dams: pd.DataFrame, series_m3s: FlowSeries, costs: CostModel, settings: DesignSettings
) -> pd.DataFrame:
    market = costs.market
    assert market is not None
    plants = plants_of(dams.assign(capacity_mw=0.0, design_flow_m3s=0.0))
    mean_m3s, head_m, length_km = (
        dams[name].to_numpy(float) for name in ("mean_flow_m3s", "head_m", "tunnel_length_km")
    )
    flow_m3s, step_s, row = flows_by_node(dams["network_index"], mean_m3s, series_m3s, settings)
    firm_m3s = _firm_yields_m3s(plants, flow_m3s, step_s, row)
    value_of = net_value_usd_year(dams, costs)
    needs_desander = (length_km > 0) & ~settles_sand(dams)

    def price(design_m3s: np.ndarray) -> Columns:
        desander = costs.price_desander(design_m3s * needs_desander)
        return costs.price_tunnel_plant(design_m3s, head_m, length_km) | desander

    def plant(design_m3s: np.ndarray, flows: tuple[np.ndarray, np.ndarray]) -> Columns:
        columns = price(design_m3s)
        capacity_mw = columns["capacity_mw"]
        sized = plants._replace(
            kwh_m3=plants.kwh_m3 * (1 - columns["friction_loss_m"] / head_m)[:, None],
            turbine_m3s=design_m3s,
            capacity_kw=capacity_mw * KW_PER_MW,
        )
        kwh_year, spill_share = operate_together(sized, *flows, row, firm_m3s)
        firm_mw = np.minimum(firm_m3s / design_m3s, 1) * capacity_mw
        columns |= {
            "simulated_generation_gwh": kwh_year / KWH_PER_GWH,
            "spill_share": spill_share,
            "firm_yield_m3s": firm_m3s,
            "firm_power_mw": firm_mw,
            "firm_capacity_mw": np.minimum(
                firm_mw * HOURS_PER_DAY / market.peak_hours_day, capacity_mw
            ),
        }
        return columns | {"net_value_usd_year": value_of(columns)}

    coarse = _coarser(flow_m3s, step_s)
    design_m3s = best_rating_m3s(lambda trial_m3s: plant(trial_m3s, coarse), mean_m3s)
    best = plant(design_m3s, (flow_m3s, step_s))
    best["scaling_usd"] = scaling_usd(
        lambda mw: price(design_m3s * mw / best["capacity_mw"]), best["capacity_mw"], costs
    )
    return pd.DataFrame(best, dams.index)


def flows_by_node(
    nodes: pd.Series, mean_m3s: np.ndarray, series_m3s: FlowSeries, settings: DesignSettings
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Divertible flows as [distinct node, step], the steps in seconds, and each project's row."""
    _, first, row = np.unique(nodes, return_index=True, return_inverse=True)
    of_nodes = nodes.iloc[first], pd.Series(mean_m3s[first]), series_m3s, settings
    flow_m3s, step_s = divertible_flows(*of_nodes) if len(first) else (np.zeros((0, 1)), np.ones(1))
    return flow_m3s, step_s, row


def _coarser(flow_m3s: np.ndarray, step_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    starts = np.arange(0, len(step_s), max(round(_COMPARING_STEP_S / step_s.mean()), 1))
    joined_s = np.add.reduceat(step_s, starts)
    return np.add.reduceat(flow_m3s * step_s, starts, axis=1) / joined_s, joined_s


def _storable_m3s(
    projects: pd.DataFrame, series_m3s: FlowSeries, settings: DesignSettings
) -> np.ndarray:
    river_m3s = projects["river_flow_m3s"].to_numpy(float)
    own_share = projects["mean_flow_m3s"].to_numpy(float) / river_m3s
    flow_m3s, step_s, row = flows_by_node(
        projects["intake_network_index"], river_m3s, series_m3s, settings
    )
    flows = *_coarser(flow_m3s, step_s), row
    # A tributary that feeds the intake is not there to be pumped once it is dammed.
    pumpable = settings.pumpable_share * (1 - own_share * projects["feeds_intake"].to_numpy())
    pumped_m3s = _capped_mean_m3s(*flows, pumpable, np.array(projects["design_flow_m3s"], float))
    no_cap = np.full(len(row), np.inf)
    return pumped_m3s + _capped_mean_m3s(*flows, own_share * settings.storable_share, no_cap)


@njit(cache=True, nogil=True)
def _capped_mean_m3s(
    flow_m3s: np.ndarray,
    step_s: np.ndarray,
    row: np.ndarray,
    share: np.ndarray,
    cap_m3s: np.ndarray,
) -> np.ndarray:
    """For each project, the mean over its record of min(share × flow, cap)."""
    means_m3s = np.zeros(len(row))
    for project in range(len(row)):
        taken_m3 = recorded_s = 0.0
        for step in range(len(step_s)):
            if np.isfinite(flow_m3s[row[project], step]):
                taken_m3s = min(share[project] * flow_m3s[row[project], step], cap_m3s[project])
                taken_m3 += taken_m3s * step_s[step]
                recorded_s += step_s[step]
        means_m3s[project] = taken_m3 / max(recorded_s, 1.0)
    return means_m3s


def _firm_yields_m3s(
    plants: Plants, flow_m3s: np.ndarray, step_s: np.ndarray, row: np.ndarray
) -> np.ndarray:
    yields_m3s = np.zeros(len(row))
    for dam, node in enumerate(row):
        if (recorded := np.isfinite(flow_m3s[node])).any():
            live_m3 = plants.storage_m3[dam, -1]
            yields_m3s[dam] = firm_yield_m3s(flow_m3s[node][recorded], step_s[recorded], live_m3)
    return yields_m3s
