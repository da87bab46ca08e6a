"""Reaches of river: the stream nodes on the way from an intake down to its powerhouse."""

import numpy as np

from headrace_core.kernels import inlined, lean_kernel
from siting.drainage.model import Streams
from siting.search.terrain import frozen

LOOK, TAKE = np.bool_(False), np.bool_(True)  # plain constants would compile a function twice


def nearest_below(is_marked: np.ndarray, streams: Streams) -> np.ndarray:
    """For each stream node, the first marked node at or below it; -1 if there is none.

    Numbers fall on the way down, so a reach down to node `p` is clear if this is below `p`.
    """
    nearest = np.empty(len(is_marked), np.int32)
    _nearest_below(frozen(is_marked, np.bool_), frozen(streams.downstream, np.int32), nearest)
    return nearest


def reach_nodes(
    intakes: np.ndarray, tailraces: np.ndarray, streams: Streams
) -> tuple[np.ndarray, np.ndarray]:
    """The nodes that each scheme bypasses, from its intake down to just above its tailrace.

    Returns:
        `nodes` and `starts`: the nth reach is `nodes[starts[n]:starts[n + 1]]`.
    """
    ends = frozen(intakes, np.int64), frozen(tailraces, np.int64)
    downstream, starts = frozen(streams.downstream, np.int32), np.zeros(len(intakes) + 1, np.int64)
    _list_reaches(*ends, downstream, starts, np.empty(0, np.int64))  # only counts
    _list_reaches(*ends, downstream, starts, nodes := np.empty(starts[-1], np.int64))
    return nodes, starts


def free_reaches(intakes: np.ndarray, tailraces: np.ndarray, streams: Streams) -> np.ndarray:
    """The positions of the reaches that share no node with one taken before them."""
    ends = frozen(intakes, np.int64), frozen(tailraces, np.int64)
    taken, is_free = np.zeros(len(streams.downstream), bool), np.zeros(len(intakes), bool)
    _free_reaches(*ends, frozen(streams.downstream, np.int32), taken, is_free)
    return np.flatnonzero(is_free)


@inlined
def visit_reach(
    node: int, tailrace: int, downstream: np.ndarray, taken: np.ndarray, take: np.bool_
) -> bool:
    """Whether any node from `node` down to just above `tailrace` is taken; takes them if asked."""
    was_taken = False
    while node > tailrace and (take or not was_taken):
        was_taken |= taken[node]
        taken[node] |= take
        node = downstream[node]
    return was_taken


@lean_kernel
def _nearest_below(is_marked: np.ndarray, downstream: np.ndarray, nearest: np.ndarray) -> None:
    for node in range(len(downstream)):
        below = nearest[downstream[node]] if downstream[node] >= 0 else -1
        nearest[node] = node if is_marked[node] else below


@lean_kernel
def _list_reaches(
    intakes: np.ndarray,
    tailraces: np.ndarray,
    downstream: np.ndarray,
    starts: np.ndarray,
    nodes: np.ndarray,
) -> None:
    count = 0
    for scheme in range(len(intakes)):
        node = intakes[scheme]
        while node > tailraces[scheme]:
            if len(nodes):
                nodes[count] = node
            node, count = downstream[node], count + 1
        starts[scheme + 1] = count


@lean_kernel
def _free_reaches(
    intakes: np.ndarray,
    tailraces: np.ndarray,
    downstream: np.ndarray,
    taken: np.ndarray,
    is_free: np.ndarray,
) -> None:
    for scheme in range(len(intakes)):
        node, tailrace = intakes[scheme], tailraces[scheme]
        is_free[scheme] = not visit_reach(node, tailrace, downstream, taken, LOOK)
        if is_free[scheme]:
            visit_reach(node, tailrace, downstream, taken, TAKE)
