"""Given paths on the sample grid: their taps, and the gains and offsets that they imply."""

from copy import copy
from dataclasses import dataclass
from functools import cache

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real, blocks, power
from fbmc_lib.scenario.paths import Paths

# A Kaiser window over 16 samples keeps a path's response within 0.5% in the inner 80% of the band.
_SINC_STEPS = np.arange(-7, 9)
_KAISER_BETA = 4.9
_FRACTIONS = 4096  # of a sample; coarse enough that a single-precision whole sample stays whole


@dataclass(frozen=True)
class SampledPaths:
    """One snapshot, in the terms of a drop and its draw. A tap arrives at offset + delay.

    Attributes:
        delays: the samples l that some link occupies, counted from that link's offset, ascending.
            A sinc's precursors are negative.
        taps: H_k[l], shape (aps, delays, users, antennas).
        gains: β, the paths' energy per antenna, shape (aps, users); 0 for a link with no path.
        offsets: τ, the whole samples from the user's earliest path to the link's first,
            shape (aps, users); 0 for a link with no path.
    """

    delays: Integer
    taps: Complex
    gains: Real
    offsets: Integer


@dataclass(frozen=True)
class _Arrivals:
    """A snapshot's paths, each ``whole + fraction / _FRACTIONS`` after its link's offset."""

    rows: slice
    ap: Integer
    user: Integer
    antenna: Integer
    whole: Integer
    fraction: Integer
    offsets: Integer

    def occupied(self) -> Integer:
        spread = np.unique(self.whole[self.fraction > 0])[:, None] + _SINC_STEPS
        return np.union1d(np.append(self.whole, 0), spread)

    def latest(self) -> int:
        last = self.whole + (self.fraction > 0) * _SINC_STEPS[-1]
        return int((self.offsets[self.ap, self.user] + last).max(initial=0))


def sampled_paths(paths: Paths, sample_rate_hz: float, snapshot: int) -> SampledPaths:
    """Spread each path over the samples around it by a windowed sinc.

    Rounding instead would make close paths cancel or add by accident. A user's clock starts at
    its earliest path, and a path that falls on a sample gives one tap.

    >>> two_aps = Paths(a=[[[[1.0]], [[0.5]]]], tau=[[[1e-6], [4e-6]]])
    >>> sampled = sampled_paths(two_aps, 1e6, snapshot=0)
    >>> sampled.delays.tolist(), sampled.offsets.tolist(), sampled.gains.tolist()
    ([0], [[0], [3]], [[1.0], [0.25]])
    """
    arrivals = _arrivals(paths, sample_rate_hz, snapshot)
    amplitudes, delays = paths.gains[arrivals.rows], arrivals.occupied()
    gains = np.zeros((paths.aps, paths.users))
    np.add.at(gains, (arrivals.ap, arrivals.user), power(amplitudes) / paths.antennas)
    taps = np.zeros((paths.aps, len(delays), paths.users, paths.antennas), complex)
    centre = np.searchsorted(delays, arrivals.whole)
    places = np.ravel_multi_index(
        (arrivals.ap, centre, arrivals.user, arrivals.antenna), taps.shape
    )
    on_grid = arrivals.fraction == 0
    np.add.at(taps.reshape(-1), places[on_grid], amplitudes[on_grid])
    between = np.flatnonzero(~on_grid)
    steps = _SINC_STEPS * paths.users * paths.antennas
    for block in blocks(len(between), 16 * len(steps)):
        rows = between[block]
        spread = amplitudes[rows, None] * _windowed_sincs()[arrivals.fraction[rows]]
        np.add.at(taps.reshape(-1), (places[rows, None] + steps).ravel(), spread.ravel())
    return SampledPaths(delays, taps, gains, arrivals.offsets)


def latest_arrival(paths: Paths, sample_rate_hz: float) -> int:
    """The last sample that any link of any snapshot occupies, on its user's clock."""
    return _extent(paths, sample_rate_hz)[0]


def most_taps(paths: Paths, sample_rate_hz: float) -> int:
    """The largest number of delays that ``sampled_paths`` gives for any snapshot."""
    return _extent(paths, sample_rate_hz)[1]


def one_snapshot(paths: Paths, snapshot: int) -> Paths:
    """A small stand-in for a worker. It equals ``paths``, but only this snapshot may be read."""
    rows = _rows_of(paths, snapshot)
    stand_in = copy(paths)
    for name in ("index", "delays_s", "gains"):
        object.__setattr__(stand_in, name, getattr(paths, name)[rows])
    return stand_in


def _rows_of(paths: Paths, snapshot: int) -> slice:
    """Where a snapshot's paths lie among all."""
    size = paths.aps * paths.users * paths.antennas
    start = range(paths.snapshots)[snapshot] * size
    # Bounds of the index's own type spare it a conversion for every snapshot.
    return slice(*paths.index.searchsorted(np.array([start, start + size], paths.index.dtype)))


def _extent(paths: Paths, sample_rate_hz: float) -> tuple[int, int]:
    # Kept with the paths, so that ``one_snapshot`` still knows the extent of all.
    known = vars(paths).setdefault("_extents", {})
    if sample_rate_hz not in known:
        each = (_arrivals(paths, sample_rate_hz, index) for index in range(paths.snapshots))
        extents = [(arrivals.latest(), len(arrivals.occupied())) for arrivals in each]
        known[sample_rate_hz] = tuple(np.max(extents, axis=0).tolist())
    return known[sample_rate_hz]


def _arrivals(paths: Paths, sample_rate_hz: float, snapshot: int) -> _Arrivals:
    rows = _rows_of(paths, snapshot)
    _, ap, user, antenna = np.unravel_index(paths.index[rows], paths.shape)
    samples = paths.delays_s[rows] * sample_rate_hz
    clock = np.full(paths.users, np.inf)
    np.minimum.at(clock, user, samples)
    ticks = np.rint((samples - clock[user]) * _FRACTIONS).astype(np.int64)
    whole, fraction = np.divmod(ticks, _FRACTIONS)
    never = np.iinfo(np.int64).max
    offsets = np.full((paths.aps, paths.users), never)
    np.minimum.at(offsets, (ap, user), whole)
    offsets[offsets == never] = 0
    return _Arrivals(rows, ap, user, antenna, whole - offsets[ap, user], fraction, offsets)


@cache
def _windowed_sincs() -> Real:
    """The taps of a delay by each fraction of a sample, shape (fractions, steps)."""
    distance = _SINC_STEPS - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
    semicircle = np.sqrt(1 - (distance / _SINC_STEPS[-1]) ** 2)
    window = np.i0(_KAISER_BETA * semicircle) / np.i0(_KAISER_BETA)
    return np.sinc(distance) * window
