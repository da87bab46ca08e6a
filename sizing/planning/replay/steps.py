"""The operating rule. Each step is decided from that step's flows and the levels before it.

Demand is met from sun and wind, water that would spill, batteries, stored water from the
fullest reservoir down, and diesel. Spare sun and wind charge batteries, then drive the pumps
of the emptiest reservoir up. Water that would still spill meets demand in their place, so that
more of them can pump.

The reserve of a reservoir or battery is drawn only for demand beyond the diesel rating. A battery
below its reserve is charged with stored water or diesel.
"""

from typing import NamedTuple

import numpy as np

from sizing.kernels import compiled, inner, lean
from sizing.planning.replay.routing import (
    TINY,
    Lines,
    Pools,
    add_water,
    route,
    unused_spill,
    withdraw,
)

_SHARING_ROUNDS = 6
_MAX_HEAD_TRIES, _HEAD_TOLERANCE = 3, 1e-4


class Stations(NamedTuple):
    """By site. Site `i` draws on pool `i`."""

    rating: np.ndarray
    water_per_generation: np.ndarray
    water_per_pumping: np.ndarray
    releases_to: np.ndarray
    pumps_from: np.ndarray  # -1 without pumps
    shares_river: np.ndarray  # [site, site]: the second's pumping counts against the first's share
    top_down: np.ndarray
    curve_volumes: np.ndarray  # [site, point]
    curve_heads: np.ndarray  # over the rated head


class Points(NamedTuple):
    """By demand point."""

    diesel_price: np.ndarray
    diesel_rating: np.ndarray  # infinite if it has none
    battery_rating: np.ndarray
    battery_capacity: np.ndarray
    battery_efficiency: float
    stored: np.ndarray


class Grid(NamedTuple):
    """A design in model units, with the state of its storage."""

    stations: Stations
    points: Points
    pools: Pools
    to_demand: Lines
    to_pumps: Lines


class Steps(NamedTuple):
    """A year's series in model units, as `[step, part]`."""

    inflow: np.ndarray
    pumpable: np.ndarray
    demand: np.ndarray
    sun_and_wind: np.ndarray
    reserve: np.ndarray  # the level down to which a site may be drawn
    battery_reserve: np.ndarray
    pumps_up_reserves: bool


class Record(NamedTuple):
    """`[step, part]`. Levels are at the end of the step."""

    diesel: np.ndarray  # all that is asked of it
    unserved: np.ndarray  # the part of that beyond its rating; the caller fills it
    curtailed: np.ndarray
    generation: np.ndarray
    pumping: np.ndarray
    to_demand: np.ndarray
    to_pumps: np.ndarray
    level: np.ndarray
    overflow: np.ndarray
    stored: np.ndarray


@compiled
def run_year(grid: Grid, steps: Steps, record: Record, is_rerun: bool) -> None:
    """Run on from the levels in `grid`, and leave them as they are at the year's end.

    A rerun stops once it meets the levels in `record`, since the rest would be the same.
    """
    stations, pools, stored = grid.stations, grid.pools, grid.points.stored
    head = np.ones(len(stations.rating))
    head_varies = (stations.curve_heads != 1).any()
    level_before, stored_before = pools.level.copy(), stored.copy()
    for step in range(len(steps.demand)):
        # A first try shows where the levels go, so that the next runs at the mid-step head.
        for attempt in range(_MAX_HEAD_TRIES if head_varies else 1):
            change = 0.0
            for site in range(len(head) if head_varies else 0):
                found = _head_at(stations, site, (level_before[site] + pools.level[site]) / 2)
                change, head[site] = max(change, abs(found / head[site] - 1)), found
            if attempt > 0 and change < _HEAD_TOLERANCE:
                break
            _copy(level_before, pools.level)
            _copy(stored_before, stored)
            _run_step(grid, steps, record, step, head)
        has_met = _is_same(pools.level, record.level[step])
        has_met &= _is_same(stored, record.stored[step])
        _copy(pools.level, level_before)
        _copy(stored, stored_before)
        _copy(pools.level, record.level[step])
        _copy(pools.overflow, record.overflow[step])
        _copy(stored, record.stored[step])
        if is_rerun and has_met:
            _copy(record.level[-1], pools.level)
            _copy(record.stored[-1], stored)
            return


