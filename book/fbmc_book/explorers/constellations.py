"""What one late path does to the constellations of OFDM and FBMC."""

from fbmc_book.explorer import Explorer, choice, slider
from fbmc_book.late_path import constellation, error_text, late_path
from fbmc_book.panels import Axis, Panel, Points, View
from fbmc_lib.display.style import BLACK, BLUE, GREEN

_WAVEFORMS = (("OFDM", "ofdm", GREEN), ("FBMC", "single-tap", BLUE))


def draw(offset: int, compensated: bool, cp: int) -> View:
    """Two 4-QAM symbols from every subcarrier, sent sample by sample with single-tap precoding."""
    panels, errors = [], []
    for name, scheme, colour in _WAVEFORMS:
        link, path = late_path(scheme, offset, phase_compensation=compensated)
        sent, received = constellation(link, path, cp, count=2)
        marks = [
            Points(received.real, received.imag, "Received", colour, size=4, opacity=0.7),
            Points([-1, -1, 1, 1], [-1, 1, -1, 1], "Sent", BLACK, "+", 12),
        ]
        axes = Axis("Real half", (-2.5, 2.5)), Axis("Imaginary half", (-2.5, 2.5))
        panels.append(Panel(*axes, marks, title=name, equal=True))
        errors.append(f"{name}: {error_text(sent, received)}.")
    return View(panels, " ".join(errors))


EXPLORER = Explorer(
    "One late path",
    draw,
    {
        "offset": slider(
            "Offset τ (samples)", (0, 1, 2, 4, 8, 12, 18, 20, 24, 28, 32, 40, 51, 64), start=24
        ),
        "compensated": choice("Phase compensation", {"on": True, "off": False}),
        "cp": slider("OFDM's CP (samples)", (0, 18, 51), start=18),
    },
)
