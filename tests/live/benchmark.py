"""Time the live cells in Chromium, and check that each shows what it shows natively.

    python tests/live/benchmark.py --site _build/html     every page of a built site
    python tests/live/benchmark.py 05-precoder 07-mrc     these chapters' cells, with no build

Each page gets a new browser profile, so its first run fetches and starts Python.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from playwright.sync_api import sync_playwright

from fbmc_book.site.pictures import find_chromium
from tests.live import pages


def seconds_to_run(cell, code=None):
    if code is not None:
        cell.editor.fill(code)
    start = time.perf_counter()
    cell.press("Run")
    cell.wait_for("done", "error", "failed")
    return time.perf_counter() - start


def measure_page(browser, address, sources):
    """Print each cell's time, and return how many cells were wrong."""
    faults = 0
    with browser.new_context() as context:
        cells = pages.open_cells(context.new_page(), address)
        print(f"  first result, from the click: {seconds_to_run(cells[0]):.1f} s")
        for number, (cell, source) in enumerate(zip(cells, sources, strict=True), start=1):
            seconds = seconds_to_run(cell, source.solved() if source.marking else None)
            cell.press("Reset")
            try:
                pages.check_against_native(cell, source)
                verdict = "marks our solution right" if source.marking else "as natively"
            except AssertionError as error:
                faults += 1
                verdict = f"WRONG: {error}"
            print(f"  cell {number}: {seconds:.1f} s, {verdict}", flush=True)
    return faults


def measure(site, sources_by_page):
    with sync_playwright() as playwright, pages.served(site) as address:
        browser = playwright.chromium.launch(executable_path=find_chromium())
        print(f"Chromium {browser.version}, {os.cpu_count()} cores")
        faults = 0
        for name, sources in sources_by_page.items():
            print(name)
            faults += measure_page(browser, f"{address}/book/{name}.html", sources)
    return faults


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("chapters", nargs="*", help="all by default")
    parser.add_argument("--site", type=Path, help="else a book of the live cells alone is built")
    options = parser.parse_args()
    sources = pages.sources_by_page()
    if unknown := set(options.chapters) - set(sources):
        parser.error(f"no live cell in {', '.join(sorted(unknown))}")
    sources = {name: sources[name] for name in options.chapters or sources}
    with tempfile.TemporaryDirectory() as scratch:
        site = options.site or pages.build_small_book(Path(scratch), sources)[0]
        raise SystemExit(1 if measure(site, sources) else 0)


if __name__ == "__main__":
    main()
