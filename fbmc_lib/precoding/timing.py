"""Where a user starts its clock, with ``timing=centre``. Not in the paper.

Both functions take the arrivals of each user's own stream: their ``delays`` in samples and their
mean ``powers``, each of shape (..., aps, users, paths).
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbmc_lib.arrays import Integer, Real, blocks, histograms


def centre_of_arrivals(delays: Integer, powers: Real) -> Integer:
    """FBMC's t0, the power-weighted mean delay to the nearest sample; shape (..., users).

    >>> centre_of_arrivals(np.array([[[0]], [[30]]]), np.array([[[2.0]], [[1.0]]])).tolist()
    [10]
    """
    total = powers.sum(axis=(-3, -1))
    mean = (powers * delays).sum(axis=(-3, -1)) / np.where(total > 0, total, 1)
    # A mean of exactly half a sample is common, and must not be left to round-off.
    return np.rint(mean.round(9)).astype(np.int64)


def best_windows(delays: Integer, powers: Real, cps: Integer, latest: int | None = None) -> Integer:
    """OFDM's t0: the earliest arrival from which a CP covers most power; shape (..., users, CPs).

    No window starts after ``latest``, unless nothing has arrived by then.

    >>> delays = np.array([[[0]], [[30]], [[34]]])
    >>> best_windows(delays, np.ones(delays.shape), np.array([0, 4, 34])).tolist()
    [[0, 30, 0]]
    """
    # One row for each user of each drop, with the arrivals from all its APs side by side.
    delays, powers = (np.moveaxis(a, -3, -2) for a in np.broadcast_arrays(delays, powers))
    users_shape, first = delays.shape[:-2], delays.min()
    times = delays.reshape(np.prod(users_shape, dtype=int), -1) - first
    arriving = histograms(times, powers.reshape(times.shape), times.max() + cps.max() + 1)

    # A window that starts at t holds what has arrived by t + Ncp, less what came before t.
    arrived = arriving.cumsum(axis=1)
    before, by_end = arrived - arriving, sliding_window_view(arrived, cps.max() + 1, axis=1)
    starts, best = np.sort(times), np.empty((len(times), len(cps)), np.int64)
    if latest is not None:
        starts = np.minimum(starts, max(latest - first, 0))
    for some in blocks(len(starts), starts.shape[1] * by_end.shape[-1], 2**16):
        rows = np.arange(len(starts))[some, None]
        inside = by_end[rows, starts[some]][..., cps] - before[rows, starts[some], None]
        is_best = inside >= (1 - 1e-9) * inside.max(axis=1, keepdims=True)
        best[some] = starts[rows, is_best.argmax(axis=1)]
    return (best + first).reshape(*users_shape, len(cps))
