"""Scenario files, settings and stored records."""

import json
import re
from pathlib import Path

import pytest

from fbmc_lib import rate
from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.scenario import DelayProfile, Layout, Scenario, scenario_from_dict, scenario_to_dict
from fbmc_lib.scenario.files import (
    MAX_SCENARIO_BYTES,
    apply_settings,
    load_scenario,
    parse_settings,
)

EXAMPLES = Path(__file__).parents[2] / "book" / "examples"
SITES = "kind,x_m,y_m\nap,0,0\nap,100,0\nuser,30,40\n"
CLEAN = "radius_m: 2000\naps: 10\ncombiner: mrc\n"


@pytest.fixture
def load(write):
    return lambda content, **overrides: load_scenario(write(content, "s.yaml"), **overrides)


def test_example_files():
    scenario = load_scenario(EXAMPLES / "scenario.yaml")
    assert (scenario.aps, scenario.users, scenario.spacing_khz) == (6, 3, 60)
    assert (scenario.layout.name, scenario.layout.aps[0]) == ("sites.csv", (512340.5, 5403120))
    assert scenario.delay_profile.delays_ns[-1] == 1640


def test_file_that_changes_nothing_gives_the_defaults(load):
    assert load("layout:\nchannel: eva") == load_scenario() == Scenario()


