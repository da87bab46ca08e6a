"""The speed targets, each beside its peer. Run `python benchmarks/targets.py FOLDER`.

Runs are whole `headrace run`s into an empty folder, on two cores. The peers are pyflwdir routing
the Himalayan tiles, and the Delhi model in PyPSA with HiGHS. Against PyPSA, `solve_seconds` counts.
"""

import argparse
import json
import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from unittest import mock

import rasterio
from drainage import time_tool
from measure import (
    RUN_COLUMNS,
    Run,
    in_new_process,
    interleaved,
    measure_headrace,
    print_header,
    print_row,
)
from rasterio.enums import Resampling
from rasterio.vrt import WarpedVRT
from siting_speed import time_study, write_terrain
from sizing_speed import solve
from studies import add_folder_argument, study_keys, write_study

from pipelines import read_terrain
from pipelines.examples.studies import write_example

# Each case's peer, and the most that it should take: of the peer's time, or else in seconds.
TARGETS = {
    "himalaya": ("pyflwdir", 1.0),
    "himalaya-engineering": ("pyflwdir", 1.4),
    "bhagirathi": ("pyflwdir", 1.3),
    "example": ("pyflwdir", 0.5),
    "compiling": (None, 17.5),
    "himalaya-1s": ("himalaya", 11.0),
    "delhi-13": ("pypsa", 1 / 100),
    "two-rivers": ("pypsa", 1 / 15),
    "largest": (None, 900),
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


def time_compiling(study: Path) -> Run:
    """What a run takes more when it finds no compiled kernel."""
    with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        first, second = time_study(study), time_study(study)
    return Run(first.wall_s - second.wall_s, first.cpu_s - second.cpu_s, first.peak_gb)


def time_solve(study: Path) -> Run:
    """The sizing's own wall time, with the whole run's CPU and memory, and as `solve`'s result."""
    with tempfile.TemporaryDirectory() as out:
        run = measure_headrace("run", study, "--out", out, "--cores", 2)
        found = json.loads(Path(out, "sizing/summary.json").read_text(encoding="utf-8"))
    return run._replace(
        wall_s=found["solve_seconds"], result=(found["annual_cost_usd"], found["gap"])
    )


def work_of(case: str, options: argparse.Namespace, scratch: Path) -> Callable[[], Run]:
    if case in ("pypsa", "largest"):
        return partial(in_new_process, solve, case, options)
    if case in ("example", "compiling"):
        study = write_example("demo", scratch / case)
        return partial(time_study if case == "example" else time_compiling, study)
    if case in ("delhi-13", "two-rivers"):
        keys = study_keys(options.folder, case)
        return partial(time_solve, write_study(scratch / f"{case}.yaml", keys))
    keys = study_keys(options.folder, case if case == "bhagirathi" else "himalaya")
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
        time_study(write_example("demo", Path(folder, "warm-up")))
        cases = {name: work_of(name, options, Path(folder)) for name in names if name}
        runs = interleaved(cases, options.repeats, warm_up=False)
    columns = ("Peer", "Wall / peer", "Target", "Met", "Million USD a year", "Gap")
    print_header("Speed targets", "Work", *RUN_COLUMNS, *columns)
    for name, run in runs.items():
        verdict, optimum = ("", "", "", ""), ("", "")
        if name in options.only:
            peer, most = TARGETS[name]
            taken = run.wall_s / (runs[peer].wall_s if peer else 1)
            verdict = peer or "", taken if peer else "", most, "yes" if taken <= most else "no"
        if isinstance(run.result, tuple):
            optimum = f"{run.result[0] / 1e6:,.3f}", f"{run.result[1]:.3%}"
        print_row(name, *run.figures, *verdict, *optimum)


if __name__ == "__main__":
    main()