@lean
def _is_same(one: np.ndarray, other: np.ndarray) -> bool:
    difference = 0.0
    for index in range(len(one)):
        difference += abs(one[index] - other[index])
    return difference <= TINY


@lean
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    # A loop compiles seconds sooner than assigning one array to another.
    for index in range(len(source)):
        target[index] = source[index]


@lean
def _head_at(stations: Stations, site: int, held: float) -> float:
    volumes, heads = stations.curve_volumes[site], stations.curve_heads[site]
    if held <= volumes[0]:
        return heads[0]
    for upper in range(1, len(volumes)):
        if held <= volumes[upper]:
            along = (held - volumes[upper - 1]) / (volumes[upper] - volumes[upper - 1])
            return heads[upper - 1] + along * (heads[upper] - heads[upper - 1])
    return heads[-1]


@inner
def _run_step(grid: Grid, steps: Steps, record: Record, step: int, head: np.ndarray) -> None:
    points, pools = grid.points, grid.pools
    need, spare = record.diesel[step], record.curtailed[step]
    generation, flow = record.generation[step], record.to_demand[step]
    generation[:], flow[:], pools.overflow[:] = 0.0, 0.0, 0.0
    for pool in range(len(pools.level)):
        add_water(pools, pool, steps.inflow[step, pool])
    for point in range(len(need)):
        net_demand = steps.demand[step, point] - steps.sun_and_wind[step, point]
        need[point], spare[point] = max(net_demand, 0.0), max(-net_demand, 0.0)

    _use_overflow(grid, head, need, generation, flow)
    given, surplus_target = np.zeros(len(need)), np.zeros(len(need))
    for point in range(len(need)):
        surplus_target[point] = points.battery_capacity[point] * (need[point] <= TINY)
    _discharge(points, steps.battery_reserve[step], need, given)
    _use_storage(grid, head, steps.reserve[step], need, generation, flow)
    _use_reserves(grid, head, need, given, generation, flow)
    _charge_batteries(grid, head, steps, record, step, given, surplus_target)
    record.pumping[step, :], record.to_pumps[step, :] = 0.0, 0.0
    if len(head) == 0 or grid.stations.pumps_from.max() < 0:
        return
    _pump(grid, head, steps, record, step)
    freed = np.zeros(len(need))
    for stage in range(1 + steps.pumps_up_reserves):
        _free_renewables_for_pumps(grid, head, steps, record, step, freed, stage > 0)
        _pump(grid, head, steps, record, step)


@inner
def _generate(
    grid: Grid,
    head: np.ndarray,
    site: int,
    water: float,
    need: np.ndarray,
    generation: np.ndarray,
    flow: np.ndarray,
) -> None:
    if water <= TINY:
        return
    stations = grid.stations
    water_per_energy = stations.water_per_generation[site] / head[site]
    supply = min(water / water_per_energy, stations.rating[site] - generation[site])
    price, rating, sent = grid.points.diesel_price, grid.points.diesel_rating, 0.0
    if len(need) > 1 and rating[0] < np.inf:
        # What a town's diesel cannot meet comes before what another's can.
        within_rating = np.zeros(len(need))
        for point in range(len(need)):
            within_rating[point] = min(need[point], rating[point])
            need[point] -= within_rating[point]
        sent = route(grid.to_demand, flow, site, supply, need, price)
        for point in range(len(need)):
            need[point] += within_rating[point]
    sent += route(grid.to_demand, flow, site, supply - sent, need, price)
    generation[site] += sent
    withdraw(grid.pools, site, sent * water_per_energy)
    add_water(grid.pools, stations.releases_to[site], sent * water_per_energy)


@inner
def _use_overflow(
    grid: Grid, head: np.ndarray, need: np.ndarray, generation: np.ndarray, flow: np.ndarray
) -> None:
    for site in grid.stations.top_down:
        _generate(grid, head, site, unused_spill(grid.pools, site), need, generation, flow)


@lean
def _discharge(points: Points, floor: np.ndarray, need: np.ndarray, given: np.ndarray) -> None:
    """`given` counts what each battery has given in this step."""
    for point in range(len(need)):
        usable = (points.stored[point] - floor[point]) * points.battery_efficiency
        power = max(min(need[point], points.battery_rating[point] - given[point], usable), 0.0)
        need[point] -= power
        given[point] += power
        points.stored[point] -= power / points.battery_efficiency


