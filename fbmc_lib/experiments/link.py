"""The link sample by sample: every antenna's signal, through its own paths, to a bare receiver.

Symbols and estimates are real, of shape (users, M, slots). OFDM sends two slots as one QAM symbol.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fbmc_lib.analysis.coupling import Neighbourhood, coupling
from fbmc_lib.analysis.ofdm_channel import window_overlap
from fbmc_lib.arrays import BLOCK_ENTRIES, Complex, Integer, Real, blocks
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.downlink import OFDM_SCHEMES, Downlink
from fbmc_lib.precoding.transmitter import interpolating_transmitter, ofdm_transmitter, overlay
from fbmc_lib.waveform.filter_bank import demodulate
from fbmc_lib.waveform.ofdm import ofdm_demodulate
from fbmc_lib.waveform.prototype import phydyas
from fbmc_lib.waveform.qam import join_halves, split_halves


def radiate(
    link: Downlink, ap: int, precoder: Complex, symbols: Real, cp: int = 0
) -> tuple[int, Complex]:
    """What one AP sends, Eq. (1).

    Args:
        link: the scheme on a drop.
        ap: k.
        precoder: that AP's part of ``link.precoder(draw)``.
        symbols: shape (users, M, slots).
        cp: the CP length, for OFDM.

    Returns:
        The time of the first sample, and the signal, shape (antennas, samples).
    """
    advance, parts = link.advance[ap], []
    prototype = phydyas(link.grid.subcarriers, link.scenario.overlap)
    for early in np.unique(advance):
        streams = advance == early
        taps, sent = precoder[..., streams], symbols[streams]
        if link.scheme in OFDM_SCHEMES:
            signal = ofdm_transmitter(taps, join_halves(sent), cp)
        else:
            signal = interpolating_transmitter(taps, sent, prototype, link.grid)
        parts.append((advance.max() - early, signal))
    return -int(advance.max()) - link.grid.reach, overlay(parts)


def propagate(
    link: Downlink, draw: Draw, symbols: Real, cps: Sequence[int] = (0,)
) -> Iterator[tuple[int, Complex]]:
    """Eq. (3) without noise, from time 0 to the frame's end.

    Yields:
        Each CP length, and what the users receive with it, shape (users, samples).
    """
    lengths = [frame_length(link, symbols.shape[-1], cp) for cp in cps]
    # Several CP lengths share the work of computing the precoders.
    for some in blocks(len(cps), len(symbols) * max(lengths), 4 * BLOCK_ENTRIES):
        received = [np.zeros((len(symbols), length), complex) for length in lengths[some]]
        for ap, taps in enumerate(draw.taps):
            only = slice(ap, ap + 1)
            precoder = link.of_aps(only).precoder(draw.of_aps(only))[0]
            lags = np.add.outer(link.profile.delays, link.offsets[ap])
            for cp, total in zip(cps[some], received, strict=True):
                start, signal = radiate(link, ap, precoder, symbols, cp)
                _add_echoes(total, signal, taps, start + lags)
        yield from zip(cps[some], received, strict=True)


def receive(link: Downlink, signal: Complex, cp: int = 0) -> Real:
    """Plain demodulation, with no equaliser."""
    size = link.grid.subcarriers
    if link.scheme in OFDM_SCHEMES:
        return split_halves(ofdm_demodulate(signal, size, cp))
    return demodulate(signal, phydyas(size, link.scenario.overlap), size)


def run_link(link: Downlink, draw: Draw, symbols: Real, cp: int = 0) -> Real:
    """The noiseless estimates of one frame. They are not scaled: the wanted gain is near K."""
    return receive(link, next(propagate(link, draw, symbols, [cp]))[1], cp)


def frame_length(link: Downlink, slots: int, cp: int = 0) -> int:
    """The samples that a receiver needs to demodulate ``slots``."""
    size = link.grid.subcarriers
    if link.scheme in OFDM_SCHEMES:
        return slots // 2 * (size + cp)
    return link.scenario.overlap * size + (slots - 1) * (size // 2)


def mean_wanted_gain(link: Downlink, cp: int = 0) -> Real:
    """Each user's gain on its own symbol, averaged over the fading and the subcarriers."""
    grid, profile = link.grid, link.profile
    offsets = link.offsets - link.advance
    delays = offsets[..., None] + profile.delays
    if link.scheme in OFDM_SCHEMES:
        first, stop = window_overlap(delays, 0, cp, grid.subcarriers)
        w = ((stop - first) / grid.subcarriers)[..., None, :].astype(complex)
    else:
        wanted = Neighbourhood(np.array([0]), np.array([0]))
        w = coupling(grid, link.scenario.overlap, delays, wanted)[..., 0, 0, :, :]
    compensated = link.compensation[..., None] + profile.delays
    gain = (w * np.exp(1j * grid.bins()[:, None] * compensated[..., None, :])).sum(
        -2
    ) @ profile.powers
    # Whatever offset stays uncompensated turns the gain by a phase that grows across the band.
    band = 2 * np.pi * np.fft.fftfreq(grid.subcarriers)
    turn = [np.exp(1j * np.outer(row, band)).mean(axis=-1) for row in link.compensation - offsets]
    return (link.weights * gain * turn).real.sum(axis=0)


def _add_echoes(received: Complex, signal: Complex, taps: Complex, starts: Integer) -> None:
    """Add one AP's signal through taps (paths, users, antennas) that start at (paths, users)."""
    for some in blocks(len(taps), received.size):
        echoes = taps[some].reshape(-1, len(signal)) @ signal
        for echo, ((_, user), start) in zip(echoes, np.ndenumerate(starts[some]), strict=True):
            first, stop = max(int(start), 0), min(int(start) + len(echo), received.shape[-1])
            if first < stop:
                received[user, first:stop] += echo[first - start : stop - start]
