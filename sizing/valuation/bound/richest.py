"""The portfolios with the highest ceilings, by a dynamic programme down the rivers.

What is built above a place matters below it only by its profit, its fixed cost, the volume of its
reservoirs and the flow that passes through them.
"""

from typing import NamedTuple

import numpy as np

from sizing.kernels import compiled, inner, lean
from sizing.valuation.bound.river_tree import RiverTree
from sizing.valuation.bound.states import (
    FIXED,
    FLOW,
    GROSS,
    LINK,
    NO_LINK,
    PROFIT,
    VOLUME,
    Grid,
    emptied,
    empty_grid,
    enter_pairs,
    joined,
    linked,
    portfolio_of,
)
from sizing.valuation.candidates import Choice

_UNLIMITED = 1e6  # km³ or m³/s
_LINKS_A_CANDIDATE = 4_000  # memory is taken only as they are used


class Offer(NamedTuple):
    """What candidates earn, in USD a year.

    Attributes:
        planes: Their ceilings, as `Ceilings.planes` gives them.
        extra_usd: Added to each one's profit; minus infinity if it may not be built.
        fixed_usd: What each costs at no rating. The ceilings already hold it.
    """

    planes: np.ndarray
    extra_usd: np.ndarray
    fixed_usd: np.ndarray


class Ranges(NamedTuple):
    """The least and the most of a portfolio's volume in km³, and of its fixed cost a year."""

    km3: tuple[float, float]
    fixed_usd: tuple[float, float]


def richest_portfolios(
    tree: RiverTree, offer: Offer, ranges: Ranges, scale_km3: float, least_usd: float, count: int
) -> tuple[float, list[Choice]]:
    """More than any portfolio within these ranges can earn, and up to `count` that come near it.

    Args:
        tree: The rivers.
        offer: What each candidate earns.
        ranges: The portfolios in question.
        scale_km3: The volume up to which portfolios are told apart.
        least_usd: Profits below this are of no interest, and it is given in their place.
        count: How many portfolios to give.
    """
    links = np.zeros((_LINKS_A_CANDIDATE * len(tree.dam) + 100_000, 2), dtype=np.int32)
    most_km3, most_usd = ranges.km3[1], ranges.fixed_usd[1]
    scales = [scale_km3, tree.passing_m3s.max(), most_usd]
    grid, options = (empty_grid(links, scales, most_km3, most_usd) for _ in range(2))
    is_within = (tree.volume_km3 <= most_km3) & (offer.fixed_usd <= most_usd)
    offer = offer._replace(extra_usd=np.where(is_within, offer.extra_usd, -np.inf))
    # With all the regulation that they could wish for, the branches say which states are hopeless.
    best_usd = np.zeros(len(tree.end))
    _down_the_rivers(tree, offer, grid, options, best_usd, np.inf)
    if best_usd[0] < least_usd:
        return least_usd, []
    states = _down_the_rivers(tree, offer, grid, options, best_usd, best_usd[0] - least_usd)
    states = states[states[:, VOLUME] >= ranges.km3[0] * (1 - 1e-9)]
    profits_usd = np.minimum(states[:, PROFIT], states[:, GROSS] - ranges.fixed_usd[0])
    richest = [k for k in np.argsort(-profits_usd, kind="stable") if profits_usd[k] > least_usd]
    portfolios = [portfolio_of(links, int(states[k, LINK])) for k in richest[:count]]
    return float(profits_usd.max(initial=least_usd)), portfolios


@lean
def ceiling_usd(planes: np.ndarray, candidate: int, flow_m3s: float, volume_km3: float) -> float:
    """The lowest of a candidate's planes."""
    lowest = np.inf
    for plane in range(planes.shape[1]):
        profit = planes[candidate, plane, 0] + planes[candidate, plane, 1] * flow_m3s
        lowest = min(lowest, profit + planes[candidate, plane, 2] * volume_km3)
    return lowest


@lean
def passing_below(tree: RiverTree, candidate: int, above_m3s: float) -> float:
    """The mean flow that can be held back at a candidate and above it."""
    if tree.passing_m3s[candidate] == 0:
        return above_m3s
    return tree.passing_m3s[candidate] + min(above_m3s, tree.pumped_m3s[candidate])


