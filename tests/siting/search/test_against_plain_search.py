"""The compiled search against a slow one that tries everything and shares none of its code."""

import numpy as np
import pandas as pd
import pytest

from headrace_core.parallel import Workers
from siting import SitingSettings, find_reservoirs
from siting.drainage.model import CATCHMENT_CUT, COLUMN_STEP, ROW_STEP
from siting.search.bed import river_bed_m
from siting.search.volume_screen import estimate_volumes_m3
from tests.siting.landscapes import rough_hills, route, site

CELL_M, MAX_LENGTH_M = 100.0, 1500.0
HEIGHTS_M = (15.0, 30.0, 50.0)
STEPS = list(zip(ROW_STEP.tolist(), COLUMN_STEP.tolist(), strict=True))


def plain_dam(ground, at, step, level_m):
    """The dam's cells with its abutments, and its length; None if it cannot close."""
    line, length = [at], 0.0
    for sense in (-1, 1):
        here = at
        while ground[here] < level_m:
            last, here = here, (here[0] + sense * step[0], here[1] + sense * step[1])
            if here not in ground or ground[here] < ground[at]:
                return None
            line.append(here)
            length += min(1, (level_m - ground[last]) / max(ground[here] - ground[last], 1e-9))
    length_m = length * CELL_M * np.hypot(*step)
    return (set(line), length_m) if length_m <= MAX_LENGTH_M else None


def plain_flood(ground, dam, seed, level_m):
    """Breadth first over the whole map, never stopping early."""
    flooded = [seed] if ground[seed] < level_m else []
    seen = set(flooded)
    for row, column in flooded:
        for down, across in STEPS:
            near = (row + down, column + across)
            between_dam_cells = (row + down, column) in dam and (row, column + across) in dam
            if near in seen or near in dam or between_dam_cells:
                continue
            if ground.get(near, np.inf) < level_m:
                seen.add(near)
                flooded.append(near)
    return seen


def plain_search(drainage):
    ground = {at: float(height) for at, height in np.ndenumerate(drainage.elevation_m)}
    catchment, direction, size = drainage.catchment_km2, drainage.direction, drainage.grid.shape[0]
    below = {
        at: (at[0] + STEPS[way][0], at[1] + STEPS[way][1])
        for at, way in np.ndenumerate(direction)
        if way < 8
    }
    found = []
    for cell, foot_m in zip(drainage.streams.cell, river_bed_m(drainage), strict=True):
        at = divmod(int(cell), size)
        around = [(at[0] + down, at[1] + across) for down, across in STEPS]
        donors = [near for near in around if below.get(near) == at]
        if at not in below or not donors:
            continue
        seed = max(donors, key=lambda near: catchment[near])
        for height_m in HEIGHTS_M:
            level_m, holding = foot_m + height_m, []
            if abs(ground[at] - foot_m) > height_m / 4:
                continue
            for step in STEPS[:4]:

                def side(cell, step=step, at=at):
                    return step[0] * (cell[1] - at[1]) - step[1] * (cell[0] - at[0])

                dam = plain_dam(ground, at, step, level_m)
                if side(seed) * side(below[at]) >= 0 or dam is None:
                    continue
                lake = plain_flood(ground, dam[0], seed, level_m)
                wall = [cell for cell in dam[0] if ground[cell] < level_m]
                beside = {
                    (row + down, column + across) for row, column in wall for down, across in STEPS
                }
                edge = [cell for cell in lake if {0, size - 1} & set(cell)]
                if (
                    not lake
                    or (edge and not drainage.flags[at] & CATCHMENT_CUT)
                    or any(side(cell) * side(seed) < 0 for cell in beside & lake)
                    or any(catchment[cell] > catchment[at] for cell in lake)
                    or any(ground[cell] < foot_m or catchment[cell] >= 1 for cell in edge)
                ):
                    continue
                fill = np.hypot(*step) * sum((level_m - ground[cell]) ** 2 for cell in wall)
                volume_m3 = sum(level_m - ground[cell] for cell in lake) * CELL_M**2
                holding.append((fill, dam[1], len(lake) * CELL_M**2, volume_m3, bool(edge)))
            if holding:
                found.append((cell, height_m, *min(holding, key=lambda dam: dam[0])[1:]))
    return pd.DataFrame(found, columns=["cell", "height", "length", "area", "volume", "cut"])


