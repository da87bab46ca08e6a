import gzip
import zipfile

import numpy as np
import pytest
import rasterio.shutil
import xarray as xr
from affine import Affine
from pyproj import CRS, Transformer

from headrace_core.errors import InputError
from pipelines.readers.rasters.limits import check_size
from pipelines.readers.terrain import plan_terrain, read_terrain
from pipelines.study.terrain import TerrainFormat
from siting.grid import Grid
from tests.siting.drainage.landforms import WGS84, degree_grid, hills, utm_grid, write_raster

HEIGHTS = hills(0, (24, 36)).astype(np.float32)
GRID = degree_grid(HEIGHTS.shape, west=-70.5, north=-33)


def assert_reads(paths, expected=HEIGHTS, grid=GRID, **options):
    heights, found = read_terrain(paths, TerrainFormat(**options))
    np.testing.assert_allclose(heights, expected, atol=1e-3)
    np.testing.assert_allclose(found.bounds, grid.bounds, atol=1e-7)
    assert heights.dtype == np.float32


def slope_m(lat, lon):
    return 1000 + 600 * (lat % 10) + 300 * (lon % 10)


def slope_on(grid):
    return slope_m(*grid.lat_lon(np.arange(np.prod(grid.shape)).reshape(grid.shape)))


def hgt_bytes(south, west, side=121):
    lat, lon = np.meshgrid(
        np.linspace(south + 1, south, side), np.linspace(west, west + 1, side), indexing="ij"
    )
    return np.round(slope_m(lat, lon)).astype(">i2").tobytes()


