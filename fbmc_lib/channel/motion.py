"""How the channel changes under one pulse: Doppler, ageing, and the errors of the APs' carriers.

Time runs from the moment at which the APs measured the channel, and the middle of the wanted pulse
is ``csi_age_us`` later. The channel is drawn exactly at a few instants across the pulse's κM
samples, the *nodes*, and a polynomial joins them. A channel that keeps still has one node.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander

from fbmc_lib.arrays import Real, read_only
from fbmc_lib.scenario import Scenario

_INTERPOLATION_ERROR = 1e-3  # as a share of the channel's change under the pulse
_COVERED_SIGMAS = 4


def moves(scenario: Scenario) -> bool:
    """Whether the channel under a pulse differs from the one that was measured."""
    return bool(
        scenario.doppler_hz or scenario.ap_phase_error_deg or scenario.ap_frequency_error_hz
    )


def largest_shift(scenario: Scenario) -> float:
    """The largest frequency shift to allow for, in subcarrier spacings."""
    shift_hz = scenario.doppler_hz + _COVERED_SIGMAS * scenario.ap_frequency_error_hz
    return shift_hz / (1e3 * scenario.spacing_khz)


def node_count(scenario: Scenario) -> int:
    """The fewest Chebyshev nodes that follow the fastest tone across the pulse.

    >>> node_count(Scenario()), node_count(Scenario(doppler_hz=1000))
    (1, 4)
    """
    phase = math.pi * largest_shift(scenario) * scenario.overlap  # over half of the pulse
    allowed_error = _INTERPOLATION_ERROR * min(phase, 1)
    count = 1
    while 2 * (phase / 2) ** count / math.factorial(count) > allowed_error:
        count += 1
    return count


def node_times(scenario: Scenario) -> Real:
    """The nodes, in seconds after the measurement."""
    half_pulse = scenario.overlap / (2e3 * scenario.spacing_khz)
    return 1e-6 * scenario.csi_age_us + half_pulse * chebpts1(node_count(scenario))


@lru_cache(maxsize=8)
def node_weights(nodes: int, pulse: int, window: int) -> Real:
    """Each node's share of the channel at each sample, shape (window, nodes).

    The receiver's ``window`` lies in the middle of the ``pulse``; both are in samples.
    """
    places = (2 * np.arange(window) - window) / pulse
    from_nodes = np.linalg.inv(chebvander(chebpts1(nodes), nodes - 1))
    return read_only(chebvander(places, nodes - 1) @ from_nodes)


@dataclass(frozen=True)
class NodeMoments:
    """A path of unit power is x_r = e^{jθ_r} (J_r h + n_r) at node r, if it was measured as h.

    θ is the AP's phase error, J is J0(2π f_D t), and n is the fading that is new since then.

    Attributes:
        mean: E[e^{jθ_r}] J_r, shape (nodes,).
        total: E[x_r x_s*], shape (nodes, nodes).
        known: the part of ``total`` that comes from h.
        pseudo: E[e^{j(θ_r + θ_s)}] J_r J_s.
    """

    mean: Real
    total: Real
    known: Real
    pseudo: Real


@lru_cache(maxsize=64)
def node_moments(scenario: Scenario) -> NodeMoments:
    """All that the closed forms need to know of the motion."""
    times = node_times(scenario)
    kept, fading = _fading_correlation(scenario)
    phase_variance = np.radians(scenario.ap_phase_error_deg) ** 2

    def coherence(seconds: Real, phases: int) -> Real:
        drift = 2 * np.pi * scenario.ap_frequency_error_hz * seconds
        return np.exp(-(phases**2 * phase_variance + drift**2) / 2)

    apart = coherence(np.subtract.outer(times, times), 0)
    return NodeMoments(
        mean=read_only(kept * coherence(times, 1)),
        total=read_only(fading * apart),
        known=read_only(np.outer(kept, kept) * apart),
        pseudo=read_only(np.outer(kept, kept) * coherence(np.add.outer(times, times), 2)),
    )


@lru_cache(maxsize=64)
def fading_since_measurement(scenario: Scenario) -> tuple[Real, Real]:
    """J at the nodes, and a square root of the covariance of n; see ``NodeMoments``."""
    kept, fading = _fading_correlation(scenario)
    values, vectors = np.linalg.eigh(fading - np.outer(kept, kept))
    # The symmetric root does not depend on the signs that LAPACK gives the vectors.
    return read_only(kept), read_only(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)


def _fading_correlation(scenario: Scenario) -> tuple[Real, Real]:
    """Jakes's correlation of each node with the measurement, and with the other nodes."""
    phases = 2 * np.pi * scenario.doppler_hz * node_times(scenario)
    apart = np.subtract.outer(phases, phases)
    if scenario.doppler_hz == 0:  # J0(0) = 1, so a still channel needs no SciPy
        return np.ones_like(phases), np.ones_like(apart)
    from scipy.special import j0

    return j0(phases), j0(apart)
