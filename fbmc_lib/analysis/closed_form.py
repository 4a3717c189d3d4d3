"""The expected powers of Eq. (14), without sampling.

``analysis.moments`` gives the mean and the variance of each symbol's gain Re z through each AP. The
APs fade independently, so their variances add. Their means add as amplitudes under the ``coherent``
accounting, and as powers under the ``paper``'s::

    coherent:  E = Σ_k var_k + (Σ_k mean_k)²
    paper:     E = Σ_k var_k + Σ_k mean_k²
"""

from collections.abc import Sequence

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood
from fbmc_lib.analysis.ergodic import with_streams
from fbmc_lib.analysis.moments import symbol_moments
from fbmc_lib.analysis.rate import Budget, Reception, split_by_origin
from fbmc_lib.analysis.span import counted_symbols
from fbmc_lib.arrays import Real, blocks
from fbmc_lib.channel.motion import node_count
from fbmc_lib.precoding.downlink import Downlink


def expected_budget(
    link: Downlink,
    method: str = "theory",
    users: Sequence[int] | None = None,
    subcarrier: int = 0,
    span: int | None = None,
) -> dict[str, Budget]:
    """The expected powers of Eq. (14) for each of ``users``, under each accounting.

    For the ``statistical`` receiver, the variance of the wanted gain is part of ``isi``.
    """
    around = counted_symbols(link, span)
    receivers = np.arange(link.scenario.users) if users is None else np.asarray(users)
    powers = expected_powers(link, around, method, receivers.tolist(), subcarrier)
    return {
        name: split_by_origin(each, receivers, around.subcarriers, around.slots)
        for name, each in powers.items()
    }


def expected_powers(
    link: Downlink, around: Neighbourhood, method: str, users: Sequence[int], subcarrier: int
) -> dict[str, Real]:
    """Eq. (13) by accounting; shape (receiving users, streams, subcarriers, slots).

    For the ``statistical`` receiver, the variance of the wanted gain moves to another slot.
    """
    aps, streams, timings, paths = link.path_delays.shape
    per_symbol = max(streams, timings * link.grid.taps * max(paths, 3 * link.grid.taps))
    per_ap = len(users) * around.size * per_symbol * node_count(link.scenario)
    shape = (len(users), streams, len(around.subcarriers), len(around.slots))
    variance, sum_of_means, sum_of_squared_means = np.zeros((3, *shape))
    for some in blocks(aps, per_ap):
        moments = symbol_moments(link.of_aps(some), around, method, users, subcarrier)
        variance += moments.real_variance.sum(axis=0)
        sum_of_means += moments.mean.real.sum(axis=0)
        sum_of_squared_means += (moments.mean.real**2).sum(axis=0)
    if link.scenario.receiver == "statistical":
        wanted_subcarrier = (np.arange(len(users)), np.asarray(users), -around.subcarriers[0])
        variance[*wanted_subcarrier, -1] += variance[*wanted_subcarrier, -around.slots[0]]
        variance[*wanted_subcarrier, -around.slots[0]] = 0
    return {"coherent": variance + sum_of_means**2, "paper": variance + sum_of_squared_means}


def expected_reception(
    link: Downlink, method: str, users: Sequence[int], subcarrier: int, by_stream: bool
) -> dict[str, Reception]:
    """The totals of ``expected_powers``. The gain is E g for the ``statistical`` receiver only."""
    around, receivers = counted_symbols(link), np.array(users)
    found = {}
    for name, powers in expected_powers(link, around, method, users, subcarrier).items():
        budget = split_by_origin(powers, receivers, around.subcarriers, around.slots)
        found[name] = Reception(budget.signal, budget.interference, np.sqrt(budget.signal))
        if by_stream:
            others = receivers[:, None] != np.arange(link.scenario.users)
            streams = powers.sum(axis=(-2, -1)) * others
            found[name] = with_streams(found[name], streams)
    return found
