"""What ``rate`` and ``ber`` return."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fbmc_lib.arrays import Integer, Real
from fbmc_lib.experiments.tables import Cells, html_table, text_table
from fbmc_lib.own_code import LAWS, name_of
from fbmc_lib.precoding.schemes import Scheme
from fbmc_lib.scenario import Scenario, scenario_to_dict

_ONLY_IF_SET = ("guide_drops", "best_timing", "best_aligned", "upper_bound")


@dataclass(frozen=True, repr=False)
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
        notes: what should be known of these numbers, and the doubts that ``as_given`` let pass.
        best_timing: for ``ofdm-best``, the timing that it took at each SNR.
        best_aligned: likewise, whether it aligned its streams.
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
    notes: tuple[str, ...] = ()
    best_timing: NDArray[np.str_] | None = None
    best_aligned: NDArray[np.bool_] | None = None
    # What user_rates and compare would else have to find again.
    across_band: bool = field(default=False, repr=False)
    samples: Real | None = field(default=None, repr=False, compare=False)
    radiated_w: float | None = field(default=None, repr=False, compare=False)

    def __repr__(self) -> str:
        return text_table(_title(self), rate_cells(self), self.notes)

    def _repr_html_(self) -> str:
        return html_table(_title(self), rate_cells(self), self.notes)


@dataclass(frozen=True, repr=False)
class BerResult:
    """Bit errors on the sample-level link at each Eb/N0.

    Attributes:
        ebn0_db: Eb/N0; with a power limit, one value, at the transmitter.
        ber: errors over bits, with each drop weighted if the run was guided; or an upper bound.
        stderr: its standard error, over drops, or over draws for a fixed layout; NaN for a bound.
        errors: the bits in error; for ``semi-analytic``, their expected number, rounded.
        bits: the bits counted at each point.
        cp: for OFDM, the CP length at each point.
        guide_drops: the drops among which the closed form chose, if it guided the run.
        method: ``count`` or ``semi-analytic``.
        fading: the reader's channel law, if there was one.
        path_loss: likewise, the reader's path loss.
        upper_bound: true where no error was seen. ``ber`` is then the 95% bound 3/bits, times
            the largest weight that a drop can have, at most 10.
        notes: as in ``RateResult``.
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
    upper_bound: NDArray[np.bool_] | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return text_table(_title(self), _ber_cells(self), self.notes)

    def _repr_html_(self) -> str:
        return html_table(_title(self), _ber_cells(self), self.notes)


def result_to_dict(result: RateResult | BerResult) -> dict[str, Any]:
    """The result as strict JSON values: lists for arrays, ``None`` for NaN, and the laws' names."""
    values = {key.name: getattr(result, key.name) for key in fields(result) if key.repr}
    for name in _ONLY_IF_SET:
        if values.get(name) is None:
            values.pop(name, None)
    for law in LAWS:
        if getattr(result, law) is not None:
            values[law] = name_of(getattr(result, law))
    values["scenario"] = scenario_to_dict(result.scenario)
    values["notes"] = list(values.pop("notes"))
    return {name: plain(value) for name, value in values.items()}


def result_rows(result: RateResult | BerResult) -> list[dict[str, Any]]:
    """One tidy row per point, without the scenario. The notes are one text."""
    values = result_to_dict(result) | {"notes": " | ".join(result.notes)}
    del values["scenario"]
    return [
        {name: value[row] if isinstance(value, list) else value for name, value in values.items()}
        for row in range(len(result.stderr))
    ]


def plain(value: Any) -> Any:
    """An array as a list, and NaN as ``None``."""
    if isinstance(value, np.ndarray):
        return [plain(item) for item in value.tolist()]
    return None if isinstance(value, float) and math.isnan(value) else value


def rate_cells(result: RateResult) -> list[Cells]:
    """A rate's lines in a printed table."""
    lines = []
    for index, level_db in enumerate(result.snr_db):
        line = _level_cell(result.scenario, "SNR (dB)", level_db)
        line["rate (bit/s/Hz)"] = plus_minus(result.rate[index], result.stderr[index])
        if result.cp is not None:
            line["CP"] = str(result.cp[index])
        if result.best_timing is not None and result.best_aligned is not None:
            alignment = ", aligned" if result.best_aligned[index] else ""
            line["timing"] = f"{result.best_timing[index]}{alignment}"
        lines.append(line)
    return lines


def plus_minus(mean: float, stderr: float) -> str:
    """A rate with its standard error, if it has one.

    >>> plus_minus(10.2391, 0.0123), plus_minus(10.2391, math.nan)
    ('10.239 ± 0.012', '10.239')
    """
    # Adding 0 turns −0.0, as round-off leaves it, into 0.0.
    shown = f"{round(mean, 3) + 0.0:.3f}"
    return f"{shown} ± {stderr:.3f}" if stderr > 1e-9 else shown


def sampling_text(result: RateResult | BerResult) -> str:
    """How a result was found, in a few words."""
    text = f"method {result.method}, drops {result.drops}"
    if isinstance(result, BerResult) or result.method == "simulation":
        text += f", draws {result.draws}"
    return text if result.user is None else f"{text}, user {result.user}"


def _title(result: RateResult | BerResult) -> str:
    qam = f", {result.qam}-QAM" if isinstance(result, BerResult) else ""
    return f"Scheme {result.scheme}{qam}, {sampling_text(result)}"


def _level_cell(scenario: Scenario, label: str, level_db: float) -> Cells:
    if scenario.ap_power_dbm is None:
        return {label: f"{level_db:g}"}
    return {"AP limit (dBm)": f"{scenario.ap_power_dbm:g}"}


def _ber_cells(result: BerResult) -> list[Cells]:
    lines = []
    for index, level_db in enumerate(result.ebn0_db):
        line = _level_cell(result.scenario, "Eb/N0 (dB)", level_db)
        line["BER"] = f"{result.ber[index]:.2e}"
        if result.upper_bound is not None and result.upper_bound[index]:
            line["BER"] = f"< {result.ber[index]:.1e}"
        elif result.stderr[index] > 0:
            line["BER"] += f" ± {result.stderr[index]:.1e}"
        line["errors"] = str(result.errors[index])
        if result.cp is not None:
            line["CP"] = str(result.cp[index])
        lines.append(line)
    return lines
