"""Refuse a grid that cannot be held, before anything is allocated."""

import math
from pathlib import Path

import psutil

from headrace_core.errors import InputError

MAX_CELLS = 2_000_000_000  # routing indexes cells with 32 bits
# The peak of a run. Coarser cells take more, as more of them are streams.
_BYTES_PER_CELL, _BYTES_PER_CELL_ARCSEC, _MOST_BYTES_PER_CELL = 20, 4, 40
_OVERLAY_BYTES_PER_CELL = 12
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_needed_gb(cells: int, cell_arcsec: float = math.inf) -> float:
    """The peak memory of routing this many cells; the most that it can be, without their size."""
    return cells * _bytes_per_cell(cell_arcsec) / 1e9


def _bytes_per_cell(cell_arcsec: float) -> float:
    return min(_BYTES_PER_CELL + _BYTES_PER_CELL_ARCSEC * cell_arcsec, _MOST_BYTES_PER_CELL)


def machine_memory_gb() -> float:
    """The machine's memory, or its container's if that is less."""
    limit = psutil.virtual_memory().total
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (text := path.read_text().strip()).isdigit():
            limit = min(limit, int(text))
    return limit / 1e9


def check_size(shape: tuple[int, int], cell_arcsec: float, max_memory_gb: float | None) -> None:
    """Raise an error that says what would fit, if terrain of this shape would not."""
    cells = math.prod(shape)
    memory_gb = max_memory_gb or machine_memory_gb()
    fitting = min(MAX_CELLS, int(memory_gb * 1e9 / _bytes_per_cell(cell_arcsec)))
    if cells <= fitting:
        return
    limit = f"{memory_gb:.3g} GB" if fitting < MAX_CELLS else "one grid"
    needed_gb = memory_needed_gb(cells, cell_arcsec)
    excess = max(cells / MAX_CELLS, memory_needed_gb(cells) / memory_gb)
    coarser_arcsec = cell_arcsec * math.ceil(math.sqrt(excess))
    raise InputError(
        f"The terrain spans {shape[0]:,} by {shape[1]:,} cells ({cells / 1e6:,.1f} million) and "
        f"needs about {needed_gb:,.1f} GB; {fitting / 1e6:,.1f} million fit in "
        f"{limit}. Cut it with `terrain.bounds`, leave out far-off tiles, or set "
        f"`terrain.resolution_arcsec: {coarser_arcsec:.4g}`."
    )


def check_overlay_size(path: Path, shape: tuple[int, int]) -> None:
    """Raise an error if this much of a raster that is laid over the terrain cannot be held."""
    cells = math.prod(shape)
    fitting = min(MAX_CELLS, int(machine_memory_gb() * 1e9 / _OVERLAY_BYTES_PER_CELL))
    if cells > fitting:
        raise InputError(
            f"{path} has {cells / 1e6:,.0f} million cells over the terrain, and "
            f"{fitting / 1e6:,.0f} million fit in memory. Make it coarser first."
        )
