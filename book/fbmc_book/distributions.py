"""How rates spread over drops: means, and percentiles with a bootstrap."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betainc

from fbmc_lib.arrays import Real
from fbmc_lib.display.plots import Row
from fbmc_lib.experiments.statistics import Tally

MEDIAN, LIKELY = 50, 5
"""Percentiles. The fifth is the 95%-likely rate, which 95% of the users reach."""
PERCENTILES = tuple(sorted({MEDIAN, *range(1, 100, 2)}))
RESAMPLES = 400


def plus_minus(row: Row, name: str = "rate", digits: int = 2) -> str:
    """A row's value with its standard error, which is in ``stderr`` or in ``<name>_stderr``.

    >>> plus_minus({"rate": 9.384, "stderr": 0.117})
    '9.38 ± 0.12'
    """
    stderr = row["stderr" if name == "rate" else f"{name}_stderr"]
    return f"{row[name]:z.{digits}f} ± {stderr:.{digits}f}".replace("-", "−")


def mean_row(rates: ArrayLike) -> Row:
    """The mean of one value per drop, and its standard error."""
    tally = Tally.of(np.asarray(rates))
    return {"rate": float(tally.mean), "stderr": float(tally.stderr)}


def resampled_percentiles(rates: Real, seed: int = 0) -> Real:
    """``PERCENTILES`` of rates (drops, users): first as they are, then for each resample.

    Whole drops are resampled, since the users of one share its APs. One seed picks the same drops
    for every curve, so the difference of two results is a paired bootstrap.
    """
    return np.percentile(_sorted_resamples(rates, seed), PERCENTILES, axis=1).T


def percentile_shift(rates: Real, guide: Real, seed: int = 0) -> Real:
    """How far the percentiles of ``rates`` lie above those of ``guide``, on the same few drops.

    Add it to the guide's ``resampled_percentiles`` on many other drops. The shift changes slowly
    with the percentile, so it is averaged over nearby ranks, with Harrell and Davis's weights.

    >>> guide = np.arange(12.0).reshape(6, 2)
    >>> bool(np.allclose(percentile_shift(guide + 0.5, guide), 0.5))
    True
    """
    shares, size = np.array(PERCENTILES)[:, None] / 100, rates.size
    ranks = betainc((size + 1) * shares, (size + 1) * (1 - shares), np.linspace(0, 1, size + 1))
    return (_sorted_resamples(rates, seed) - _sorted_resamples(guide, seed)) @ np.diff(ranks).T


def _sorted_resamples(rates: Real, seed: int) -> Real:
    count = len(rates)
    picks = np.random.default_rng(seed).integers(count, size=(RESAMPLES * (count > 1), count))
    return np.sort(rates[np.vstack([np.arange(count), picks])].reshape(-1, rates.size))


def percentile_rows(curve: Real, baselines: Mapping[str, Real]) -> list[dict[str, Any]]:
    """A row for each percentile: the rate, and how far it lies above each named baseline.

    All come from ``resampled_percentiles``. A single drop leaves the standard errors empty.
    """
    rows: list[dict[str, Any]] = [{"percentile": percentile} for percentile in PERCENTILES]
    columns = {("rate", "stderr"): curve}
    columns |= {(name, f"{name}_stderr"): curve - other for name, other in baselines.items()}
    for (name, error_name), values in columns.items():
        for row, (value, *resampled) in zip(rows, values.T.tolist(), strict=True):
            row[name] = round(value, 5)
            row[error_name] = round(float(np.std(resampled, ddof=1)), 5) if resampled else None
    return rows