def test_hgt_tiles_plain_zipped_and_gzipped_join_without_a_seam(tmp_path):
    (tmp_path / "S34W074.hgt").write_bytes(hgt_bytes(-34, -74))
    (tmp_path / "s34w073.HGT.gz").write_bytes(gzip.compress(hgt_bytes(-34, -73)))
    with zipfile.ZipFile(tmp_path / "S35W074.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("N00E000.hgt", hgt_bytes(-35, -74))
    with zipfile.ZipFile(tmp_path / "J19.zip", "w") as archive:
        archive.writestr("J19/S35W073.hgt", hgt_bytes(-35, -73))
    (tmp_path / "S34W074.hgt.aux.xml").write_text("<PAMDataset/>")
    for paths in (tmp_path, tmp_path / "*"):
        heights, grid = read_terrain(paths)
        assert grid.shape == (241, 241)
        np.testing.assert_allclose(grid.lat_lon(0), (-33, -74))
        np.testing.assert_allclose(heights, slope_on(grid), atol=0.51)


def test_centre_sampling_takes_the_middle_of_each_block(tmp_path):
    (tmp_path / "N45E006.hgt").write_bytes(hgt_bytes(45, 6, side=1201))
    whole, _ = read_terrain(tmp_path)
    heights, grid = read_terrain(tmp_path, TerrainFormat(resolution_arcsec=15))
    assert np.array_equal(heights, whole[2::5, 2::5])
    np.testing.assert_allclose(heights, slope_on(grid), atol=0.51)
    box = {"south": 45.2, "west": 6.3013, "north": 45.4021, "east": 6.6}
    part, window = read_terrain(tmp_path, TerrainFormat(resolution_arcsec=15, bounds=box))
    assert np.array_equal(part, heights[grid.slices_of(window)])
    np.testing.assert_allclose(part, slope_on(window), atol=0.51)


@pytest.mark.parametrize(
    ("driver", "name"), [("AAIGrid", "a.asc"), ("VRT", "a.vrt"), ("EHdr", "a.bil")]
)
def test_formats_of_gdal(tmp_path, driver, name):
    source = write_raster(tmp_path / "höhe {1} [x].tif", HEIGHTS, GRID)
    rasterio.shutil.copy(source, tmp_path / name, driver=driver)
    assert_reads(source)
    assert_reads(tmp_path / name)


def test_packed_files_and_an_ascii_grid_without_prj(tmp_path):
    source = write_raster(tmp_path / "a.asc", HEIGHTS, GRID, "AAIGrid")
    (tmp_path / "a.prj").unlink()
    (tmp_path / "b.asc.gz").write_bytes(gzip.compress(source.read_bytes()))
    with zipfile.ZipFile(tmp_path / "srtm_22_19.zip", "w") as archive:
        archive.write(write_raster(tmp_path / "a.tif", HEIGHTS, GRID), "inner/a.tif")
        archive.writestr("readme.txt", "text")
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.write(source, "a.asc")
    for name in ("a.asc", "b.asc.gz", "srtm_22_19.zip", "c.zip"):
        assert_reads(tmp_path / name)


ASCII_GRID = (
    "ncols 3\nnrows 2\nxllcorner 78\nyllcorner 30\ncellsize 0.25\nNODATA_value -1\n"
    "10.5 20 30\n40 -1 60\n"
)


@pytest.mark.parametrize(
    "content",
    [
        ASCII_GRID.encode("utf-8-sig"),
        ASCII_GRID.encode("utf-16"),
        ASCII_GRID.upper().replace("\n", "\r\n").encode(),
        ASCII_GRID.replace(".", ",").encode(),
        ASCII_GRID.replace("20 30\n", "20\n30\t").encode(),
        *(ASCII_GRID.replace("-1 60", f"{word} 60").encode() for word in ("NA", "*", "NaN")),
        b"north: 30.5\nsouth: 30\neast: 78.75\nwest: 78\nrows: 2\ncols: 3\n10.5 20 30\n40 * 60\n",
    ],
)
def test_an_ascii_grid_however_it_was_saved(tmp_path, content):
    (tmp_path / "a.asc").write_bytes(content)
    grid = degree_grid((2, 3), 0.25, west=78, north=30.5)
    assert_reads(tmp_path / "a.asc", [[10.5, 20, 30], [40, np.nan, 60]], grid)


@pytest.mark.parametrize(
    ("instead", "message"), [("", "holds 5"), ("20 25", "more, from line 8"), ("2O", "line 7")]
)
def test_a_slip_in_an_ascii_grid_shifts_no_cell(tmp_path, instead, message):
    (tmp_path / "a.asc").write_text(ASCII_GRID.replace("20", instead))
    with pytest.raises(InputError, match=message):
        read_terrain(tmp_path / "a.asc")


@pytest.mark.parametrize("names", [("lat", "lon"), ("Latitude", "Longitude"), ("y", "x")])
def test_netcdf_south_up_transposed_packed_and_from_0_to_360(tmp_path, names):
    lon, lat = GRID.xy(np.arange(24), np.arange(36))
    coords = {names[0]: lat.astype("f4"), names[1]: (lon + 360).astype("f4")}
    data = xr.DataArray(HEIGHTS, coords, names, attrs={"units": "m"})[::-1].T
    packing = {"dtype": "i2", "scale_factor": 0.5, "add_offset": 100, "_FillValue": -1}
    dataset = xr.Dataset({"elevation": data.expand_dims(band=[1]), "quality": data * 0})
    dataset.to_netcdf(tmp_path / "a.nc", encoding={"elevation": packing})
    assert_reads(tmp_path / "a.nc")


def test_south_up_and_east_of_180(tmp_path):
    west, south, *_ = GRID.bounds
    flipped = Affine(1 / 120, 0, west + 360, 0, 1 / 120, south)
    assert_reads(write_raster(tmp_path / "a.tif", HEIGHTS[::-1], GRID, transform=flipped))


def test_tiles_across_the_date_line_are_neighbours(tmp_path):
    for name, west in (("a.tif", 179.7), ("b.tif", -180)):
        write_raster(tmp_path / name, HEIGHTS, degree_grid(HEIGHTS.shape, west=west))
    heights, grid = read_terrain(tmp_path)
    assert np.array_equal(heights, np.hstack([HEIGHTS, HEIGHTS]))
    assert grid.contains([46.9, 46.9], [179.9, -179.9]).all()


def test_a_box_across_greenwich_on_a_global_grid_from_0_to_360(tmp_path):
    world = np.tile(np.arange(360, dtype="f4"), (180, 1))
    path = write_raster(tmp_path / "a.tif", world, degree_grid(world.shape, 1, 0, 90))
    box = {"south": 50, "west": -2, "north": 51, "east": 2}
    assert_reads(path, [[358, 359, 0, 1]], degree_grid((1, 4), 1, -2, 51), bounds=box)


def test_feet_scale_and_offset(tmp_path):
    feet = HEIGHTS / 0.3048
    assert_reads(write_raster(tmp_path / "a.tif", feet, GRID, unit="ft"))
    assert_reads(write_raster(tmp_path / "b.tif", feet, GRID), height_unit="ft")
    packed = ((HEIGHTS - 200) * 10).astype(np.uint16)
    assert_reads(write_raster(tmp_path / "c.tif", packed, GRID, scale=(0.1, 200)))
    navd88_feet = CRS("EPSG:4269+6360").to_wkt()
    assert_reads(write_raster(tmp_path / "d.tif", HEIGHTS * 3937 / 1200, GRID, crs=navd88_feet))
    with pytest.raises(InputError, match="height_unit: ft"):
        read_terrain(write_raster(tmp_path / "e.tif", feet * 8, GRID))


def test_a_projection_in_feet_gives_cells_in_metres(tmp_path, caplog):
    grid = Grid(HEIGHTS.shape, Affine(100, 0, 6_500_000, 0, -100, 2_000_000), CRS("EPSG:2227"))
    _, found = read_terrain(write_raster(tmp_path / "a.tif", HEIGHTS, grid))
    assert found.cell_width_m[0] == pytest.approx(30.48, rel=1e-3)
    assert "height_unit" in caplog.text


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        (-9999, "i2"),
        (-32768, "i2"),
        (32767, "i2"),
        (65535, "u2"),
        (-999, "f4"),
        (np.nan, "f4"),
        (-3.4e38, "f4"),
        (-1.7e308, "f8"),
    ],
)
@pytest.mark.parametrize("is_tagged", [True, False])
def test_nodata_tagged_or_not(tmp_path, code, kind, is_tagged):
    stored, expected = HEIGHTS.astype(kind), HEIGHTS.copy()
    stored[3:6, 4], expected[3:6, 4] = code, np.nan
    path = write_raster(tmp_path / "a.tif", stored, GRID, nodata=code if is_tagged else None)
    assert_reads(path, expected)


