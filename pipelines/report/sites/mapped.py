"""Every site on the map of a run or a merge, read from its published files alone."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from headrace_core.errors import InputError
from pipelines.readers.side_files import without_side_files
from pipelines.report.sites.figures import own_figures
from pipelines.results.labels import DOUBTS
from pipelines.results.maps.shapes import CRS
from pipelines.results.reading import MERGE_RECORD
from pipelines.results.stored import StoredRun
from pipelines.results.technologies import PRESENTATION

_FLAGS = ["selected", "in_plan", *DOUBTS]
# Older runs, and other technologies, lack some of the columns that the pages ask about.
_ALWAYS = (
    *("rank", "lat", "lon", "area_km2", "dam_height_m", "dam_length_km", "tunnel_length_km"),
    *("intake_lat", "intake_lon", "powerhouse_lat", "powerhouse_lon", "reduced_flow_km"),
    *("price_year", "cost_low_usd", "cost_high_usd"),
)
_PARTS_OF_THE_PLAN = {"dams": "dam", "saddle_dams": "saddle dam"}
_MOST_SUGGESTIONS = 3


@dataclass(frozen=True)
class MappedSites:
    """The sites of a results folder, and their works.

    Attributes:
        run: The folder.
        settings: The keys of its study, as the manifest has them; empty for a merge.
    """

    run: StoredRun
    settings: Mapping[str, Any]

    @cached_property
    def table(self) -> pd.DataFrame:
        """Selected sites by rank, with those of the plan among them; then the alternatives.

        `tag` is a selected site's short name, such as H1, and `title` is how a sentence names any
        site. `end_lat` and `end_lon` are the far end of its tunnel, if it has one.
        """
        layers = [self._read(name, read_geometry=False) for name in PRESENTATION]
        layers = [rows for rows in layers if len(rows)] or layers
        sites = pd.concat(layers, ignore_index=True)
        sites = sites.reindex(columns=list(dict.fromkeys([*sites, *_ALWAYS, *_FLAGS])))
        flags = {name: sites[name].eq(True).fillna(False).astype(bool) for name in _FLAGS}
        sites = sites.copy().assign(**flags)
        place = sites.groupby(["technology", "in_plan"]).cumcount() + 1.5
        turn = sites["rank"].fillna(place + len(sites) * ~sites["in_plan"])
        sites = sites.loc[turn.sort_values(kind="stable").index].reset_index(drop=True)
        tag = tags(sites).where(sites["rank"].notna(), "")
        title = tag.where(tag != "", sites["site_id"])
        if "name" in sites and len(sites):
            title = (tag + " (" + sites["name"] + ")").where(tag != "", sites["name"])
        ends = {
            f"end_{axis}": sites[f"intake_{axis}"]
            .fillna(sites[f"powerhouse_{axis}"])
            .where(sites["tunnel_length_km"] > 0)
            for axis in ("lat", "lon")
        }
        return sites.assign(tag=tag, title=title, **ends)

    @cached_property
    def figures(self) -> pd.DataFrame:
        """For each row of `table`, the figures that apply to its site."""
        return own_figures(self.table)

    def find(self, name: str) -> pd.Series:
        """The site with this id, tag or name, in any letter case.

        Raises:
            InputError: There is none. The message suggests the nearest.
        """
        sites, wanted = self.table, name.strip().casefold()
        keys = [sites[key].str.casefold() for key in ("site_id", "tag", "name") if key in sites]
        for key in keys if wanted else ():
            if (key == wanted).any():
                return sites[key == wanted].iloc[0]
        if sites.empty:
            raise InputError(f"{self.run.folder} has no site at all: its search found none.")
        near = [row for key in keys for row in key.index[key.str.contains(wanted, regex=False)]]
        if not near:
            rows = dict(zip(keys[0], sites.index, strict=True))
            near = [rows[key] for key in get_close_matches(wanted, rows, _MOST_SUGGESTIONS, 0.7)]
        ids = sites["site_id"][list(dict.fromkeys(near))[:_MOST_SUGGESTIONS]]
        advice = f"Did you mean {' or '.join(ids)}? " if len(ids) else ""
        raise InputError(
            f"{self.run.folder} has no site `{name}`. {advice}Give a `site_id` of sites.gpkg, "
            f"such as {sites['site_id'][0]}, or a tag of the report, such as {sites['tag'][0]}."
        )

    def ranked_by(self, technology: str) -> str:
        """The column of the cost that ranks this technology's sites."""
        return (
            (self.settings.get("siting") or {}).get(f"rank_{technology}_by")
            or self.run.json(MERGE_RECORD).get("ranked_by", {}).get(technology)
            or PRESENTATION[technology].usual_cost
        )

    def shapes(self, layer: str) -> gpd.GeoDataFrame:
        """A layer of lines or polygons, with the plan's works of that kind; no rows without it."""
        if layer not in self._shapes:
            rows = self._read(layer)
            if layer in _PARTS_OF_THE_PLAN:
                planned = self.shapes("plan").reindex(columns=["site_id", "part", "geometry"])
                planned = planned[planned["part"] == _PARTS_OF_THE_PLAN[layer]]
            else:
                planned = self._read(f"plan_{layer}")
            if len(planned):
                rows = pd.concat([rows, planned[~planned["site_id"].isin(rows["site_id"])]])
            self._shapes[layer] = rows
        return self._shapes[layer]

    def works(self, layer: str, site_id: str) -> list[Any]:
        """The shapes that a layer has for one site."""
        return list(self._rows_of(site_id, layer, self.shapes(layer)).geometry.dropna())

    def level_curve(self, site_id: str) -> pd.DataFrame:
        """One site's rows of `level_curves`."""
        return self._rows_of(site_id, "level_curves", self.level_curves)

    def profile(self, site_id: str) -> pd.DataFrame:
        """One site's rows of `profiles`."""
        return self._rows_of(site_id, "profiles", self.profiles)

    @cached_property
    def rivers(self) -> shapely.STRtree:
        """The lines of the layer `rivers`, to be searched by place."""
        return shapely.STRtree(self.shapes("rivers").geometry.to_numpy())

    @cached_property
    def level_curves(self) -> pd.DataFrame:
        return self.run.table("level_curves.csv", ["site_id", "level_m", "area_km2", "volume_km3"])

    @cached_property
    def profiles(self) -> pd.DataFrame:
        return self.run.table("profiles.csv", ["site_id", "line", "distance_m", "ground_m"])

    @cached_property
    def _shapes(self) -> dict[str, gpd.GeoDataFrame]:
        return {}

    @cached_property
    def _owners(self) -> dict[str, tuple[np.ndarray, pd.Index]]:
        return {}

    def _rows_of(self, site_id: str, name: str, table: pd.DataFrame) -> Any:
        """Each table's ids are numbered once, since comparing text is slow."""
        if name not in self._owners:
            self._owners[name] = pd.factorize(table["site_id"], use_na_sentinel=False)
        numbers, ids = self._owners[name]
        is_own = numbers == (ids.get_loc(site_id) if site_id in ids else -1)
        rows = np.flatnonzero(is_own)
        span = slice(rows[0], rows[-1] + 1) if len(rows) else slice(0)
        return table.iloc[span][is_own[span]]  # picking from all rows would copy their text

    @cached_property
    def _layers(self) -> list[str]:
        return pyogrio.list_layers(self.run.folder / "sites.gpkg")[:, 0].tolist()

    def _read(self, layer: str, **options: Any) -> Any:
        file = self.run.folder / "sites.gpkg"
        if not file.is_file():
            raise InputError(f"{self.run.folder} has no sites.gpkg. Run a study with `siting`.")
        try:
            with without_side_files():
                if layer in self._layers:
                    return pyogrio.read_dataframe(file, layer=layer, use_arrow=True, **options)
        except (DataSourceError, DataLayerError) as error:
            raise InputError(f"{file} is damaged. Run its study again.") from error
        texts = {name: pd.Series(dtype=str) for name in ("site_id", "technology")}
        return gpd.GeoDataFrame(texts, geometry=[], crs=CRS)


def tags(sites: pd.DataFrame) -> pd.Series:
    """The short names of ranked sites, such as H1 or S12."""
    initial = sites["technology"].astype(str).str[:1].str.upper()
    return initial + sites["rank"].astype("Int64").astype(str)
