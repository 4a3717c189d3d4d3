"""A scheme applied to a drop: all that the APs settle before the channel fades."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fbmc_lib import own_code
from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.channel.given_paths import SampledPaths
from fbmc_lib.channel.multipath import SampledProfile, frequency_response, sampled_profile
from fbmc_lib.channel.sampling import Draw, Drop, path_shares
from fbmc_lib.errors import InputError
from fbmc_lib.precoding.combining import combiner_of
from fbmc_lib.precoding.conditions import require_workable, unknown_statistics
from fbmc_lib.precoding.per_link import in_each_drop, shares_in_force
from fbmc_lib.precoding.power import (
    arriving_power,
    stream_power,
    stream_weights,
    weights_within_limit,
)
from fbmc_lib.precoding.sampled import Meter, probes, sampled_meter, sampled_power
from fbmc_lib.precoding.schemes import BEST_OFDM, BUILT_IN, Scheme, as_scheme
from fbmc_lib.precoding.taps import TapGrid, bin_matrix, precoder_taps
from fbmc_lib.precoding.timing import best_windows, centre_of_arrivals
from fbmc_lib.scenario import Scenario
from fbmc_lib.waveform.prototype import Pulse

# The closed forms square Θ⁻¹, so past this they would keep fewer than six digits.
MAX_CONDITION_NUMBER = 1e5


@dataclass(frozen=True)
class AccessPoint:
    """What one AP knows in one draw: the first argument of a ``Scheme``'s ``precoder``.

    Attributes:
        scenario: the system.
        grid: the scheme's taps, and the paper's target bins.
        gains: β of each user; 0 where given paths leave a link empty.
        offsets: the offset that the AP assumes for each user, in samples, less what alignment
            has removed. They are 0 without phase compensation.
        estimate: the channel that the AP believes, path by path; shape (paths, users, antennas).
        delays: the samples after a user's offset at which those paths arrive, shape (paths,).
        shares: each user's share of this AP's power; ``None`` without a power limit.
    """

    scenario: Scenario
    grid: TapGrid
    gains: Real
    offsets: Real
    estimate: Complex = field(repr=False)
    delays: Integer = field(repr=False)
    shares: Real | None = None

    @property
    def tap_delays(self) -> Integer:
        """d_j in samples. The precoder's response is Σ_j P_j exp(−jω d_j)."""
        return self.grid.delays

    def response(self, frequencies: Real) -> Complex:
        """The estimated channel with each user's offset as a phase ramp.

        Args:
            frequencies: ω in radians per sample, of any shape. Subcarrier m is at 2πm/M.

        Returns:
            That shape, then (users, antennas).
        """
        flat = np.ravel(frequencies)
        response = _believed_response(self.estimate, self.delays, self.offsets, flat)
        return response.reshape(*np.shape(frequencies), *response.shape[-2:])


