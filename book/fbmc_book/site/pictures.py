"""The small pictures that a notebook stores, so that it looks right before it is run.

JupyterLab trusts no HTML or SVG of a notebook that it has not run, and neither does a repository's
web view. So the book's own HTML, an explorer or a live cell's plot, is stored as a PNG too,
which Chromium takes of it.
"""

import base64
import io
import os
import shutil

import numpy as np
from nbformat import NotebookNode
from PIL import Image

from fbmc_book.notebook import PICTURE
from fbmc_lib.errors import RunError

_PNG = "image/png"
_TEXT = ("text/plain", "text/markdown")  # what nbval compares
_EXACT_COLOURS = 24
_BLENDED_COLOURS = 40
_PAGE_WIDTH = 720
_ROUND_OFF = 12  # of 255: what another processor or browser may do to an edge's shade
_PAPER = '<body style="font: 14px sans-serif; margin: 0; padding: 4px; background: white">'
_NO_PICTURE = '<div class="solution-picture">Run all cells to see the picture.</div>'
_HINT = '<div style="color: #555"><em>A still. Run all cells to move the controls.</em></div>'


def find_chromium() -> str | None:
    """The browser that takes the stills, and that the tests drive."""
    names = (os.environ.get("FBMC_CHROMIUM", ""), "chromium", "google-chrome", "chromium-browser")
    return next(filter(None, map(shutil.which, names)), None)


def store_pictures(notebook: NotebookNode, earlier: NotebookNode) -> None:
    """Make each figure and explorer of an executed notebook a small PNG beside its plain text.

    A picture that the ``earlier`` notebook already holds keeps its bytes, so a diff shows only
    those that changed.
    """
    stored = [output.data[_PNG] for output in _displays(earlier) if _PNG in output.data]
    for output in _displays(notebook):
        if "text/markdown" in output.data:  # JupyterLab trusts no picture within stored Markdown
            output.data["text/markdown"] = PICTURE.sub(_NO_PICTURE, output.data["text/markdown"])
        shown = output.metadata.get(_PNG, {})
        if '<div class="fbmc-' in output.data.get("text/html", ""):
            picture = _still(output.data["text/html"])
            shown = {"width": _PAGE_WIDTH}
        elif _PNG in output.data:
            picture = _decoded(output.data[_PNG])
        else:
            continue
        width = shown.get("width", _PAGE_WIDTH)  # one stored pixel for each of the page
        picture.thumbnail((width, picture.height), Image.Resampling.HAMMING)
        text = {kind: output.data[kind] for kind in _TEXT if kind in output.data}
        output.data = {_PNG: _small_png(picture, stored), **text}
        output.metadata = {_PNG: shown} if shown else {}


def _displays(notebook: NotebookNode) -> list[NotebookNode]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [output for output in outputs if "data" in output]


def _still(html: str) -> Image.Image:
    from playwright.sync_api import sync_playwright

    path = find_chromium()
    if path is None:
        raise RunError("an explorer's still needs Chromium: put it on PATH, or set FBMC_CHROMIUM")
    hint = _HINT if "fbmc-controls" in html else ""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": _PAGE_WIDTH, "height": 100})
        page.set_content(_PAPER + html + hint)
        png = page.screenshot(full_page=True)
    return Image.open(io.BytesIO(png)).convert("RGB")


def _small_png(picture: Image.Image, stored: list[str]) -> str:
    """The picture in few colours, as base64, unless one of ``stored`` shows it as well."""
    small = _in_few_colours(picture)
    allowed = _largest_difference(small, picture) + _ROUND_OFF
    for candidate in stored:
        old = _decoded(candidate)
        if old.size == picture.size and _largest_difference(old, picture) <= allowed:
            return candidate
    png = io.BytesIO()
    small.save(png, format="png", optimize=True)
    return base64.b64encode(png.getvalue()).decode()


def _in_few_colours(picture: Image.Image) -> Image.Image:
    """The commonest colours stay exact, as a palette chosen by Pillow alone tints flat areas."""
    pixels = np.asarray(picture, np.int32).reshape(-1, 3)
    _, first, which, counts = np.unique(
        pixels @ [65536, 256, 1], return_index=True, return_inverse=True, return_counts=True
    )
    colours = pixels[first]
    commonest = colours[np.argsort(-counts, kind="stable")[:_EXACT_COLOURS]]
    blends = picture.quantize(_BLENDED_COLOURS, Image.Quantize.MAXCOVERAGE).getpalette()
    palette = np.vstack([commonest, np.array(blends).reshape(-1, 3)])

    nearest = np.abs(colours[:, None] - palette).sum(axis=-1).argmin(axis=1)
    small = Image.frombytes("P", picture.size, nearest[which].astype(np.uint8).tobytes())
    small.putpalette(palette.astype(np.uint8).tobytes())
    return small


def _decoded(png: str) -> Image.Image:
    """On white paper, where it is transparent."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGBA")
    return Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB")


def _largest_difference(first: Image.Image, second: Image.Image) -> int:
    return int(np.abs(np.asarray(first.convert("RGB"), int) - np.asarray(second, int)).max())
