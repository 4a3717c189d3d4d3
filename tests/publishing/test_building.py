import shutil

import nbformat
import pytest
from bs4 import BeautifulSoup

from fbmc_book.checks import STRICT_CLAIMS
from fbmc_book.site import build
from fbmc_lib.errors import InputError, RunError
from fbmc_lib.publishing import book, building

TEXT = r"""
$$
\begin{aligned} a &= b \\ c &= d \end{aligned} \tag{5}
$$

See [(5)](chapter.ipynb#Chapter), [Fig. 2](#fig-2) and [its box](#The-paper's-Fig.-2:-a-box).

## The paper's Fig. 2: a box

It is due to [Qi et al. (2023)](references.bib "qi2023")
[[Ngo et al., 2017]](references.bib "ngo2017").

$$
\begin{aligned} a &= b \\ &+ c \end{aligned} \tag{6}
$$

```{bibliography}
:all:
```
"""
CODE = """
import json, os
assert os.environ["FBMC_CACHE_DIR"].endswith(".cache")  # not the cache of the tests
from fbmc_book.prose import literal, say, show_file
say(f"Made at $x$ with {json.load(open('figures/stored/demo.csv'))['preset']} {literal('<b>$1$')}")
show_file("figures/stored/demo.png", alt='A "black" <box>')
show_file("figures/stored/demo.png", caption="A box of side $x$, as in [(5)](#Chapter).")
"""
NEEDS_DROPS = """
from fbmc_lib.publishing.sources import book_file
assert len(book_file("figures/stored/ber.csv").read_text().splitlines()) > 2
print("enough")
"""


def keep_the_chapter(stage):
    """In place of Sphinx."""
    (stage / "site").mkdir()
    return (stage / "book/chapter.ipynb").rename(stage / "site/chapter.ipynb").parent


@pytest.mark.kernel
def test_the_book_shows_the_new_figures_and_leaves_its_sources_alone(
    small_book, tmp_path, contents
):
    small_book.chapter(TEXT, CODE)
    (small_book.root / "book/figures/stored/demo.csv").write_text('{"preset": "stale"}')
    before = contents(small_book.root)

    assert book(preset="quick", cache=False) == tmp_path / "_build/html/index.html"

    assert contents(small_book.root) == before
    assert (tmp_path / "_build/html/index.html").is_file()
    assert (tmp_path / "_build/figures/demo.pdf").is_file()
    html = (tmp_path / "_build/html/book/chapter.html").read_bytes()
    article = BeautifulSoup(html, "html.parser").select_one("article.bd-article")
    assert article.select_one(".cell_output p").text == r"Made at \(x\) with quick <b>$1$"
    assert article.img["alt"] == 'A "black" <box>'
    assert article.select("img")[1]["alt"] == "A box of side x, as in (5)."
    assert [caption.text.strip("#\n") for caption in article.select("figure figcaption")] == [
        "Figure A. A “black” <box>",
        r"Figure B. A box of side \(x\), as in (5).",
    ]
    assert article.select_one("figcaption a[href='#eq-5']")
    assert not article.select(".cell_output > p > strong")  # the caption is shown once
    assert article.select_one("a[href='#fig-2']") and article.select_one("#fig-2")
    assert article.select_one("small").text.strip().startswith("This page shows quick")
    assert article.select_one("a[href='#eq-5']").text == "(5)"
    assert "split" not in article.select_one("div.math#eq-5").text
    assert article.select_one("p a[href='#the-paper-s-fig-2-a-box']").text == "its box"
    citations = [each.text for each in article.select(".bibtex-citation")]
    assert citations == ["Qi et al. [2023]", "[Ngo et al., 2017]"]
    assert [r"\\" in layout.text for layout in article.select("#eq-6 div.math")] == [True, False]

    # Without a repository, the site names none.
    assert (tmp_path / "_build/html/.nojekyll").exists()
    assert b"mybinder" not in html and b"github.com" not in html
    download = nbformat.read(tmp_path / "_build/html/_sources/book/chapter.ipynb", 4)
    assert download.cells[0].source.startswith("# Chapter")


