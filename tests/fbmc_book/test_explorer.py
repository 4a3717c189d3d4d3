import base64
import gzip
import json
import re
import sys
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.ticker import MaxNLocator

from fbmc_book import explorer
from fbmc_book.explorer import Explorer, choice, slider
from fbmc_book.panels import Axis, Band, Bars, Line, Note, Panel, Points, Rule, View
from fbmc_book.svg import render
from fbmc_lib.errors import InputError

UNIT = Axis("unit", (0, 1))


def draw(slope, sign):
    line = Line([0, 1], [0, sign * slope])
    return View([Panel(UNIT, Axis("y", (-3, 3)), [line])], f"slope {sign * slope}")


SLOPES = Explorer(
    "Slopes",
    draw,
    {"slope": slider("Slope", [1, 2, 3], start=2), "sign": choice("Sign", {"up": 1, "down": -1})},
)


def plot_area(*marks, x=UNIT, y=UNIT, equal=False):
    """The width, the height and the paths of a panel's plot."""
    page = ElementTree.fromstring(f"<div>{render(View([Panel(x, y, marks, equal=equal)]))}</div>")
    area = page.find(".//svg/svg")
    return int(area.get("width")), int(area.get("height")), [p.get("d") for p in area.iter("path")]


def test_the_static_frames_are_what_the_live_widget_draws():
    packed = BeautifulSoup(SLOPES.html(), "html.parser").div["data-frames"]
    frames = json.loads(gzip.decompress(base64.b64decode(packed)))
    _, slope, sign, picture = SLOPES.widget().children
    assert "slope 2" in picture.value
    assert len(set(frames)) == 6
    for state, frame in enumerate(frames):
        slope.index, sign.index = divmod(state, 2)
        assert picture.value == frame


def test_one_output_serves_jupyterlab_the_book_and_nbval(monkeypatch):
    monkeypatch.setenv(explorer.LIVE_ONLY, "")
    bundle = SLOPES._repr_mimebundle_()
    assert "model_id" in bundle["application/vnd.jupyter.widget-view+json"]
    assert bundle["text/html"] == SLOPES.html()
    assert bundle["text/plain"] == "Explorer: Slopes. slope 2"
    monkeypatch.setenv(explorer.LIVE_ONLY, "1")
    assert "text/html" not in SLOPES._repr_mimebundle_()


@pytest.mark.parametrize("installed", [None, SimpleNamespace(__version__="7.7.1")])
def test_without_ipywidgets_8_the_static_form_is_shown(monkeypatch, installed):
    monkeypatch.setenv(explorer.LIVE_ONLY, "1")
    monkeypatch.setitem(sys.modules, "ipywidgets", installed)
    text = "Explorer: Slopes. slope 2"
    assert SLOPES._repr_mimebundle_() == {"text/plain": text, "text/html": SLOPES.html()}


def test_a_move_is_timed_for_every_value():
    assert len(SLOPES.move_seconds()) == 3 + 2


def test_values_are_drawn_where_they_belong():
    marks = (
        Line([0, 0.5], [1e-4, 1e-2]),
        Points([1], [1]),
        Bars([0.5], [1e-3], width=1),
        Rule(x=0.5),
    )
    w, h, paths = plot_area(*marks, y=Axis("log", (1e-4, 1), log=True))
    assert paths == [
        f"M0 {h}l{w // 2} {-h // 2}",
        f"M{w} 0l0 0z",
        f"M0 {h}V{3 * h // 4}H{w}V{h}",
        f"M{w // 2} 0l0 {h}",
    ]


def test_a_line_breaks_at_values_that_cannot_be_drawn():
    line = Line(np.arange(8), [1, 2, 0, 1, 2, np.nan, np.inf, 1])
    *_, (path,) = plot_area(line, x=Axis("x"), y=Axis("y", log=True))
    assert path.count("M") == 3
    assert re.fullmatch(r"[Ml\d -]+", path)


def test_equal_axes_have_one_scale():
    width, height, _ = plot_area(x=Axis("x", (0, 4)), y=Axis("y", (-1, 1)), equal=True)
    assert width == 2 * height


def test_automatic_limits_hold_every_mark():
    width, _, (band, _) = plot_area(Band(-5, 20), Points([1], [1]), x=Axis("x"), y=Axis("y"))
    left, _, _, right, _ = map(int, re.findall(r"-?\d+", band))
    assert 0 < left < right < width


def test_text_stays_text():
    text = '<i a="b">$x$</i>'
    axis = Axis(text, (0, 1), ticks={0.5: text})
    view = View([Panel(axis, axis, [Line([0], [0], text), Note(0, 0, text)], text)], text, text)
    controls = {"a": slider(text, [text, "b"]), "b": choice(text, [text, "b"])}
    page = BeautifulSoup(Explorer(text, lambda a, b: view, controls).html(), "html.parser")
    assert page.find("i") is None
    assert page.select_one(".fbmc-readout").text == page.input["aria-label"] == text
    assert page.select_one(".fbmc-listing").text == text


def test_an_explorer_too_large_for_a_page_is_refused(monkeypatch):
    monkeypatch.setattr(explorer, "MAX_HTML_BYTES", 1000)
    with pytest.raises(InputError, match="fewer states"):
        SLOPES.html()


@pytest.mark.parametrize(("values", "start"), [([1], None), ([1, 2], 3)])
def test_a_control_that_cannot_work_is_refused(values, start):
    with pytest.raises(InputError, match="Taps"):
        slider("Taps", values, start)


@pytest.mark.parametrize("limits", [(-2.5, 2.5), (-2, 128), (0, 0.7), (-155, -75), (3e-4, 1e-4)])
def test_the_ticks_are_those_that_matplotlib_would_choose(limits):
    page = BeautifulSoup(
        render(View([Panel(Axis("x", limits), Axis("y", ticks=[]), [])])), "html.parser"
    )
    *ticks, _, _ = (text.text.replace("−", "-") for text in page.find_all("text"))
    theirs = MaxNLocator(7, steps=[1, 2, 5, 10]).tick_values(*limits).round(12)
    in_sight = theirs[(min(limits) <= theirs) & (theirs <= max(limits))]
    assert list(map(float, ticks)) == pytest.approx(in_sight)
