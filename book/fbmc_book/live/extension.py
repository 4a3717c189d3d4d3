"""The Sphinx extension that lets the cells tagged ``live`` run in the page.

The HTML holds ordinary cells, with their built outputs. ``static/start.js`` makes them editors
where they can run, and else says why they cannot.
"""

import sys
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms import SphinxTransform

from fbmc_book.live.downloads import Unavailable
from fbmc_book.live.runtime import add_runtime, add_scripts

_HAS_LIVE_CELLS = "fbmc_live"  # a key of a page's metadata
_FOLD = '<details class="fbmc-marking"><summary>How it is marked</summary>'


class FindLiveCells(SphinxTransform):
    """Note the pages that have live cells, and fold each marking cell into its answer."""

    default_priority = 190  # before the figures are numbered

    def apply(self, **_options: Any) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if "tag_live" not in cell["classes"]:
                continue
            self.env.metadata[self.env.docname][_HAS_LIVE_CELLS] = True
            following = cell.next_node(nodes.Element, descend=False, siblings=True)
            if following and "tag_marking" in following["classes"]:
                # Its built output is left out: that is the verdict on an empty answer.
                cell += nodes.raw("", _FOLD, format="html")
                cell += following.next_node(nodes.literal_block).deepcopy()
                cell += nodes.raw("", "</details>", format="html")
                following.parent.remove(following)


class _Runtime:
    """Puts the runtime into the site, and tells each page with live cells whether it is there."""

    why_missing = ""

    def add_to_site(self, app: Sphinx, env: BuildEnvironment) -> list[str]:
        """Returns the pages to write even if unchanged, as the runtime may have come or gone."""
        pages = [page for page, metadata in env.metadata.items() if _HAS_LIVE_CELLS in metadata]
        if app.builder.format != "html" or not pages:
            return []
        folder = Path(app.outdir, "_static", "live")
        add_scripts(folder)
        try:
            add_runtime(folder)
        except Unavailable as error:
            self.why_missing = str(error)
            # No warning of Sphinx's, which would fail the build.
            details = getattr(error, "__notes__", [])
            print(f"The live cells will not run: {error}.", *details, sep="\n", file=sys.stderr)
        return pages

    def add_to_page(self, app: Sphinx, page: str, *_context: Any) -> None:
        if _HAS_LIVE_CELLS in app.env.metadata.get(page, {}):
            attributes: dict[str, Any] = {"data-why-missing": self.why_missing}
            app.add_js_file("live/start.js", loading_method="defer", **attributes)
            app.add_css_file("live/live.css", priority=900)


def setup(app: Sphinx) -> dict[str, bool]:
    runtime = _Runtime()
    app.add_transform(FindLiveCells)
    app.connect("env-updated", runtime.add_to_site)
    app.connect("html-page-context", runtime.add_to_page)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
