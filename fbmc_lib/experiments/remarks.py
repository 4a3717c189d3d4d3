"""The notes and doubts that follow from a study's set-up, and not from its values alone."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fbmc_lib.channel.given_paths import sampled_paths
from fbmc_lib.channel.multipath import frequency_response
from fbmc_lib.errors import InputError
from fbmc_lib.experiments.own_checks import notes_on_own_code
from fbmc_lib.experiments.study import Study
from fbmc_lib.notes import Doubt
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.power import noise_power_w
from fbmc_lib.scenario import Paths

_POOR_CONDITION, _SINGULAR_CONDITION = 1e2, 1e7
_FEWEST_POOLED_DRAWS = 30
_WORST_LIMIT_ERROR = 0.1
_WORST_SIGNAL_ERROR = 0.03  # about 0.04 bit/s/Hz
_FEWEST_SETS = 8
_METERED_DROPS = 32


def notes_on_study(study: Study) -> Iterator[str]:
    """What holds for a rate and for a BER alike."""
    if study.scenario.paths is not None:
        yield from _notes_on_paths(study, study.scenario.paths)
    yield from notes_on_own_code(study)


def notes_on_method(study: Study, method: str) -> Iterator[str]:
    """What a method of ``rate`` gives, where that is not plainly the mean rate."""
    if method == "simulation" and study.pools_draws:
        if study.scenario.paths:
            yield (
                "receiver statistical takes its moments over each snapshot's band: snapshots are "
                "not draws of a fading channel, so this is not the hardening bound of one"
            )
        elif study.draws < _FEWEST_POOLED_DRAWS:
            yield Doubt(
                f"receiver statistical takes its moments from a drop's draws, and {study.draws} "
                "overstate the rate; use about 100 draws, or --method exact"
            )
    elif method in ("theory", "exact") and not study.pools_draws:
        yield (
            f"method {method} gives Eq. (14), with the mean interference inside the logarithm, and "
            "not the mean rate, which is higher, most of all with MRC"
        )
    elif method == "ergodic" and study.design.is_ofdm and study.design.aligned:
        yield "method ergodic overstates aligned OFDM a little on long channels"


def note_on_watts(study: Study, level: str, noise: float) -> Iterator[str]:
    """Without a power limit, what the ``level`` at which σ² is ``noise`` asks of an AP.

    A stream takes 2/(νβ), with ν = N − U for ZF and N − 1 for MRC, in units in which σ² is given.
    """
    scenario = study.scenario
    if scenario.ap_power_dbm is not None:
        return
    if scenario.antennas == 1:
        if not unknown_statistics(scenario, study.design, study.fading):
            yield (
                "with one antenna the AP inverts each fade, at infinite mean power; so the link "
                "behaves as AWGN, and not as Rayleigh's"
            )
        return
    nulls = scenario.combiner != "mrc" and scenario.antennas > scenario.users
    spare = scenario.antennas - (scenario.users if nulls else 1)
    count = 1 if study.drops_are_alike or scenario.paths else min(study.drops, _METERED_DROPS)
    gains = np.array([study.drop(index).gains for index in range(count)])
    served = gains > 0
    if scenario.serving_aps is not None:
        served &= gains >= np.sort(gains, axis=1)[:, [-scenario.serving_aps]]
    by_ap = (2 / (spare * np.where(served, gains, np.inf))).sum(axis=-1)
    if by_ap.any():
        median_w = float(np.median(by_ap[by_ap > 0])) * noise_power_w(scenario) / noise
        yield (
            f"there is no power limit: with {'ZF' if nulls else 'MRC'}, {level} takes about "
            f"{_in_watts(median_w)} at the median AP; ap_power_dbm sets a limit"
        )


def rough_power(study: Study, limit_error: float, signal_error: float) -> Iterator[Doubt]:
    """Whether the errors of a ``Meter`` are too large for the result."""
    cause = f"scheme {study.design.name}: its streams' mean power cannot be sampled well"
    # A chunk's draws share one sampled power, so only the spread of many chunks shows its error.
    has_few_sets = study.samples_draws and study.chunk_count < _FEWEST_SETS
    if limit_error > _WORST_LIMIT_ERROR:
        yield Doubt(
            f"{cause}, so an AP misses its limit by a tenth or more: rare draws take most of the "
            "power, as when a combiner inverts the channel with few spare antennas; regularise "
            "it, or add antennas"
        )
    elif has_few_sets and signal_error > _WORST_SIGNAL_ERROR:
        yield Doubt(
            f"{cause}, and these few draws share its error, so the standard error may be far "
            f"too small; take {_FEWEST_SETS * study.chunk_size} draws or more"
        )


def rough_power_at_first(study: Study) -> Iterator[Doubt]:
    """``rough_power`` on the first drop, to refuse before the work rather than after it."""
    if study.samples_power:
        meter = study.trial(0, 1).link.meter
        assert meter is not None
        yield from rough_power(study, meter.limit_error, meter.signal_error)


def _in_watts(power_w: float) -> str:
    """To one digit, since the drops differ so much.

    >>> _in_watts(2240), _in_watts(0.019), _in_watts(970)
    ('2 kW', '20 mW', '1 kW')
    """
    rounded = float(f"{power_w:.0e}")
    for size, unit in ((1e6, "MW"), (1e3, "kW"), (1, "W")):
        if rounded >= size:
            return f"{rounded / size:g} {unit}"
    return f"{rounded * 1e3:g} mW"


def _notes_on_paths(study: Study, paths: Paths) -> Iterator[str]:
    scenario, design = study.scenario, study.design
    if study.is_one_set:
        yield (
            f"paths {paths.name}: the time steps of one set of users are not independent, so there "
            "is no standard error; trace several sets"
        )
    if scenario.combiner != "zf" or design.has_own_taps or scenario.csi_nmse:
        return
    condition = _worst_condition(paths, scenario.sample_rate_hz, design.joint)
    message = (
        f"paths {paths.name}: an AP sees some users from almost one direction, as line of "
        f"sight can make it, so ZF is ill-conditioned (condition number {condition:.0e}); "
        "try combiner=rzf with ap_power_dbm"
    )
    if condition > _SINGULAR_CONDITION:
        raise InputError(message)
    if condition > _POOR_CONDITION:
        yield message


@lru_cache(maxsize=16)
def _worst_condition(paths: Paths, sample_rate_hz: float, joint: bool) -> float:
    """The largest condition number that ZF meets, with users' rows of unit length."""
    worst = 1.0
    for snapshot in range(paths.snapshots):
        given = sampled_paths(paths, sample_rate_hz, snapshot)
        responses = frequency_response(given.taps, given.delays, np.array([-2.0, 0.0, 1.0]))
        arrays = list(zip(responses, given.gains, strict=True))
        if joint:
            arrays = [(np.dstack(list(responses)), given.gains.sum(axis=0))]
        for response, gains in arrays:
            rows = response[:, gains > 0]
            if rows.size:
                lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
                worst = max(worst, np.linalg.cond(rows / np.maximum(lengths, 1e-300)).max())
    return float(worst)
