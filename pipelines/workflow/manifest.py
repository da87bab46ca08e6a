"""manifest.json: the settings, inputs and versions behind the results in a folder."""

import os
import platform
import re
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from importlib import metadata

from pipelines.files import read_record
from pipelines.results.folder import MANIFEST, RunFolder
from pipelines.results.publishing.ledger import Ledger
from pipelines.workflow.basin import Basin
from pipelines.workflow.locks import holding
from pipelines.workflow.stages import stages_of

_WAIT_S = 60


def write_manifest(basin: Basin) -> None:
    """Describe the folder as it stands, with each result marked as current or not."""
    with holding(basin.folder, "manifest", wait_s=_WAIT_S):
        stages, current = stages_of(basin.study), basin.current_stages()
        records = {stage: record for stage in stages if (record := basin.record(stage))}
        inputs = {file["path"]: file["sha256"] for stage in stages for file in basin.inputs(stage)}
        content = {
            "name": basin.study.name,
            "study_file": basin.study_file and os.path.relpath(basin.study_file, basin.folder),
            "complete": "report" in current,
            "written_utc": datetime.now(UTC).isoformat(timespec="seconds"),
            "versions": library_versions(),
            "settings": basin.study.model_dump(mode="json", by_alias=True),
            "inputs": [{"path": path, "sha256": sha256} for path, sha256 in inputs.items()],
            "stages": {s: {key: records[s][key] for key in ("seconds", "found")} for s in current},
            "warnings": [
                {"stage": s, "message": text} for s in records for text in records[s]["warnings"]
            ],
            "results": {
                name: {"stage": e["stage"], "sha256": e["sha256"], "current": e["stage"] in current}
                for name, e in Ledger(basin.folder).entries().items()
                if name != MANIFEST
            },
        }
        RunFolder(basin.folder).publish_json(MANIFEST, content)


def keep_other_studys_results(basin: Basin) -> None:
    """Copy the results aside if another study wrote them. Two study files may share a name."""
    manifest = read_record(basin.folder / MANIFEST)
    name, file = manifest.get("name"), (basin.folder / (manifest.get("study_file") or "")).resolve()
    is_other_file = file.is_file() and basin.study_file not in (None, file)
    if name not in (None, basin.study.name) or is_other_file:
        Ledger(basin.folder).keep_copies(str(name))
        write_manifest(basin)


@cache
def library_versions() -> dict[str, str]:
    """Of Python, Headrace and what it requires."""
    versions = {"python": platform.python_version()}
    with suppress(metadata.PackageNotFoundError):
        needed = [line for line in metadata.requires("headrace") or [] if "extra ==" not in line]
        for name in ("headrace", *(re.split(r"[^\w.-]", line)[0] for line in needed)):
            versions[name] = metadata.version(name)
    return versions
