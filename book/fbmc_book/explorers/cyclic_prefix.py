"""The CP trade-off on one drop: what the prefix protects, and what it costs."""

from functools import cache

import numpy as np

from fbmc_book.explorer import Explorer, choice, slider
from fbmc_book.panels import Axis, Band, Bars, Panel, Points, Rule, View, scheme_line
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.analysis.rate import Budget, Powers, achievable_rate, cp_efficiency
from fbmc_lib.arrays import Real
from fbmc_lib.channel.sampling import make_draw, make_drop
from fbmc_lib.display.style import BLACK, BLUE, GREEN, VERMILION
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.scenario import Scenario

CPS = np.arange(129)


@cache
def _one_draw(spacing_khz: int) -> tuple[Real, Powers, Budget]:
    """The share of the channel's power at each delay, and the powers of OFDM and of FBMC."""
    scenario, rng = Scenario(spacing_khz=spacing_khz), np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    draw, ofdm = make_draw(scenario, drop, rng), make_downlink(scenario, drop, "ofdm")
    # The combiner undoes the path loss, so every link weighs the same.
    weights = np.broadcast_to(ofdm.profile.powers / drop.gains.size, ofdm.path_delays.shape)
    return (
        np.bincount(ofdm.path_delays.ravel(), weights.ravel()).astype(float),
        ofdm_powers(ofdm, draw, CPS)["coherent"],
        simulated_budget(make_downlink(scenario, drop), draw)["coherent"],
    )


def draw(cp: int, snr_db: int, spacing_khz: int) -> View:
    """The arrivals against the CP, and the users' mean rate against its length."""
    shares, ofdm, fbmc = _one_draw(spacing_khz)
    noise, efficiency = 10 ** (-snr_db / 10), cp_efficiency(Scenario().subcarriers, CPS)
    rates = efficiency * achievable_rate(ofdm, noise).mean(axis=-1)
    fbmc_rate, best = float(achievable_rate(fbmc, noise).mean()), int(rates.argmax())
    delays = np.arange(len(shares))
    late = delays > cp
    arrivals = Panel(
        Axis("Delay (samples)", (-2, CPS[-1])),
        Axis("Share of the power", (1e-5, 1), log=True),
        [
            Band(-0.5, cp + 0.5, "CP"),
            Bars(delays[~late], shares[~late], "In time", GREEN, width=1),
            Bars(delays[late], shares[late], "Late", VERMILION, width=1),
        ],
        title="When the paths arrive",
    )
    trade_off = Panel(
        Axis("CP length (samples)", (-2, CPS[-1])),
        Axis("Rate per user (bit/s/Hz)", (0, 20)),
        [
            scheme_line("ofdm", CPS, rates),
            Rule(y=fbmc_rate, label="Proposed FBMC", colour=BLUE, linestyle="-"),
            Points([cp], [rates[cp]], "This CP", BLACK),
        ],
        title="What each length gives",
    )
    return View(
        [arrivals, trade_off],
        f"This CP takes {1 - efficiency[cp]:.0%} of the time and leaves {shares[late].sum():.1%} "
        f"of the power late. OFDM: {rates[cp]:.1f} bit/s/Hz, or {rates[best]:.1f} with the best "
        f"CP ({best} samples). FBMC: {fbmc_rate:.1f}.",
    )


EXPLORER = Explorer(
    "The CP trade-off",
    draw,
    {
        "cp": slider("CP length (samples)", [0, 4, 8, 16, 24, 32, 40, 48, 64, 80, 96, 128], 16),
        "snr_db": slider("SNR ρ (dB)", [0, 15, 30, 45], start=15),
        "spacing_khz": choice("Spacing (kHz)", [15, 30, 60], start=30),
    },
)
