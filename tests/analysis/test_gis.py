"""From a GIS's layers to maps, which GDAL then reads back."""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
import xarray as xr

import simstudy as ss
from simstudy.analysis.recipes import run_recipe
from simstudy.analysis.request import compose_request
from simstudy.report.survey.layers import write_maps
from tests import gis
from tests.files.writing.test_maps import complaints

pytestmark = pytest.mark.filterwarnings("ignore::simstudy.DoubtfulResultWarning")
POINTS = gis.sites()
QUICK = ["method=reml", "fit.model=matern", "folds=2", "repeats=1", "grid=40"]


def mapped(data, *words, **frames):
    done = run_recipe(compose_request(data, [*words, "out=out"], **frames))
    write_maps(done, Path("out"))
    return done


@pytest.mark.parametrize(
    "systems",
    [
        (gis.DUTCH, gis.DEGREES, gis.UTM),
        (gis.DEGREES, gis.UTM, gis.DUTCH),
        ("EPSG:3857", gis.DUTCH, gis.DEGREES),
    ],
)
def test_a_known_surface_comes_back_in_its_place_from_three_systems(systems):
    def surface(points):
        return gis.hill(points) + 5 * gis.ridges(points)

    region = shapely.MultiPolygon(
        [gis.box(0, 0.4, 1, 1) - gis.box(0.6, 0.6, 0.8, 0.8), gis.box(0, 0, 0.5, 0.3)]
    )
    gis.layer(POINTS, systems[0], z=surface(POINTS)).to_file("plots.gpkg")
    gis.polygons([region], systems[1]).to_file("field.shp")
    gis.raster("ridges.tif", gis.ridges, systems[2], 400)
    with pytest.warns(
        ss.DoubtfulResultWarning,
        match=f"{(~shapely.intersects_xy(region, POINTS)).sum()} of the 120 sites",
    ):
        mapped("plots.gpkg", *QUICK, "boundary=field.shp", "rasters=ridges.tif")
    for name in ("out/map.tif", "netcdf:out/map.nc:prediction"):
        centres, values, side = gis.read_back(name)
        is_clear = shapely.distance(region.boundary, shapely.points(centres)) > 1
        assert (np.isfinite(values) == shapely.intersects_xy(region, centres))[is_clear].all()
        shifts = side / 4 * np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
        errors = [np.sqrt(np.nanmean((values - surface(centres + own)) ** 2)) for own in shifts]
        assert errors[0] < 0.6 * min(errors[1:])
    with rasterio.open("out/map.tif") as file:
        assert file.descriptions == (
            "prediction",
            "standard_error",
            "lower",
            "upper",
            "extrapolated",
        )
        assert (file.crs, file.compression.name, file.transform.e < 0) == (
            systems[0],
            "deflate",
            True,
        )
    # The checker takes each letter of a name for an attribute that a Mercator mapping needs.
    assert systems[0] == "EPSG:3857" or complaints("out/map.nc") == []


def test_feet_stay_feet():
    points = np.array([1e6, 2e5]) + POINTS - gis.CORNER
    table = pd.DataFrame({"x": points[:, 0], "y": points[:, 1], "z": gis.hill(POINTS)})
    square = shapely.box(1e6, 2e5, 1e6 + 2000, 2e5 + 2000)
    boundary = gpd.GeoDataFrame(geometry=[square], crs=gis.FEET).to_crs("EPSG:32618")
    done = mapped(table, *QUICK, f"crs={gis.FEET}", boundary=boundary)
    assert done.mapped.polygons[None][0].area == pytest.approx(4e6, 1e-5)
    for name in ("out/map.tif", "netcdf:out/map.nc:prediction"):
        with rasterio.open(name) as file:
            assert (file.crs, file.bounds) == (gis.FEET, pytest.approx(square.bounds, abs=0.1))
    assert complaints("out/map.nc") == []


