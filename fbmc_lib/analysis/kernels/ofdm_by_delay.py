"""OFDM's powers where ``ofdm_powers``' running sums do not serve: moving channels, given paths.

Paths are first added up by their delay d. Let X(y) be what they leave in the FFT over the samples
n < d − y of the window. Symbol s then has the gain X(y − T) − X(y), at y = Ncp + t0 − sT.
"""

from collections.abc import Iterator

import numpy as np
from numpy import fft

from fbmc_lib.analysis.ofdm_channel import reaching_symbols, tone_sums, window_weights
from fbmc_lib.analysis.rate import Reception
from fbmc_lib.arrays import Complex, Integer, blocks, fast_length, power
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.scenario import Scenario


def sums_serve(scenario: Scenario, nodes: int) -> bool:
    """Whether the running sums suit a channel: it must keep still, and have few paths."""
    return nodes == 1 and scenario.paths is None


def moving_reception(
    link: Downlink, draw: Draw, cps: Integer, subcarrier: int, accounting: str
) -> Reception:
    """On one subcarrier; shape (CP lengths, users). X is one correlation for all the lengths."""
    size, users, windows = link.grid.subcarriers, link.scenario.users, link.windows(cps)
    signal, total = np.zeros((2, len(cps), users))
    gain = np.zeros((len(cps), users), complex)
    longest = 2 * np.ptp(link.path_delays) + np.ptp(cps) + size
    for band in blocks(size, longest * users * draw.at_nodes.shape[-3], 2**21):
        distances = np.arange(size)[band]
        sums = tone_sums(link.scenario, distances)
        for user, first, gains in _by_delay(link, draw, subcarrier + distances, accounting):
            late = windows[user] - first
            symbols = reaching_symbols(
                np.array([-late.max(), len(gains) - 1 - late.min()]), cps.min(), size
            )
            edges = [cps + late - s * (size + cps) for s in range(symbols[0], symbols[-1] + 2)]
            before: Complex | int = 0  # the first edge lies past every path
            for symbol, edge in zip(symbols, edges[1:], strict=True):
                until = _partial_sums(gains, sums, edge)
                z, before = until - before, until
                flat = z.reshape(len(z), -1).view(np.float64)
                total[:, user] += np.vecdot(flat, flat)
                if symbol == 0 and band.start == 0:
                    signal[:, user] += power(z[:, user, 0])
                    gain[:, user] += z[:, user, 0]
    return Reception(signal, total - signal, gain)


def band_reception(link: Downlink, draw: Draw, cps: Integer, accounting: str) -> Reception:
    """On every subcarrier, by an FFT of each tone's window; shape (M, CP lengths, users)."""
    size, users, windows = link.grid.subcarriers, link.scenario.users, link.windows(cps)
    signal, total = np.zeros((2, size, len(cps), users))
    gain = np.zeros((size, len(cps), users), complex)
    weights, samples = window_weights(link.scenario), np.arange(size)
    longest = max(size, np.ptp(link.path_delays) + 1)
    for band in blocks(size, longest * users * weights.shape[1]):
        sent = samples[band]
        tones = np.exp(2j * np.pi * np.outer(samples, sent) / size)[:, None] / size
        for user, first, gains in _by_delay(link, draw, sent, accounting):
            arrived = np.concatenate([np.zeros_like(gains[:1]), gains.cumsum(axis=0)])
            for index, (cp, late) in enumerate(zip(cps, windows[user] - first, strict=True)):
                for symbol in reaching_symbols(np.array([0, len(gains) - 1]) - late, cp, size):
                    ends = samples + late + cp - symbol * (size + cp) + 1
                    covering = arrived.take(ends, 0, mode="clip")
                    covering -= arrived.take(ends - size - cp, 0, mode="clip")
                    z = fft.fft(np.einsum("nrum,nr->num", covering, weights) * tones, axis=0)
                    total[:, index, user] += power(z).sum(axis=(1, 2))
                    if symbol == 0:
                        wanted = z[sent, user, np.arange(len(sent))]
                        signal[band, index, user] += power(wanted)
                        gain[band, index, user] += wanted
    return Reception(signal, total - signal, gain)


def _by_delay(
    link: Downlink, draw: Draw, sent: Integer, accounting: str
) -> Iterator[tuple[int, int, Complex]]:
    """For each user, and each set of APs whose amplitudes add: the first delay, and the gains.

    The gains hold the delay's phase, and have shape (delays, nodes, streams, subcarriers).
    """
    size = link.grid.subcarriers
    aps, paths, nodes, users, _ = draw.at_nodes.shape
    # Axes: AP k, subcarrier m, antenna n, stream u.
    columns = np.einsum("kmnu->knum", link.taps(draw, sent)[:, :, 0])
    columns = columns.reshape(aps, -1, users * len(sent))
    roots = np.exp(-2j * np.pi * np.arange(size) / size)
    for user in range(users):
        lags = link.path_delays[:, user].swapaxes(1, 2)
        for group in np.split(np.arange(aps), aps if accounting == "paper" else 1):
            delays = np.arange(lags[group].min(), lags[group].max() + 1)
            gains = np.zeros((len(delays), nodes, users, len(sent)), complex)
            for ap in group:
                taps = draw.at_nodes[ap, :, :, user].reshape(paths * nodes, -1)
                part = (taps @ columns[ap]).reshape(paths, nodes, users, -1)
                gains[lags[ap] - delays[0], :, np.arange(users)] += part.swapaxes(1, 2)
            gains *= roots.take(np.outer(delays, sent) % size)[:, None, None]
            yield user, int(delays[0]), gains


def _partial_sums(gains: Complex, sums: Complex, edges: Integer) -> Complex:
    """X(y) = Σ_d gains[d] · sums[d − y], the index held to 0 … M; shape (edges, streams, tones)."""
    count, size = len(gains), len(sums) - 1
    edges = np.clip(edges, -size, count - 1)
    last = edges.max()
    if last == -size:  # every path has the whole window
        whole = (gains.sum(axis=0) * sums[-1][:, None]).sum(axis=0)
        return np.broadcast_to(whole, (len(edges), *whole.shape))
    kernel = sums.take(np.arange(-last, count - edges.min()), axis=0, mode="clip")
    length = fast_length(len(kernel))
    of_gains = fft.ifft(_padded(gains, length), axis=0, norm="forward")
    of_kernel = fft.fft(_padded(kernel, length), axis=0)
    product = np.einsum("frum,frm->fum", of_gains, of_kernel)
    return fft.ifft(product, axis=0, out=product)[last - edges]


def _padded(values: Complex, length: int) -> Complex:
    """NumPy's FFT takes several columns at once only if it need not pad them itself."""
    padded = np.zeros((length, *values.shape[1:]), complex)
    padded[: len(values)] = values
    return padded
