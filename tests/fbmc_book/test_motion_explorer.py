import pytest

from fbmc_lib import rate


@pytest.fixture
def motion(page_code):
    return page_code("17-motion", "setup", "explorer")


@pytest.mark.parametrize("scheme", ["proposed", "ofdm"])
def test_the_explorers_shortcut_gives_the_exact_rate(motion, scheme):
    keys = {"doppler_hz": 400, "csi_age_us": 30, "ap_phase_error_deg": 5, "receiver": "statistical"}
    scenario = motion.scenario_at(120, scheme).replace(**keys)
    exact = rate(scenario, scheme=scheme, method="exact", snr_db=20, drops=24)
    shown, _ = motion.with_motion(motion.still_powers(120, scheme), 400, 30e-6, 5)
    assert shown == pytest.approx(exact.rate[0], abs=0.005)


def test_an_age_in_symbols_charges_fbmc_for_the_ends_of_its_frame(motion):
    endless, framed = (motion.draw_motion(0, age, 0).panels[0].marks for age in ((0, 0), (0, 7)))
    assert framed[0].y == pytest.approx(endless[0].y * 14 / 15)
    assert framed[1].y == pytest.approx(endless[1].y)
