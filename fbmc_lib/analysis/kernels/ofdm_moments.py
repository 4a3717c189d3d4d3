"""OFDM's exact mean powers, for many drops and CP lengths at once. Not in the paper.

Let g_s[n] be the share of a link's paths that carry symbol s at sample n of the window. With
b = mean_n g_0[n], e = Σ_{s,n} g²/M, d = Σ_l λ[l] (the share of the window that path l gives to
symbol 0)², and ν = N − U for ZF or N − 1 for MRC, one AP delivers the mean gain b, the wanted power
b² + (d − b²)/ν, and e + (1 − e)/ν in all. Where amplitudes add, g is summed over the APs first.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy import fft

from fbmc_lib.analysis.ergodic import with_streams
from fbmc_lib.analysis.kernels.fbmc_tables import lag_range
from fbmc_lib.analysis.ofdm_channel import reaching_symbols, window_overlap, window_weights
from fbmc_lib.analysis.rate import Reception
from fbmc_lib.arrays import BLOCK_ENTRIES, Integer, Real, blocks, fast_length, histograms
from fbmc_lib.channel.motion import node_moments
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.precoding.downlink import Downlink
from fbmc_lib.scenario import Scenario

_GAIN, _OTHER = 0, 4  # the first and the last row of _link_terms


def ofdm_expected_reception(
    link: Downlink,
    cps: Integer,
    users: Sequence[int],
    accountings: Sequence[str],
    by_stream: bool = False,
) -> dict[str, Reception]:
    """For a batch of drops; shape (drops, CP lengths, users)."""
    scenario, profile = link.scenario, link.profile
    drops = len(link.gains)
    lags, windows = lag_range(scenario, link.design), link.windows(cps)
    table = None
    if len(lags) * len(cps) <= BLOCK_ENTRIES:
        table = _table(scenario, lags, tuple(cps.tolist()))

    def terms(lag: Integer, late: Integer, parts: slice) -> Real:
        """Shape (parts, drops, links, CP lengths)."""
        if table is None:
            return _link_terms(scenario, lag[..., None] - late[..., None, :], cps)[parts]
        if not late.any():
            return table[parts].take(lag - lags[0], axis=1)
        rows = (lag - lags[0])[..., None] - late[..., None, :]
        places = rows * len(cps) + np.arange(len(cps))
        return table[parts].reshape(-1, table[0].size).take(places, axis=1)

    found = {name: np.zeros((3, len(users), drops, len(cps))) for name in accountings}
    streams = []
    for column, user in enumerate(users):
        late, weights = windows[..., user, :], link.weights[..., user]
        lag = link.offsets[..., user, None] - link.advance
        ratios = link.weights**2 * link.gains[..., user, None] / link.gains
        ratios[..., user] = 0
        own = terms(lag[..., user], late, slice(None))
        if link.design.aligned:  # each stream has a lag of its own
            (leaks,) = terms(lag.reshape(drops, -1), late, slice(_OTHER, None))
            other = np.einsum("dku,dkuc->duc", ratios, leaks.reshape(*lag.shape, -1))
        else:
            other = (ratios if by_stream else ratios.sum(axis=-1, keepdims=True)).mT @ own[_OTHER]
        if by_stream:
            streams.append(other)
        gain = (weights[:, None] @ own[_GAIN])[:, 0]
        own[_GAIN] **= 2
        squares, signal, total, steady = (weights[:, None] ** 2 @ own[:_OTHER])[:, :, 0]
        total += other.sum(axis=1)
        if "paper" in found:
            found["paper"][:, column] = signal, total - signal, gain
        if "coherent" in found:
            first = lag[..., user].min()
            places = ((lag[..., user] - first)[..., None] + profile.delays).reshape(drops, -1)
            arrivals = histograms(places, weights[..., None] * profile.powers, places.max() + 1)
            starts = np.atleast_2d(late - first)
            total += _same_symbol_power(arrivals, starts, cps, _mean_weights(scenario)) - steady
            signal += gain**2 - squares
            found["coherent"][:, column] = signal, total - signal, gain
    receptions = {name: Reception(*np.moveaxis(values, 1, -1)) for name, values in found.items()}
    if by_stream:  # the axes are user v, drop d, stream u and CP length c
        apart = np.einsum("vduc->dcvu", streams)
        receptions["coherent"] = with_streams(receptions["coherent"], apart)
    return receptions


@lru_cache(maxsize=2)
def _table(scenario: Scenario, lags: range, cps: tuple[int, ...]) -> Real:
    return _link_terms(scenario, np.array(lags)[:, None].repeat(len(cps), axis=1), np.array(cps))


def _link_terms(scenario: Scenario, lags: Integer, cps: Integer) -> Real:
    """For links with ``lags`` (..., CP lengths) after the window's start; five rows of that shape.

    They are the mean gain, the wanted power, all the power of the own stream, the part of that
    which adds as an amplitude, and the power of another user's stream.
    """
    size, profile, motion = scenario.subcarriers, sampled_profile(scenario), node_moments(scenario)
    shares = window_weights(scenario)
    running = np.vstack([np.zeros(shares.shape[1]), np.cumsum(shares, axis=0)]) / size
    freedom = scenario.antennas - (scenario.users if scenario.combiner == "zf" else 1)
    unknown = 1 / (1 - scenario.csi_nmse)
    known = np.einsum("nr,rs,ns->n", shares, motion.known, shares) / size
    # It is 1 but for the error of the nodes' polynomial, which must cancel against that of e.
    whole = unknown * np.einsum("nr,rs,ns->", shares, motion.total, shares) / size

    arrivals = profile.dense()[None]
    flat = lags.reshape(-1, len(cps))
    terms = np.empty((5, *flat.shape))
    for some in blocks(len(flat), len(cps) * shares.shape[1], 2**16):
        covered = np.zeros((*flat[some].shape, shares.shape[1]))
        d = np.zeros(flat[some].shape)
        for delay, weight in zip(profile.delays, profile.powers, strict=True):
            first, stop = window_overlap(flat[some] + delay, 0, cps, size)
            share = running[stop] - running[first]
            covered += weight * share
            d += weight * np.einsum("...r,rs,...s->...", share, motion.total, share)
        squared = np.einsum("...r,rs,...s->...", covered, motion.known, covered)
        e = _same_symbol_power(arrivals, -flat[some], cps, known)
        steady = _same_symbol_power(arrivals, -flat[some], cps, _mean_weights(scenario))
        spread = (whole - e) / freedom
        other = spread if scenario.combiner == "zf" else np.full_like(e, whole / freedom)
        signal = squared + (unknown * d - squared) / freedom
        terms[:, some] = covered @ motion.mean, signal, e + spread, steady, other
    return terms.reshape(5, *lags.shape)


def _mean_weights(scenario: Scenario) -> Real:
    """The squared mean of the moving channel at each sample of the window, over M."""
    return (window_weights(scenario) @ node_moments(scenario).mean) ** 2 / scenario.subcarriers


def _same_symbol_power(arrivals: Real, starts: Integer, cps: Integer, weights: Real) -> Real:
    """Σ_{s,n} weights[n] g_s[n]², for the amplitudes ``arrivals`` (rows, delays); (rows, CPs).

    The window ``starts`` at these delays, (rows, CPs); either may have one row for all. Let F(y)
    be the amplitude that has arrived by y, and A all of it. A boundary between two symbols at y
    takes 2 (A − F(y)) (F(y) − F(y − T)) from A².
    """
    size, length = len(weights), arrivals.shape[1]
    early = arrivals.cumsum(axis=1)
    late = early[:, -1:] - early
    # Entry y + M sums the boundaries from y on over one window; both ends are zero.
    points = fast_length(length + size + 1)
    spectrum = fft.rfft(early * late, points) * fft.rfft(np.append(0, weights[::-1]), points)
    split = fft.irfft(spectrum, points)[:, : length + size + 1]
    split[:, [0, -1]] = 0
    lost = np.zeros((max(len(arrivals), len(starts)), len(cps)))
    extremes = np.array([-starts.max(), length - 1 - starts.min()])
    for symbol in reaching_symbols(extremes, cps.min(), size)[1:]:
        places = np.clip(starts + cps - symbol * (size + cps) + size, 0, length + size)
        lost += split[:, places[0]] if len(starts) == 1 else np.take_along_axis(split, places, 1)
    with_prefix = np.append(weights, np.zeros(cps.max()))
    for index in np.flatnonzero(size + cps < length):  # arrivals more than a symbol apart
        period = size + cps[index]
        samples = np.arange(size, length - cps[index]) - starts[:, index, None]
        window = with_prefix[:period].take(samples, mode="wrap")
        lost[:, index] -= np.vecdot(late[:, period:] * early[:, : length - period], window)
    return early[:, -1:] ** 2 * weights.sum() - 2 * lost
