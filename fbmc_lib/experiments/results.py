"""What ``rate`` and ``ber`` return."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from fbmc_lib.arrays import Integer, Real
from fbmc_lib.own_code import LAWS, name_of
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario, scenario_to_dict


@dataclass(frozen=True)
class RateResult:
    """The mean rate per user at each SNR.

    Attributes:
        snr_db: ρ; with a power limit, one value: that limit over the noise power.
        rate: bit/s/Hz.
        stderr: its standard error, over drops, or over draws for a fixed layout. It is 0 for a
            closed form on a fixed layout, and NaN for a single random sample.
        cp: for OFDM, the CP length at each SNR.
        signal: for a layout, the expected wanted power of Eq. (14) per unit symbol power.
        interference: likewise, without noise. For OFDM both are at the CP of the last SNR.
        interference_stderr: the standard error of ``interference``.
        guide_drops: the closed form's drops, if it guided the simulation.
        design: the ``Scheme`` that ``scheme`` names.
        fading: the reader's channel law, if there was one.
        path_loss: likewise, the reader's path loss.
    """

    scenario: Scenario
    scheme: str
    method: str
    accounting: str
    user: int | None
    drops: int
    draws: int
    seed: int
    snr_db: Real
    rate: Real
    stderr: Real
    cp: Integer | None
    signal: float | None
    interference: float | None
    interference_stderr: float | None
    guide_drops: int | None = None
    design: Scheme | None = field(default=None, repr=False, compare=False)
    fading: Callable[..., Any] | None = field(default=None, repr=False, compare=False)
    path_loss: Callable[..., Any] | None = field(default=None, repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), repr=False)


@dataclass(frozen=True)
class BerResult:
    """Bit errors on the sample-level link at each Eb/N0.

    Attributes:
        ebn0_db: Eb/N0; with a power limit, one value, at the transmitter.
        ber: errors over bits, with each drop weighted if the run was guided. A 0
            means only that none was seen.
        stderr: its standard error, over drops, or over draws for a fixed layout.
        errors: the bits in error; for ``semi-analytic``, their expected number, rounded.
        bits: the bits counted at each point.
        cp: for OFDM, the CP length at each point.
        guide_drops: the drops among which the closed form chose, if it guided the run.
        method: ``count`` or ``semi-analytic``.
        fading: the reader's channel law, if there was one.
        path_loss: likewise, the reader's path loss.
    """

    scenario: Scenario
    scheme: str
    qam: int
    user: int | None
    drops: int
    draws: int
    seed: int
    ebn0_db: Real
    ber: Real
    stderr: Real
    errors: Integer
    bits: int
    cp: Integer | None
    guide_drops: int | None = None
    method: str = "count"
    fading: Callable[..., Any] | None = field(default=None, repr=False, compare=False)
    path_loss: Callable[..., Any] | None = field(default=None, repr=False, compare=False)
    notes: tuple[str, ...] = field(default=(), repr=False)


def result_to_dict(result: RateResult | BerResult) -> dict[str, Any]:
    """The result as strict JSON values: lists for arrays, ``None`` for NaN, and the laws' names."""
    values = {key.name: getattr(result, key.name) for key in fields(result) if key.repr}
    if result.guide_drops is None:
        del values["guide_drops"]
    values |= {
        law: name_of(getattr(result, law)) for law in LAWS if getattr(result, law) is not None
    }
    values["scenario"] = scenario_to_dict(result.scenario)
    for name, value in values.items():
        if isinstance(value, np.ndarray):
            values[name] = [None if math.isnan(item) else item for item in value.tolist()]
        elif isinstance(value, float) and math.isnan(value):
            values[name] = None
    return values


def result_rows(result: RateResult | BerResult) -> list[dict[str, Any]]:
    """One tidy row per point, without the scenario."""
    values = result_to_dict(result)
    del values["scenario"]
    return [
        {name: value[row] if isinstance(value, list) else value for name, value in values.items()}
        for row in range(len(result.stderr))
    ]
