"""Faults in a study's files, found without computing."""

import logging
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

from headrace_core.errors import HeadraceError
from pipelines.examples.studies import supply_offline_inputs
from pipelines.files import read_record
from pipelines.readers.archives import discard_unpacked
from pipelines.study.files import missing_files, named_paths
from pipelines.study.loading import problems_in
from pipelines.study.schema import Study
from pipelines.workflow.basin import Basin
from pipelines.workflow.failures import note_failure
from pipelines.workflow.stages import STAGES
from pipelines.workflow.warm_start import CHECK


def require_files(study: Study) -> None:
    """Raise one error for all the files that the study names and that are not there."""
    supply_offline_inputs(path for _, path in named_paths(study))
    if problems := missing_files(study):
        raise problems_in(f"Study {study.name}", problems)


def check_stages(study: Study, stages: Iterable[str]) -> None:
    """Read the input files of `stages`, and raise one error for all that is wrong with them."""
    problems = []
    for stage in stages:
        try:
            if check := STAGES[stage].function("check"):
                check(study)
        except HeadraceError as error:
            problems.append(str(error))
    if problems:
        raise problems_in(f"Study {study.name}", list(dict.fromkeys(problems)))


def worth_checking(pending: Sequence[str]) -> list[str]:
    """A year that a record lacks should stop the run now, not after minutes of siting."""
    later = [name for name in ("sizing", "climate", "reliability") if name in pending]
    return ["flows", *later] if "search" in pending and later else []


def check_ahead(study: Study, stages: Iterable[str]) -> None:
    """As `check_stages`, but silent: the stages give their own warnings when they run."""
    disabled = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        check_stages(study, stages)
    finally:
        logging.disable(disabled)


def run_to_the_end(basin_file: str, *stages: str) -> int:
    """Check a saved basin beside its first stages. A fault is noted as that of `CHECK`."""
    basin = Basin(**read_record(Path(basin_file)))
    try:
        check_ahead(basin.study, stages)
    except HeadraceError as error:
        note_failure(basin, CHECK, error)
        return 1
    finally:
        discard_unpacked()
    return 0


if __name__ == "__main__":
    sys.exit(run_to_the_end(*sys.argv[1:]))
