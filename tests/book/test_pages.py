"""The built book in a real browser, opened from files. Building it is a test too."""

import io
import re
from functools import cache
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect
from sphinx_external_toc.parsing import parse_toc_yaml

from tests.live import pages

ROOT = Path(__file__).parents[2]
PAGES = list(parse_toc_yaml(ROOT / "_toc.yml"))
PATIENCE_MS = 120_000
PHONE = {"width": 390, "height": 800}
RESET = """control => {
    control.value = control.querySelector("[selected]")?.value ?? control.defaultValue;
    control.dispatchEvent(new Event("input", {bubbles: true}));
    control.blur();
}"""

SCROLLING = """parts => parts
    .filter(part => part.scrollWidth > part.clientWidth + 1)
    .map(part => part.id || part.textContent.slice(0, 60))"""
CUT_OFF_WITHOUT_A_CUE = """() => [
    ...document.querySelectorAll("article :is(.pst-scrollable-table-container, .output pre)")
].filter(box => box.scrollWidth > box.clientWidth + 1 && !box.matches(".scrolls")).length"""
EMPTY = "all => all.filter(part => !part.textContent.trim()).map(part => part.parentNode.innerText)"
SOURCE_LINKS = """entries => entries
    .map(entry => [entry.id, entry.querySelector("a:has(.viewcode-link)")?.href])"""
FIRST_RESULTS = """queries => queries.map(query => {
    const [page, , anchor] = Search._performSearch(...Search._parseQuery(query)).at(-1) ?? [];
    return [page, anchor];
})"""


@pytest.fixture(scope="module")
def served(site):
    """The site's address, for what a page that was opened from a file may not do."""
    with pages.served(site) as root:
        yield root


@cache
def anchors(path):
    found, parser = set(), HTMLParser()
    parser.handle_starttag = lambda _, attributes: found.add(dict(attributes).get("id"))
    parser.feed(path.read_text(encoding="utf-8"))
    return found


def is_broken(link):
    parts = urlsplit(link)
    path = Path(url2pathname(parts.path))
    return not path.is_file() or (parts.fragment and unquote(parts.fragment) not in anchors(path))


def explorer_count(path):
    return path.read_bytes().count(b" data-frames=")


def check_that_explorers_follow_the_keyboard(page, count):
    explorers = page.locator(".fbmc-explorer[data-ready]")
    expect(explorers).to_have_count(count)
    for explorer in explorers.all():
        for control in explorer.locator("input, select").all():
            label = control.locator("xpath=../span").inner_text()
            expect(control).to_have_accessible_name(label)
            pictures = set()
            for key in ("Home", "ArrowDown", "End", "ArrowDown"):
                control.press(key)
                pictures.add(explorer.locator(".fbmc-panels").inner_html())
            assert len(pictures) > 1, label
            control.evaluate(RESET)


def visit(page, path):
    page.goto(path.as_uri())
    page.evaluate("async () => { await window.MathJax?.startup.promise; }")


def contrast(element):
    """WCAG's ratio between the lightest and the darkest pixel of an element."""
    colour = np.asarray(Image.open(io.BytesIO(element.screenshot())).convert("RGB")) / 255
    luminance = colour[2:-2, 2:-2] ** 2.2 @ [0.2126, 0.7152, 0.0722]
    return (luminance.max() + 0.05) / (luminance.min() + 0.05)


def test_the_book_builds_without_warnings_and_no_page_passes_2_mb(site):
    sizes = {name: (site / f"{name}.html").stat().st_size for name in PAGES}
    assert {name: size for name, size in sizes.items() if size > 2_000_000} == {}


def test_every_equation_of_the_paper_can_be_linked_to(site):
    found = set().union(*(anchors(site / f"{name}.html") for name in PAGES))
    assert [number for number in range(1, 34) if f"eq-{number}" not in found] == []