def test_a_real_depth_of_999_m_is_no_code_and_a_stated_code_is(tmp_path):
    sea_floor = HEIGHTS - HEIGHTS.min() - 999
    assert_reads(write_raster(tmp_path / "a.tif", sea_floor, GRID), sea_floor)
    assert_reads(tmp_path / "a.tif", np.where(sea_floor == -999, np.nan, sea_floor), nodata=-999)


@pytest.mark.parametrize("wide", [1.5, 3])
def test_tiles_of_different_spacing_leave_no_seam_or_shift(tmp_path, wide):
    for number, (west, north, width) in enumerate(
        [(2, 52, 1), (3, 52, wide), (2, 53, wide), (3, 53, wide)]
    ):
        step, columns = 1 / 60, round(60 / width)
        transform = Affine(step * width, 0, west - step * width / 2, 0, -step, north + step / 2)
        grid = Grid((60, columns), transform, WGS84)
        write_raster(tmp_path / f"{number}.tif", slope_on(grid).astype("f4"), grid)
    heights, grid = read_terrain(tmp_path)
    assert grid.transform.a == pytest.approx(1 / 60)
    error_m = np.abs(heights - slope_on(grid))[:, 2:-2]
    assert error_m.max() < 5.1  # one cell of the slope, where the fine tile meets a coarse one
    assert np.mean(error_m > 0.01) < 0.02


