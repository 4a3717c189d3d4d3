"""The FBMC equivalent channel of a given draw, Eqs. (8)-(13)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbmc_lib.analysis.coupling import Neighbourhood, coupling
from fbmc_lib.analysis.rate import Budget, split_by_origin
from fbmc_lib.analysis.span import counted_symbols
from fbmc_lib.arrays import Complex, blocks
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.downlink import Downlink


def equivalent_channel(
    link: Downlink, draw: Draw, around: Neighbourhood, subcarrier: int = 0
) -> Complex:
    """Eqs. (9)-(11): the gain z from every symbol, through every AP, to one estimate.

    The estimate of slot 0 on ``subcarrier`` is Σ Re z · a, plus noise.

    Returns:
        Shape (..., aps, receiving users, streams, subcarriers, slots), with the draws first.
    """
    grid, delays = link.grid, link.path_delays
    *leading, aps, paths, users, antennas = draw.taps.shape
    timings = delays.shape[2]
    bins = grid.shared_bins(subcarrier + around.subcarriers[0], len(around.subcarriers))
    columns = (
        link.combiners(draw, bins).swapaxes(-1, -2).reshape(-1, aps, len(bins) * users, antennas)
    )
    gains = columns @ draw.taps.reshape(-1, aps, paths * users, antennas).swapaxes(-1, -2)

    # Streams that share a timing share w, so they and the draws are columns of one product.
    gains = gains.reshape(-1, aps, len(bins), timings, users // timings, paths, users)
    gains = gains.transpose(1, 6, 3, 2, 5, 0, 4).reshape(aps, users, timings, len(bins) * paths, -1)
    by_subcarrier = sliding_window_view(gains, grid.taps * paths, axis=-2).swapaxes(-1, -2)
    by_subcarrier = by_subcarrier[..., :: grid.bins_per_subcarrier * paths, :, :]
    weights = coupling(grid, link.scenario.overlap, delays, around, subcarrier)
    z = weights.reshape(*weights.shape[:-2], -1) @ by_subcarrier

    z = z.reshape(*z.shape[:-1], -1, users // timings).transpose(5, 0, 1, 2, 6, 3, 4)
    return z.reshape(*leading, aps, users, users, *z.shape[-2:])


def simulated_budget(
    link: Downlink, draw: Draw, subcarrier: int = 0, span: int | None = None
) -> dict[str, Budget]:
    """The powers of Eq. (13) for each draw and user, under each accounting."""
    around = counted_symbols(link, span)
    *leading, aps, paths, users, _ = draw.taps.shape
    amplitude_sum, power_sum = 0.0, 0.0
    for some in blocks(aps, users**2 * around.size * max(paths, int(np.prod(leading)))):
        z = equivalent_channel(link.of_aps(some), draw.of_aps(some), around, subcarrier).real
        amplitude_sum += z.sum(axis=-5)
        power_sum += np.einsum("...kvumi,...kvumi->...vumi", z, z)
    return {
        name: split_by_origin(
            np.asarray(powers), np.arange(users), around.subcarriers, around.slots
        )
        for name, powers in (("coherent", amplitude_sum**2), ("paper", power_sum))
    }