@compiled
def _down_the_rivers(
    tree: RiverTree, offer: Offer, grid: Grid, options: Grid, best_usd: np.ndarray, slack_usd: float
) -> np.ndarray:
    """The states at the sea. With no limit on the slack, it only finds each place's `best_usd`."""
    nothing = np.empty((1, LINK + 1))
    for figure in range(LINK + 1):
        nothing[0, figure] = NO_LINK if figure == LINK else 0.0
    states = [nothing for _ in range(len(tree.end))]
    free = np.empty(len(tree.end), dtype=np.int64)
    for place in range(len(tree.end) - 1, -1, -1):
        first, last = tree.first[place], tree.first[place + 1]
        for turn in range(first - 1, last):
            # The first option is to leave the place empty.
            site, own_usd, dam, level_m = -1, 0.0, place, -np.inf
            if turn >= first:
                site = tree.by_lowest[turn]
                own_usd = ceiling_usd(
                    offer.planes, site, _UNLIMITED, min(grid.most_km3, _UNLIMITED)
                )
                own_usd += offer.extra_usd[site]
                dam, level_m = tree.dam[site], tree.level_m[site]
            if own_usd == -np.inf:
                continue
            count, total_usd = _free_branches(tree, place, dam, level_m, free), own_usd
            for k in range(count):
                total_usd += best_usd[free[k]]
            if slack_usd == np.inf:
                best_usd[place] = max(best_usd[place], total_usd)
                continue
            slack = slack_usd - (best_usd[place] - total_usd)
            if slack < 0:
                continue
            room = grid.most_fixed_usd - (offer.fixed_usd[site] if site >= 0 else 0.0)
            rest = Grid(
                grid.states, grid.parts, grid.filled, grid.links, grid.scales, grid.most_km3, room
            )
            above, above_usd, beside, beside_usd = nothing, 0.0, nothing, 0.0
            main, main_usd = nothing, 0.0  # the longest list is joined last, which is quicker
            for k in range(count):
                more, more_usd = states[free[k]], best_usd[free[k]]
                if not dam < free[k] < tree.end[dam]:
                    beside_usd += more_usd
                    beside = joined(rest, beside, more, beside_usd - slack)
                    continue
                if len(more) > len(main):
                    main, main_usd, more, more_usd = more, more_usd, main, main_usd
                above_usd += more_usd
                above = joined(rest, above, more, above_usd - slack)
            above_usd += main_usd
            above = joined(rest, above, main, above_usd - slack)
            if first == last:
                states[place] = above
            else:
                if site >= 0:
                    above = _with_site(tree, offer, rest, site, above, above_usd + own_usd - slack)
                enter_pairs(options, above, beside, total_usd - slack)
        if first < last:
            states[place] = emptied(options)
    return states[0]


@inner
def _with_site(
    tree: RiverTree, offer: Offer, grid: Grid, site: int, above: np.ndarray, least_usd: float
) -> np.ndarray:
    """The states above a site, once it is built below them."""
    below, count = np.empty(above.shape), 0
    for k in range(len(above)):
        if above[k, FIXED] > grid.most_fixed_usd:
            continue
        volume = min(above[k, VOLUME] + tree.volume_km3[site], grid.most_km3)
        flow = passing_below(tree, site, above[k, FLOW])
        profit = ceiling_usd(offer.planes, site, flow, volume) + offer.extra_usd[site]
        if above[k, PROFIT] + profit >= least_usd:
            below[count, PROFIT] = above[k, PROFIT] + profit
            below[count, GROSS] = above[k, GROSS] + profit + offer.fixed_usd[site]
            below[count, VOLUME], below[count, FLOW] = volume, flow
            below[count, FIXED] = above[k, FIXED] + offer.fixed_usd[site]
            below[count, LINK] = linked(grid.links, int(above[k, LINK]), -2 - site)
            count += 1
    return below[:count]


@lean
def _free_branches(tree: RiverTree, lowest: int, dam: int, level_m: float, free: np.ndarray) -> int:
    """List the branches that a site leaves free above its lowest place, and count them."""
    count, place = 0, lowest + 1
    while place < tree.end[lowest]:
        is_bypassed = place <= dam < tree.end[place]
        if is_bypassed or (dam < place < tree.end[dam] and tree.bed_m[place] < level_m):
            place += 1
        else:
            free[count], count, place = place, count + 1, tree.end[place]
    return count
