"""Starting a run, from Python, `headrace run` or Snakemake."""

import json
import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from os import PathLike
from pathlib import Path

import psutil
import yaml

from headrace_core.errors import HeadraceError, InputError
from pipelines.resources import PROFILES_FOLDER, WORKFLOW_FILE
from pipelines.results.publishing.ledger import PRIVATE_FOLDER
from pipelines.study.loading import load_study
from pipelines.study.schema import Study
from pipelines.workflow.basin import Basin
from pipelines.workflow.checking import check_ahead, require_files, worth_checking
from pipelines.workflow.config import place_studies
from pipelines.workflow.environment import run_environment
from pipelines.workflow.failures import failure_notes, note_failure, read_failure
from pipelines.workflow.locks import holding_folder, this_process
from pipelines.workflow.warm_start import CHECK, SNAKEMAKE, Server, module_command, serving

StudyOrPath = Study | str | PathLike[str]


def run_study(
    study: StudyOrPath,
    out: str | PathLike[str] | None = None,
    *,
    cores: int | None = None,
    replace: bool = False,
) -> Path:
    """Run the stages of a study that are not current, as `headrace run` does.

    Args:
        study: A `Study`, or the path of a study file.
        out: The folder for the results; `results/<name>` by default.
        cores: How many cores to use; all by default.
        replace: Take over a folder that a study of another name has used, keeping its results
            in `outdated/`.

    Returns:
        The folder of the results, for `open_results`.

    Raises:
        HeadraceError: Why a stage stopped: an `InputError`, an `InfeasibleError`, or a lack of
            disk or memory. Earlier results are intact, and calling again resumes.
    """
    folder = None if out is None else Path(out)
    with serving(cores) as server:
        (basin,) = run_studies([study], folder, cores, server, replace=replace)
    return basin.folder


def run_studies(
    studies: Sequence[StudyOrPath],
    out: Path | None,
    cores: int | None,
    server: Server | None,
    profile: str | None = None,
    replace: bool = False,
) -> Iterator[Basin]:
    """Run the studies, yield those that finished, and then raise for any that did not."""
    if cores is not None and cores < 1:
        raise InputError(f"`cores` should be 1 or more, not {cores}.")
    loaded = [
        (study, None) if isinstance(study, Study) else (load_study(study), Path(study).expanduser())
        for study in studies
    ]
    basins = place_studies(loaded, out, replace)
    for basin in basins:
        require_files(basin.study)
        basin.folder, basin.owner = basin.folder.resolve(), this_process()
    with starting(basins):
        pending = [basin.pending_stages() for basin in basins]
        checks = [worth_checking(stages) for stages in pending]
        if server:
            server.load([SNAKEMAKE, *chain(*pending), *(CHECK for names in checks if names)])
        else:
            for basin, names in zip(basins, checks, strict=True):
                check_ahead(basin.study, names)
        try:
            has_failed = _run(basins, checks if server else [], cores, profile, server)
        except OSError as error:
            raise HeadraceError(note_failure(basins[0], "first", error)) from error
        yield from (b for b in basins if not has_failed or "report" in b.current_stages())
        if has_failed:
            raise read_failure(basins)


@contextmanager
def starting(basins: Sequence[Basin]) -> Iterator[None]:
    """Hold the basins' folders, and forget why they last stopped."""
    with ExitStack() as locks:
        for basin in basins:
            locks.enter_context(holding_folder(basin.folder))
            shutil.rmtree(basin.private("failures"), ignore_errors=True)
        yield


def _run(
    basins: Sequence[Basin],
    checks: Sequence[list[str]],
    cores: int | None,
    profile: str | None,
    server: Server | None,
) -> bool:
    """Run Snakemake, and meanwhile each basin's `checks`. Return whether a stage failed.

    Snakemake has a process of its own, because it takes over its host's logging and signals.
    """
    workdir = os.path.commonpath([basin.folder for basin in basins]) + f"/{PRIVATE_FOLDER}"
    os.makedirs(workdir, exist_ok=True)
    # Snakemake never sees the study file, which it would treat as a template.
    files = [os.path.relpath(basin.private("study.json"), workdir) for basin in basins]
    for basin in basins:
        folder = Path(os.path.relpath(basin.folder, workdir))
        basin.model_copy(update={"folder": folder}).save(basin.private("study.json"))
    sockets = server.folder if server else None
    start = partial(subprocess.Popen, cwd=workdir, env=run_environment(cores))
    command = [*module_command("snakemake", SNAKEMAKE, sockets), *_options(cores, profile)]
    command += ["--config", f"saved_basins={json.dumps(files, ensure_ascii=False)}"]
    with start([*command, *[f"warm_start={sockets}"] * bool(server)]) as snakemake:
        try:
            checking = module_command("pipelines.workflow.checking", CHECK, sockets)
            for file, stages in zip(files, checks, strict=False):
                has_faults = stages and start([*checking, file, *stages]).wait()
                if has_faults and failure_notes(basins, CHECK):
                    raise read_failure(basins, CHECK)
            return snakemake.wait() != 0
        except BaseException:
            snakemake.kill()
            raise


def _options(cores: int | None, profile: str | None) -> list[str]:
    options = ["--snakefile", str(WORKFLOW_FILE)]
    # The default profile would announce itself if it were given as one.
    defaults = yaml.safe_load((PROFILES_FOLDER / "default/config.yaml").read_bytes())
    for key, value in defaults.items():
        options += [f"--{key}"] if value is True else [f"--{key}", str(value)]
    options += ["--rerun-triggers", "mtime", "params", "code"]  # moving the inputs reruns nothing
    options += ["--cores", str(cores or "all")] if cores or not profile else []
    if profile:
        found = (folder for folder in (Path(profile), PROFILES_FOLDER / profile) if folder.is_dir())
        return [*options, "--profile", str(next(map(Path.resolve, found), profile))]
    memory_mb = psutil.virtual_memory().total // 10**6
    return [*options, "--resources", f"mem_mb={memory_mb}", "--quiet", "all"]
