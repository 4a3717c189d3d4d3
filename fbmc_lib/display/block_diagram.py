"""The transmitter of one subcarrier at one AP, after the paper's description of its Fig. 1."""

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from schemdraw import Drawing, dsp
from schemdraw.elements import Element, Label
from schemdraw.util import Point

from fbmc_lib.display.style import GREY, PAGE_WIDTH, SCHEME_STYLES

_FORK, _FILTER, _FIRST_UP, _ADDER, _SECOND_UP, _PULSE, _END = 3.4, 5.3, 8.1, 10.0, 11.9, 14.0, 16.0
_CONVENTIONAL_ROW = 3.3
_BRANCH_ROWS = {"0": 0.0, "1": -2.6, "C_1-1": -6.2}


def transmitter_diagram() -> Figure:
    """The conventional chain above the multiple-interpolation one."""
    figure, axes = plt.subplots(figsize=(PAGE_WIDTH, 5.0))
    drawing = Drawing(canvas=axes, show=False)
    drawing.config(fontsize=9, lw=1)
    _conventional(drawing)
    _proposed(drawing)
    drawing.draw(show=False)
    axes.set(xlim=(-0.9, 17.3), ylim=(-7.9, 5.1), aspect="equal")
    axes.axis("off")
    return figure


def _conventional(drawing: Drawing) -> None:
    row = _CONVENTIONAL_ROW
    start = _head(drawing, "conventional", row)
    taps = _box(drawing, _FILTER, row, r"$\mathbf{P}_m^k[i]$", 2.6, "#FBE3D3")
    up = _box(drawing, _ADDER, row, r"$\uparrow M/2$", 1.7)
    _arrow(drawing, start, taps.W)
    _arrow(drawing, taps.E, up.W)
    _tail(drawing, up.E, row)


def _proposed(drawing: Drawing) -> None:
    top, second, last = _BRANCH_ROWS.values()
    drawing.add(dsp.Line().at(_head(drawing, "proposed", top)).to((_FORK, top)))
    drawing.add(dsp.Line().at((_FORK, top)).to((_FORK, last)))
    outputs = []
    for name, row in _BRANCH_ROWS.items():
        part = _box(drawing, _FILTER, row, rf"$\mathcal{{P}}_{{m,{name}}}^k[i]$", 2.6, "#D6EAF7")
        up = _box(drawing, _FIRST_UP, row, r"$\uparrow C_1$")
        _arrow(drawing, Point((_FORK, row)), part.W)
        _arrow(drawing, part.E, up.W)
        outputs.append(up.E)

    adders = [_round(drawing, _ADDER, row, "+") for row in (top, second)]
    upper, lower = (
        _box(drawing, _ADDER, row, r"$\mathcal{D}$", 0.8, height=0.7)
        for row in ((top + second) / 2, last + 1.1)
    )
    for output, adder in zip(outputs, adders, strict=False):
        _arrow(drawing, output, adder.W)
    drawing.add(dsp.Line().at(outputs[-1]).to((_ADDER, last)))
    _arrow(drawing, Point((_ADDER, last)), lower.S)
    drawing.add(dsp.Line(ls=":").at(lower.N).to((_ADDER, second - 1.1)))
    _arrow(drawing, Point((_ADDER, second - 1.1)), adders[1].S)
    _arrow(drawing, adders[1].N, upper.S)
    _arrow(drawing, upper.N, adders[0].S)
    for x in (_FILTER, _FIRST_UP):
        _text(drawing, x, (second + last) / 2, r"$\vdots$")

    up = _box(drawing, _SECOND_UP, top, r"$\uparrow C_2$")
    _arrow(drawing, adders[0].E, up.W)
    _tail(drawing, up.E, top)
    for x, rate in ((_FILTER, "1 value"), (_ADDER, "$C_1$ values"), (_PULSE, "$M/2$ values")):
        _text(drawing, x, last - 1.3, f"{rate} per slot", GREY)


def _head(drawing: Drawing, scheme: str, row: float) -> Point:
    """The scheme's name, its symbols and their OQAM phase."""
    style = SCHEME_STYLES[scheme]
    _text(drawing, 0.6, row + 1.2, style.label, style.colour)
    _text(drawing, -0.2, row, r"$\mathbf{a}_{m,i}$")
    mixer = _round(drawing, 1.9, row, "×")
    _arrow(drawing, Point((0.4, row)), mixer.W)
    _arrow(drawing, Point((1.9, row - 1)), mixer.S)
    _text(drawing, 1.9, row - 1.35, r"$e^{\jmath\phi_{m,i}}$")
    return mixer.E


def _tail(drawing: Drawing, start: Point, row: float) -> None:
    """The synthesis filter, and the sum over subcarriers."""
    pulse = _box(drawing, _PULSE, row, r"$f_m[\ell]$", 1.5)
    total = _round(drawing, _END - 0.2, row, "+")
    _arrow(drawing, start, pulse.W)
    _arrow(drawing, pulse.E, total.W)
    _arrow(drawing, Point((total.S.x, row - 1)), total.S)
    _arrow(drawing, total.E, Point((_END + 1.1, row)))
    _text(drawing, total.S.x, row - 1.35, "other subcarriers")
    _text(drawing, _END + 0.75, row + 0.6, r"$\mathbf{x}_k[\ell]$")


def _box(
    drawing: Drawing,
    x: float,
    y: float,
    label: str,
    width: float = 1.3,
    fill: str = "white",
    height: float = 1.1,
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
