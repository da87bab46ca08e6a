"""The most valuable set of schemes that share no reach, by dynamic programming up the rivers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from headrace_core.kernels import inlined, lean_kernel
from siting.drainage.model import Streams
from siting.search.terrain import frozen


class Claims(NamedTuple):
    """What each scheme takes of the river, and what it is worth.

    Attributes:
        intake: The stream node of its weir or dam.
        tailrace: The node of its powerhouse: that node, or one below it.
        level_m: Its full water level. A weir's is the bed.
        value: Its net value, in any unit.
    """

    intake: np.ndarray
    tailrace: np.ndarray
    level_m: np.ndarray
    value: np.ndarray


class _Tree(NamedTuple):
    downstream: np.ndarray
    upstream_end: np.ndarray
    stem: np.ndarray
    bed_m: np.ndarray


class _Tally(NamedTuple):
    at_root: np.ndarray  # the first of each root's schemes, and later its best
    following: np.ndarray  # the next scheme of the same root
    gains_from: np.ndarray  # the sum of the gains at this node and all later ones
    is_used: np.ndarray
    is_chosen: np.ndarray


def best_claims(claims: Claims, streams: Streams, bed_m: np.ndarray) -> np.ndarray:
    """Choose the schemes with the most value together, of which no two use the same fall.

    A node stands for the fall from it to the next node down. A scheme uses its intake's node, those
    on the way to its tailrace, and each whose fall its lake drowns even in part. These form a tree,
    whose lowest node is its root. From the sources down, a node's gain is the most that a scheme
    rooted there adds to the best plan above it: its value, less the gains at its other nodes.

    Args:
        claims: The schemes. One without a positive value is never chosen.
        streams: The stream network.
        bed_m: The river bed at each node.

    Returns:
        The positions of the chosen schemes, in ascending order. The choice is exact.

    Source:
        Bárány, Edmonds and Wolsey 1986, Packing and covering a tree by subtrees.
    """
    pays = np.flatnonzero(claims.value > 0)
    kinds = np.int64, np.int64, np.float64, np.float64
    paying = Claims(*(frozen(of[pays], kind) for of, kind in zip(claims, kinds, strict=True)))
    tree = _Tree(
        frozen(streams.downstream, np.int32),
        frozen(streams.upstream_end, np.int32),
        frozen(streams.stem, np.int32),
        frozen(bed_m, np.float64),
    )
    nodes = len(tree.stem)
    tally = _Tally(
        np.full(nodes, -1, np.int32),
        np.full(len(pays), -1, np.int32),
        np.zeros(nodes + 1),
        np.zeros(nodes, bool),
        np.zeros(len(pays), bool),
    )
    _choose(paying, tree, tally)
    return pays[tally.is_chosen]


def joined(parts: Sequence[Claims]) -> Claims:
    """Several technologies' claims, one after another."""
    return Claims(*map(np.concatenate, zip(*parts, strict=True)))


def marks_by_part(chosen: np.ndarray, parts: Sequence[Claims]) -> list[np.ndarray]:
    """For each of the parts that were `joined`, whether each of its schemes is among `chosen`."""
    ends = np.cumsum([len(part.value) for part in parts])
    return np.split(np.isin(np.arange(ends[-1]), chosen, kind="table"), ends[:-1])


@lean_kernel
def _choose(claims: Claims, tree: _Tree, tally: _Tally) -> None:
    at_root, following, gains_from, is_used, is_chosen = tally
    nodes = len(tree.stem)
    for scheme in range(len(claims.value)):
        root = _root(claims.intake[scheme], claims.tailrace[scheme], tree)
        following[scheme], at_root[root] = at_root[root], scheme

    for root in range(nodes - 1, -1, -1):
        gains_from[root], gain = gains_from[root + 1], 0.0
        scheme, at_root[root] = at_root[root], -1
        while scheme >= 0:
            lost = _gains_used(claims, scheme, root, tree, gains_from, is_used[:0])
            if claims.value[scheme] - lost > gain:
                gain, at_root[root] = claims.value[scheme] - lost, scheme
            scheme = following[scheme]
        gains_from[root] += gain
    for root in range(nodes):
        if at_root[root] >= 0 and not is_used[root]:
            is_chosen[at_root[root]] = True
            _gains_used(claims, at_root[root], root, tree, gains_from, is_used)


@inlined
def _root(node: int, tailrace: int, tree: _Tree) -> int:
    while tree.stem[node] > tailrace:
        if tree.downstream[tree.stem[node]] == tailrace:
            return tree.stem[node]
        node = tree.downstream[tree.stem[node]]
    return min(tailrace + 1, node)


@inlined
def _gains_used(
    claims: Claims, scheme: int, root: int, tree: _Tree, gains_from: np.ndarray, is_used: np.ndarray
) -> float:
    """The sum of the gains at a scheme's nodes. They are marked, unless `is_used` is empty."""
    intake, gains = claims.intake[scheme], 0.0
    node = intake
    while node >= root:  # a stem's nodes are consecutive, so each is summed at once
        lowest = max(tree.stem[node], root)
        gains += gains_from[lowest] - gains_from[node + 1]
        for used in range(lowest, min(node + 1, len(is_used))):
            is_used[used] = True
        node = tree.downstream[lowest]
    node = intake + 1
    while node < tree.upstream_end[intake]:
        if tree.bed_m[tree.downstream[node]] < claims.level_m[scheme]:
            gains += gains_from[node] - gains_from[node + 1]
            if len(is_used):
                is_used[node] = True
            node += 1
        else:
            node = tree.upstream_end[node]
    return gains
