"""Numbers that look wrong, noticed alike in a file and in an object built in Python."""

import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from fbmc_lib.arrays import Complex
from fbmc_lib.notes import Doubt
from fbmc_lib.scenario.spread import rms_spread

MAX_LAYOUT_SPAN_M = 200_000  # the diameter of the largest disc
MAX_DELAY_NS = 1_000_000
LINE_OF_SIGHT = (
    "has a line-of-sight path, which this model lacks: every path fades as Rayleigh; "
    "TDL-A, TDL-B and TDL-C have none"
)
_LATE_NS = 100
_FEWEST_SOUNDED_BINS = 32
_LEAST_PATH_LOSS_DB = 30  # free space at 1.9 GHz takes 38 dB in the first metre


class Finding(NamedTuple):
    """A doubt about one row. A file with a grave one does not even open."""

    row: int
    text: str
    grave: bool = False


def position_doubts(points: Sequence[tuple[float, float]]) -> Iterator[Finding]:
    """Whether these can be metres."""
    xs, ys = zip(*points, strict=True)
    span = max(max(xs) - min(xs), max(ys) - min(ys))
    latitude, longitude = sorted(max(map(abs, values)) for values in (xs, ys))
    advice = "give metres, or a file with the headings lat and lon, or x_km and y_km"
    if span > MAX_LAYOUT_SPAN_M:
        centre = median(xs), median(ys)
        row = max(range(len(xs)), key=lambda row: math.dist(points[row], centre))
        text = (
            f"({xs[row]:.10g}, {ys[row]:.10g}) makes the layout {span / 1000:.4g} km wide, past "
            f"the limit of {MAX_LAYOUT_SPAN_M // 1000} km; give every position from one origin"
        )
        yield Finding(row, text, grave=True)
    # A network covers a fraction of a degree, while even a room covers several metres.
    elif 0 < span < 1 and latitude <= 90 and longitude <= 360:
        text = (
            f"({xs[0]:.10g}, {ys[0]:.10g}) and the other positions lie within {span:.2g} of each "
            f"other, so they look like degrees or kilometres; {advice}. If they are metres, add "
            "1000 to every x: the origin is free"
        )
        yield Finding(0, text, grave=True)
    elif 0 < span < 5 and longitude <= 360:
        text = f"the layout is read as {span:.2g} m wide, so it looks like kilometres or degrees"
        yield Finding(0, f"{text}; {advice}")


def delay_doubts(delays: Sequence[float]) -> Iterator[Finding]:
    """Whether these can be nanoseconds, counted from the first path."""
    otherwise = (
        "Multiples of delay_spread_ns go under normalised_delay. For a channel that is really so "
        "short, use channel: flat"
    )
    yield from nanosecond_doubts(delays, otherwise)
    first = min(delays)
    if first > _LATE_NS:
        yield Finding(delays.index(first), _late(first))


def nanosecond_doubts(delays: Sequence[float], otherwise: str) -> Iterator[Finding]:
    """Whether these can be nanoseconds."""
    last = max(delays)
    row, longest = delays.index(last), f"the longest delay is read as {last:.10g} ns"
    if last > MAX_DELAY_NS:
        text = f"{longest}, past the limit of {MAX_DELAY_NS} ns; is the unit right?"
        yield Finding(row, text, grave=True)
    elif 0 < last < 10:  # echoes within 10 ns come from paths that differ by 3 m at most
        unit, short = likely_unit(last)
        text = (
            f"{longest}, so the delays look like {unit}; give nanoseconds, or a file with the "
            f"heading delay_{short}. {otherwise}"
        )
        yield Finding(row, text, grave=True)
    elif 0 < last < 30:
        yield Finding(row, f"{longest}; if it is in microseconds, use the heading delay_us")


def likely_unit(delay: float) -> tuple[str, str]:
    """The name and the symbol of the unit in which this number is a radio channel's delay."""
    if delay < 1e-3:
        return "seconds", "s"
    return ("microseconds", "us") if delay < 100 else ("nanoseconds", "ns")


def power_doubts(powers: Sequence[float]) -> Iterator[Finding]:
    """Whether these can be gains in dB."""
    if 0 <= min(powers) < max(powers):
        text = (
            "no power is negative, so these may be linear powers or losses; use the heading "
            "power_linear or loss_db, or if they are gains in dB, subtract the largest from each"
        )
        yield Finding(powers.index(max(powers)), text)


def floor_doubts(
    delays_ns: Sequence[float], powers_db: Sequence[float], uncut_first_ns: float
) -> Iterator[Doubt]:
    """Whether a profile ends in a sounder's noise, or starts late once that is cut away."""
    if min(delays_ns) > _LATE_NS >= uncut_first_ns:
        yield Doubt(_late(min(delays_ns)))
    if len(delays_ns) < _FEWEST_SOUNDED_BINS:
        return
    order = np.argsort(delays_ns)
    delays = np.array(delays_ns)[order]
    levels = np.maximum(np.array(powers_db)[order] - max(powers_db), -300)
    eighth = len(levels) // 8
    tail = levels[-2 * eighth :]
    depth, cut = -np.median(tail), round(-tail.max() - 3)
    # Echoes go on falling, by about an eighth of the depth in an eighth of the delays. Noise stays.
    fall = tail[:eighth].mean() - tail[eighth:].mean()
    error = np.diff(tail).std() / math.sqrt(eighth)
    if depth < 10 or cut < 3 or fall > depth / 40 + 2 * error:
        return
    kept = levels >= -cut
    spread, cut_spread = rms_spread(delays, levels), rms_spread(delays[kept], levels[kept])
    if spread > 1.2 * cut_spread:
        yield Doubt(
            f"it ends in what looks like a noise floor, {depth:.0f} dB below the peak, which "
            f"raises the rms delay spread from {cut_spread:.0f} to {spread:.0f} ns; "
            f"profile_floor_db={cut} removes it"
        )


def path_loss_doubts(gains: Complex, shape: tuple[int, ...]) -> Iterator[Doubt]:
    """Whether the amplitudes of given paths can hold a path loss, which a power limit needs."""
    if np.vdot(gains, gains).real / math.prod(shape) > 10 ** (-_LEAST_PATH_LOSS_DB / 10):
        yield Doubt(
            f"the links lose less than {_LEAST_PATH_LOSS_DB} dB on average, so the gains seem to "
            "hold no path loss; put it into them, or leave out ap_power_dbm and give an SNR"
        )


def _late(first_ns: float) -> str:
    return (
        f"the first path is kept at {first_ns:g} ns, which delays every link beyond its time "
        "offset; subtract it from each delay if it is the time of flight"
    )
