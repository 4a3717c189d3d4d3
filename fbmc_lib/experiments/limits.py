"""Refusing, before any work starts, a run that would not fit."""

import os

from fbmc_lib.analysis.span import FIRST_SEARCHED_SPAN, subcarrier_span
from fbmc_lib.channel.geometry import offset_bound
from fbmc_lib.channel.given_paths import most_taps
from fbmc_lib.channel.motion import largest_shift, node_count
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.errors import InputError
from fbmc_lib.precoding.conditions import require_workable
from fbmc_lib.precoding.downlink import require_invertible, tap_grid
from fbmc_lib.precoding.schemes import Scheme, as_scheme
from fbmc_lib.scenario import Scenario
from fbmc_lib.scenario.values import Number, bounded, checked

MAX_SAMPLES = 10**7
"""The most drops, and the most draws, in one run."""
MAX_POINTS = 1000
"""The most SNR or Eb/N0 values in one run."""
MAX_DELAY_SYMBOLS = 16
"""The latest arrival, offset and multipath together, in symbols of M samples."""
MAX_SHIFT_SPACINGS = 1
"""The Doppler shift plus four times the APs' rms frequency error, in subcarrier spacings."""
MEMORY_GB = 4.0
"""The estimated memory that one worker may take, unless ``$FBMC_MEMORY_GB`` says otherwise."""

_COMPLEX_BYTES = 16
_BASE_BYTES = 3e8  # the interpreter, and temporaries that are cut to a fixed size
_LARGEST_PROBE = 2.5e8
_PROBED_SUBCARRIERS = 16  # draws times subcarriers, in one batch of a sampled power


def longest_delay(scenario: Scenario) -> int:
    """The latest arrival that any drop can have, in samples. No longer CP can help."""
    if scenario.paths is not None:
        return offset_bound(scenario)
    return offset_bound(scenario) + int(sampled_profile(scenario).delays[-1])


def require_feasible(scenario: Scenario, scheme: str | Scheme, method: str, slots: int = 0) -> None:
    """Refuse delays, taps or sizes past the limits, and say what to reduce.

    Args:
        scenario: the system.
        scheme: the scheme.
        method: a method of the rate, or ``link`` for the sample-level link.
        slots: the length of a frame on that link.
    """
    require_workable(scenario, as_scheme(scheme))
    symbols = longest_delay(scenario) / scenario.subcarriers
    if symbols > MAX_DELAY_SYMBOLS:
        raise InputError(
            f"the latest path arrives {symbols:.0f} symbols late, past the limit of "
            f"{MAX_DELAY_SYMBOLS}; reduce spacing_khz, radius_m (or the layout) or the channel"
        )
    if largest_shift(scenario) > MAX_SHIFT_SPACINGS:
        raise InputError(
            f"doppler_hz plus four times ap_frequency_error_hz is {largest_shift(scenario):.3g} "
            f"subcarrier spacings, past the limit of {MAX_SHIFT_SPACINGS}; raise spacing_khz"
        )
    require_invertible(tap_grid(scenario, scheme))
    limit = os.environ.get("FBMC_MEMORY_GB") or MEMORY_GB
    limit = checked("FBMC_MEMORY_GB", limit, bounded(Number, gt=0))
    needs = memory_needs(scenario, scheme, method, slots)
    if (total := (_BASE_BYTES + sum(needs.values())) / 1e9) > limit:
        raise InputError(
            f"this run needs about {total:.1f} GB a worker, past the limit of {limit:g} GB; reduce "
            f"{max(needs, key=needs.__getitem__)}, or raise the limit with FBMC_MEMORY_GB"
        )


def memory_needs(
    scenario: Scenario, scheme: str | Scheme, method: str, slots: int = 0
) -> dict[str, float]:
    """Bytes in the arrays that cannot be split further, by the keys that they grow with."""
    design, grid, size = as_scheme(scheme), tap_grid(scenario, scheme), scenario.subcarriers
    aps, users, antennas = scenario.aps, scenario.users, scenario.antennas
    delay, nodes = longest_delay(scenario), node_count(scenario)
    timings = users if design.aligned else 1
    if scenario.paths is None:
        paths, at_once = nodes * len(sampled_profile(scenario).delays), _PROBED_SUBCARRIERS
    else:
        paths, at_once = nodes * most_taps(scenario.paths, scenario.sample_rate_hz), size
    entries = {"aps or users": aps * users * (timings * paths + 4 * grid.taps**2)}
    simulated = method in ("simulation", "link")
    if simulated:
        copies = 4 if scenario.csi_nmse or nodes > 1 else 1
        entries["aps, users or antennas"] = copies * aps * paths * users * antennas
    if method == "link":
        at_once = size
        entries["subcarriers, antennas or users"] = size * (
            5 * grid.taps * antennas * users + 6 * slots * (antennas + 2 * users * nodes)
        )
    elif not design.is_ofdm:
        lags = 2 * (scenario.overlap * size + grid.reach)
        symbols = (lags + 2 * delay) // (size // 2) + 1
        # Bins against bins, in the closed forms and in the probe that finds the span.
        pairs = 8 * grid.taps * (paths + grid.taps) * symbols
        probe = 2 * pairs * (2 * FIRST_SEARCHED_SPAN + 1)
        span = subcarrier_span(scenario, scheme) if probe < _LARGEST_PROBE else FIRST_SEARCHED_SPAN
        neighbours = min(2 * span + 1, size)
        at_once = max(at_once, neighbours)
        per_link = 3 * grid.taps * paths * symbols if simulated else pairs
        entries["taps"] = probe
        entries["subcarriers or taps (overlap 2 costs most)"] = (
            (neighbours + 4) * lags * grid.taps * nodes
        )
        entries["users, taps or the channel's paths"] = (
            neighbours * users * (4 * users * symbols + timings * per_link)
        )
    elif simulated:
        entries["aps or subcarriers"] = 3 * timings * min(aps * paths, aps * delay + 1) * size
        entries["aps, users or antennas"] += 4 * aps * users * antennas
        entries["aps, users or spacing_khz"] = timings * aps * (paths + 3) * delay // 2
    else:
        entries["aps, users or spacing_khz"] = 4 * aps * timings * (delay + 1)
    if design.joint:  # all APs' taps are made together, on so many subcarriers at once
        entries["aps, antennas or subcarriers (the scheme is joint)"] = (
            6 * at_once * grid.taps * aps * antennas * users
        )
    return {keys: _COMPLEX_BYTES * count for keys, count in entries.items()}
