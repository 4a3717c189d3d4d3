"""Which axis of a ray tracer's arrays ``a`` and ``tau`` is which."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fbmc_lib.arrays import Complex, Real
from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt

_MAX_SNAPSHOTS = 100_000  # each takes milliseconds, however few its paths; a record has no limit

# The axes of a and tau: Set of users, User, Receive antenna, AP (k), aNtenna, Path, Time.
_LAYOUTS = (
    ("urknpt", "ukp"),
    ("urknpt", "urknp"),
    ("urknp", "ukp"),
    ("urknp", "urknp"),
    ("uknp", "ukp"),
    ("surknpt", "sukp"),
    ("surknpt", "surknp"),
)
_ORDER = "stkunrp"


def arranged(where: str, a: Complex, tau: Real) -> tuple[Complex, Real, list[str]]:
    """Both arrays in the shape (sets, steps, aps, users, antennas, paths), and any doubt of it."""
    shapes = f"{where}: the shapes {a.shape} of a and {tau.shape} of tau"
    # A layout that needs no axis added is preferred to one that MATLAB may have shortened.
    for a_axes, tau_axes in sorted(_LAYOUTS, key=lambda axes: len("".join(axes))):
        if a.ndim > len(a_axes) or tau.ndim > len(tau_axes) or min(a.ndim, tau.ndim) < 2:
            continue
        gains, delays = _in_order(a, a_axes), _in_order(tau, tau_axes)
        if not all(
            size == wanted or (size == 1 and axis in "tnr")
            for axis, size, wanted in zip(_ORDER, delays.shape, gains.shape, strict=True)
        ):
            continue
        sets, steps, aps, users, antennas, user_antennas, paths = gains.shape
        completed = "p" in a_axes[a.ndim :] + tau_axes[tau.ndim :]
        if user_antennas != 1 and completed:
            break
        if user_antennas != 1:
            raise InputError(
                f"{where}: a of shape {a.shape} gives each user {user_antennas} antennas, but "
                "users have one; keep one of them, and let the APs be the transmitters"
            )
        if sets * steps > _MAX_SNAPSHOTS:
            raise InputError(
                f"{where}: {sets * steps:,} snapshots (sets times time steps) are past the limit "
                f"of {_MAX_SNAPSHOTS:,}; keep fewer"
            )
        doubts: list[str] = []
        if completed:
            doubt = Doubt(
                f"{shapes} lack an axis, and are read as {_sizes(users, aps, antennas, paths)}; "
                f"if that is meant, add a path of gain 0 to each link{_other_reading(a, tau)}"
            )
            doubts.append(doubt)
        return gains[..., 0, :], np.broadcast_to(delays, gains.shape)[..., 0, :], doubts
    raise InputError(
        f"{shapes} do not fit; a should be (user, 1, AP, antenna, path, time), and tau (user, AP, "
        "path) or (user, 1, AP, antenna, path), as from Sionna RT's "
        f'paths.cir(normalize_delays=False, out_type="numpy"){_other_reading(a, tau)}'
    )


def _other_reading(a: Complex, tau: Real) -> str:
    """The end of a message: the shapes to give if the arrays leave out an axis of length 1."""
    if not a.size or not tau.size:
        return ""
    readings: dict[str, tuple[int, ...]] = {}
    # QuaDRiGa gives one link as (rx, tx, path), with a delay for each path or for each entry.
    a_delay_a_path = a.ndim > 0 and tau.size == a.shape[-1] == max(tau.shape, default=1)
    one_link = a.ndim == 3 and a.shape[0] == 1 and (a_delay_a_path or tau.shape == a.shape)
    if tau.ndim == 3 and a.size == tau.size:
        readings["an antenna axis is missing"] = (*tau.shape[:2], 1, tau.shape[2])
    elif tau.ndim == 2 and a.size % tau.size == 0 and not one_link:
        readings["an AP axis is missing"] = (tau.shape[0], 1, a.size // tau.size, tau.shape[1])
    if one_link:
        readings["they are one link's (rx, tx, path)"] = (1, *a.shape)
    return "".join(
        f". If {case}, they hold {_sizes(users, aps, antennas, paths)}: give a as (user, AP, "
        f"antenna, path) = {users, aps, antennas, paths}, and tau as {users, aps, paths}"
        for case, (users, aps, antennas, paths) in readings.items()
    )


def _sizes(*counts: int) -> str:
    names = "user", "AP", "antenna", "path"
    pairs = zip(counts, names, strict=True)
    return ", ".join(f"1 {name}" if count == 1 else f"{count} {name}s" for count, name in pairs)


def _in_order(array: NDArray[Any], axes: str) -> NDArray[Any]:
    axes += "".join(axis for axis in _ORDER if axis not in axes)
    full = array.reshape(array.shape + (1,) * (len(axes) - array.ndim))
    return full.transpose([axes.index(axis) for axis in _ORDER])
