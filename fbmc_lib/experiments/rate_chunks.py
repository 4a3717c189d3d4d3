"""What a worker computes for ``rate`` and ``user_rates``: one chunk of a study."""

from collections.abc import Iterator, Mapping

import numpy as np

from fbmc_lib.analysis.closed_form import expected_budget
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.analysis.moments import CLOSED_FORMS
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.analysis.rate import Budget, Powers, achievable_rate, cp_efficiency
from fbmc_lib.arrays import Integer, Real
from fbmc_lib.experiments.statistics import Tallies, Tally, merged
from fbmc_lib.experiments.study import Study, Trial
from fbmc_lib.precoding.downlink import OFDM_SCHEMES


def rate_chunk(
    study: Study, method: str, noise: list[list[float]], cps: range, chunk: int
) -> Tallies:
    """Mean rates and powers of the users; ``theory`` adds its ratio to the exact interference."""
    lengths = np.array(cps)

    def of_batch(trial: Trial, found: dict[str, Powers]) -> Tallies:
        samples = {}
        for name, powers in found.items():
            samples[f"{name} rate"] = _rates(study, powers, np.array(noise), lengths).mean(axis=2)
            samples[f"{name} powers"] = np.stack([powers.signal, powers.interference], -1).mean(2)
        if method == "theory" and study.scenario.antennas > 1:
            for name, exact in next(_draw_powers(study, trial, "exact", lengths)).items():
                ratio = found[name].interference.sum(-1) / exact.interference.sum(-1)
                samples[f"{name} theory ratio"] = ratio
        return {name: Tally.of(values) for name, values in samples.items()}

    def of_draws(trial: Trial) -> Iterator[Tallies]:
        return (of_batch(trial, found) for found in _draw_powers(study, trial, method, lengths))

    return study.tally(chunk, of_draws)


def user_rate_chunk(
    study: Study,
    method: str,
    accounting: str,
    noise: tuple[float, ...],
    cps: tuple[int, ...],
    chunk: int,
) -> Tallies:
    """Each user's rate in each drop of the chunk, with one CP length for each noise power."""
    lengths, which = np.unique(cps, return_inverse=True)
    drops = []
    for trial in study.trials(chunk):
        draws = merged(
            {"rates": Tally.of(_rates(study, found[accounting], np.array([noise]), lengths))}
            for found in _draw_powers(study, trial, method, lengths)
        )["rates"]
        drops.append(draws.mean[which, :, np.arange(len(noise))].T)
    return {"rates": Tally(draws.count, np.array(drops), np.zeros_like(drops))}


def _draw_powers(
    study: Study, trial: Trial, method: str, cps: Integer
) -> Iterator[dict[str, Powers]]:
    """Powers (draws, CP lengths, users) for each batch of a drop's draws."""

    def arranged(
        found: Mapping[str, Powers | Budget], users: list[int] | slice
    ) -> dict[str, Powers]:
        shape = (-1, len(cps), len(study.users))
        return {
            name: Powers(
                p.signal[..., users].reshape(shape), p.interference[..., users].reshape(shape)
            )
            for name, p in found.items()
        }

    link, subcarrier = trial.link, trial.subcarrier
    if method in CLOSED_FORMS:
        yield arranged(expected_budget(link, method, study.users, subcarrier), slice(None))
    elif study.scheme in OFDM_SCHEMES:
        for draw in trial.single_draws():
            yield arranged(ofdm_powers(link, draw, cps, subcarrier), study.users)
    else:
        for batch in trial.batches():
            yield arranged(simulated_budget(link, batch, subcarrier), study.users)


def _rates(study: Study, powers: Powers, noise: Real, cps: Integer) -> Real:
    """Eq. (14) or (33), shape (draws, CP lengths, users, levels)."""
    per_level = Powers(powers.signal[..., None], powers.interference[..., None])
    efficiency = cp_efficiency(study.scenario.subcarriers, cps)
    return efficiency[:, None, None] * achievable_rate(per_level, noise[:, None])
