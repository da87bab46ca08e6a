"""The offline example through the real command, Snakemake and every stage."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import geopandas
import pandas as pd
import pytest
import rasterio
import xarray
import yaml
from distributed import LocalCluster

from headrace_core import InputError
from pipelines import Study, load_study, run_study
from pipelines.examples.studies import write_example
from pipelines.files import sha256_of
from pipelines.resources import EXAMPLES_FOLDER, PROFILES_FOLDER
from pipelines.results.merging import merge_runs
from pipelines.results.site_flows import read_site_flows
from pipelines.workflow.locks import holding_folder
from pipelines.workflow.stages import STAGES
from tests.pipelines.siting_run import run_siting

ROOT = Path(__file__).resolve().parents[3]
HEADRACE = [sys.executable, "-m", "pipelines.cli"]
SNAKEMAKE = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile", "--cores", "2"]
MICROGRID = EXAMPLES_FOLDER / "canales-1/study.yaml"
RANKED_BY = {
    "hydropower": "generation_cost_usd_mwh",
    "sphs": "storage_cost_usd_mwh",
    "diversion": "generation_cost_usd_mwh",
}


def command(*words, cwd, **options):
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, check=False, **options)


def edit(study, change):
    content = yaml.safe_load(study.read_text(encoding="utf-8"))
    change(content)
    study.write_text(yaml.safe_dump(content), encoding="utf-8")


def with_every_stage(study):
    study["sizing"] |= {
        "years": {"first": 2001, "last": 2001, "start_month": 5},
        "step_hours": 8,
        "shortlist": {"hydropower": 1},
        "portfolio": None,
        "sweeps": [{"name": "fuel", "vary": {"costs.diesel_usd_kwh": [0.3]}}],
        "replay": {"value_of_information": False},
    }
    study["climate"] = {"flow_scales": [0.8], "days_earlier": [0], "resize": False}
    study["microgrid"] = yaml.safe_load(MICROGRID.read_text(encoding="utf-8"))["microgrid"]
    reservoir = {
        "name": "lake",
        "curve": [
            {"level_m": 400, "area_km2": 1, "volume_hm3": 10},
            {"level_m": 430, "area_km2": 5, "volume_hm3": 100},
        ],
        "inflow": "inputs/generated_flow.csv",
        "turbine": {"capacity_mw": 5, "tailwater_m": 370},
    }
    study["reliability"] = {
        "years": 20,
        "reservoirs": [reservoir],
        "firm_energy": {"generations": 1},
    }


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A study with every section, run to its end in a folder with an awkward name."""
    folder = tmp_path_factory.mktemp("runs") / "Río {basin} [1] $HOME 'x'"
    assert command(*HEADRACE, "init", folder, cwd=folder.parent).returncode == 0
    edit(folder / "study.yaml", with_every_stage)
    done = command(*HEADRACE, "run", "study.yaml", "--out", "out {0}", cwd=folder)
    assert done.returncode == 0, done.stderr
    (folder / "printed.txt").write_text(done.stdout)
    return folder


@pytest.fixture
def copy(finished, tmp_path):
    return Path(shutil.copytree(finished, tmp_path / finished.name))


def results(out):
    files = (file for file in out.rglob("*") if file.is_file() and ".headrace" not in file.parts)
    return {file.relative_to(out).as_posix(): sha256_of(file) for file in files}


def assert_same_answers(out, expected):
    costs = [json.loads((at / "sizing/summary.json").read_text()) for at in (out, expected)]
    assert costs[0]["annual_cost_usd"] == pytest.approx(costs[1]["annual_cost_usd"], rel=1e-9)
    for name in (name for name in results(expected) if name.endswith(".csv")):
        tables = [pd.read_csv(at / name).filter(regex="^(?!.*seconds)") for at in (out, expected)]
        pd.testing.assert_frame_equal(*tables, rtol=1e-9, atol=1e-9, obj=name)


