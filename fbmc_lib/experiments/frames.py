"""Sending frames over the link, and finding their bit errors."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from fbmc_lib.analysis.kernels.wanted_gain import mean_wanted_gains, wanted_gains
from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.channel.sampling import Draw, complex_normal
from fbmc_lib.experiments.chunks import chunks_of, pooled, require_finite
from fbmc_lib.experiments.limits import longest_delay
from fbmc_lib.experiments.link import frame_length, matched_outputs, propagate, real_estimates
from fbmc_lib.experiments.statistics import Tallies, Tally, add_to, merged
from fbmc_lib.experiments.study import Study, Trial
from fbmc_lib.precoding.downlink import tap_grid
from fbmc_lib.running.runner import Execution
from fbmc_lib.waveform.qam import amplitudes, decide, expected_errors

COUNTED_SLOTS = 24
"""OQAM slots (two to a QAM symbol) whose bits are counted in a frame. One frame is one draw."""


@dataclass(frozen=True)
class Levels:
    """The points of a BER curve: σ² and the CP length at each, and how errors are found."""

    qam: int
    method: str
    noise: Real
    cps: Integer

    def at(self, some: NDArray[np.bool_]) -> "Levels":
        """Some of the points."""
        return replace(self, noise=self.noise[some], cps=self.cps[some])


def frame_slots(study: Study) -> int:
    """The counted slots, and enough at each end that those have neighbours on both sides.

    FBMC pulses more than κ slots apart overlap too little to move a decision.
    """
    scenario, design = study.scenario, study.design
    # Alignment and centred timing can each move another user's stream by the longest delay.
    shifts = 2 if design.aligned and scenario.timing == "centre" else 1
    spread = shifts * longest_delay(scenario) + tap_grid(scenario, design).reach
    symbols = -(-spread // scenario.subcarriers)
    return COUNTED_SLOTS + 2 * (2 * symbols + (0 if design.is_ofdm else scenario.overlap))


def plain_errors(study: Study, levels: Levels, execution: Execution) -> tuple[Real, Real, Integer]:
    """At each level: the mean errors in a frame, their standard error, and the errors in all."""
    study = replace(study, work="frames")
    chunks = chunks_of(partial(_error_chunk, study, levels), execution, f"{levels.qam}-QAM")
    errors = pooled(study, chunks)["errors"]
    counted = np.rint(errors.mean * (study.drops * study.draws)).astype(np.int64)
    return errors.mean, errors.stderr, counted


def errors_by_drop(study: Study, levels: Levels, execution: Execution) -> Real:
    """The mean errors in a frame, shape (drops, levels)."""
    compute = partial(_drop_chunk, replace(study, work="frames"), levels)
    chunks = chunks_of(compute, execution, f"{levels.qam}-QAM")
    return np.concatenate([chunk["errors"].mean for chunk in chunks])


def _error_chunk(study: Study, levels: Levels, chunk: int) -> Tallies:
    total: Tallies = {}
    for trial in study.trials(chunk):
        frames = merged(_frames(study, levels, trial))["errors"]
        one_drop = Tally(frames.count, frames.mean[None], frames.squares[None])
        add_to(total, {"errors": study.independent(one_drop)})
    return total


def _drop_chunk(study: Study, levels: Levels, chunk: int) -> Tallies:
    drops = (merged(_frames(study, levels, trial)) for trial in study.trials(chunk))
    return {"errors": Tally.of_means(study.draws, np.array([d["errors"].mean for d in drops]))}


def _frames(study: Study, levels: Levels, trial: Trial) -> Iterator[Tallies]:
    link, lengths = trial.link, np.unique(levels.cps)
    knows_gain = study.scenario.receiver == "one-tap"
    gains: Complex = np.ones(0) if knows_gain else mean_wanted_gains(link, lengths)[..., None]
    for draw in trial.single_draws():
        if knows_gain:
            gains = wanted_gains(link, draw, np.arange(link.grid.subcarriers), lengths)
        by_cp = dict(zip(lengths.tolist(), np.where(gains == 0, 1, gains), strict=True))
        yield {"errors": Tally.of(_frame_errors(study, levels, trial, draw, by_cp)[None])}


def _frame_errors(
    study: Study, levels: Levels, trial: Trial, draw: Draw, gains: dict[int, Complex]
) -> Real:
    """The bit errors of one frame at each level. The receiver divides by the CP's ``gains``."""
    link, scenario, slots, qam = trial.link, study.scenario, frame_slots(study), levels.qam
    bit_rng, noise_rng = trial.data.spawn(2)
    shape, guard = (scenario.users, scenario.subcarriers, slots), (slots - COUNTED_SLOTS) // 2
    labels: Integer = bit_rng.integers(round(np.sqrt(qam)), size=shape)
    counted = (study.users, slice(None), slice(guard, guard + COUNTED_SLOTS))
    sent = labels[counted]
    counts = levels.method == "count"
    if counts:
        # The receiver is linear, so one frame of unit noise is demodulated, and scaled for each
        # level. A CP would only be dropped again, so the noise needs none.
        white = complex_normal((scenario.users, frame_length(link, slots)), noise_rng)
        noise_outputs = matched_outputs(link, white)

    errors = np.zeros(len(levels.noise))
    for cp, signal in propagate(link, draw, amplitudes(labels, qam), list(gains)):
        scale, here = (1 / gains[cp])[..., None], levels.cps == cp
        clean = real_estimates(link, matched_outputs(link, signal, cp) * scale)[counted]
        require_finite(clean, study)
        if counts:
            unit_noise = real_estimates(link, noise_outputs * scale)[counted]
            noisy = (clean + np.sqrt(noise) * unit_noise for noise in levels.noise[here])
            errors[here] = [np.bitwise_count(decide(each, qam) ^ sent).sum() for each in noisy]
        else:
            unit_deviation = abs(scale[study.users]) / np.sqrt(2)
            errors[here] = expected_errors(clean, sent, unit_deviation, levels.noise[here], qam)
    return errors
