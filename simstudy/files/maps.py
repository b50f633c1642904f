"""Maps out: CF netCDF and CSV."""

import xarray as xr

from simstudy.files.outputs import Outputs
from simstudy.files.text import as_csv_text


def write_map(predictions: xr.Dataset, outputs: Outputs) -> None:
    """Write map.nc and map.csv."""
    encoding = {name: {"_FillValue": None} for name in predictions.coords}
    with outputs.writing("map.nc") as temporary:
        predictions.to_netcdf(temporary, engine="netcdf4", encoding=encoding)
    predictions = predictions.drop_dims("draw", errors="ignore")
    outer = next(iter(predictions.prediction.dims))
    step = max(1, 200_000 * predictions.sizes[outer] // predictions.prediction.size)
    labels = [name for name in predictions.coords if name not in ("x", "y")]
    with (
        outputs.writing("map.csv") as temporary,
        temporary.open("w", encoding="utf-8", newline="") as file,
    ):
        for start in range(0, predictions.sizes[outer], step):
            table = (
                predictions.isel({outer: slice(start, start + step)}).to_dataframe().reset_index()
            )
            for name in labels:
                table[name] = table[name].map(as_csv_text)
            table[[*labels, "x", "y", *predictions.data_vars]].to_csv(
                file, header=not start, index=False, float_format="%.10g", lineterminator="\n"
            )
