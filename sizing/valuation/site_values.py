"""What each candidate is worth to the chosen system, at that system's prices."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from headrace_core.errors import InputError
from headrace_core.parallel import Workers
from headrace_core.units import HOURS_PER_YEAR, KW_PER_MW, M3_PER_KM3, SECONDS_PER_HOUR
from sizing.kernels import compiled
from sizing.planning.solver.solve import Plan
from sizing.valuation.candidates import Candidates, Terms
from sizing.valuation.store import Chances, operate

_SITES_A_TASK = 50
_PRICE_BITS = 11  # prices that differ by less are one chance to the reservoir, which is quicker
_MOST_RATINGS_TRIED = 8
_CLOSE_ENOUGH = 5e-3  # of the value
_DESCRIBED = ("name", "technology", "river", "lat", "lon", "head_m", "usable_volume_km3")


class Station(NamedTuple):
    """One candidate among prices, as `[scenario, step]`. Water counts as the MW that it gives.

    Attributes:
        inflow: What reaches the dam, less the environmental flow.
        pumpable: What its intake may take.
        selling: What a MW earns, in USD a year; `firm` is the part for capacity.
        pumping: What it costs to lift the water for a MW; infinite without sun or wind.
        below_dam: What the plants below make of water that passes the dam.
        below_turbines: The same where the turbines release it.
        volume: Of the reservoir, in MW for a step.
        round_trip: The MW of water that a MW of pumps lifts.
    """

    inflow: np.ndarray
    pumpable: np.ndarray
    selling: np.ndarray
    firm: np.ndarray
    pumping: np.ndarray
    below_dam: np.ndarray
    below_turbines: np.ndarray
    volume: float
    round_trip: float
    is_cyclic: bool


class _BuiltPoint(NamedTuple):
    """A built dam or intake: what it adds to the river, and what water that reaches it is worth."""

    site: int
    is_intake: bool
    node: int
    end: int
    added_m3s: np.ndarray
    usd_m3s: np.ndarray
    pumped_m3s: np.ndarray


@dataclass(frozen=True)
class _Surroundings:
    """The chosen system as a candidate sees it. Prices are `[demand point, scenario, step]`."""

    candidates: Candidates
    terms: Terms
    spans: tuple[tuple[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
    usd_mw: np.ndarray
    firm_usd_mw: np.ndarray
    can_pump: np.ndarray
    points: list[_BuiltPoint]
    rivals: np.ndarray  # [built site, candidate]
    built: dict[int, tuple[float, np.ndarray]]  # its rating, and that of each line
    peak_mw: float
    carried: float
    step_hours: float
    is_cyclic: bool


def value_sites(plan: Plan, candidates: Candidates, workers: Workers | None = None) -> pd.DataFrame:
    """Value every candidate at the prices of a sized system.

    value = the most that its reservoir, turbines and pumps could earn at the price of each step,
    after line losses, plus what its regulation adds at the built plants below

    A candidate gets the river as the built sites above release it, and as if its rivals were not
    there. It is rated for the highest net value, or as it is built. This foretells the saving from
    a site that is small beside the demand; a large one would lower the prices, and save less.

    Args:
        plan: A sizing with some of the candidates, or none, among its sites.
        candidates: The sites to value, with flows in the plan's scenarios.
        workers: Where they are valued.

    Returns:
        A row for each candidate, the highest `net_value_usd_year` first, with the columns of
        sizing/site_values.csv.

    Raises:
        InputError: The plan has no prices.
    """
    if "price_usd_kwh" not in plan.dispatch:
        raise InputError("A sizing by `mixed_integer` has no prices to value sites at.")
    around = _surroundings(plan, candidates)
    tasks = np.array_split(np.arange(len(candidates)), len(candidates) // _SITES_A_TASK + 1)
    figures = np.vstack((workers or Workers()).map(_value_some, tasks, around))
    rating_mw, value_usd, firm_usd, line_usd = figures.T
    plants, annual_share = candidates.plants, around.terms.annual_share
    capital_usd = plants.fixed_usd + plants.usd_mw * rating_mw
    annual_usd = annual_share * capital_usd + line_usd
    built_ids = np.array(candidates.ids(tuple(around.built)), dtype=object)
    table = candidates.sites.reindex(columns=list(_DESCRIBED)).assign(
        built=np.isin(np.arange(len(candidates)), list(around.built)),
        capacity_mw=rating_mw,
        value_usd_year=value_usd,
        energy_value_usd_year=value_usd - firm_usd,
        capacity_value_usd_year=firm_usd,
        annual_cost_usd=annual_usd,
        net_value_usd_year=value_usd - annual_usd,
        capital_cost_usd=capital_usd,
        break_even_cost_usd=np.maximum(value_usd - line_usd, 0) / annual_share,
        built_rivals=[";".join(built_ids[is_rival]) for is_rival in around.rivals.T],
    )
    table = table.infer_objects().rename_axis("site_id").reset_index()
    return table.sort_values(
        "net_value_usd_year", ascending=False, kind="stable", ignore_index=True
    )


def _surroundings(plan: Plan, candidates: Candidates) -> _Surroundings:
    system, dispatch = plan.system, plan.dispatch
    hours = dispatch["weight"].to_numpy()[:, None] * HOURS_PER_YEAR / dispatch.sizes["step"]

    def by_part(name: str) -> np.ndarray:
        return np.asarray(dispatch[name].to_numpy().swapaxes(0, 1))

    def rounded(usd: np.ndarray) -> np.ndarray:
        fraction, exponent = np.frexp(usd)
        return np.ascontiguousarray(
            np.ldexp(np.round(fraction * 2**_PRICE_BITS), exponent - _PRICE_BITS)
        )

    spans = candidates.span(), candidates.span("intake_")
    built, points = {}, []
    positions = candidates.sites.index.get_indexer(pd.Index([site.name for site in system.sites]))
    for i, (site, at) in enumerate(zip(system.sites, positions.tolist(), strict=True)):
        if at < 0 or not plan.design.sites[site.name].built:
            continue
        lines = {
            line.demand_point: line.capacity_mw
            for line in plan.design.lines
            if line.site == site.name
        }
        lines_mw = np.array([lines.get(point.name, 0.0) for point in system.demand_points])
        built[at] = (plan.design.sites[site.name].capacity_mw, lines_mw)
        turbined, pumped = by_part("turbine_flow_m3s")[i], by_part("pumped_flow_m3s")[i]
        passed = sum(by_part(f"{way}_m3s")[i] for way in ("spill", "bypass", "environmental_flow"))
        passed = passed - by_part("inflow_m3s")[i] + (0 if site.intake else turbined)
        places = [(passed, "water_value_usd_m3"), (turbined - pumped, "tailwater_value_usd_m3")]
        for kind, (added, worth) in enumerate(places[: 1 + (site.intake is not None)]):
            usd_m3s = rounded(by_part(worth)[i] * hours * SECONDS_PER_HOUR)
            span = (int(spans[kind][0][at]), int(spans[kind][1][at]))
            points.append(_BuiltPoint(at, bool(kind), *span, added, usd_m3s, pumped * kind))
    local = [
        f"{s}_{use}_mw" for s in ("solar", "wind") for use in ("used", "to_pumps", "curtailed")
    ]
    return _Surroundings(
        *(candidates, candidates.terms(system), spans),
        rounded(by_part("price_usd_kwh") * hours * KW_PER_MW),
        np.ascontiguousarray(by_part("capacity_price_usd_kwh") * hours * KW_PER_MW),
        np.sum([by_part(name) for name in local], axis=0) > 0,
        sorted(points, key=lambda point: (point.node, point.is_intake), reverse=True),
        candidates.rivals[np.array(list(built), dtype=int)].toarray(),
        built,
        float(by_part("demand_mw").max(axis=(1, 2)).sum()),
        1 - system.costs.line_loss,
        float(dispatch.attrs["step_hours"]),
        system.start_level == "cyclic",
    )


def _value_some(sites: np.ndarray, around: _Surroundings) -> np.ndarray:
    """For each site: its rating, its value, the firm part of that, and the annual cost of lines."""
    points, plants, terms = len(around.usd_mw), around.candidates.plants, around.terms
    # Lines to one demand point, or to all of them.
    layouts = [*np.eye(points, dtype=bool), *([np.ones(points, dtype=bool)] * (points > 1))]
    markets = {}
    figures = np.zeros((len(sites), 4))
    flows = around.candidates.flows
    natural = (flows.flow_m3s(at[sites]) for at in (flows.dam_weights, flows.intake_weights))
    for row, site, *natural_m3s in zip(figures, sites.tolist(), *natural, strict=True):
        line_usd_mw, rivers = terms.line_usd_mw_year[site], _rivers_at(site, natural_m3s, around)
        best_usd, built = -np.inf, around.built.get(site)
        for layout in layouts if built is None else [built[1] >= min(built[1].max(), 1e-9)]:
            if (key := layout.tobytes()) not in markets:
                markets[key] = _market(around, layout)
            station = _station(site, around, rivers, markets[key])
            if built is not None:
                row[:] = (built[0], *_earnings(station, built[0])[:2], line_usd_mw @ built[1])
                continue
            usd_mw = terms.annual_share[site] * plants.usd_mw[site] + line_usd_mw @ layout
            most_mw = min(plants.max_mw[site], around.peak_mw / around.carried)
            rating_mw, value_usd, firm_usd = best_rating(station, usd_mw, most_mw)
            if value_usd - usd_mw * rating_mw > best_usd:
                best_usd = value_usd - usd_mw * rating_mw
                row[:] = (rating_mw, value_usd, firm_usd, line_usd_mw @ layout * rating_mw)
    return figures


def _market(around: _Surroundings, layout: np.ndarray) -> tuple[np.ndarray, ...]:
    """What a MW sent earns at the best of these demand points, its firm part, and a MW's cost."""
    usd_mw = around.usd_mw[layout]
    firm = np.take_along_axis(around.firm_usd_mw[layout], usd_mw.argmax(axis=0)[None], axis=0)[0]
    buying = np.where(around.can_pump[layout], usd_mw, np.inf).min(axis=0)
    return usd_mw.max(axis=0) * around.carried, firm * around.carried, buying / around.carried


