"""The two levels of chance: a *drop* of positions, and a *draw* of the fading."""

from dataclasses import dataclass

import numpy as np

from fbmc_lib.arrays import Complex, Integer, Real
from fbmc_lib.channel import geometry
from fbmc_lib.channel.multipath import sampled_profile
from fbmc_lib.scenario import Scenario


@dataclass(frozen=True)
class Drop:
    """One placing of APs and users, and all that stays fixed while the channel fades.

    Attributes:
        ap_positions: metres, shape (aps, 2).
        user_positions: metres, shape (users, 2).
        gains: the large-scale fading β, shape (aps, users).
        offsets: the time offsets τ in samples, shape (aps, users).
        offset_errors: what each AP wrongly adds to τ, in samples, shape (aps, users).
    """

    ap_positions: Real
    user_positions: Real
    gains: Real
    offsets: Integer
    offset_errors: Real


@dataclass(frozen=True)
class Draw:
    """One realisation of the fading, or a batch of them along a first axis.

    Attributes:
        taps: H_k[l] at the occupied samples, shape (..., aps, paths, users, antennas).
        estimate: the taps as the APs know them.
    """

    taps: Complex
    estimate: Complex

    def of_aps(self, aps: slice) -> "Draw":
        """The part that belongs to some of the APs."""
        return Draw(self.taps[..., aps, :, :, :], self.estimate[..., aps, :, :, :])


def make_drop(scenario: Scenario, rng: np.random.Generator) -> Drop:
    """Place the APs and users, at random on the disc unless the scenario has a layout."""
    if scenario.layout is None:
        ap_positions = geometry.disc_positions(scenario.radius_m, scenario.aps, rng)
        user_positions = geometry.disc_positions(scenario.radius_m, scenario.users, rng)
    else:
        ap_positions = np.array(scenario.layout.aps)
        user_positions = np.array(scenario.layout.users)
    distance_m = geometry.distances(ap_positions, user_positions)
    shadowing, offset_errors = rng.standard_normal((2, *distance_m.shape))
    shadowed = distance_m > geometry.SECOND_BREAKPOINT_M
    gains_db = geometry.path_gain_db(distance_m) + scenario.shadowing_db * shadowing * shadowed
    return Drop(
        ap_positions,
        user_positions,
        gains=10 ** (gains_db / 10),
        offsets=geometry.time_offsets(distance_m, scenario.sample_rate_hz),
        offset_errors=scenario.offset_error_samples * offset_errors,
    )


def make_draw(
    scenario: Scenario, drop: Drop, rng: np.random.Generator, count: int | None = None
) -> Draw:
    """Independent Rayleigh taps of variance β λ[l]; ``count`` asks for a batch.

    The estimate is the MMSE kind: its error, of relative power ``csi_nmse``, is independent of it.
    """
    profile = sampled_profile(scenario)
    variance = (drop.gains[:, None, :] * profile.powers[:, None])[..., None]
    shape = (*([] if count is None else [count]), *variance.shape[:-1], scenario.antennas)
    taps = complex_normal(shape, rng, variance)
    nmse = scenario.csi_nmse
    if nmse == 0:
        return Draw(taps, taps)
    # A child generator leaves the true channels the same whatever the NMSE.
    noise = complex_normal(shape, rng.spawn(1)[0], nmse * (1 - nmse) * variance)
    return Draw(taps, (1 - nmse) * taps + noise)


def complex_normal(
    shape: tuple[int, ...], rng: np.random.Generator, variance: Real | float = 1.0
) -> Complex:
    """Circularly symmetric Gaussian samples."""
    samples = rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
    samples *= np.sqrt(variance / 2)
    return samples
