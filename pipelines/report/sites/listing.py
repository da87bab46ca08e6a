"""The sites as the page's script reads them: for the table, the cards and the saved list."""

from typing import Any

import numpy as np
import pandas as pd

from pipelines.readers.tables.escaping import escape
from pipelines.report.sites.figures import GROUPS, figure_of, own_figures
from pipelines.report.sites.mapped import MappedSites
from pipelines.results.labels import DOUBTS, TECHNOLOGIES, name_and_unit
from pipelines.results.maps.cost_grades import cost_grades
from pipelines.results.technologies import PRESENTATION
from siting.grid import wrap_longitude

_TEXTS = ("site_id", "tag", "name", "technology", "river", "occupied_by")
_IN_TABLE = ("capacity_mw", "head_m", "generation_gwh", "dam_height_m", "tunnel_length_km")
_FILTERED = ("capacity_mw", "head_m", "total_cost_usd")
_ON_CARD = (
    *("capacity_factor", "firm_power_mw", "storage_gwh", "design_flow_m3s", "dam_length_km"),
    *("water_level_m", "area_km2", "volume_km3", "intake_level_m"),
    *("saddle_dam_count", "tunnel_diameter_m", "catchment_km2", "mean_flow_m3s", "river_flow_m3s"),
    *("cost_low_usd", "cost_high_usd", "villages_flooded", "reduced_flow_km"),
)
# A saved figure is so near the run's that the sizing does not take it for an edit.
_SAVED_DIGITS, _SHOWN_DIGITS = 6, 3
_PIXELS_PER_MM = 3.6


def listing(sites: pd.DataFrame, mapped: MappedSites, near_lon: float) -> dict[str, Any]:
    """Some rows of `mapped.table`, column by column. No column is blank throughout."""
    technologies = [name for name in TECHNOLOGIES if (sites["technology"] == name).any()]
    costs = list(dict.fromkeys(map(mapped.ranked_by, technologies)))
    figures = own_figures(sites).assign(head_m=sites.get("head_m")).dropna(axis=1, how="all")
    if "people_displaced" in figures:  # a weir floods no one, and so meets any upper limit
        figures.loc[sites["dam_height_m"] == 0, "people_displaced"] = 0.0
    tabled = [*_IN_TABLE, "total_cost_usd", *costs, "people_displaced"]
    texts = {name: sites[name].fillna("").tolist() for name in _TEXTS if name in sites}
    flags = ["selected", "in_plan", *DOUBTS]
    return {
        "texts": texts,
        "escaped": [
            (text, safe)
            for name in ("name", "river")
            for text in set(texts.get(name, ()))
            if (safe := escape(text)) != text
        ],
        "flags": {name: sites[name].to_numpy(int).tolist() for name in flags},
        "figures": {
            name: _figure(name, figures[name], is_saved=name in tabled)
            for name in (*tabled, *_ON_CARD)
            if name in figures
        },
        "tabled": [name for name in tabled if name in figures],
        "filtered": [name for name in (*_FILTERED, *costs, "people_displaced") if name in figures],
        "groups": GROUPS,
        "technologies": {name: TECHNOLOGIES[name] for name in technologies},
        "pumped": [name for name in technologies if PRESENTATION[name].stores_energy],
        "doubts": DOUBTS,
        "price_year": mapped.settings["price_year"] if sites["price_year"].notna().any() else None,
        "places": {
            name: (wrap_longitude(sites[name], near_lon) if "lon" in name else sites[name]).round(5)
            for name in ("lon", "lat", "end_lon", "end_lat")
        },
        **_grades(sites, mapped, technologies),
    }


def _figure(column: str, values: pd.Series, is_saved: bool) -> dict[str, Any]:
    name, unit, factor = figure_of(column)
    size = np.abs(values.to_numpy()) * factor
    magnitude = np.floor(np.log10(np.where(size > 0, size, 1)))
    decimals = ((_SAVED_DIGITS if is_saved else _SHOWN_DIGITS) - 1 - magnitude).clip(min=0)
    rounded = np.round(values.to_numpy() * factor * 10**decimals) / 10**decimals
    return {"name": name, "unit": unit, "factor": factor, "values": rounded}


def _grades(sites: pd.DataFrame, mapped: MappedSites, technologies: list[str]) -> dict[str, Any]:
    """The classes of cost are those of the selected sites, as in QGIS."""
    grades: list[dict[str, Any]] = []
    grade_of = np.zeros(len(sites), int)
    for technology in technologies:
        is_own = (sites["technology"] == technology).to_numpy()
        costs = sites[mapped.ranked_by(technology)].to_numpy(float)
        name, unit = name_and_unit(mapped.ranked_by(technology))
        for grade in cost_grades(costs[is_own & sites["selected"]], technology):
            grade_of[is_own & (grade.low is None or ~(costs <= grade.low))] = len(grades)
            grades.append(
                {
                    "technology": technology,
                    "title": f"{TECHNOLOGIES[technology]}<br>{name.lower()}, {unit}",
                    "label": grade.label,
                    "symbol": PRESENTATION[technology].marker,
                    "colour": grade.colour,
                    "size": grade.size_mm * _PIXELS_PER_MM,
                }
            )
    return {"grades": grades, "grade_of": grade_of.tolist()}
