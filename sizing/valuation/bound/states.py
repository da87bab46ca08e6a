"""Sets of portfolios on part of a river, each known only by the few figures that matter below it.

Portfolios with nearly the same figures fall in one cell of a grid and become one state, which has
the best of each figure. So a state never falls short of any portfolio that it stands for.
"""

from typing import NamedTuple

import numpy as np

from sizing.kernels import inner, lean

# The columns of a state. GROSS is the profit before FIXED, the annual cost of building at all.
PROFIT, GROSS, VOLUME, FLOW, FIXED, LINK = range(6)
NO_LINK = -1
_VOLUME_CELLS, _FLOW_CELLS, _FIXED_CELLS = 48, 6, 12
_CELLS = (_VOLUME_CELLS + 1) * (_FLOW_CELLS + 1) * (_FIXED_CELLS + 1)


class Grid(NamedTuple):
    """Where states are gathered.

    Attributes:
        states: By cell. A profit of minus infinity marks an empty one.
        parts: By cell, the two links that its most profitable portfolio joins.
        filled: The cells in use, after their count.
        links: Pairs of earlier links, after their count. The link -2 - c is candidate c.
        scales: The volume, flow and fixed cost of the last cells.
        most_km3: No more storage than this counts.
        most_fixed_usd: Portfolios with a higher fixed cost are left out.
    """

    states: np.ndarray
    parts: np.ndarray
    filled: np.ndarray
    links: np.ndarray
    scales: np.ndarray
    most_km3: float
    most_fixed_usd: float


def empty_grid(links: np.ndarray, scales: list[float], most_km3: float, most_usd: float) -> Grid:
    """A grid with no states, which writes its links to `links`."""
    return Grid(
        np.full((_CELLS, LINK), -np.inf),
        np.zeros((_CELLS, 2), dtype=np.int64),
        np.zeros(_CELLS + 1, dtype=np.int64),
        links,
        np.array([scale or 1.0 for scale in scales], dtype=float),
        *(float(most_km3), float(most_usd)),
    )


def portfolio_of(links: np.ndarray, link: int) -> tuple[int, ...]:
    """The candidates behind a state's link."""
    found, waiting = [], [link]
    while waiting:
        if (link := waiting.pop()) >= 0:
            waiting += links[link].tolist()
        elif link != NO_LINK:
            found.append(-2 - link)
    return tuple(sorted(found))


@lean
def linked(links: np.ndarray, one: int, other: int) -> int:
    """A link to both. Should the links run out, only the portfolio suffers, and not its figures."""
    if one == NO_LINK or other == NO_LINK or links[0, 0] + 1 == len(links):
        return other if one == NO_LINK else one
    links[0, 0] += 1
    links[links[0, 0], 0], links[links[0, 0], 1] = one, other
    return int(links[0, 0])


@lean
def enter_pairs(grid: Grid, one: np.ndarray, other: np.ndarray, least_usd: float) -> None:
    """Enter each state of `one` together with each of `other`, if they earn `least_usd`."""
    states, parts, filled = grid.states, grid.parts, grid.filled
    per_km3, per_m3s, per_usd = 1 / grid.scales[0], 1 / grid.scales[1], 1 / grid.scales[2]
    for a in range(len(one)):
        for b in range(len(other)):
            profit, fixed = one[a, PROFIT] + other[b, PROFIT], one[a, FIXED] + other[b, FIXED]
            if profit < least_usd:
                break  # states are in order of falling profit
            if fixed > grid.most_fixed_usd:
                continue
            volume = min(one[a, VOLUME] + other[b, VOLUME], grid.most_km3)
            gross, flow = one[a, GROSS] + other[b, GROSS], one[a, FLOW] + other[b, FLOW]
            cell = int(np.ceil(_VOLUME_CELLS * np.sqrt(min(volume * per_km3, 1.0))))
            cell = cell * (_FLOW_CELLS + 1) + int(np.ceil(_FLOW_CELLS * min(flow * per_m3s, 1.0)))
            cell = cell * (_FIXED_CELLS + 1) + int(
                np.ceil(_FIXED_CELLS * min(fixed * per_usd, 1.0))
            )
            if states[cell, PROFIT] == -np.inf:
                filled[0] += 1
                filled[filled[0]] = cell
                states[cell, GROSS], states[cell, FIXED] = gross, fixed
                states[cell, VOLUME], states[cell, FLOW] = volume, flow
            if profit > states[cell, PROFIT]:
                states[cell, PROFIT] = profit
                parts[cell, 0], parts[cell, 1] = one[a, LINK], other[b, LINK]
            states[cell, GROSS] = max(states[cell, GROSS], gross)
            states[cell, VOLUME] = max(states[cell, VOLUME], volume)
            states[cell, FLOW] = max(states[cell, FLOW], flow)
            states[cell, FIXED] = min(states[cell, FIXED], fixed)


@inner
def emptied(grid: Grid) -> np.ndarray:
    """Take the states out by falling profit, but for those that another beats in every figure."""
    kept = np.empty((grid.filled[0], LINK + 1))
    _sort_by_falling_profit(grid.filled, grid.states)
    return kept[: _take_unbeaten(grid, kept)]


@lean
def _sort_by_falling_profit(filled: np.ndarray, states: np.ndarray) -> None:
    """Shell's sort, which compiles in a tenth of the time of numba's own."""
    gap = filled[0]
    while gap > 1:
        gap = gap * 3 // 8 | 1
        for next_up in range(1 + gap, filled[0] + 1):
            cell, at = filled[next_up], next_up
            while at > gap and states[filled[at - gap], PROFIT] < states[cell, PROFIT]:
                filled[at] = filled[at - gap]
                at -= gap
            filled[at] = cell


@lean
def _take_unbeaten(grid: Grid, kept: np.ndarray) -> int:
    states, count = grid.states, 0
    for position in range(1, grid.filled[0] + 1):
        cell, is_beaten = grid.filled[position], False
        for k in range(count - 1, -1, -1):
            is_beaten = (
                (kept[k, FIXED] <= states[cell, FIXED])
                & (kept[k, VOLUME] >= states[cell, VOLUME])
                & (kept[k, FLOW] >= states[cell, FLOW])
                & (kept[k, GROSS] >= states[cell, GROSS])
            )
            if is_beaten:
                break
        if not is_beaten:
            for figure in range(LINK):
                kept[count, figure] = states[cell, figure]
            kept[count, LINK] = linked(grid.links, grid.parts[cell, 0], grid.parts[cell, 1])
            count += 1
        states[cell, PROFIT] = -np.inf
    grid.filled[0] = 0
    return count


@inner
def joined(grid: Grid, one: np.ndarray, other: np.ndarray, least_usd: float) -> np.ndarray:
    """The states of two branches together."""
    if _is_nothing(one) or _is_nothing(other):
        return other if _is_nothing(one) else one
    enter_pairs(grid, one, other, least_usd)
    return emptied(grid)


@lean
def _is_nothing(states: np.ndarray) -> bool:
    return (
        len(states) == 1
        and states[0, LINK] == NO_LINK
        and states[0, GROSS] == 0
        and states[0, VOLUME] + states[0, FLOW] == 0
    )
