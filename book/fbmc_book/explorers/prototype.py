"""The prototype filter in time and in frequency, for each overlap factor."""

import numpy as np

from fbmc_book.explorer import Explorer, slider
from fbmc_book.panels import Axis, Line, Panel, Rule, View, scheme_line
from fbmc_book.pulses import back_to_back_sir_db, spectrum_db
from fbmc_lib.display.style import BLUE, ORANGE
from fbmc_lib.waveform.prototype import FREQUENCY_SAMPLES, phydyas

_SUBCARRIERS = 256


def draw(overlap: int, slots: int) -> View:
    """The pulse beside a copy ``slots`` half-symbols later, and its spectrum beside OFDM's."""
    prototype = phydyas(_SUBCARRIERS, overlap)
    pulse = np.pad(prototype, _SUBCARRIERS * 4)
    later = np.roll(pulse, slots * _SUBCARRIERS // 2)
    time = (np.arange(len(pulse)) - len(pulse) // 2) / _SUBCARRIERS
    shown, scale = np.s_[::4], np.sqrt(_SUBCARRIERS)
    pulses = Panel(
        Axis("Time (symbols T)", (-2.5, 4.5)),
        Axis("Amplitude × √M", (-0.4, 1.5)),
        [
            Line(time[shown], scale * pulse[shown], "PHYDYAS", BLUE),
            Line(time[shown], scale * later[shown], "A later slot", ORANGE, "--"),
        ],
        title="Pulse",
    )
    frequency = np.linspace(0, 6, 601)
    own_db = spectrum_db(prototype, _SUBCARRIERS, frequency)
    spectra = Panel(
        Axis("Frequency (subcarrier spacings)", (0, 6)),
        Axis("Power (dB)", (-100, 5)),
        [
            scheme_line(
                "ofdm", frequency, spectrum_db(np.ones(_SUBCARRIERS), _SUBCARRIERS, frequency)
            ),
            Line(frequency, own_db, "PHYDYAS", BLUE),
            Rule(x=1, label="Next subcarrier"),
        ],
        title="Spectrum",
    )
    readout = (
        f"Highest sidelobe {own_db[frequency > 1].max():.1f} dB; "
        f"back-to-back SIR {back_to_back_sir_db(prototype, _SUBCARRIERS):.1f} dB. "
        f"The two pulses have an inner product of magnitude {abs(pulse @ later):.4f}."
    )
    return View([pulses, spectra], readout.replace(" -", " −"))


EXPLORER = Explorer(
    "The prototype and its overlap",
    draw,
    {
        "overlap": slider("Overlap factor κ", list(FREQUENCY_SAMPLES), start=4),
        "slots": slider("Later by (slots of T/2)", range(1, 7)),
    },
)
