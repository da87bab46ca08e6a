"""The selection stage: choose sites, and publish everything that siting found."""

import logging
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, TypeVar

import pandas as pd

from headrace_core.parallel import Workers
from pipelines.inputs.cost_models import read_cost_model
from pipelines.inputs.places import study_places
from pipelines.readers.siting_tables import read_plant_sites
from pipelines.readers.tables import write_table
from pipelines.results.folder import FORMAT_VERSION, RunFolder
from pipelines.results.maps.network_layers import basin_layer, river_layer
from pipelines.results.maps.qgis_styles import add_styles
from pipelines.results.maps.sites_geopackage import (
    Layer,
    arrangement_layers,
    site_layers,
    write_layers,
)
from pipelines.results.river_plan import plan_layers, publish_plan
from pipelines.results.site_columns import site_list, site_table
from pipelines.results.site_flows import write_site_flows
from pipelines.results.siting_summary import publish_candidates, publish_summary
from pipelines.stages.costing import load_projects
from pipelines.stages.flows import load_flows
from pipelines.stages.search import load_reservoirs
from pipelines.stages.terrain import load_drainage, terrain_cell_count
from pipelines.study.schema import Study
from siting.appraisal.occupancy import mark_occupied
from siting.arrangements.find import find_arrangements
from siting.costing.model import CostModel
from siting.drainage import Drainage, snap_to_river
from siting.flows import Flows
from siting.rivers import Rivers
from siting.schemes.registry import TECHNOLOGIES
from siting.search.curves import level_curves
from siting.search.screens import with_one_head_screen
from siting.selection.profiles import ground_profiles
from siting.selection.sites import Selection, select_sites
from siting.selection.summaries import cost_shares

logger = logging.getLogger(__name__)

First = TypeVar("First")
Second = TypeVar("Second")
_PROFILED_RANKS = 100


def run_selection(study: Study, run: RunFolder) -> None:
    """Select among the costing stage's projects."""
    section = study.siting
    assert section is not None
    drainage, flows = load_drainage(run), load_flows(run)
    rivers = Rivers.of(drainage, flows.mean_m3s, section, flows.is_river_allowed)
    reservoirs, projects = load_reservoirs(run), load_projects(run)
    costs = read_cost_model(study)
    dams, places = reservoirs.table, study_places(study, drainage.grid)
    if study.basis == "engineering":
        plants = read_plant_sites(section.existing_plants) if section.existing_plants else None
        dams, projects = mark_occupied(dams, projects, plants, rivers)
    named_nodes = _named_nodes(study, drainage)

    def select() -> Selection:
        return select_sites(
            dams,
            projects,
            drainage,
            rivers,
            section,
            series_m3s=flows.series_m3s,
            named_nodes=named_nodes,
            places=places,
            workers=run.workers,
        )

    def arrange() -> tuple[dict[str, pd.DataFrame], list[Layer]]:
        pairs = find_arrangements(dams, projects, drainage, rivers, costs, section, places=places)
        return pairs, [
            ("rivers", "LineString", river_layer(drainage, flows, rivers.is_river)),
            ("basin", "MultiPolygon", basin_layer(drainage, study.name)),
            *arrangement_layers(pairs, reservoirs.table, drainage),
        ]

    selection, arranged = _side_by_side(select, arrange, run.workers)
    arrangements, other_layers = arranged

    logger.info("Writing the sites")
    tables = {
        name: site_table(_with_hydrology(study, name, sites, flows), name, costs)
        for name, sites in selection.sites.items()
    }
    listed, plan = site_list(list(tables.values())), selection.plan

    def write_tables() -> dict[str, Any] | None:
        _publish_tables(run, selection, listed, drainage, flows, costs)
        publish_candidates(run, projects, costs)
        return None if plan is None else publish_plan(run, plan, rivers, places)

    def write_map() -> None:
        of_sites = site_layers(selection, tables, drainage), plan_layers(selection, drainage)
        write_layers(draft, chain(*of_sites, other_layers))
        add_styles(draft)

    with run.publish("sites.gpkg") as draft:
        totals, _ = _side_by_side(write_tables, write_map, run.workers)
    screens = [*reservoirs.screens, *projects.screens, *selection.screens]
    if study.basis == "papers":
        screens = with_one_head_screen(screens)
    publish_summary(run, section, costs, projects, selection, arrangements, screens, totals)


def estimate_selection(study: Study) -> tuple[float, float]:
    """Seconds and peak GB, at the rates measured on mountains."""
    cells = terrain_cell_count(study)
    return 3 + cells * 0.06e-6, 1.2 + cells * 20e-9


def _side_by_side(
    first: Callable[[], First], second: Callable[[], Second], workers: Workers
) -> tuple[First, Second]:
    """Call both in this process, even with a cluster. Neither is still running if one fails."""
    if workers.threads == 1:
        return first(), second()
    with ThreadPoolExecutor(1) as pool:
        beside = pool.submit(second)
        return first(), beside.result()


def _named_nodes(study: Study, drainage: Drainage) -> dict[str, int]:
    assert study.siting is not None and study.hydrology is not None
    points = study.siting.tributaries or {
        gauge.name: gauge.at
        for gauge in study.hydrology.gauges
        if drainage.grid.contains(*gauge.at)
    }
    cells = {
        name: snap_to_river(drainage, *at, name=f"The point of `{name}`").cell
        for name, at in points.items()
    }
    nodes = {name: int(drainage.stream_node.flat[cell]) for name, cell in cells.items()}
    return {name: node for name, node in nodes.items() if node >= 0}


def _with_hydrology(
    study: Study, technology: str, sites: pd.DataFrame, flows: Flows
) -> pd.DataFrame:
    assert study.siting is not None
    # The variation that matters is that of the water which fills the reservoir.
    source = sites[TECHNOLOGIES[technology].river_node]
    return sites.assign(
        study=study.name,
        seasonal_variation=flows.seasonal_variation[source],
        interannual_variation=flows.interannual_variation[source],
        environmental_flow_m3s=sites["mean_flow_m3s"] * study.siting.environmental_flow_share,
        pumpable_share=study.siting.pumpable_share * (1 - study.siting.environmental_flow_share),
    )


def _publish_tables(
    run: RunFolder,
    selection: Selection,
    listed: pd.DataFrame,
    drainage: Drainage,
    flows: Flows,
    costs: CostModel,
) -> None:
    mapped = pd.concat(selection.sites.values(), ignore_index=True)
    selected = mapped[mapped["selected"]]
    price_year = {"price_year": costs.price_year} if costs.price_year else {}
    tables = {
        "sites.csv": listed.assign(format_version=FORMAT_VERSION),
        "level_curves.csv": level_curves(mapped[mapped["dam_height_m"] > 0]),
        "profiles.csv": pd.concat(
            ground_profiles(selection.selected(name)[:_PROFILED_RANKS], drainage)
            for name in selection.sites
        ),
        "siting/supply_curves.csv": selection.supply_curves.assign(**price_year),
        "siting/cost_ranges.csv": selection.cost_ranges.assign(**price_year),
        "siting/cost_shares.csv": cost_shares(selected, costs),
    }
    for name, table in tables.items():
        with run.publish(name) as draft:
            write_table(table, draft)
    intakes = mapped["intake_network_index"].fillna(-1).to_numpy(int)
    with run.publish("site_flows.nc") as draft:
        write_site_flows(
            draft, flows, mapped["site_id"].tolist(), mapped["network_index"].to_numpy(), intakes
        )