def test_the_example_builds_a_site_and_says_where_its_files_are(finished):
    out = finished / "out {0}"
    manifest = json.loads((out / "manifest.json").read_text())
    assert (manifest["complete"], list(manifest["stages"])) == (True, list(STAGES))
    listed = {name: result["sha256"] for name, result in manifest["results"].items()}
    assert listed.items() <= results(out).items()
    assert {"sites.gpkg", "sites.csv", "sizing/dispatch.nc", "report.html"} <= listed.keys()
    assert set(pd.read_csv(out / "sites.csv").technology) == set(RANKED_BY)
    assert json.loads((out / "sizing/summary.json").read_text())["capacities"]["hydro_mw"] > 0
    printed = (finished / "printed.txt").read_text()
    assert "results are in out {0}" in printed
    assert "Hydropower sites" in printed


def test_a_run_killed_in_each_stage_resumes_to_the_same_answer(finished, copy, tmp_path):
    out, killed = copy / "out {0}", tmp_path / "killed"
    killed.mkdir()
    (out / "notes.txt").write_text("mine")
    # New bytes and a spelt-out default make every stage run again, to the same figures.
    with rasterio.open(copy / "inputs/jacksboro_terrain.tif", "r+") as terrain:
        terrain.update_tags(edition="2")
    edit(copy / "study.yaml", lambda study: study["microgrid"].update(step_minutes=None))
    saboteur = {
        "PYTHONPATH": os.pathsep.join(map(str, [Path(__file__).with_name("saboteur"), ROOT])),
        "KILLED_STAGES": str(killed),
        # A run goes on to the stages beside one that dies alone, so those need no run each.
        "KILLED_WITH_THE_RUN": "terrain flows search costing selection sizing report",
    }
    run = (*HEADRACE, "run", "study.yaml", "--out", out, "--cores", "1")

    while not (killed / "report").exists():
        before, marks = results(out), len([*killed.iterdir()])
        stopped = command(*run, cwd=copy, env=os.environ | saboteur, start_new_session=True)
        assert stopped.returncode == -signal.SIGKILL or "was stopped" in stopped.stderr
        assert len([*killed.iterdir()]) > marks, stopped.stderr
        after, done = results(out), re.findall(r"\[(\w+)\] Done", stopped.stderr)
        assert after.keys() == before.keys()
        for name, result in json.loads((out / "manifest.json").read_text())["results"].items():
            assert after[name] == result["sha256"]
            assert after[name] == before[name] or result["stage"] in done

    assert {mark.name for mark in killed.iterdir()} == set(STAGES)
    run_study(copy / "study.yaml", out)
    assert_same_answers(out, finished / "out {0}")
    assert (out / "notes.txt").read_text() == "mine"


def test_a_write_that_finds_no_room_leaves_the_results_and_one_message(tmp_path):
    study = write_example("canales-1", tmp_path)
    out = run_study(study, tmp_path / "out")
    before = results(out)
    edit(study, lambda content: content["microgrid"]["pumped_storage"].update(head_m=15))

    def allow_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    full = command(
        *HEADRACE, "run", study, "--out", out, cwd=tmp_path, preexec_fn=allow_small_files
    )
    assert (full.returncode, results(out)) == (1, before)
    assert "Error: There is no room left" in full.stderr
    assert "Traceback" not in full.stderr


def test_plain_snakemake_plans_only_what_follows_a_changed_cost(copy):
    before = results(copy / "out {0}")
    edit(copy / "study.yaml", lambda study: study["siting"].update(costs={"discount_rate": 0.031}))
    options = ("--configfile", "study.yaml", "--config", "out=out {0}", "--dry-run")
    planned = command(*SNAKEMAKE, *options, cwd=copy)
    assert planned.returncode == 0, planned.stderr
    rules = set(re.findall(r"rule (\w+):", planned.stdout + planned.stderr))
    assert rules == {*STAGES, "all"} - {"terrain", "flows", "search", "microgrid"}
    assert results(copy / "out {0}") == before