def test_a_boundary_across_the_date_line():
    degrees = [179, -17] + (POINTS - gis.CORNER) / 1000
    shapes = shapely.points((degrees[:, 0] + 180) % 360 - 180, degrees[:, 1])
    plots = gpd.GeoDataFrame(
        {"z": degrees[:, 0] + np.sin(3 * degrees[:, 1])}, geometry=shapes, crs=gis.DEGREES
    )
    halves = shapely.MultiPolygon(
        [shapely.box(179, -17, 180, -15), shapely.box(-180, -17, -179, -15)]
    )
    for crs in (gis.DEGREES, "EPSG:3460"):
        boundary = gpd.GeoDataFrame(geometry=[halves.segmentize(0.01)], crs=gis.DEGREES).to_crs(crs)
        done = mapped(plots, *QUICK, boundary=boundary.set_geometry(boundary.buffer(0)))
        with rasterio.open("out/map.tif") as file:
            assert file.bounds == pytest.approx((179, -17, 181, -15), abs=0.03)
            east, north = file.xy(20, 30)
            assert file.read(1)[20, 30] == pytest.approx(east + np.sin(3 * north), abs=0.01)
        assert done.mapped.polygons[None][0].area == pytest.approx(
            4 * 111.195**2 * np.cos(np.radians(16)), 1e-3
        )


def test_a_polygons_mean_has_the_value_and_the_error_of_block_kriging():
    survey = ss.Survey(POINTS, gis.hill(POINTS) + np.random.default_rng(0).normal(0, 3, 120))
    held = "fit.fixed={nugget:9,partial_sill:100,range:900}"
    fields = gis.polygons(
        [gis.box(0, 0, 0.3, 0.3), gis.box(0.2, 0.5, 0.7, 1)], name=["low", "high"]
    )
    done = mapped(survey, "method=reml", "folds=2", held, f"crs={gis.DUTCH}", boundary=fields)
    *means, whole = done.mapped.polygons[None]
    for own, shape in zip(means, fields.geometry, strict=True):
        block = ss.krige(
            survey, ss.Exponential(9, 100, 900), shape.centroid.coords, block=shape.area**0.5
        )
        assert own.mean == pytest.approx(block.prediction.item(), 0.02)
        assert own.mean_error == pytest.approx(np.sqrt(block.variance.item()), 0.12)
    assert whole.total == pytest.approx(sum(own.total for own in means), 0.003)
    assert whole.total_error == pytest.approx(np.hypot(*(own.total_error for own in means)), 0.1)
    stored = gpd.read_file("out/map.gpkg")
    assert (stored.name.tolist(), stored.total.tolist()) == (
        ["low", "high"],
        [own.total for own in means],
    )


def test_predictions_at_points_of_another_system_go_to_a_geopackage():
    targets = gis.sites(9, seed=1)
    gis.layer(targets, gis.DEGREES).to_file("targets.geojson")
    mapped(gis.layer(POINTS, z=gis.hill(POINTS)), *QUICK[:-1], "targets=targets.geojson")
    stored = gpd.read_file("out/map.gpkg")
    assert stored.crs == gis.DUTCH
    assert stored.get_coordinates().to_numpy() == pytest.approx(targets, abs=0.02)
    assert stored.prediction.to_numpy() == pytest.approx(gis.hill(targets), abs=1)


@pytest.mark.usefixtures("unpainted")
def test_polygons_serve_the_car_as_their_list_of_edges_does():
    x, y = np.indices((5, 5)).reshape(2, -1)
    values = np.sin(x / 1.5) + y / 3 + np.random.default_rng(0).normal(0, 0.2, 25)
    shapes = [gis.box(a / 5, b / 5, (a + 1) / 5, (b + 1) / 5) for a, b in zip(x, y, strict=True)]
    gis.polygons(shapes, z=np.where(np.arange(25) == 12, np.nan, values)).to_file("districts.gpkg")
    ss.analyze("districts.gpkg", ["recipe=car", "folds=2", "out=out"])
    stored = gpd.read_file("out/map.gpkg")
    lattice = pd.DataFrame({"x": x, "y": y, "z": values})
    expected = ss.method("car").fit(ss.read_survey(lattice.drop(12))).predict([[2, 2]])
    assert stored.prediction[12] == pytest.approx(expected.prediction.item(), 1e-4)
    assert stored.geometry[12].equals(shapes[12])
    with pytest.raises(ss.InputError, match="recipe=car"):
        ss.analyze("districts.gpkg")


