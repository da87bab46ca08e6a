"""sites.gpkg: the sites, their works, the arrangements and the rivers."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely

from pipelines.results.folder import FORMAT_VERSION
from pipelines.results.maps.saddle_dams import saddle_dam_layer
from pipelines.results.maps.shapes import (
    CRS,
    dam_lines,
    lon_lat,
    reservoir_outlines,
    straight_lines,
)
from siting.drainage.model import Drainage
from siting.schemes.registry import TECHNOLOGIES
from siting.schemes.technology import ReservoirTechnology
from siting.search.overlap import flood_again
from siting.selection.sites import Selection

Layer = tuple[str, str, gpd.GeoDataFrame]
"""A name, a geometry type (an empty layer needs it spelt out) and the features."""

_SYNCHRONOUS = "OGR_SQLITE_SYNCHRONOUS"
_WORKS = ["site_id", "name", "technology", "rank"]
_RESERVOIR = ["water_level_m", "area_km2", "volume_km3"]
_DAM = ["dam_height_m", "dam_length_km", "dam_foot_m", "water_level_m"]
_TUNNEL = ["tunnel_length_km", "tunnel_count", "tunnel_diameter_m", "head_m"]


@contextmanager
def _without_waiting_for_disk() -> Iterator[None]:
    """SQLite would wait after each layer. The whole file is flushed when it is published."""
    before = pyogrio.get_gdal_config_option(_SYNCHRONOUS)
    pyogrio.set_gdal_config_options({_SYNCHRONOUS: "OFF"})
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options({_SYNCHRONOUS: before})


@_without_waiting_for_disk()
def write_layers(path: Path, layers: Iterator[Layer]) -> None:
    """Write a fresh GeoPackage, stamped with the format version."""
    for name, geometry_type, features in layers:
        pyogrio.write_dataframe(
            features,
            path,
            layer=name,
            driver="GPKG",
            geometry_type=geometry_type,
            use_arrow=True,
            dataset_metadata={"format_version": str(FORMAT_VERSION)},
            # QGIS long-term releases warn about anything newer.
            dataset_options={"VERSION": "1.2"},
        )


def site_layers(
    selection: Selection, tables: dict[str, pd.DataFrame], drainage: Drainage
) -> Iterator[Layer]:
    """Points for all mapped sites; reservoirs, dams and tunnels for the selected ones."""
    for technology, table in tables.items():
        yield technology, "Point", features(table, shapely.points(lon_lat(table)))
    dammed = [name for name in tables if isinstance(TECHNOLOGIES[name], ReservoirTechnology)]
    selected = pd.concat([selection.selected(name) for name in dammed])
    works = [column for column in _WORKS if column in selected]
    shores = [reservoir_outlines(selection.footprints[name], drainage.grid) for name in dammed]
    yield (
        "reservoirs",
        "MultiPolygon",
        features(selected[works + _RESERVOIR], np.concatenate(shores)),
    )
    crests = dam_lines(selected, drainage.grid)
    yield "dams", "LineString", features(selected[works + _DAM], crests)
    if any("saddle_dam_count" in table for table in tables.values()):
        yield "saddle_dams", "LineString", saddle_dam_layer(selected, drainage)
    tunnels, lines = [], []
    for name in tables:
        sites, (lat, lon) = selection.selected(name), TECHNOLOGIES[name].powerhouse
        if "tunnel_length_km" in sites:
            sites = sites[sites["tunnel_length_km"] > 0]
            tunnels.append(sites[works + _TUNNEL])
            lines.append(straight_lines(lon_lat(sites), sites[[lon, lat]].to_numpy(float)))
    yield "tunnels", "LineString", features(pd.concat(tunnels), np.concatenate(lines))


def arrangement_layers(
    arrangements: dict[str, pd.DataFrame], reservoirs: pd.DataFrame, drainage: Drainage
) -> Iterator[Layer]:
    """A line for each pair, and one layer of the reservoirs that they use."""
    members: dict[bool, list[pd.DataFrame]] = {True: [], False: []}
    for name, pairs in arrangements.items():
        sides = {side: reservoirs.take(pairs[side].to_numpy()) for side in ("second", "first")}
        stops = [lon_lat(sides["first"]), lon_lat(sides["second"])]
        if "intake_lat" in pairs:
            stops.insert(1 if name == "sphs_both_sides" else 2, lon_lat(pairs, "intake_"))
        yield name, "LineString", features(pairs.drop(columns=list(sides)), straight_lines(*stops))
        # A pump-back's upper reservoir is drawn last, so that it ends the lower one.
        members[name == "pump_back"] += [
            dams.assign(reservoir_id=pairs[f"{side}_reservoir_id"].array)
            for side, dams in sides.items()
        ]
    groups = [pd.concat(group).drop_duplicates("cell") for group in members.values() if group]
    if groups:
        shores = [reservoir_outlines(flood_again(dams, drainage), drainage.grid) for dams in groups]
        table = pd.concat(groups)[["reservoir_id", "dam_height_m", "dam_length_km", *_RESERVOIR]]
        yield "arrangement_reservoirs", "MultiPolygon", features(table, np.concatenate(shores))


def features(table: pd.DataFrame, shapes: np.ndarray) -> gpd.GeoDataFrame:
    """The rows of a table, each with its shape in degrees."""
    return gpd.GeoDataFrame(table.reset_index(drop=True), geometry=gpd.GeoSeries(shapes, crs=CRS))