BAD_INPUT = {
    "no file": (lambda study: study["terrain"].update(dem="gone.tif"), "terrain.dem"),
    "unknown key": (lambda study: study["terrain"].update(outlet=[1, 2]), "`outlets`?"),
    "off the terrain": (lambda study: study["terrain"].update(outlets=[[10, 10]]), "outlet"),
    "no such year": (
        lambda study: study["sizing"]["years"].update(last=2030),
        "generated_flow.csv",
    ),
}


@pytest.mark.parametrize(
    ("runner", "fault"),
    [
        *(("snakemake", fault) for fault in BAD_INPUT),
        ("run", "unknown key"),
        ("run", "no such year"),
        ("check", "no file"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, runner, fault):
    change, words = BAD_INPUT[fault]
    study = write_example("demo", tmp_path)
    if fault == "off the terrain":
        edit(study, lambda content: content.pop("sizing"))
    edit(study, change)
    start = [*SNAKEMAKE, "--configfile"] if runner == "snakemake" else [*HEADRACE, runner]
    refused = command(*start, study, cwd=tmp_path)
    printed = refused.stdout + refused.stderr
    (message,) = re.findall(r"(?m)^.*(?:Error|Exception|Traceback).*$", printed)
    assert (refused.returncode, message[:7]) == (1, "Error: ")
    assert words in message


def test_check_estimates_every_stage_and_writes_nothing(copy):
    before = results(copy)
    checked = command(*HEADRACE, "check", "study.yaml", cwd=copy)
    assert checked.returncode == 0, checked.stderr
    assert re.findall(r"(?m)^  (\w+) +\d+ (?:s|min) +[\d.]+ GB$", checked.stdout) == list(STAGES)
    assert results(copy) == before


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "study.yaml").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_example("demo", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]


def test_several_studies_run_together_one_on_a_cluster_and_one_failing(tmp_path):
    studies = [write_example("canales-1", tmp_path / name) for name in ("a", "b", "c")]
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        edit(studies[0], lambda study: study.update(name="../on {threads}"))
        edit(
            studies[1], lambda study: study.update(name="far", scheduler=cluster.scheduler_address)
        )
        edit(studies[2], lambda study: study["microgrid"].update(daily_load_kw=[1e6] * 24))
        done = command(*HEADRACE, "run", *studies, "--out", "all", cwd=tmp_path)
        assert cluster.scheduler.n_tasks > 0
    assert done.returncode == 1
    assert "Error: canales-1: " in done.stderr
    assert "far: results are in all/far" in done.stdout
    here, there = (results(tmp_path / "all" / name) for name in ("on-threads", "far"))
    assert here["microgrid/ranking.csv"] == there["microgrid/ranking.csv"]


def test_the_slurm_profile_asks_for_each_stages_resources(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_slurm")
    options = ("--profile", PROFILES_FOLDER / "slurm", "--dry-run")
    planned = command(*SNAKEMAKE[:-2], "--configfile", MICROGRID, *options, cwd=tmp_path)
    assert planned.returncode == 0, planned.stderr
    assert "threads: 16" in planned.stdout + planned.stderr
    assert "mem_mb=4000" in planned.stdout + planned.stderr


@pytest.fixture(scope="module")
def neighbour(finished):
    """The same hills a degree to the east, and wetter."""
    folder = write_example("demo", finished.with_name("east")).parent
    with rasterio.open(folder / "inputs/jacksboro_terrain.tif", "r+") as terrain:
        terrain.transform = rasterio.Affine.translation(1, 0) @ terrain.transform

    def move(study):
        del study["sizing"]
        study["name"] = "east"
        study["hydrology"]["gauges"][0]["at"][1] += 1
        study["hydrology"]["gauges"][0]["flow"]["scale_to_mean"] = 9

    edit(folder / "study.yaml", move)
    return run_siting(folder / "study.yaml", folder / "out").path


def test_basins_merge_into_one_ranked_list_that_sizing_reads(finished, neighbour, tmp_path):
    runs, merged = [finished / "out {0}", neighbour], tmp_path / "all"
    before = results(neighbour)
    assert command(*HEADRACE, "merge", *runs, "--out", merged, cwd=tmp_path).returncode == 0
    assert results(neighbour) == before
    sites = pd.read_csv(merged / "sites.csv")
    apart = pd.concat(pd.read_csv(run / "sites.csv") for run in runs)
    for technology, cost in RANKED_BY.items():
        own = sites[sites.technology == technology]
        assert own[cost].tolist() == pytest.approx(
            sorted(apart[apart.technology == technology][cost])
        )
        assert own["rank"].tolist() == list(range(1, len(own) + 1))
        mapped = geopandas.read_file(merged / "sites.gpkg", layer=technology)
        assert (
            mapped["in_plan"][~mapped["selected"]].all()
            if "in_plan" in mapped
            else mapped["selected"].all()
        )
        mapped = mapped[mapped["selected"]]
        assert (
            mapped[["site_id", "rank"]].values.tolist() == own[["site_id", "rank"]].values.tolist()
        )
    lakes = pd.concat([sites, pd.read_csv(merged / "siting/plan.csv")])
    lakes = lakes[lakes.technology != "diversion"]
    assert set(pd.read_csv(merged / "level_curves.csv").site_id) == set(lakes.site_id)

    best = sites[sites.technology == "sphs"].groupby("study").site_id.first()
    for run, name in zip(runs, ("demo", "east"), strict=True):
        flows = (read_site_flows(at / "site_flows.nc", best[name]) for at in (run, merged))
        for own, copied in zip(*flows, strict=True):
            pd.testing.assert_series_equal(own, copied)

    sizing = load_study(finished / "study.yaml").sizing.model_dump(
        include={"years", "step_hours", "demand_points"}, exclude_unset=True
    )
    sizing["shortlist"] = {"file": merged / "sites.csv", "site_ids": best.tolist()}
    sized = run_study(
        Study.model_validate({"name": "both", "basis": "engineering", "sizing": sizing}),
        tmp_path / "sized",
    )
    summary = (sized / "sizing/summary.json").read_text()
    assert all(site_id in summary for site_id in best)


def test_merging_leaves_out_sites_that_repeat_or_overlap_cheaper_ones(finished, tmp_path):
    first = finished / "out {0}"
    second = Path(shutil.copytree(first, tmp_path / "again"))
    sites = pd.read_csv(first / "sites.csv")
    # A rival on the very spot of the second SPHS site, and cheaper than any.
    rival = sites.site_id[sites.technology == "sphs"].iloc[1]
    changed = sites.copy()
    changed.loc[changed.site_id == rival, ["site_id", "storage_cost_usd_mwh"]] = ["rival", 1.0]
    changed.to_csv(second / "sites.csv", index=False)
    lakes = geopandas.read_file(first / "sites.gpkg", layer="reservoirs")
    lakes.replace({"site_id": {rival: "rival"}}).to_file(second / "sites.gpkg", layer="reservoirs")
    flows = xarray.load_dataset(first / "site_flows.nc")
    renamed = ["rival" if name == rival else name for name in flows.site_id.values]
    flows.assign_coords(site_id=renamed).to_netcdf(second / "site_flows.nc")

    merged = merge_runs([first, second], tmp_path / "all", RANKED_BY)
    assert sorted(merged.site_id) == sorted(changed.site_id)
    with pytest.raises(InputError, match="Merge into another folder"):
        merge_runs([first], second, RANKED_BY)


def test_a_module_says_why_a_stage_stopped_and_keeps_out_of_a_folder_in_use(tmp_path):
    study = yaml.safe_load(MICROGRID.read_text(encoding="utf-8")) | {"out": "village"}
    (tmp_path / "Snakefile").write_text(
        "import headrace\n"
        f"module village:\n    snakefile: headrace.SNAKEFILE\n    config: {study!r}\n"
        "use rule * from village\n"
    )
    with holding_folder(tmp_path / "village"):
        refused = command(*SNAKEMAKE[:3], "--cores", "1", cwd=tmp_path)
    assert refused.returncode == 1
    assert "Error: Another run is writing to" in refused.stderr
    assert results(tmp_path / "village") == {}
