"""Explorers: a few controls, and a picture that follows them.

One output serves two readers. JupyterLab shows its ipywidgets, which call the library at each
move. The static book shows its HTML, which holds the picture of every state, drawn beforehand.
So does a notebook without ipywidgets 8, as on Colab.
"""

import base64
import gzip
import itertools
import json
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from fbmc_book.panels import View
from fbmc_book.svg import render
from fbmc_lib.errors import InputError

if TYPE_CHECKING:
    import ipywidgets

LIVE_ONLY = "FBMC_LIVE_EXPLORERS"
"""If this environment variable is not empty, the states for the static book are not drawn."""
MAX_HTML_BYTES = 900_000
"""Two explorers of this size leave room for the text on a page of 2 MB."""


@dataclass(frozen=True)
class Control:
    """One input of an explorer. Make it with :func:`slider` or :func:`choice`."""

    label: str
    values: tuple[Any, ...]
    texts: tuple[str, ...]
    start: int
    is_slider: bool


def slider(label: str, values: Sequence[Any] | Mapping[str, Any], start: Any = None) -> Control:
    """A slider over ``values``, or over a mapping from the text shown to the value."""
    return _control(label, values, start, is_slider=True)


def choice(label: str, values: Sequence[Any] | Mapping[str, Any], start: Any = None) -> Control:
    """A drop-down list, with the arguments of :func:`slider`."""
    return _control(label, values, start, is_slider=False)


def _control(
    label: str, values: Sequence[Any] | Mapping[str, Any], start: Any, is_slider: bool
) -> Control:
    if not isinstance(values, Mapping):
        values = {
            f"{value:g}" if isinstance(value, float) else str(value): value for value in values
        }
    options = tuple(values.values())
    if len(options) < 2:
        raise InputError(f"the control {label!r} needs at least two values")
    if start is not None and start not in options:
        raise InputError(f"the control {label!r} starts at {start!r}, which is not a value of it")
    index = 0 if start is None else options.index(start)
    return Control(label, options, tuple(values), index, is_slider)


@dataclass(frozen=True)
class Explorer:
    """Shown when it is the last expression of a cell.

    Attributes:
        title: a short heading.
        draw: takes one keyword for each control. The same values must give the same view.
        controls: by keyword.
    """

    title: str
    draw: Callable[..., View]
    controls: Mapping[str, Control]

    def view(self, state: Sequence[int]) -> View:
        """What is shown when each control stands at its index in ``state``."""
        positions = zip(self.controls.items(), state, strict=True)
        return self.draw(**{name: control.values[index] for (name, control), index in positions})

    def widget(self) -> "ipywidgets.VBox":
        """The live explorer. Its children are the heading, the controls and the picture."""
        import ipywidgets

        inputs = [_live_control(control) for control in self.controls.values()]
        picture = ipywidgets.HTML().add_class("fbmc-view")

        def redraw(_change: object = None) -> None:
            picture.value = render(self.view([widget.index for widget in inputs]))

        for widget in inputs:
            widget.observe(redraw, "index")
        redraw()
        heading = ipywidgets.HTML(self._heading())
        return ipywidgets.VBox([heading, *inputs, picture]).add_class("fbmc-explorer")

    def html(self) -> str:
        """The static explorer, which needs no kernel and no other file."""
        controls = self.controls.values()
        states = itertools.product(*(range(len(control.values)) for control in controls))
        frames = {state: render(self.view(state)) for state in states}
        packed = base64.b64encode(gzip.compress(json.dumps([*frames.values()]).encode(), mtime=0))
        html = (
            f'<div class="fbmc-explorer mathjax_ignore" role="group" '
            f'aria-label="{escape(self.title)}" data-frames="{packed.decode()}">{self._heading()}'
            f'<div class="fbmc-controls">{"".join(map(_static_control, controls))}</div>'
            f'<div class="fbmc-view">{frames[self._start()]}</div>'
            f"<script>{_asset('explorer.js')}</script></div>"
        )
        if len(html) > MAX_HTML_BYTES:
            raise InputError(
                f"the explorer {self.title!r} takes {len(html) // 1000} kB, and the limit is "
                f"{MAX_HTML_BYTES // 1000} kB; give it fewer states or fewer points"
            )
        return html

    def move_seconds(self) -> list[float]:
        """How long each move takes to recompute and redraw, over all values of each control."""
        seconds = []
        for widget in self.widget().children[1:-1]:
            for _ in widget.options:
                started = time.perf_counter()
                widget.index = (widget.index + 1) % len(widget.options)
                seconds.append(time.perf_counter() - started)
        return seconds

    def _start(self) -> tuple[int, ...]:
        return tuple(control.start for control in self.controls.values())

    def _heading(self) -> str:
        style = f"<style>{_asset('explorer.css')}</style>"
        return f'{style}<div class="fbmc-heading">{escape(self.title)}</div>'

    def _repr_mimebundle_(self, **_options: Any) -> dict[str, Any]:
        is_live = _has_widgets()
        bundle = self.widget()._repr_mimebundle_() if is_live else {}
        # This is the part that the regression test compares.
        bundle["text/plain"] = f"Explorer: {self.title}. {self.view(self._start()).readout}"
        if not (is_live and os.environ.get(LIVE_ONLY)):
            bundle["text/html"] = self.html()
        return bundle


def _has_widgets() -> bool:
    try:
        import ipywidgets
    except ImportError:
        return False
    return int(ipywidgets.__version__.partition(".")[0]) >= 8


def _live_control(control: Control) -> "ipywidgets.Widget":
    import ipywidgets

    kind = ipywidgets.SelectionSlider if control.is_slider else ipywidgets.Dropdown
    return kind(
        options=control.texts,
        index=control.start,
        description=control.label,
        style={"description_width": "14em"},
        layout={"width": "min(36em, 98%)"},
    )


def _static_control(control: Control) -> str:
    label = escape(control.label)
    # Without autocomplete="off", a reload restores the control but not the picture.
    common = f'aria-label="{label}" autocomplete="off"'
    if control.is_slider:
        text = escape(control.texts[control.start])
        field = (
            f'<input type="range" {common} min="0" max="{len(control.texts) - 1}" '
            f'value="{control.start}" aria-valuetext="{text}" '
            f'data-texts="{escape(json.dumps(control.texts))}"><output>{text}</output>'
        )
    else:
        options = "".join(
            f"<option value={index}{' selected' * (index == control.start)}>{escape(text)}</option>"
            for index, text in enumerate(control.texts)
        )
        field = f"<select {common}>{options}</select>"
    return f"<label><span>{label}</span>{field}</label>"


def _asset(name: str) -> str:
    return files("fbmc_book").joinpath(name).read_text(encoding="utf-8")
