"""What Snakemake's users expect of the rules: file targets, --config, modules, several basins."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

import headrace
from pipelines.files import read_record
from pipelines.resources import EXAMPLES_FOLDER
from pipelines.workflow.basin import Basin
from pipelines.workflow.stages import STAGES
from tests.pipelines.workflow.project import EVERYTHING, ROOT, SITING

MODULE = """
module basin:
    snakefile: {snakefile!r}
    config: {study!r}

use rule * from basin as basin_*

rule mine:
    input: "sited/sites.csv"
    default_target: True

rule fetch_terrain:
    input: "survey.txt"
    output: "maps/dem.tif"
    shell: "cp {{input}} {{output}}"
"""


def printed(capfd):
    return "".join(capfd.readouterr())


def test_a_file_target_runs_only_the_stages_behind_it(new_project):
    assert new_project.run("--", "out/sites.gpkg") == SITING
    assert not (new_project.out / "sizing").exists()
    assert new_project.run("--", "out/sizing/dispatch.nc") == ["sizing"]
    new_project.study["sizing"]["step_hours"] = 6
    assert new_project.run("--", "out/sites.gpkg") == []


def test_a_users_file_does_not_pass_for_a_target(new_project):
    new_project.out.mkdir()
    (new_project.out / "sites.csv").write_text("mine")
    assert new_project.run("--", "out/sites.csv") == SITING
    assert (new_project.out / "sites.yours.csv").read_text() == "mine"


def test_a_target_of_a_section_that_the_study_lacks_names_the_section(project, capfd):
    project.refusal("--", "out/replay/summary.json")
    assert "a study with `sizing.replay`" in printed(capfd)


def test_config_changes_any_key_and_keeps_its_neighbours(project):
    changes = [
        "siting={max_alternatives: 0}",
        "sizing={sweeps: [{name: a, vary: {curtailment: [false]}}]}",
    ]
    assert project.run(config=changes) == ["selection", "sizing", "sweeps", "report"]
    settings = project.manifest()["settings"]
    assert settings["siting"]["max_alternatives"] == 0
    assert settings["siting"]["exclusions"] == [str(project.folder / "parks.shp")]
    assert settings["sizing"]["sweeps"][0]["vary"] == {"curtailment": [False]}
    assert "`max_alternatives`?" in project.refusal(config=["siting={max_alternative: 0}"])


def test_paths_are_relative_to_the_study_file(project):
    (project.folder / "studies").mkdir()
    study = {"name": "valley", "terrain": {"dem": "../a.tif"}}
    (project.folder / "studies/terrain.yaml").write_text(yaml.safe_dump(study))
    assert project.run(files=["studies/terrain.yaml"]) == ["terrain", "report"]


def test_dag_summary_and_report_need_no_cores(project, capfd):
    for option, words in (("--dag", "digraph"), ("--summary", "out/sites.gpkg")):
        assert project.run(option, cores=()) == []
        assert words in printed(capfd)
    project.run("--report", "run.html", cores=())
    assert "sites.csv" in (project.folder / "run.html").read_text()


def test_planning_writes_no_results_folder(new_project):
    new_project.run("--dry-run")
    assert not new_project.out.exists()


def test_the_rules_follow_each_other_as_the_stages_do(new_project, capfd):
    microgrid = yaml.safe_load((EXAMPLES_FOLDER / "canales-1/study.yaml").read_text())["microgrid"]
    reliability = {"reservoirs": [{"name": "lake", "site_id": "H1"}]}
    new_project.study |= {"microgrid": microgrid, "reliability": reliability}
    new_project.study |= {"finance": {}, "climate": {}, "uncertainty": {}}
    new_project.study["sizing"] |= {
        "replay": {},
        "sweeps": [{"name": "a", "vary": {"curtailment": [True]}}],
    }
    new_project.run("--rulegraph", cores=())
    graph = printed(capfd)
    names = dict(re.findall(r'(\d+)\[label = "(\w+)"', graph))
    edges = {(names[a], names[b]) for a, b in re.findall(r"(\d+) -> (\d+)", graph)}
    assert set(names.values()) == {*STAGES, "all"}
    assert {(earlier, name) for name in STAGES for earlier in STAGES[name].after} <= edges


@pytest.mark.parametrize(
    "given",
    [
        {"files": ["study.yaml", "hills.yaml"]},
        {"files": [], "config": ["studies=[study.yaml, hills.yaml]"]},
        {"files": ["lists/both.yaml"]},
    ],
    ids=["files", "config", "list"],
)
def test_one_call_runs_several_basins(new_project, capfd, given):
    hills = {"name": "hills", "terrain": {"dem": "a.tif"}}
    (new_project.folder / "hills.yaml").write_text(yaml.safe_dump(hills))
    (new_project.folder / "lists").mkdir()
    (new_project.folder / "lists/both.yaml").write_text("studies: [../study.yaml, ../hills.yaml]")
    new_project.run("--dag", cores=(), **given)
    assert set(re.findall(r"basin: ([\w/]+)", printed(capfd))) == {"out/valley", "out/hills"}
    new_project.run(**given)
    done = zip((basin.study.name for basin in new_project.basins), new_project.ran, strict=True)
    expected = [("hills", "terrain"), ("hills", "report"), *(("valley", s) for s in EVERYTHING)]
    assert sorted(done) == sorted(expected)


@pytest.mark.parametrize(
    "snakefile", [headrace.SNAKEFILE, str(ROOT / "Snakefile")], ids=["package", "clone"]
)
def test_a_module_takes_its_study_from_config_and_its_inputs_from_other_rules(
    new_project, snakefile
):
    study = new_project.study | {"terrain": {"dem": "maps/dem.tif"}, "out": "sited"}
    new_project.snakefile = new_project.folder / "workflow/Snakefile"
    new_project.snakefile.parent.mkdir()
    new_project.snakefile.write_text(MODULE.format(snakefile=snakefile, study=study))
    (new_project.folder / "survey.txt").write_text("1")
    assert new_project.run() == SITING
    assert new_project.basins[0].study.terrain.dem == (new_project.folder / "maps/dem.tif",)
    assert new_project.run() == []
    (new_project.folder / "survey.txt").write_text("2")
    assert new_project.run() == SITING


def test_folders_and_files_may_have_braces_in_their_names(new_project):
    (new_project.folder / "load.csv").rename(new_project.folder / "{basin}.csv")
    new_project.study["sizing"]["demand_points"][0]["demand"] = "{basin}.csv"
    new_project.out = new_project.folder / "out {0}"
    assert new_project.run() == EVERYTHING
    assert new_project.run() == []
    (new_project.folder / "{basin}.csv").write_text("2")
    assert new_project.run() == ["sizing", "report"]


@pytest.mark.parametrize(
    "study", sorted(EXAMPLES_FOLDER.glob("*/study.yaml")), ids=lambda p: p.parent.name
)
def test_a_job_gets_the_very_study_that_was_planned(study, tmp_path):
    basin = Basin(study=headrace.load_study(study), folder=tmp_path)
    basin.save(tmp_path / "basin.json")
    assert Basin(**read_record(tmp_path / "basin.json")).study == basin.study


def test_an_edit_to_the_source_changes_the_code_of_only_the_stages_that_use_it(tmp_path):
    for package in ("headrace_core", "pipelines", "siting", "sizing", "data"):
        shutil.copytree(
            ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__")
        )
    program = """
import sys
from pipelines.workflow.basin import _source_checksum, code_checksum
from pipelines.workflow.stages import STAGES

def codes():
    code_checksum.cache_clear()
    _source_checksum.cache_clear()
    return {stage: code_checksum(stage) for stage in STAGES}

for name in sys.argv[1:]:
    before = codes()
    with open(name, "a") as file:
        file.write(" ")
    print(*(stage for stage, code in codes().items() if code != before[stage]))
"""
    edited = [
        "pipelines/report/microgrid.py",
        "pipelines/report/assets/report.css",
        "sizing/planning/solver/master.py",
        "siting/drainage/flood.py",
        "headrace_core/units.py",
    ]
    environment = os.environ | {"PYTHONPATH": ""}
    output = subprocess.check_output(
        [sys.executable, "-c", program, *edited], cwd=tmp_path, env=environment, text=True
    )
    section, style, solver, flood, units = (set(line.split()) for line in output.splitlines())
    assert section == style == {"report"}
    assert "sizing" in solver and not solver & {*SITING}
    assert "terrain" in flood and "microgrid" not in flood
    assert units == set(STAGES)
