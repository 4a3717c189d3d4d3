"""The validity map: how far each closed form lies from simulation, and for which reason."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from fbmc_book.dominant_ap import sample_dominant_ap
from fbmc_book.rows import point
from fbmc_lib.analysis.moments import CLOSED_FORMS
from fbmc_lib.analysis.rate import Powers, achievable_rate, frame_efficiency
from fbmc_lib.channel.sampling import make_drop
from fbmc_lib.display.plots import Row
from fbmc_lib.errors import ClosedFormWarning, InputError
from fbmc_lib.experiments.rate import rate
from fbmc_lib.experiments.study import drops_are_alike, plan_study
from fbmc_lib.precoding.power import noise_power_w
from fbmc_lib.running.runner import Execution
from fbmc_lib.scenario import Layout, Scenario
from fbmc_lib.scenario.spread import rms_spread


def with_fixed_layout(scenario: Scenario, seed: int) -> Scenario:
    """The scenario with one random drop in place of whatever its own layout leaves open."""
    drop = make_drop(scenario, np.random.default_rng(seed))
    aps, users = tuple(map(tuple, drop.ap_positions)), tuple(map(tuple, drop.user_positions))
    return scenario.replace(layout=replace(scenario.layout or Layout(aps), users=users))


def relative_spread(scenario: Scenario) -> float:
    """The rms delay spread times the subcarrier spacing.

    >>> round(relative_spread(Scenario()), 4)
    0.0107
    """
    profile = scenario.delay_profile
    return rms_spread(profile.delays_ns, profile.powers_db) * scenario.spacing_khz * 1e-6


def with_relative_spread(scenario: Scenario, spread: float) -> Scenario:
    """Stretch the delay profile to this ``relative_spread``. The time offsets stay as they are."""
    profile, present = scenario.delay_profile, relative_spread(scenario)
    if present == 0:
        raise InputError(f"channel {profile.name} has no delay spread for validity_map to stretch")
    delays_ns = tuple(delay * spread / present for delay in profile.delays_ns)
    return scenario.replace(channel=replace(profile, delays_ns=delays_ns), delay_spread_ns=None)


def closed_form_errors(
    scenario: Scenario,
    snr_db: float,
    user: int,
    draws: int,
    *,
    focused: bool = False,
    methods: Sequence[str] = CLOSED_FORMS,
    **run: Any,
) -> list[dict[str, Any]]:
    """One row for each of ``methods``, with its errors against simulation on a fixed layout.

    The error in rate is the sum of two parts. ``step_error`` is Eq. (14) on the simulated moments
    less the simulated rate, and ``moments_error`` is the rest; for ``ergodic``, the rest includes
    what its integral wins back. A power limit replaces ``snr_db``.

    If ``focused``, only the AP that causes most interference is drawn ``draws`` times, and the
    others as often as their share of it needs.
    """
    if not drops_are_alike(scenario):
        raise InputError(
            "validity_map needs a drop in which only the fading is random: set shadowing_db and "
            "offset_error_samples to 0, and leave phase_compensation on"
        )
    limited = scenario.ap_power_dbm is not None
    options = {"snr_db": None if limited else snr_db, "user": user, **run}
    with warnings.catch_warnings():
        # That warning reports the very error that is being measured.
        warnings.simplefilter("ignore", ClosedFormWarning)
        forms = [rate(scenario, method=method, **options) for method in methods]
    level_db = float(forms[0].snr_db[0])
    noise = noise_power_w(scenario) if limited else 10 ** (-level_db / 10)
    if focused and scenario.receiver == "paper":
        study = plan_study(scenario, "proposed", user, 1, draws, run.pop("seed", 0), (1, 1))
        means, errors = sample_dominant_ap(study, noise, Execution(**run))
    else:
        sampled = rate(scenario, draws=draws, **options)
        means = np.array([sampled.signal, sampled.interference, sampled.rate[0]])
        errors = np.array([np.nan, sampled.interference_stderr, sampled.stderr[0]])
    moments, simulated = Powers(means[0], means[1]), float(means[2])
    from_moments = frame_efficiency(scenario) * float(achievable_rate(moments, noise))
    return [
        {
            "antennas": scenario.antennas,
            "method": form.method,
            "snr_db": level_db,
            "draws": draws,
            "interference": form.interference,
            "simulated_interference": float(moments.interference),
            "interference_error": float(np.array(form.interference) / moments.interference - 1),
            "interference_stderr": float(errors[1] / moments.interference),
            "rate": float(form.rate[0]),
            "simulated_rate": simulated,
            "stderr": float(errors[2]),
            "rate_error": float(form.rate[0]) - simulated,
            "moments_error": float(form.rate[0]) - from_moments,
            "step_error": from_moments - simulated,
        }
        for form in forms
    ]


def plot_map(axes: Axes, rows: Sequence[Row], name: str, *, percent: bool = False) -> None:
    """Column ``name`` over spread and antennas. Each cell prints its value, so needs no key."""
    spreads, sizes = (sorted({row[key] for row in rows}) for key in ("spread", "antennas"))
    values = np.array([[point(rows, spread=s, antennas=n)[name] for s in spreads] for n in sizes])
    scale, digits, full = (100, 0, 1.0) if percent else (1, 2, 2.0)
    axes.imshow(values, cmap="RdBu_r", vmin=-full, vmax=full, origin="lower", aspect="auto")
    for (y, x), value in np.ndenumerate(values):
        text = f"{scale * value:z.{digits}f}".replace("-", "−")
        ink = "white" if abs(value) > 0.55 * full else "black"
        axes.text(x, y, text, color=ink, ha="center", va="center")
    axes.set_xticks(range(len(spreads)), [f"{spread:g}" for spread in spreads])
    axes.set_yticks(range(len(sizes)), map(str, sizes))
    axes.grid(False)
