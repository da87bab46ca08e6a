"""The sheet of one site, as the report and `headrace sheet` both show it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd
import shapely
from markupsafe import Markup

from pipelines.report import words
from pipelines.report.sites import sheet_charts
from pipelines.report.sites.caveats import doubts
from pipelines.report.sites.figures import GROUPS, figure_of
from pipelines.report.sites.local_map import local_map
from pipelines.report.sites.mapped import MappedSites
from pipelines.report.sites.pens import WORKS
from pipelines.report.sites.terrain import Redrawn, Terrain
from pipelines.report.templates import render
from pipelines.results.labels import TECHNOLOGIES, name_and_unit
from pipelines.results.site_columns import part_cost_columns
from pipelines.results.site_flows import read_site_flows

_INDIRECT_PARTS = ("overheads_usd", "contingency_usd", "interest_usd")
_PART_NAMES = {
    "excavation_cost_usd": "Powerhouse",
    "turbine_cost_usd": "Turbines",
    "electrical_cost_usd": "Electrical plant",
    "indirect_cost_usd": "Indirect costs",
    "interest_usd": "Interest while building",
}
_IN_THE_COST_TABLE = ("total_cost_usd", "cost_low_usd", "cost_high_usd")
_MOST_RIVALS = 5


@dataclass(frozen=True)
class Sheet:
    """The parts of a sheet.

    Attributes:
        site: A row of `mapped.table`.
        mapped: All the sites of its results.
        terrain: What is left of the terrain on which it was found.
    """

    site: pd.Series
    mapped: MappedSites
    terrain: Terrain

    @property
    def headline(self) -> list[str]:
        """Technology, capacity, cost and the unit cost that ranks it."""
        site, ranked_by = self.site, self.mapped.ranked_by(self.site["technology"])
        return [
            TECHNOLOGIES[site["technology"]],
            f"{words.number(site['capacity_mw'])} MW",
            words.usd(site["total_cost_usd"]),
            words.quantity(site[ranked_by], ranked_by),
        ]

    @property
    def description(self) -> str:
        """Where the site is, and what siting made of it."""
        site, sites = self.site, self.mapped.table
        text = f"`{site['site_id']}` is {works_in_words(site)}."
        if site["selected"]:
            rivals = sites["selected"] & (sites["technology"] == site["technology"])
            cost = name_and_unit(self.mapped.ranked_by(site["technology"]))[0].lower()
            text += f" It ranks {site['rank']:,.0f} of {rivals.sum():,} of its kind by {cost}."
        elif not site["in_plan"] and not self._text("occupied_by"):
            text += " It is an alternative: a cheaper site of its kind takes its land or its river."
        if site["in_plan"]:
            text += " It is in the river plan."
        return text

    @property
    def caveats(self) -> list[str]:
        """Those of this site alone."""
        found = [text[0].upper() + text[1:] for text in doubts(self._row, self.terrain.cell_m)]
        if plant := self._text("occupied_by"):
            found.insert(0, f"An existing plant is in its way: {plant}.")
        if overlaps := self._text("overlaps"):
            sites = self.mapped.table
            rivals = sites["tag"][sites["site_id"].isin(overlaps.split(";"))].tolist()
            if len(rivals) > _MOST_RIVALS:
                rivals[_MOST_RIVALS:] = [f"{len(rivals) - _MOST_RIVALS} more"]
            if rivals:
                found.append(f"It cannot be built together with {words.listed(rivals)}.")
        return found

    def map(self, height: int = sheet_charts.HEIGHT) -> Markup:
        return local_map(self.site, self.works, self.mapped.rivers, self.terrain, height)

    def figures(self) -> Markup:
        """A small table for each group of figures that the site has."""
        known = self.mapped.figures.loc[self.site.name].dropna().to_dict()
        known = {name: value for name, value in known.items() if name not in _IN_THE_COST_TABLE}
        groups = {
            title: rows
            for title, columns in GROUPS.items()
            if (rows := [_written(name, known[name]) for name in columns if name in known])
        }
        return Markup(render("sites/figures.html", groups=groups))

    def costs(self) -> Markup:
        """The parts from the dearest down, their total, and its range."""
        site, columns = self.site, part_cost_columns(self.site.index)
        if all(pd.notna(site.get(name)) for name in _INDIRECT_PARTS):
            columns = [*(name for name in columns if name != "indirect_cost_usd"), *_INDIRECT_PARTS]
        costs_usd = pd.Series({name: site[name] for name in columns}).astype(float)
        costs_usd = costs_usd[costs_usd > 0].sort_values(ascending=False)
        most_usd = costs_usd.max()
        names = _PART_NAMES if site["dam_height_m"] > 0 else _PART_NAMES | {"dam_cost_usd": "Weir"}
        parts = [
            {
                "name": names.get(column, name_and_unit(column)[0].removesuffix(" cost")),
                "million_usd": words.number(usd / 1e6),
                "share": words.percent(usd / site["total_cost_usd"]),
                "bar": round(100 * usd / most_usd),
            }
            for column, usd in costs_usd.items()
        ]
        total, low, high = (words.number(site[name] / 1e6) for name in _IN_THE_COST_TABLE)
        year = None if pd.isna(site["price_year"]) else int(site["price_year"])
        content = {"parts": parts, "total": total, "low": low, "high": high, "year": year}
        return Markup(render("sites/costs.html", **content))

    def charts(self) -> list[Markup]:
        """The drawings of the works and of the flows."""
        site, mapped = self.site, self.mapped
        profiles = mapped.profile(site["site_id"])
        under_dam, over_tunnel = (profiles[profiles["line"] == name] for name in ("dam", "tunnel"))
        if under_dam.empty:
            under_dam = self._redrawn.dam_profile
        if over_tunnel.empty and (tunnel := self.works["tunnels"]):
            over_tunnel = self.terrain.ground_over(tunnel[0], site["tunnel_length_km"])
        flows_m3s: tuple[pd.Series | None, pd.Series | None] = None, None
        if pd.notna(site["seasonal_variation"]):
            flows_m3s = read_site_flows(mapped.run.folder / "site_flows.nc", site["site_id"])
        drawn = [
            sheet_charts.cross_section(site, under_dam),
            sheet_charts.tunnel_profile(site, over_tunnel),
            sheet_charts.level_curves(mapped.level_curve(site["site_id"])),
            sheet_charts.monthly_flow(site, flows_m3s),
            sheet_charts.flow_duration(site, flows_m3s[0]),
        ]
        return [figure for figure in drawn if figure]

    @cached_property
    def works(self) -> dict[str, list[Any]]:
        """The results do not draw the works of alternatives, so these are redrawn."""
        site = self.site
        works = {layer: self.mapped.works(layer, site["site_id"]) for layer in WORKS}
        if not works["reservoirs"]:
            works |= self._redrawn.shapes
        if not works["tunnels"] and pd.notna(site["end_lat"]):
            ends = [(site["lon"], site["lat"]), (site["end_lon"], site["end_lat"])]
            works["tunnels"] = [shapely.LineString(ends)]
        return works

    @cached_property
    def _redrawn(self) -> Redrawn:
        return self.terrain.redrawn(self.site)

    @cached_property
    def _row(self) -> pd.DataFrame:
        return self.mapped.table.loc[[self.site.name]]

    def _text(self, column: str) -> str:
        value = self.site.get(column)
        return value if isinstance(value, str) else ""


def works_in_words(site: pd.Series) -> str:
    """Such as "a dam 100 m high at 30.462°N 78.427°E"."""
    place = words.place(site["lat"], site["lon"])
    text = f"a weir at {place}"
    if site["dam_height_m"] > 0:
        text = f"a dam {words.number(site['dam_height_m'])} m high at {place}"
    if pd.notna(site["end_lat"]):
        end = "an intake" if pd.notna(site["intake_lat"]) else "a powerhouse"
        text += (
            f", with {words.number(site['tunnel_length_km'])} km of tunnel to {end} at "
            f"{words.place(site['end_lat'], site['end_lon'])}"
        )
    return text


def _written(column: str, value: float) -> tuple[str, str, str]:
    name, unit, factor = figure_of(column)
    return name, words.number(value * factor), unit
