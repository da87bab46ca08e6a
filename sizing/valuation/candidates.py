"""Every site that may be built: as arrays for the valuation, and a few at a time as a system."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from headrace_core.errors import InputError
from headrace_core.finance import capital_recovery_factor
from headrace_core.physics import great_circle_km, hydraulic_power_kw
from headrace_core.units import KW_PER_MW
from sizing.candidates.exclusions import rival_pairs
from sizing.candidates.planning_sites import planning_sites
from sizing.candidates.prices import upkeep_share
from sizing.candidates.technologies import technology_of
from sizing.planning.system.build_options import or_default
from sizing.planning.system.components import Bounds, Line, Site
from sizing.planning.system.rivers import with_environmental_flows
from sizing.planning.system.scenarios import Scenarios
from sizing.planning.system.settings import System
from sizing.valuation.flows import SharedFlows

Choice = tuple[int, ...]  # the positions of a portfolio's sites, ascending


class Plants(NamedTuple):
    """Arrays by candidate. NaN stands for a figure that the study's `costs` supply."""

    head_m: np.ndarray
    efficiency: np.ndarray
    volume_km3: np.ndarray
    max_mw: np.ndarray
    fixed_usd: np.ndarray
    usd_mw: np.ndarray
    upkeep_share: np.ndarray
    reserved_m3s: np.ndarray
    has_intake: np.ndarray
    pumpable_share: np.ndarray
    unpumped_m3s: np.ndarray


class Terms(NamedTuple):
    """Arrays by candidate, at one system's costs.

    Attributes:
        mw_per_m3s: What the turbines give.
        round_trip: What they give back of the power that reaches the pumps.
        annual_share: Annuity and upkeep, over the cost of building.
        line_usd_mw_year: As `[candidate, demand point]`.
    """

    mw_per_m3s: np.ndarray
    round_trip: np.ndarray
    annual_share: np.ndarray
    line_usd_mw_year: np.ndarray


