"""sizing/system.gpkg: what the sizing builds, where, and what every other site would be worth."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from headrace_core.errors import InputError
from pipelines.report.sites.mapped import MappedSites
from pipelines.report.sites.sheet import Sheet
from pipelines.report.sites.sheet_page import origin_of
from pipelines.report.sites.terrain import terrain_under
from pipelines.results.folder import RunFolder
from pipelines.results.maps.qgis_styles import add_styles
from pipelines.results.maps.shapes import lon_lat
from pipelines.results.maps.sites_geopackage import Layer, features, write_layers
from pipelines.results.maps.system_styles import system_style
from pipelines.results.portfolio import SITE_VALUES
from pipelines.results.reading import read_result_json, read_result_table
from pipelines.results.stored import SYSTEM_MAP, StoredRun
from pipelines.results.system import LEAST_MW, built_sites, technology_of
from pipelines.study.schema import Study
from siting.grid import wrap_longitude

logger = logging.getLogger(__name__)

_IDENTITY = ["site_id", "name", "technology"]
_TEXTS = [*_IDENTITY, "river", "built_rivals"]
_SIZES = ["capacity_mw", "reservoir_km3", "lower_reservoir_km3", "head_m", "generation_gwh"]
_COSTS = ["capital_cost_usd", "annual_cost_usd", "price_year"]
# Each layer's shape, and the site's figures that it carries.
_WORKS = {
    "reservoirs": ("MultiPolygon", ["water_level_m", "area_km2", "volume_km3"]),
    "dams": ("LineString", ["dam_height_m", "dam_length_km", "dam_foot_m", "water_level_m"]),
    "saddle_dams": ("LineString", ["water_level_m"]),
    "tunnels": ("LineString", ["tunnel_length_km", "head_m"]),
}
_NO_LAKE = "Its lake is not drawn: the run that found it has kept no outline and no terrain."
_NOT_SITED = "No run's sites.gpkg has this site, so its works are not drawn."


class _Sited(NamedTuple):
    """A site as siting mapped it, and its shapes by layer."""

    figures: pd.Series
    works: dict[str, list[Any]]


def find_works(study: Study, run: RunFolder, plan: dict[str, Any]) -> dict[str, _Sited]:
    """What siting mapped of the sites that a sizing's summary builds."""
    assert study.sizing is not None
    own = {site.name for site in study.sizing.sites}
    wanted = [name for name in built_sites(plan) if name not in own]
    return _sited(wanted, siting_folders(study, run))


def publish_system_map(
    study: Study, run: RunFolder, sited: dict[str, _Sited] | None = None
) -> None:
    """Map the sizing's summary, and its site values if it has them. `sited` is `find_works`'s."""
    assert study.sizing is not None
    plan = read_result_json(run.newest("sizing/summary.json"))
    own = {site.name for site in study.sizing.sites}
    sited = find_works(study, run, plan) if sited is None else sited
    sites = _site_table(plan, sited, own)
    layers = [("built_sites", "Point", _points(sites)), *_works(sites, sited), *_network(plan)]
    if "portfolio" in plan:
        values = read_result_table(run.newest(SITE_VALUES)).drop(columns="format_version")
        values = values.astype(dict.fromkeys(values.filter(_TEXTS), "string"))
        layers.append(("candidates", "Point", _points(values)))
    with run.publish(SYSTEM_MAP) as draft:
        write_layers(draft, iter(layers))
        add_styles(draft, system_style)
    if undrawn := sites["name"][sites["note"] == _NO_LAKE].tolist():
        logger.warning(
            "The system's map lacks the lake of %s: the run that found it has kept no terrain.",
            ", ".join(undrawn),
        )


def siting_folders(study: Study, run: RunFolder) -> list[Path]:
    """The results of the runs from which the study's sizing takes sites."""
    assert study.sizing is not None
    shortlist, portfolio = study.sizing.shortlist, study.sizing.portfolio
    files = shortlist.flows if shortlist else portfolio.files if portfolio else ()
    return [file.parent for file in files] or [run.path] * bool(study.siting)


