"""Four schemes under the reader's choice of timing, symbol, frame and spectral mask."""

from functools import cache

import numpy as np

from fbmc_book.explorer import Explorer, choice, slider
from fbmc_book.guard_bands import guarded
from fbmc_book.panels import Axis, Bars, Note, Panel, View, scheme_line
from fbmc_book.trimmed_frames import trimmed_rates
from fbmc_lib.analysis.rate import frame_efficiency
from fbmc_lib.arrays import Real
from fbmc_lib.display.results import Row, column, read_rows, select
from fbmc_lib.display.style import SCHEME_STYLES
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

_SCHEMES = {"proposed": "Prop.", "conventional": "Conv.", "single-tap": "1 tap", "ofdm": "OFDM"}
_READOUT_SNR_DB = 10


def draw(
    timing: str,
    grid: tuple[int, int],
    frame_symbols: int | None,
    mask_db: float | None,
    trimmed: bool = False,
) -> View:
    """The stored rates of the figure ``fair_comparison``, less the tails and the guard bands."""
    spacing_khz, subcarriers = grid
    scenario = Scenario(subcarriers=subcarriers, frame_symbols=frame_symbols)
    rows = select(_uncharged(), timing=timing, spacing_khz=spacing_khz, subcarriers=subcarriers)

    def charged(found: list[Row]) -> Real:
        rates, cut = column(found, "rate"), frame_symbols if trimmed else None
        if found[0]["cp"] is None:
            whole = rates * frame_efficiency(scenario)
            rates = trimmed_rates(rates, Pulse.of(scenario), cut) if cut else whole
        return rates * [guarded(scenario, row["cp"], mask_db, cut).share for row in found]

    lines, bars, at_readout = [], [], {}
    for scheme in _SCHEMES:
        curve = select(rows, scheme=scheme, ap_power_dbm=None)
        snr_db, rates = column(curve, "snr_db"), charged(curve)
        lines.append(scheme_line(scheme, snr_db, rates, markers=True))
        at_readout[scheme] = np.interp(_READOUT_SNR_DB, snr_db, rates)
        bars.append(float(charged(select(rows, scheme=scheme, ap_power_dbm=23))[0]))
    marks: list[Bars | Note] = []
    for place, (scheme, height) in enumerate(zip(_SCHEMES, bars, strict=True)):
        marks += [Bars([place], [height], colour=SCHEME_STYLES[scheme].colour)]
        marks += [Note(place, height, f"{height:.2f}")]
    names = Axis("Scheme", (-0.6, 3.6), ticks=dict(enumerate(_SCHEMES.values())))
    return View(
        [
            Panel(
                Axis("SNR ρ (dB)", (-2, 42)), Axis("Rate (bit/s/Hz)", (0, 20)), lines, "No limit"
            ),
            Panel(names, Axis("Rate (bit/s/Hz)", (0, 4.2)), marks, "200 mW an AP"),
        ],
        f"The proposed scheme has {at_readout['proposed'] / at_readout['ofdm']:.2f} times OFDM's "
        f"rate at {_READOUT_SNR_DB} dB, and {bars[0] / bars[-1]:.2f} times at 200 mW.",
    )


@cache
def _uncharged() -> list[Row]:
    rows = read_rows("figures/stored/fair_comparison.csv")
    free = dict.fromkeys(("frame_symbols", "mask_db", "cap_bits"))
    return select(rows, receiver="paper", csi_nmse=0, **free)


EXPLORER = Explorer(
    "Set the terms of the contest",
    draw,
    {
        "timing": choice("Timing", {"first arrival": "first", "centred": "centre"}),
        "grid": choice(
            "Subcarriers",
            {
                "256 of 30 kHz": (30, 256),
                "1024 of 7.5 kHz": (30, 1024),
                "256 of 240 kHz": (240, 256),
                "1024 of 60 kHz": (240, 1024),
            },
        ),
        "frame_symbols": slider(
            "Symbols in a frame", {"endless": None, "56": 56, "14": 14, "7": 7}, start=14
        ),
        "trimmed": choice("FBMC's tails", {"trimmed": True, "whole": False}),
        "mask_db": slider("Spectral mask", {"none": None, "30 dB": 30, "40 dB": 40, "60 dB": 60}),
    },
)