@pytest.mark.parametrize(
    "content",
    [
        *(("# Café\n" + CLEAN).encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace(" ", "\t"),
        "---\n" + CLEAN + "---\n",
        "Combiner : ' MRC '\n\nRadius (m): 2e3\nAPs: \"10\"\n",
        "radius_m: 2_000\naps: 010\ncombiner: mrc # not zf\n",
        '{"radius_m": 2000.0, "aps": 1e1, "combiner": "mrc", "layout": null}',
    ],
)
def test_scenario_equals_the_clean_file(load, content):
    assert load(content) == Scenario(radius_m=2000, aps=10, combiner="mrc")


@pytest.mark.parametrize("name", ["no", "1:30", "1.10", "2024-01-02", "=1+1", '$x$ <b> "q"', "="])
def test_name_stays_text(load, name):
    assert load(f"name: {name}").name == load_scenario(name=name).name == name


@pytest.mark.parametrize(
    ("name", "encoding"), [("Zürich – Café", "cp1252"), ("τ −", "utf-8"), ("48°08", "utf-8")]
)
def test_name_keeps_its_letters(load, name, encoding):
    assert load(f"name: {name}".encode(encoding)).name == name


@pytest.mark.parametrize(
    ("content", "lines", "cause"),
    [
        ("aps: 4\nusers: 2\nAPS: 5", "lines 1 and 3", "aps is given twice"),
        ("aps: 4\nantenas: 8", "line 2", "did you mean 'antennas'"),
        ("aps: 4\ntaps: 4", "line 2", "taps should be odd"),
        ("serving_aps: 5\nusers: 3\naps: 4", "lines 1 and 3", "is more than aps"),
        ("taps: 3\naps: taps", "line 2", "aps should be a number"),
        ("radius_m: 1:30", "line 1", "radius_m should be a number"),
        ("radius_m: .nan", "line 1", "radius_m should be a number"),
        ("radius_m: 1,000", "line 1", "one number, with a point"),
        ("aps: yes", "line 1", "aps should be a number"),
        ("aps:\nusers: 2", "line 1", "aps has no value"),
        ("aps: [4, 8]", "line 1", "aps takes one plain value"),
        ("name: !!python/name:os.getcwd ''", "line 1", "name takes one plain value"),
        ("name: &a [*a, *a]", "line 1", "name takes one plain value"),
        ("aps: 4\nusers 2\ntaps: 3", "line 2", "not YAML"),
        ("name: 'open\naps: 4\n", "line 1", "not YAML"),
        ("aps: 4\nname: \x7f", "line 2", "unprintable"),
        ("aps=4", "line 1", "not a scenario"),
        ("aps: 4\n---\naps: 5", "line 3", "second YAML document"),
        ("channel: EVB", "line 1", "did you mean 'EVA'"),
        ("aps: 4\nchannel: gone.csv", "line 2", "gone.csv: there is no such file"),
        ("layout: .", "line 1", "a folder"),
        (r'layout: "C:\Users\me\sites.csv"', "line 1", "between single quotes"),
        (r'layout: "C:\data\sites.csv"', "line 1", "between single quotes"),
        (r'channel: "runs\new\a.csv"', "line 1", "between single quotes"),
        ("prototype: hermit", "line 1", "did you mean 'hermite'"),
    ],
)
def test_wrong_scenario_names_file_line_and_cause(load, content, lines, cause):
    with pytest.raises(InputError, match=rf"s\.yaml, {lines}: .*{re.escape(cause)}"):
        load(content)


def test_oversized_scenarios_are_refused(load):
    bomb = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60))
    for content, cause in [
        (bomb, "one plain value"),
        ("name:\n" + "- " * 5000, "not YAML"),
        ("#" * (MAX_SCENARIO_BYTES + 1), "larger than the limit"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(content)


def test_file_is_checked_only_with_its_overrides(load):
    scenario = load("users: 20\ntaps: 4\nlayout: gone.csv", antennas="32", taps=5, layout="null")
    assert scenario == Scenario(users=20, antennas=32, taps=5)


def test_wrong_override_is_not_blamed_on_the_file(load):
    with pytest.raises(InputError, match=r"^taps should be odd"):
        load("taps: 3", taps="4")


def test_paths_are_relative_to_where_they_are_written(write, tmp_path, monkeypatch):
    write(SITES, "study/sites.csv")
    write(SITES + "user,5,5\n", "sites.csv")
    path = write("layout: .\\sites.csv", "study/s.yaml")
    monkeypatch.chdir(tmp_path)
    assert load_scenario(path).users == 1
    assert load_scenario(path, layout="sites.csv").users == 2
    assert load_scenario(path, layout=Path("sites.csv")).users == 2


@pytest.mark.parametrize("written", [r"'new\a.csv'", r"new\a.csv", r'"new\\a.csv"', '"new/a.csv"'])
def test_windows_path_written_as_advised(write, load, written):
    write(SITES, "new/a.csv")
    assert load(f"layout: {written}").aps == 2


def test_tilde_is_the_home_folder(write, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    write(SITES, "study/sites.csv")
    write("layout: sites.csv", "study/s.yaml")
    assert load_scenario("~/study/s.yaml") == load_scenario(layout="~/study/sites.csv")
    assert load_scenario("~/study/s.yaml").aps == 2


def test_layout_wins_over_the_counts(write, load):
    write(SITES, "sites.csv")
    scenario = load("layout: sites.csv\naps: 2")
    overruled = load("layout: sites.csv\naps: 8")
    (doubt,) = overruled.notes
    assert overruled == scenario and isinstance(doubt, Doubt)
    assert doubt.startswith("s.yaml, line 2: aps = 8 is not used, because the layout sites.csv")
    assert apply_settings(overruled, {"aps": "2"}).notes == ()
    assert "users = 3 is not used" in apply_settings(scenario, {"users": "3"}).notes[0]


def test_layout_on_top_of_a_file_is_meant_to_overrule_it(write, load):
    (note,) = load("aps: 8", layout=write(SITES)).notes
    assert "aps = 8 is not used" in note and not isinstance(note, Doubt)


def test_too_many_users_in_a_layout_are_refused_once_the_scheme_is_known(write, load):
    write(SITES + "".join(f"user,5,{y}\n" for y in range(20)), "sites.csv")
    with pytest.raises(InputError, match=r"antennas = 16 and users = 21"):
        rate(load("taps: 3\nlayout: sites.csv"))


def test_settings_as_typed():
    typed = ["Radius m=1e2", "phase_compensation=false", "serving_aps=null", "channel=tdl_a"]
    settings = parse_settings([*typed, "delay-spread-ns = 300", "ap_power_dbm=−10"])
    assert apply_settings(Scenario(aps=3, serving_aps=2), settings) == Scenario(
        aps=3,
        radius_m=100,
        phase_compensation=False,
        channel="TDL-A",
        delay_spread_ns=300,
        ap_power_dbm=-10,
    )


def test_settings_as_python_values():
    values = {"layout": Layout([(0, 0)], [(9, 9)]), "channel": DelayProfile([0, 50], [0, -1])}
    assert load_scenario(**values) == Scenario(**values)


@pytest.mark.parametrize(
    ("assignments", "cause"),
    [
        (["aps"], "KEY=VALUE"),
        (["=4"], "KEY=VALUE"),
        (["aps=4", "APS=5"], "given twice"),
        (["spacing=60"], "did you mean 'spacing_khz'"),
    ],
)
def test_wrong_settings(assignments, cause):
    with pytest.raises(InputError, match=cause):
        parse_settings(assignments)


def test_record_written_by_version_0_1_stays_readable():
    stored = """{"name": "old", "aps": 1, "users": 1, "spacing_khz": 60.0, "serving_aps": null,
        "channel": {"delays_ns": [0.0, 50.0], "powers_db": [0.0, -3.0], "name": "p.csv"},
        "layout": {"aps": [[0.0, 1.0]], "users": [[20.0, 3.0]], "name": "s.csv"}}"""
    assert scenario_from_dict(json.loads(stored)) == Scenario(
        name="old",
        spacing_khz=60,
        channel=DelayProfile((0, 50), (0, -3), "p.csv"),
        layout=Layout(((0, 1),), ((20, 3),), "s.csv"),
    )


def test_record_holds_no_folder():
    record = scenario_to_dict(load_scenario(EXAMPLES / "scenario.yaml"))
    assert "examples" not in json.dumps(record)


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ([], "should map keys"),
        ({"layout": {"aps": [[0, 0]], "notes": 1}}, "notes of a stored layout"),
        ({"self": 1}, "unknown scenario key"),
        ({"layout": {"users": []}}, "should have the keys aps, users, name"),
        ({"layout": str(EXAMPLES / "sites.csv")}, "should be a Layout"),
        ({"channel": str(EXAMPLES / "profile.csv")}, "unknown channel"),
    ],
)
def test_wrong_record_is_refused_and_opens_no_file(record, cause):
    with pytest.raises(InputError, match=cause):
        scenario_from_dict(record)
