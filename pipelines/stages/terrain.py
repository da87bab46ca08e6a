"""The terrain stage: read, route and clip the terrain, and keep it for later stages."""

import json
import logging
import math
from dataclasses import fields
from pathlib import Path

import numpy as np
from affine import Affine
from pyproj import CRS

from headrace_core.units import M2_PER_KM2
from pipelines.results.folder import RunFolder
from pipelines.study.schema import Study
from pipelines.study.terrain import TerrainSection
from siting.drainage.model import CATCHMENT_CUT, FILLED_VOID, IN_BASIN, Drainage, Streams
from siting.grid import Grid

logger = logging.getLogger(__name__)

_LAYERS = ("elevation_m", "direction", "catchment_km2", "flags", "stream_node")
_HUNT_2021_ARCSEC = 15
_DATASET_ARCSEC = {"copernicus-90": 3, "copernicus-30": 1, "srtm": 1}
_SECONDS_PER_CELL = 2e-7


def run_terrain(study: Study, run: RunFolder) -> None:
    """Read and route the terrain."""
    from pipelines.inputs.drainage import read_drainage  # later stages only load

    section = _section(study)
    if isinstance(section.dem, str):
        _planned_grid(section)  # refuse a box that is too large before downloading it
    drainage, is_river_allowed = read_drainage(section)
    folder = run.work("terrain")
    _save_drainage(drainage, folder)
    (folder / "is_river_allowed.npy").unlink(missing_ok=True)
    if is_river_allowed is not None:
        np.save(folder / "is_river_allowed.npy", is_river_allowed)
    _report(drainage, run)


def check_terrain(study: Study) -> None:
    """Open the files, and check the terrain's size and that the study's points lie on it."""
    from pipelines.readers import basins, networks
    from siting.drainage.snapping import locate

    section = _section(study)
    grid = _planned_grid(section)
    for number, point in enumerate(section.outlets, 1):
        locate(grid, *point, f"Outlet {number} of `terrain.outlets`")
    for gauge in study.hydrology.gauges if study.hydrology else ():
        if gauge.catchment_km2 is None:
            locate(grid, *gauge.at, f"Gauge {gauge.name!r}")
    if section.basin is not None:
        basins.basin_mask(section.basin, basins.read_basin(section.basin), grid)
    if section.flow_directions is not None:
        networks.open_directions(section.flow_directions)
    if section.rivers is not None and isinstance(section.rivers.file, Path):
        networks.read_river_orders(section.rivers, section.rivers.file, grid)


def estimate_terrain(study: Study) -> tuple[float, float]:
    """Seconds and peak GB, without any download."""
    from pipelines.readers.rasters.limits import memory_needed_gb
    from pipelines.readers.terrain import cell_arcsec

    grid = _planned_grid(_section(study))
    cells = math.prod(grid.shape)
    return cells * _SECONDS_PER_CELL, memory_needed_gb(cells, cell_arcsec(grid))


def terrain_cell_count(study: Study) -> int:
    """How many cells will be routed, from the files' headers."""
    return math.prod(_planned_grid(_section(study)).shape)


def load_drainage(run: RunFolder) -> Drainage:
    """The stage's drainage, memory-mapped and read-only."""
    folder = run.work("terrain")

    def mapped(name: str) -> np.ndarray:
        return np.asarray(np.load(folder / f"{name}.npy", mmap_mode="r"))

    place = json.loads((folder / "grid.json").read_text(encoding="utf-8"))
    grid = Grid(tuple(place["shape"]), Affine(*place["transform"]), CRS(place["crs"]))
    streams = Streams(*(mapped(f"streams_{field.name}") for field in fields(Streams)))
    return Drainage(grid=grid, streams=streams, **{name: mapped(name) for name in _LAYERS})


def load_allowed_rivers(run: RunFolder) -> np.ndarray | None:
    """The stream nodes on a given river network, if the study limits sites to one."""
    path = run.work("terrain") / "is_river_allowed.npy"
    return np.load(path) if path.exists() else None


def _section(study: Study) -> TerrainSection:
    section = study.terrain
    assert section is not None
    if section.dem == "srtm" and section.sea_level_m is None:  # these tiles have bathymetry
        section = section.model_copy(update={"sea_level_m": 0})
    if study.siting and study.siting.preset == "hunt2021" and not section.resolution_arcsec:
        return section.model_copy(update={"resolution_arcsec": _HUNT_2021_ARCSEC})
    return section


def _planned_grid(section: TerrainSection) -> Grid:
    from pipelines.readers.terrain import plan_download, plan_terrain

    if isinstance(section.dem, str):
        return plan_download(_DATASET_ARCSEC[section.dem], section)
    return plan_terrain(section.dem, section)[1]


def _report(drainage: Drainage, run: RunFolder) -> None:
    grid, streams = drainage.grid, drainage.streams
    basin_km2 = np.count_nonzero(drainage.flags & IN_BASIN, axis=1) @ grid.cell_area_m2 / M2_PER_KM2
    cell_m = grid.cell_height_m.mean()
    run.headline("Basin", f"{basin_km2:,.0f} km² in cells of {cell_m:,.0f} m")
    if voids := np.count_nonzero(drainage.flags & FILLED_VOID):
        run.headline("Filled voids", f"{voids:,} cells")
    if drainage.flags.reshape(-1)[streams.cell[0]] & CATCHMENT_CUT:
        logger.warning(
            "The catchment of the largest river reaches the edge of the terrain, so its flow may "
            "be understated. Sites that this affects have `catchment_cut` set."
        )


def _save_drainage(drainage: Drainage, folder: Path) -> None:
    for name in _LAYERS:
        np.save(folder / f"{name}.npy", getattr(drainage, name))
    for field in fields(Streams):
        np.save(folder / f"streams_{field.name}.npy", getattr(drainage.streams, field.name))
    grid = drainage.grid
    place = {"shape": grid.shape, "transform": grid.transform[:6], "crs": grid.crs.to_wkt()}
    (folder / "grid.json").write_text(json.dumps(place), encoding="utf-8")