@dataclass(frozen=True)
class Downlink:
    """One scheme on one drop. Every array has shape (aps, users).

    The closed forms also take many drops at once, along a first axis.

    Attributes:
        scenario: the system.
        scheme: the scheme's name.
        grid: the scheme's taps and bins.
        gains: β.
        offsets: the true τ, on the user's clock.
        advance: whole samples by which each stream is sent early; 0 unless the scheme aligns.
        compensation: the offset whose phase ramp Λ undoes.
        weights: the amplitude of each stream; 1 in the paper.
        design: the ``Scheme`` itself; by default the built-in one of that name.
        given: the drop's paths, where the scenario gives them.
        shares: each stream's share of its AP's power; ``None`` without a power limit.
        fading: the drop's channel law, if it is a reader's.
        seed: with the gains, it seeds the draws that a stream's power is sampled on.
        meter: what each AP radiates; ``None`` without a power limit.
    """

    scenario: Scenario
    scheme: str
    grid: TapGrid
    gains: Real
    offsets: Integer
    advance: Integer
    compensation: Real
    weights: Real
    design: Scheme = BUILT_IN["proposed"]
    given: SampledPaths | None = None
    shares: Real | None = None
    fading: Callable[..., Any] | None = None
    seed: Sequence[int] = ()
    meter: Meter | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "design", as_scheme(self.scheme, self.design))
        object.__setattr__(self, "scheme", self.design.name)

    @property
    def profile(self) -> SampledProfile:
        """The delay profile, which all links share. For given paths it is the links' mean."""
        powers = path_shares(self.scenario, self.given).reshape(-1, len(self.delays)).sum(axis=0)
        return SampledProfile(self.delays, powers / (powers.sum() or 1))

    @property
    def delays(self) -> Integer:
        """The samples l after a link's offset that hold a path."""
        return (self.given or sampled_profile(self.scenario)).delays

    @property
    def path_delays(self) -> Integer:
        """When each path arrives, shape (aps, receiving users, timings, paths).

        ``timings`` is 1 where all streams of an AP leave together, and else one per stream.
        """
        advance = self.advance if self.design.aligned else self.advance[:, :1]
        lag = self.offsets[:, :, None] - advance[:, None, :]
        return lag[..., None] + self.delays

    def windows(self, cps: Integer) -> Integer:
        """By how many samples each user delays its FFT window, shape (users, CP lengths).

        It then removes the phase ramp of that delay, so the APs' taps suit every window. With
        ``timing=first`` it never opens late, but it may open early, for the precursors of a path
        that lies between two samples.
        """
        if self.design.is_ofdm and self.scenario.timing == "centre":
            return best_windows(*self._arrivals(), cps)
        if self.design.is_ofdm and self.delays[0] < 0:
            return best_windows(*self._arrivals(), cps, latest=0)
        return np.zeros((self.scenario.users, len(cps)), np.int64)

    def of_aps(self, aps: slice) -> "Downlink":
        """The part that belongs to some of the APs."""
        return self._part(aps)

    def by_aps(
        self, draw: Draw, subcarriers: Integer, parts: Iterable[slice]
    ) -> Iterator[tuple["Downlink", Draw, Complex]]:
        """For each part of the APs: its link, its channels, and its ``taps``.

        A local scheme's taps are made part by part, which saves memory.
        """
        joint = self.taps(draw, subcarriers) if self.design.joint else None
        for aps in parts:
            link, own = self.of_aps(aps), draw.of_aps(aps)
            taps = link.taps(own, subcarriers) if joint is None else joint[..., aps, :, :, :, :]
            yield link, own, taps

    def unweighted_power(self) -> Real:
        """Each stream's mean power per sample before its weight, shape (aps, users)."""
        return self._power_samples().mean(axis=0)

    def stream_factor(self, frequencies: Real) -> Complex:
        """The diagonal of Λ(ω) times the weights, shape (aps, frequencies, users)."""
        return self.weights[:, None] * _ramp(self.compensation, frequencies).conj()

    def combiners(self, draw: Draw, frequencies: Real) -> Complex:
        """Ω of Eq. (6) or (7), weighted; shape (..., aps, frequencies, antennas, users)."""
        response = _believed_response(draw.estimate, self.delays, self.compensation, frequencies)
        columns = combiner_of(self)(response)
        return columns if (self.weights == 1).all() else columns * self.weights[:, None, None]

    def precoder(self, draw: Draw) -> Complex:
        """P of Eq. (5) on every subcarrier, shape (..., aps, M, taps, antennas, users)."""
        return self.taps(draw, np.arange(self.grid.subcarriers))

    def taps(self, draw: Draw, subcarriers: Integer) -> Complex:
        """``precoder`` on some subcarriers, whose indices wrap round the band."""
        if self.design.precoder is not None:
            return self._readers_taps(self.design.precoder, draw, subcarriers)
        # Neighbouring subcarriers share bins, and each bin is combined once.
        grid, step = self.grid, self.grid.bins_per_subcarrier
        bins, own = np.unique(np.add.outer(subcarriers * step, grid.indices), return_inverse=True)
        shared = self.combiners(draw, 2 * np.pi * (bins / step) / grid.subcarriers)
        if grid.taps == 1:
            return shared[..., own.reshape(-1, 1), :, :]
        # Eq. (5) acts on each entry alone, so it can take Ωᵀ, which is how Ω lies in memory.
        at_bins = shared.swapaxes(-1, -2).take(own.reshape(-1, grid.taps), -3)
        return precoder_taps(at_bins, grid, subcarriers).swapaxes(-1, -2)

    def unweighted(self) -> "Downlink":
        """With weights of 1, and arrays of its own, which a reader's function cannot spoil."""
        copies: dict[str, Any] = {name: array.copy() for name, array in self._arrays().items()}
        copies["weights"] = np.ones(self.gains.shape)
        return replace(self, meter=None, **copies)

    def _power_samples(self) -> Real:
        """What ``unweighted_power`` is the mean of, along a first axis. A formula gives one."""
        scenario, design, bare = self.scenario, self.design, self.unweighted()
        if (function := design.power) is not None:
            role = f"power of {self.scheme}"
            given = in_each_drop(role, function, self.gains, lambda drop: [bare._part(drop)])
            return abs(given)[None]
        if not unknown_statistics(scenario, design, self.fading):
            return stream_power(scenario, self.grid, self.gains, self.compensation)[None]
        # Each drop has other probes, so that their errors average out.
        levels = np.rint(abs(1e3 * np.log(self.gains[self.gains > 0]))).astype(int)
        rng = np.random.default_rng([*self.seed, int(levels.sum())])
        samples = probes(scenario, self.grid, self, rng)
        return sampled_power(self.grid, Pulse.of(scenario), bare.taps, samples)

    def _arrivals(self) -> tuple[Integer, Real]:
        """The delay and the mean power of each path of a user's own stream."""
        delays = (self.offsets - self.advance)[..., None] + self.delays
        powers = arriving_power(self.scenario, self.gains, self.shares)
        return delays, powers[..., None] * path_shares(self.scenario, self.given)

    def _readers_taps(
        self, design: Callable[..., Any], draw: Draw, subcarriers: Integer
    ) -> Complex:
        grid, role = self.grid, f"precoder of {self.scheme}"
        *draws_and_aps, _, users, antennas = draw.estimate.shape
        shape = (len(subcarriers), grid.taps, antennas, users)
        taps = np.empty((*draws_and_aps, *shape), complex)
        for index in np.ndindex(*draws_and_aps):
            gains, offsets = self.gains[index[-1]].copy(), self.compensation[index[-1]].copy()
            shares = None if self.shares is None else self.shares[index[-1]].copy()
            estimate, delays = draw.estimate[index].copy(), self.delays.copy()
            ap = AccessPoint(self.scenario, grid, gains, offsets, estimate, delays, shares)
            arguments = (ap, subcarriers % grid.subcarriers)
            axes = "(subcarriers, taps, antennas, users)"
            taps[index] = own_code.call(role, design, arguments, axes, *shape)
        return taps * self.weights[:, None, None, None]

    def _arrays(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}

    def _part(self, index: slice | tuple[int, ...]) -> "Downlink":
        """Every array, indexed along its first axis."""
        parts = {name: array[index] for name, array in self._arrays().items()}
        if self.meter is not None:
            parts["meter"] = replace(self.meter, watts=self.meter.watts[index])
        if self.given is not None:
            kept = {name: getattr(self.given, name)[index] for name in ("taps", "gains", "offsets")}
            parts["given"] = replace(self.given, **kept)
        return replace(self, **parts)


