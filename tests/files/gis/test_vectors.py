import gzip
import json
import sys
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import simstudy as ss
from simstudy.files.gis.shapes import shared_borders
from tests import gis

POINTS, VALUES = gis.sites(20), np.arange(20) + 0.25
LAYER = gis.layer(POINTS, zinc=VALUES, soil=["sand", "clay"] * 10, year=[1990] * 20)
TABLE = pd.DataFrame({"x": POINTS[:, 0], "y": POINTS[:, 1], "zinc": VALUES})


def zipped(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)


def zipped_shapefile(name):
    LAYER.to_file("inner.shp")
    zipped(
        name, {f"../../a b/{own.name.upper()}": own.read_bytes() for own in Path().glob("inner.*")}
    )


CSV = TABLE.to_csv(index=False).encode()
WRITERS = {
    "a!b?c.gpkg": lambda name: (LAYER.to_file("a.gpkg"), Path("a.gpkg").rename(name)),
    "a.shp": LAYER.to_file,
    "a.geojson": LAYER.to_file,
    "geo.parquet": LAYER.to_parquet,
    "plain.parquet": TABLE.to_parquet,
    "a.csv.gz": lambda name: Path(name).write_bytes(gzip.compress(CSV)),
    "table.zip": lambda name: zipped(
        name, {"d/a.csv": CSV, "README.txt": "", "__MACOSX/._a.csv": ""}
    ),
    "shape.zip": zipped_shapefile,
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_same_survey(name):
    WRITERS[name](name)
    survey = ss.read_survey(name, value="zinc")
    assert survey.coordinates == pytest.approx(POINTS, abs=1e-6)
    assert survey.values.tolist() == VALUES.tolist()
    assert not Path("../../a b").exists()


def test_frames_and_surveys_go_where_paths_do():
    options = {"value": "zinc", "covariates": "soil", "by": "year"}
    first = ss.read_survey(LAYER, **options)
    for survey in (first, ss.read_survey(first)):
        assert survey.coordinates.tolist() == POINTS.tolist()
        assert (survey.covariates["soil"][1], survey.groups[0]) == ("clay", 1990)
    assert ss.read_survey(TABLE).values.tolist() == VALUES.tolist()
    assert ss.read_survey(LAYER.rename(columns={"zinc": "y"}), value="y").values[1] == 1.25


def test_longitudes_come_first_and_distances_are_in_km():
    LAYER.to_crs(gis.DEGREES).to_file("a.gpkg")
    survey = ss.read_survey("a.gpkg", value="zinc")
    assert survey.coordinates[0] == pytest.approx([5.75, 50.97], abs=0.03)
    assert survey.sites.diameter == pytest.approx(
        ss.Survey(POINTS, VALUES).sites.diameter / 1e3, 0.004
    )
    with pytest.warns(ss.DoubtfulResultWarning, match="brought from WGS 84"):
        assert ss.read_survey("a.gpkg", value="zinc", crs=28992).coordinates == pytest.approx(
            POINTS, abs=0.01
        )


def test_web_mercator_and_swapped_axes_are_warned_of():
    with pytest.warns(ss.DoubtfulResultWarning, match=r"distorts distances here by \+59%"):
        ss.read_survey(LAYER.to_crs(3857), value="zinc")
    northing, easting = gis.moved(POINTS, gis.DUTCH, gis.UTM).T[::-1]
    with pytest.warns(ss.DoubtfulResultWarning) as said:
        ss.read_survey(TABLE.assign(x=northing, y=easting), crs=gis.UTM)
    assert "far from where" in str(said[0].message)


def test_a_layer_is_chosen_by_name():
    LAYER.to_file("a.gpkg", layer="first")
    LAYER.assign(zinc=-VALUES).to_file("a.gpkg", layer="second")
    assert ss.read_survey("a.gpkg", value="zinc", layer="second").values[1] == -1.25
    for layer, cause in (
        (None, "layers first, second: choose"),
        ("secnd", "did you mean 'second'"),
    ):
        with pytest.raises(ss.InputError, match=cause):
            ss.read_survey("a.gpkg", value="zinc", layer=layer)


@pytest.mark.parametrize("suffix", [".prj", ".dbf", ".shx"])
def test_a_shapefiles_missing_part_is_named(suffix):
    LAYER.to_file("a.shp")
    Path("a" + suffix).unlink()
    with pytest.raises(ss.InputError, match=f"lacks a{suffix}"):
        ss.read_survey("a.shp", value="zinc")
    assert suffix != ".prj" or len(ss.read_survey("a.shp", value="zinc", crs=gis.DUTCH)) == 20


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (shapely.LineString(POINTS[:2]), "holds lines, where points are expected"),
        (gis.box(0, 0, 1, 1), "holds polygons, where points are expected"),
        (shapely.MultiPoint(POINTS[:2]), "several points"),
        (shapely.Point(), "geometry is empty"),
    ],
)
def test_other_geometry_is_named(shape, cause):
    gpd.GeoDataFrame({"z": [1, 2]}, geometry=[shape] * 2, crs=gis.DUTCH).to_file("a.gpkg")
    with pytest.raises(ss.InputError, match=cause):
        ss.read_survey("a.gpkg")


