"""What the rules need from Python, so that they hold no logic."""

import atexit
import logging
import os
import re
import shlex
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from snakemake.io import IOFile
from snakemake.logging import logger

from headrace_core.errors import HeadraceError
from pipelines.examples.studies import OFFLINE_STUDY
from pipelines.files import read_record, sha256_of
from pipelines.results.folder import MANIFEST
from pipelines.results.summary import print_summary
from pipelines.study.files import files_behind, named_paths
from pipelines.study.tasks import most_tasks
from pipelines.workflow.basin import Basin
from pipelines.workflow.checking import check_ahead, require_files, worth_checking
from pipelines.workflow.config import basins_of_config, with_types
from pipelines.workflow.environment import search_path
from pipelines.workflow.failures import failure_notes, read_failure
from pipelines.workflow.launch import starting
from pipelines.workflow.locks import this_process
from pipelines.workflow.stages import STAGES, stages_of
from pipelines.workflow.warm_start import module_command

_RECORD = ".headrace/records/{}.json"
_TEMPLATE = re.compile(r"[{}]|<\w+>")  # Snakemake has no escape for these in a path


class Basins:
    """The basins of one Snakemake call. The wildcard `basin` is the folder of one's results."""

    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        self._workflow, self._held = workflow, ExitStack()
        atexit.register(self._held.close)
        self._is_module = not workflow.modifier.is_main_snakefile()
        self._is_launched = "saved_basins" in config  # by `headrace run`, which holds the folders
        self._server = config.get("warm_start") if self._is_launched else None
        self._has_started = False
        self._basins: dict[str, Basin] = {}
        self._saved: dict[str, str] = {}
        self._backup_steps = ["backup_output", "restore_output"]
        with _one_message():
            scratch = self._held.enter_context(TemporaryDirectory(prefix="headrace-"))
            for number, basin in enumerate(self._read(config)):
                folder = os.path.normpath(basin.folder)
                if _TEMPLATE.search(folder) or folder == ".":
                    basin.folder.mkdir(parents=True, exist_ok=True)
                    os.symlink(basin.folder.resolve(), folder := f"{scratch}/{number}")
                self._basins[folder], self._saved[folder] = basin, f"{scratch}/{number}.json"
                basin.save(Path(self._saved[folder]))
        self.folders, self.pattern = list(self._basins), "|".join(map(re.escape, self._basins))
        if not self._is_module:
            logger.addFilter(self._is_shown)
        os.environ.update(search_path())

    def if_run(self, stage: str, *results: str) -> Callable[..., list[str]]:
        """Input: the stage's record and these results, where the study has the stage."""
        files = [f"{{basin}}/{name}" for name in (_RECORD.format(stage), *results)]
        return lambda w: files if stage in stages_of(self._basins[w.basin].study) else []

    def files(self, stage: str) -> Callable[..., list[str]]:
        """Input: the files that the stage's settings name."""

        def files(wildcards: Any) -> list[str]:
            basin = self._basins[wildcards.basin]
            if stage not in stages_of(basin.study):
                return [f"a study with `{STAGES[stage].key}`"]  # which Snakemake reports as missing
            # Snakemake calls this as it plans the job, which is the time to add what it cannot see.
            names = list(_input_files(basin, stage))
            record_file = f"{wildcards.basin}/{_RECORD.format(stage)}"
            if self._has_unseen_change(basin, stage, record_file, names):
                self._workflow.dag.forcefiles.add(record_file)
            self._skip_backups()
            return names

        return files

    def params(self, stage: str) -> dict[str, Callable[..., Any]]:
        """Params: the stage's `settings`, a checksum of its `code`, and the `command` to run."""
        job = module_command("pipelines.workflow.job", stage, self._server)
        return {
            "settings": lambda w: self._basins[w.basin].params(stage)["settings"],
            "code": lambda w: self._basins[w.basin].params(stage)["code"],
            # Snakemake does not compare a param that takes `output` from one run to the next.
            "command": lambda w, output: shlex.join([*job, self._saved[w.basin], stage]),
        }

    def threads(self, stage: str) -> Callable[..., int]:
        """Threads: as many as the stage has tasks to run side by side."""
        return lambda w: most_tasks(self._basins[w.basin].study, stage)

    def start(self) -> None:
        """Hold the folders until Snakemake ends."""
        self._has_started = True
        if not self._is_launched:
            with _one_message():
                self._held.enter_context(starting(list(self._basins.values())))
                for basin in self._basins.values():
                    check_ahead(basin.study, worth_checking(basin.pending_stages()))

    def succeed(self) -> None:
        """Print what was found."""
        for basin in () if self._is_launched else self._basins.values():
            print_summary(basin.folder)

    def fail(self) -> None:
        """Say why, after Snakemake's own last words."""
        if not self._is_launched:
            failure = read_failure(list(self._basins.values()))
            atexit.register(print, f"Error: {failure}", file=sys.stderr)

    def _read(self, config: Mapping[str, Any]) -> list[Basin]:
        if self._is_module:  # its inputs may be outputs of other rules, so they need not exist yet
            return basins_of_config([], config)
        if self._is_launched:
            return [Basin(**read_record(Path(file))) for file in config["saved_basins"]]
        # Snakemake has merged the files, and read `no` as false: so they are read again.
        files = [Path(file) for file in dict.fromkeys(self._workflow.configfiles)]
        changes = with_types(self._workflow.config_settings.config or {})
        basins = basins_of_config(files or [OFFLINE_STUDY] * ("studies" not in changes), changes)
        for basin in basins:
            require_files(basin.study)
            basin.owner = this_process()
        return basins

    def _has_unseen_change(self, basin: Basin, stage: str, file: str, inputs: list[str]) -> bool:
        """Snakemake goes by dates, and by notes that it keeps where it was started. So it misses
        an edited result, an input that changed during a run, and a run started elsewhere."""
        record = basin.record(stage)
        if "inputs" not in record:
            return basin.folder.exists()
        ran_at = os.path.getmtime(file)
        if not basin.has_same_files(stage):
            was_read = {entry["sha256"] for entry in record["inputs"]}
            newer = (f for f in map(Path, inputs) if f.exists() and f.stat().st_mtime > ran_at)
            return all(sha256_of(newer_file) in was_read for newer_file in newer)
        notes = self._workflow.persistence.metadata(IOFile(file))
        if (notes is None or notes.endtime != ran_at) and record["params"] != basin.params(stage):
            return True
        return stage == "report" and not read_record(basin.folder / MANIFEST).get("complete")

    def _skip_backups(self) -> None:
        """After a failure Snakemake copies its backup of an `update()` output over the file, and
        so over the user's latest edits. Results are only ever replaced whole, and need none."""
        store, folders = self._workflow.persistence, {Path(folder) for folder in self._basins}
        while self._backup_steps:
            name = self._backup_steps.pop()
            usual = getattr(store, name)
            setattr(store, name, lambda f, usual=usual: bool(folders & {*f.parents}) or usual(f))

    def _is_shown(self, record: logging.LogRecord) -> bool:
        """Hide Snakemake's account of a failed stage. Show its own errors, even when quiet."""
        basins = list(self._basins.values())
        if record.levelno >= logging.WARNING and self._has_started and failure_notes(basins):
            return False
        if record.levelno >= logging.ERROR and self._is_launched:
            print(record.getMessage(), file=sys.stderr)
        return True


def _input_files(basin: Basin, stage: str) -> Iterator[str]:
    """As another rule would name them. Those that Snakemake refuses still count by checksum."""
    named, here = {path for _, path in named_paths(basin.study)}, Path.cwd()
    for path in basin.paths(stage):
        behind = files_behind(path)
        for file in [path] if path.is_file() or (path in named and not behind) else behind:
            name = str(file.relative_to(here) if here in file.parents else file)
            is_from_the_future = file.exists() and file.stat().st_mtime > time.time()
            if not (_TEMPLATE.search(name) or is_from_the_future):
                yield name


@contextmanager
def _one_message() -> Iterator[None]:
    try:
        yield
    except (HeadraceError, OSError) as error:
        sys.exit(f"Error: {error}")  # Snakemake prints a traceback for any other exception
