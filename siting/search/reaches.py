"""The search's kernel: the best dam of each height that holds water, in each reach of stream."""

from typing import Any, NamedTuple

import numpy as np

from headrace_core.kernels import lean_inner, lean_kernel, merged
from siting.drainage.model import FILLED_VOID
from siting.places.settlements import Settlements, flooded_places
from siting.search import screens
from siting.search.curves import CURVE_STEPS, fill_curves
from siting.search.dams import AXES, Dam, crosses_stream, inflow_direction, lay_dam
from siting.search.flood import Barrier, Scratch, add_dam_cells
from siting.search.lines import LINES, LINES_PER_AXIS, fill_index_m3, lay_line
from siting.search.passes import NO_PASS, flood_unless_spilling
from siting.search.records import RESERVOIR, barrier_of
from siting.search.saddles import SaddleLimits, close_saddles
from siting.search.terrain import Terrain
from siting.search.turning import rank_lines

RIVER, TRIBUTARY = 0, 1
# The estimate misses water that reaches a dam beside its stream, so it screens with a margin.
_ESTIMATE_MARGIN = 2.0
# Neighbouring dams spill over the same passes, so few of them are worth a flood each.
_SADDLE_TRIALS = 2


class Nodes(NamedTuple):
    """What the kernel knows of each stream node."""

    cell: np.ndarray
    upstream_end: np.ndarray
    bed_m: np.ndarray
    flow_m3s: np.ndarray
    estimate_m3: np.ndarray  # flat [node, height]


class Limits(NamedTuple):
    """The search's settings in SI units."""

    max_length_m: float
    max_area_m2: float
    min_tributary_volume_m3: float
    max_level_m: float
    max_blockage_share: float
    heights_m: np.ndarray
    any_bearing: bool
    saddles: SaddleLimits


class Overlays(NamedTuple):
    """Optional rasters; an absent one is empty."""

    excluded: np.ndarray
    people: np.ndarray
    settlements: Settlements


class _Trials(NamedTuple):
    """The dams of one height in one reach. The lowest `relative_fill` is flooded first."""

    dams: np.ndarray
    relative_fill: np.ndarray
    line_fill_m3: np.ndarray  # of the dam that is being turned
    known_pass: np.ndarray  # over which the reach's last flood leaked
    villages: np.ndarray  # those that a lake touches


