"""Real GIS files of one known surface, near Maastricht."""

import geopandas as gpd
import numpy as np
import pyproj
import rasterio
import shapely

DUTCH, UTM, DEGREES, FEET = "EPSG:28992", "EPSG:32631", "EPSG:4326", "EPSG:2263"
CORNER, SIDE, PEAK = np.array([180_000.0, 330_000.0]), 2000.0, np.array([180_640.0, 331_380.0])


def moved(points, source, target):
    change = pyproj.Transformer.from_crs(source, target, always_xy=True)
    return np.column_stack(change.transform(*np.transpose(points)))


def hill(points):
    """In Dutch coordinates."""
    return 10 + 50 * np.exp(-((points - PEAK) ** 2).sum(axis=1) / (2 * 350**2))


def ridges(points):
    """Too fine for the sites to resolve, so that only a raster can tell it."""
    return np.sin(points[:, 0] / 45) + np.cos(points[:, 1] / 60)


def sites(size=120, seed=0):
    return CORNER + SIDE * np.random.default_rng(seed).random((size, 2))


def layer(points, crs=DUTCH, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points(points), crs=DUTCH).to_crs(crs)


def box(west, south, east, north):
    """In shares of the square."""
    return shapely.box(*(CORNER + SIDE * np.array([[west, south], [east, north]])).ravel())


def polygons(shapes, crs=DUTCH, **columns):
    dense = shapely.segmentize(np.array(shapes), 50)
    return gpd.GeoDataFrame(columns, geometry=dense, crs=DUTCH).to_crs(crs)


def grid(crs, cells=200):
    """The placing of a raster about the square, and its cells' centres in Dutch coordinates."""
    around = moved(CORNER + SIDE * np.array([[-0.1, -0.1], [1.1, 1.1]]), DUTCH, crs)
    placing = rasterio.transform.from_bounds(*around.ravel(), cells, cells)
    rows, columns = np.indices((cells, cells)).reshape(2, -1)
    centres = np.column_stack(rasterio.transform.xy(placing, rows, columns))
    return placing, moved(centres, crs, DUTCH)


def raster(name, surface, crs=DUTCH, cells=200, dtype="float32", scale=None, **profile):
    placing, centres = grid(crs, cells)
    shape = {"width": cells, "height": cells, "count": 1, "dtype": dtype}
    with rasterio.open(name, "w", crs=crs, transform=placing, **shape, **profile) as file:
        file.write(surface(centres).reshape(cells, cells).astype(dtype), 1)
        if scale:
            file.scales, file.offsets = [scale[0]], [scale[1]]
    return name


def read_back(name, band=1):
    """By GDAL: the cells' centres in Dutch coordinates, their values, and a cell's side."""
    with rasterio.open(name) as file:
        values = file.read(band, masked=True).filled(np.nan).ravel()
        rows, columns = np.indices(file.shape).reshape(2, -1)
        centres = moved(np.column_stack(file.xy(rows, columns)), file.crs.to_wkt(), DUTCH)
        return centres, values, np.linalg.norm(centres[file.width] - centres[0])