def _sited(site_ids: Sequence[str], folders: Sequence[Path]) -> dict[str, _Sited]:
    """Each site from the first run that maps it. One that was not selected is flooded again."""
    found: dict[str, _Sited] = {}
    for folder in folders:
        if not (missing := set(site_ids) - set(found)):
            break
        mapped = MappedSites(StoredRun(folder), {})
        try:
            for _, site in mapped.table[mapped.table["site_id"].isin(missing)].iterrows():
                terrain = terrain_under(site, origin_of(site, mapped.run).folder)
                found[site["site_id"]] = _Sited(site, Sheet(site, mapped, terrain).works)
        # A shortlist needs no map, and a finished sizing must not be lost for want of one.
        except (InputError, KeyError) as error:
            logger.info("The works of the sites of %s cannot be drawn: %s", folder, error)
    return found


def _site_table(plan: dict[str, Any], sited: dict[str, _Sited], own: set[str]) -> pd.DataFrame:
    rows = []
    for site_id, size in built_sites(plan).items():
        site, name, note = plan["sites"][site_id], site_id, "" if site_id in own else _NOT_SITED
        if site_id in sited:
            figures, works = sited[site_id]
            name = figures["name"] if pd.notna(figures.get("name")) else site_id
            note = _NO_LAKE if figures["area_km2"] > 0 and not works["reservoirs"] else ""
        rows.append(
            {"site_id": site_id, "name": name, "technology": technology_of(site), "note": note}
            | dict(zip(("lat", "lon"), site["at"], strict=True))
            | {**site, **size, "price_year": plan.get("price_year")}
        )
    numbers = ["lat", "lon", *_SIZES, *_COSTS]
    table = pd.DataFrame(rows, columns=[*_IDENTITY, *numbers, "note"])
    kinds = dict.fromkeys(table, "string") | dict.fromkeys(numbers, "float")
    return table.astype(kinds | {"price_year": "Int64"})


def _points(table: pd.DataFrame) -> Any:
    return features(table, shapely.points(lon_lat(table)))


def _works(sites: pd.DataFrame, sited: dict[str, _Sited]) -> Iterator[Layer]:
    identity = sites[_IDENTITY].set_index("site_id", drop=False)
    for layer, (kind, columns) in _WORKS.items():
        drawn = [(name, shape) for name, site in sited.items() for shape in site.works[layer]]
        owners = [name for name, _ in drawn]
        figures = [sited[name].figures.reindex(columns).tolist() for name in owners]
        table = identity.loc[owners].reset_index(drop=True)
        table = table.join(pd.DataFrame(figures, columns=columns, dtype=float))
        yield layer, kind, features(table, np.array([shape for _, shape in drawn], object))


def _network(plan: dict[str, Any]) -> Iterator[Layer]:
    """The lines that are built, drawn straight, and the demand points with their own plant."""
    places, rows, routes = plan["demand_points"], [], []
    for link, length_km in zip(plan["design"]["lines"], plan["line_lengths_km"], strict=True):
        if link["capacity_mw"] > LEAST_MW:
            ends = [plan["sites"][link["site"]]["at"], places[link["demand_point"]]["at"]]
            lat, lon = np.array(ends, float).T
            routes.append(shapely.linestrings(wrap_longitude(lon, lon[0]), lat))
            rows.append((link["site"], link["demand_point"], link["capacity_mw"], length_km))
    kinds = {"site_id": "string", "demand_point": "string"}
    kinds |= {"capacity_mw": "float", "length_km": "float"}
    lines = pd.DataFrame(rows, columns=list(kinds)).astype(kinds)
    yield "lines", "LineString", features(lines, np.array(routes, object))
    points = pd.DataFrame(
        {"name": name, **dict(zip(("lat", "lon"), places[name]["at"], strict=True)), **sizes}
        for name, sizes in plan["design"]["demand_points"].items()
    )
    yield "demand_points", "Point", _points(points.dropna(axis=1, how="all"))
