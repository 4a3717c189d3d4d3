"""The book's outputs in a real JupyterLab, on this machine's loopback address."""

import json
import os
import pkgutil
import subprocess
import sys
import time

import nbformat
import pytest
from playwright.sync_api import expect

from fbmc_lib.display import explorers
from fbmc_lib.publishing.kernel import KERNELSPEC

USERS_TEXT = r"<b>$5 and $9</b> *a* \(x\)"
PATIENCE_MS = 120_000


@pytest.fixture
def lab(tmp_path):
    """The address of a server's notebook ``live.ipynb``, which shows one of the explorers."""
    modules = [module.name for module in pkgutil.iter_modules(explorers.__path__)]
    cells = [
        f"from fbmc_lib.display.prose import literal, say\nsay('$x^2$ ' + literal({USERS_TEXT!r}))",
        f"import pkgutil\nmodules = [pkgutil.resolve_name('{explorers.__name__}.' + name) "
        f"for name in {modules}]\nnext(m.EXPLORER for m in modules if hasattr(m, 'EXPLORER'))",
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
            yield f"{details['url']}lab/tree/live.ipynb?token={details['token']}"
        finally:
            server.terminate()


def test_a_live_explorer_follows_its_slider(page, lab):
    page.set_default_timeout(PATIENCE_MS)
    page.goto(lab)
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
