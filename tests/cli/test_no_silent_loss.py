"""A reader's functions at the command, and results and inputs that must not be lost."""

import csv
import json
import shutil
import sys
from pathlib import Path

import pytest
from scipy.io import loadmat

from fbmc_lib import RunError, rate, sweep
from fbmc_lib.sweeps import plot

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
SMALL = "--set aps=2 users=2 antennas=4 subcarriers=16 --drops 2 --guide-drops 0"
LAWS = """
import numpy as np

def weaker(scenario, drop, rng):
    return 9 - 10 * np.log10(drop.gains)
"""


@pytest.fixture(autouse=True)
def inputs(folder, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for name in ("plain.csv", "functions.py"):
        shutil.copy(INPUTS / name, folder)
    (folder / "laws.py").write_text(LAWS)


def test_without_a_limit_a_fading_needs_no_path_loss(fbmc):
    assert fbmc("rate --set layout=plain.csv --fading functions.py:unit --draws 8")[::2] == (0, "")


@pytest.mark.slow
def test_blocked_links_give_the_usual_ber_and_a_finite_rate(fbmc):
    mrc = "--set subcarriers=16 combiner=mrc --drops 4 --guide-drops 0 --json"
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
    assert "Fading: blocked, Path loss: weaker" in titles[0]
    assert "match the record" in fbmc(f"sweep --repeat s/sweep.json {laws}")[1]


@pytest.mark.parametrize("line", ["rate --out out/sweep.csv", "sweep --out out"])
@pytest.mark.parametrize("flag", ["", "--json"])
def test_a_save_that_fails_still_prints_the_result(fbmc, folder, line, flag, no_plot):
    line = f"{line} {SMALL} --draws 1 {flag}"
    code, saved, _ = fbmc(line)
    assert code == 0
    (folder / "out/sweep.csv").unlink()
    (folder / "out/sweep.csv").mkdir()
    code, unsaved, err = fbmc(line)
    assert code == 1 and "could not save" in err
    assert unsaved.rstrip() == saved.split("Saved")[0].rstrip()


def test_in_python_the_error_holds_the_unsaved_sweep(folder, no_plot):
    (folder / "out/sweep.csv").mkdir(parents=True)
    options = {"method": "exact", "drops": 2, "snr_db": 10}
    with pytest.raises(RunError, match="not a file") as failure:
        sweep(out="out", **options)
    assert failure.value.result.rows == sweep(out=None, **options).rows


def test_a_second_sweep_keeps_the_first_and_a_rerun_leaves_no_copy(fbmc, folder):
    def saved():
        return {path.name: path.read_bytes() for path in folder.glob("_build/sweep/*")}

    line = f"sweep {SMALL} --method exact --snr-db 10"
    assert fbmc(f"{line} --vary taps=1,3")[::2] == (0, "")
    first = saved()
    code, _, err = fbmc(f"{line} --vary spacing_khz=15,60")
    assert (code, err.count("\n")) == (0, 1) and "sweep.kept-1.csv" in err
    both = saved()
    assert len(both) == 8
    assert all(both[name.replace(".", ".kept-1.")] == data for name, data in first.items())
    assert fbmc(f"{line} --vary spacing_khz=15,60")[::2] == (0, "") and saved() == both


def test_an_input_in_the_way_is_kept(fbmc, folder):
    code, _, err = fbmc("rate --set layout=plain.csv --method exact --out plain.csv")
    assert code == 0 and "kept as plain.kept-1.csv" in err
    assert (folder / "plain.kept-1.csv").read_bytes() == (INPUTS / "plain.csv").read_bytes()


def test_the_command_does_not_read_what_python_has_cached(fbmc, chunks):
    options = {"method": "exact", "drops": 1, "cache": True}
    rate(**options)
    fbmc("rate --method exact --drops 1")
    stored = chunks()
    rate(**options)
    fbmc("rate --method exact --drops 1")
    assert len(stored) == 2 and chunks() == stored