def _rivers_at(
    site: int, natural_m3s: list[np.ndarray], around: _Surroundings
) -> tuple[np.ndarray, ...]:
    """From the flows at its dam and its intake, what a site may use and pump in m³/s, and the
    worth of that below the dam and the turbines."""
    candidates, shape = around.candidates, around.usd_mw.shape[1:]
    plants = candidates.plants
    absent = {site, *np.array(list(around.built), dtype=int)[around.rivals[:, site]].tolist()}
    points = [point for point in around.points if point.site not in absent]

    def by_step(by_period: np.ndarray) -> np.ndarray:
        return np.repeat(by_period, shape[1] // candidates.periods, axis=1)

    def worth_below(node: int) -> np.ndarray:
        return next((p.usd_m3s for p in points if p.node <= node < p.end), np.zeros(shape))

    (node, end), (intake, intake_end) = ((int(n[site]), int(e[site])) for n, e in around.spans)
    usable_m3s = by_step(np.maximum(natural_m3s[0] - plants.reserved_m3s[site], 0))
    for point in points:
        if node <= point.node < end:
            usable_m3s += point.added_m3s
    below_dam = worth_below(node)
    if not plants.has_intake[site]:
        return np.maximum(usable_m3s, 0), np.zeros(shape), below_dam, below_dam
    spare_m3s = by_step(natural_m3s[1]) - plants.unpumped_m3s[site]
    pumpable_m3s = plants.pumpable_share[site] * spare_m3s
    for point in points:
        if intake <= point.node < intake_end or point.node <= intake < point.end:
            pumpable_m3s -= point.pumped_m3s
    return np.maximum(usable_m3s, 0), np.maximum(pumpable_m3s, 0), below_dam, worth_below(intake)


def _station(
    site: int, around: _Surroundings, rivers: tuple[np.ndarray, ...], market: tuple[np.ndarray, ...]
) -> Station:
    mw_per_m3s, round_trip = around.terms.mw_per_m3s[site], around.terms.round_trip[site]
    volume_m3 = around.candidates.plants.volume_km3[site] * M3_PER_KM3
    usable, pumpable, below_dam, below_turbines = rivers
    selling, firm, buying = market
    return Station(
        *(usable * mw_per_m3s, pumpable * mw_per_m3s, selling, firm, buying / round_trip),
        *(below_dam / mw_per_m3s, below_turbines / mw_per_m3s),
        volume_m3 / (around.step_hours * SECONDS_PER_HOUR) * mw_per_m3s,
        *(round_trip, around.is_cyclic),
    )


def best_rating(station: Station, usd_mw: float, most_mw: float) -> tuple[float, float, float]:
    """The rating with the highest value less its cost, that value, and the firm part of it.

    The value is concave in the rating, so tangents on both sides of the best say how close it is.
    """
    water_mw = float(station.inflow.mean() + station.pumpable.mean())
    rating_mw, tried = min(1.5 * water_mw, most_mw), []
    low = high = None
    for _ in range(_MOST_RATINGS_TRIED):
        value_usd, firm_usd, rent_usd = _earnings(station, rating_mw)
        tried.append((value_usd - usd_mw * rating_mw, rating_mw, value_usd, firm_usd))
        tangent = (rating_mw, tried[-1][0], rent_usd - usd_mw)
        low, high = (tangent, high) if tangent[2] > 0 else (low, tangent)
        if low is None:
            following_mw = rating_mw / 3 if len(tried) < 2 else 0.0
        elif high is None:
            following_mw = min(2 * rating_mw, most_mw)
        else:
            crossing_mw = (high[1] - low[1] + low[2] * low[0] - high[2] * high[0]) / (
                low[2] - high[2]
            )
            if (
                low[1] + low[2] * (crossing_mw - low[0]) - max(tried)[0]
                <= _CLOSE_ENOUGH * max(tried)[2]
            ):
                break
            following_mw = min(max(crossing_mw, low[0]), high[0])
        if following_mw == rating_mw:
            break
        rating_mw = following_mw
    return max(tried)[1:]


@compiled
def _earnings(station: Station, rating_mw: float) -> tuple[float, float, float]:
    """The value of a station, its firm part, and what one more MW of machines would add."""
    years, steps = station.inflow.shape
    price, amount, firm = np.empty((3, steps)), np.empty((3, steps)), np.empty((3, steps))
    chances, inflow, water_value = Chances(price, amount, firm), np.empty(steps), np.empty(steps)
    for t in range(steps):
        amount[0, t], amount[1, t], firm[1, t], firm[2, t] = rating_mw, np.inf, 0.0, 0.0
    value_usd = firm_usd = rent_usd = 0.0
    lift_mw = rating_mw * station.round_trip
    for y in range(years):
        can_pump = False
        for t in range(steps):
            price[0, t] = station.selling[y, t] + station.below_turbines[y, t]
            price[1, t], firm[0, t] = station.below_dam[y, t], station.firm[y, t]
            # All that can be pumped counts as pumped, and not to pump it is the third chance.
            price[2, t] = amount[2, t] = 0.0
            if station.pumping[y, t] < np.inf and station.pumpable[y, t] > 0:
                price[2, t] = station.pumping[y, t] + station.below_turbines[y, t]
                amount[2, t] = min(station.pumpable[y, t], lift_mw)
                can_pump |= amount[2, t] != 0
            inflow[t] = station.inflow[y, t] + amount[2, t]
            value_usd -= price[1, t] * station.inflow[y, t] + price[2, t] * amount[2, t]
        if station.volume == 0 and not can_pump:
            for t in range(steps):
                used = min(inflow[t], rating_mw) if price[0, t] > price[1, t] else 0.0
                value_usd += price[0, t] * used + price[1, t] * (inflow[t] - used)
                firm_usd += firm[0, t] * used
                water_value[t] = price[1, t] if inflow[t] > rating_mw else price[0, t]
        else:
            revenue = operate(inflow, chances, station.volume, station.is_cyclic, water_value)
            value_usd, firm_usd = value_usd + revenue[0], firm_usd + revenue[1]
        for t in range(steps):
            rent_usd += max(price[0, t] - water_value[t], 0.0)
            if station.pumpable[y, t] > lift_mw and station.pumping[y, t] < np.inf:
                rent_usd += station.round_trip * max(water_value[t] - price[2, t], 0.0)
    return value_usd, firm_usd, rent_usd
