"""The book's outputs in a real JupyterLab, on this machine's loopback address."""

import json
import os
import shutil
import subprocess
import sys
import time
from itertools import count
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from nbformat.v4 import new_code_cell
from playwright.sync_api import expect

from fbmc_book.site.refresh import stored_form

BOOK = Path(__file__).parents[2] / "book"
USERS_TEXT = r"<b>$5 and $9</b> *a* \(x\)"
PATIENCE_MS = 120_000
SOLUTION = """\
# Solution to Exercise 1.
say("It is $x^2$.")
table([{"$N$": 16}])
show(plt.figure(figsize=(1, 1)), alt="Nothing")
plot([0, 1], {"a line": [0, 1]}, xlabel="x", ylabel="y")"""
SETUP = """\
import matplotlib.pyplot as plt
from fbmc_book.checks import require_in_range
from fbmc_book.live import plot
from fbmc_book.prose import literal, say, show, table"""


def write_notebook(path, *cells):
    notebook = nbformat.v4.new_notebook(cells=[new_code_cell(SETUP), *cells])
    nbformat.write(stored_form(notebook), path)


def write_notebooks(folder):
    for chapter in BOOK.glob("0[67]-*.ipynb"):
        shutil.copy(chapter, folder)
    (folder / "reference").mkdir()
    shutil.copy(BOOK / "reference/equations.md", folder / "reference")
    chapter = nbformat.read(BOOK / "01-fbmc-oqam.ipynb", 4)
    explorer = next(cell for cell in chapter.cells if "Explorer(" in cell.source)
    write_notebook(
        folder / "live.ipynb",
        new_code_cell(f"say('$x^2$ ' + literal({USERS_TEXT!r}))"),
        new_code_cell(explorer.source),
    )
    without_widgets = new_code_cell("import sys\nsys.modules['ipywidgets'] = None")
    write_notebook(folder / "static.ipynb", without_widgets, new_code_cell(explorer.source))
    write_notebook(
        folder / "solved.ipynb", new_code_cell(SOLUTION, metadata={"tags": ["solution"]})
    )
    write_notebook(
        folder / "mistyped.ipynb",
        new_code_cell("require_in_range(taps=4)"),
        *(new_code_cell(f"x = {number}") for number in range(60)),
    )


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """A notebook's address, by its name."""
    tmp_path = tmp_path_factory.mktemp("lab")
    write_notebooks(tmp_path)
    home = tmp_path / "jupyter"
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
        f"--LabApp.app_settings_dir={BOOK.parent / '.jupyterlab'}",
        # These three would ask the network.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    folders = {f"JUPYTER_{kind}_DIR": str(home) for kind in ("CONFIG", "DATA", "RUNTIME")}
    command = [sys.executable, "-m", "jupyterlab", *options]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | folders) as server:
        try:
            deadline = time.monotonic() + PATIENCE_MS / 1000
            while not any(home.glob("jpserver-*-open.html")):  # written after the JSON
                assert server.poll() is None and time.monotonic() < deadline, "no JupyterLab"
                time.sleep(0.2)
            details = json.loads(next(home.glob("jpserver-*.json")).read_text())
            workspaces = (f"{details['url']}lab/workspaces/{number}" for number in count())
            yield lambda name: f"{next(workspaces)}/tree/{name}?token={details['token']}"
        finally:
            server.terminate()


def run_all(page, address):
    page.set_default_timeout(PATIENCE_MS)
    page.goto(address)
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
    )
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells'); }")


def test_a_solution_is_still_folded_after_run_all(page, lab):
    run_all(page, lab("solved.ipynb"))
    fold = page.locator(".jp-OutputArea details")
    expect(fold).to_have_text("Solution to Exercise 1", use_inner_text=True, timeout=PATIENCE_MS)
    assert "It is" not in page.locator(".jp-Notebook").inner_text()

    fold.locator("summary").click()
    for part in ("p mjx-container", "th mjx-container", "img", ".fbmc-panel > svg"):
        expect(fold.locator(part)).to_be_visible(timeout=PATIENCE_MS)
    assert fold.locator("img").evaluate("image => image.naturalWidth") > 0


def test_run_all_ends_at_a_bad_value(page, lab):
    run_all(page, lab("mistyped.ipynb"))
    message = page.get_by_text("taps is 4, but this chapter takes 3 or 5.")
    expect(message).to_be_in_viewport(timeout=PATIENCE_MS)
    assert "Traceback" not in page.locator(".jp-Notebook").inner_text()


def test_a_live_explorer_follows_its_slider(page, lab):
    run_all(page, lab("live.ipynb"))
    picture = page.locator(".jupyter-widgets.fbmc-explorer .fbmc-panels")
    before = picture.inner_html()
    handle = page.locator(".fbmc-explorer .noUi-handle").first
    handle.press("End" if float(handle.get_attribute("aria-valuenow")) == 0 else "Home")
    page.wait_for_function(
        "before => document.querySelector('.fbmc-panels').innerHTML !== before", arg=before
    )

    prose = page.locator(".jp-OutputArea .jp-RenderedMarkdown")
    expect(prose.locator("mjx-container")).to_have_count(1, timeout=PATIENCE_MS)
    expect(prose).to_contain_text(USERS_TEXT)


def test_without_widgets_an_explorer_still_follows_its_slider(page, lab):
    run_all(page, lab("static.ipynb"))
    explorer = page.locator(".fbmc-explorer[data-ready]")
    pictures = set()
    for key in ("Home", "End"):
        explorer.locator("input").first.press(key)
        pictures.add(explorer.locator(".fbmc-panels").inner_html())
    assert len(pictures) == 2


@pytest.mark.parametrize("source", ["07-mrc.ipynb", "reference/equations.md"])
def test_a_click_on_an_equations_link_opens_its_section_in_chapter_6(page, lab, source):
    page.set_default_timeout(PATIENCE_MS)
    page.goto(lab(source))
    link = page.locator(".jp-RenderedMarkdown").get_by_role("link", name="(14)", exact=True).first
    _, anchor = unquote(link.get_attribute("href")).split("#")
    link.click()
    page.wait_for_function(
        "jupyterapp.shell.currentWidget.context.path === '06-equivalent-channel.ipynb'"
    )
    heading = page.locator(f'.jp-Notebook:visible [data-jupyter-id="{anchor}"]')
    expect(heading).to_be_in_viewport(timeout=PATIENCE_MS)
