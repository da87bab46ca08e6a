"""The speed targets, each beside its peer. Run `python benchmarks/targets.py FOLDER`.

Runs are whole `headrace run`s into an empty folder, on two cores. The peers are pyflwdir routing
the Himalayan tiles, and the Delhi model in PyPSA with HiGHS.
"""

import argparse
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest import mock

import rasterio
from drainage import time_tool
from measure import RUN_COLUMNS, Run, in_new_process, interleaved, print_header, print_row
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT
from siting_speed import time_study, write_terrain
from sizing_speed import solve
from studies import add_folder_argument, study_keys, write_study

from pipelines import read_terrain
from pipelines.examples.studies import write_example

# Each case's peer, and the most that it should take of the peer's time.
TARGETS = {
    "himalaya": ("pyflwdir", 1.0),
    "himalaya-engineering": ("pyflwdir", 1.4),
    "bhagirathi": ("pyflwdir", 1.3),
    "example": ("pyflwdir", 0.5),
    "first-example": ("example", None),
    "delhi-13": ("pypsa", 1 / 100),
    "two-rivers": ("pypsa", 1 / 15),
    "himalaya-1s": ("himalaya", 11.0),
}


def write_finer_terrain(source: Path, path: Path) -> None:
    """The terrain at a third of its spacing, by cubic interpolation."""
    write_terrain(coarse := path.with_name("coarse.tif"), *read_terrain(source))
    with rasterio.open(coarse) as raster:
        shape = {"width": 3 * raster.width, "height": 3 * raster.height}
        transform = raster.transform * raster.transform.scale(1 / 3)
        with WarpedVRT(raster, transform=transform, resampling=Resampling.cubic, **shape) as fine:
            profile = fine.profile | {"driver": "GTiff", "tiled": True, "BIGTIFF": "YES"}
            with rasterio.open(path, "w", **profile) as written:
                written.write(fine.read())


def time_first_run(study: Path) -> Run:
    """A run that finds no compiled kernel."""
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        return time_study(study)


def work_of(case: str, options: argparse.Namespace, scratch: Path) -> Callable[[], Run]:
    if case in ("pypsa", "delhi-13"):  # the solve alone, as `solve_seconds` has it
        return partial(in_new_process, solve, case, options)
    if case.endswith("example"):
        study = write_example("demo", scratch / case)
        return partial(time_study if case == "example" else time_first_run, study)
    keys = study_keys(options.folder, case if case in ("bhagirathi", "two-rivers") else "himalaya")
    if case == "pyflwdir":
        return partial(in_new_process, time_tool, case, keys["terrain"]["dem"])
    if case == "himalaya-engineering":
        keys["basis"] = "engineering"
    if case == "himalaya-1s":
        in_new_process(write_finer_terrain, keys["terrain"]["dem"], scratch / "fine.tif")
        keys["terrain"] = {"dem": scratch / "fine.tif"}
    return partial(time_study, write_study(scratch / f"{case}.yaml", keys))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_folder_argument(parser)
    parser.add_argument("--only", nargs="+", choices=TARGETS, default=list(TARGETS))
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    options.cores, options.progress = 2, False
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # installed, it has bytecode as its peers do
    names = dict.fromkeys(name for case in options.only for name in (TARGETS[case][0], case))
    with tempfile.TemporaryDirectory() as folder:
        time_study(write_example("demo", Path(folder, "compiling")))
        cases = {name: work_of(name, options, Path(folder)) for name in names}
        runs = interleaved(cases, options.repeats, warm_up=False)
    print_header("Speed targets", "Work", *RUN_COLUMNS, "Peer", "Wall / peer", "Target")
    for name, run in runs.items():
        peer, target = TARGETS[name] if name in options.only else ("", None)
        ratio = run.wall_s / runs[peer].wall_s if peer else ""
        print_row(name, *run.figures, peer, ratio, target or "")


if __name__ == "__main__":
    main()
