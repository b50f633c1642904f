import bz2
import io
import sqlite3
from contextlib import closing

import pytest
from PIL import Image

import simstudy as ss
from tests.files.written import read

TABLE = b"x,y,z\n0,0,1\n1,0,2\n"


def tiff():
    Image.new("F", (3, 2)).save(content := io.BytesIO(), "tiff")
    return content.getvalue()


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table plots (x, y, z)")
        return connection.serialize()


FILES = {
    "bzip2": bz2.compress(TABLE),
    "SQLite": database(),
    "not GeoJSON": "[[0, 0, 1], [1, 0, 2]]",
    "KML": '<?xml version="1.0"?>\n<kml/>',
}


@pytest.mark.parametrize("name", FILES)
def test_another_format_is_named_by_its_content(name):
    with pytest.raises(ss.InputError, match=f"{name}.* does not read: .*CSV"):
        read(FILES[name])


def test_a_picture_is_no_raster():
    with pytest.raises(ss.InputError, match="TIFF that does not say where it lies"):
        read(tiff())
