"""The FBMC equivalent channel of a given draw, Eqs. (8)-(13)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fbmc_lib.analysis.coupling import Neighbourhood, tap_coupling, with_taps
from fbmc_lib.analysis.rate import Budget, Reception, split_by_origin
from fbmc_lib.analysis.span import counted_symbols
from fbmc_lib.arrays import Complex, Integer, Real, blocks
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.downlink import Downlink


def equivalent_channel(
    link: Downlink, draw: Draw, around: Neighbourhood, subcarrier: int | Integer = 0
) -> Complex:
    """Eqs. (9)-(11): the gain z from every symbol, through every AP, to one estimate.

    The estimate of slot 0 on ``subcarrier`` is Σ Re z · a, plus noise. An array of adjacent
    subcarriers adds an axis for them after the draws.

    Returns:
        Shape (..., aps, receiving users, streams, subcarriers, slots), with the draws first.
    """
    taps = link.taps(draw, _sending(around, subcarrier))
    return _through_channel(link, draw, taps, around, subcarrier)


def simulated_budget(
    link: Downlink, draw: Draw, subcarrier: int = 0, span: int | None = None
) -> dict[str, Budget]:
    """The powers of Eq. (13) for each draw and user, under each accounting.

    With z_k the gain of one symbol through AP k, from ``equivalent_channel``, its power is::

        coherent:  (Σ_k Re z_k)²
        paper:     Σ_k (Re z_k)²

    Args:
        link: the scheme on a drop.
        draw: one draw of the fading, or a batch.
        subcarrier: m̄.
        span: the neighbours to count on each side; by default ``subcarrier_span``.

    Returns:
        Those powers summed by their origin; each has shape (..., users), with the draws first.
    """
    budgets, _ = _budgets_and_gain(link, draw, subcarrier, span)
    return budgets


def simulated_reception(
    link: Downlink, draw: Draw, subcarrier: int | Integer = 0
) -> dict[str, Reception]:
    """The totals of ``simulated_budget`` with the wanted gain, on one or adjacent subcarriers."""
    budgets, gain = _budgets_and_gain(link, draw, subcarrier, None)
    return {name: Reception(b.signal, b.interference, gain) for name, b in budgets.items()}


def _budgets_and_gain(
    link: Downlink, draw: Draw, subcarrier: int | Integer, span: int | None
) -> tuple[dict[str, Budget], Real]:
    """The budgets, and each user's wanted gain Re g. It takes a few APs at a time."""
    around = counted_symbols(link, span)
    *leading, aps, paths, nodes, users, _ = draw.at_nodes.shape
    columns = int(np.prod(leading)) * np.size(subcarrier)
    rows = len(around.subcarriers) * link.grid.taps * paths * nodes
    entries = users**2 * max(around.size * paths * nodes, max(around.size, rows) * columns)

    # Axes: AP k, receiving user v, stream u, sending subcarrier m and slot i.
    amplitudes, added_powers = np.zeros(1), np.zeros(1)
    for part in link.by_aps(draw, _sending(around, subcarrier), blocks(aps, entries)):
        z = _through_channel(*part, around, subcarrier)
        amplitudes = amplitudes + np.einsum("...kvumi->...vumi", z)
        added_powers = added_powers + np.einsum("...kvumi,...kvumi->...vumi", z.real, z.real)

    same_place = amplitudes[..., -around.subcarriers[0], -around.slots[0]]  # m = m̄ and i = 0
    gain = np.einsum("...vv->...v", same_place)
    if link.scenario.receiver == "one-tap":  # it undoes the gain's phase before the real part
        amplitudes = amplitudes * np.exp(-1j * np.angle(gain))[..., None, None, None]
        gain = abs(gain)
    budgets = {
        name: split_by_origin(powers, np.arange(users), around.subcarriers, around.slots)
        for name, powers in (("coherent", amplitudes.real**2), ("paper", added_powers))
    }
    return budgets, gain.real


def _sending(around: Neighbourhood, subcarrier: int | Integer) -> Integer:
    """The subcarriers whose symbols reach these adjacent ones."""
    first, last = np.min(subcarrier), np.max(subcarrier)
    return np.arange(first + around.subcarriers[0], last + around.subcarriers[-1] + 1)


def _through_channel(
    link: Downlink, draw: Draw, taps: Complex, around: Neighbourhood, subcarrier: int | Integer
) -> Complex:
    """z = Σ_j Σ_l w_j[l] h[l]ᵀ P[j], for the ``taps`` P of the sending subcarriers.

    The axes are: draw d, AP k, receiving user v, sending subcarrier m, slot i, tap j, path l (once
    for each node), and wanted subcarrier w. A stream is number s of those with the timing t.
    """
    grid, delays, wanted = link.grid, link.path_delays, np.atleast_1d(subcarrier)
    *draws, aps, paths, nodes, users, antennas = draw.at_nodes.shape
    timings, sending = delays.shape[2], taps.shape[-4]
    streams = users // timings

    # Eq. (10): hᵀ P for every path and tap.
    columns = taps.swapaxes(-1, -2).reshape(-1, aps, sending * grid.taps * users, antennas)
    rows = draw.at_nodes.reshape(len(columns), aps, -1, antennas)
    gains = columns @ rows.swapaxes(-1, -2)
    gains = gains.reshape(-1, aps, sending, grid.taps, timings, streams, paths * nodes, users)

    # Streams that share a timing share w, so they and the draws are columns of one product.
    gains = np.einsum("dkmjtslv->kvtmjlds", gains)
    gains = gains.reshape(aps, users, timings, sending, grid.taps * paths * nodes, -1)
    gains = sliding_window_view(gains, len(wanted), axis=3)  # adds w as the last axis
    if wanted.any():
        lags = with_taps(grid, delays).repeat(nodes, axis=-1)[..., None, :, None, None]
        carriers = np.exp(-2j * np.pi * lags * wanted / grid.subcarriers)
        gains = np.multiply(gains, carriers, order="C")
    z = tap_coupling(link, delays, around, nodes) @ gains.reshape(*gains.shape[:-2], -1)

    z = z.reshape(*z.shape[:-1], -1, streams, len(wanted))
    if wanted.any():  # the carrier's phase restarts with each slot, which gives (−1)^(i m̄)
        z *= 1 - 2 * (around.slots[:, None, None, None] * wanted & 1)
    z = np.einsum("kvtmidsw->dwkvtsmi", z)
    return z.reshape(*draws, *np.shape(subcarrier), aps, users, users, *z.shape[-2:])