@inner
def _use_storage(
    grid: Grid,
    head: np.ndarray,
    reserve: np.ndarray,
    need: np.ndarray,
    generation: np.ndarray,
    flow: np.ndarray,
) -> None:
    if need.max() <= TINY:
        return
    stations, pools = grid.stations, grid.pools
    fullness = _fullness(grid)
    for _ in range(len(fullness)):
        site = int(fullness.argmax())
        fullness[site] = -1.0
        # Full stations below turn a release into more power, so it is let out in parts.
        water_per_energy = _water_per_cascade_energy(grid, head, site)
        is_alone = water_per_energy >= stations.water_per_generation[site] / head[site] - TINY
        for rounds_left in range(0 if is_alone else _SHARING_ROUNDS, -1, -1):
            water = pools.level[site] - reserve[site]
            if rounds_left:
                water = min(water, need.sum() * water_per_energy)
            if water <= TINY or need.max() <= TINY:
                break
            _generate(grid, head, site, water, need, generation, flow)
            _use_overflow(grid, head, need, generation, flow)
    # What was released last may have reached an empty reservoir whose turn had passed.
    for site in stations.top_down:
        water = pools.level[site] - reserve[site]
        _generate(grid, head, site, water, need, generation, flow)


@inner
def _use_reserves(
    grid: Grid,
    head: np.ndarray,
    need: np.ndarray,
    given: np.ndarray,
    generation: np.ndarray,
    flow: np.ndarray,
) -> None:
    """Meet what diesel cannot from what was kept back."""
    rating = grid.points.diesel_rating
    short = np.zeros(len(need))
    for point in range(len(need)):
        short[point] = max(need[point] - rating[point], 0.0)
    if short.max() <= TINY:
        return
    _discharge(grid.points, np.zeros(len(need)), short, given)
    _use_storage(grid, head, np.zeros(len(head)), short, generation, flow)
    for point in range(len(need)):
        need[point] = min(need[point], rating[point]) + short[point]


@lean
def _water_per_cascade_energy(grid: Grid, head: np.ndarray, site: int) -> float:
    stations = grid.stations
    energy = head[site] / stations.water_per_generation[site]
    pool = stations.releases_to[site]
    while pool >= 0:
        if pool < len(head) and stations.rating[pool] > 0:
            energy += head[pool] / stations.water_per_generation[pool]
            pool = stations.releases_to[pool]
        else:
            pool = grid.pools.spills_to[pool]
    return 1 / energy


@inner
def _fullness(grid: Grid) -> np.ndarray:
    fullness = np.ones(len(grid.stations.rating))
    for site in range(len(fullness)):
        if grid.pools.capacity[site] > 0:
            fullness[site] = grid.pools.level[site] / grid.pools.capacity[site]
    return fullness


@inner
def _charge_batteries(
    grid: Grid,
    head: np.ndarray,
    steps: Steps,
    record: Record,
    step: int,
    given: np.ndarray,
    surplus_target: np.ndarray,
) -> None:
    """Up to `surplus_target` with what would be wasted, and up to the reserve with anything."""
    points, diesel, spare = grid.points, record.diesel[step], record.curtailed[step]
    if points.battery_capacity.max() <= TINY:
        return
    generation, flow = record.generation[step], record.to_demand[step]
    power, wanted = np.zeros(len(given)), np.zeros(len(given))
    for point in range(len(given)):
        power[point] = points.battery_rating[point] if given[point] <= TINY else 0.0

    _book_charge(points, surplus_target, power, wanted)
    for point in range(len(given)):
        taken = min(wanted[point], spare[point])
        wanted[point] -= taken
        spare[point] -= taken
    _use_overflow(grid, head, wanted, generation, flow)
    _book_charge(points, steps.battery_reserve[step], power, wanted)
    _use_storage(grid, head, steps.reserve[step], wanted, generation, flow)
    for point in range(len(given)):
        burnt = max(min(wanted[point], points.diesel_rating[point] - diesel[point]), 0.0)
        wanted[point] -= burnt
        diesel[point] += burnt
    _use_storage(grid, head, np.zeros(len(head)), wanted, generation, flow)
    _book_charge(points, np.zeros(len(given)), power, wanted)


