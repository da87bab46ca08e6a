"""The timer and the table that every benchmark uses.

runs = interleaved({"Headrace": own_work, "pandas": peer_work}, repeats=5)
print_comparison("Reading a file", runs, peer="pandas")
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple, TypeVar

import psutil

SAMPLE_SECONDS = 0.2
_SAMPLES_PER_SHARE = 15  # finding what a process shares is slow, and holds it up
RUN_COLUMNS = ("Wall, s", "CPU, s", "Peak, GB")
Result = TypeVar("Result")


class Run(NamedTuple):
    """What some work took, child processes included, and what it returned."""

    wall_s: float
    cpu_s: float
    peak_gb: float
    result: Any = None

    @property
    def figures(self) -> tuple[float, float, float]:
        """The cells under RUN_COLUMNS."""
        return self.wall_s, self.cpu_s, self.peak_gb

    def scaled(self, factor: float) -> "Run":
        """The times of so many times the work, for a peer that is timed on a sample."""
        return self._replace(wall_s=factor * self.wall_s, cpu_s=factor * self.cpu_s)


class _MemoryWatch(threading.Thread):
    """Samples the memory of this process's descendants, and optionally its own.

    The largest counts whole. The others, which are mostly forks, count by their share of each page.
    """

    def __init__(self, own_memory: bool) -> None:
        super().__init__(daemon=True)
        self.own_memory = own_memory
        self.done = threading.Event()
        self.peak_bytes = 0
        self.cpu_s = 0.0

    def run(self) -> None:
        process, shares = psutil.Process(), {}
        for sample in count():
            if self.done.wait(SAMPLE_SECONDS):
                break
            processes = [process] * self.own_memory + process.children(recursive=True)
            resident = {each: _bytes_of(each, shared_once=False) for each in processes}
            *others, largest = sorted(resident, key=resident.get) or [None]
            if sample % _SAMPLES_PER_SHARE == 0:
                shares = {each: _bytes_of(each, shared_once=True) for each in others}
            beside = sum(min(shares.get(each, 0), resident[each]) for each in others)
            self.peak_bytes = max(self.peak_bytes, resident.get(largest, 0) + beside)
        self.cpu_s = time.thread_time()


def _bytes_of(process: psutil.Process, shared_once: bool) -> int:
    with suppress(psutil.Error):
        is_split = shared_once and psutil.LINUX
        return process.memory_full_info().pss if is_split else process.memory_info().rss
    return 0


def _reset_own_peak() -> None:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")


def _own_peak_bytes() -> int:
    """Linux records the exact peak, which samples miss while a kernel holds the interpreter."""
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
    return psutil.Process().memory_info().rss


def _cpu_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


def measure(work: Callable[[], object], *, own_memory: bool = True) -> Run:
    """Time one call.

    Args:
        work: Called without arguments. The CPU time of a child process counts once it has ended.
        own_memory: Whether the peak holds this process, with all that it had loaded before.
    """
    watch = _MemoryWatch(own_memory)
    _reset_own_peak()
    watch.start()
    start_s, start_cpu_s = time.perf_counter(), _cpu_seconds()
    try:
        result = work()
        wall_s = time.perf_counter() - start_s
    finally:
        watch.done.set()
        watch.join()
    cpu_s = max(_cpu_seconds() - start_cpu_s - watch.cpu_s, 0.0)
    peak_bytes = max(watch.peak_bytes, _own_peak_bytes() if own_memory else 0)
    return Run(wall_s, cpu_s, peak_bytes / 1e9, result)


def measure_command(command: Sequence[object], **options: Any) -> Run:
    """Time a program and all its processes. The result is its output.

    Args:
        command: The program and its arguments.
        options: For `subprocess.run`, such as `cwd` or `env`.

    Raises:
        SystemExit: The program failed. The message holds its output.
    """
    words = [str(word) for word in command]

    def work() -> str:
        done = subprocess.run(
            words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, **options
        )
        if done.returncode:
            raise SystemExit(f"`{' '.join(words)}` failed:\n{done.stdout}")
        return done.stdout

    return measure(work, own_memory=False)


def measure_headrace(*arguments: object) -> Run:
    """Time the `headrace` command of this interpreter."""
    return measure_command([sys.executable, "-m", "pipelines.cli", *arguments])


def in_new_process(function: Callable[..., Result], *arguments: object) -> Result:
    """Call a module-level function in a fresh interpreter, so that no case weighs on another."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def median_run(runs: Sequence[Run]) -> Run:
    """The median of each figure, with the last result."""
    columns = zip(*(run.figures for run in runs), strict=True)
    return Run(*map(median, columns), runs[-1].result)


def interleaved(
    cases: Mapping[str, Callable[[], object]], repeats: int = 5, *, warm_up: bool = True
) -> dict[str, Run]:
    """Time the cases in turn, so that a drift in the machine's speed hits them alike.

    Args:
        cases: Work by name. Work that times itself returns a Run, which is taken as it is.
        repeats: The number of timed rounds.
        warm_up: Whether an untimed round comes first, to load or compile kernels.

    Returns:
        The median run of each case.
    """
    runs: dict[str, list[Run]] = {name: [] for name in cases}
    for _ in range(repeats + warm_up):
        for name, work in cases.items():
            run = measure(work)
            runs[name].append(run.result if isinstance(run.result, Run) else run)
    return {name: median_run(rounds[warm_up:]) for name, rounds in runs.items()}


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with commas between thousands."""
    return f"{float(f'{value:.{digits}g}'):,.15g}"


def print_header(title: str, *columns: str) -> None:
    """Start a Markdown table."""
    print(f"\n## {title}\n")
    print_row(*columns)
    print("|---" * len(columns) + "|")


def print_row(*cells: object) -> None:
    """Add a row to the table. Floats get three significant digits."""
    texts = (rounded(cell) if isinstance(cell, float) else str(cell) for cell in cells)
    print("| " + " | ".join(texts) + " |", flush=True)


def print_runs(title: str, runs: Mapping[str, Run]) -> None:
    """A table of runs that have no peer."""
    print_header(title, "Case", *RUN_COLUMNS)
    for name, run in runs.items():
        print_row(name, *run.figures)


def print_comparison(title: str, runs: Mapping[str, Run], peer: str) -> None:
    """A table of runs, with their wall and CPU times as multiples of the run named `peer`."""
    print_header(title, "Case", *RUN_COLUMNS, f"Wall / {peer}", f"CPU / {peer}")
    for name, run in runs.items():
        print_row(name, *run.figures, run.wall_s / runs[peer].wall_s, run.cpu_s / runs[peer].cpu_s)
