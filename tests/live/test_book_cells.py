"""Every live cell of the built book, run in Chromium and compared with its native output."""

import pytest

from tests.live.pages import check_against_native, open_cells, served, sources_by_page

SOURCES = sources_by_page()


@pytest.mark.parametrize("name", SOURCES)
def test_the_cells_show_in_the_page_what_they_show_natively(page, site, name):
    with served(site) as root:
        cells = open_cells(page, f"{root}/book/{name}.html")
        assert "Not yet written" not in page.locator("article").text_content()
        for cell, source in zip(cells, SOURCES[name], strict=True):
            check_against_native(cell, source)
