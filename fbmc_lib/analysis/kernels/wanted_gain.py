"""The gain of a user's own symbol, by which a receiver divides before it decides."""

import numpy as np

from fbmc_lib import own_code
from fbmc_lib.analysis.coupling import Neighbourhood, tap_coupling, with_taps
from fbmc_lib.analysis.ofdm_channel import tone_sums, window_overlap
from fbmc_lib.arrays import Complex, Integer, Real, blocks
from fbmc_lib.channel.motion import node_count, node_moments
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.conditions import unknown_statistics
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.sampled import probes
from fbmc_lib.precoding.taps import tap_weights


def wanted_gains(link: Downlink, draw: Draw, subcarriers: Integer, cps: Integer) -> Complex:
    """g in a draw or a batch of them, shape (..., CP lengths, users, subcarriers)."""
    grid, through = link.grid, _through_filters(link, cps)
    lags = with_taps(grid, _own_delays(link)).reshape(*link.gains.shape, grid.taps, -1)
    roots = np.exp(-2j * np.pi * np.arange(grid.subcarriers) / grid.subcarriers)
    total = np.zeros(1)
    for ap, (_, one, taps) in enumerate(link.by_aps(draw, subcarriers, blocks(len(lags), 1, 1))):
        # Axes: AP k (of one), path l, node r, user u, antenna n, tap j, subcarrier m.
        paths = np.einsum("...klrun->...ulrn", one.at_nodes)
        columns = np.einsum("...kmjnu->...ujnm", taps)
        gains = paths[..., None, :, :, :] @ columns[..., None, :, :]
        gains *= roots.take(lags[ap][..., None, None] * subcarriers % grid.subcarriers)
        total = total + np.einsum("cujlr,...ujlrm->...cum", through[:, ap], gains)
    return total


def mean_wanted_gains(link: Downlink, cps: Integer) -> Real:
    """Re g, averaged over the fading and the subcarriers; shape (CP lengths, users)."""
    function = link.design.mean_gain
    if function is not None:
        role, users = f"mean_gain of {link.scheme}", link.scenario.users
        found = [own_code.call(role, function, (link, int(cp)), "(users,)", users) for cp in cps]
        return np.real(found)
    if unknown_statistics(link.scenario, link.design, link.fading):
        # Drops may share these probes: their error is a tenth of the gain's own spread.
        rng = np.random.default_rng(int(abs(link.offsets).sum()))
        samples = [
            wanted_gains(link, draws, band, cps).mean(axis=0)
            for draws, band in probes(link.scenario, link.grid, link, rng)
        ]
        return np.concatenate(samples, axis=-1).real.mean(axis=-1)
    # The built-in combiners give each bin a gain of exactly 1.
    grid, profile = link.grid, link.profile
    by_bin = tap_weights(grid).T @ (_through_filters(link, cps) @ node_moments(link.scenario).mean)
    compensated = link.compensation[..., None, None] + profile.delays
    gain = (by_bin * np.exp(1j * grid.bins()[:, None] * compensated)).sum(-2) @ profile.powers
    # Whatever offset stays uncompensated rotates the gain by a phase that grows across the band.
    band = 2 * np.pi * np.fft.fftfreq(grid.subcarriers)
    left = link.compensation - (link.offsets - link.advance)
    rotation = [np.exp(1j * np.outer(row, band)).mean(axis=-1) for row in left]
    return (link.weights * gain * rotation).real.sum(axis=1)


def _own_delays(link: Downlink) -> Integer:
    return (link.offsets - link.advance)[..., None] + link.delays


def _through_filters(link: Downlink, cps: Integer) -> Complex:
    """w of the wanted symbol at m̄ = 0, shape (CP lengths, aps, users, taps, paths, nodes)."""
    delays, nodes = _own_delays(link), node_count(link.scenario)
    if link.design.is_ofdm:
        delays = delays - link.windows(cps).T[:, None, :, None]
        first, stop = window_overlap(delays, 0, cps[:, None, None, None], link.grid.subcarriers)
        sums = tone_sums(link.scenario, np.array([0]))[..., 0]
        return (sums[stop] - sums[first])[:, :, :, None]
    wanted = Neighbourhood(np.array([0]), np.array([0]))
    w = tap_coupling(link, delays, wanted, nodes).reshape(
        *link.gains.shape, link.grid.taps, -1, nodes
    )
    return np.broadcast_to(w, (len(cps), *w.shape))
