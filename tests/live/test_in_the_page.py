"""A small book of live cells, used in Chromium as a reader uses it."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect

from fbmc_book.live.downloads import FOLDER_VARIABLE, PINS
from tests.live.pages import Source, build_small_book, check_against_native, open_cells, served

PLAIN = Source("total = 1 + 2\nprint('total', total)")
ANSWER = Source(
    "def double(x):\n    raise NotImplementedError",
    "from fbmc_book.live import mark\n\nmark(double, [((1,), 2), ((3,), 6)])",
    "def our_double(x):\n    return x + x",
)
EVERY_OUTPUT = Source(r"""import numpy as np

from fbmc_book.live import bars, grid, plot, say, scatter, table

x = np.arange(1, 9)
plot(x, {"square": x**2, "cube": x**3}, xlabel="x", ylabel="y", log_y=True)
bars(["ZF", "MRC"], {"a": [1, 2], "b": [2, 3]})
grid(np.outer([-1, 1], [1, 2, 3]), title="Weights")
scatter(np.exp(1j * x))
table([{"scheme": "ZF", "$N$": 16, "rate": 10.2183}])
say(r"It's **true** that $\sqrt{x_1} < 2$.")
float(x.mean())""")
LIBRARY = Source("""import numpy as np

from fbmc_lib import Scenario, Scheme, ber, compare


def centre_tap(ap, subcarriers):
    h = ap.response(2 * np.pi * subcarriers[:, None] / ap.scenario.subcarriers)
    return np.linalg.pinv(h) * (ap.tap_delays == 0)[:, None, None]


