import string

import matplotlib.pyplot as plt
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from fbmc_book import prose
from fbmc_lib.errors import InputError


@pytest.fixture
def displayed(monkeypatch):
    bundles = []
    monkeypatch.setattr(
        "IPython.display.display", lambda bundle, **_options: bundles.append(bundle)
    )
    return bundles


def rendered(markdown):
    parser = MarkdownIt().enable("table").use(dollarmath_plugin)
    return BeautifulSoup(parser.render(markdown), "html.parser")


def test_indented_text_is_prose_and_not_code(displayed):
    prose.say("""
        One
        two.
    """)
    assert rendered(displayed[0]["text/markdown"]).p.text == "One\ntwo."


@pytest.mark.parametrize("text", [string.punctuation, "$a$ | <i>b</i>", "[a](b) `c`", r"a\|b"])
def test_a_users_text_stays_text_in_a_table(text):
    cells = rendered(prose.markdown_table([{"name": prose.literal(text), "n": 1}])).select("td")
    assert [cell.text for cell in cells] == [text, "1"]


def test_bars_in_maths_do_not_split_a_cell():
    page = rendered(prose.markdown_table([{"$|x|$": r"$\|h\|$ or a|b"}, {"other": 0.5}]))
    assert [maths.text for maths in page.select(".math")] == [
        r"\vert{}x\vert{}",
        r"\Vert{}h\Vert{}",
    ]
    assert [cell.text[-3:] for cell in page.select("td")] == ["a|b", "", "", "0.5"]


def test_a_shown_figure_is_closed_and_described(displayed):
    figure = plt.figure()
    prose.show(figure, alt="Two\n lines")
    assert not plt.fignum_exists(figure.number)
    assert displayed[0]["text/plain"] == "Figure: Two lines"
    assert displayed[0]["image/png"].startswith("iVBOR")


def test_a_figure_needs_alt_text():
    with pytest.raises(InputError, match="alt"):
        prose.show(plt.figure(), alt=" ")
