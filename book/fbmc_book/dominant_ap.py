"""One user of a fixed layout, with the draws spent on the AP that causes most interference.

The APs fade independently. So each draw of that AP can be added to any draw of the others, and a
few draws of the others can serve many times. Every sum is a true draw, and the mean is unbiased.
"""

from functools import partial

import numpy as np

from fbmc_lib.analysis.equivalent_channel import equivalent_channel
from fbmc_lib.analysis.moments import symbol_moments
from fbmc_lib.analysis.rate import Powers, achievable_rate, frame_efficiency
from fbmc_lib.analysis.span import counted_symbols
from fbmc_lib.arrays import Real
from fbmc_lib.channel.sampling import make_draw
from fbmc_lib.experiments.sizes import draw_blocks
from fbmc_lib.experiments.statistics import Tallies, Tally, merged
from fbmc_lib.experiments.study import Study
from fbmc_lib.running.runner import Execution, run_chunks

_CHUNK_DRAWS = 640
_FEWEST_DRAWS = 8


def sample_dominant_ap(study: Study, noise: float, execution: Execution) -> tuple[Real, Real]:
    """The means of the signal, the interference and the rate, and their standard errors.

    ``study.draws`` counts the draws of the dominant AP. FBMC, the paper's receiver, coherent.
    """
    chunks = -(-study.draws // _CHUNK_DRAWS)
    totals = merged(run_chunks(partial(_chunk, study, noise), chunks, execution, "simulation"))
    values = totals["values"]
    return values.mean, np.sqrt(values.stderr**2 + totals["reuse"].mean / values.count)


def _chunk(study: Study, noise: float, chunk: int) -> Tallies:
    count, (user,) = min(_CHUNK_DRAWS, study.draws - chunk * _CHUNK_DRAWS), study.users
    trial = study.trial(chunk, count)
    link, around = trial.link, counted_symbols(trial.link)
    wanted = np.zeros((study.scenario.users, len(around.subcarriers), len(around.slots)), bool)
    wanted[user, -around.subcarriers[0], -around.slots[0]] = True

    def gains(ap: int, draws: int) -> Real:
        one, parts = link.of_aps(slice(ap, ap + 1)), []
        entries = one.gains.size * len(link.delays) * study.scenario.antennas
        for batch in draw_blocks(draws, entries):
            draw = make_draw(study.scenario, one, trial.fading, batch.stop - batch.start)
            parts.append(equivalent_channel(one, draw, around)[:, 0, user].real)
        return np.concatenate(parts)

    def outcomes(z: Real) -> Real:
        powers = Powers(z[:, wanted][:, 0] ** 2, (z[:, ~wanted] ** 2).sum(axis=1))
        rate = frame_efficiency(study.scenario) * achievable_rate(powers, noise)
        return np.column_stack([powers.signal, powers.interference, rate])

    # The closed form only shares out the draws: in proportion to the power that fades.
    fading = symbol_moments(link, around, "exact", [user]).variance.sum(axis=(1, 2, 3, 4))
    dominant = int(fading.argmax())
    share = 1 - fading[dominant] / fading.sum() if fading.any() else 1
    few = min(count, max(_FEWEST_DRAWS, int(np.ceil(count * share))))
    own = gains(dominant, count)
    others = (gains(ap, few) for ap in range(len(fading)) if ap != dominant)
    rest = sum(others, np.zeros_like(own[:few]))
    paired = np.arange(count) % few  # which draw of the other APs goes with each of this one
    values, swapped = (outcomes(own + rest[(paired + shift) % few]) for shift in (0, 1))
    # Two sums that share a draw of the other APs are correlated. Their covariance is at most half
    # the squared change that another such draw makes.
    partners = np.bincount(paired)[paired, None] - 1
    return {"values": Tally.of(values), "reuse": Tally.of(partners * (values - swapped) ** 2 / 2)}
