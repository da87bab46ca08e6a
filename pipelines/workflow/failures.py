"""Why a stage stopped, passed from its process to the run, which says it once."""

import errno
import shutil
from collections.abc import Sequence
from contextlib import suppress

from headrace_core import errors
from pipelines.files import read_record, write_json
from pipelines.workflow.basin import Basin

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_FULL_DISK_BYTES = 1_000_000
_RESUME = "Earlier results are intact, and running again resumes here."


def note_failure(basin: Basin, stage: str, error: Exception | None) -> str:
    """Leave a note of `error`, or of a kill if it is None, and return the note's message."""
    kind = type(error) if isinstance(error, errors.HeadraceError) else errors.HeadraceError
    note = {"kind": kind.__name__, "message": basin.label + _explain(basin, stage, error)}
    with suppress(OSError):  # a full disk, which `read_failure` then sees for itself
        write_json(basin.private("failures", f"{stage}.json"), note)
    return note["message"]


def failure_notes(basins: Sequence[Basin], stage: str = "*") -> list[dict[str, str]]:
    """The notes of the stages that have failed or are under way."""
    folders = (basin.private("failures") for basin in basins)
    files = (file for folder in folders for file in sorted(folder.glob(f"{stage}.json")))
    return list(filter(None, map(read_record, files)))


def read_failure(basins: Sequence[Basin], stage: str = "*") -> errors.HeadraceError:
    """One error that says why the run stopped."""
    if notes := failure_notes(basins, stage):
        kind = getattr(errors, notes[-1]["kind"], errors.HeadraceError)
        return kind("\n".join(dict.fromkeys(note["message"] for note in notes)))
    return errors.HeadraceError(_no_room(basins[0]) or "Snakemake stopped; its message is above.")


def _no_room(basin: Basin, error: Exception | None = None) -> str | None:
    # GDAL, SQLite and HDF5 each report a full disk in words of their own.
    is_full = shutil.disk_usage(basin.folder).free < _FULL_DISK_BYTES
    if is_full or getattr(error, "errno", None) in _NO_ROOM:
        return f"There is no room left in {basin.folder.resolve()}. Free some. {_RESUME}"
    return None


def _explain(basin: Basin, stage: str, error: Exception | None) -> str:
    if isinstance(error, errors.HeadraceError):
        return str(error)
    if message := _no_room(basin, error):
        return message
    if isinstance(error, MemoryError):
        return f"The {stage} stage ran out of memory; `headrace check` estimates it. {_RESUME}"
    if isinstance(error, OSError) and error.filename:
        return f"The {stage} stage cannot use {error.filename}: {error.strerror}. {_RESUME}"
    if error is None:
        return f"The {stage} stage was stopped, by you or for lack of memory or time. {_RESUME}"
    return (
        f"The {stage} stage failed unexpectedly ({type(error).__name__}: {error}). "
        f"The details are in {basin.private('logs', f'{stage}.log')}. {_RESUME}"
    )
