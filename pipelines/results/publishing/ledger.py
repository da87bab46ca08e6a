"""The record of which files in an output folder are Headrace's, and the only code to move them."""

import logging
import os
import shutil
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from filelock import FileLock

from headrace_core.errors import InputError
from pipelines.files import (
    flush_to_disk,
    read_record,
    replacing,
    safe_file_name,
    sha256_of,
    write_json,
)
from pipelines.readers.open_databases import as_last_saved, pending_log
from pipelines.results.publishing import geopackage

PRIVATE_FOLDER = ".headrace"
OUTDATED_FOLDER = "outdated"

logger = logging.getLogger(__name__)


class Ledger:
    """Each published result of one folder, with its stage and checksum."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._file = folder / PRIVATE_FOLDER / "published.json"

    def entries(self) -> dict[str, dict[str, Any]]:
        """Results by name."""
        return read_record(self._file)

    def names(self, stage: str) -> list[str]:
        """The results that `stage` published."""
        return [name for name, entry in self.entries().items() if entry["stage"] == stage]

    def is_intact(self, name: str) -> bool:
        """Whether a result is as it was published. Users may add to a GeoPackage."""
        path, entry = self.folder / name, self.entries()[name]
        return path.is_file() and (
            (_is_geopackage(path) and geopackage.has_tables(path, entry["contents"]["tables"]))
            or sha256_of(path) == entry["sha256"]
        )

    def publish(self, stage: str, drafts: Mapping[str, Path]) -> None:
        """Move `drafts` into place. All that can fail on a full disk comes before any move."""
        with self._editing() as entries:
            for name, draft in drafts.items():
                entries[name] = {"stage": stage, **self._prepare(name, draft, entries.get(name))}
            write_json(self._file, entries)
            for name, draft in drafts.items():
                _move(draft, self.folder / name)

    def retire(self, names: Collection[str]) -> None:
        """Move results that the study no longer gives to `outdated/`, out of the current ones."""
        if not names:
            return
        with self._editing() as entries:
            for name in names:
                path = self.folder / name
                if path.is_file():
                    kept = _free_name(self.folder / OUTDATED_FOLDER / name)
                    if pending_log(path):
                        _copy(path, kept)
                        for file in (path, *geopackage.journals(path)):
                            file.unlink(missing_ok=True)
                    else:
                        _move(path, kept)
                    logger.info(
                        "%s is no longer part of this study: moved to %s/", name, OUTDATED_FOLDER
                    )
                    with suppress(OSError):
                        path.parent.rmdir()
                entries.pop(name, None)
            write_json(self._file, entries)

    def keep_copies(self, study_name: str) -> None:
        """Copy every result to `outdated/<study_name>/`, before another study replaces them."""
        kept = _free_name(self.folder / OUTDATED_FOLDER / safe_file_name(study_name))
        for name in self.entries():
            if (path := self.folder / name).is_file():
                _copy(path, kept / name)
        logger.warning(
            "This folder held the results of another study, `%s`. They are kept in %s/%s/.",
            *(study_name, OUTDATED_FOLDER, kept.name),
        )

    @contextmanager
    def _editing(self) -> Iterator[dict[str, dict[str, Any]]]:
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(self._file.with_suffix(".lock")):
            yield self.entries()

    def _prepare(self, name: str, draft: Path, entry: dict[str, Any] | None) -> dict[str, Any]:
        path = self.folder / name
        if path.is_dir() or path.parent.is_file():
            blocker = path if path.is_dir() else path.parent
            raise InputError(f"{blocker} stands where the result {name} goes. Move or rename it.")
        path.parent.mkdir(parents=True, exist_ok=True)
        entry = entry or {}
        record: dict[str, Any] = {}
        is_carried = True
        if _is_geopackage(path):
            record["contents"] = geopackage.list_contents(draft)
            if path.exists():
                with as_last_saved(path) as saved:
                    is_carried = geopackage.carry_additions(saved, draft, entry.get("contents", {}))
            if any(journal.exists() for journal in geopackage.journals(path)):
                logger.warning(
                    "%s seems to be open in QGIS. Close and open it before you edit it again.", name
                )
        flush_to_disk(draft)
        record["sha256"] = sha256_of(draft)
        if path.exists():
            found = sha256_of(path)
            is_own = found in (record["sha256"], entry.get("sha256"), entry.get("replaced"))
            if pending_log(path) or not (is_own and is_carried):
                _keep_copy(path)
            # A kill between the record and the move leaves this file in place, still known.
            record["replaced"] = found
        return record


def _is_geopackage(path: Path) -> bool:
    return path.suffix == ".gpkg"


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        if _is_geopackage(target):  # a log that stayed behind would corrupt the new file
            for journal in (*geopackage.journals(source), *geopackage.journals(target)):
                journal.unlink(missing_ok=True)
        os.replace(source, target)
    except PermissionError as error:
        raise InputError(
            f"{target} cannot be replaced. Close any program that has it open, and run again."
        ) from error


def _copy(source: Path, target: Path) -> None:
    with as_last_saved(source) as saved, replacing(target) as draft:
        shutil.copyfile(saved, draft)


def _keep_copy(path: Path) -> None:
    kept = _free_name(path.with_stem(f"{path.stem}.yours"))
    _copy(path, kept)
    logger.warning("%s was written or changed by you, so it is kept as %s.", path.name, kept.name)


def _free_name(path: Path) -> Path:
    names = (
        path if number == 1 else path.with_stem(f"{path.stem}-{number}") for number in count(1)
    )
    return next(name for name in names if not os.path.lexists(name))
