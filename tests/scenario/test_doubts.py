"""A file that would give a wrong number gives the right one, or a refusal that names the cause."""

import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.sparse import eye

from fbmc_lib import rate
from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt, settled
from fbmc_lib.scenario import Layout, Paths, Scenario, scenario_from_dict, scenario_to_dict
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.scenario.path_files import read_paths

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
LIMITED = {"ap_power_dbm": 23}
TRACED = {"subcarriers": 64, "timing": "centre", "ap_power_dbm": 23}
HEADER, *PATH_ROWS = (INPUTS / "paths.csv").read_text().splitlines()


def planned(**keys):
    """The scenario, if a run would take it."""
    scenario = load_scenario(**keys)
    settled(scenario.notes, scenario.as_given)
    return scenario


def exact_rate(**keys):
    return rate(planned(**keys), method="exact").rate[0]


def edited(name, old, new):
    return (INPUTS / name).read_text().replace(old, new)


@pytest.mark.parametrize(
    ("key", "name", "cause"),
    [
        ("layout", "kilometres.csv", "line 2: .* looks like kilometres.* x_km and y_km"),
        ("layout", "thousands.tsv", "line 3: x_m '1.200' could be 1.2 or 1200"),
        ("layout", "commented-row.csv", "line 7: '#old' could be a label or a comment"),
        ("layout", "rows-twice.csv", "lines 2 and 7: the same ap is listed twice"),
        ("layout", "power-column.csv", "'antennas' gives 4, .* set antennas"),
        ("layout", "stations-and-one-user.json", "'UE.initial_position' seems to place users"),
        ("paths", "paths-received-power.csv", "'power_dbm' is a received power, not a gain"),
        ("channel", "profile-measured.csv", "noise floor.* profile_floor_db=20"),
    ],
)
def test_a_doubtful_file_opens_but_runs_only_as_given(key, name, cause):
    scenario = load_scenario(**{key: INPUTS / name}, **LIMITED)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        settled(scenario.notes, scenario.as_given)
    assert planned(**{key: INPUTS / name}, **LIMITED, as_given=True).notes == scenario.notes


@pytest.mark.parametrize(
    ("key", "name", "cause"),
    [
        ("layout", "many-drops.mat", "it holds 4 layouts; keep one"),
        ("paths", "one-link-coefficients.mat", "hold 1 user, 1 AP, 8 antennas, 3 paths"),
        ("channel", "clusters-normalised.json", "or normalised_delay if"),
    ],
)
def test_a_file_that_does_not_open_says_what_it_holds(key, name, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        load_scenario(**{key: INPUTS / name})
    assert "3 users" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("rows-twice.csv", "1100\nap,0,0\nap,1200,300\nap,400,1500", "1100"),
        ("kilometres.csv", "x,y", "x_km,y_km"),
        ("thousands.tsv", ".", ""),
        ("commented-row.csv", "#old", "# old"),
    ],
)
def test_the_advised_edit_gives_the_clean_files_rate(write, name, old, new):
    path = write(edited(name, old, new))
    assert exact_rate(layout=path, **LIMITED) == pytest.approx(1.127, abs=5e-4)


def test_the_advised_names_are_read(write):
    profile = write(edited("clusters-normalised.json", "delays", "normalised_delay"), "a.json")
    delays_ns = planned(channel=profile, delay_spread_ns=300).delay_profile.delays_ns
    assert delays_ns == pytest.approx((0, 360, 1020))
    sites = write(edited("stations-and-one-user.json", "initial_", "user_"), "b.json")
    assert planned(layout=sites, **LIMITED).layout.users == ((60, -30),)


