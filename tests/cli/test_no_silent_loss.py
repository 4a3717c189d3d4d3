"""A reader's functions at the command, and results and inputs that must not be lost."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pytest
from scipy.io import loadmat

from fbmc_lib import InputError, sweep
from fbmc_lib.sweeps import plot

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
SMALL = "--set aps=2 users=2 antennas=4 subcarriers=16 --drops 2"
LAWS = """
from pathlib import Path
import numpy as np

def weaker(scenario, drop, rng):
    return 9 - 10 * np.log10(drop.gains)

def locking(scenario, drop, taps, rng):
    if len(taps) != 2:  # the run has begun
        for path in Path().glob("out/*.csv"):
            path.chmod(0o444)
    return taps, taps
"""


@pytest.fixture(autouse=True)
def inputs(folder, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name in ("plain.csv", "functions.py"):
        shutil.copy(INPUTS / name, folder)
    (folder / "laws.py").write_text(LAWS)


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        (
            "--set layout=plain.csv ap_power_dbm=23 --fading functions.py:unit --draws 8",
            "fading unit: the links lose less than 30 dB",
        ),
        (
            "--scheme functions.py:square_zf --set antennas=4 ap_power_dbm=23 --drops 2",
            "power cannot be sampled well, so an AP misses its limit",
        ),
        (
            "--scheme functions.py:clustered --set ap_power_dbm=23 --drops 2",
            "takes only each user's sum over the APs from its shares",
        ),
    ],
)
def test_a_number_that_is_not_to_be_trusted_comes_with_a_warning(fbmc, line, warning):
    code, out, err = fbmc(f"rate {line}")
    assert code == 0 and "rate (bit/s/Hz)" in out and warning in err


def test_without_a_limit_a_fading_needs_no_path_loss(fbmc):
    assert fbmc("rate --set layout=plain.csv --fading functions.py:unit --draws 8")[::2] == (0, "")


def test_blocked_links_give_the_usual_ber_and_a_finite_rate(fbmc):
    mrc = "--set subcarriers=16 combiner=mrc --drops 4 --json"
    blocked = "--fading functions.py:blocked"
    for method in ("semi-analytic", "count"):
        code, out, _ = fbmc(f"ber {blocked} --ebn0-db 10 --method {method} {mrc}")
        assert code == 0 and 0.05 < json.loads(out)["ber"][0] < 0.11
    for keys in (mrc, "--set subcarriers=16 aps=2 --json"):
        code, out, err = fbmc(f"rate {blocked} --snr-db 10 {keys}")
        assert (code, err) == (0, "") and json.loads(out)["rate"][0] > 1


def test_the_heading_names_every_key_that_is_not_the_papers(fbmc):
    assert "\nWith taps 5, csi_nmse 0.01\n" in fbmc(f"rate {SMALL} --set csi_nmse=0.01 taps=5")[1]


def test_a_path_loss_from_a_file(fbmc):
    own = json.loads(
        fbmc(f"rate {SMALL} --set ap_power_dbm=23 --path-loss laws.py:weaker --json")[1]
    )
    keyed = json.loads(fbmc(f"rate {SMALL} --set ap_power_dbm=14 --json")[1])
    assert own["rate"] == pytest.approx(keyed["rate"])
    assert own["path_loss"] == "weaker" and not keyed.keys() & {"fading", "path_loss"}
    assert "--path-loss takes a function" in fbmc("rate --path-loss 3.76")[2]


@pytest.mark.parametrize("command", ["rate", "ber"])
def test_every_saved_result_names_its_laws(fbmc, folder, command, monkeypatch):
    titles = []

    def title_only(plan, rows):
        titles.append(plot.plot_sweep(plan, rows).get_suptitle().replace("\n", " "))
        return {"png": b"", "pdf": b""}

    monkeypatch.setattr(plot, "plot_bytes", title_only)
    laws = "--path-loss laws.py:weaker --fading functions.py:blocked"
    named = "; fading blocked; path_loss weaker"
    assert named in fbmc(f"{command} {SMALL} {laws} --out a.csv a.mat")[1]
    assert named in fbmc(f"sweep --metric {command} {SMALL} {laws} --out s")[1]
    for name in ("a.csv", "s/sweep.csv"):
        rows = csv.DictReader((folder / name).read_text().splitlines())
        assert {(row["fading"], row["path_loss"]) for row in rows} == {("blocked", "weaker")}
    saved = loadmat(folder / "a.mat", squeeze_me=True)
    assert (saved["fading"], saved["path_loss"]) == ("blocked", "weaker")
    assert "fading = blocked, path_loss = weaker" in titles[0]
    assert "match the record" in fbmc(f"sweep --repeat s/sweep.json {laws}")[1]


@pytest.mark.parametrize("line", ["rate --out out/a.csv", "sweep --out out"])
@pytest.mark.parametrize("flag", ["", "--json"])
def test_a_save_that_fails_still_prints_the_result(fbmc, line, flag, no_plot):
    line = f"{line} {SMALL} --draws 1 --fading laws.py:locking {flag}"
    code, saved, _ = fbmc(line)
    assert code == 0
    code, unsaved, err = fbmc(line)
    assert code != 0 and "read-only" in err
    assert unsaved.rstrip() == saved.split("Saved")[0].rstrip()


def test_in_python_the_error_holds_the_unsaved_sweep(folder, no_plot):
    def blocking(scenario, drop, rng):
        (folder / "out/sweep.csv").mkdir(exist_ok=True)
        return 0 * drop.gains + 100

    options = {"method": "exact", "drops": 2, "snr_db": 10}
    with pytest.raises(InputError, match="not a file") as failure:
        sweep(path_loss=blocking, out="out", **options)
    expected = sweep(path_loss=blocking, out=None, **options).rows[0]["rate"]
    assert failure.value.result.rows[0]["rate"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "line",
    [
        "rate --set layout=plain.csv --out plain.csv",
        "ber own/scenario.yaml --out other.csv own/../plain.csv",
        "sweep --vary layout=plain.csv,own/sweep.csv --out own",
    ],
)
def test_a_run_refuses_to_write_over_its_own_input(fbmc, folder, chunks, line):
    (folder / "own").mkdir()
    (folder / "own/scenario.yaml").write_text("layout: ../plain.csv")
    shutil.copy(folder / "sites.csv", folder / "own/sweep.csv")
    before = {path: path.read_bytes() for path in folder.rglob("*.csv")}
    code, out, err = fbmc(line)
    assert (code, out) == (2, "") and "would replace the input" in err
    assert {path: path.read_bytes() for path in folder.rglob("*.csv")} == before and not chunks()