@dataclass(frozen=True)
class Candidates:
    """Sites from siting, with their flows in the scenarios of a sizing.

    Attributes:
        sites: Rows by site id, with the columns of sites.csv that `planning_sites` reads.
        flows: Their natural flows, in the order of the rows.
        level_curves: `level_m` and `volume_km3` by site id, for a replay's varying head.
        environmental_flow_share: Of the mean flow, at each dam and intake without one of its own.
    """

    sites: pd.DataFrame
    flows: SharedFlows
    level_curves: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    environmental_flow_share: float = 0.0

    def __post_init__(self) -> None:
        if self.flows.dam_weights.shape[0] != len(self.sites) or not self.sites.index.is_unique:
            raise InputError("Candidates need one row, one id and one row of flow weights each.")

    def __len__(self) -> int:
        return len(self.sites)

    @cached_property
    def plants(self) -> Plants:
        """What each technology makes of its rows, as arrays."""
        figures = []
        keys = self.sites.columns.tolist()
        cells = self.sites.to_numpy(object, na_value=None).tolist()
        for name, own in zip(self.sites.index, cells, strict=True):
            row = {key: cell for key, cell in zip(keys, own, strict=True) if cell is not None}
            fields = technology_of(name, row).planning_fields(row, {"dam": None, "intake": None})
            intake = fields.get("intake")
            figures.append(
                (
                    *(row["head_m"], row.get("efficiency"), fields["reservoir_km3"].max),
                    or_default(fields.get("capacity_mw", Bounds()).max, np.inf),
                    *(row["fixed_cost_usd"], row["power_cost_usd_kw"] * KW_PER_MW),
                    *(upkeep_share(row), row.get("environmental_flow_m3s", 0), intake is not None),
                    *((intake.pumpable_share, intake.unpumped_flow_m3s) if intake else (0, 0)),
                )
            )
        columns = np.array(figures, dtype=float).reshape(-1, len(Plants._fields)).T.copy()
        plants = Plants(*columns)
        by_share_m3s = self.environmental_flow_share * self.flows.mean_m3s(self.flows.dam_weights)
        return plants._replace(
            reserved_m3s=np.where(plants.reserved_m3s > 0, plants.reserved_m3s, by_share_m3s),
            has_intake=plants.has_intake > 0,
        )

    @cached_property
    def rivals(self) -> sparse.csr_array:
        """True for each pair that cannot both be built, in both orders."""
        one, other = rival_pairs(self.sites).T
        pairs = sparse.csr_array((np.ones(len(one), bool), (one, other)), shape=(len(self),) * 2)
        return sparse.csr_array(pairs + pairs.T)

    def figure(self, column: str) -> np.ndarray:
        """A column as numbers, with NaN where it is blank or absent."""
        return self.sites.reindex(columns=[column])[column].astype(float).to_numpy()

    def span(self, point: str = "") -> tuple[np.ndarray, np.ndarray]:
        """The node of each dam, `intake_` or `powerhouse_`, and the end of its catchment.

        No two runs share a number. A site without that point has -1 for both.
        """
        network = pd.factorize(self.sites.reindex(columns=["study"])["study"])[0] + 1
        node, end = (self.figure(f"{point}network_{name}") for name in ("index", "end"))
        first = network * 2**32
        return tuple(np.nan_to_num(first + n, nan=-1).astype(np.int64) for n in (node, end))  # type: ignore[return-value]

    def terms(self, system: System) -> Terms:
        """The candidates at the efficiency, discount rate and line costs of `system`."""
        plants, costs = self.plants, system.costs
        efficiency = np.nan_to_num(plants.efficiency, nan=costs.hydro_efficiency)
        upkeep = np.nan_to_num(plants.upkeep_share, nan=costs.hydro_upkeep_share)
        lat, lon = np.transpose([point.at for point in system.demand_points])
        length_km = great_circle_km(
            self.figure("lat")[:, None], self.figure("lon")[:, None], lat, lon
        )
        line_share = capital_recovery_factor(costs.discount_rate, costs.line_life_years)
        return Terms(
            hydraulic_power_kw(1.0, plants.head_m) * efficiency / KW_PER_MW,  # type: ignore[type-var]
            efficiency**2,
            capital_recovery_factor(costs.discount_rate, costs.hydro_life_years) + upkeep,
            (line_share + costs.line_upkeep_share) * costs.line_usd_kw(length_km) * KW_PER_MW,
        )

    def positions(self, site_ids: Sequence[str], key: str) -> Choice:
        """Where these ids are, whatever their letter case. `key` is the setting that lists them."""
        known = {str(name).casefold(): at for at, name in enumerate(self.sites.index)}
        wanted = [name.strip().casefold() for name in site_ids]
        for name, given in zip(wanted, site_ids, strict=True):
            if name not in known:
                nearest = get_close_matches(name, known, n=1, cutoff=0.8)
                advice = "Take ids from sites.gpkg."
                if nearest:
                    advice = f"Did you mean {self.sites.index[known[nearest[0]]]}?"
                raise InputError(f"`{key}` names {given}, which is no candidate. {advice}")
        return tuple(sorted({known[name] for name in wanted}))

    def ids(self, choice: Choice) -> list[str]:
        """The ids at these positions."""
        return [str(self.sites.index[position]) for position in choice]

    def added_to(
        self,
        system: System,
        scenarios: Scenarios,
        choice: Choice,
        max_mw: Mapping[str, float] | None = None,
    ) -> tuple[System, Scenarios]:
        """A system and its scenarios, with these candidates as sites that must be built.

        Each may have a line to every demand point, and `max_mw` limits ratings by site id.
        """
        scenarios = self.flows_added_to(scenarios, choice)
        sites = []
        for site in (
            planning_sites(self.sites.iloc[list(choice)], self.level_curves) if choice else ()
        ):
            rating = Bounds(max=(max_mw or {}).get(site.name, site.capacity_mw.max))
            site = with_environmental_flows(site, scenarios, self.environmental_flow_share)
            sites.append(site.model_copy(update={"must_build": True, "capacity_mw": rating}))
        return _with_sites(system, sites), scenarios

    def flows_added_to(self, scenarios: Scenarios, choice: Choice) -> Scenarios:
        """`scenarios` with the flows of these candidates."""
        flows, series = self.flows, {}
        if flows.sources_m3s.shape[1] != scenarios.count or scenarios.steps % self.periods:
            raise InputError("The candidates' flows must have the scenarios of the other series.")
        with_intake = tuple(at for at in choice if self.plants.has_intake[at])
        for kind, weights, rows in (
            ("inflow_m3s", flows.dam_weights, choice),
            ("river_flow_m3s", flows.intake_weights, with_intake),
        ):
            by_period = flows.flow_m3s(weights[np.array(rows, dtype=int)])
            by_step = np.repeat(by_period, scenarios.steps // self.periods, axis=2)
            series[kind] = {
                **getattr(scenarios, kind),
                **dict(zip(self.ids(rows), by_step, strict=True)),
            }
        return replace(scenarios, **series)  # type: ignore[arg-type]

    @property
    def periods(self) -> int:
        """How many values a flow has in a scenario."""
        return int(self.flows.sources_m3s.shape[2])


def _with_sites(system: System, sites: list[Site]) -> System:
    lines = system.lines
    if lines != "connected":
        points = [point.name for point in system.demand_points]
        added = (Line(site=site.name, demand_point=point) for site in sites for point in points)
        lines = (*system.allowed_lines(), *added)
    return system.model_copy(update={"sites": (*system.sites, *sites), "lines": lines})
