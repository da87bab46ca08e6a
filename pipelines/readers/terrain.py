"""Terrain files of any format, as heights in metres on one north-up grid."""

import logging
import math
import os
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from affine import Affine

from headrace_core.errors import InputError
from headrace_core.units import M_PER_FOOT
from pipelines.readers.rasters.files import listed, open_tiles
from pipelines.readers.rasters.layers import terrain_among
from pipelines.readers.rasters.limits import check_size
from pipelines.readers.rasters.mosaic import (
    METRES_PER_ARCSEC,
    coarsened,
    plan_mosaic,
    read_mosaic,
)
from pipelines.readers.rasters.relief import warn_of_cliffs, warn_of_steps
from pipelines.readers.rasters.tile import WGS84, NoHeightsError, Tile
from pipelines.study.fields import matching_files
from pipelines.study.terrain import TerrainFormat
from siting.grid import Grid

__all__ = ["read_terrain"]

logger = logging.getLogger(__name__)

_USUAL_VARIABLES = ("elevation", "elev", "elevtn", "z", "dem", "height", "altitude", "band1")
_METRES_PER_UNIT = {
    **dict.fromkeys(("m", "metre", "meter", "metres", "meters", "masl", "m a.s.l."), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), M_PER_FOOT),
    **dict.fromkeys(("us survey foot", "us survey feet", "us-ft", "ftus", "foot us"), 1200 / 3937),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("km", "kilometre", "kilometer"), 1000.0),
}
_FEET_IN_NAME = re.compile(r"(?<![a-z0-9])(ft|feet|ftus)(?![a-z])", re.IGNORECASE)
_NODATA_CODES = (-999, -9999, -9998, -32767, -32768, -99999, -999999, 9999, 32767, 65535, 99999)
_BEYOND_ANY_HEIGHT = 1e7
_CODE_GAP = 200  # a code stands this far from every real value; a height would not
_HIGHEST_GROUND_M = 9000
_DEEPEST_SEA_M = -11100

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_terrain(paths: Paths, options: TerrainFormat | None = None) -> tuple[np.ndarray, Grid]:
    """Join terrain files into heights on one north-up grid.

    Args:
        paths: Files, folders or patterns, in the formats of docs/terrain.md. Where tiles overlap,
            the finer and then the earlier wins.
        options: The box and resolution to read, and what the files do not state, such as their
            coordinate system or unit.

    Returns:
        Heights in metres, as float32 rows by columns with NaN where there are none; and their grid.

    Raises:
        InputError: No file matches, a file is damaged or cannot be placed, several layers could be
            the terrain, the heights are impossible or all missing, or the grid would pass the
            limits on cells or memory.
    """
    options = options or TerrainFormat()
    tiles, grid = plan_terrain(paths, options)
    _warn_of_feet(tiles, options)
    elevation_m = read_mosaic([_in_metres(tile, options) for tile in tiles], grid)
    if np.isnan(elevation_m).all():
        raise InputError(f"{tiles[0].path} holds no heights here: every cell is nodata.")
    warn_of_cliffs(elevation_m, grid)
    warn_of_steps(elevation_m, grid, tiles)
    logger.info("Read %d terrain tiles: %d by %d cells", len(tiles), *grid.shape)
    return elevation_m, grid


def plan_terrain(paths: Paths, options: TerrainFormat) -> tuple[list[Tile], Grid]:
    """The tiles and the grid that they would fill, checked against the limits.

    Cells are read only to compare rasters that overlap.
    """
    tiles: list[Tile] = []
    seen: set[Path] = set()
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        found = matching_files(path)
        if not found:
            raise InputError(f"No terrain file matches {path}. Check the path.")
        files = [file for file in found if file not in seen]
        seen.update(files)
        if files:
            held = open_tiles(files, options.crs, options.variable, _USUAL_VARIABLES, options.layer)
            tiles += terrain_among(held, partial(_in_metres, options=options))
    grid = plan_mosaic(tiles, options.bounds.box if options.bounds else None)
    return tiles, _sampled_within_limits(grid, options)


def plan_download(spacing_arcsec: float, options: TerrainFormat) -> Grid:
    """About the grid that tiles of this spacing would fill, checked against the limits."""
    assert options.bounds is not None
    west, south, east, north = options.bounds.box
    step = spacing_arcsec / 3600
    shape = (math.ceil((north - south) / step), math.ceil((east - west) / step))
    return _sampled_within_limits(
        Grid(shape, Affine(step, 0, west, 0, -step, north), WGS84), options
    )


