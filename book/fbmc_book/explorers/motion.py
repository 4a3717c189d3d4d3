"""Rate against the subcarrier spacing, for a speed, an age of the APs' knowledge and a phase error.

The exact form would need new tables at each move. So the still channel's exact powers are kept,
and the motion is laid over them as in Eq. (17.2), which is exact for OFDM with a full CP.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import j0

from fbmc_book.explorer import Explorer, choice, slider
from fbmc_book.panels import Axis, Line, Panel, View, scheme_line
from fbmc_book.trimmed_frames import trimmed_share
from fbmc_lib.analysis.rate import ACCOUNTINGS, cp_efficiency
from fbmc_lib.arrays import Real
from fbmc_lib.display.style import GREY, ORANGE, PURPLE, SKY, VERMILION
from fbmc_lib.experiments.engines import Request, in_closed_form, receptions
from fbmc_lib.experiments.limits import longest_delay
from fbmc_lib.experiments.study import plan_study
from fbmc_lib.precoding.power import stream_power
from fbmc_lib.precoding.schemes import as_scheme
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

_SPACINGS_KHZ = (7.5, 15, 30, 60, 120, 240)
_BAND_KHZ, _CARRIER_GHZ, _SNR_DB, _DROPS = 7680, 3.5, 20, 24
_SOURCES = {
    "Delays": (ORANGE, "-"),
    "Ageing": (VERMILION, "--"),
    "Doppler ICI": (PURPLE, "-."),
    "AP phases": (SKY, "-"),
    "Noise": (GREY, ":"),
}


@dataclass(frozen=True)
class _Still:
    """Powers in a channel that keeps still; shape (drops, CP lengths, users)."""

    wanted: Real
    together: Real  # all that arrives
    apart: Real  # the same if the APs' powers add
    unprecoded: Real  # the same through a channel that the APs know nothing of
    efficiency: Real
    times: Real
    shares: Real  # of the receiver's pulse, at those times


def _scenario(spacing_khz: float, scheme: str) -> Scenario:
    is_ofdm = as_scheme(scheme).is_ofdm
    size, timing = round(_BAND_KHZ / spacing_khz), "first" if is_ofdm else "centre"
    return Scenario(subcarriers=size, spacing_khz=spacing_khz, timing=timing)


@cache
def _still(spacing_khz: float, scheme: str) -> _Still:
    scenario, drops = _scenario(spacing_khz, scheme), range(_DROPS)
    study, size = plan_study(scenario, scheme, None, _DROPS, 1, 0, (1, 1)), scenario.subcarriers
    cps = np.arange(longest_delay(scenario) + 1 if study.design.is_ofdm else 1)
    request = Request("exact", study.users, cps, ACCOUNTINGS)
    ((found,),) = receptions(in_closed_form(study), request, chunk=0)
    together, apart = ((found[a].signal + found[a].interference)[0, :, 0] for a in ACCOUNTINGS)
    link = study.links(drops)
    radiated = stream_power(scenario, link.grid, link.gains, link.compensation).sum(axis=-1)
    unprecoded = np.einsum("dk,dku->du", radiated / 2, link.gains)[:, None]
    shares = np.full(size, 1 / size) if study.design.is_ofdm else Pulse.of(scenario).taps(size) ** 2
    times = (np.arange(len(shares)) - len(shares) / 2) / scenario.sample_rate_hz
    wanted: Real = abs(found["coherent"].gain[0, :, 0]) ** 2
    return _Still(wanted, together, apart, unprecoded, cp_efficiency(size, cps), times, shares)


def _moving(still: _Still, doppler_hz: float, age_s: float, phase_deg: float) -> tuple[float, Real]:
    """The mean rate at the best CP, and each source's median power over the wanted one, in dB."""

    def fading(age_s: float) -> tuple[float, Real]:
        kept = j0(2 * np.pi * doppler_hz * (age_s + still.times))
        mean, square = still.shares @ kept, still.shares @ kept**2
        return mean**2, (square - mean**2) * still.together + (1 - square) * still.unprecoded

    (kept, changed), (_, ici) = fading(age_s), fading(0)
    agreement = np.exp(-(np.radians(phase_deg) ** 2))
    wanted = kept * agreement * still.wanted
    sources = np.broadcast_arrays(
        kept * agreement * (still.together - still.wanted),
        changed - ici,
        ici,
        kept * (1 - agreement) * still.apart,
        np.array(10 ** (-_SNR_DB / 10) / 2),
    )
    rates = still.efficiency * np.log2(1 + wanted / sum(sources)).mean(axis=(0, 2))
    best = rates.argmax()
    shares = np.median((np.array(sources) / wanted)[:, :, best], axis=(1, 2))
    return float(rates[best]), 10 * np.log10(np.where(shares > 1e-12, shares, np.nan))


def draw(speed_kmh: float, age: tuple[float, float], phase_deg: float) -> View:
    """Both waveforms' rates, and what limits FBMC's. ``age`` is microseconds plus symbols."""
    doppler_hz, spacings = speed_kmh * _CARRIER_GHZ / 1.079, np.array(_SPACINGS_KHZ)
    ages_s = 1e-6 * age[0] + 1e-3 * age[1] / spacings
    found = {
        scheme: [
            _moving(_still(spacing, scheme), doppler_hz, age_s, phase_deg)
            for spacing, age_s in zip(_SPACINGS_KHZ, ages_s, strict=True)
        ]
        for scheme in ("proposed", "ofdm")
    }
    rates = {scheme: np.array([rate for rate, _ in each]) for scheme, each in found.items()}
    if age[1]:  # that is the middle of a frame, whose ends FBMC pays for
        rates["proposed"] *= trimmed_share(2 * age[1])
    levels = np.array([levels for _, levels in found["proposed"]]).T
    x = Axis("Spacing (kHz)", (6.5, 280), log=True, ticks={s: f"{s:g}" for s in _SPACINGS_KHZ})
    curves = [scheme_line(scheme, spacings, y, markers=True) for scheme, y in rates.items()]
    limits = [Line(spacings, y, n, *_SOURCES[n]) for n, y in zip(_SOURCES, levels, strict=True)]
    fbmc, ofdm = (f"{y.max():.1f} bit/s/Hz at {spacings[y.argmax()]:g} kHz" for y in rates.values())
    return View(
        [
            Panel(x, Axis("Rate per user (bit/s/Hz)", (0, 15)), curves, "What each spacing gives"),
            Panel(x, Axis("Over the wanted power (dB)", (-70, 20)), limits, "What limits FBMC"),
        ],
        f"Doppler shift {doppler_hz:.0f} Hz. FBMC's best: {fbmc}. OFDM's: {ofdm}.",
    )


EXPLORER = Explorer(
    "Speed, age and spacing",
    draw,
    {
        "speed_kmh": slider("Speed (km/h)", (0, 5, 15, 50, 120, 300), start=50),
        "age": choice(
            "Age of the knowledge", {"7 symbols": (0, 7), "300 µs": (300, 0), "none": (0, 0)}
        ),
        "phase_deg": slider("AP phase error (degrees)", (0, 1, 3, 10)),
    },
)
