from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import simstudy as ss
from simstudy.files.gis.covariates import RasterCovariate
from simstudy.files.gis.crs import WGS84, Crs
from simstudy.study.compose import compose
from simstudy.study.execution.runner import check
from tests import gis
from tests.studies import write

POINTS, DUTCH = gis.sites(60), Crs.of(gis.DUTCH)


def plane(points):
    return (points - gis.CORNER) @ [0.03, -0.05]


def sampled(name, points=POINTS, crs=DUTCH, is_classes=None):
    return RasterCovariate.open(name, crs, points, is_classes).at(points)


def netcdf(name, crs, order=("y", "x"), flip=False):
    placing, centres = gis.grid(crs, 50)
    x, y = np.array(rasterio.transform.xy(placing, range(50), range(50)))
    values = xr.DataArray(
        plane(centres).reshape(50, 50), {"y": y, "x": x}, attrs={"grid_mapping": "crs"}
    )
    values = values.transpose(*order).sortby("y", ascending=flip)
    file = xr.Dataset({"rise": values, "crs": ((), 0, pyproj.CRS(crs).to_cf())})
    packed = {"dtype": "i2", "scale_factor": 0.01, "add_offset": 5.0, "_FillValue": -32768}
    file.to_netcdf(name, encoding={"rise": packed})
    return name


@pytest.mark.parametrize("crs", [gis.DUTCH, gis.UTM, gis.DEGREES])
@pytest.mark.parametrize(
    "make",
    [
        lambda crs: gis.raster("a.tif", plane, crs, 300),
        lambda crs: gis.raster(
            "a.tif", lambda p: np.rint((plane(p) - 7) * 100), crs, 40, "int16", (0.01, 7)
        ),
        lambda crs: gis.raster("a.asc", plane, crs, 30, driver="AAIGrid"),
        lambda crs: netcdf("a.nc", crs),
        lambda crs: netcdf("a.nc", crs, ("x", "y"), flip=True),
    ],
)
def test_a_plane_is_read_in_its_place_from_every_format_and_system(make, crs):
    assert sampled(make(crs)) == pytest.approx(plane(POINTS), abs=0.02)


def test_no_data_is_missing_and_never_mixed_in():
    gis.raster("a.tif", lambda p: np.where(p[:, 0] > 181_504, -9999, 5.5), nodata=-9999)
    points = np.vstack([POINTS, [[181_503, 331_000], [190_000, 331_000]]])
    expected = np.where(points[:, 0] > 181_504, np.nan, 5.5)
    assert sampled("a.tif", points) == pytest.approx(expected, nan_ok=True)


def test_classes_are_never_interpolated():
    gis.raster("soil.tif", lambda p: 10 + 10 * (p[:, 0] // 400 % 3), gis.UTM, 30, "uint8")
    with pytest.warns(ss.DoubtfulResultWarning, match="taken for classes"):
        assert {*sampled("soil.tif")} == {"10", "20", "30"}
    assert len({*sampled("soil.tif", is_classes=False)}) > 3


@given(st.floats(-179, 179), st.floats(-80, 80))
def test_longitudes_of_either_convention_find_their_cell(east, north):
    longitudes = np.arange(0.5, 360)
    grid = xr.DataArray(
        np.tile(np.sin(np.radians(longitudes)), (2, 1)), {"lat": [-45, 45], "lon": longitudes}
    )
    grid.rename("wave").to_netcdf("a.nc")
    found = sampled("a.nc", np.array([[east, north]]), WGS84, False)
    assert found == pytest.approx(np.sin(np.radians(east)), abs=0.01)


def test_a_raster_far_larger_than_memory_is_read_by_windows():
    placing = rasterio.Affine(0.01, 0, gis.CORNER[0], 0, -0.01, gis.CORNER[1] + gis.SIDE)
    huge = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "float64", "nodata": -1}
    sparse = {
        "tiled": True,
        "sparse_ok": True,
        "blockxsize": 1024,
        "blockysize": 1024,
        "compress": "zstd",
    }
    points = POINTS[:8]
    with rasterio.open("a.tif", "w", crs=gis.DUTCH, transform=placing, **huge, **sparse) as file:
        for number, (row, column) in enumerate(file.index(*own) for own in points):
            window = (row - 1, row + 2), (column - 1, column + 2)
            file.write(np.full((3, 3), number + 0.5), 1, window=window)
    assert sampled("a.tif", points) == pytest.approx(np.arange(8) + 0.5)


def test_rasters_that_cannot_serve_are_refused():
    gis.raster("a.tif", plane)
    Path("cut.tif").write_bytes(Path("a.tif").read_bytes()[:2000])
    Path("b.tif").write_text('<VRTDataset rasterXSize="1" rasterYSize="1"></VRTDataset>')
    cases = [
        ("a.tif", 9e3, "misses the sites"),
        ("cut.tif", 0, "damaged"),
        ("b.tif", 0, "is a VRT"),
    ]
    cases += [
        ("/vsicurl/http://example.invalid/a.tif", 0, "only local"),
        ("a.tif:7", 0, "unknown band"),
    ]
    for name, shift, cause in cases:
        with pytest.raises(ss.InputError, match=cause):
            sampled(name, POINTS + shift)


def test_a_study_takes_a_raster_as_its_truth_within_a_boundary():
    gis.raster("hill.tif", gis.hill, cells=48)
    gis.polygons([gis.box(0, 0, 0.5, 1)], gis.DEGREES).to_file("half.geojson")
    study = """
        source: {name: file, path: hill.tif, boundary: half.geojson}
        sampling: {name: random, size: 100}
        replicates: 2
    """
    _, scenario = check(compose(write("s.yaml", study), []))[0]
    world = scenario.trial(0).world
    assert (len(world), world.coordinates[:, 0].max()) == (20 * 40, 180_975)
    assert world.values == pytest.approx(gis.hill(world.coordinates))
    assert ss.run("s.yaml", ["workers=2", "report=false"]).rmspe.max() < 0.2 * world.values.std()


def test_a_simulated_field_fills_a_boundary():
    gis.polygons([gis.box(0, 0, 1, 1) - gis.box(0.25, 0.25, 0.75, 0.75)]).to_file("ring.gpkg")
    study = "source: {boundary: ring.gpkg, spacing: 100}\nsampling: {name: random, size: 40}"
    _, scenario = check(compose(write("s.yaml", study), []))[0]
    offsets = np.abs(scenario.trial(0).world.coordinates - gis.CORNER - 1000).max(axis=1)
    assert (len(offsets), offsets.min(), offsets.max()) == (300, 550, 950)
