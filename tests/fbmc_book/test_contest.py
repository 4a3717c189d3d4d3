"""The contest's rates, which share their moments between powers, against ``rate`` at each power."""

import numpy as np
import pytest

from fbmc_book.contest import Contest, percent_lead
from fbmc_book.trimmed_frames import trimmed_rates
from fbmc_lib import InputError, Scenario, rate, user_rates
from fbmc_lib.waveform.prototype import Pulse

SYSTEM = Scenario(subcarriers=64, spacing_khz=120, radius_m=500, noise_figure_db=5)
CONTEST, POWERS = Contest(SYSTEM, drops=6, seed=3), [3, 23, 43]


def at_power(dbm, timing, **options):
    system = SYSTEM.replace(ap_power_dbm=dbm, timing=timing)
    return rate(system, drops=6, seed=3, **options)


def test_a_frame_of_seven_symbols_is_sent_eight_sevenths_as_loud():
    found = CONTEST.framed("conventional", POWERS, 7)
    for level, dbm in enumerate(POWERS):
        louder = dbm + 10 * np.log10(8 / 7)
        endless = user_rates(at_power(louder, "centre", scheme="conventional", method="ergodic"))
        assert np.allclose(found[..., level], trimmed_rates(endless[..., 0], Pulse.of(SYSTEM), 7))


@pytest.mark.parametrize("cp", [None, 2])
def test_ofdm_takes_its_best_timing_and_cp_at_each_power(cp):
    found, cps = CONTEST.ofdm("ofdm", POWERS, cp)
    for level, dbm in enumerate(POWERS):
        tried = [
            at_power(dbm, t, scheme="ofdm", method="exact", cp=cp) for t in ("first", "centre")
        ]
        best = max(tried, key=lambda result: result.rate[0])
        assert cps[level] == best.cp[0]
        options = {"scheme": "ofdm", "method": "ergodic", "cp": int(cps[level])}
        expected = user_rates(at_power(dbm, best.scenario.timing, **options))
        assert np.allclose(found[..., level], expected[..., 0])


def test_ofdm_aligns_its_streams_on_weak_links_only():
    (plain, _), (aligned, _) = (CONTEST.ofdm(name, POWERS) for name in ("ofdm", "ofdm-aligned"))
    best, _ = CONTEST.best_ofdm(POWERS)
    assert np.array_equal(best[..., 0], aligned[..., 0])
    assert np.array_equal(best[..., -1], plain[..., -1])


def test_the_scenarios_own_power_and_frame_are_unused():
    other = Contest(SYSTEM.replace(ap_power_dbm=0, frame_symbols=2), drops=6, seed=3)
    assert np.array_equal(other.endless("proposed", 23), CONTEST.endless("proposed", 23))


def test_a_scenario_without_a_closed_form_is_refused():
    with pytest.raises(InputError, match="rzf"):
        Contest(SYSTEM.replace(combiner="rzf", ap_power_dbm=23), drops=2).endless("proposed", 23)


def test_the_standard_error_of_a_lead_is_its_scatter_over_repeats():
    rng, drops, repeats = np.random.default_rng(0), 200, 2000
    theirs = rng.uniform(1, 9, (drops, 1, repeats))
    leads, stderrs = percent_lead(1.2 * theirs + rng.normal(0, 0.5, theirs.shape), theirs)
    assert abs(leads.mean() - 20) < 4 * leads.std() / repeats**0.5
    assert abs(leads.std() / stderrs.mean() - 1) < 4 / (2 * repeats) ** 0.5
