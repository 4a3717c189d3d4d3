"""Files and values in the shapes that published site lists and delay profiles have."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from scipy.spatial.distance import pdist

from fbmc_lib.channel.geometry import link_distances, path_gain_db
from fbmc_lib.channel.sampling import make_drop
from fbmc_lib.errors import InputError
from fbmc_lib.notes import Doubt
from fbmc_lib.reading.prototype_files import read_prototype
from fbmc_lib.scenario import DelayProfile, Layout, Scenario, scenario_from_dict, scenario_to_dict
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.scenario.measurement_files import read_layout, read_profile

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
APS, USERS = [[0, 0], [420, -150], [-260, 380], [510, 470]], [[130, 90], [-40, 260]]
DELAYS, POWERS = [0, 310, 710, 1090, 1730, 2510], [0, -1, -9, -10, -15, -20]


def heard(read, *arguments, **keys):
    """What a call returns, and its notes as one text."""
    result = read(*arguments, **keys)
    return result, "; ".join(result.notes)


def assert_notes(notes, expected):
    assert all(words in notes for words in expected.split("; ")), notes
    assert bool(notes) == bool(expected), notes


def spread_ns(profile):
    weights = 10 ** (np.array(profile.powers_db) / 10)
    return np.sqrt(np.cov(profile.delays_ns, aweights=weights, ddof=0))


@pytest.fixture
def file(write):
    """A sample by its name, a text, or a pair of a suffix and what to save."""

    def make(source):
        if isinstance(source, str):
            return write(source) if "\n" in source else INPUTS / source
        suffix, content = source
        data = io.BytesIO()
        {
            "json": lambda: data.write(json.dumps(content).encode()),
            "mat": lambda: savemat(data, content),
            "npz": lambda: np.savez(data, **content),
            "npy": lambda: np.save(data, content),
        }[suffix]()
        return write(data.getvalue(), f"saved.{suffix}")

    return make


def lines(header, form, *columns):
    return header + "\n" + "".join(form.format(*row) + "\n" for row in zip(*columns, strict=True))


MICROSECONDS, LINEAR = np.divide(DELAYS, 1000), 10 ** np.divide(POWERS, 10)


@pytest.mark.parametrize(
    ("source", "note"),
    [
        ("profile.csv", ""),
        ("profile-datasheet.csv", ""),
        ("profile-linear.txt", ""),
        ("profile.json", ""),
        (("json", {"los": "0", "scale_delays": "0", "delays": DELAYS, "powers": POWERS}), ""),
        (lines("delay_ns,power_db\n-,-", "{},{}", DELAYS, POWERS), ""),
        ("profile.mat", "'PathDelays' is read as seconds; 'AveragePathGains' is read as dB"),
        (lines("Relative delay,Avg. power\n(µs),(dB)", "{},{}", MICROSECONDS, POWERS), ""),
        (lines("Power delay profile\nDelay (ns) Power (dBm)", "{} {}", DELAYS, POWERS), ""),
        (lines("Excess delay   Mean power", "{} us   {} dB", MICROSECONDS, POWERS), ""),
        (lines("# delay_ns power_db", "{:e} {:e}", DELAYS, POWERS), ""),
        (lines("delay in ns,amplitude (linear)", "{},{}", DELAYS, LINEAR**0.5), ""),
        (lines("delay_ns,Attenuation [dB]", "{},{}", DELAYS, np.negative(POWERS)), ""),
        (lines("delay_ns,power_mW", "{},{}", [*DELAYS, 9000], [*LINEAR, 0]), ""),
        (lines("delays,pdp", "{},{}", DELAYS, LINEAR), "nanoseconds; 'pdp' is read as linear"),
        (lines("tx,delay_ns,power_db", "7,{},{}", DELAYS, POWERS), ""),
        (("npy", np.transpose([DELAYS, POWERS])), "two columns are read as delays and powers"),
        (("npz", {"tau_us": MICROSECONDS, "power_dB": POWERS, "fc": 3.5e9}), ""),
        (("mat", {"pdp": {"delay_ns": DELAYS, "gain_dB": POWERS}}), ""),
        (
            ("json", [{"delay_ns": d, "power_db": p} for d, p in zip(DELAYS, POWERS, strict=True)]),
            "",
        ),
    ],
)
def test_profile_is_vehicular_a(file, source, note):
    profile, notes = heard(read_profile, file(source))
    assert profile.delays_ns == tuple(DELAYS)
    assert profile.powers_db == pytest.approx(POWERS, abs=1e-4)
    assert spread_ns(profile) == pytest.approx(370.4, abs=0.05)
    assert_notes(notes, note)


SIONNA = json.loads((INPUTS / "profile.json").read_text())


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("profile-two-links.csv", "holds 2 links.* paths"),
        (("json", SIONNA | {"los": 1}), "line-of-sight"),
        ("delay,power_db\n0,0\n2.5,-3\n", "name it delay_ns or delay_us"),
        (lines("delay,power_db", "{},-3", range(128)), "or samples"),
        ("delay_ns,power\n0,0\n300,3\n", "could be in dB or linear"),
        ("delay_ns,gain\n0,1\n300,0.5\n", "a power or an amplitude"),
        ("delay_ns,power_linear\n0,0\n300,-3\n", "is it in dB"),
        ("delay_ns,loss_db\n0,0\n300,-3\n", "if these are gains"),
        ("delay_ns,power\n0,1 mW\n300,-3 dBm\n", "mixes dbm and mw"),
        ("time_s,delay,power_db\n0,0,0\n", "appears twice"),
        ("delay_ns,power_dbm,gain_db\n0,-60,3\n", "'gain_db' or 'power_dbm' could be"),
        (("mat", {"delay_ns": DELAYS, "power_db": POWERS[1:]}), "lists of one length"),
        (("npz", {"delay_ns": [0, np.nan], "power_db": [0, -1]}), "item 2: delay_ns should be"),
        (("json", {"a": 1}), "save arrays named delay_ns, power_db"),
    ],
)
def test_unclear_profile_is_refused(file, source, cause):
    with pytest.raises(InputError, match=cause):
        read_profile(file(source))


@pytest.mark.parametrize(
    "source",
    [
        ("json", SIONNA | {"scale_delays": 1, "delays": MICROSECONDS.tolist()}),
        lines("Tap #,Normalized delay,Power in [dB]", "1,{},{}", MICROSECONDS, POWERS),
    ],
)
def test_normalised_delays_need_a_spread(file, source):
    with pytest.raises(InputError, match="needs delay_spread_ns"):
        load_scenario(channel=file(source))
    scenario = load_scenario(channel=file(source), delay_spread_ns=1000)
    assert scenario.delay_profile.delays_ns == pytest.approx(DELAYS)
    assert scenario_from_dict(scenario_to_dict(scenario)) == scenario


def test_noise_floor_is_noticed_and_removed():
    path = INPUTS / "profile-measured.csv"
    scenario, notes = heard(load_scenario, channel=path)
    assert_notes(notes, "noise floor, 25 dB below the peak")
    assert "profile_floor_db=20" in notes
    assert spread_ns(scenario.delay_profile) == pytest.approx(773, abs=0.5)
    cut = load_scenario(channel=path, profile_floor_db=20)
    assert spread_ns(cut.delay_profile) == pytest.approx(76.1, abs=0.05)
    assert cut.notes == ()
    assert "noise floor" in cut.replace(profile_floor_db=25).notes[0]


@pytest.mark.parametrize("bins", [40, 400])
@pytest.mark.parametrize("depth_db", [0, 15, 40, 100])
def test_decay_without_a_floor_is_not_doubted(bins, depth_db):
    ripple = np.random.default_rng(0).normal(size=bins)
    profile = DelayProfile(10 * np.arange(bins), np.linspace(0, -depth_db, bins) + ripple - 60)
    assert heard(Scenario, channel=profile)[1] == ""


def test_floor_that_uncovers_a_late_first_path_says_so():
    scenario = Scenario(channel=DelayProfile([0, 500, 600], [-40, 0, -3]), profile_floor_db=20)
    assert "first path is kept at 500 ns" in scenario.notes[0]


KINDS = ["ap"] * 4 + ["user"] * 2
XS, YS = np.transpose(APS + USERS)
NAMES = ["AP1", "AP2", "AP3", "AP4", "UE1", "UE2"]
RECORDS = [{"kind": k, "x_m": x, "y_m": y} for k, (x, y) in zip(KINDS, APS + USERS, strict=True)]


@pytest.mark.parametrize(
    ("source", "note"),
    [
        ("sites.csv", ""),
        ("sites-degrees.csv", "told apart by 'role'"),
        ("sites-grid.csv", "read as metres; APs and users are told apart by 'Type'"),
        ("sites.mat", "read as metres"),
        (lines("kind,X [km],Y [km]", "{},{},{}", KINDS, XS / 1000, YS / 1000), ""),
        (lines("kind x y\n- m m", "{} {} {}", KINDS, XS, YS), ""),
        (lines("name,x_m,y_m", "{},{},{}", NAMES, XS, YS), "told apart by 'name'"),
        (lines("kind,position (m)", "{},{} {:+}i", KINDS, XS, YS), ""),
        (lines("kind,lat,lon,x_m,y_m,x", "{},1,2,{},{},3", KINDS, XS, YS), ""),
        (lines("kind,x_m,y_m,Elevation", "{},{},{},500", KINDS, XS, YS), "'Elevation' is not used"),
        (("json", {"aps": APS, "users": USERS}), "read as metres"),
        (("json", {"sites": RECORDS}), ""),
        (("json", {"aps": RECORDS[:4], "users": RECORDS[4:]}), ""),
        (("npz", {"bs_pos_m": np.transpose(APS), "ue_pos_m": np.transpose(USERS)}), "each column"),
        (("mat", {"AP_x": XS[:4], "AP_y": YS[:4], "xUE": XS[4:], "yUE": YS[4:], "K": 4}), "metres"),
        (("mat", {"kind": np.array(KINDS, object), "x_m": XS, "y_m": YS}), ""),
    ],
)
def test_layout_has_the_distances_of_the_clean_file(file, source, note):
    layout, notes = heard(read_layout, file(source))
    assert (len(layout.aps), len(layout.users), layout.ap_heights_m) == (4, 2, ())
    tolerance = 0.5 if source == "sites-degrees.csv" else 1e-9
    assert pdist(layout.aps + layout.users) == pytest.approx(pdist(APS + USERS), abs=tolerance)
    assert_notes(notes, note)


def point(kind, lon, lat):
    return {"properties": {"kind": kind}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}


@pytest.mark.parametrize(
    "source",
    [
        "kind,Latitude (°),Longitude (°)\nap,0,179.995\nuser,0,-179.995\n",
        "kind,lat,lon\nap,0 N,0.005° W\nuser,0 S,0.005 E\n",
        "kind;lat;lon\nap;0°0'0\"N;0°00'18\"W\nuser;0°0'0\"N;0° 0' 18,0\" E\n",
        ("json", {"features": [point("ap", 10, 0), point("user", 10.01, 0)]}),
    ],
)
def test_hundredth_of_a_degree_east_on_the_equator(file, source):
    (user,) = read_layout(file(source)).users
    assert user == pytest.approx((6378137 * np.radians(0.01), 0), abs=1e-3)


@pytest.mark.parametrize(
    "source", ["sites-aps-only.csv", ("npy", APS), ("mat", {"APpositions": np.dot(APS, [1, 1j])})]
)
def test_aps_alone_leave_the_users_free(file, source):
    scenario, notes = heard(load_scenario, layout=file(source), users=7)
    assert (scenario.layout.aps, scenario.layout.users) == (tuple(map(tuple, APS)), ())
    assert (scenario.aps, scenario.users, scenario.replace(users=2).users) == (4, 7, 2)
    assert_notes(notes, "all 4 rows are read as APs")


@pytest.mark.parametrize(
    ("source", "note"),
    [
        ("sites-heights.csv", ""),
        (lines("kind,x_m,y_m,height", "{},{},{},{}", KINDS, XS, YS, [120] * 4 + [""] * 2), "1.5 m"),
        (("json", {"aps": APS, "users": USERS, "ap_height": 120, "ue_height": 1.5}), "metres"),
        (("npz", {"aps": np.c_[APS, [120] * 4], "users": np.c_[USERS, [1.5] * 2]}), "each row"),
    ],
)
def test_heights_are_kept(file, source, note):
    layout, notes = heard(read_layout, file(source))
    assert layout == Layout(APS, USERS, layout.name, [120] * 4, [1.5] * 2)
    assert_notes(notes, note)


def test_heights_lengthen_the_links():
    scenario = load_scenario(layout=INPUTS / "sites-heights.csv")
    drop = make_drop(scenario, np.random.default_rng(0))
    distance_m = link_distances(scenario, drop.ap_positions, drop.user_positions)
    assert distance_m[0, 0] == pytest.approx(197.6, abs=0.05)
    direct = np.linalg.norm(np.c_[APS, [120] * 4][:, None] - np.c_[USERS, [1.5] * 2], axis=-1)
    assert 10 * np.log10(drop.gains) == pytest.approx(path_gain_db(direct))
    samples = (direct - direct.min(axis=0)) * scenario.sample_rate_hz / 299_792_458
    assert np.array_equal(drop.offsets, np.floor(samples))


def test_users_fall_evenly_among_aps_that_stay():
    scenario, _ = heard(load_scenario, layout=INPUTS / "sites-aps-only.csv", users=15)
    rng = np.random.default_rng(0)
    drops = [make_drop(scenario, rng) for _ in range(100)]
    assert all(np.array_equal(drop.ap_positions, APS) for drop in drops)
    users = np.concatenate([drop.user_positions for drop in drops]) @ [1, 1j]
    corners = np.dot(APS, [1, 1j])[[0, 1, 3, 2]]  # anticlockwise
    following = np.roll(corners, -1)
    assert np.all(((users[:, None] - corners) / (following - corners)).imag >= 0)
    areas = (corners.conj() * following).imag
    centroid = areas @ (corners + following) / (3 * areas.sum())
    assert abs(users.mean() - centroid) < 3 * users.std() / np.sqrt(users.size)


def test_numbers_of_aps_are_not_a_position(file):
    saved = file(("npz", {"ap": [1, 2, 3], "x_m": XS[:3], "y_m": YS[:3]}))
    assert heard(read_layout, saved)[0] == Layout(APS[:3], name=saved.name)


def test_users_beside_the_aps_are_not_lost(file):
    with pytest.raises(InputError, match="'ue_x' puts users beside the APs"):
        read_layout(file("ap_x,ap_y,ue_x,ue_y\n0,0,5,5\n100,0,50,50\n"))


def test_square_matrices_are_refused(file):
    with pytest.raises(InputError, match="does not show which numbers are x and y"):
        read_layout(file(("mat", {"aps": APS[:2], "users": USERS})))


TAPS = [0.125, 0.5, 1.0, 0.5, -0.125]


@pytest.mark.parametrize(
    "source",
    [
        lines("# my filter\nh", "{}", TAPS),
        lines("", "{}", TAPS).replace(".", ","),
        lines("n,h[n]", "{},{}", range(5), TAPS),
        "h = [0.125 0.5 1 0.5 -0.125];\n",
        "0.125,0.5,1,0.5,-0.125\n",
        ("npy", TAPS),
        ("mat", {"pulse": TAPS, "M": 64}),
        ("json", TAPS),
    ],
)
def test_prototype_gives_its_taps(file, source):
    assert read_prototype(file(source)).taps == tuple(TAPS)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("0,12\n1,57\n2,99\n3,57\n", "several columns"),
        ("0.1 0.2\n0.3 0.4\n", "several columns"),
        ("nan\n0.5\n1\n", "line 1: taps should be a number"),
        ("nothing\n", "no taps"),
        (("npy", [1j, 1]), "should be a number"),
        (("npz", {"a": TAPS, "b": TAPS}), "save arrays named taps"),
    ],
)
def test_unclear_prototype_is_refused(file, source, cause):
    with pytest.raises(InputError, match=cause):
        read_prototype(file(source))


def test_prototype_file_fixes_the_overlap():
    keys = {"prototype": INPUTS / "prototype-255.txt", "subcarriers": 64}
    scenario = load_scenario(**keys)
    assert (len(scenario.prototype.taps), scenario.overlap) == (255, 4)
    overruled, notes = heard(load_scenario, **keys, overlap=3)
    assert overruled == scenario
    assert "overlap = 3 is not used, because the prototype prototype-255.txt has 4" in notes


@pytest.mark.parametrize(
    ("build", "doubt"),
    [
        (lambda: Scenario(channel="TDL-A", delay_spread_ns="300e-9"), "like seconds.* write 300$"),
        (lambda: Scenario(channel="TDL-A", delay_spread_ns=0.3), "like microseconds"),
        (lambda: DelayProfile([0, 3.1e-7], [0, -1]), "look like seconds"),
        (lambda: DelayProfile([0, 310], [1, 0.5]), "linear powers"),
        (lambda: Layout([(48.137, 11.575)], [(48.14, 11.58)]), "look like degrees"),
        (lambda: Layout([(0, 0)], [(5e5, 5e6)]), "limit of 200 km"),
        (lambda: Scenario(combiner="rzf"), "regularised for 200 mW"),
    ],
)
def test_suspicious_value_is_kept_with_one_doubt(build, doubt):
    (note,) = build().notes
    assert isinstance(note, Doubt) and re.search(doubt, note)


def test_users_without_a_height_get_a_note():
    (note,) = Layout(APS, USERS, ap_heights_m=[9] * 4).notes
    assert "height of 1.5 m" in note and not isinstance(note, Doubt)


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("spacing_khz", "30kHz", 30),
        ("spacing_khz", "15000 Hz", 15),
        ("radius_m", "1.1 km", 1100),
        ("csi_age_us", "2ms", 2000),
        ("ap_power_dbm", "1 W", 30),
        ("ap_power_dbm", "−10 dBm", -10),
        ("ap_phase_error_deg", "5deg", 5),
        ("shadowing_db", "8 dB", 8),
        ("channel", "VehA", "VehA"),
        ("channel", "ITU Ped. B", "PedB"),
        ("channel", "itu_vb", "VehB"),
        ("channel", "TDL-C300", "TDLC300"),
        ("channel", "Extended Vehicular A", "EVA"),
    ],
)
def test_typed_value_is_understood(key, typed, value):
    assert getattr(load_scenario(**{key: typed}), key) == value


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"channel": "TDL-D"}, "line-of-sight path, which this model lacks"),
        ({"channel": "EVA70"}, "EVA with doppler_hz=70"),
        ({"channel": "TDLC300-100"}, "TDLC300 with doppler_hz=100"),
        ({"channel": "TDL-C 100ns"}, "TDL-C with delay_spread_ns=100"),
        ({"spacing_khz": "30 km"}, "spacing_khz should be a number"),
        ({"ap_power_dbm": "0 mW"}, "ap_power_dbm should be a number"),
    ],
)
def test_refusal_names_the_way_forward(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(**keys)
