"""Grids whose header declares their shape: ESRI ASCII, and gridded GSLIB."""

import math
from itertools import takewhile

from simstudy.errors import InputError
from simstudy.files.cells.numbers import Stored, looks_numeric
from simstudy.files.reading import Reading
from simstudy.files.rows import RawRows, Row
from simstudy.files.tables import RawTable, level

Pair = tuple[float, float]


def is_esri_grid(read: RawRows) -> bool:
    return {"ncols", "nrows"} <= {_words(row)[0].lower() for row in read.rows[:8]}


def esri_table(read: RawRows, reading: Reading) -> RawTable:
    """The centres of the cells. The file's rows run from north to south, and may be wrapped."""
    header = list(takewhile(_is_setting, read.rows))
    facts = {_words(row)[0].lower(): _words(row)[1].replace(",", ".") for row in header}
    try:
        shape = int(facts["ncols"]), int(facts["nrows"])
        dx, dy = (float(facts.get(f"d{axis}") or facts["cellsize"]) for axis in "xy")
        x, y = (
            float(facts.get(f"{axis}llcenter") or float(facts[f"{axis}llcorner"]) + step / 2)
            for axis, step in (("x", dx), ("y", dy))
        )
        gap = float(facts.get("nodata_value", -9999))
    except (KeyError, ValueError):
        raise InputError(
            "the header of an ESRI ASCII grid needs a number for each of ncols, nrows, xllcorner, "
            "yllcorner and cellsize"
        ) from None
    body = read.rows[len(header) :]
    cells = [Row(row.line, [_esri_value(word, gap)]) for row in body for word in _words(row)]
    if min(shape) < 1 or len(cells) != math.prod(shape):
        raise _wrong_size(shape, len(cells))
    _check_spacing((dx, dy), reading)
    rows = _placed(cells, shape, (x, y + dy * (shape[1] - 1)), (dx, -dy))
    return RawTable(["x", "y", "value"], rows, read.separator)


def _words(row: Row) -> list[str]:
    return " ".join(row.cells).split() or [""]


def _is_setting(row: Row) -> bool:
    name, *values = _words(row)
    return len(values) == 1 and name[0].isalpha() and name.lower() != "nan"


def _esri_value(word: str, gap: float) -> str:
    """The format has no thousands marks, so a comma is a decimal mark."""
    try:
        number = float(word.replace(",", "."))
    except ValueError:
        return word
    # The code is often printed with fewer digits in the header than among the values.
    is_gap = number == gap or (abs(gap) > 1e30 and math.isclose(number, gap, rel_tol=1e-5))
    return "" if is_gap or math.isnan(number) else Stored(number)


def gslib_table(read: RawRows, reading: Reading) -> RawTable:
    """The file's variables, after x and y. x varies fastest, and y runs from south to north.

    The header holds nx, ny and nz, and then perhaps the first node and the spacing on three axes.
    Further levels or realisations follow one another, and are numbered in the column `layer`.
    """
    numbers = [float(word) for word in takewhile(looks_numeric, read.grid)]
    if len(numbers) < 2:
        raise InputError(
            "this GSLIB file does not give the size of its grid: write nx, ny and nz after the "
            "number of variables on line 2, or leave out layout=grid if it lists coordinates"
        )
    names, shape = read.names or [], (int(numbers[0]), int(numbers[1]))
    cells, size = level(read.rows, len(names)), math.prod(shape)
    if min(shape) < 1 or len(cells) % size:
        raise _wrong_size(shape, len(cells))
    origin, steps = (0.0, 0.0), reading.steps
    if len(numbers) >= 9:
        origin, steps = (numbers[3], numbers[4]), (numbers[6], numbers[7])
        _check_spacing(steps, reading)
    elif len(numbers) > 4:
        raise InputError(
            "line 2 of a gridded GSLIB file must list nx ny nz, and then either nothing or "
            "xmn ymn zmn xsiz ysiz zsiz"
        )
    if len(cells) > size:
        if "layer" not in (reading.by, *reading.where):
            raise InputError(
                f"the grid has {len(cells) // size} levels or realisations: "
                "pick one, as in where.layer=1, or set by=layer"
            )
        names = [*names, "layer"]
        cells = [Row(line, [*own, Stored(i // size + 1)]) for i, (line, own) in enumerate(cells)]
    return RawTable(["x", "y", *names], _placed(cells, shape, origin, steps), read.separator)


def _placed(cells: list[Row], shape: tuple[int, int], first: Pair, steps: Pair) -> list[Row]:
    xs, ys = (
        [Stored(start + step * i) for i in range(count)]
        for start, step, count in zip(first, steps, shape, strict=True)
    )
    return [
        Row(line, [xs[i % len(xs)], ys[i // len(xs) % len(ys)], *own])
        for i, (line, own) in enumerate(cells)
    ]


def _check_spacing(steps: Pair, reading: Reading) -> None:
    if not all(0 < step < math.inf for step in steps):
        raise InputError("the header's cell size must be positive")
    if reading.steps not in ((1, 1), steps):
        raise InputError(f"the header gives the cell size, {steps[0]:g}: leave out spacing=")


def _wrong_size(shape: tuple[int, int], found: int) -> InputError:
    return InputError(
        f"the header declares {shape[0]} by {shape[1]} cells, but {found:,} values follow: "
        "is the file cut short?"
    )
