import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import fbmc_lib
from fbmc_lib import FbmcWarning, InputError, repeat_sweep, sweep
from fbmc_lib.cli import main
from fbmc_lib.scenario import SCENARIO_KEYS

# Never regenerate the stored records: users hold their like, and every release must open them.
VERSION_1 = Path(__file__).parents[1] / "data" / "sweep-record-v1.json"


def edited(**changes):
    record = json.loads(VERSION_1.read_bytes()) | changes
    kept = {name: value for name, value in record.items() if value is not None}
    Path("edited.json").write_text(json.dumps(kept))
    return "edited.json"


@pytest.mark.parametrize(
    "options",
    [
        {"vary": {"channel": ["inputs/profile.csv", "ETU"]}, "draws": np.int64(3), "seed": 2**70},
        {"vary": {"layout": ["inputs/sites.csv", None]}, "method": "exact", "drops": 2},
        {"vary": {"ap_power_dbm": [10, 23]}, "scheme": ["ofdm", "aligned"], "cp": 9, "draws": 2},
        {"metric": "ber", "scheme": "ofdm", "ebn0_db": -12, "user": 1, "draws": 2},
    ],
)
def test_a_record_repeats_with_no_other_file(options):
    first = sweep("inputs/scenario.yaml", settings={"subcarriers": 64}, out="first", **options)
    shutil.rmtree("inputs")
    again = repeat_sweep("first/sweep.json", cache=False)
    assert again.matches_record and again.rows == first.rows
    assert [path.read_bytes() for path in again.files] == [p.read_bytes() for p in first.files]


def test_a_record_spells_out_the_defaults_and_versions(no_plot):
    record = json.loads(sweep("inputs/scenario.yaml", method="exact").files[-1].read_bytes())
    assert (record["format_version"], record["seed"]) == (1, 0)
    assert tuple(record["scenario"]) == SCENARIO_KEYS
    assert record["scenario"]["layout"]["aps"][0] == [512340.5, 5403120.0]
    assert record["options"]["snr_db"] == [row["snr_db"] for row in record["results"]]
    assert (record["options"]["accounting"], record["options"]["drops"]) == ("coherent", 1)
    versions = record["versions"]
    assert (versions["fbmc_lib"], versions["numpy"]) == (fbmc_lib.__version__, np.__version__)


def test_the_command_still_repeats_a_version_1_record(capsys, no_plot):
    assert main(["sweep", "--repeat", str(VERSION_1), "--jobs", "1"]) == 0
    out, err = capsys.readouterr()
    assert "The numbers match the record" in out and "warning" not in err


@pytest.mark.parametrize("kind", ["rate", "ber"])
def test_a_record_from_before_notes_and_bounds_repeats(kind):
    path = VERSION_1.with_name(f"sweep-record-eb219c0-{kind}.json")
    again, stored = repeat_sweep(path, out=None), json.loads(path.read_bytes())["results"]
    assert again.matches_record
    if kind == "ber":
        assert [row["errors"] for row in again.rows] == [row["errors"] for row in stored]
        assert stored[1]["ber"] == 0 < again.rows[1]["ber"] and "guide_drops" not in again.rows[1]


def test_a_corrected_record_opens_in_spite_of_its_doubt_and_says_why_it_differs(capsys, no_plot):
    path = VERSION_1.with_name("sweep-record-eb219c0-paths.json")
    assert main(["sweep", "--repeat", str(path), "--jobs", "1", "--json"]) == 1
    out, err = capsys.readouterr()
    assert "differ from the record's: by a correction" in err and "precursors" in err
    now, then = json.loads(out), json.loads(path.read_bytes())
    assert any(note.startswith("taken as given: combiner rzf") for note in now["notes"])
    assert now["results"][0]["rate"] == pytest.approx(then["results"][0]["rate"])
    assert now["results"][1]["rate"] > then["results"][1]["rate"]


def test_other_numbers_are_reported_with_what_has_changed():
    again = repeat_sweep(edited(schemes=["conventional"], versions={"numpy": "1.0"}), out=None)
    assert again.matches_record is False
    assert "differ from the record's: numpy was 1.0 and is" in again.notes[0]


def test_only_round_off_may_differ():
    results = json.loads(VERSION_1.read_bytes())["results"]
    results[0] |= {"stderr": 1e-16, "rate": results[0]["rate"] * (1 + 1e-9)}
    assert repeat_sweep(edited(results=results), out=None).matches_record
    results[0]["interference"] *= 1.001
    assert not repeat_sweep(edited(results=results), out=None).matches_record


def test_a_repeat_keeps_a_record_that_is_in_its_way(no_plot):
    shutil.copy(VERSION_1, "sweep.json")
    with pytest.warns(FbmcWarning, match="kept as sweep.kept-1.json"):
        repeat_sweep("sweep.json", out=".")
    assert Path("sweep.kept-1.json").read_bytes() == VERSION_1.read_bytes()


def test_a_record_past_the_limit_of_size_says_so_and_is_refused(monkeypatch, no_plot):
    for module in ("record", "running"):
        monkeypatch.setattr(f"fbmc_lib.sweeps.{module}.MAX_RECORD_BYTES", 1000)
    record = sweep(method="exact", drops=1).files[-1]
    assert "cannot be repeated" in json.loads(record.read_bytes())["notes"][0]
    with pytest.raises(InputError, match="larger than the limit"):
        repeat_sweep(record)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"format_version": 2, "grid": None}, "format version 2.*install a newer"),
        ({"format_version": "1"}, "damaged at 'format_version'"),
        ({"format": None}, "not the record of a sweep"),
        ({"seed": None}, "damaged at 'seed'"),
        ({"results": [1]}, "damaged at 'results'"),
        ({"grid": {"taps": 3}}, "damaged at 'grid'"),
        ({"grid": {"taps": [4]}}, "taps should be odd"),
        ({"grid": {"layout": [{"sites": []}]}}, "stored layout"),
        ({"grid": {"channel": ["inputs/profile.csv"]}}, "unknown channel"),
        ({"options": {"scheduler": "here"}}, "unknown option 'scheduler'"),
        ({"options": {"method": [], "snr_db": {}}}, "cannot be repeated"),
        ({"schemes": []}, "no values"),
    ],
)
def test_a_newer_or_damaged_record_is_refused(changes, cause):
    with pytest.raises(InputError, match=f"edited.json: .*{cause}"):
        repeat_sweep(edited(**changes))


@pytest.mark.parametrize("size", [0, 500])
def test_a_cut_record_is_refused(size):
    Path("cut.json").write_bytes(VERSION_1.read_bytes()[:size])
    with pytest.raises(InputError, match=r"cut.json, line \d+: damaged"):
        repeat_sweep("cut.json")
