"""A link of one late path, and the views of a link that the opening chapters draw."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.arrays import Complex, Real
from fbmc_lib.channel.sampling import Draw, make_drop
from fbmc_lib.display.style import BLACK, BLUE, GREEN
from fbmc_lib.experiments.link import run_link
from fbmc_lib.precoding.downlink import Downlink, make_downlink
from fbmc_lib.precoding.taps import precoder_response, precoder_taps
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.qam import join_halves

_ONE_PATH = Scenario(aps=1, users=1, antennas=1, channel="flat", combiner="mrc")
_COUNTED_SUBCARRIERS = 8
_EDGE_SLOTS = 8


def late_path(scheme: str, offset: int, **changes: Any) -> tuple[Downlink, Draw]:
    """A path of gain 1 that is ``offset`` samples late. ``changes`` are scenario keys."""
    scenario = _ONE_PATH.replace(**changes)
    drop = make_drop(scenario, np.random.default_rng(0))
    drop = replace(drop, gains=np.ones((1, 1)), offsets=np.array([[offset]]))
    path = np.ones((1, 1, 1, 1), complex)
    return make_downlink(scenario, drop, scheme), Draw(path, path)


def sir_db(link: Downlink, draw: Draw) -> float:
    """The first user's FBMC signal-to-interference ratio on subcarrier 0.

    It counts the interference from eight subcarriers on each side.

    >>> round(sir_db(*late_path("single-tap", 0)), 1)
    65.2
    """
    budget = simulated_budget(link, draw, span=_COUNTED_SUBCARRIERS)["coherent"]
    return float(10 * np.log10(budget.signal[0] / budget.interference[0]))


def first_response(link: Downlink, draw: Draw, frequencies: Real) -> Complex:
    """Q(ω) on subcarrier 0, from the first user's symbols to the first AP's first antenna."""
    taps = precoder_taps(link.combiners(draw, link.grid.bins()), link.grid)
    return precoder_response(taps[0], link.grid, frequencies)[:, 0, 0]


def constellation(
    link: Downlink, draw: Draw, cp: int = 0, count: int = 4
) -> tuple[Complex, Complex]:
    """The first user's 4-QAM symbols, and their noiseless estimates divided by the number of APs.

    Both have shape (M, count), from the middle of a frame, where each has all its neighbours.
    """
    shape = (link.scenario.users, link.grid.subcarriers, 2 * (count + _EDGE_SLOTS))
    symbols = np.random.default_rng(0).choice([-1.0, 1.0], shape)
    estimates = run_link(link, draw, symbols, cp) / link.scenario.aps
    middle = np.s_[0, :, _EDGE_SLOTS:-_EDGE_SLOTS]
    return join_halves(symbols[middle]), join_halves(estimates[middle])


def error_db(sent: Complex, received: Complex) -> float:
    """The mean squared error of a constellation, relative to the symbols' power."""
    ratio = np.mean(abs(received - sent) ** 2) / np.mean(abs(sent) ** 2)
    return float(10 * np.log10(ratio)) if ratio > 1e-20 else -np.inf


def error_text(sent: Complex, received: Complex) -> str:
    """``error_db`` for a title or a readout."""
    error = error_db(sent, received)
    return "no error" if error == -np.inf else f"error {error:+.1f} dB".replace("-", "−")


def plot_constellation(
    axes: Axes, link: Downlink, draw: Draw, title: str, cp: int = 0
) -> tuple[Complex, Complex]:
    """Draw :func:`constellation` with its error in the title, and return it."""
    sent, received = constellation(link, draw, cp)
    colour = GREEN if link.design.is_ofdm else BLUE
    axes.plot(sent.real[:, 0], sent.imag[:, 0], "+", color=BLACK, markersize=9, mew=0.5)
    axes.plot(received.real, received.imag, ".", color=colour, markersize=2.5, alpha=0.6)
    axes.set(title=f"{title}\n{error_text(sent, received)}", aspect="equal")
    axes.set(xlim=(-2.5, 2.5), ylim=(-2.5, 2.5), xlabel="Real half", ylabel="Imaginary half")
    axes.label_outer()
    return sent, received
