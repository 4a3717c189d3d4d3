"""Rate against SNR, for the array size, the subcarrier spacing and the combiner."""

from functools import cache

import numpy as np

from fbmc_book.explorer import Explorer, choice, slider
from fbmc_book.panels import Axis, Panel, Points, View, scheme_line
from fbmc_lib.analysis.closed_form import expected_budget
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.analysis.rate import Budget, achievable_rate
from fbmc_lib.analysis.span import subcarrier_span
from fbmc_lib.arrays import Real
from fbmc_lib.channel.sampling import make_draw, make_drop
from fbmc_lib.display.style import BLACK
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.scenario import Scenario

DROPS, DRAWS = 3, 2
SNR_DB = np.arange(-10, 51, 2.5)
_READOUT_SNR_DB = 20
_SPACINGS_KHZ = (15, 30, 60, 120, 240)


def draw(antennas: int, spacing_khz: int, combiner: str) -> View:
    """The closed form for two schemes, and a short simulation of one, under both accountings."""
    scenario = Scenario(antennas=antennas, spacing_khz=spacing_khz, combiner=combiner)
    proposed, conventional, simulated = [], [], []
    for rng in np.random.default_rng(0).spawn(DROPS):
        drop = make_drop(scenario, rng)
        link, span = make_downlink(scenario, drop), _span("proposed")
        proposed.append(expected_budget(link, span=span))
        simulated.append(simulated_budget(link, make_draw(scenario, drop, rng, DRAWS), span=span))
        link = make_downlink(scenario, drop, "conventional")
        conventional.append(expected_budget(link, span=_span("conventional")))

    panels, readings = [], []
    for accounting, title in (("paper", "Powers add"), ("coherent", "Amplitudes add")):
        curve = _mean_rate(proposed, accounting)
        marks = (
            scheme_line("proposed", SNR_DB, curve),
            scheme_line("conventional", SNR_DB, _mean_rate(conventional, accounting)),
            Points(SNR_DB[::4], _mean_rate(simulated, accounting)[::4], "Simulated", BLACK),
        )
        axes = Axis("SNR ρ (dB)", (-10, 50)), Axis("Rate (bit/s/Hz)", (0, 20))
        panels.append(Panel(*axes, marks, f"{title} ({accounting})"))
        readings.append(f"{np.interp(_READOUT_SNR_DB, SNR_DB, curve):.1f} ({accounting})")
    return View(panels, f"Proposed, at {_READOUT_SNR_DB} dB: {' and '.join(readings)} bit/s/Hz.")


@cache
def _span(scheme: str) -> int:
    """The widest span that any spacing needs, so that a move needs no new probe."""
    return max(subcarrier_span(Scenario(spacing_khz=khz), scheme) for khz in _SPACINGS_KHZ)


def _mean_rate(drops: list[dict[str, Budget]], accounting: str) -> Real:
    noise = 10 ** (-SNR_DB[:, None, None] / 10)
    return np.mean([achievable_rate(drop[accounting], noise) for drop in drops], axis=(0, 2, 3))


EXPLORER = Explorer(
    "Rate against SNR",
    draw,
    {
        "antennas": slider("Antennas per AP, N", (6, 8, 16, 32, 64), start=16),
        "spacing_khz": slider("Subcarrier spacing (kHz)", _SPACINGS_KHZ, start=30),
        "combiner": choice("Combiner", {"ZF": "zf", "MRC": "mrc"}),
    },
)
