import numpy as np
import pytest

from fbmc_book.exact_curves import curve_rows, usual_method
from fbmc_lib import Scenario, rate

SMALL = Scenario(aps=2, users=2, antennas=4, subcarriers=16)


@pytest.mark.parametrize("method", ["exact", "ergodic"])
def test_a_check_on_all_of_the_drops_is_the_simulation(method):
    options = {"scheme": "ofdm", "snr_db": 20, "draws": 1}
    (row,) = curve_rows(SMALL, {}, 4, 4, method=method, **options)
    assert [row["cp"]] == rate(SMALL, method="exact", drops=4, **options).cp
    closed = rate(SMALL, method=method, drops=4, cp=row["cp"], **options)
    assert row["method"] == method
    assert np.allclose([row["rate"], row["stderr"]], [*closed.rate, *closed.stderr])
    assert np.isclose(row["simulated"], rate(SMALL, drops=4, cp=row["cp"], **options).rate[0])


def test_a_scenario_without_a_closed_form_is_simulated():
    assert usual_method(SMALL) == "exact"
    assert usual_method(SMALL, "ergodic") == "ergodic"
    assert usual_method(SMALL.replace(combiner="rzf", ap_power_dbm=23)) == "simulation"
