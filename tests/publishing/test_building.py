import nbformat
import pytest
from bs4 import BeautifulSoup

from fbmc_book.checks import STRICT_CLAIMS
from fbmc_lib.errors import FbmcWarning, InputError, RunError
from fbmc_lib.publishing import book, build_html, building, chapters
from fbmc_lib.publishing.outputs import replace_site, site_folder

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
    replace_site(small_book.root / "book/_static", html)
    before = contents(html)
    small_book.chapter(text, code)
    with pytest.raises(RunError, match=message):
        build_html()
    assert contents(html) == before


def test_a_chapter_that_rough_figures_cannot_support_keeps_the_stored_ones(
    small_book, tmp_path, monkeypatch
):
    small_book.chapter("", NEEDS_DROPS, "")
    (tmp_path / "ber.csv").write_text("drops\n0\n")
    monkeypatch.setattr(building, "_run_jupyter_book", keep_the_chapter)
    page = build_html(figure_files=[tmp_path / "ber.csv"], rough=True).with_name("chapter.ipynb")
    _, cell, note, _ = nbformat.read(page, 4).cells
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
    monkeypatch.setattr(chapters, "execute_in_place", lambda *_: None)
    monkeypatch.setattr(building, "_run_jupyter_book", keep_the_chapter)
    small_book.chapter("", "read('figures/stored/demo.csv')", "show('figures/stored/demo.png')", "")
    cells = nbformat.read(book(preset=preset).with_name("chapter.ipynb"), 4).cells
    picture, note = cells[-3], cells[-2 if preset == "quick" else -1]  # a warning stays by it
    assert "png" in picture.source and kind in note.source and note.source.count("This page") == 1

    small_book.chapter("It only mentions figures/stored/demo.png.", "")
    assert len(nbformat.read(book(preset=preset).with_name("chapter.ipynb"), 4).cells) == 2


def test_a_new_site_removes_its_old_pages_and_nothing_else(tmp_path):
    for name in ("first/old.html", "first/edited.html", "second/new.html"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    html = site_folder(tmp_path / "html")
    replace_site(tmp_path / "first", html)
    for name in ("CNAME", "edited.html"):
        (html / name).write_text("mine")
    replace_site(tmp_path / "second", site_folder(html))
    assert sorted(path.name for path in html.glob("[!.]*")) == ["CNAME", "edited.html", "new.html"]
    (html / "old.html").write_text("mine")
    with pytest.warns(FbmcWarning, match="kept as"):
        replace_site(tmp_path / "first", html)
    assert [path.read_text() for path in html.glob("*.kept-1.html")] == ["mine", "mine"]


def test_a_site_of_an_earlier_release_is_set_aside_once_and_whole(tmp_path, recwarn):
    def texts(folder):
        return {path.name: path.read_text() for path in folder.glob("[!.]*")}

    html, built = site_folder(tmp_path / "html"), site_folder(tmp_path / "built")
    old = {"index.html": "old", "gone.html": "old", "CNAME": "mine"}
    for name, text in old.items():
        (html / name).write_text(text)
    (html / ".fbmc-files").write_text("index.html\ngone.html")  # names without checksums
    for text in ("new", "newer"):
        (built / "index.html").write_text(text)
        replace_site(built, site_folder(html))
        assert texts(html) == {"index.html": text, "CNAME": "mine"}
    assert [texts(copy) for copy in tmp_path.glob("html.*")] == [old]
    assert ["earlier release" in str(warning.message) for warning in recwarn] == [True]


def test_a_site_of_the_users_own_is_refused_before_any_work(small_book, tmp_path, contents):
    index = tmp_path / "www/html/index.html"
    index.parent.mkdir(parents=True)
    index.write_bytes(b"mine")
    with pytest.raises(InputError, match="did not make"):
        book(out="www")
    assert contents(tmp_path / "www") == {index: b"mine"}
