import numpy as np
import pandas as pd
import pytest
import yaml

from headrace_core.errors import InputError
from pipelines.readers.series import to_scenarios
from pipelines.results.folder import RunFolder
from pipelines.results.site_flows import read_site_flows, write_site_flows
from pipelines.stages.flows import check_flows, load_flows, run_flows
from pipelines.stages.terrain import check_terrain, estimate_terrain, load_drainage, run_terrain
from pipelines.study.loading import load_study
from siting.drainage import snap_to_river
from tests.siting.drainage.landforms import degree_grid, point_of, valley, write_raster


def run_both(study, folder):
    run = RunFolder(folder)
    for check in (check_terrain, check_flows):
        check(study)
    run_terrain(study, run)
    run_flows(study, run)
    return load_drainage(run), load_flows(run)


def study_of(folder, **sections):
    (folder / "study.yaml").write_text(yaml.safe_dump({"name": "valley", **sections}))
    return load_study(folder / "study.yaml")


@pytest.fixture
def grid(tmp_path):
    grid = degree_grid((100, 81), 1 / 1200)
    write_raster(tmp_path / "dem.tif", valley(100, 81), grid)
    return grid


def test_a_gauged_study_comes_back_from_its_folder(tmp_path, grid):
    days = pd.date_range("2001-01-01", "2002-12-31")
    record = pd.Series(1.0 + days.month, days, name="Flow (m3/s)")
    record.rename_axis("date").to_csv(tmp_path / "q.csv")
    at = list(point_of(grid, 80, 41))
    gauge = {"name": "Brücke", "at": at, "flow": {"file": "q.csv", "scale_to_mean": 1}}
    study = study_of(tmp_path, terrain={"dem": "dem.tif"}, hydrology={"gauges": [gauge]})
    drainage, flows = run_both(study, tmp_path / "out")
    node = drainage.stream_node[80, 40]
    assert drainage.grid == grid
    assert flows.mean_m3s[node] == pytest.approx(1)
    np.testing.assert_allclose(flows.series_m3s([node])[node], record / record.mean())
    assert flows.gauges.scale_to_mean_m3s == pytest.approx([1])


def test_a_gauge_with_a_year_serves_every_scenario(tmp_path, grid):
    days = pd.date_range("2003-01-01", "2005-12-31")
    record = pd.Series(1.0 + days.month + (days.year != 2004), days, name="Flow (m3/s)")
    record.rename_axis("date").to_csv(tmp_path / "q.csv")
    at = list(point_of(grid, 80, 41))
    gauge = {"name": "g", "at": at, "flow": {"file": "q.csv", "year": 2004}}
    study = study_of(tmp_path, terrain={"dem": "dem.tif"}, hydrology={"gauges": [gauge]})
    drainage, flows = run_both(study, tmp_path / "out")
    write_site_flows(tmp_path / "f.nc", flows, ["dam"], [drainage.stream_node[80, 40]], [-1])
    inflow, _ = read_site_flows(tmp_path / "f.nc", "dam", [1990, 1991], 9)
    daily = to_scenarios(inflow, [1990, 1991], 9, 24)
    np.testing.assert_allclose(daily[:, [0, -1]], [[10, 9], [10, 9]])


def test_the_papers_preset_samples_to_15_arc_seconds_unless_told_otherwise(tmp_path, grid):
    sections = {"hydrology": {"runoff_mm_year": 500}, "siting": {"preset": "hunt2021"}}
    study = study_of(tmp_path, terrain={"dem": "dem.tif"}, **sections)
    assert run_both(study, tmp_path / "a")[0].grid.transform.a == pytest.approx(15 / 3600)
    finer = study_of(tmp_path, terrain={"dem": "dem.tif", "resolution_arcsec": 3}, **sections)
    assert run_both(finer, tmp_path / "b")[0].grid == grid
    assert estimate_terrain(finer)[0] == pytest.approx(25 * estimate_terrain(study)[0], rel=0.1)


def test_checking_finds_a_swapped_outlet_without_routing(tmp_path, grid):
    outlet = list(point_of(grid, 80, 40))[::-1]
    study = study_of(tmp_path, terrain={"dem": "dem.tif", "outlets": [outlet]})
    with pytest.raises(InputError, match="swapped"):
        check_terrain(study)


@pytest.mark.parametrize(
    ("sections", "message"),
    [
        ({"terrain": {"dem": "copernicus-90"}}, "needs `bounds"),
        ({"terrain": {"dem": "srtm", "bounds": [78, 30, 79, 31]}}, "name the edges"),
        ({"terrain": {"dem": "dem.tif"}, "hydrology": {}}, "give `gauges`"),
    ],
)
def test_an_incomplete_study_says_what_it_lacks(tmp_path, grid, sections, message):
    with pytest.raises(InputError, match=message):
        study_of(tmp_path, **sections)


@pytest.fixture(scope="module")
def rhine(shared, tmp_path_factory):
    study = load_study(shared / "studies/rhine.yaml")
    runs = {}
    for variant, changes in {
        "as given": {},
        "no directions": {"flow_directions": None},
        "runoff": {"file": shared / "data/rhine/totalRunoff_monthTot_output.nc"},
    }.items():
        source = study.hydrology.discharge.model_copy(update=changes)
        hydrology = study.hydrology.model_copy(update={"discharge": source})
        changed = study.model_copy(update={"hydrology": hydrology})
        runs[variant] = run_both(changed, tmp_path_factory.mktemp("rhine"))
    return runs


@pytest.mark.parametrize("variant", ["as given", "no directions"])
def test_no_large_river_takes_the_discharge_of_another(rhine, variant):
    """The Danube, beside the Alpine Rhine, has the same catchment and a fifth of the flow."""
    (drainage, flows), (_, summed_runoff) = rhine[variant], rhine["runoff"]
    is_large = drainage.streams.catchment_km2 > 5000
    ratio = flows.mean_m3s[is_large] / summed_runoff.mean_m3s[is_large]
    assert 0.5 < ratio.min() < ratio.max() < 2


@pytest.mark.parametrize("variant", ["as given", "no directions", "runoff"])
def test_the_rhine_from_pcr_globwb(rhine, variant):
    drainage, flows = rhine[variant]
    for at, catchment_km2, flow_m3s, tolerance in (
        ((50.9375, 6.9625), 144_000, 2770, 0.10),
        ((50.1458, 7.1708), 27_100, 543, 0.15),
    ):
        point = snap_to_river(drainage, *at)
        node = drainage.stream_node.flat[point.cell]
        assert point.catchment_km2 == pytest.approx(catchment_km2, rel=0.03)
        assert flows.mean_m3s[node] == pytest.approx(flow_m3s, rel=tolerance)
        assert len(flows.series_m3s([node])) == 12
