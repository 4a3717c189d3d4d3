"""The transmitter of one subcarrier at one AP, after the paper's description of its Fig. 1."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from schemdraw import Drawing, dsp
from schemdraw.elements import Element, Label
from schemdraw.util import Point

from fbmc_lib.display.style import SCHEME_STYLES

# The signal runs down the page, so that the diagram is narrow enough for a phone.
_SYMBOLS, _PHASE, _FORK, _FILTER, _FIRST_UP = 0.0, -1.3, -2.2, -3.3, -4.8
_ADDER, _SECOND_UP, _PULSE, _TOTAL, _END = -6.2, -7.7, -9.2, -10.6, -11.6
_CONVENTIONAL_COLUMN = 0.0
_BRANCH_COLUMNS = {"0": 2.9, "1": 5.4, "C_1-1": 8.6}
_NOTES = "#555555"


def transmitter_diagram() -> Figure:
    """The conventional chain beside the multiple-interpolation one."""
    figure, axes = plt.subplots(figsize=(4.4, 5.3))
    drawing = Drawing(canvas=axes, show=False)
    drawing.config(fontsize=10.5, lw=1)
    _conventional(drawing)
    _proposed(drawing)
    drawing.draw(show=False)
    axes.set(xlim=(-1.4, 10.0), ylim=(-12.4, 1.4), aspect="equal")
    axes.axis("off")
    return figure


def _conventional(drawing: Drawing) -> None:
    x = _CONVENTIONAL_COLUMN
    start = _head(drawing, "conventional", x)
    taps = _box(drawing, x, _FILTER, r"$\mathbf{P}_m^k[i]$", 1.9, "#FBE3D3")
    up = _box(drawing, x, _ADDER, r"$\uparrow M/2$")
    _arrow(drawing, start, taps.N)
    _arrow(drawing, taps.S, up.N)
    _tail(drawing, up.S, x)


def _proposed(drawing: Drawing) -> None:
    first, second, last = _BRANCH_COLUMNS.values()
    drawing.add(dsp.Line().at(_head(drawing, "proposed", first)).to((first, _FORK)))
    drawing.add(dsp.Line().at((first, _FORK)).to((last, _FORK)))
    outputs = []
    for name, x in _BRANCH_COLUMNS.items():
        label, width = rf"$\mathcal{{P}}_{{m,{name}}}^k[i]$", 2.5 if x == last else 1.9
        part = _box(drawing, x, _FILTER, label, width, "#D6EAF7")
        up = _box(drawing, x, _FIRST_UP, r"$\uparrow C_1$")
        _arrow(drawing, Point((x, _FORK)), part.N)
        _arrow(drawing, part.S, up.N)
        outputs.append(up.S)

    adders = [_round(drawing, x, _ADDER, "+") for x in (first, second)]
    left, right = (
        _box(drawing, x, _ADDER, r"$\mathcal{D}$", 0.7, height=0.7)
        for x in ((first + second) / 2, last - 1)
    )
    for output, adder in zip(outputs, adders, strict=False):
        _arrow(drawing, output, adder.N)
    drawing.add(dsp.Line().at(outputs[-1]).to((last, _ADDER)))
    _arrow(drawing, Point((last, _ADDER)), right.E)
    drawing.add(dsp.Line(ls=":").at(right.W).to((second + 1, _ADDER)))
    _arrow(drawing, Point((second + 1, _ADDER)), adders[1].E)
    _arrow(drawing, adders[1].W, left.E)
    _arrow(drawing, left.W, adders[0].E)
    for y in (_FILTER, _FIRST_UP):
        _text(drawing, second + 1.45, y, r"$\cdots$")

    up = _box(drawing, first, _SECOND_UP, r"$\uparrow C_2$")
    _arrow(drawing, adders[0].S, up.N)
    _tail(drawing, up.S, first)
    _text(drawing, first + 3.3, _TOTAL, "other subcarriers", _NOTES)
    for y, rate in (
        (_FORK + 0.4, "1 value"),
        (_SECOND_UP + 0.55, "$C_1$ values"),
        (_PULSE + 0.7, "$M/2$ values"),
    ):
        _text(drawing, first + 4, y, f"{rate} per slot", _NOTES)


def _head(drawing: Drawing, scheme: str, x: float) -> Point:
    """The scheme's name, its symbols and their OQAM phase."""
    style = SCHEME_STYLES[scheme]
    _text(drawing, x, _SYMBOLS + 0.9, style.label, style.colour)
    _text(drawing, x, _SYMBOLS + 0.1, r"$\mathbf{a}_{m,i}$")
    mixer = _round(drawing, x, _PHASE, "×")
    _arrow(drawing, Point((x, _SYMBOLS - 0.3)), mixer.N)
    _arrow(drawing, Point((x + 0.9, _PHASE)), mixer.E)
    _text(drawing, x + 1.5, _PHASE + 0.1, r"$e^{\jmath\phi_{m,i}}$")
    return mixer.S


def _tail(drawing: Drawing, start: Point, x: float) -> None:
    """The synthesis filter, and the sum over subcarriers."""
    pulse = _box(drawing, x, _PULSE, r"$f_m[\ell]$")
    total = _round(drawing, x, _TOTAL, "+")
    _arrow(drawing, start, pulse.N)
    _arrow(drawing, pulse.S, total.N)
    _arrow(drawing, Point((x + 1.3, _TOTAL)), total.E)
    _arrow(drawing, total.S, Point((x, _END)))
    _text(drawing, x, _END - 0.4, r"$\mathbf{x}_k[\ell]$")


def _box(
    drawing: Drawing,
    x: float,
    y: float,
    label: str,
    width: float = 1.6,
    fill: str = "white",
    height: float = 0.95,
) -> Element:
    box = dsp.Box(w=width, h=height).right().anchor("W").at((x - width / 2, y))
    return drawing.add(box.label(label).fill(fill))


def _round(drawing: Drawing, x: float, y: float, sign: str) -> Element:
    circle = dsp.Sum() if sign == "+" else dsp.Mixer()
    return drawing.add(circle.scale(0.75).right().anchor("center").at((x, y)))


def _arrow(drawing: Drawing, start: Point, stop: Point) -> None:
    drawing.add(dsp.Arrow().at(start).to(stop))


def _text(drawing: Drawing, x: float, y: float, text: str, colour: str = "black") -> None:
    drawing.add(Label().right().at((x, y)).label(text, color=colour))
