"""A study with its results folder, and the record of what each stage there was made from."""

import hashlib
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from pipelines.files import read_record, sha256_of, write_json
from pipelines.resources import DATA_FOLDER, PACKAGE_FOLDER
from pipelines.results.publishing.ledger import PRIVATE_FOLDER, Ledger
from pipelines.study.files import describe_file, files_behind, named_paths
from pipelines.study.schema import Study
from pipelines.workflow.sources import sources_of
from pipelines.workflow.stages import STAGES, stages_of


class Basin(BaseModel):
    """What a job is told. It has the study as it was read, so the file may be edited meanwhile."""

    study: Study
    folder: Path
    study_file: Path | None = None
    label: str = ""  # starts each message when several basins run
    owner: str | None = None  # the process that holds the folder's lock

    def save(self, file: Path) -> None:
        write_json(file, self.model_dump(mode="json", by_alias=True, exclude_unset=True))

    def private(self, *names: str) -> Path:
        """A path among the run's files that are not results."""
        return self.folder.joinpath(PRIVATE_FOLDER, *names)

    def record_file(self, stage: str) -> Path:
        return self.private("records", f"{stage}.json")

    def record(self, stage: str) -> dict[str, Any]:
        """What the stage last ran with, and what it found. Empty unless it finished."""
        return read_record(self.record_file(stage))

    def params(self, stage: str) -> dict[str, Any]:
        """The stage's settings, with files by name alone, and a checksum of its code."""
        settings = _plain(STAGES[stage].settings(self.study))
        return {"settings": settings, "code": code_checksum(stage)}

    def paths(self, stage: str) -> list[Path]:
        """The files, folders and patterns that the stage's settings name."""
        return [path for _, path in named_paths(STAGES[stage].settings(self.study))]

    def inputs(self, stage: str) -> list[dict[str, Any]]:
        """Each file that the stage would read now, with its checksum."""
        known = {entry["path"]: entry for entry in self.record(stage).get("inputs", [])}
        files = (file for path in self.paths(stage) for file in files_behind(path))
        return [describe_file(file, known.get(str(file), {})) for file in files]

    def has_same_files(self, stage: str) -> bool:
        """Whether the stage finished, and its inputs and results are still as they were."""
        then, now = (
            [(Path(entry["path"]).name, entry["sha256"]) for entry in inputs]
            for inputs in (self.record(stage).get("inputs", []), self.inputs(stage))
        )
        ledger, has_finished = Ledger(self.folder), "inputs" in self.record(stage)
        return has_finished and then == now and all(map(ledger.is_intact, ledger.names(stage)))

    def current_stages(self) -> list[str]:
        """The stages whose results are those of this study and its files."""
        stages, current = stages_of(self.study), []
        for name, stage in stages.items():
            if (
                all(earlier in current for earlier in stage.after if earlier in stages)
                and (record := self.record(name))
                and record.get("params") == self.params(name)
                and self.has_same_files(name)
            ):
                current.append(name)
        return current

    def pending_stages(self) -> list[str]:
        """The study's other stages, in order."""
        current = self.current_stages()
        return [name for name in stages_of(self.study) if name not in current]

    def forget(self, stage: str) -> None:
        """Mark `stage` as not done, and with it the stages that read it."""
        for later in STAGES.values():
            if stage in later.after:
                self.forget(later.name)
        self.record_file(stage).unlink(missing_ok=True)


def _plain(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return _plain(value.model_dump(exclude_unset=True))
    if isinstance(value, dict):  # as pairs, because the order of a sweep's keys matters
        return [[str(key), _plain(item)] for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.name if isinstance(value, Path) else to_jsonable_python(value)


@cache
def code_checksum(stage: str) -> str:
    """A checksum of all the source that the stage runs."""
    # A package of the stage's name, as report/, has its templates and late imports.
    own = [file for file in (PACKAGE_FOLDER / stage).rglob("*.*") if file.parent.name[0] != "_"]
    modules = [PACKAGE_FOLDER / f"stages/{stage}.py", *(f for f in own if f.suffix == ".py")]
    files = sources_of(modules, PACKAGE_FOLDER.parent)
    parts = sorted(map(_source_checksum, {*files, *own, DATA_FOLDER / "catalogue.toml"}))
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


_source_checksum = cache(sha256_of)
