"""The costing stage: reservoirs and reaches become costed projects."""

import json
import logging

import numpy as np
import pandas as pd

from headrace_core.errors import InputError
from pipelines.inputs.cost_models import read_cost_model
from pipelines.inputs.exclusions import read_exclusions
from pipelines.inputs.stray_places import warn_if_stray
from pipelines.readers.siting_tables import read_existing_plants, read_plant_sites
from pipelines.results.folder import RunFolder
from pipelines.stages.flows import load_flows
from pipelines.stages.search import load_reservoirs
from pipelines.stages.terrain import load_drainage, terrain_cell_count
from pipelines.study.schema import Study
from pipelines.study.siting import SitingSection
from siting.appraisal.projects import Projects, cost_projects
from siting.rivers import Rivers
from siting.schemes.registry import TECHNOLOGIES

_GRID_POINT_SPACING_DEGREES = 0.002


def run_costing(study: Study, run: RunFolder) -> None:
    """Cost the search stage's reservoirs."""
    section = study.siting
    assert section is not None
    if study.basis_caveat:
        logging.warning("%s", study.basis_caveat)
    drainage, flows = load_drainage(run), load_flows(run)
    reservoirs = load_reservoirs(run).table
    for position, at in enumerate(section.connect_to):
        warn_if_stray(f"siting.connect_to[{position}]", at, reservoirs[["lat", "lon"]], "any site")
    excluded = plants_to_avoid = None
    if study.basis == "engineering":
        excluded = read_exclusions(section, drainage.grid)
        if section.existing_plants and section.avoid_existing_plants:
            plants_to_avoid = read_plant_sites(section.existing_plants)
    projects = cost_projects(
        reservoirs,
        Rivers.of(drainage, flows.mean_m3s, section, flows.is_river_allowed, excluded),
        read_cost_model(study),
        section,
        connections_lat_lon=_read_connections(section),
        existing_plants=_read_plants(section),
        plants_to_avoid=plants_to_avoid,
        series_m3s=flows.series_m3s,
        workers=run.workers,
    )
    folder = run.work("costing")
    for stale in folder.glob("*.arrow"):
        stale.unlink()
    for name, table in projects.tables.items():
        table.to_feather(folder / f"{name}.arrow", compression="uncompressed")
    (folder / "screens.json").write_text(json.dumps(projects.screens), encoding="utf-8")


def estimate_costing(study: Study) -> tuple[float, float]:
    """Seconds and peak GB, at the rates measured on mountains."""
    cells = terrain_cell_count(study)
    return 2 + cells * 0.03e-6, 1.2 + cells * 10e-9


def check_costing(study: Study) -> None:
    """Read the cost table, the plants and the grid."""
    assert study.siting is not None
    read_cost_model(study)
    _read_connections(study.siting)
    _read_plants(study.siting)


def load_projects(run: RunFolder) -> Projects:
    """The stage's projects."""
    folder = run.work("costing")
    files = {name: folder / f"{name}.arrow" for name in TECHNOLOGIES}
    tables = {name: pd.read_feather(file) for name, file in files.items() if file.exists()}
    screens = json.loads((folder / "screens.json").read_text(encoding="utf-8"))
    return Projects.of(tables, screens)


def _read_plants(section: SitingSection) -> pd.DataFrame | None:
    return read_existing_plants(section.existing_plants) if section.existing_plants else None


def _read_connections(section: SitingSection) -> np.ndarray | None:
    points = np.array(section.connect_to, float).reshape(-1, 2)
    if section.grid:
        import shapely

        from pipelines.readers.overlays import read_geometries

        shapes = read_geometries(section.grid).geometry.to_numpy()
        lon_lat = shapely.get_coordinates(shapely.segmentize(shapes, _GRID_POINT_SPACING_DEGREES))
        if len(lon_lat) == 0:
            raise InputError(f"siting.grid: {section.grid} holds no line or point.")
        points = np.concatenate([points, lon_lat[:, ::-1]])
    return points if len(points) else None
