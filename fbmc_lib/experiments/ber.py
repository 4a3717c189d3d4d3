"""The bit error rate, counted on the sample-level link."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from fbmc_lib.analysis.rate import cp_efficiency
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.channel.sampling import Draw, complex_normal
from fbmc_lib.experiments.limits import longest_delay, require_feasible
from fbmc_lib.experiments.link import frame_length, mean_wanted_gain, propagate, receive
from fbmc_lib.experiments.rate import candidate_cps, require_runnable, tally_rates
from fbmc_lib.experiments.results import BerResult
from fbmc_lib.experiments.runner import Execution, run_chunks
from fbmc_lib.experiments.statistics import Tallies, Tally, merged
from fbmc_lib.experiments.study import Study, Trial, checked_cp, checked_levels, plan_study
from fbmc_lib.precoding.downlink import OFDM_SCHEMES, tap_grid
from fbmc_lib.precoding.power import noise_power_w, watts
from fbmc_lib.scenario import Scenario
from fbmc_lib.scenario.values import Whole, checked
from fbmc_lib.waveform.qam import amplitudes, bits_per_symbol, decide

USUAL_EBN0_DB = (-20, -16, -12, -8, -4, 0, 4)
USUAL_DROPS_AND_DRAWS = (64, 1)
COUNTED_SLOTS = 24
"""OQAM slots (two to a QAM symbol) whose bits are counted in a frame. One frame is one draw."""


def ber(
    scenario: Scenario | None = None,
    *,
    scheme: str = "proposed",
    qam: int = 4,
    ebn0_db: float | Sequence[float] | None = None,
    user: int | None = None,
    cp: int | None = None,
    drops: int | None = None,
    draws: int | None = None,
    seed: int = 0,
    jobs: int | None = 1,
    scheduler: str | None = None,
    cache: bool = True,
    progress: bool = False,
) -> BerResult:
    """Send Gray-coded QAM over the link, and count the bits that come out wrong.

    The receiver divides by its mean wanted gain and decides. Eb/N0 is 2ρ/b for b bits a symbol,
    times (M + Ncp)/M for OFDM. It counts one AP's signal, so K APs move a curve 20 log K dB left.

    Args:
        scenario: the system; the paper's by default.
        scheme: as in ``rate``, like the other options that are not listed here.
        qam: 4, 16 or 64.
        ebn0_db: −20 to 4 dB by default. Leave it out if the scenario has a power limit.
        cp: OFDM's CP length; by default the one with the best mean rate at each Eb/N0.
        drops: sets of positions; 64 by default, or 1 for a fixed layout.
        draws: frames per drop, each with its own fading; 1, or 64 in all for a fixed layout.
    """
    study = plan_study(scenario, scheme, user, drops, draws, seed, USUAL_DROPS_AND_DRAWS)
    execution = Execution(jobs, scheduler, cache, progress)
    qam = checked("qam", qam, Whole)
    bits = bits_per_symbol(qam)
    levels_db = checked_levels("ebn0_db", ebn0_db, USUAL_EBN0_DB, study.scenario)
    cps = candidate_cps(study, checked_cp(cp, study))
    require_feasible(study.scenario, scheme, "link", COUNTED_SLOTS + 2 * _guard_slots(study))

    # Shape (CP lengths, levels): a longer CP spends more of each bit's energy.
    efficiency = cp_efficiency(study.scenario.subcarriers, np.array(cps))[:, None]
    if study.scenario.ap_power_dbm is None:
        ebn0 = np.tile(10 ** (np.array(levels_db) / 10), (len(cps), 1))
        noise = 2 / (bits * efficiency * ebn0)
    else:
        noise = np.full_like(efficiency, noise_power_w(study.scenario))
        ebn0 = watts(study.scenario.ap_power_dbm) / (bits * efficiency * noise)
    best = np.zeros(noise.shape[1], np.int64)
    if len(cps) > 1:
        rates = tally_rates(
            require_runnable(study, "simulation"), "simulation", noise, cps, execution
        )
        best = rates["coherent rate"].mean.argmax(axis=0)
    at_best, chosen_cps = (best, np.arange(len(best))), np.array(cps)[best]

    compute = partial(_ber_chunk, study, qam, noise[at_best].tolist(), chosen_cps.tolist())
    errors = merged(run_chunks(compute, study.chunk_count, execution, f"{scheme} {qam}-QAM"))[
        "errors"
    ]
    frames = study.drops * study.draws
    frame_bits = len(study.users) * study.scenario.subcarriers * COUNTED_SLOTS * bits // 2
    return BerResult(
        scenario=scenario or study.scenario,
        scheme=scheme,
        qam=qam,
        user=study.user,
        drops=study.drops,
        draws=study.draws,
        seed=study.seed,
        ebn0_db=10 * np.log10(ebn0[at_best]) if levels_db is None else np.array(levels_db),
        ber=errors.mean / frame_bits,
        stderr=errors.stderr / frame_bits,
        errors=np.rint(errors.mean * frames).astype(np.int64),
        bits=frame_bits * frames,
        cp=chosen_cps if scheme in OFDM_SCHEMES else None,
    )


def _guard_slots(study: Study) -> int:
    """Uncounted slots at each end, so that the counted ones have neighbours on both sides.

    FBMC pulses more than κ slots apart overlap too little to move a decision.
    """
    scenario = study.scenario
    spread = longest_delay(scenario) + tap_grid(scenario, study.scheme).reach
    symbols = -(-spread // scenario.subcarriers)
    return 2 * symbols + (0 if study.scheme in OFDM_SCHEMES else scenario.overlap)


def _ber_chunk(study: Study, qam: int, noise: list[float], cps: list[int], chunk: int) -> Tallies:
    def of_draws(trial: Trial) -> Iterator[Tallies]:
        gains = {cp: mean_wanted_gain(trial.link, cp) for cp in sorted(set(cps))}
        for draw in trial.single_draws():
            errors = _frame_errors(study, trial, draw, qam, noise, cps, gains)
            yield {"errors": Tally.of(errors[None])}

    return study.tally(chunk, of_draws)


def _frame_errors(
    study: Study,
    trial: Trial,
    draw: Draw,
    qam: int,
    noise: list[float],
    cps: list[int],
    gains: dict[int, Real],
) -> Real:
    """The bit errors of one frame, at each noise power with its CP length."""
    link, scenario, guard = trial.link, study.scenario, _guard_slots(study)
    shape = (scenario.users, scenario.subcarriers, COUNTED_SLOTS + 2 * guard)
    bit_rng, noise_rng = trial.data.spawn(2)
    labels: Integer = bit_rng.integers(round(np.sqrt(qam)), size=shape)
    counted = (study.users, slice(None), slice(guard, guard + COUNTED_SLOTS))
    # The receiver is linear, so one frame of unit noise is demodulated and scaled for each level.
    # A CP would only be dropped again, so the noise needs none.
    unit_noise = receive(link, complex_normal((shape[0], frame_length(link, shape[2])), noise_rng))
    unit_noise, sent = unit_noise[counted], labels[counted]

    errors = np.zeros(len(noise))
    for cp, signal in propagate(link, draw, amplitudes(labels, qam), list(gains)):
        clean, gain = receive(link, signal, cp)[counted], gains[cp][study.users, None, None]
        for level in np.flatnonzero(np.array(cps) == cp):
            estimates = (clean + np.sqrt(noise[level]) * unit_noise) / np.where(gain == 0, 1, gain)
            errors[level] = np.bitwise_count(decide(estimates, qam) ^ sent).sum()
    return errors
