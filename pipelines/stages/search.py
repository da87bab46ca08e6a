"""The search stage: every dam that holds water, kept for costing."""

import json

import pandas as pd

from pipelines.inputs.exclusions import read_exclusions
from pipelines.inputs.places import study_places
from pipelines.readers.places import read_places
from pipelines.results.folder import RunFolder
from pipelines.stages.flows import load_flows
from pipelines.stages.terrain import load_drainage, terrain_cell_count
from pipelines.study.schema import Study
from siting.search.reservoirs import Reservoirs, find_reservoirs


def run_search(study: Study, run: RunFolder) -> None:
    """Search the terrain stage's streams."""
    section = study.siting
    assert section is not None
    drainage, flows = load_drainage(run), load_flows(run)
    excluded, people = read_exclusions(section, drainage.grid), None
    if section.population:
        from pipelines.readers.overlays import read_counts

        people = read_counts(section.population, drainage.grid)
    reservoirs = find_reservoirs(
        drainage,
        flows.mean_m3s,
        section,
        is_river_allowed=flows.is_river_allowed,
        excluded=excluded,
        people=people,
        places=study_places(study, drainage.grid),
        workers=run.workers,
    )
    folder = run.work("search")
    reservoirs.table.to_feather(folder / "reservoirs.arrow", compression="uncompressed")
    (folder / "screens.json").write_text(json.dumps(reservoirs.screens), encoding="utf-8")


def estimate_search(study: Study) -> tuple[float, float]:
    """Seconds and peak GB, at the rates measured on mountains."""
    cells = terrain_cell_count(study)
    return 2 + cells * 0.25e-6, 0.9 + cells * 20e-9


def check_search(study: Study) -> None:
    """Read the study's own places."""
    assert study.siting is not None
    if study.siting.places:
        read_places(study.siting.places)


def load_reservoirs(run: RunFolder) -> Reservoirs:
    """The stage's reservoirs."""
    folder = run.work("search")
    screens = json.loads((folder / "screens.json").read_text(encoding="utf-8"))
    return Reservoirs(pd.read_feather(folder / "reservoirs.arrow"), screens)