LINKED = {"type": "FeatureCollection", "features": [], "crs": {"type": "link", "properties": {}}}


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("https://example.invalid/a.gpkg", None, "only local files"),
        ("/vsizip/a.zip/a.shp", None, "only local files"),
        ("GPKG:a.gpkg", None, "only local files"),
        ("a.gpkg", "<OGRVRTDataSource><OGRVRTLayer/></OGRVRTDataSource>", "is a VRT"),
        ("a.geojson", json.dumps(LINKED), "links to its CRS"),
        ("a.geojson", '{"type": "FeatureCollection", "features": [{"type": "F"}]}', "1 of its"),
        ("a.json", '{"type": "gdal_streamed_alg"}', "not GeoJSON"),
        ("a.geojson", '{"type": "FeatureCollection", "feat', "cannot be read"),
    ],
)
def test_only_sound_local_files_are_read(name, content, cause):
    if content:
        Path(name).write_text(content)
    with pytest.raises(ss.InputError, match=cause):
        ss.read_survey(name)


def test_archives_that_are_too_large_crowded_nested_or_cut_short_are_refused(monkeypatch):
    monkeypatch.setattr("simstudy.files.local.archives.LARGEST_FILE", 100_000)
    zipped("large.zip", {"a.csv": bytes(200_000)})
    zipped("two.zip", {"a.csv": CSV, "b.csv": CSV})
    zipped("nested.zip", {"a.gz": gzip.compress(CSV)})
    Path("large.gz").write_bytes(gzip.compress(bytes(200_000)))
    Path("short.gz").write_bytes(gzip.compress(CSV)[:-20])
    causes = {
        "large": "unpacks to more",
        "two": "choose one",
        "nested": "another",
        "short": "damaged",
    }
    for path in Path().iterdir():
        with pytest.raises(ss.InputError, match=causes[path.stem]):
            ss.read_survey(path)
    assert len(ss.read_survey("two.zip", layer="b.csv")) == 20


def test_without_the_extra_the_message_gives_the_command(monkeypatch):
    LAYER.to_file("a.gpkg")
    for name in ("geopandas", "pyproj"):
        monkeypatch.setitem(sys.modules, name, None)
    for arguments in ({"path": "a.gpkg"}, {"path": TABLE, "crs": gis.DUTCH}):
        with pytest.raises(ss.InputError, match=r'pip install "simstudy\[gis\]"'):
            ss.read_survey(**arguments)


def test_neighbours_share_a_border_and_not_only_a_corner():
    rng, squares = np.random.default_rng(0), [(x, y) for y in range(3) for x in range(3)]
    shapes = [
        shapely.box(*(np.array([x, y, x + 1, y + 1]) + rng.normal(0, 1e-9, 4))) for x, y in squares
    ]
    expected = [
        [i, j]
        for i in range(9)
        for j in range(i, 9)
        if np.abs(np.subtract(squares[i], squares[j])).sum() == 1
    ]
    assert sorted(shared_borders(np.array(shapes)).tolist()) == expected
