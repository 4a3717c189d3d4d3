"""What can make a run on given paths misleading, said before it starts."""

import warnings
from functools import lru_cache

import numpy as np

from fbmc_lib.channel.given_paths import sampled_paths
from fbmc_lib.channel.multipath import frequency_response
from fbmc_lib.errors import FbmcWarning, InputError
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Paths, Scenario

_POOR_CONDITION, _SINGULAR_CONDITION = 1e2, 1e7


def check_given_paths(scenario: Scenario, scheme: Scheme) -> None:
    """Refuse a ZF that cannot work; warn of a poor one, and of a window that handicaps OFDM."""
    if (paths := scenario.paths) is None:
        return
    condition, has_precursors = _survey(paths, scenario.sample_rate_hz, scheme.joint)
    inverts = scenario.combiner == "zf" and not scheme.has_own_taps and not scenario.csi_nmse
    if inverts and condition > _POOR_CONDITION:
        message = (
            f"paths {paths.name}: an AP sees some users from almost one direction, as line of "
            f"sight can make it, so ZF is ill-conditioned (condition number {condition:.0e}); "
            "try combiner=rzf with ap_power_dbm"
        )
        if condition > _SINGULAR_CONDITION:
            raise InputError(message)
        warnings.warn(message, FbmcWarning, stacklevel=2)
    if scheme.is_ofdm and scenario.timing == "first" and has_precursors:
        message = (
            f"paths {paths.name}: a delay between two samples has precursors, which OFDM's CP "
            "cannot cover with timing first; set timing=centre for a fair comparison"
        )
        warnings.warn(message, FbmcWarning, stacklevel=2)


@lru_cache(maxsize=16)
def _survey(paths: Paths, sample_rate_hz: float, joint: bool) -> tuple[float, bool]:
    """The worst condition number, with users' rows of unit length; and if any tap comes early."""
    worst, early = 1.0, False
    for snapshot in range(paths.snapshots):
        given = sampled_paths(paths, sample_rate_hz, snapshot)
        early |= bool(given.delays[0] < 0)
        responses = frequency_response(given.taps, given.delays, np.array([-2.0, 0.0, 1.0]))
        arrays = list(zip(responses, given.gains, strict=True))
        if joint:
            arrays = [(np.dstack(list(responses)), given.gains.sum(axis=0))]
        for response, gains in arrays:
            rows = response[:, gains > 0]
            if rows.size:
                lengths = np.linalg.norm(rows, axis=-1, keepdims=True)
                worst = max(worst, np.linalg.cond(rows / np.maximum(lengths, 1e-300)).max())
    return float(worst), early