def _sampled_within_limits(grid: Grid, options: TerrainFormat) -> Grid:
    if options.resolution_arcsec is not None:
        grid = coarsened(grid, options.resolution_arcsec)
    check_size(grid.shape, cell_arcsec(grid), options.max_memory_gb)
    return grid


def cell_arcsec(grid: Grid) -> float:
    """The height of a cell in the middle of the grid, as an angle."""
    if grid.crs.is_geographic:
        return -grid.transform.e * 3600
    middle_row = grid.window(slice(grid.shape[0] // 2, grid.shape[0] // 2 + 1), slice(None))
    return middle_row.cell_height_m[0] / METRES_PER_ARCSEC


def _in_metres(tile: Tile, options: TerrainFormat) -> Tile:
    metres_per_unit = _metres_per_unit(tile, options.height_unit)

    def read(rows: slice, columns: slice) -> np.ndarray:
        values = tile.read(rows, columns)
        if options.nodata is not None:
            values[values == np.float32(options.nodata)] = np.nan
        lowest, highest = _remove_untagged_nodata(values)
        scale, offset = tile.scale * metres_per_unit, tile.offset * metres_per_unit
        _check_range(tile.path, *sorted((lowest * scale + offset, highest * scale + offset)))
        if scale != 1 or offset != 0:
            values = (values.astype(float) * scale + offset).astype(np.float32)
        return values

    return replace(tile, read=read)


def _metres_per_unit(tile: Tile, stated: str | None) -> float:
    unit = stated or _own_unit(tile)
    if not unit or unit in _METRES_PER_UNIT:
        return _METRES_PER_UNIT.get(unit, 1.0)
    raise NoHeightsError(
        f"{tile.path} gives its values in {tile.unit!r}, which is no unit of height. If they "
        "are heights, set `terrain.height_unit` to m or ft."
    )


def _own_unit(tile: Tile) -> str:
    unit = tile.unit.strip().lower().replace("_", " ").split(" above")[0]
    if re.fullmatch(r"1\.0*", unit):  # Arc/Info may count units to the metre
        return "m"
    if re.fullmatch(r"3\.28\d*", unit):
        return "ft"
    return "" if unit in ("unknown", "unspecified", "none", "-", "1") else unit


def _warn_of_feet(tiles: Sequence[Tile], options: TerrainFormat) -> None:
    names = [
        tile.name
        for tile in tiles
        if not (options.height_unit or _own_unit(tile))
        and (
            "foot" in tile.grid.crs.axis_info[0].unit_name.lower()
            or _FEET_IN_NAME.search(tile.name)
        )
    ]
    if names:
        logger.warning(
            "%s: the name or the map speaks of feet, but the heights have no unit and are taken "
            "as metres. Set `terrain.height_unit` to m or ft.",
            listed(names),
        )


def _remove_untagged_nodata(values: np.ndarray) -> tuple[float, float]:
    """Blank the extremes that are codes for nodata; returns the range of what is left."""
    extremes = []
    for extreme_of in (np.fmin.reduce, np.fmax.reduce):
        extreme = float(extreme_of(values, axis=None))
        if abs(extreme) > _BEYOND_ANY_HEIGHT:
            values[np.abs(values) > _BEYOND_ANY_HEIGHT] = np.nan
            extreme = float(extreme_of(values, axis=None))
        while extreme in _NODATA_CODES:
            is_code = values == extreme
            following = float(extreme_of(values, axis=None, where=~is_code, initial=np.nan))
            if abs(following - extreme) < _CODE_GAP and following not in _NODATA_CODES:
                break
            values[is_code] = np.nan
            extreme = following
        extremes.append(extreme)
    return extremes[0], extremes[1]


def _check_range(path: Path, lowest_m: float, highest_m: float) -> None:
    if highest_m > _HIGHEST_GROUND_M or lowest_m < _DEEPEST_SEA_M:
        raise NoHeightsError(
            f"{path} holds heights from {lowest_m:,.0f} to {highest_m:,.0f} m, which no ground "
            "has. If they are in feet, set `terrain.height_unit: ft`; if one is a code for "
            "missing cells, set `terrain.nodata`."
        )