small = Scenario(aps=2, users=2, antennas=8, subcarriers=64)
print(ber(small, ebn0_db=0, drops=2, draws=1, guide_drops=0).ber.round(6))
mine = Scheme("mine", precoder=centre_tap)
compare(small, ["proposed", mine, "ofdm"], snr_db=[10, 30], drops=4, draws=2)""")
SOURCES = [PLAIN, ANSWER, EVERY_OUTPUT, LIBRARY]
RUNTIME = re.compile(r"/pyodide/|/packages/|worker\.js|runtime\.json")


@pytest.fixture(scope="module")
def small_site(tmp_path_factory):
    return build_small_book(tmp_path_factory.mktemp("live"), {"cells": SOURCES})[0]


@pytest.fixture(scope="module")
def address(small_site):
    with served(small_site) as root:
        yield f"{root}/book/cells.html"


@pytest.fixture(scope="module")
def running_page(browser, address):
    """One page for the tests that run cells, so that Python starts once for them."""
    with browser.new_context() as context:
        requests = []
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        yield page, open_cells(page, address)
    assert any("pyodide.asm.wasm" in url for url in requests), "the worker's requests are seen"
    root = address.removesuffix("book/cells.html")
    assert [url for url in requests if not url.startswith(root)] == []


@pytest.fixture
def cells(running_page):
    yield running_page[1]
    for cell in running_page[1][:2]:
        cell.press("Reset")


@pytest.mark.parametrize("number", range(len(SOURCES)))
def test_a_cell_shows_what_it_shows_natively(cells, number):
    check_against_native(cells[number], SOURCES[number])


def test_the_comparison_notices_another_number(cells):
    cells[0].editor.fill(PLAIN.code.replace("2", "3"))
    with pytest.raises(AssertionError, match="natively"):
        check_against_native(cells[0], PLAIN)


def test_an_edit_runs_by_keyboard_and_reset_brings_back_the_books_cell(cells):
    cell = cells[0]
    cell.editor.fill("print(6 * 7)")
    cell.editor.press("Shift+Enter")
    assert cell.wait_for("done", "error", "failed") == "done"
    expect(cell.output).to_have_text("42")
    cell.press("Reset")
    expect(cell.editor).to_have_value(PLAIN.code)
    expect(cell.output.locator("pre")).to_have_text("total 3")
    cell.press("Restore my edit")
    expect(cell.editor).to_have_value("print(6 * 7)")


def test_an_error_shows_its_line(cells):
    assert cells[0].run("x = 0\n1 / x\nprint(x)") == "error"
    expect(cells[0].output).to_have_text("Line 2: 1 / x ZeroDivisionError: division by zero")
    expect(cells[0].element.locator(".fbmc-error-line")).to_have_text("1 / x")


def test_what_is_printed_stays_text(cells):
    text = "<img src=x><b>bold</b> **x** $y$"
    assert (
        cells[0].run(f"print({text!r})\ndisplay({text!r})\nraise ValueError({text!r})") == "error"
    )
    assert cells[0].output.inner_text().count(text) == 4  # the error also quotes its line
    expect(cells[0].output.locator("img, b, strong, mjx-container")).to_have_count(0)


def test_a_printed_sentence_wraps_and_a_row_of_columns_scrolls(cells):
    cells[0].run("print('word ' * 60)\nprint('1.00  ' * 60)")
    expect(cells[0].output.locator("pre.scrolls")).to_be_visible()
    sentence, row = (cells[0].output.locator(kind) for kind in (".sentence", ".columns"))
    assert sentence.bounding_box()["height"] > 2 * row.bounding_box()["height"]


def test_an_answer_is_marked(cells):
    answer = cells[1]
    assert "Not yet written" not in answer.element.page.locator("article").inner_text()
    answer.run("def double(x):\n    return x + 1")
    expect(answer.output).to_contain_text("Wrong. In case 2")
    answer.run("def double(x):\n    return 2 * x")
    expect(answer.output).to_contain_text("Right.")


def test_an_endless_loop_is_stopped_and_the_next_run_works(cells):
    cell = cells[0]
    cell.editor.fill("while True:\n    print('again')")
    cell.press("Run")
    cell.wait_for("running")
    expect(cell.output).to_contain_text("too long to show", timeout=60_000)
    cells[1].press("Run")
    expect(cells[1].status).to_contain_text("Another cell is running")
    cell.press("Stop")
    expect(cell.status).to_have_text("Stopped.")
    assert cell.run("2 ** 10") == "done"
    expect(cell.output).to_have_text("1024")


def test_a_page_that_is_read_fetches_no_runtime(browser, address):
    with browser.new_context() as context:
        requests = []
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        cell = open_cells(page, address)[0]
        cell.editor.press("End")
        page.wait_for_load_state("networkidle")
        expect(cell.output.locator("pre")).to_have_text("total 3")
    assert any("editor.js" in url for url in requests)
    assert list(filter(RUNTIME.search, requests)) == []


def test_an_edit_survives_a_reload_but_does_not_hide_a_changed_cell(page, small_site, address):
    open_cells(page, address)[0].editor.fill("mine = 1")
    cells = open_cells(page, address)
    expect(cells[0].editor).to_have_value("mine = 1")
    expect(cells[1].editor).to_have_value(ANSWER.code)

    rebuilt = (small_site / "book" / "cells.html").read_text("utf-8").replace("total", "whole")
    page.route(
        address, lambda route: route.fulfill(body=rebuilt, content_type="text/html"), times=1
    )
    cell = open_cells(page, address)[0]
    expect(cell.editor).to_have_value(PLAIN.code.replace("total", "whole"))
    expect(cell.status).to_contain_text("has changed this cell")
    cell.press("Restore my edit")
    expect(cell.editor).to_have_value("mine = 1")


def test_the_keyboard_is_not_trapped(page, address):
    cell = open_cells(page, address)[0]
    run = cell.element.get_by_role("button", name="Run")
    cell.editor.focus()
    page.keyboard.press("Tab")
    expect(run).to_be_focused()
    cell.editor.fill("x")
    page.keyboard.press("Home")
    page.keyboard.press("Tab")
    expect(cell.editor).to_have_value("    x")
    page.keyboard.press("Escape")
    expect(run).to_be_focused()


def test_a_cell_fits_a_phone_and_prints_without_its_buttons(page, failures, address):
    page.set_viewport_size({"width": 390, "height": 800})
    cell = open_cells(page, address)[0]
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    page.emulate_media(media="print")
    assert cell.element.inner_text().split() == [*PLAIN.code.split(), "total", "3"]
    assert failures == []


def test_a_file_that_does_not_load_is_named(page, small_site, tmp_path):
    damaged = shutil.copytree(small_site, tmp_path / "site")
    (damaged / "_static" / "live" / "pyodide" / "pyodide.asm.wasm").unlink()
    with served(damaged) as root:
        cell = open_cells(page, f"{root}/book/cells.html")[0]
        assert cell.run() == "failed"
    expect(cell.status).to_contain_text("pyodide.asm.wasm did not load (404)")
    expect(cell.output.locator("pre")).to_have_text("total 3")


def test_a_page_opened_as_a_file_says_how_to_run_it(page, failures, small_site):
    page.goto((small_site / "book" / "cells.html").as_uri())
    expect(page.locator(".fbmc-live-note").first).to_contain_text("make serve")
    expect(page.locator(".tag_live textarea")).to_have_count(0)
    assert failures == []


@pytest.mark.slow
def test_the_site_has_a_licence_for_all_that_it_carries(small_site):
    folder = small_site / "_static" / "live"
    manifest = json.loads((folder / "runtime.json").read_text())
    assert len(manifest["archives"]) == len(PINS["wheels"]) + 1
    names = [pin["name"] for pin in PINS["npm"]] + [name.split("-")[0] for name in PINS["wheels"]]
    for name in [*names, "python", "fbmc_lib"]:
        texts = [*folder.glob(f"licences/{name}.txt"), *folder.glob(f"licences/{name}/*")]
        assert any(path.is_file() and path.stat().st_size > 500 for path in texts), name


def test_without_npm_the_book_builds_and_says_why_its_cells_do_not_run(page, failures, tmp_path):
    nothing = {"PATH": str(tmp_path / "empty"), FOLDER_VARIABLE: str(tmp_path / "downloads")}
    site, said = build_small_book(tmp_path, {"cells": [PLAIN]}, nothing, execute=False)
    assert "The live cells will not run: npm was not installed." in said
    with served(site) as root:
        page.goto(f"{root}/book/cells.html")
        expect(page.locator(".fbmc-live-note")).to_contain_text("npm was not installed")
        expect(page.locator(".tag_live pre")).to_have_text(PLAIN.code)
        expect(page.locator(".tag_live textarea")).to_have_count(0)
        assert failures == []