def test_a_column_for_each_ap_waits_for_the_scenarios_key():
    scenario = load_scenario(layout=INPUTS / "power-column.csv")

    def doubted(scenario):
        return [note.key for note in scenario.notes if isinstance(note, Doubt)]

    assert doubted(scenario) == doubted(scenario.replace(taps=5)) == ["ap_power_dbm", "antennas"]
    assert doubted(scenario.replace(antennas=16)) == ["ap_power_dbm"]
    assert doubted(Scenario(layout=scenario.layout, antennas=4, ap_power_dbm=40)) == []
    own = exact_rate(layout=INPUTS / "power-column.csv", antennas=4, ap_power_dbm=40)
    assert own == pytest.approx(3.213, abs=5e-4)


def test_sectors_keep_their_mast_and_its_height():
    scenario = planned(layout=INPUTS / "mast-heights.csv")
    assert scenario.layout.ap_heights_m == (30, 30, 45)
    assert any("2 distinct among 3 APs" in note for note in scenario.notes)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("x,y\n512.3,5403.1\n519.0,5401.5\n", "could be m or km"),
        ("x_m,y_m,z_m\n0,0,30\n200,0,\n", "an AP has none"),
        ("x_m,y_m,Roof height\n0,0,30\n200,0,30\n", "'Roof height' is not used; name it z_m"),
        ("kind,x_m,y_m\nap,0,0\nuser,50,9\nuser,50,9\n", "the same user is listed twice"),
    ],
)
def test_other_layouts_of_those_kinds_are_doubted(write, table, cause):
    with pytest.raises(InputError, match=cause):
        planned(layout=write(table))


@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("layout", "lat\tlon\n48.137\t11.575\n48.141\t11.581\n"),  # 48137 is no latitude
        ("layout", "id,x_m,y_m\n#1,0,0\n#2,300,0\n"),
        ("layout", "x_m,y_m,altitude\n0,0,520\n300,0,520\n"),
        ("channel", "delay_us\tpower_db\n0\t0\n1.250\t-3.125\n"),
        ("channel", "delay_ns,power_mw\n0,5\n300,2\n"),
        ("channel", "delay_ns,power_db\n0,0\n90,-1\ndelay_ns,power_db\n300,-4\n"),
        ("paths", "user,ap,delay_ns,real,imag\n101,0,90,1,0\n205,0,50,1,0\n"),
    ],
)
def test_what_can_mean_only_one_thing_is_no_doubt(write, key, table):
    scenario = load_scenario(**{key: write(table)})
    assert not any(isinstance(note, Doubt) for note in scenario.notes)
    assert scenario_from_dict(scenario_to_dict(scenario)).notes == scenario.notes


def test_matlab_files_with_more_than_a_layout(tmp_path):
    aps = np.array([0, 300, 200j, 500 + 100j])
    savemat(tmp_path / "drops.mat", {"AP": np.outer(aps, range(1, 6)), "UE": np.full((6, 5), 9j)})
    with pytest.raises(InputError, match="holds 5 layouts"):
        load_scenario(layout=tmp_path / "drops.mat")
    savemat(tmp_path / "sparse.mat", {"AP": aps, "UE": eye(2)})
    with pytest.raises(InputError, match=r"no users, .* passed over"):
        planned(layout=tmp_path / "sparse.mat")


def test_elements_are_antennas():
    scenario = planned(paths=INPUTS / "paths-element.csv", combiner="mrc", **TRACED)
    assert scenario.paths == read_paths(INPUTS / "paths.csv")
    assert rate(scenario).rate[0] == pytest.approx(3.675, abs=5e-4)


def table_of(rows):
    return "\n".join([HEADER, *(",".join(map(str, row)) for row in rows)])


def spoilt_paths():
    rows = np.array([row.split(",") for row in PATH_ROWS], float)
    normalised, lossless, gapped = rows.copy(), rows.copy(), rows.copy()
    for row in normalised:
        row[3] -= rows[(rows[:, :2] == row[:2]).all(axis=1), 3].min()
    lossless[:, 4:] /= np.hypot(rows[:, 4], rows[:, 5])[:, None]
    gapped[:, 0] *= 2
    return {
        "listed twice": table_of([*rows, *rows]),
        "normalised per link": table_of(normalised),
        "no path loss": table_of(lossless),
        "no row has user 1": table_of(gapped),
        "differ in 'port'": edited("paths.csv", "antenna", "port"),
        "listed again": table_of(rows) + "\n" + table_of(np.add(rows, [0, 0, 0, 50, 0, 0])),
    }


