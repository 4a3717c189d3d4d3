"""The powers of Eq. (33) for many CP lengths at once, at little more than the cost of one.

They equal the summed powers of ``ofdm_equivalent_channel``. A path leaks between subcarriers only
if a boundary between two symbols falls inside the window. Let E(t) = exp(j2π(m − m̄)t/M), and over
the paths that boundary b (between symbols −b and −b − 1) cuts, with gains G and delays d, let::

    X_b = Σ G E(−d) − E(−(b + 1) Ncp) Σ G.

Symbol −b then leaks with magnitude ``|X_b − X_{b−1}| / (M |E(1) − 1|)``. The two sums change only
when Ncp passes a path, and one FFT over m gives the rest of the dependence on Ncp. A window that
starts t0 late adds t0 to (b + 1) Ncp. Paths that share a delay count as one, if amplitudes add.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy import fft

from fbmc_lib.analysis.kernels.ofdm_by_delay import moving_reception, sums_serve
from fbmc_lib.analysis.ofdm_channel import reaching_symbols, window_overlap
from fbmc_lib.analysis.rate import ACCOUNTINGS, Reception
from fbmc_lib.arrays import BLOCK_ENTRIES, Complex, Integer, Real, blocks, power
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.downlink import Downlink

_CACHED_ENTRIES = 2**13


def ofdm_powers(
    link: Downlink,
    draw: Draw,
    cps: Integer,
    subcarrier: int = 0,
    accountings: Sequence[str] = ACCOUNTINGS,
) -> dict[str, Reception]:
    """Signal and interference of one draw, shape (CP lengths, users), under each accounting."""
    if not sums_serve(link.scenario, nodes=draw.at_nodes.shape[-3]):
        return {name: moving_reception(link, draw, cps, subcarrier, name) for name in accountings}
    size, delays = link.grid.subcarriers, link.path_delays
    aps, users, timings, paths = delays.shape
    # A CP longer than every delay changes nothing more.
    longest = abs(delays).max() if link.scenario.timing == "first" else cps.max()
    cps, repeat = np.unique(np.minimum(cps, longest), return_inverse=True)
    windows, wanted = link.windows(cps), np.zeros((len(cps), users), complex)
    totals = {name: np.zeros((2, len(cps), users)) for name in ACCOUNTINGS}
    per_subcarrier = aps * users * max(link.scenario.antennas, 2 * paths)
    for band in blocks(size, per_subcarrier, 2 * BLOCK_ENTRIES):
        distances = np.arange(size)[band]
        columns = link.taps(draw, subcarrier + distances)[:, :, 0]
        columns = np.einsum("kmnu->knum", columns).reshape(aps, -1, users * len(distances))
        for user, late in enumerate(windows):
            # Axes: AP k, path l, timing t, stream s of that timing, subcarrier m.
            gains = (draw.at_nodes[:, :, 0, user] @ columns).reshape(
                aps, paths, timings, -1, len(distances)
            )
            lags = delays[:, user].swapaxes(1, 2)
            if "paper" not in accountings:
                gains, lags = _added_by_delay(gains, lags)
            gains, lags = np.einsum("kltsm->tklsm", gains), np.einsum("klt->tkl", lags)
            if subcarrier:
                gains = gains * np.exp(-2j * np.pi * subcarrier * lags / size)[..., None, None]
            if band.start == 0:
                found, wanted[:, user] = _same_subcarrier(
                    gains[..., 0], lags, cps, late, size, user
                )
                for name, both in found.items():
                    totals[name][..., user] += both
            parts = _leaking_parts(gains, lags, distances, size)
            for name in accountings:
                groups = lags.reshape(timings * (aps if name == "paper" else 1), -1)
                totals[name][1, :, user] += _leakage(parts, groups, cps, late, band, size)
    return {
        name: Reception(totals[name][0, repeat], totals[name][1, repeat], wanted[repeat])
        for name in accountings
    }


def _added_by_delay(gains: Complex, lags: Integer) -> tuple[Complex, Integer]:
    """All APs as one, with a path at each delay, if that makes the paths fewer.

    Both arrays start with the axes (aps, paths, timings).
    """
    aps, paths, timings = lags.shape
    delays, which = np.unique(lags, return_inverse=True)
    if len(delays) >= aps * paths:
        return gains, lags
    added = np.zeros((len(delays), *gains.shape[2:]), complex)
    for ap in range(aps):  # no two paths of one AP share a delay
        added[which[ap], np.arange(timings)] += gains[ap]
    return added[None], delays[None, :, None].repeat(timings, axis=2)


def _symbols(lags: Integer, cps: Integer, late: Integer, size: int) -> Integer:
    """Those that reach the window with any of the ascending CP lengths."""
    extremes = np.array([lags.min() - late.max(), lags.max() - late.min()])
    return reaching_symbols(extremes, cps[0], size)


def _same_subcarrier(
    gains: Complex, lags: Integer, cps: Integer, late: Integer, size: int, user: int
) -> tuple[dict[str, Real], Complex]:
    """Signal and interference from m = m̄, shape (2, CP lengths), by accounting; and the gain."""
    symbols, gain = _symbols(lags, cps, late, size), np.zeros(len(cps), complex)
    totals: dict[str, Real] = {name: np.zeros((2, len(cps))) for name in ACCOUNTINGS}
    wanted = np.outer(np.arange(len(gains) * gains.shape[-1]) == user, symbols == 0).ravel()
    for some in blocks(len(cps), max(lags.size, gains[:, :, 0].size) * len(symbols)):
        delays = lags[..., None, None] - late[some]
        first, stop = window_overlap(delays, symbols[:, None], cps[some], size)
        z = gains.swapaxes(-1, -2) @ (stop - first).reshape(*lags.shape, -1) / size
        total = z.sum(axis=1)
        gain[some] = total.reshape(len(wanted), -1)[wanted.argmax()]
        for name, powers in (("coherent", power(total)), ("paper", power(z).sum(axis=1))):
            totals[name][:, some] = np.array([wanted, ~wanted]) @ powers.reshape(len(wanted), -1)
    return totals, gain


def _leaking_parts(gains: Complex, lags: Integer, distances: Integer, size: int) -> Complex:
    """G E(−d) and G over M |E(1) − 1|, on a new axis before (streams, subcarriers)."""
    sine = 2 * size * np.sin(np.pi * distances / size)
    scale = np.divide(1, sine, out=np.zeros(len(sine)), where=distances != 0)
    roots = np.exp(-2j * np.pi * np.arange(size) / size)
    delayed = roots.take(lags[..., None] * distances % size) * scale
    parts = np.empty((*lags.shape, 2, *gains.shape[-2:]), complex)
    np.multiply(gains, delayed[..., None, :], out=parts[..., 0, :, :])
    np.multiply(gains, scale.astype(complex), out=parts[..., 1, :, :])
    return parts


@dataclass(frozen=True)
class _Cut:
    """X_b for every group and CP length: ``sums[row, 0] − E(shift) sums[row, 1]``, 0 at row −1."""

    sums: Complex
    row: Integer
    shift: Integer


def _leakage(
    parts: Complex, lags: Integer, cps: Integer, late: Integer, band: slice, size: int
) -> Real:
    """Σ_b |X_b − X_{b−1}|² for each CP length, over groups of paths whose amplitudes add."""
    groups, paths = lags.shape
    order = np.argsort(lags, axis=1) + paths * np.arange(groups)[:, None]
    # Sums run from the latest path back, since the CP protects the earliest ones first.
    running = parts.reshape(-1, *parts.shape[-3:]).take(order.T, axis=0)
    for path in reversed(range(paths - 1)):
        running[path] += running[path + 1]

    total, previous = np.zeros(len(cps)), None
    for boundary in -_symbols(lags, cps, late, size)[:0:-1]:
        edge = late + cps + boundary * (size + cps)
        first = (lags[..., None] <= edge).sum(axis=1)
        stop = (lags[..., None] < edge + size).sum(axis=1)
        cut = _cut(running, first, stop, -(boundary + 1) * cps - late)
        total += 2 * _energy(cut, band, size)
        if previous is not None:
            total -= 2 * _inner_product(cut, previous, band, size)
        previous = cut
    return total


def _cut(running: Complex, first: Integer, stop: Integer, shift: Integer) -> _Cut:
    """The distinct sums over the paths ``first`` … ``stop`` − 1 of each group."""
    paths, groups = running.shape[:2]
    present = first < stop
    keys = (stop * paths + first) * groups + np.arange(groups)[:, None]
    distinct, rows = np.unique(keys[present], return_inverse=True)
    high, low, group = np.unravel_index(distinct, (paths + 1, paths, groups))
    sums, row = running[low, group], np.full(first.shape, -1)
    shortened = slice(np.searchsorted(high, paths))
    sums[shortened] = sums[shortened] - running[high[shortened], group[shortened]]
    row[present] = rows
    return _Cut(sums, row, shift)


def _energy(cut: _Cut, band: slice, size: int) -> Real:
    """Σ |X|² over groups, streams and subcarriers."""
    group, cp = np.nonzero(cut.row >= 0)
    row, sums = cut.row[group, cp], cut.sums
    flat = sums.reshape(len(sums), np.prod(sums.shape[1:])).view(np.float64)
    cross = _correlation(sums[:, 1], sums[:, 0], band, size)[row, cut.shift[cp] % size]
    return np.bincount(cp, np.vecdot(flat, flat)[row] - 2 * cross, len(cut.shift)).astype(float)


def _inner_product(one: _Cut, other: _Cut, band: slice, size: int) -> Real:
    """Re Σ X Y* over groups, streams and subcarriers."""
    group, cp = np.nonzero((one.row >= 0) & (other.row >= 0))
    count = max(1, len(other.sums))
    pairs, row = np.unique(one.row[group, cp] * count + other.row[group, cp], return_inverse=True)
    x, y = one.sums[pairs // count], other.sums[pairs % count]
    total = np.zeros(len(cp))
    for i, j in np.ndindex(2, 2):
        shift = (i * one.shift[cp] - j * other.shift[cp]) % size
        total += (-1) ** (i + j) * _correlation(x[:, i], y[:, j], band, size)[row, shift]
    return np.bincount(cp, total, len(one.shift)).astype(float)


def _correlation(x: Complex, y: Complex, band: slice, size: int) -> Real:
    """Re Σ x y* E(t) over streams and subcarriers, for every t; shape (rows, M)."""
    spectrum = np.zeros((len(x), size), complex)
    for some in blocks(len(x), x.shape[1] * x.shape[2], _CACHED_ENTRIES):
        spectrum[some, band] = (x[some] * y[some].conj()).sum(axis=1)
    return fft.ifft(spectrum, norm="forward", out=spectrum).real
