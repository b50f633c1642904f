"""results.nc. docs/reference/results.md describes the format."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from simstudy.config.keys import patch_of
from simstudy.errors import InputError
from simstudy.files.local.netcdf import readable, writable
from simstudy.files.writing.atomic import replacing
from simstudy.study.definition import Study

FORMAT_VERSION = 2
"""It added the dimension `estimand`. A file of version 1 is a valid one without it."""
RESULTS_FILE = "results.nc"


def write_results(results: xr.Dataset, folder: Path) -> None:
    # Text as compressed characters: variable-length strings take 40 bytes each, uncompressed.
    encoding = {
        name: {
            "zlib": True,
            "complevel": 1,
            **({"dtype": "S1"} if variable.dtype == object else {}),
        }
        for name, variable in results.data_vars.items()
    }
    with replacing(folder / RESULTS_FILE) as temporary, writable(temporary) as target:
        try:
            results.to_netcdf(target, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # How the netCDF library reports a full disk.
            raise OSError(str(error)) from None


def read_results(path: Path) -> xr.Dataset:
    try:
        with readable(path) as source:
            results = xr.load_dataset(source, engine="netcdf4")
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"{path} is not a readable netCDF file ({error})") from None
    if not {"format_version", "config"} <= results.attrs.keys() or "status" not in results:
        raise InputError(f"{path} does not hold the results of a simstudy study")
    check_version(results.attrs, path)
    # Without the file's encodings, longer labels are not cut short when the user saves again.
    return results.drop_encoding()


def version_for(study: Study) -> int:
    """The lowest format version that holds the study's results, so that most programs read them."""
    levels = [patch_of(f, level) for f, own in study.design.items() for level in own.values()]
    return FORMAT_VERSION if any(own.get("estimands") for own in (study.settings, *levels)) else 1


def check_version(attributes: Mapping[str, Any], path: Path) -> None:
    if attributes["format_version"] not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format version {attributes['format_version']}, and this simstudy reads "
            f"up to {FORMAT_VERSION}: upgrade it"
        )
