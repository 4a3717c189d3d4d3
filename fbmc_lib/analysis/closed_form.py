"""The expected powers of Eq. (14), without sampling."""

from collections.abc import Sequence

import numpy as np

from fbmc_lib.analysis.expected import expected_powers
from fbmc_lib.analysis.rate import Budget, split_by_origin
from fbmc_lib.analysis.span import counted_symbols
from fbmc_lib.precoding.downlink import Downlink


def expected_budget(
    link: Downlink,
    method: str = "theory",
    users: Sequence[int] | None = None,
    subcarrier: int = 0,
    span: int | None = None,
) -> dict[str, Budget]:
    """The expected powers of Eq. (14) for each of ``users``, under each accounting.

    For the ``statistical`` receiver, the variance of the wanted gain is part of ``isi``.
    """
    around = counted_symbols(link, span)
    receivers = np.arange(link.scenario.users) if users is None else np.asarray(users)
    powers = expected_powers(link, around, method, receivers.tolist(), subcarrier)
    return {
        name: split_by_origin(each, receivers, around.subcarriers, around.slots)
        for name, each in powers.items()
    }
