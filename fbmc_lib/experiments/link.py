"""The link sample by sample: every antenna's signal, through its own paths, to a bare receiver.

Symbols and estimates are real, of shape (users, M, slots). OFDM sends two slots as one QAM symbol.

A moving channel is crossed once for each node of ``channel.motion``, and the receiver weighs those
signals sample by sample. So every slot meets the channel at the same age, as in the rate.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from fbmc_lib.analysis.kernels.wanted_gain import mean_wanted_gains
from fbmc_lib.analysis.ofdm_channel import window_weights
from fbmc_lib.arrays import BLOCK_ENTRIES, Complex, Integer, Real, blocks
from fbmc_lib.channel.motion import moves, node_weights
from fbmc_lib.channel.sampling import Draw
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.precoding.transmitter import interpolating_transmitter, ofdm_transmitter, overlay
from fbmc_lib.waveform.filter_bank import analyse
from fbmc_lib.waveform.ofdm import ofdm_demodulate
from fbmc_lib.waveform.prototype import Pulse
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
    prototype = Pulse.of(link.scenario).taps(link.grid.subcarriers)
    for early in np.unique(advance):
        streams = advance == early
        taps, sent = precoder[..., streams], symbols[streams]
        if link.design.is_ofdm:
            signal = ofdm_transmitter(taps, join_halves(sent), cp)
        else:
            signal = interpolating_transmitter(taps, sent, prototype, link.grid)
        parts.append((advance.max() - early, signal))
    return -int(advance.max()) - link.grid.reach, overlay(parts)


def propagate(
    link: Downlink, draw: Draw, symbols: Real, cps: Sequence[int] = (0,)
) -> Iterator[tuple[int, Complex]]:
    """Eq. (3) without noise, from time 0 on each user's clock to the frame's end.

    Yields:
        Each CP length, and what the users receive with it, shape (users, samples). A channel with
        several nodes gives (nodes, users, samples).
    """
    lengths = [frame_length(link, symbols.shape[-1], cp) for cp in cps]
    nodes, users = draw.at_nodes.shape[-3:-1]
    windows = link.windows(np.array(cps)).T
    # Several CP lengths share the work of computing the precoders.
    for some in blocks(len(cps), nodes * users * max(lengths), 4 * BLOCK_ENTRIES):
        received = [np.zeros((nodes, users, length), complex) for length in lengths[some]]
        aps = link.by_aps(draw, np.arange(link.grid.subcarriers), blocks(len(link.gains), 1, 1))
        for ap, (_, _, (precoder,)) in enumerate(aps):
            lags = np.add.outer(link.delays, link.offsets[ap])
            for cp, late, total in zip(cps[some], windows[some], received, strict=True):
                start, signal = radiate(link, ap, precoder, symbols, cp)
                _add_echoes(total, signal, draw.at_nodes[ap], start + lags - late)
        for cp, total in zip(cps[some], received, strict=True):
            yield cp, total if nodes > 1 else total[0]


def receive(link: Downlink, signal: Complex, cp: int = 0) -> Real:
    """Plain demodulation, with no equaliser."""
    return real_estimates(link, matched_outputs(link, signal, cp))


def matched_outputs(link: Downlink, signal: Complex, cp: int = 0) -> Complex:
    """What the filter bank or the FFT gives, still complex; shape (users, M, slots or symbols)."""
    size, moving = link.grid.subcarriers, signal.ndim == 3 and moves(link.scenario)
    if not link.design.is_ofdm:
        prototype = Pulse.of(link.scenario).taps(size)
        if not moving:
            return analyse(signal, prototype, size)
        shares = node_weights(len(signal), len(prototype), len(prototype)).T
        parts = zip(signal, shares, strict=True)
        return sum(analyse(part, prototype, size, share) for part, share in parts)  # type: ignore[return-value]
    if moving:
        shares = np.pad(window_weights(link.scenario), [(cp, 0), (0, 0)])
        signal = np.einsum("rut,tr->ut", signal, np.resize(shares, (signal.shape[-1], len(signal))))
    outputs, late = ofdm_demodulate(signal, size, cp), link.windows(np.array([cp]))
    if late.any():
        outputs *= np.exp(-2j * np.pi * late * np.arange(size) / size)[..., None]
    return outputs


def real_estimates(link: Downlink, outputs: Complex) -> Real:
    """FBMC keeps the real part of ``matched_outputs``, and OFDM takes the two halves apart."""
    return split_halves(outputs) if link.design.is_ofdm else outputs.real


def run_link(link: Downlink, draw: Draw, symbols: Real, cp: int = 0) -> Real:
    """The noiseless estimates of one frame. They are not scaled: the wanted gain is near K."""
    return receive(link, next(propagate(link, draw, symbols, [cp]))[1], cp)


def frame_length(link: Downlink, slots: int, cp: int = 0) -> int:
    """The samples that a receiver needs to demodulate ``slots``."""
    size = link.grid.subcarriers
    if link.design.is_ofdm:
        return slots // 2 * (size + cp)
    return link.scenario.overlap * size + (slots - 1) * (size // 2)


def mean_wanted_gain(link: Downlink, cp: int = 0) -> Real:
    """Each user's gain on its own symbol, averaged over the fading and the subcarriers."""
    return mean_wanted_gains(link, np.array([cp]))[0]


def _add_echoes(received: Complex, signal: Complex, taps: Complex, starts: Integer) -> None:
    """Add one AP's signal by taps (paths, nodes, users, antennas) that start at (paths, users)."""
    for some in blocks(len(taps), received.size):
        echoes = taps[some].swapaxes(1, 2).reshape(-1, len(signal)) @ signal
        echoes = echoes.reshape(-1, len(received), signal.shape[-1])
        for echo, ((_, user), start) in zip(echoes, np.ndenumerate(starts[some]), strict=True):
            first, stop = max(int(start), 0), min(int(start) + echo.shape[-1], received.shape[-1])
            if first < stop:
                part = received[:, user, first:stop]
                np.add(part, echo[:, first - start : stop - start], out=part)
