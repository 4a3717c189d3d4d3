"""The pages' links as JupyterLab follows them. ``test_pages.py`` follows the site's."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pybtex.database
import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from fbmc_book.site.chapters import chapter_paths

ROOT = Path(__file__).parents[2]
PAGES = [
    *chapter_paths(ROOT),
    *sorted(ROOT.glob("book/figures/*.ipynb")),
    *sorted(ROOT.glob("book/**/*.md")),
]
MARKDOWN = MarkdownIt().enable("table").use(dollarmath_plugin)
each_page = pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)


def markdown_of(path):
    """A page's Markdown, with what its cells display."""
    if path.suffix == ".md":
        return [path.read_text(encoding="utf-8")]
    texts = []
    for cell in nbformat.read(path, 4).cells:
        texts += [cell.source] if cell.cell_type == "markdown" else []
        texts += [out.get("data", {}).get("text/markdown", "") for out in cell.get("outputs", [])]
    return texts


def words(tokens):
    return "".join(" " if token.type == "softbreak" else token.content for token in tokens)


@cache
def sections(path):
    """JupyterLab's anchor of each heading, with the numbers of the equations that follow it."""
    found, equations = {}, set()
    tokens = [token for text in markdown_of(path) for token in MARKDOWN.parse(text)]
    for index, token in enumerate(tokens):
        if token.type == "heading_open":
            anchor = words(tokens[index + 1].children).replace(" ", "-")
            equations = found.setdefault(anchor, set())
        equations.update(re.findall(r"\\tag\{([^{}]+)\}", token.content))
    return found


def links(path):
    """The text, the address and the title of each link to a file of the project."""
    for block in (token for text in markdown_of(path) for token in MARKDOWN.parse(text)):
        parts = block.children or []
        starts = [index for index, part in enumerate(parts) if part.type == "link_open"]
        ends = [index for index, part in enumerate(parts) if part.type == "link_close"]
        for start, end in zip(starts, ends, strict=True):
            address = parts[start].attrs["href"]
            if not urlsplit(address).scheme:
                yield words(parts[start:end]), unquote(address), parts[start].attrs.get("title")


@each_page
def test_every_link_leads_to_its_anchor_and_an_equations_to_its_section(path):
    for text, address, _ in links(path):
        file, _, anchor = address.partition("#")
        target = (path.parent / file).resolve() if file else path
        assert target.is_file(), address
        if anchor:
            assert anchor in sections(target), f"{address} is none of {list(sections(target))}"
        if number := re.fullmatch(r"\(((?:\w+\.)?\d+)\)", text):
            homes = [name for name, numbers in sections(target).items() if number[1] in numbers]
            assert [anchor] == homes, f"{text} leads to {address}"


@each_page
def test_a_citation_reads_as_authors_and_year(path):
    entries = pybtex.database.parse_file(ROOT / "book/references.bib").entries
    for text, address, keys in links(path):
        for key in keys.split(",") if keys and address.endswith(".bib") else []:
            (first, *_), year = entries[key].persons["author"], entries[key].fields["year"]
            surname = first.rich_last_names[-1].render_as("text")
            assert re.search(f"{re.escape(surname)}.*{year}", text), key


@each_page
def test_no_markup_that_only_sphinx_reads(path):
    """Only the library's entries and the bibliography need a directive, as Sphinx makes them."""
    role_or_label = r"\{[a-z:]+\}`[^`]+`|^\([\w-]+\)=$"
    directive = r"^(?:```|:::)\{(?!eval-rst|bibliography)"
    text = "\n".join(markdown_of(path))
    assert re.findall(f"{role_or_label}|{directive}", text, re.MULTILINE) == []
