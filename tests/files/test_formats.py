import bz2
import gzip
import io
import sqlite3
import zipfile
from contextlib import closing

import pytest
from PIL import Image

import simstudy as ss
from tests.files.written import read

TABLE = b"x,y,z\n0,0,1\n1,0,2\n"


def zipped():
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("plots.csv", TABLE)
    return content.getvalue()


def tiff():
    Image.new("F", (3, 2)).save(content := io.BytesIO(), "tiff")
    return content.getvalue()


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table plots (x, y, z)")
        return connection.serialize()


FILES = {
    "gzip": gzip.compress(TABLE),
    "bzip2": bz2.compress(TABLE),
    "zip archive": zipped(),
    "TIFF": tiff(),
    "GeoPackage": database(),
    "GeoJSON": '\ufeff{\n "type": "FeatureCollection", "features": []}',
    "Parquet": b"PAR1\x15\x04",
    "shapefile": (9994).to_bytes(4, "big") + bytes(96),
    "KML": '<?xml version="1.0"?>\n<kml/>',
}


@pytest.mark.parametrize("name", FILES)
def test_another_format_is_named_by_its_content(name):
    with pytest.raises(ss.InputError, match=f"{name}.* does not read: .*CSV"):
        read(FILES[name])