@pytest.mark.parametrize("cause", spoilt_paths())
def test_spoilt_paths_are_refused(write, cause):
    with pytest.raises(InputError, match=cause):
        planned(paths=write(spoilt_paths()[cause]), **TRACED)


def test_arrays_that_hold_every_path_twice_are_doubted():
    (doubt,) = Paths([[[[1e-5, 2e-6] * 2]]], [[[1e-7, 3e-7] * 2]]).notes
    assert isinstance(doubt, Doubt) and "2 paths are listed twice" in doubt


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("3000,0\n3300,-3", "time of flight"),
        ("0,0\n17.1,-3", "microseconds"),
        ("0,0\n2.5,-3", "microseconds"),
        ("0,1\n300,0.5", "power_linear"),
        ("0,0\n300,-3\ndelay_ns,power_db\n0,-1\n200,-5", "several links"),
    ],
)
def test_spoilt_profiles_are_refused(write, rows, cause):
    with pytest.raises(InputError, match=cause):
        planned(channel=write(f"delay_ns,power_db\n{rows}\n"))


def test_a_column_of_time_steps_counts_steps(write):
    stepped = planned(paths=INPUTS / "time-steps.csv").paths
    sets = read_paths(write(edited("time-steps.csv", "time_step", "snapshot")))
    assert (stepped.snapshots, stepped.steps, sets.steps) == (10, 10, 1)
    assert stepped == sets.in_steps(10)
    with pytest.raises(InputError, match="should divide the 10 snapshots"):
        sets.in_steps(3)


def test_a_table_may_have_both_sets_and_steps(write):
    rows = [
        f"{step},{drop},0,0,100,{1 + 3 * drop + step},0" for step in range(3) for drop in (0, 1)
    ]
    paths = read_paths(write("\n".join(["step,drop,ap,user,delay_ns,real,imag", *rows])))
    assert (paths.steps, paths.gains.tolist()) == (3, [1, 2, 3, 4, 5, 6])


@pytest.mark.parametrize("content", ["", "# nothing\n", "---\n", "{}"])
def test_an_empty_scenario_file_is_refused(write, content):
    with pytest.raises(InputError, match=r"s\.yaml: the file has no keys"):
        load_scenario(write(content, "s.yaml"))


@pytest.mark.parametrize(
    ("key", "name"), [("layout", "commented-row.csv"), ("paths", "paths-received-power.csv")]
)
def test_notes_travel_with_a_value_but_are_no_part_of_it(key, name):
    scenario = load_scenario(**{key: INPUTS / name})
    record = json.dumps(scenario_to_dict(scenario))
    assert INPUTS.name not in record
    for same in scenario_from_dict(json.loads(record)), pickle.loads(pickle.dumps(scenario)):
        assert same == scenario
        assert [(type(n), n) for n in same.notes] == [(Doubt, n) for n in scenario.notes] != []
    plain = scenario.replace(**{key: getattr(scenario, key).with_notes([])})
    assert (plain, hash(plain), repr(plain)) == (scenario, hash(scenario), repr(scenario))
    assert plain.notes == ()


def test_an_edit_settles_a_doubt():
    scenario = Scenario(combiner="rzf", layout=Layout([(0, 0)], [(1.2, 0.3)]))
    assert [type(note) for note in scenario.notes] == [Doubt, Doubt]
    assert scenario.replace(taps=5).notes == scenario.notes
    assert scenario.replace(layout=None).replace(ap_power_dbm=23).notes == ()


@pytest.mark.slow
def test_values_need_none_of_the_readers_libraries():
    code = "import sys, fbmc_lib.scenario; print(*sys.modules)"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not {"yaml", "scipy", "charset_normalizer", "fbmc_lib.reading"} & set(run.stdout.split())
