"""Stages that are forked from a server, or start cold without one."""

import inspect
import json
import os
import subprocess
import sys
import time
from pkgutil import resolve_name

import numba
import numpy as np
import psutil
import pytest

from pipelines import load_study
from pipelines.examples.studies import write_example
from pipelines.workflow.basin import Basin
from pipelines.workflow.environment import search_path
from pipelines.workflow.locks import holding, this_process
from pipelines.workflow.warm_start import module_command, serving
from pipelines.workflow.warm_start.kernels import as_text, as_type, listed_kernels
from sizing.valuation.store import Chances

JOB = "pipelines.workflow.job"
ENVIRONMENT = os.environ | search_path()


@pytest.fixture
def job(tmp_path):
    study = load_study(write_example("canales-1", tmp_path))
    Basin(study=study, folder=tmp_path / "out", owner=this_process()).save(tmp_path / "basin.json")
    return [str(tmp_path / "basin.json"), "microgrid", "1"]


def test_without_a_server_the_client_runs_the_stage_itself(job, tmp_path):
    command = [*module_command(JOB, "microgrid", str(tmp_path)), *job]
    done = subprocess.run(command, env=ENVIRONMENT, capture_output=True, text=True, check=True)
    assert "[microgrid] Done" in done.stderr
    assert (tmp_path / "out/microgrid/ranking.csv").exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize("ended", ["client", "run"])
def test_a_forked_stage_ends_with_its_client_or_with_the_run(job, tmp_path, ended):
    before = set(psutil.Process().children())
    note = tmp_path / "out/.headrace/failures/microgrid.json"
    # The stage waits for its lock, so it is still there to be stopped.
    with holding(tmp_path / "out", "stage-microgrid"), serving(cores=1) as server:
        server.load(["microgrid"] * 2)  # each of several jobs is forked
        (loader,) = set(psutil.Process().children()) - before
        command = [*module_command(JOB, "microgrid", server.folder), *job]
        client = subprocess.Popen(command, env=ENVIRONMENT)
        while client.poll() is None and not note.exists():
            time.sleep(0.02)
        (standby,) = loader.children()
        (stage,) = standby.children()
        if ended == "client":
            client.kill()
            while stage.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.02)
    assert client.wait() != 0
    assert not any(process.is_running() for process in (loader, standby, stage))
    # One that had gone on waiting would have said that the folder is in use.
    assert "was stopped" in note.read_text()


def test_the_listed_kernels_exist_with_that_many_arguments():
    """If not, run `make kernels`."""
    listed = listed_kernels()
    assert {"terrain", "search", "sizing"} <= {stage for stage, _, _ in listed}
    for _, name, arguments in listed:
        kernel = resolve_name(name)
        inspect.signature(kernel.__wrapped__).bind(*map(as_type, arguments))


def test_a_type_comes_back_from_its_text():
    fixed = np.zeros((2, 3), np.uint8, order="F")
    fixed.flags.writeable = False
    fields = [("flag", bool), ("xyz", float, (3,))]
    records = (np.zeros(2, np.dtype(fields, align=align)) for align in (False, True))
    chances = Chances(fixed, np.ones(4)[::2], np.ones(1, bool))
    kind = numba.typeof((*records, chances, (1.0, 2.0), True, None))
    assert as_type(json.loads(json.dumps(as_text(kind)))) == kind