@pytest.mark.parametrize("name", PAGES)
def test_nothing_on_the_page_is_broken(page, failures, site, name):
    page.emulate_media(color_scheme="dark")
    visit(page, site / f"{name}.html")
    check_that_explorers_follow_the_keyboard(page, explorer_count(site / f"{name}.html"))
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")

    bad_maths = 'mjx-merror, mjx-container [style*="color: red"], .math:not(:has(mjx-container))'
    in_context = "all => all.map(part => part.closest('.math').textContent)"
    assert page.locator(bad_maths).evaluate_all(in_context) == []
    unparsed_maths = page.locator("article :is(p, td, th):not(:has(code))", has_text="$")
    assert [text for text in unparsed_maths.all_text_contents() if "\\" in text] == []

    links = page.locator("a[href]").evaluate_all("links => links.map(link => link.href)")
    assert [link for link in set(links) if link.startswith("file:") and is_broken(link)] == []

    for image in page.locator("article img").all():
        alt = image.get_attribute("alt") or ""
        assert len(alt.split()) >= 3, f"{image.get_attribute('src')} needs alt text"
        assert image.evaluate("image => image.naturalWidth") > 0, alt
        assert image.evaluate("image => image.closest('a')?.href === image.src"), "no full size"
        assert contrast(image) >= 7, f"hard to read in the dark theme: {alt}"
    captions = page.locator("article :is(figure:has(img) figcaption, .fbmc-heading)")
    assert captions.count() == page.locator("article :is(img, .fbmc-explorer)").count()
    chapter = re.search(r"\d+", name)
    for index, caption in enumerate(captions.all_text_contents()):
        number = f"{int(chapter[0])}.{index + 1}" if chapter else chr(ord("A") + index)
        assert caption.strip().startswith(f"Figure {number}. ")
    for part in page.locator(".fbmc-readout:not(:empty), .fbmc-panel > svg, article select").all():
        assert contrast(part) >= 4.5

    for fold in page.locator("article summary:visible").all()[:3]:
        expect(fold).to_have_accessible_name(fold.inner_text().strip())
    assert page.locator("article th").evaluate_all(EMPTY) == []
    assert page.locator("article div.math").evaluate_all(SCROLLING) == []

    page.set_viewport_size(PHONE)
    page.wait_for_function("document.documentElement.scrollWidth <= innerWidth")  # it fits
    page.wait_for_function(f"({CUT_OFF_WITHOUT_A_CUE})() === 0")
    assert page.locator("article pre:not(.output *)").evaluate_all(SCROLLING) == []
    assert page.locator("article div.math").evaluate_all(SCROLLING) == []
    assert failures == []


def test_the_book_has_explorers(site):
    assert sum(explorer_count(site / f"{name}.html") for name in PAGES) >= 6


@pytest.mark.parametrize(
    ("term", "chapter"), [("Wishart", "08-zf"), ("spectral+efficiency", "06-")]
)
def test_search_finds_a_term(page, site, term, chapter):
    page.goto((site / "search.html").as_uri() + f"?q={term}")
    result = page.locator(f"#search-results a[href*='{chapter}']").first
    expect(result).to_be_visible(timeout=PATIENCE_MS)


def test_code_is_readable_and_the_dark_theme_prints_as_the_light_one(page, site):
    page.emulate_media(color_scheme="dark")
    visit(page, site / "book/05-precoder.html")
    code = page.locator("article pre:visible").first
    assert code.evaluate("code => parseFloat(getComputedStyle(code).fontSize)") >= 13
    for media, theme in (("print", "light"), ("screen", "dark")):
        page.emulate_media(media=media)
        expect(page.locator("html")).to_have_attribute("data-theme", theme)


def test_the_paper_in_one_file_can_be_downloaded(page, site):
    visit(page, site / "book/paper-in-one-file.html")
    address = page.locator("article a[download]").first.evaluate("link => link.href")
    offered = Path(url2pathname(urlsplit(address).path))
    assert offered.read_bytes() == (ROOT / "fbmc_lib/paper.py").read_bytes()


