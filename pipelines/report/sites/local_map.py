"""The map of one site: its lake, dams, tunnel and bypassed reach over shaded relief."""

import math
from typing import Any

import numpy as np
import pandas as pd
import shapely
from markupsafe import Markup

from pipelines.report.charts import BLACK, Trace, chart, line, points
from pipelines.report.geography import KM_A_DEGREE, map_axes, padded, paths, scale_bar
from pipelines.report.sites.pens import REDUCED_FLOW, RIVER, works_trace
from pipelines.report.sites.terrain import Terrain
from siting.grid import wrap_longitude

_MIN_CELLS_ACROSS = 24
_USUAL_CELL_M = 90.0
_NO_LAKE = "The results hold no outline of this reservoir, since siting did not select it."


def bypassed_reach(site: pd.Series, rivers: np.ndarray) -> list[Any]:
    """The river from the intake to the powerhouse; nothing if `rivers` do not join the two."""
    if not site["reduced_flow_km"] > 0:
        return []
    start = shapely.Point(site["lon"], site["lat"])
    within_deg = site["reduced_flow_km"] / KM_A_DEGREE / math.cos(math.radians(site["lat"]))
    near = rivers[shapely.intersects(rivers, start.buffer(1.1 * within_deg).envelope)]
    # Rivers are drawn downstream through the centres of cells, on which sites lie too.
    corners, reach = shapely.get_coordinates(near, return_index=True)
    stops = [tuple(corner) for corner in corners.round(6).tolist()]
    below = {stops[at]: stops[at + 1] for at in np.flatnonzero(np.diff(reach) == 0)}
    ends = np.round([site[key] for key in ("lon", "lat", "powerhouse_lon", "powerhouse_lat")], 6)
    course, last = [tuple(ends[:2].tolist())], tuple(ends[2:].tolist())
    while course[-1] != last and course[-1] in below:
        course.append(below.pop(course[-1]))
    return [shapely.LineString(course)] if course[-1] == last and len(course) > 1 else []


def local_map(
    site: pd.Series,
    works: dict[str, list[Any]],
    rivers: shapely.STRtree,
    terrain: Terrain,
    height: int,
) -> Markup:
    """A figure `height` pixels high. `works` has the site's shapes for each of `pens.WORKS`."""
    reach, lon = bypassed_reach(site, rivers.geometries), site["lon"]

    # A pond on coarse terrain still gets some of its valley around it.
    least_km = (terrain.cell_m or _USUAL_CELL_M) * _MIN_CELLS_ACROSS / 2e3
    notes = []
    if site["area_km2"] > 0 and not works["reservoirs"]:
        notes.append(_NO_LAKE)
        least_km += 2 * math.sqrt(site["area_km2"])
    valley = shapely.Point(lon, site["lat"]).buffer(least_km / KM_A_DEGREE)
    xs, ys = paths([valley, *reach, *(shape for own in works.values() for shape in own)], lon)
    bounds = padded((np.nanmin(xs), np.nanmin(ys), np.nanmax(xs), np.nanmax(ys)), 0.1, aspect=1.2)
    around, fine_deg = padded(bounds, 0.06, aspect=1.7), (bounds[3] - bounds[1]) / (1.5 * height)

    near = rivers.geometries[np.sort(rivers.query(shapely.box(*around)))]
    streams = paths(shapely.clip_by_rect(near, *around), lon, fine_deg, 5 * height)
    traces = [line("Rivers", *streams, RIVER, width=1.2, showlegend=False)]
    if reach:
        traces.append(line("Reduced flow", *paths(reach, lon, fine_deg), REDUCED_FLOW, width=3))
    traces += [
        works_trace(layer, *paths(shapes, lon, fine_deg, 10 * height))
        for layer, shapes in works.items()
        if shapes
    ]
    traces += _landmarks(site, has_crest=bool(works["dams"]))
    images = terrain.relief(around, height**2)
    if not images:
        notes.append("The terrain is not with these results, so there is no relief.")
    layout = {"images": images, "hovermode": False, "dragmode": "pan", **scale_bar(bounds)}
    return chart("Layout", traces, *map_axes(bounds), note=" ".join(notes), height=height, **layout)


def _landmarks(site: pd.Series, has_crest: bool) -> list[Trace]:
    marks = []
    if not has_crest:
        name = "Dam" if site["dam_height_m"] > 0 else "Weir"
        marks.append(
            points(name, [site["lon"]], [site["lat"]], BLACK, symbol="triangle-up", size=11)
        )
    if pd.notna(site["end_lat"]):
        name = "Intake" if pd.notna(site["intake_lat"]) else "Powerhouse"
        end = wrap_longitude([site["end_lon"]], site["lon"])
        marks.append(points(name, end, [site["end_lat"]], BLACK, symbol="square", size=9))
    return marks
