"""A sweep loses no file that is in its way."""

from pathlib import Path

import pytest

from fbmc_lib import FbmcWarning, sweep

FAST = {"method": "exact", "drops": 1, "snr_db": 0, "out": "."}
pytestmark = [pytest.mark.usefixtures("no_plot"), pytest.mark.filterwarnings("error")]


def files(pattern="sweep.*"):
    return {path.name: path.read_bytes() for path in Path().glob(pattern)}


def test_an_edited_file_is_kept():
    sweep(**FAST)
    edited = files()["sweep.csv"] + b"a note\n"
    Path("sweep.csv").write_bytes(edited)
    with pytest.warns(FbmcWarning, match="kept as sweep.kept-1.csv$"):
        sweep(**FAST)
    assert files("*kept*") == {"sweep.kept-1.csv": edited}


def test_a_sweep_keeps_an_input_that_is_in_its_way():
    profile = Path("inputs/profile.csv").rename("sweep.csv").read_bytes()
    with pytest.warns(FbmcWarning, match="kept as sweep.kept-1.csv$"):
        sweep(settings={"channel": "sweep.csv"}, **FAST)
    assert files("*kept*") == {"sweep.kept-1.csv": profile}
