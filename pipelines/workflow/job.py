"""One stage in a process of its own: the function that every rule calls."""

import gc
import logging
import os
import shutil
import sys
import time
from pathlib import Path

from headrace_core.errors import HeadraceError
from headrace_core.parallel import Workers
from pipelines.files import read_record, write_json
from pipelines.readers.archives import discard_unpacked
from pipelines.results.folder import RunFolder
from pipelines.results.publishing.ledger import Ledger
from pipelines.workflow.basin import Basin, code_checksum
from pipelines.workflow.failures import note_failure
from pipelines.workflow.locks import holding, stop_with
from pipelines.workflow.manifest import keep_other_studys_results, write_manifest
from pipelines.workflow.stage_log import start_logging
from pipelines.workflow.stages import STAGES, stages_of

_LOCK_WAIT_S = 5
_ALLOCATIONS_PER_COLLECTION = 50_000  # at Python's 700, collecting takes a sixth of the imports


def load_shared() -> None:
    """Work out what is the same for every stage, in a process from which they are forked."""
    for stage in STAGES:
        code_checksum(stage)


def run_stage(basin: Basin, stage: str, threads: int, warnings: list[str]) -> None:
    """Run a stage, publish its results together, and only then write its record."""
    started = time.perf_counter()
    logging.info("Started")
    record = {"params": basin.params(stage), "inputs": (inputs := basin.inputs(stage))}
    basin.forget(stage)
    keep_other_studys_results(basin)
    if stage == "report":
        _retire_dropped_stages(basin)
        write_manifest(basin)
    folder = RunFolder(basin.folder, Workers(threads, basin.study.scheduler))
    with folder.publishing_together(stage) as run:
        compute = STAGES[stage].function("run")
        assert compute is not None
        compute(basin.study, run)
    if [entry["stamp"] for entry in inputs] != [entry["stamp"] for entry in basin.inputs(stage)]:
        logging.warning("An input of the %s stage changed while it ran. Run again.", stage)
        del record["inputs"]
    seconds = round(time.perf_counter() - started, 1)
    found = {"seconds": seconds, "found": run.headlines, "warnings": warnings, "at": time.time()}
    write_json(basin.record_file(stage), record | found)
    if Ledger(basin.folder).names(stage):
        write_manifest(basin)
    logging.info("Done in %.1f s", seconds)


def _retire_dropped_stages(basin: Basin) -> None:
    """Results of sections that the study has lost go, unless the study now reads them."""
    ledger, stages = Ledger(basin.folder), stages_of(basin.study)
    read = {entry["path"] for stage in stages for entry in basin.inputs(stage)}
    for stage in STAGES.keys() - stages.keys():
        if not any(str(basin.folder / name) in read for name in ledger.names(stage)):
            basin.record_file(stage).unlink(missing_ok=True)
            ledger.retire(ledger.names(stage))
            shutil.rmtree(basin.private(stage), ignore_errors=True)


def main(basin_file: str, stage: str, threads: str) -> int:
    """Run a stage of a saved basin, and return the exit status."""
    gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
    basin = Basin(**read_record(Path(basin_file)))
    basin.folder = basin.folder.resolve()
    try:
        warnings = start_logging(basin.label + stage, basin.private("logs", f"{stage}.log"))
        if basin.owner:
            stop_with(basin.owner)
        else:  # a module has no hook that could hold the folder for the whole run
            with holding(basin.folder, "run", wait_s=_LOCK_WAIT_S):
                pass
        note_failure(basin, stage, None)  # a kill allows no last word, so one is left first
        with holding(basin.folder, f"stage-{stage}", wait_s=_LOCK_WAIT_S):
            run_stage(basin, stage, int(threads), warnings)
        basin.private("failures", f"{stage}.json").unlink(missing_ok=True)
    except KeyboardInterrupt:
        return 1
    except Exception as error:
        logging.critical("%s", error, exc_info=not isinstance(error, HeadraceError))
        message = note_failure(basin, stage, error)
        if not basin.owner:  # or else the run says it, last
            print(f"Error: {message}", file=sys.stderr)
        return 1
    return 0


def run_to_the_end(basin_file: str, stage: str, threads: str) -> int:
    """`main`, and the tidying that a process needs if it skips Python's own exit."""
    status = main(basin_file, stage, threads)
    discard_unpacked()
    logging.shutdown()
    sys.stdout.flush()
    return status


if __name__ == "__main__":
    # Unloading the compiled libraries one by one would add a second to every stage.
    os._exit(run_to_the_end(*sys.argv[1:]))
