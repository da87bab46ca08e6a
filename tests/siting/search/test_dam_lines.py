"""Dams at any bearing and saddle dams, on generated terrain."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy import ndimage

from headrace_core import InfeasibleError
from pipelines.results.maps.saddle_dams import saddle_dam_layer
from siting import SitingSettings, find_reservoirs, measure_reservoir
from siting.costing.papers import PapersCostModel
from siting.flows import flows_from_runoff
from siting.search.bed import river_bed_m
from siting.search.overlap import dams_of, flood_again, without_overlap
from siting.search.records import saddle_dams_of
from siting.selection.profiles import dam_ends, ground_profiles
from tests.siting.landscapes import (
    SMALL_LIMITS,
    distance_km,
    lakes,
    read_cost_table,
    rough_hills,
    route,
    v_valley,
)

CELL_M, SIZE, MIDDLE = 20.0, 241, 120
SOUTH_M, EAST_M = (np.indices((SIZE, SIZE)) - MIDDLE) * CELL_M
SIDE_SLOPE = 0.5
RIDGE_M, SILL_M, NOTCH_SLOPE = 400.0, 1080.0, 0.2
BETTER = {"any_dam_bearing": True, "max_saddle_dams": 3}


def dam_at_middle(drainage, overlays=None, **changes):
    is_middle = drainage.streams.cell == SIZE * SIZE // 2
    assert is_middle.any()
    settings = SitingSettings(
        technologies=["hydropower"], min_river_flow_m3s=1, dam_heights_m=[100], **changes
    )
    return find_reservoirs(drainage, is_middle * 1.0, settings, **(overlays or {})).table


def measure_at_middle(drainage, level_m, **changes):
    lat, lon = map(float, drainage.grid.lat_lon(SIZE * SIZE // 2))
    return measure_reservoir(drainage, lat, lon, level_m, SitingSettings(**changes))


def fill_m3(dams, slope=1.5, crest_m=10):
    return slope * dams["dam_depth_squared_m3"] + crest_m * dams["dam_face_m2"]


@pytest.mark.parametrize("bearing", [0, 12, 22.5, 33, 45, 71, 104, 160, 200, 296])
def test_a_v_valley_at_any_bearing_gets_the_dam_of_the_closed_form(bearing):
    sine, cosine = np.sin(np.radians(bearing)), np.cos(np.radians(bearing))
    ground_m = v_valley(EAST_M * cosine + SOUTH_M * sine, EAST_M * sine - SOUTH_M * cosine)
    drainage = route(ground_m, CELL_M)
    on_axis = dam_at_middle(drainage).iloc[0]
    dam = dam_at_middle(drainage, any_dam_bearing=True).iloc[0]
    depth_m = dam["water_level_m"] - 1000
    # The lines are up to 3.6° apart, and 1.8° off square lengthens a dam by 0.05 %.
    assert abs((dam["dam_bearing_degrees"] - bearing) % 180 - 90) <= 1.8
    assert dam["dam_length_km"] * 1e3 == pytest.approx(2 * depth_m / SIDE_SLOPE, rel=6e-4)
    expected_m3 = 2 / SIDE_SLOPE * (1.5 * depth_m**3 / 3 + 10 * depth_m**2 / 2)
    assert fill_m3(dam) == pytest.approx(expected_m3, rel=6e-4)
    assert fill_m3(dam) <= fill_m3(on_axis)
    # The cells under the dam hold no water: up to half a cell's length of the lake.
    pyramid_m3 = depth_m**3 / SIDE_SLOPE / 0.05 / 3
    assert 0.98 * pyramid_m3 < dam["volume_km3"] * 1e9 < pyramid_m3
    alone = measure_at_middle(drainage, dam["water_level_m"], any_dam_bearing=True)
    assert abs((alone.dam_bearing_degrees - bearing) % 180 - 90) <= 1.8


def notched(notches_north_m=(400,)):
    """A valley that rises north. Its east ridge has V-shaped notches, which fall to both sides."""
    ground_m = v_valley(np.minimum(EAST_M, 2 * RIDGE_M - EAST_M), -SOUTH_M)
    ground_m = np.where(
        EAST_M > RIDGE_M, 1200 - 0.05 * SOUTH_M - 0.5 * (EAST_M - RIDGE_M), ground_m
    )
    for north_m in notches_north_m:
        notch_m = SILL_M + NOTCH_SLOPE * np.abs(SOUTH_M + north_m) - 0.05 * np.abs(EAST_M - RIDGE_M)
        ground_m = np.where(EAST_M > 0, np.minimum(ground_m, notch_m), ground_m)
    return ground_m


@pytest.fixture(scope="module")
def notch():
    return route(notched(), CELL_M)


def test_a_notch_is_closed_by_the_dam_of_the_closed_form(notch):
    assert dam_at_middle(notch).empty
    dams = dam_at_middle(notch, **BETTER)
    dam, depth_m = dams.iloc[0], 1100 - SILL_M
    assert (dam["saddle_dam_count"], dam["saddle_dam_height_m"]) == (1, depth_m)
    assert dam["saddle_dam_length_km"] * 1e3 == pytest.approx(2 * depth_m / NOTCH_SLOPE)
    assert dam["saddle_face_m2"] == pytest.approx(depth_m**2 / NOTCH_SLOPE)
    assert dam["saddle_depth_squared_m3"] == pytest.approx(2 * depth_m**3 / 3 / NOTCH_SLOPE)
    pools, _ = ndimage.label(
        (notched() < 1100) & (SOUTH_M < 0) & (EAST_M < RIDGE_M), np.ones((3, 3))
    )
    lake = pools == pools[MIDDLE - 1, MIDDLE]
    assert lakes(dams, notch) == [set(np.flatnonzero(lake))]
    assert dam["volume_km3"] * 1e9 == pytest.approx((1100 - notched())[lake].sum() * CELL_M**2)
    alone = measure_at_middle(notch, 1100, max_saddle_dams=1)
    assert alone.volume_km3 == pytest.approx(dam["volume_km3"])
    assert [(one.length_km, one.height_m) for one in alone.saddle_dams] == [
        pytest.approx((0.2, 20))
    ]
    assert measure_at_middle(notch, 1079, max_saddle_dams=1).saddle_dams == ()


def test_a_saddle_dam_is_drawn_along_its_ridge(notch):
    layer = saddle_dam_layer(dam_at_middle(notch, **BETTER).assign(site_id="H1"), notch)
    assert layer["site_id"].tolist() == ["H1"]
    lon, lat = shapely.get_coordinates(layer.geometry).T
    rows, columns = notch.grid.row_column(lat, lon)
    assert (sorted(rows), columns.tolist()) == ([MIDDLE - 25, MIDDLE - 15], [MIDDLE + 20] * 2)
    assert distance_km(lat[0], lon[0], lat[1], lon[1]) == pytest.approx(0.2, rel=1e-3)
    assert saddle_dam_layer(dam_at_middle(notch), notch).empty


def test_the_papers_prices_do_not_give_a_saddle_dam_away(notch):
    dam, prices = dam_at_middle(notch, **BETTER), read_cost_table()
    slope, crest_m = prices.dam_mean_slope, prices.dam_crest_width_m
    saddle_m3 = 2 / NOTCH_SLOPE * (slope * 20**3 / 3 + crest_m * 20**2 / 2)
    assert PapersCostModel(prices).price_reservoirs(dam)["dam_fill_m3"] == pytest.approx(
        fill_m3(dam, slope, crest_m) + saddle_m3
    )


@pytest.mark.parametrize(
    ("limit", "enough", "too_little"),
    [
        ("max_saddle_dams", 2, 1),
        ("max_saddle_dam_height_m", 20.1, 19.9),
        ("max_saddle_dam_length_km", 0.401, 0.399),
    ],
)
def test_each_limit_binds_where_it_says(limit, enough, too_little):
    drainage = route(notched((400, 900)), CELL_M)
    assert dam_at_middle(drainage, **BETTER | {limit: enough})["saddle_dam_count"].item() == 2
    assert dam_at_middle(drainage, **BETTER | {limit: too_little}).empty
    with pytest.raises(InfeasibleError, match="Saddle dams do not close it"):
        measure_at_middle(drainage, 1100, **BETTER | {limit: too_little})


def test_a_saddle_dam_may_not_stand_in_an_exclusion(notch):
    excluded = (EAST_M == RIDGE_M) & (SOUTH_M == -400)
    assert dam_at_middle(notch, {"excluded": excluded}, **BETTER).empty
    assert len(dam_at_middle(notch, {"excluded": np.roll(excluded, 2, axis=1)}, **BETTER)) == 1


@pytest.fixture(scope="module", params=range(4))
def hills(request):
    drainage = route(rough_hills(request.param, 64))
    flow_m3s = flows_from_runoff(drainage, 1000).mean_m3s
    limits = SMALL_LIMITS | {"dam_heights_m": (15, 30, 45), "min_sphs_volume_km3": 0}

    def search(**changes):
        return find_reservoirs(drainage, flow_m3s, SitingSettings(**limits, **changes)).table

    return drainage, search


def crests_in_cells(dams, grid):
    return shapely.linestrings(np.stack(dam_ends(dams, grid), axis=-1))


def test_turning_keeps_each_site_and_makes_none_dearer(hills):
    _, search = hills
    on_axes, turned = search(), search(any_dam_bearing=True)
    place = ["cell", "water_level_m"]
    pd.testing.assert_frame_equal(on_axes[place], turned[place])
    assert (turned["dam_bearing_degrees"].round(6) % 45 != 0).mean() > 0.3
    for section in [(1.5, 10), (0.42, 5), (1, 0)]:
        assert (fill_m3(turned, *section) <= fill_m3(on_axes, *section)).all()


def test_every_lake_ends_at_the_ground_or_at_a_crest_and_is_the_same_when_flooded_again(hills):
    drainage, search = hills
    dams, ground_m = search(**BETTER), drainage.elevation_m
    saddles = saddle_dams_of(dams, drainage)
    assert len(saddles) > 5
    crests, saddle_crests = (crests_in_cells(table, drainage.grid) for table in (dams, saddles))
    for dam, crest, cells in zip(dams.itertuples(), crests, lakes(dams, drainage), strict=True):
        lake = np.isin(np.arange(ground_m.size), list(cells)).reshape(ground_m.shape)
        depth_m = dam.water_level_m - ground_m.astype(float)
        assert dam.volume_km3 * 1e9 == pytest.approx(depth_m[lake].sum() * 100**2, rel=1e-5)
        assert ndimage.label(lake, np.ones((3, 3)))[1] == 1
        assert drainage.catchment_km2[lake].max() <= drainage.catchment_km2.flat[dam.cell]
        is_own = (saddles["owner"] == dam.Index).to_numpy()
        held_back = ndimage.binary_dilation(lake, np.ones((3, 3))) & ~lake & (depth_m > 0)
        walls = shapely.multilinestrings([crest, *saddle_crests[is_own]])
        assert shapely.distance(shapely.points(np.argwhere(held_back)), walls).max() < 2
        shore = shapely.multipoints(np.argwhere(lake))
        assert (shapely.distance(saddle_crests[is_own], shore) < 2).all()
        own = saddles[is_own]
        assert own["saddle_dam_length_km"].sum() == pytest.approx(dam.saddle_dam_length_km)
        assert own["saddle_dam_height_m"].to_numpy().max(initial=0) == dam.saddle_dam_height_m


def test_a_limit_on_area_keeps_a_small_lake_whose_spill_would_pass_it(hills):
    _, search = hills
    every_cell = {"max_saddle_dams": 3, "site_spacing_km": 0}
    small = "saddle_dam_count > 0 and area_km2 < 0.5 and catchment_km2 < 0.5"
    wanted = search(**every_cell).query(small).set_index(["cell", "dam_height_m"])
    found = search(**every_cell, max_reservoir_area_km2=0.5)
    assert len(wanted) > 10
    assert wanted.index.isin(found.set_index(["cell", "dam_height_m"]).index).all()


def test_selected_lakes_drown_no_other_sites_saddle_dam(hills):
    drainage, search = hills
    dams = search(**BETTER).sort_values("saddle_dam_count", ascending=False, ignore_index=True)
    order = np.arange(len(dams))
    chosen = dams.take(without_overlap(order, dams_of(dams), drainage, river_bed_m(drainage)))
    cells = np.r_[flood_again(chosen, drainage).cells, saddle_dams_of(chosen, drainage)["cell"]]
    assert chosen["saddle_dam_count"].any() and len(cells) == len(set(cells))


def test_the_profile_of_a_turned_dam_is_the_section_that_was_costed(hills):
    drainage, search = hills
    dams = search(**BETTER).assign(technology="hydropower", site_id=lambda table: table.index)
    dams = dams[drainage.elevation_m.flat[dams["cell"]] >= dams["dam_foot_m"]]
    for site_id, points in ground_profiles(dams, drainage).groupby("site_id"):
        dam = dams.loc[site_id]
        face_m2 = np.trapezoid(dam["water_level_m"] - points["ground_m"], points["distance_m"])
        assert face_m2 == pytest.approx(dam["dam_face_m2"], rel=1e-4)