@pytest.mark.kernel
@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        ("[(6)](#Chapter)", "", "did not build:\nbook/chapter.*eq-6.*$"),
        ("", "from fbmc_book.checks import claim; claim(False, 'Up.')", "not hold: Up."),
        ("", "1 / 0", "chapter.ipynb.*ZeroDivision"),
    ],
)
def test_a_warning_or_a_failing_cell_keeps_the_earlier_book(
    small_book, tmp_path, contents, request, monkeypatch, text, code, message
):
    monkeypatch.delenv(STRICT_CLAIMS)  # the build must set it
    if not code:
        request.getfixturevalue("no_kernel")
    html = tmp_path / "_build/html"
    shutil.copytree(small_book.root / "book/_static", html)
    before = contents(html)
    small_book.chapter(text, code)
    with pytest.raises(RunError, match=message):
        book(preset="stored")
    assert contents(html) == before


@pytest.mark.kernel
def test_a_chapter_that_rough_figures_cannot_support_keeps_the_stored_ones(
    small_book, tmp_path, monkeypatch
):
    small_book.chapter("", NEEDS_DROPS, "")
    (tmp_path / "ber.csv").write_text("drops\n0\n")
    monkeypatch.setattr(build, "_run_jupyter_book", keep_the_chapter)
    build.build_html(tmp_path / "html", figure_files=[tmp_path / "ber.csv"], rough=True)
    _, cell, note, _ = nbformat.read(tmp_path / "html/chapter.ipynb", 4).cells
    assert "shows the stored figures. Those of this quick build" in note.source
    assert cell.outputs[0].text == "enough\n"


@pytest.mark.parametrize(
    ("preset", "kind"),
    [("stored", "the stored figures"), ("paper", "that were regenerated"), ("quick", "quick")],
)
def test_a_page_says_which_figures_it_shows(small_book, tmp_path, monkeypatch, preset, kind):
    def regenerate(**_):
        assert preset != "stored"
        (tmp_path / "demo.png").write_text("new")
        return {"demo": [tmp_path / "demo.png"]}

    monkeypatch.setattr(building, "figures", regenerate)
    monkeypatch.setattr(build, "execute", lambda path, _: nbformat.read(path, 4))
    monkeypatch.setattr(build, "_run_jupyter_book", keep_the_chapter)
    small_book.chapter("", "read('figures/stored/demo.csv')", "show('figures/stored/demo.png')", "")
    cells = nbformat.read(book(preset=preset).with_name("chapter.ipynb"), 4).cells
    picture, note = cells[-3], cells[-2 if preset == "quick" else -1]  # a warning stays by it
    assert "png" in picture.source and kind in note.source and note.source.count("This page") == 1

    small_book.chapter("It only mentions figures/stored/demo.png.", "")
    assert len(nbformat.read(book(preset=preset).with_name("chapter.ipynb"), 4).cells) == 2


def test_a_new_site_replaces_its_pages_and_leaves_other_files(small_book, no_kernel, monkeypatch):
    monkeypatch.setattr(build, "_run_jupyter_book", keep_the_chapter)
    small_book.chapter("The first text.")
    html = book(preset="stored").parent
    (html / "CNAME").write_text("mine")
    small_book.chapter("The second text.")
    book(preset="stored")
    assert sorted(path.name for path in html.iterdir()) == ["CNAME", "chapter.ipynb"]
    assert "second" in (html / "chapter.ipynb").read_text()
    assert (html / "CNAME").read_text() == "mine"


def test_a_site_of_the_users_own_is_refused_before_any_work(small_book, tmp_path, contents):
    index = tmp_path / "www/html/index.html"
    index.parent.mkdir(parents=True)
    index.write_bytes(b"mine")
    with pytest.raises(InputError, match="did not make"):
        book(out="www")
    assert contents(tmp_path / "www") == {index: b"mine"}
