"""Within one step of the operating rule: power along lines, and water down rivers."""

from typing import NamedTuple

import numpy as np

from sizing.kernels import compiled, inner, lean

TINY = 1e-12


class Lines(NamedTuple):
    """Lines in one direction, the least lossy first. Ratings and flows are at the sending end."""

    source: np.ndarray
    sink: np.ndarray
    rating: np.ndarray
    efficiency: np.ndarray


class Pools(NamedTuple):
    """Reservoirs, and stretches of river that hold nothing. -1 is below every site."""

    capacity: np.ndarray
    spills_to: np.ndarray
    level: np.ndarray
    overflow: np.ndarray  # so far in this step


class _Paths(NamedTuple):
    """By sink: the last leg of an augmenting path from one source, as in a maximum-flow search."""

    last_line: np.ndarray  # the line that brings more, or -1 if the sink cannot be reached
    relieved_line: np.ndarray  # the line that carries less to make that possible, or -1
    gain: np.ndarray  # what arrives of each unit that the source sends
    capacity: np.ndarray  # how many such units fit the path


@compiled
def route(
    lines: Lines, flow: np.ndarray, source: int, supply: float, need: np.ndarray, rank: np.ndarray
) -> float:
    """Send up to `supply` to the sinks in need, the highest `rank` first; return what was sent.

    Where the source's own lines are full or lead to no need, it takes over another source's
    delivery, and that source serves a sink further on.
    """
    sent = 0.0
    if supply <= TINY or need.max() <= TINY:
        return sent
    last_line, relieved_line = np.empty(len(need), np.int64), np.empty(len(need), np.int64)
    gain, capacity = np.empty(len(need)), np.empty(len(need))
    paths = _Paths(last_line, relieved_line, gain, capacity)
    for _ in range(4 * len(flow)):
        if supply - sent <= TINY:
            break
        _find_paths(lines, flow, source, paths)
        best = -1
        for sink in range(len(need)):
            if last_line[sink] >= 0 and need[sink] > TINY and (best < 0 or rank[sink] > rank[best]):
                best = sink
        if best < 0:
            break
        amount = min(supply - sent, capacity[best], need[best] / gain[best])
        sent += amount
        need[best] -= amount * gain[best]
        while True:
            line, relieved = last_line[best], relieved_line[best]
            moved = amount * gain[best] / lines.efficiency[line]
            flow[line] += moved
            if relieved < 0:
                break
            flow[relieved] -= moved
            best = lines.sink[relieved]
    return sent


@inner
def _find_paths(lines: Lines, flow: np.ndarray, source: int, paths: _Paths) -> None:
    """Fill `paths`, breadth first from `source`."""
    last_line, relieved_line, gain, capacity = paths
    last_line[:] = -1
    queue = [(source, -1, 1.0, np.inf)]
    for sender, relieved, share, room in queue:
        for line in range(len(flow)):
            sink, spare = lines.sink[line], lines.rating[line] - flow[line]
            if lines.source[line] != sender or last_line[sink] >= 0 or spare <= TINY:
                continue
            last_line[sink], relieved_line[sink] = line, relieved
            gain[sink], capacity[sink] = share * lines.efficiency[line], min(room, spare / share)
            for other in range(len(flow)):
                if lines.sink[other] != sink or flow[other] <= TINY:
                    continue
                is_new = True
                for queued in queue:
                    is_new &= queued[0] != lines.source[other]
                if is_new:
                    freed = gain[sink] / lines.efficiency[other]
                    fits = min(capacity[sink], flow[other] / freed)
                    queue.append((lines.source[other], other, freed, fits))


@lean
def add_water(pools: Pools, pool: int, water: float) -> None:
    """Fill a pool; what it cannot hold runs on down the river."""
    while pool >= 0 and water > 0:
        held = min(water, pools.capacity[pool] - pools.level[pool])
        pools.level[pool] += held
        water -= held
        pools.overflow[pool] += water
        pool = pools.spills_to[pool]


@lean
def unused_spill(pools: Pools, pool: int) -> float:
    """The part of a pool's overflow that no station below has used yet."""
    water, held_below = pools.overflow[pool], 0.0
    pool = pools.spills_to[pool]
    while pool >= 0 and held_below < water:
        held_below += pools.level[pool]
        water = min(water, held_below + pools.overflow[pool])
        pool = pools.spills_to[pool]
    return water


@lean
def withdraw(pools: Pools, pool: int, water: float) -> None:
    """Take water from a pool's overflow, and only then from its storage."""
    while pool >= 0 and water > 0:
        recalled = min(water, unused_spill(pools, pool))
        pools.level[pool] = max(pools.level[pool] - (water - recalled), 0.0)
        pools.overflow[pool] -= recalled
        pool, water = pools.spills_to[pool], recalled