@lean
def _book_charge(points: Points, target: np.ndarray, power: np.ndarray, wanted: np.ndarray) -> None:
    """Take back the charge that is still `wanted`, and book what would reach `target` instead.

    `power` is the part of each battery's rating that is not booked.
    """
    for point in range(len(wanted)):
        to_target = (target[point] - points.stored[point]) / points.battery_efficiency
        more = max(min(to_target, power[point]), -wanted[point])
        wanted[point] += more
        power[point] -= more
        points.stored[point] += more * points.battery_efficiency


@lean
def _pump_room(
    grid: Grid, head: np.ndarray, steps: Steps, record: Record, step: int, site: int
) -> float:
    """The power that a site's pumps could still take."""
    stations, pools, pumping = grid.stations, grid.pools, record.pumping[step]
    below = stations.pumps_from[site]
    if below < 0 or record.generation[step, site] > TINY or pools.overflow[site] > TINY:
        return 0.0
    water = pools.level[below] + unused_spill(pools, below)
    water = min(water, pools.capacity[site] - pools.level[site])
    for intake in range(len(pumping)):
        if stations.shares_river[intake, site]:
            allowed = steps.pumpable[step, intake]
            for other in range(len(pumping)):
                if stations.shares_river[intake, other]:
                    allowed -= pumping[other] * stations.water_per_pumping[other] / head[other]
            water = min(water, allowed)
    power = water * head[site] / stations.water_per_pumping[site]
    return max(min(power, stations.rating[site] - pumping[site]), 0.0)


@inner
def _pump(grid: Grid, head: np.ndarray, steps: Steps, record: Record, step: int) -> None:
    stations, pools, spare = grid.stations, grid.pools, record.curtailed[step]
    if spare.max() <= TINY:
        return
    fullness, need, flow = _fullness(grid), np.zeros(len(head)), record.to_pumps[step]
    for _ in range(len(head)):
        site = int(fullness.argmin())
        fullness[site] = np.inf
        need[site] = room = _pump_room(grid, head, steps, record, step, site)
        for point in range(len(spare)):
            spare[point] -= route(grid.to_pumps, flow, point, spare[point], need, fullness)
        taken, need[site] = room - need[site], 0.0
        record.pumping[step, site] += taken
        water = taken * stations.water_per_pumping[site] / head[site]
        withdraw(pools, stations.pumps_from[site], water)
        pools.level[site] = min(pools.level[site] + water, pools.capacity[site])


@inner
def _free_renewables_for_pumps(
    grid: Grid,
    head: np.ndarray,
    steps: Steps,
    record: Record,
    step: int,
    freed: np.ndarray,
    is_for_reserves: bool,
) -> None:
    """Meet demand with overflow in place of sun and wind, as far as pumps could take those.

    To refill reserves, water above the other reserves and then diesel stand in too. `freed` counts
    what each demand point has given up in this step.
    """
    lines, pools, diesel = grid.to_pumps, grid.pools, record.diesel[step]
    if not is_for_reserves and (len(head) < 2 or pools.overflow.max() <= TINY):
        return
    wanted = np.zeros(len(freed))
    for site in range(len(head)):
        room = _pump_room(grid, head, steps, record, step, site)
        if is_for_reserves:
            lacking = steps.reserve[step, site] - pools.level[site]
            room = min(room, lacking * head[site] / grid.stations.water_per_pumping[site])
        for line in range(len(lines.rating)):
            if lines.sink[line] == site:
                point, efficiency = lines.source[line], lines.efficiency[line]
                used = min(steps.demand[step, point], steps.sun_and_wind[step, point])
                used -= freed[point] + wanted[point]
                unused_rating = lines.rating[line] - record.to_pumps[step, line]
                sent = max(min(room / efficiency, unused_rating, used), 0.0)
                wanted[point] += sent
                room -= sent * efficiency
    if wanted.max() <= TINY:
        return
    left = wanted.copy()
    for site in grid.stations.top_down:
        water = unused_spill(pools, site)
        if is_for_reserves:
            water += pools.level[site] - steps.reserve[step, site]
        water *= record.pumping[step, site] <= TINY
        _generate(grid, head, site, water, left, record.generation[step], record.to_demand[step])
    for point in range(len(freed)):
        burnt = min(left[point], grid.points.diesel_rating[point] - diesel[point])
        burnt = max(burnt, 0.0) * is_for_reserves
        diesel[point] += burnt
        freed[point] += wanted[point] - left[point] + burnt
        record.curtailed[step, point] += wanted[point] - left[point] + burnt
