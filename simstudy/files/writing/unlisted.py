"""simstudy's outputs in a folder without a manifest, such as release 1's, known by their content.

The outputs repeat each other: the page holds its tables and figures, and results.nc its config. A
file counts as an output only if it agrees with the one that it repeats.
"""

import base64
import csv
import hashlib
import html
import io
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from simstudy.files.local.netcdf import readable

_PAGE_MARKS = (
    """content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">""",
    '<section class="box" id="findings">\n<h2>What was found</h2>',
)
_SIGNATURE = "<!-- Written by simstudy: "
_MAP_LAYERS = {
    *("prediction", "standard_error", "exceedance", "simulation", "lower", "upper", "extrapolated")
}


def recognise_outputs(folder: Path) -> Iterator[str]:
    """Their names, relative to the folder."""
    for recognise in (_signed_report, _report, _replays, _config, _maps, _own_study):
        with suppress(OSError, ValueError, RuntimeError, csv.Error):  # Unreadable, so not ours.
            yield from recognise(folder)


def signed(study: str) -> str:
    """The text of study.yaml under a line with its hash, by which it is known to be unedited."""
    return f"# Written by simstudy analyze. {_digest(study.encode())}\n{study}"


def signed_page(page: str, folder: Path, files: Iterable[Path]) -> str:
    """report.html, ending in a comment with its own hash and those of the files beside it."""
    hashes = {path.relative_to(folder).as_posix(): _digest(_bytes(path)) for path in files}
    return f"{page}{_SIGNATURE}{json.dumps(hashes | {'': _digest(page.encode())})} -->\n"


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _signed_report(folder: Path) -> Iterator[str]:
    page, _, comment = _bytes(folder / "report.html").rpartition(_SIGNATURE.encode())
    hashes = json.loads(comment.removesuffix(b" -->\n"))
    if isinstance(hashes, dict) and hashes.pop("", None) == _digest(page):
        yield "report.html"
        yield from (name for name in hashes if hashes[name] == _digest(_bytes(folder / name)))


def _report(folder: Path) -> Iterator[str]:
    """A page of version 0.1, which is not signed."""
    page = _text(folder / "report.html")
    if not (all(mark in page for mark in _PAGE_MARKS) and page.endswith("</body>\n</html>")):
        return
    yield "report.html"
    summary = _within(page, "h1") + _within(page, "p")[:1] + _within(page, "li")
    if _words(_text(folder / "findings.md")) == _words(" ".join(summary)):
        yield "findings.md"
    for name, section in re.findall(r'<section id="(\w+)">(.*?)</section>', page, re.DOTALL):
        if image := re.search(r'base64,([^"]*)"', section):
            if _bytes(folder / f"figures/{name}.png") == base64.b64decode(image[1]):
                yield f"figures/{name}.png"
            if _is_our_pdf(folder / f"figures/{name}.pdf"):
                yield f"figures/{name}.pdf"
        else:
            yield from _table(folder, f"tables/{name}", section)


def _table(folder: Path, stem: str, section: str) -> Iterator[str]:
    """The page shows only the first rows of a long table, and rounds what the CSV holds."""
    markdown, latex = _text(folder / f"{stem}.md"), _text(folder / f"{stem}.tex")
    rows, is_cut = section.count("<tr>"), ".csv has all.</p>" in section
    cells = " ".join(_within(section, "th|td"))
    shown = _words(" ".join(_within(section, "h2|th|td" if is_cut else "h2|th|td|p")))
    if _words(markdown)[: len(shown) if is_cut else None] == shown:
        yield f"{stem}.md"
        rows = markdown.count("\n|") - 1
    if (
        latex.startswith("% Needs \\usepackage{booktabs}.\n\\begin{table}\n\\centering\\small\n")
        and latex.endswith("\\bottomrule\n\\end{tabular}\n\\end{table}\n")
        and latex.count("\n") == rows + 10
        and all(number in latex for number in re.findall(r"\d+\.\d+", cells))
    ):
        yield f"{stem}.tex"
    records = list(csv.reader(io.StringIO(_text(folder / f"{stem}.csv"))))
    is_alike = len(records) == rows > 1 and len(set(map(len, records))) == 1
    if is_alike and set(_words(cells)).intersection(_words(" ".join(records[0] + records[1]))):
        yield f"{stem}.csv"


def _replays(folder: Path) -> Iterator[str]:
    for path in folder.glob("figures/replay-*.pdf"):
        if _is_our_pdf(path):
            yield f"figures/{path.name}"
            if b"Software\0Matplotlib" in _bytes(path.with_suffix(".png")):
                yield f"figures/{path.stem}.png"


def _config(folder: Path) -> Iterator[str]:
    if config := _text(folder / "config.yaml"):
        import netCDF4

        with readable(folder / "results.nc") as path, netCDF4.Dataset(path) as results:
            if getattr(results, "config", None) == config:
                yield "config.yaml"


def _maps(folder: Path) -> Iterator[str]:
    if not (folder / "map.nc").is_file():
        return
    import xarray as xr

    with readable(folder / "map.nc") as path, xr.open_dataset(path, engine="netcdf4") as stored:
        names = set(map(str, stored.data_vars)) - {"crs"}
        if stored.attrs.get("source") != "simstudy" or not {"prediction"} <= names <= _MAP_LAYERS:
            return
        columns, size = {*names, *stored.coords} - {"simulation"}, stored.prediction.size
    yield "map.nc"
    with (folder / "map.csv").open(encoding="utf-8", newline="") as file:
        rows = csv.reader(file)
        if set(next(rows, ())) == columns and sum(1 for _ in rows) == size:
            yield "map.csv"


def _own_study(folder: Path) -> Iterator[str]:
    sites, places = (_text(folder / f"study_{own}.csv").splitlines() for own in ("sites", "places"))
    for name in ("study.yaml", "study.new.yaml"):
        text = _text(folder / name)
        body = text.partition("\n")[2]
        if text == signed(body):
            yield name
        if sites[:1] == ["x,y,value"] and f"# The survey's {len(sites) - 1} sites" in body:
            yield "study_sites.csv"
        if f"and {len(places) - len(sites)} of its map's targets" in body:
            yield "study_places.csv"


def _is_our_pdf(path: Path) -> bool:
    """Matplotlib dates a PDF unless it is told not to, as simstudy tells it."""
    content = _bytes(path)
    return b"/Creator (Matplotlib" in content and b"/CreationDate" not in content


def _within(markup: str, tags: str) -> list[str]:
    return re.findall(rf"<(?:{tags})(?: [^>]*)?>([^<]*)<", markup)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", html.unescape(text))


def _bytes(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


def _text(path: Path) -> str:
    return path.read_text("utf-8", "replace") if path.is_file() else ""