@pytest.mark.usefixtures("unpainted", "few_simulations")
def test_the_default_recipe_tries_the_rasters_and_its_study_keeps_them_and_the_boundary():
    def soil(points):
        return np.where(points[:, 1] > 331_800, 0, 3 + 4 * (points[:, 0] // 240 % 2))

    points, noise = POINTS[:80], np.random.default_rng(0).normal(0, 0.5, 80)
    gis.layer(points, z=5 * gis.ridges(points) + soil(points) + noise).to_file("plots.gpkg")
    gis.raster("ridges.tif", gis.ridges)
    gis.raster("soil.tif", soil, cells=60, dtype="uint8", nodata=0)
    gis.polygons([gis.box(0, 0, 0.8, 1)]).to_file("field.gpkg")
    words = [
        "boundary=field.gpkg",
        "rasters=ridges.tif,soil.tif",
        "repeats=1",
        "folds=3",
        "out=out",
    ]
    ss.analyze("plots.gpkg", [*words, "grid=50"])
    centres, values, _ = gis.read_back("out/map.tif")
    assert (np.isnan(values) == (soil(centres) == 0)).all()
    assert np.nanstd(values - 5 * gis.ridges(centres) - soil(centres)) < 0.4
    assert "soil[7]" in Path("out/tables/coefficients.csv").read_text()
    assert pd.read_csv("out/tables/polygons.csv").area[0] == pytest.approx(1600 * 1800, 0.02)
    places = pd.read_csv("out/study_places.csv")[80:]
    assert places.x.max() < 181_600
    assert places.ridges.to_numpy() == pytest.approx(
        gis.ridges(places[["x", "y"]].to_numpy()), abs=0.03
    )
    results = ss.run(
        "out/study.yaml",
        ["replicates=2", "workers=1", "report=false", "world=fitted", "method=ordinary,covariates"],
    )
    assert (
        results.rmspe.sel({"method": "covariates"}) < results.rmspe.sel({"method": "ordinary"}) / 3
    ).all()


BOW_TIE = shapely.Polygon(gis.CORNER + 2000 * np.array([[0, 0], [1, 1], [1, 0], [0, 1]]))


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (gis.box(5, 5, 6, 6), "has no sites in it"),
        (BOW_TIE, r"feature 1 is invalid \(Self-intersection"),
        (shapely.Polygon(), "feature 1 is empty"),
        (gis.box(0, 0, 1, 1).boundary, "holds lines, where polygons are expected"),
    ],
)
def test_a_bad_boundary_is_named_and_nothing_is_written(shape, cause):
    gpd.GeoDataFrame(geometry=[shape], crs=gis.DUTCH).to_file("field.gpkg")
    with pytest.raises(ss.InputError, match=cause):
        ss.analyze(gis.layer(POINTS, z=gis.hill(POINTS)), ["boundary=field.gpkg", "out=out"])
    assert not Path("out").exists()


def test_degrees_get_a_grid_mapping_without_the_extra_and_an_old_geotiff_goes(monkeypatch):
    lon, lat = gis.moved(POINTS, gis.DUTCH, gis.DEGREES).T
    table = pd.DataFrame({"lon": lon, "lat": lat, "z": gis.hill(POINTS)})
    mapped(table, *QUICK)
    with monkeypatch.context() as patch:
        for name in ("geopandas", "pyproj", "rasterio", "shapely"):
            patch.setitem(sys.modules, name, None)
        mapped(table, *QUICK)
    centres, values, _ = gis.read_back("netcdf:out/map.nc:prediction")
    assert np.median(np.abs(values - gis.hill(centres))) < 0.1
    assert xr.load_dataset("out/map.nc").crs.grid_mapping_name == "latitude_longitude"
    assert not Path("out/map.tif").exists()
