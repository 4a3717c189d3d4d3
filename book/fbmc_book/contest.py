"""FBMC against OFDM under a power limit, each in its best simple form. Not in the paper.

Rates are the ergodic form's, of shape (drops, users, powers). A scheme's moments serve all powers,
since to raise every AP's limit is to lower the noise.
"""

from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from fbmc_book.trimmed_frames import trimmed_rates, trimmed_share
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.display.plots import STDERRS
from fbmc_lib.display.style import BLACK
from fbmc_lib.experiments.planning import candidate_cps, plan_study, require_runnable
from fbmc_lib.experiments.rate_chunks import sample_rates, tally_rates
from fbmc_lib.experiments.study import Study
from fbmc_lib.precoding.power import noise_power_w
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

TIE_PERCENT = 2
"""A lead under this share of the rival's rate is a tie, however small its error."""
NORMAL_CP = 144 / 2048
"""NR's normal CP, as a share of the symbol without it."""
_SEARCH_DROPS = 64
_REFERENCE_DBM = 30


@dataclass(frozen=True)
class Contest:
    """One system and its drops, on which the schemes meet. Its own power and frame are unused."""

    scenario: Scenario
    drops: int
    seed: int = 0
    execution: Execution = field(default_factory=Execution)

    def endless(self, scheme: str, powers_dbm: ArrayLike) -> Real:
        """An FBMC scheme with centred timing, and frames that never end."""
        noise = self._noise(powers_dbm)
        return self._rates(scheme, "centre", noise, np.zeros(len(noise), int))

    def framed(self, scheme: str, powers_dbm: ArrayLike, symbols: int) -> Real:
        """The same in trimmed frames, sent so much louder that their mean power is the limit."""
        louder = np.subtract(powers_dbm, 10 * np.log10(trimmed_share(symbols)))
        return trimmed_rates(self.endless(scheme, louder), Pulse.of(self.scenario), symbols)

    def ofdm(
        self, scheme: str, powers_dbm: ArrayLike, cp: int | None = None
    ) -> tuple[Real, Integer]:
        """An OFDM scheme's rates and CPs. The first drops choose its timing, and an open CP."""
        noise, timings, means = self._noise(powers_dbm), ("first", "centre"), []
        for timing in timings:
            study = self._study(scheme, timing, min(self.drops, _SEARCH_DROPS))
            cps = candidate_cps(study, cp)
            totals = tally_rates(study, "exact", noise[None], cps, self.execution, "coherent")
            # Rounded, so that round-off does not decide a tie.
            means.append(totals["rate"].mean.round(9))
        which, index = np.divmod(np.concatenate(means).argmax(axis=0), len(cps))
        best_cps = np.take(cps, index)
        found = {n: self._rates(scheme, timings[n], noise, best_cps) for n in set(which)}
        return np.stack([found[n][..., level] for level, n in enumerate(which)], -1), best_cps

    def best_ofdm(self, powers_dbm: ArrayLike) -> tuple[Real, Integer]:
        """At each power the better of plain and aligned OFDM, with its best CP."""
        (plain, plain_cps), (aligned, aligned_cps) = (
            self.ofdm(scheme, powers_dbm) for scheme in ("ofdm", "ofdm-aligned")
        )
        aligns = aligned.mean(axis=(0, 1)) > plain.mean(axis=(0, 1))
        return np.where(aligns, aligned, plain), np.where(aligns, aligned_cps, plain_cps)

    def _noise(self, powers_dbm: ArrayLike) -> Real:
        louder_db = np.atleast_1d(powers_dbm) - _REFERENCE_DBM
        return noise_power_w(self.scenario) / 10 ** (louder_db / 10)

    def _study(self, scheme: str, timing: str, drops: int) -> Study:
        keys = {"timing": timing, "ap_power_dbm": _REFERENCE_DBM, "frame_symbols": None}
        study = plan_study(
            self.scenario.replace(**keys), scheme, drops=drops, draws=1, seed=self.seed
        )
        return require_runnable(study, "ergodic")

    def _rates(self, scheme: str, timing: str, noise: Real, cps: Integer) -> Real:
        study = self._study(scheme, timing, self.drops)
        return sample_rates(study, "ergodic", "coherent", noise, cps, self.execution)


def percent_lead(ours: Real, theirs: Real) -> tuple[Real, Real]:
    """By how many per cent our mean rate is above theirs on the same drops, and the standard error.

    >>> theirs = np.array([[1.0], [3.0]])
    >>> [float(value) for value in percent_lead(1.5 * theirs, theirs)]
    [50.0, 0.0]
    """
    ours, theirs = ours.mean(axis=1), theirs.mean(axis=1)
    ratio = ours.mean(axis=0) / theirs.mean(axis=0)
    # To first order, a ratio of means errs as the mean of these terms does.
    terms = (ours - ratio * theirs) / theirs.mean(axis=0)
    return 100 * (ratio - 1), 100 * terms.std(axis=0) / np.sqrt(max(len(terms) - 1, 1))


def outcome(lead: ArrayLike, stderr: ArrayLike = 0) -> Integer:
    """1 for a lead in per cent that wins, −1 for one that loses, and 0 for a tie.

    >>> outcome([5, 5, 1, -3], stderr=[1, 3, 0, 0]).tolist()
    [1, 0, 0, -1]
    """
    clear = np.abs(lead) > np.maximum(TIE_PERCENT, np.multiply(STDERRS, stderr))
    return (np.sign(lead) * clear).astype(int)


def shade_ties(axes: Axes) -> None:
    """The band of ties, in a plot of leads in per cent."""
    axes.axhspan(-TIE_PERCENT, TIE_PERCENT, color="0.85", linewidth=0, zorder=0)
    axes.axhline(0, color=BLACK, linewidth=0.6, zorder=1)
