"""The core needs NumPy and pydantic alone, so that it runs in a browser."""

import json
import subprocess
import sys

import pytest

import fbmc_lib

HEAVY = "scipy matplotlib yaml joblib cloudpickle tqdm platformdirs charset_normalizer pyproj"
PROGRAM = """
import json, sys
import fbmc_lib
from fbmc_lib.precoding.schemes import BUILT_IN

def note(step):
    loaded[step] = [name for name in sys.argv[1:] if name in sys.modules]

loaded = {}
note("import")
for limit in (None, 23):
    scenario = fbmc_lib.Scenario(ap_power_dbm=limit)
    for scheme in dict.fromkeys([*BUILT_IN, "ofdm-best"]):
        for method in ("simulation", "exact", "theory", "ergodic"):
            try:
                fbmc_lib.rate(scenario, scheme=scheme, method=method, drops=1)
            except fbmc_lib.InputError:  # not every scheme has every closed form
                continue
            note(f"{scheme} {method} {limit}")
small = fbmc_lib.Scenario(aps=2, subcarriers=16)
for scheme in ("proposed", "ofdm"):
    fbmc_lib.ber(small, scheme=scheme, method="count", drops=2, guide_drops=0)
    note(f"{scheme} ber")
fbmc_lib.rate(small.replace(doppler_hz=100), drops=1)
note("motion")
print(json.dumps(loaded))
"""


@pytest.mark.slow
def test_rates_and_counted_errors_load_no_other_package():
    command = [sys.executable, "-c", PROGRAM, *HEAVY.split()]
    loaded = json.loads(subprocess.check_output(command))
    assert "scipy" in loaded.pop("motion")
    assert {"proposed exact 23", "ofdm simulation None", "ofdm-best exact 23"} <= loaded.keys()
    assert {step: names for step, names in loaded.items() if names} == {}


def test_every_public_name_can_be_asked_for():
    assert set(fbmc_lib.__all__) <= set(dir(fbmc_lib))
    for name in fbmc_lib.__all__:
        assert getattr(fbmc_lib, name).__name__ == name
    with pytest.raises(AttributeError, match="sweeep"):
        fbmc_lib.sweeep  # noqa: B018