def tap_grid(scenario: Scenario, scheme: str | Scheme = "proposed") -> TapGrid:
    """The scheme's taps and bins: the scenario's, unless the scheme has its own."""
    design, half = as_scheme(scheme), scenario.subcarriers // 2
    if design.is_ofdm:
        return TapGrid(scenario.subcarriers, 1, 1)
    if half % (c1 := design.c1 or scenario.c1):
        raise InputError(f"scheme {design.name}: c1 = {c1} should divide subcarriers/2 = {half}")
    return TapGrid(scenario.subcarriers, c1, design.taps or scenario.taps)


def require_invertible(grid: TapGrid) -> None:
    """Refuse taps so many and so close that rounding errors would decide the result."""
    condition = np.linalg.cond(bin_matrix(grid))
    if condition > MAX_CONDITION_NUMBER:
        raise InputError(
            f"taps = {grid.taps} with c1 = {grid.c1} makes the matrix of Eq. (5) nearly singular "
            f"(condition number {condition:.0e}); reduce taps or c1"
        )


def make_downlink(
    scenario: Scenario, drop: Drop, scheme: str | Scheme = "proposed", seed: Sequence[int] = ()
) -> Downlink:
    """Settle the timing, the phase compensation and the power weights of a scheme."""
    design, shape = as_scheme(scheme), drop.gains.shape
    if design == BEST_OFDM:
        raise InputError(
            "scheme ofdm-best is a choice among transmitters, which rate makes; "
            "here use ofdm or ofdm-aligned"
        )
    require_workable(scenario, design)
    link = Downlink(
        scenario,
        design.name,
        tap_grid(scenario, design),
        gains=drop.gains,
        offsets=drop.offsets,
        advance=np.zeros(shape, np.int64),
        compensation=np.zeros(shape),
        weights=np.ones(shape),
        design=design,
        given=drop.given,
        shares=shares_in_force(scenario, design, drop.gains),
        fading=drop.fading,
        seed=seed,
    )
    offsets = drop.offsets
    if scenario.timing == "centre" and not design.is_ofdm:
        offsets = offsets - centre_of_arrivals(*link._arrivals())[..., None, :]
    assumed = offsets + drop.offset_errors
    advance = np.rint(assumed).astype(np.int64) * design.aligned
    compensation = (assumed - advance) * scenario.phase_compensation
    link = replace(link, offsets=offsets, advance=advance, compensation=compensation)
    if scenario.ap_power_dbm is None:
        return replace(link, weights=stream_weights(scenario, link.grid, link.gains, compensation))
    samples = link._power_samples()
    power = partial(samples.mean, axis=0)
    weights = weights_within_limit(scenario, link.gains, power, link.shares, design.joint)
    radiated = weights**2 * samples
    if len(samples) > 1 and link.given is None:  # those of given paths are bands, not draws
        return replace(link, weights=weights, meter=sampled_meter(radiated, link.gains))
    return replace(link, weights=weights, meter=Meter(radiated.mean(axis=0).sum(axis=-1)))


def _ramp(offsets: Real, frequencies: Real) -> Complex:
    """exp(−jωτ), shape (..., frequencies, users)."""
    # A fractional offset tells ω from ω + 2π; the band is [−π, π).
    baseband = (frequencies + np.pi) % (2 * np.pi) - np.pi
    return np.exp(-1j * baseband[:, None] * offsets[..., None, :])


def _believed_response(
    estimate: Complex, delays: Integer, offsets: Real, frequencies: Real
) -> Complex:
    response = frequency_response(estimate, delays, frequencies)
    return np.multiply(response, _ramp(offsets, frequencies)[..., None], out=response)