def search_reaches(
    terrain: Terrain,
    scratch: Scratch,
    nodes: Nodes,
    overlays: Overlays,
    limits: Limits,
    reaches: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Search `reaches`, rows of (first node, end node, kind). Also counts [kind, outcome]."""
    # Numba takes longer to compile the making of arrays than most loops.
    found = np.zeros(len(reaches) * len(limits.heights_m), RESERVOIR)
    outcomes = np.zeros((2, screens.OUTCOME_COUNT), np.int64)
    room = AXES * (reaches[:, 1] - reaches[:, 0]).max() + 1  # the last is for turning a dam
    trials = _Trials(
        np.zeros(room, RESERVOIR),
        np.empty(room),
        np.empty(LINES),
        np.empty(2, np.int64),
        np.empty(len(overlays.settlements.people), np.int64),
    )
    count = _search(terrain, scratch, nodes, overlays, limits, reaches, trials, found, outcomes)
    return found[:count].copy(), outcomes


@lean_kernel
def _search(
    terrain: Terrain,
    scratch: Scratch,
    nodes: Nodes,
    overlays: Overlays,
    limits: Limits,
    reaches: np.ndarray,
    trials: _Trials,
    found: np.ndarray,
    outcomes: np.ndarray,
) -> int:
    dams, relative_fill, _, known_pass, _ = trials
    found_count = 0
    for reach in reaches:
        counts, known_pass[0] = outcomes[reach[2]], NO_PASS
        for height in range(len(limits.heights_m)):
            laid = untried = _lay_dams(terrain, nodes, limits, reach, height, trials, counts)
            saddle_trials = _SADDLE_TRIALS if limits.saddles.max_count else 0
            while untried:
                best = _least(relative_fill[:laid])
                dam = dams[best]
                outcome = _flood_and_measure(
                    terrain, scratch, nodes, overlays, limits, trials, best
                )
                # A flood may have grown too large only by spilling, before it came to the leak.
                may_spill = outcome in (screens.LEAKS, screens.TOO_LARGE)
                if may_spill and saddle_trials and dam["saddle_dam_count"] == 0:
                    saddle_trials -= 1
                    closed = _add_saddle_dams(terrain, scratch, nodes, limits, dam, np.inf)
                    if closed and dam["saddle_dam_count"]:
                        # It competes again, with the fill of all its dams.
                        share = dam["saddle_depth_squared_m3"] / dam["dam_depth_squared_m3"]
                        relative_fill[best] *= 1 + share
                        continue
                relative_fill[best] = np.inf
                untried -= 1
                counts[outcome] += 1
                if outcome == screens.KEPT:
                    if limits.any_bearing:
                        best = _turn(terrain, scratch, nodes, overlays, limits, trials, best)
                    found[found_count] = dams[best]
                    found_count += 1
                    counts[screens.BETTER_DAM_NEARBY] += untried
                    break
    return found_count


@lean_inner
def _least(values: np.ndarray) -> int:
    """The position of the least of some values."""
    best = 0
    for position in range(1, len(values)):
        if values[position] < values[best]:
            best = position
    return best


@lean_inner
def _lay_dams(
    terrain: Terrain,
    nodes: Nodes,
    limits: Limits,
    reach: np.ndarray,
    height: int,
    trials: _Trials,
    counts: np.ndarray,
) -> int:
    """Write the reach's dams that close the valley, and return how many there are."""
    dams, relative_fill = trials.dams, trials.relative_fill
    heights_m = limits.heights_m
    height_m, is_tributary = heights_m[height], reach[2] == TRIBUTARY
    laid = 0
    for node in range(reach[0], reach[1]):
        cell, level_m = nodes.cell[node], nodes.bed_m[node] + height_m
        estimate_m3 = nodes.estimate_m3[node * len(heights_m) + height]
        if level_m > limits.max_level_m:
            counts[screens.TOO_HIGH] += AXES
            continue
        ground_m = np.float64(terrain.elevation_m[cell])
        blockage_m = ground_m - nodes.bed_m[node]
        if abs(blockage_m) > limits.max_blockage_share * height_m or ground_m >= level_m:
            counts[screens.BLOCKED_GORGE] += AXES
            continue
        if is_tributary and estimate_m3 * _ESTIMATE_MARGIN < limits.min_tributary_volume_m3:
            counts[screens.TOO_SMALL] += AXES
            continue
        inflow = inflow_direction(terrain, cell)
        for axis in range(AXES):
            if not crosses_stream(axis, inflow, terrain.direction[cell]):
                counts[screens.ALONG_STREAM] += 1
                continue
            dam = lay_dam(terrain, cell, axis, level_m, limits.max_length_m, ground_m)
            if dam.outcome != screens.KEPT:
                counts[dam.outcome] += 1
                continue
            record = dams[laid]
            record["node"], record["cell"], record["kind"] = node, cell, reach[2]
            record["dam_foot_m"], record["water_level_m"] = nodes.bed_m[node], level_m
            record["dam_height_m"] = height_m
            _set_dam(record, axis * LINES_PER_AXIS, dam, ground_m)
            _clear_saddle_dams(record)
            # Fill is weighed against the volume for storage, and the flow for hydropower.
            benefit = max(estimate_m3, 1.0) if is_tributary else nodes.flow_m3s[node]
            relative_fill[laid] = record["dam_depth_squared_m3"] / benefit
            laid += 1
    return laid


@lean_inner
def _set_dam(record: np.void, line: int, dam: Dam, ground_m: float) -> None:
    # The section is stretched down to the bed, so that a blockage saves no fill.
    height_m = record["dam_height_m"]
    stretch = height_m / (height_m - max(ground_m - record["dam_foot_m"], 0.0))
    record["line"] = line
    record["cells_before"], record["cells_after"] = dam.cells_before, dam.cells_after
    record["length_before_m"], record["length_after_m"] = dam.length_before_m, dam.length_after_m
    record["dam_face_m2"] = dam.face_m2 * stretch
    record["dam_depth_squared_m3"] = dam.depth_squared_m3 * stretch**2


@lean_inner
def _clear_saddle_dams(record: np.void) -> None:
    record["saddle_dam_count"] = 0
    record["saddle_length_m"] = record["saddle_dam_height_m"] = 0.0
    record["saddle_face_m2"] = record["saddle_depth_squared_m3"] = 0.0


@lean_inner
def _add_saddle_dams(
    terrain: Terrain,
    scratch: Scratch,
    nodes: Nodes,
    limits: Limits,
    record: np.void,
    max_fill_m3: float,
) -> bool:
    """Write the saddle dams that the record's lake needs, and return whether they close it."""
    cell, line, before, after, foot_m, level_m, _ = barrier_of(record)
    barrier = Barrier(cell, line, before, after, foot_m, level_m, record["saddles"][:])
    catchment = record["node"], np.int64(nodes.upstream_end[record["node"]])
    dams = close_saddles(terrain, scratch, barrier, catchment, limits.saddles, max_fill_m3)
    record["saddle_dam_count"] = dams.number
    record["saddle_length_m"], record["saddle_dam_height_m"] = dams.length_m, dams.height_m
    record["saddle_face_m2"] = dams.face_m2
    record["saddle_depth_squared_m3"] = dams.depth_squared_m3
    return dams.closed


@lean_inner
def _fill_m3(record: np.void) -> float:
    return fill_index_m3(
        record["dam_face_m2"] + record["saddle_face_m2"],
        record["dam_depth_squared_m3"] + record["saddle_depth_squared_m3"],
    )


@merged
def _turn(
    terrain: Terrain,
    scratch: Scratch,
    nodes: Nodes,
    overlays: Overlays,
    limits: Limits,
    trials: _Trials,
    kept: int,
) -> int:
    """Turn a dam about its stream to the cheapest line that holds. Returns its place in `dams`."""
    dams, line_fill_m3 = trials.dams, trials.line_fill_m3
    on_axis, spare = dams[kept], len(dams) - 1
    cell, level_m = on_axis["cell"], on_axis["water_level_m"]
    ground_m, max_length_m = np.float64(terrain.elevation_m[cell]), limits.max_length_m
    # Measured as the other lines are, which is never more than the sum over its cells.
    dam = lay_line(terrain, cell, on_axis["line"], level_m, np.inf, ground_m, np.inf)
    _set_dam(on_axis, on_axis["line"], dam, ground_m)
    rank_lines(terrain, barrier_of(on_axis), max_length_m, ground_m, line_fill_m3)
    for _rank in range(LINES):
        line = _least(line_fill_m3)
        if line_fill_m3[line] == np.inf:
            break
        line_fill_m3[line] = np.inf
        dams[spare] = on_axis
        turned = dams[spare]
        dam = lay_line(terrain, cell, line, level_m, max_length_m, ground_m, np.inf)
        _set_dam(turned, line, dam, ground_m)
        if on_axis["saddle_dam_count"]:
            _clear_saddle_dams(turned)
            spare_m3 = _fill_m3(on_axis) - _fill_m3(turned)
            if not _add_saddle_dams(terrain, scratch, nodes, limits, turned, spare_m3):
                continue
        outcome = _flood_and_measure(terrain, scratch, nodes, overlays, limits, trials, spare)
        if outcome == screens.KEPT:
            # A line that shuts out an arm of the lake may save less than it loses.
            share = turned["volume_m3"][CURVE_STEPS] / on_axis["volume_m3"][CURVE_STEPS]
            if _fill_m3(turned) <= share * _fill_m3(on_axis):
                return spare
    return kept


@lean_inner
def _flood_and_measure(
    terrain: Terrain,
    scratch: Scratch,
    nodes: Nodes,
    overlays: Overlays,
    limits: Limits,
    trials: _Trials,
    place: int,
) -> int:
    """Flood one of the trials' dams, complete its record, and return the outcome."""
    record = trials.dams[place]
    foot_m, height_m, barrier = record["dam_foot_m"], record["dam_height_m"], barrier_of(record)
    min_volume_m3 = limits.min_tributary_volume_m3 if record["kind"] == TRIBUTARY else 0.0
    has_places = len(overlays.settlements.cover) > 0
    if has_places and barrier.level_m > overlays.settlements.town_level_m[record["node"]]:
        return screens.FLOODS_TOWN
    catchment: Any = record["node"], np.int64(nodes.upstream_end[record["node"]])
    flood = flood_unless_spilling(
        terrain, scratch, barrier, limits.max_area_m2, catchment, trials.known_pass
    )
    if flood.outcome != screens.KEPT:
        return flood.outcome
    if flood.cell_count == 0:
        return screens.BLOCKED_GORGE
    cells = scratch.cells[: flood.cell_count]
    fill_curves(terrain, cells, foot_m, height_m, record["area_m2"], record["volume_m3"])
    if record["volume_m3"][CURVE_STEPS] < min_volume_m3:
        return screens.TOO_SMALL
    covered = scratch.cells[: add_dam_cells(terrain.columns, barrier, scratch.cells, len(cells))]
    has_exclusions, has_people = len(overlays.excluded) > 0, len(overlays.people) > 0
    void_cells, dam_on_void, people = 0, False, 0.0
    for index in range(len(covered)):
        cell = np.uint64(covered[index])
        if has_exclusions and overlays.excluded[cell]:
            return screens.EXCLUDED
        if terrain.flags[cell] & FILLED_VOID:
            void_cells += index < len(cells)
            dam_on_void |= index >= len(cells)
        people += overlays.people[cell] if has_people else 0.0
    if has_places:
        in_town, villages, villagers = flooded_places(
            overlays.settlements, covered, trials.villages
        )
        if in_town:
            return screens.FLOODS_TOWN
        record["villages_flooded"], people = villages, people if has_people else villagers
    record["people_displaced"], record["void_share"] = people, void_cells / len(cells)
    record["reservoir_cut"], record["dam_on_void"] = flood.is_cut, dam_on_void
    return screens.KEPT
