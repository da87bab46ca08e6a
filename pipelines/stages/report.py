"""The report stage: report.html, and a QGIS project beside sites.gpkg."""

from functools import partial
from pathlib import Path

from pipelines.report.page import report_html
from pipelines.report.results import Results
from pipelines.results.folder import RunFolder
from pipelines.results.maps.hillshade import shade, write_hillshade
from pipelines.results.maps.qgis_project import write_project
from pipelines.stages.terrain import load_drainage
from pipelines.study.schema import Study

_HILLSHADE = "hillshade.tif"
_HILLSHADE_CELLS = 16_000_000


def run_report(study: Study, run: RunFolder) -> None:
    """Present what the other stages published."""
    results = Results(study, run)
    if study.siting is None:
        page = report_html(results)
    else:
        with run.publish("sites.qgs") as project, run.publish(_HILLSHADE) as hillshade:
            page = report_html(results, partial(_write_for_qgis, study, run, project, hillshade))
    with run.publish("report.html") as draft:
        draft.write_text(page, encoding="utf-8")


def _write_for_qgis(study: Study, run: RunFolder, project: Path, hillshade: Path) -> None:
    drainage = load_drainage(run)
    write_hillshade(hillshade, shade(drainage.elevation_m, drainage.grid, _HILLSHADE_CELLS))
    sites, crs = run.path / "sites.gpkg", drainage.grid.crs
    write_project(project, study.name, sites, _HILLSHADE, crs, study.sizing is not None)


def estimate_report(study: Study) -> tuple[float, float]:
    """Seconds on two cores, and peak memory in GB."""
    return (3.0, 1.2) if study.siting else (1.0, 0.3)
