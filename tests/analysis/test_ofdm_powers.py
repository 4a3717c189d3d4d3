import numpy as np
import pytest

from fbmc_lib.analysis import ofdm_powers as module
from fbmc_lib.analysis.ofdm_channel import ofdm_equivalent_channel, ofdm_neighbourhood
from fbmc_lib.analysis.ofdm_powers import ofdm_powers
from fbmc_lib.analysis.rate import split_by_origin
from fbmc_lib.channel.sampling import make_draw, make_drop
from fbmc_lib.precoding.downlink import make_downlink
from fbmc_lib.scenario import Scenario


@pytest.mark.parametrize("scheme", ["ofdm", "ofdm-aligned"])
@pytest.mark.parametrize("in_bands", [False, True])
@pytest.mark.parametrize(
    "changes",
    [
        {"spacing_khz": 60},
        {"combiner": "mrc"},
        {"radius_m": 2500, "channel": "ETU"},
        {"offset_error_samples": 2, "csi_nmse": 0.1, "ap_power_dbm": 23},
        {"aps": 1, "users": 1, "channel": "flat"},
        {"aps": 12, "antennas": 2, "combiner": "rzf", "ap_power_dbm": 23, "timing": "centre"},
    ],
)
@pytest.mark.parametrize("accountings", [("coherent", "paper"), ("coherent",)])
def test_all_cp_lengths_equal_the_direct_sums(scheme, in_bands, changes, accountings, monkeypatch):
    if in_bands:
        monkeypatch.setattr(module, "BLOCK_ENTRIES", 400)
    scenario = Scenario(aps=3, users=3, antennas=5, subcarriers=16, spacing_khz=480).replace(
        **changes
    )
    rng = np.random.default_rng(5)
    drop = make_drop(scenario, rng)
    link, draw = make_downlink(scenario, drop, scheme), make_draw(scenario, drop, rng)
    cps = np.array([3, 0, 1, 2, 7, 15, 16, 17, 30, 45, 200])
    fast = ofdm_powers(link, draw, cps, subcarrier=2, accountings=accountings)
    for row, cp in enumerate(cps):
        z, around = ofdm_equivalent_channel(link, draw, cp, 2), ofdm_neighbourhood(link, cp)
        totals = {"coherent": abs(z.sum(axis=0)) ** 2, "paper": (abs(z) ** 2).sum(axis=0)}
        for name in accountings:
            direct = split_by_origin(
                totals[name], np.arange(scenario.users), around.subcarriers, around.slots
            )
            close = {"rel": 1e-8, "abs": 1e-12 * direct.signal.max()}
            assert fast[name].signal[row] == pytest.approx(direct.signal, **close)
            assert fast[name].interference[row] == pytest.approx(direct.interference, **close)


def test_a_long_enough_cp_leaves_no_interference():
    scenario, rng = Scenario(), np.random.default_rng(0)
    drop = make_drop(scenario, rng)
    link = make_downlink(scenario, drop, "ofdm")
    powers = ofdm_powers(link, make_draw(scenario, drop, rng), np.array([51 + 19]))
    assert powers["coherent"].signal == pytest.approx(64)
    assert powers["paper"].signal == pytest.approx(8)
    assert powers["coherent"].interference == pytest.approx(0, abs=1e-18)
