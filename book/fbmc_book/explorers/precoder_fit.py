"""How closely a precoder's response follows its target, for each C1 and number of taps."""

import numpy as np

from fbmc_book.explorer import Explorer, slider
from fbmc_book.late_path import first_response, late_path, sir_db
from fbmc_book.panels import Axis, Band, Line, Panel, Points, View
from fbmc_book.pulses import spectrum_db
from fbmc_lib.display.style import BLACK, BLUE, GREY, ORANGE
from fbmc_lib.precoding.taps import bin_matrix
from fbmc_lib.waveform.prototype import phydyas


def draw(c1: int, taps: int, offset: int) -> View:
    """The precoder of subcarrier 0 for one late path, whose target is exp(jωτ)."""
    link, path = late_path("proposed", offset, c1=c1, taps=taps)
    size = link.grid.subcarriers
    frequency = np.linspace(-1.5, 1.5, 241)
    omega, bins = 2 * np.pi * frequency / size, link.grid.bins()
    response = first_response(link, path, omega)
    phase = np.unwrap(np.angle(response))
    error = abs(response - np.exp(1j * omega * offset))
    error_db = 20 * np.log10(np.maximum(error, 1e-9))

    x, band = Axis("Frequency (subcarrier spacings)", (-1.5, 1.5)), Band(-1, 1, "The band")
    phases = Panel(
        x,
        Axis("Phase (degrees)", (-190, 190), ticks=range(-180, 181, 90)),
        [
            band,
            Line(frequency, np.degrees(phase - phase[len(phase) // 2]), "Precoder", BLUE),
            Line(frequency, np.degrees(omega * offset), "Target", BLACK, "--", width=1.2),
            Points(bins * size / (2 * np.pi), np.degrees(bins * offset), "Bins", BLACK),
        ],
        title="Response",
    )
    pulse_db = spectrum_db(phydyas(size), size, frequency)
    errors = Panel(
        x,
        Axis("Power (dB)", (-100, 10)),
        [
            Band(band.start, band.stop),
            Line(frequency, pulse_db, "Pulse", GREY, ":"),
            Line(frequency, error_db, "Error", BLUE),
            Line(frequency, error_db + pulse_db, "Error × pulse", ORANGE, "--"),
        ],
        title="Error",
    )
    readout = (
        f"SIR {sir_db(link, path):.1f} dB. The taps are {link.grid.c2} samples apart and reach "
        f"±{link.grid.reach}. Condition number of Θ: {np.linalg.cond(bin_matrix(link.grid)):,.0f}."
    )
    return View([phases, errors], readout)


EXPLORER = Explorer(
    "The precoder against its target",
    draw,
    {
        "c1": slider("C₁ (1 is conventional)", (1, 2, 4), start=2),
        "taps": slider("Number of taps", (1, 3, 5, 7), start=3),
        "offset": slider(
            "Offset τ (samples)", (0, 8, 16, 24, 32, 40, 51, 64, 80, 96, 112, 128), start=51
        ),
    },
)