def test_search_puts_each_equation_and_figure_of_the_paper_first(page, site):
    page.goto((site / "search.html").as_uri() + "?q=Eq.+(28)")
    first = page.locator("#search-results a").first
    expect(first).to_have_attribute("href", "book/08-zf.html#eq-28", timeout=PATIENCE_MS)

    targets = {
        form.format(number): f"eq-{number}"
        for number in range(1, 34)
        for form in ("({})", "Eq. ({})", "equation {}")
    } | {f"{word} {n}": f"fig-{n}" for n in range(1, 5) for word in ("Fig.", "figure")}
    targets |= {"Figure 5.2": "figure-5-2", "fig. 1.1": "figure-1-1", "Figure 1.2": "figure-1-2"}
    results = page.evaluate(FIRST_RESULTS, list(targets))
    for (query, target), (name, anchor) in zip(targets.items(), results, strict=True):
        assert anchor == f"#{target}" and target in anchors(site / f"{name}.html"), query


@pytest.mark.parametrize("query", ["Fig. 3", "(28)", "Wishart"])
def test_search_shows_its_results_in_words(page, failures, served, query):
    page.goto(f"{served}/search.html?q={query}")
    expect(page.locator(".search-summary")).to_contain_text("found", timeout=PATIENCE_MS)
    results = page.locator("#search-results li")
    expect(results.first.locator("p.context")).to_be_visible(timeout=PATIENCE_MS)
    page.wait_for_load_state("networkidle")
    assert [text for text in results.all_text_contents() if "\\" in text] == []
    assert failures == []


def test_the_word_that_was_searched_for_is_marked_on_its_page(page, served):
    page.goto(f"{served}/search.html?q=Wishart")
    page.locator("#search-results a[href*='08-zf']").first.click()
    marks = page.locator("article span.highlighted")
    expect(marks.first).to_have_text("Wishart", timeout=PATIENCE_MS)


def test_on_a_phone_a_table_of_sentences_is_stacked_and_the_contents_close(page, site):
    page.set_viewport_size(PHONE)
    visit(page, site / "book/reference/equations.html")
    function = page.locator("table.stacked code").first
    function.scroll_into_view_if_needed()
    expect(function).to_be_in_viewport(ratio=1)

    visit(page, site / "book/reference/notation.html")
    page.locator("button.secondary-toggle:visible").click()
    page.locator("dialog[open] a[href^='#']").last.click()
    expect(page.locator("dialog[open]")).to_have_count(0)
    expect(page.locator(":target > h2")).to_be_in_viewport(timeout=PATIENCE_MS)


def test_no_tooltip_is_printed(page, site):
    visit(page, site / "book/reference/notation.html")
    page.locator(".btn-fullscreen-button").hover()
    expect(page.locator(".tooltip")).to_be_visible(timeout=PATIENCE_MS)
    page.emulate_media(media="print")
    assert page.locator(".tooltip:visible").count() == 0


def test_every_function_and_class_stands_once_and_links_to_its_source(page, site):
    sources = {}
    for subject in site.glob("book/reference/api-*.html"):
        page.goto(subject.as_uri())
        entries = page.locator("dl.py:is(.function, .method, .class) > dt")
        links = dict(entries.evaluate_all(SOURCE_LINKS))
        assert links and not links.keys() & sources.keys()
        sources |= links
    assert [name for name, link in sources.items() if not link] == []
    page.goto(sources["fbmc_lib.scenario.files.load_scenario"])
    expect(page.locator(":target")).to_contain_text("def load_scenario(")


def test_the_chapter_menu_opens_at_phone_width(page, site):
    page.set_viewport_size(PHONE)
    page.goto((site / "index.html").as_uri())
    page.wait_for_url(f"**/{PAGES[0]}.html")
    link = page.locator(f"nav.bd-links a[href='{Path(PAGES[1]).name}.html']")
    expect(link).not_to_be_in_viewport()
    page.locator("button.primary-toggle:visible").click()
    link.click()
    page.wait_for_url(f"**/{PAGES[1]}.html")