@pytest.mark.parametrize(
    ("crs", "turn"), [("EPSG:3857", 0), ("ESRI:54008", 0), ("EPSG:3035", 0), ("EPSG:32644", 30)]
)
def test_any_projection_keeps_heights_in_place_and_areas_true(tmp_path, crs, turn):
    to_map = Transformer.from_crs(WGS84, crs, always_xy=True)
    corner = to_map.transform(82.3, 45.6)
    transform = Affine.translation(*corner) @ Affine.rotation(turn) @ Affine.scale(200, -200)
    x, y = transform @ np.meshgrid(np.arange(80) + 0.5, np.arange(80) + 0.5)
    lon, lat = to_map.transform(x, y, direction="INVERSE")
    path = write_raster(tmp_path / "a.tif", slope_m(lat, lon), Grid((80, 80), transform, CRS(crs)))
    heights, grid = read_terrain(path)
    assert np.nanmedian(np.abs(heights - slope_on(grid))) < 0.1
    true_km2 = 256 * (np.cos(np.radians(lat.mean())) ** 2 if crs == "EPSG:3857" else 1)
    area_km2 = np.isfinite(heights).sum(axis=1) @ grid.cell_area_m2 / 1e6
    assert area_km2 == pytest.approx(true_km2, rel=0.02)


def test_tiles_in_two_utm_zones(tmp_path):
    for zone, west in ((32632, 715_000), (32633, 265_000)):
        grid = Grid((40, 40), Affine(500, 0, west, 0, -500, 5_100_000), CRS(zone))
        write_raster(tmp_path / f"{zone}.tif", slope_on(grid), grid)
    heights, grid = read_terrain(tmp_path)
    assert np.isfinite(heights[20, 2:-4]).all()
    assert np.nanmedian(np.abs(heights - slope_on(grid))) < 0.1


def test_a_projected_file_without_a_system_asks_for_one(tmp_path):
    grid = utm_grid(HEIGHTS.shape)
    path = write_raster(tmp_path / "a.tif", HEIGHTS, grid, crs=None)
    with pytest.raises(InputError, match="`crs`"):
        read_terrain(path)
    assert_reads(path, grid=grid, crs="EPSG:32644")


def test_a_raster_with_swapped_axes_is_named(tmp_path):
    path = write_raster(tmp_path / "a.tif", HEIGHTS, degree_grid(HEIGHTS.shape, west=30, north=104))
    with pytest.raises(InputError, match="swapped"):
        read_terrain(path)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("N45E006.hgt", hgt_bytes(45, 6)[:-2]),
        ("N45E006.hgt", b""),
        ("alps.hgt", hgt_bytes(45, 6)),
        ("N45E006.hgt.gz", gzip.compress(hgt_bytes(45, 6))[:200]),
        ("N45E006.hgt.zip", b"<html>Please log in</html>"),
        ("a.tif", b"<html>Not found</html>"),
        ("a.nc", b"CDF"),
    ],
    ids=range(7),
)
def test_a_damaged_file_is_named(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=name):
        read_terrain(tmp_path / name)


def test_a_geotiff_cut_short_is_not_read_as_voids(tmp_path):
    path = write_raster(tmp_path / "a.tif", np.tile(HEIGHTS, (9, 9)), GRID)
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(InputError, match="cut short"):
        read_terrain(path)


def test_too_many_cells_are_refused_before_reading_with_a_size_that_fits(tmp_path):
    for name, west, north in (("a.tif", -100, 60), ("b.tif", 60, -50)):
        write_raster(tmp_path / name, HEIGHTS, degree_grid(HEIGHTS.shape, 1 / 3600, west, north))
    with pytest.raises(InputError, match=r"2,000.0 million fit in one grid"):
        read_terrain(tmp_path, TerrainFormat(max_memory_gb=1e6))
    with pytest.raises(InputError, match=r"fit in 0.01 GB.*resolution_arcsec: \d+") as refusal:
        read_terrain(tmp_path, TerrainFormat(max_memory_gb=0.01))
    advice = float(str(refusal.value).split("resolution_arcsec: ")[1].strip("`."))
    plan_terrain(tmp_path, TerrainFormat(max_memory_gb=0.01, resolution_arcsec=advice))


def test_fine_cells_need_less_memory_each_than_coarse_ones():
    himalaya_at_1s = (14_403, 21_603)
    check_size(himalaya_at_1s, 1, max_memory_gb=8)
    with pytest.raises(InputError, match=r"needs about 12.4 GB"):
        check_size(himalaya_at_1s, 15, max_memory_gb=8)