@pytest.mark.parametrize("seed", range(6))
def test_fast_search_finds_exactly_what_the_plain_one_does(seed):
    drainage = route(rough_hills(seed))
    settings = SitingSettings(
        dam_heights_m=HEIGHTS_M,
        max_dam_length_km=MAX_LENGTH_M / 1000,
        min_sphs_volume_km3=0,
        site_spacing_km=0,
    )
    fast = find_reservoirs(drainage, np.ones(len(drainage.streams.cell)), settings).table
    plain = plain_search(drainage)
    assert len(plain) > 50
    assert (
        fast[["cell", "dam_height_m"]].to_numpy().tolist() == plain.iloc[:, :2].to_numpy().tolist()
    )
    assert fast["reservoir_cut"].tolist() == plain["cut"].tolist()
    np.testing.assert_allclose(fast["dam_length_km"] * 1e3, plain["length"], rtol=1e-6)
    np.testing.assert_allclose(fast["area_km2"] * 1e6, plain["area"], rtol=1e-6)
    np.testing.assert_allclose(fast["volume_km3"] * 1e9, plain["volume"], rtol=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_neighbours_leak_never_condemns_a_dam_that_holds(seed):
    drainage = route(rough_hills(seed, size=96))
    stem, flow_m3s = drainage.streams.stem, np.ones(len(drainage.streams.cell))

    def rivers_and_heights(spacing_km):
        settings = SitingSettings(
            dam_heights_m=HEIGHTS_M, min_sphs_volume_km3=0, site_spacing_km=spacing_km
        )
        found = find_reservoirs(drainage, flow_m3s, settings)
        assert sum(row["removed"] for row in found.screens if "leaks" in row["reason"]) > 50
        return set(
            zip(stem[found.table["network_index"]], found.table["dam_height_m"], strict=True)
        )

    # With each river as one stretch, every pass is tried on all of its other dams.
    assert rivers_and_heights(100) == rivers_and_heights(0)


@pytest.mark.parametrize("seed", range(3))
def test_the_sweep_sums_each_catchment_below_each_level(seed):
    drainage = route(rough_hills(seed))
    bed_m, heights_m = river_bed_m(drainage), np.array(HEIGHTS_M)
    swept_m3 = estimate_volumes_m3(drainage, bed_m, heights_m, Workers())
    for node, end in enumerate(drainage.streams.upstream_end):
        inside = (drainage.stream_node >= node) & (drainage.stream_node < end)
        ground_m = drainage.elevation_m[inside]
        # Ground that no dam at its own stream could reach is left out of the sweep.
        ground_m = ground_m[ground_m < bed_m[drainage.stream_node[inside]] + heights_m[-1]]
        depth_m = np.maximum(bed_m[node] + heights_m[:, None] - ground_m, 0)
        np.testing.assert_allclose(swept_m3[node], depth_m.sum(axis=1) * CELL_M**2, rtol=1e-5)


def test_a_highest_level_changes_no_estimate_below_it():
    drainage = route(rough_hills(0))
    bed_m, heights_m = river_bed_m(drainage), np.array(HEIGHTS_M)
    whole_m3 = estimate_volumes_m3(drainage, bed_m, heights_m, Workers())
    level_m = bed_m[:, None] + heights_m
    for max_level_m in (np.median(level_m), bed_m.min() - 10):
        capped_m3 = estimate_volumes_m3(drainage, bed_m, heights_m, Workers(), max_level_m)
        assert (capped_m3 == whole_m3)[level_m <= max_level_m].all()
        assert capped_m3.sum() < whole_m3.sum()


def test_screening_by_volume_loses_no_reservoir(basin):
    every_cell = {"site_spacing_km": 0, "technologies": ["sphs"]}
    screened = site(basin.drainage, **every_cell).reservoirs
    unscreened = site(basin.drainage, **every_cell, min_sphs_volume_km3=0).reservoirs
    large = unscreened[unscreened["volume_km3"] >= basin.settings.min_sphs_volume_km3]
    assert 100 < len(large) < len(unscreened)
    keys = [set(zip(dams["cell"], dams["dam_height_m"], strict=True)) for dams in (large, screened)]
    assert keys[0] <= keys[1]


def assert_same_sites(found, expected):
    pd.testing.assert_frame_equal(found.reservoirs, expected.reservoirs, check_exact=True)
    for technology, sites in expected.selection.sites.items():
        assert sites["selected"].any()
        pd.testing.assert_frame_equal(found.selection.sites[technology], sites, check_exact=True)
    assert found.screens == expected.screens


@pytest.mark.parametrize(("tile", "threads"), [(8, 1), (37, 3), (4096, 2)])
def test_tiling_and_threads_do_not_change_the_sites(basin, tile, threads):
    assert_same_sites(site(basin.drainage, workers=Workers(threads), tile_size_cells=tile), basin)


def test_a_cluster_of_processes_finds_the_same_sites(basin):
    from distributed import LocalCluster

    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, processes=True, **options) as cluster:
        workers = Workers(scheduler=cluster.scheduler_address)
        assert_same_sites(site(basin.drainage, workers=workers, tile_size_cells=50), basin)
