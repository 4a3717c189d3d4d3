"""How the errors of the closed forms move with the number of antennas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from fbmc_lib.analysis.closed_form import expected_budget
from fbmc_lib.analysis.equivalent_channel import simulated_budget
from fbmc_lib.analysis.rate import ACCOUNTINGS, Powers, achievable_rate
from fbmc_lib.arrays import Real
from fbmc_lib.channel.sampling import Drop, make_draw
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.scenario import Scenario

_RESAMPLES = 200


@dataclass(frozen=True)
class ArraySweep:
    """Results on one drop; each has shape (2, antennas, users), the value and then its error.

    Attributes:
        multi_user: the closed form's multi-user interference, over the sampled one.
        step: the ergodic rate, less the second line of Eq. (14) on the same draws.
        steps: ``step`` under each accounting. The other two are coherent.
    """

    multi_user: Real
    step: Real
    steps: Mapping[str, Real] = field(default_factory=dict)


def array_sweep(
    scenario: Scenario,
    drop: Drop,
    antennas: Sequence[int],
    noise_power: float,
    draws: int,
    rng: np.random.Generator,
) -> ArraySweep:
    """Simulate each array size. Both results are ratios of means, so errors are bootstrapped."""
    multi_user = np.empty((2, len(antennas), scenario.users))
    steps = {name: np.empty_like(multi_user) for name in ACCOUNTINGS}
    for size, count in enumerate(antennas):
        sized = scenario.replace(antennas=count)
        link = make_downlink(sized, drop)
        budgets = simulated_budget(link, make_draw(sized, drop, rng, draws))
        # Row 0 takes the plain mean over the draws, and each other row that of one resample.
        even = np.full(draws, 1 / draws)
        mean = np.vstack([even, rng.multinomial(draws, even, _RESAMPLES) / draws])
        formula = expected_budget(link)["coherent"].multi_user
        multi_user[:, size] = _value_and_error(formula / (mean @ budgets["coherent"].multi_user))
        for name, drawn in budgets.items():
            first_line = mean @ achievable_rate(drawn, noise_power)
            mean_powers = Powers(mean @ drawn.signal, mean @ drawn.interference)
            second_line = achievable_rate(mean_powers, noise_power)
            steps[name][:, size] = _value_and_error(first_line - second_line)
    return ArraySweep(multi_user, steps["coherent"], steps)


def _value_and_error(rows: Real) -> tuple[Real, Real]:
    return rows[0], rows[1:].std(axis=0)


def plot_users(axes: Axes, antennas: Sequence[int], estimates: Real) -> None:
    """One curve for each user, from a field of ``ArraySweep``, with bars of one standard error."""
    for user in range(estimates.shape[-1]):
        value, error = estimates[..., user]
        axes.errorbar(antennas, value, error, marker="os^D"[user % 4], label=f"User {user}")
    antenna_axis(axes, antennas)


def antenna_axis(axes: Axes, antennas: Sequence[int]) -> None:
    """A logarithmic x axis with a tick at each array size."""
    axes.set(xscale="log", xlabel="Antennas per AP, $N$")
    axes.set_xticks(antennas, [str(count) for count in antennas])
    axes.xaxis.set_minor_locator(NullLocator())
