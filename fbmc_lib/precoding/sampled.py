"""Means over the fading and the band, for taps that no closed form knows."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real, blocks
from fbmc_lib.channel.sampling import Draw, _Links, make_draw
from fbmc_lib.precoding.taps import TapGrid
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

_ROUNDS = 32
_DRAWS_A_ROUND = 4
_SUBCARRIERS_A_ROUND = 4
_DRAWS_OF_GIVEN_PATHS = 16


def probes(
    scenario: Scenario, grid: TapGrid, links: _Links, rng: np.random.Generator
) -> Iterator[tuple[Draw, Integer]]:
    """Batches of draws, each with some subcarriers. Every pair of the two counts alike."""
    size = grid.subcarriers
    if links.given is None:
        for subcarriers in np.resize(rng.permutation(size), (_ROUNDS, _SUBCARRIERS_A_ROUND)):
            yield make_draw(scenario, links, rng, _DRAWS_A_ROUND), subcarriers
        return
    for _ in range(_DRAWS_OF_GIVEN_PATHS if scenario.csi_nmse or links.fading else 1):
        draw = make_draw(scenario, links, rng, 1)
        for band in blocks(size, links.gains.size * scenario.antennas * grid.taps):
            yield draw, np.arange(size)[band]


def sampled_power(
    grid: TapGrid,
    pulse: Pulse,
    taps_of: Callable[[Draw, Integer], Complex],
    samples: Iterable[tuple[Draw, Integer]],
) -> Real:
    """Each stream's mean power per sample, 2 Σ_ij ⟨f_i, f_j⟩ P[i]ᴴ P[j].

    f_j is the subcarrier's pulse, delayed by tap j. The shape is (samples, aps, users), and the
    power is the mean over that first axis.
    """
    prototype = pulse.taps(grid.subcarriers)
    delayed = np.array([np.pad(prototype, (grid.reach + d, grid.reach - d)) for d in grid.delays])
    overlaps = delayed @ delayed.T
    totals, counts = [], []
    for draws, subcarriers in samples:
        carrier = np.exp(-2j * np.pi * np.outer(subcarriers, grid.delays) / grid.subcarriers)
        taps = taps_of(draws, subcarriers) * carrier[..., None, None]
        by_tap = taps.reshape(*taps.shape[:-2], -1)
        powers = ((overlaps @ by_tap) * by_tap.conj()).real.reshape(taps.shape)
        totals.append(np.einsum("dkmjnu->ku", powers))  # draw, AP, subcarrier, tap, antenna, user
        counts.append(len(taps) * len(subcarriers))
    return 2 * np.array(totals) / np.mean(counts)


@dataclass(frozen=True)
class Meter:
    """What the APs radiate under a power limit, and how well that is known.

    Attributes:
        watts: each AP's mean power, shape (..., aps).
        limit_error: the relative standard error of the power of an AP at its limit; 0 where a
            formula gives the streams' powers.
        signal_error: likewise, of the mean user's signal.
    """

    watts: Real
    limit_error: float = 0.0
    signal_error: float = 0.0


def sampled_meter(radiated: Real, gains: Real) -> Meter:
    """From independent samples of each stream's power, shape (samples, aps, users)."""
    mean, tiny = radiated.mean(axis=0), np.finfo(float).tiny
    by_ap = radiated.sum(axis=-1) / (mean.sum(axis=-1).max() + tiny)
    # Each AP's error counts as far as its amplitude does in the user's signal.
    amplitudes = np.sqrt(mean * gains)
    parts = amplitudes / (amplitudes.sum(axis=0) + tiny)
    by_user = (parts * radiated / (mean + tiny)).sum(axis=1)
    return Meter(
        watts=mean.sum(axis=-1),
        limit_error=float(np.sqrt(by_ap.var(axis=0, ddof=1).mean() / len(radiated))),
        signal_error=float(np.sqrt(by_user.mean(axis=-1).var(ddof=1) / len(radiated))),
    )
