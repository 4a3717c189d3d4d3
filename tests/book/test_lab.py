"""The book's outputs in a real JupyterLab, on this machine's loopback address."""

import json
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from urllib.parse import unquote

import nbformat
import pytest
from playwright.sync_api import expect

from fbmc_lib.publishing.notebooks import KERNELSPEC

BOOK = Path(__file__).parents[2] / "book"
USERS_TEXT = r"<b>$5 and $9</b> *a* \(x\)"
PATIENCE_MS = 120_000


@pytest.fixture
def lab(tmp_path):
    """A notebook's address, by its name. ``live.ipynb`` shows one of the explorers."""
    for chapter in BOOK.glob("0[67]-*.ipynb"):
        shutil.copy(chapter, tmp_path)
    (tmp_path / "reference").mkdir()
    shutil.copy(BOOK / "reference/equations.md", tmp_path / "reference")
    chapter = nbformat.read(BOOK / "01-fbmc-oqam.ipynb", 4)
    cells = [
        f"from fbmc_book.prose import literal, say\nsay('$x^2$ ' + literal({USERS_TEXT!r}))",
        next(cell.source for cell in chapter.cells if "explorer" in cell.metadata.get("tags", [])),
    ]
    notebook = nbformat.v4.new_notebook(
        cells=list(map(nbformat.v4.new_code_cell, cells)), metadata={"kernelspec": KERNELSPEC}
    )
    nbformat.write(notebook, tmp_path / "live.ipynb")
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
            yield lambda name: f"{details['url']}lab/tree/{name}?token={details['token']}"
        finally:
            server.terminate()


def test_a_live_explorer_follows_its_slider(page, lab):
    page.set_default_timeout(PATIENCE_MS)
    page.goto(lab("live.ipynb"))
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.kernelDisplayStatus === 'idle'"
    )
    page.evaluate("() => { jupyterapp.commands.execute('notebook:run-all-cells'); }")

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
