"""A reader that had to guess says what it took, and one that cannot go on says why."""

import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from fbmc_book.pulses import back_to_back_sir_db
from fbmc_lib import rate
from fbmc_lib.errors import InputError
from fbmc_lib.reading.prototype_files import read_prototype
from fbmc_lib.scenario import Paths, Prototype, Scenario
from fbmc_lib.scenario.files import load_scenario
from fbmc_lib.scenario.measurement_files import read_layout, read_profile
from fbmc_lib.scenario.path_files import read_paths
from fbmc_lib.waveform.prototype import hermite, phydyas

INPUTS = Path(__file__).parents[1] / "data" / "inputs"
BOOK = Path(__file__).parents[2] / "book"


def heard(read, *arguments, **keys):
    """What a call returns, and its notes as one text."""
    result = read(*arguments, **keys)
    return result, "; ".join(result.notes)


def with_column(text, heading, cells):
    rows = zip(text.split(), [heading, *cells], strict=True)
    return "".join(f"{row},{cell}\n" for row, cell in rows)


def test_the_books_files_have_no_notes():
    assert load_scenario(BOOK / "examples" / "scenario.yaml").notes == ()
    assert load_scenario(paths=BOOK / "city" / "munich.npz", ap_power_dbm=23).notes == ()


def test_a_completed_axis_is_told_with_the_shape_that_is_meant():
    paths, note = heard(read_paths, INPUTS / "one-link.mat")
    right = read_paths(INPUTS / "one-link-right.npz")
    assert (paths.aps, right.aps, right.antennas) == (4, 1, 8)
    assert "are read as 1 user, 4 APs, 8 antennas, 1 path;" in note
    assert "(user, AP, antenna, path) = (1, 1, 8, 4), and tau as (1, 1, 4)" in note


def test_one_base_station_is_not_eight_aps_in_silence():
    a, tau = np.full((3, 1, 8, 8), 1e-5), np.full((3, 8), 1e-6)
    paths, note = heard(Paths, a, tau)
    assert "are read as 3 users, 8 APs" in note
    assert "they hold 3 users, 1 AP, 8 antennas, 8 paths" in note
    assert Paths(a, tau[:, None]).aps == 1
    assert Paths(np.stack([a, 0 * a], axis=-1), np.stack([tau, tau], axis=-1)) == paths


def test_a_missing_antenna_axis_is_offered():
    with pytest.raises(InputError, match=r"antenna axis is missing.* = \(2, 3, 1, 5\)") as error:
        read_paths(INPUTS / "no-antenna-axis.npz")
    assert "3 antennas" not in str(error.value)


def test_gains_without_a_path_loss_are_doubted_under_a_power_limit():
    with_snr = load_scenario(paths=INPUTS / "unit-gains.npz")
    limited, note = heard(with_snr.replace, ap_power_dbm=23)
    assert "unit-gains.npz" in note and "seem to hold no path loss" in note
    assert with_snr.notes == limited.replace(ap_power_dbm=None).notes == ()


def test_too_many_snapshots_are_refused_in_little_memory():
    a = np.broadcast_to(1e-5 + 0j, (1, 1, 1, 1, 1, 2_000_000))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"2,000,000 snapshots .* limit of 100,000"):
            Paths(a, [[[1e-6]]])
        assert tracemalloc.get_traced_memory()[1] < 100_000
    finally:
        tracemalloc.stop()


def test_a_path_table_may_give_gain_and_phase():
    paths = read_paths(INPUTS / "gain-phase.csv")
    assert paths.shape == (1, 2, 1, 1)
    assert paths.gains == pytest.approx([1e-4, 5.01e-5j, -3.16e-5], rel=1e-3)


def test_a_path_table_may_leave_out_the_antenna(write):
    paths = read_paths(INPUTS / "no-antenna.csv")
    assert (paths.shape, paths.gains.tolist()) == ((1, 2, 1, 1), [1e-4, 3e-5j])
    ports = write("ap,user,port,delay_ns,real,imag\n0,0,1,100,1,0\n0,0,2,100.1,0,1\n")
    assert "no column is named antenna" in heard(read_paths, ports)[1]


@pytest.mark.parametrize(
    ("headings", "cells", "note"),
    [
        ("Path loss (dB),Phase (rad)", "80,1.5707963268", ""),
        ("amplitude_linear,phase_deg", "1e-4,90", ""),
        ("power_dbm,phase_deg", "-80,90", "take off the power sent"),
        ("re,im,gain_db,phase_deg", "0,1e-4,-3,5", "no column is named antenna"),
    ],
)
def test_a_gain_may_come_in_any_form_and_with_padding(write, headings, cells, note):
    padding = ",nan" * (headings.count(",") + 2)
    table = f"ap,user,delay_ns,{headings}\n0,0,100,{cells}\n1,0{padding}\n"
    paths, told = heard(read_paths, write(table))
    assert (paths.aps, paths.gains.tolist()) == (2, [pytest.approx(1e-4j)])
    assert note in told and bool(note) == bool(told)


def test_a_phase_needs_its_unit(write):
    with pytest.raises(InputError, match="'phase' has no unit; name it phase_deg or phase_rad"):
        read_paths(write("ap,user,delay_ns,gain_db,phase\n0,0,100,-80,1\n"))


@pytest.mark.parametrize(
    ("heading", "cells", "delays", "doubted"),
    [
        ("port", "0101", (100, 100, 300, 300), True),
        ("run", "1122", (100, 200, 300, 400), True),
        ("path_id", "0123", (100, 200, 300, 400), False),
        ("azimuth", "7395", (100, 200, 300, 400), False),
    ],
)
def test_a_column_that_splits_a_link_is_named(write, heading, cells, delays, doubted):
    rows = " ".join(f"0,0,0,{delay},{n + 1}e-5,0" for n, delay in enumerate(delays))
    table = with_column(f"ap,user,antenna,delay_ns,real,imag {rows}", heading, cells)
    _, note = heard(read_paths, write(table))
    assert (f"differ in {heading!r}" in note) == doubted == bool(note)


def test_runs_are_several_links(write):
    with pytest.raises(InputError, match="holds 3 links, told apart by 'Simulation Run Number'"):
        read_profile(INPUTS / "three-runs.txt")
    header, *rows = (INPUTS / "three-runs.txt").read_text().splitlines()
    for first in 0, 2, 4:
        run, _ = heard(read_profile, write("\n".join([header, *rows[first : first + 2]])))
        weights = 10 ** (np.array(run.powers_db) / 10)
        assert np.cov(run.delays_ns, aweights=weights, ddof=0) ** 0.5 == pytest.approx(18.9, 0.003)


PROFILE = "delay_ns,power_db 0,0 40,-3 90,-5 200,-6 310,-9 700,-12"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (with_column(PROFILE, "Messung", "111222"), "holds 2 links, told apart by 'Messung'"),
        (with_column(PROFILE, "file_id", "477777"), "holds 2 links"),
        ("delay_ns,power_db,take\n0,0,1\n0,-1,2\n50,-3,1\n50,-4,2\n", "holds 2 links"),
        (with_column(PROFILE, "K (dB)", ["0", *[""] * 5]), "line-of-sight"),
        (with_column(PROFILE, "Rician K-factor", "900000"), "line-of-sight"),
    ],
    ids=range(5),
)
def test_a_profile_that_is_not_one_rayleigh_link_is_refused(write, table, cause):
    with pytest.raises(InputError, match=cause):
        read_profile(write(table))


@pytest.mark.parametrize(
    ("heading", "cells", "note"),
    [
        ("cluster", "111222", ""),
        ("k", "012345", ""),
        ("AoA", "739518", ""),
        ("Doppler", ["CLASS"] * 3 + ["GAUS1"] * 3, ""),
        ("K-factor", "000000", ""),
        ("k_factor_db", ["-inf"] * 6, ""),
        ("distance_m", "222999", "grouped by 'distance_m'"),
        ("bounces", "011222", "grouped by 'bounces'"),
        ("Fading", ["LOS path", *["Rayleigh"] * 5], "'Fading' tells of a line of sight"),
    ],
)
def test_another_column_leaves_the_profile_as_it_is(write, heading, cells, note):
    profile, told = heard(read_profile, write(with_column(PROFILE, heading, cells)))
    assert profile == read_profile(write(PROFILE.replace(" ", "\n")))
    assert note in told and bool(note) == bool(told)


def test_a_k_factor_gets_the_message_of_tdl_d(tmp_path):
    with pytest.raises(InputError) as standard:
        Scenario(channel="TDL-D")
    with pytest.raises(InputError, match="KFactorFirstTap") as own:
        read_profile(INPUTS / "rician-info.mat")
    assert str(own.value).endswith(str(standard.value).removeprefix("channel TDL-D"))
    info = {"delay_ns": [0, 40], "power_db": [0, -3], "KFactorFirstTap": -np.inf}
    savemat(tmp_path / "rayleigh.mat", {"info": info})
    assert read_profile(tmp_path / "rayleigh.mat").delays_ns == (0, 40)


@pytest.mark.parametrize(
    ("name", "unused", "repeats"),
    [
        ("register.csv", "'Freqband' is not used", "repeated (3 distinct among 9"),
        ("floors.csv", "'floor_level' is not used", "repeated (3 distinct among 6"),
    ],
)
def test_repeated_positions_and_unused_heights_are_named(name, unused, repeats):
    _, note = heard(read_layout, INPUTS / name)
    assert unused in note and repeats in note


SITES = "kind,x_m,y_m ap,0,0 ap,90,0 ap,0,70 user,30,20"


@pytest.mark.parametrize(
    ("heading", "cells", "named"),
    [
        ("Hoehe", ["30", "45", "25", "2"], True),
        ("AGL", ["98 ft"] * 3 + [""], True),
        ("Piano", "0055", True),
        ("floor", "0123", True),
        ("", "0123", False),
        ("#", "1231", False),
        ("Site ID", ["17", "240", "9", "9"], False),
        ("site", "7395", False),
        ("postcode", ["80331"] * 4, False),
        ("azimuth_deg", "7395", False),
        ("technology", ["4G", "5G", "5G", "5G"], False),
    ],
)
def test_unused_numbers_are_named_if_they_could_be_heights(write, heading, cells, named):
    _, note = heard(read_layout, write(with_column(SITES, heading, cells)))
    assert (f"{heading!r} is not used" in note) == named == bool(note)


@pytest.mark.parametrize("users", [{}, {"user_x_m": [30], "user_y_m": [20]}])
def test_an_unused_field_is_named(write, users):
    fields = users or {"kind": ["ap", "ap"]}
    saved = json.dumps({"ap_x_m": [0, 90], "ap_y_m": [0, 0], "hBS": 25} | fields)
    assert "'hBS' is not used" in heard(read_layout, write(saved, "sites.json"))[1]


def test_aps_above_each_other_are_not_repeated(write):
    assert read_layout(write("kind,x_m,y_m,z_m\nap,0,0,3\nap,0,0,9\nuser,30,20,1\n")).ap_heights_m


@pytest.mark.parametrize("name", ["lat-property.geojson", "tower-type.geojson"])
def test_geometry_wins_over_properties(name):
    (layout, note), (plain, plain_note) = (
        heard(read_layout, INPUTS / each) for each in (name, "plain.geojson")
    )
    assert (layout.aps, layout.users, layout.ap_heights_m) == (plain.aps, (), ())
    assert note.replace(name, "plain.geojson") == plain_note


@pytest.mark.parametrize("read", [read_layout, read_profile, read_paths, read_prototype])
def test_a_format_that_is_not_read_is_named(write, read):
    for path, name in [
        (INPUTS / "sites.kml", r"\.kml"),
        (write(b"PK\3\4\0\0", "sites.xlsx"), r"\.xlsx"),
        (write('{"a": [1, 2]}', "sites.txt"), "XML or JSON"),
    ]:
        with pytest.raises(InputError, match=rf"format \({name}.* is not read; .*CSV.*\.mat"):
            read(path)


def test_a_table_is_read_under_any_suffix(write):
    assert len(read_layout(write(SITES.replace(" ", "\n"), "sites.xls")).aps) == 3


@pytest.mark.parametrize(
    "key", ["carrier_ghz", "fc", "frequency_hz", "path_loss_exponent", "path_loss", "PLE"]
)
def test_a_carrier_or_a_law_of_path_loss_is_no_key(key):
    for build in load_scenario, Scenario().replace:
        with pytest.raises(
            InputError, match=r"1\.9 GHz carrier.* path_loss= .--path-loss .* paths$"
        ):
            build(**{key: 3.5})
    with pytest.raises(InputError, match="did you mean 'subcarriers'"):
        load_scenario(carriers=64)


@pytest.mark.parametrize(
    ("key", "value", "ending"),
    [
        ("combiner", "mmse", "here is rzf"),
        ("combiner", "L-MMSE", "here is rzf"),
        ("combiner", "mrt", "here is mrc"),
        ("combiner", "conjugate beamforming", "here is mrc"),
        ("combiner", "zero-forcing", "here is zf"),
        ("combiner", "best", "not 'best'"),
        ("csi_nmse", "-20dB", "for -20 dB write 0.01"),
        ("csi_nmse", "−3 dB", "for -3 dB write 0.501"),
        ("csi_nmse", -10, "for -10 dB write 0.1"),
        ("csi_nmse", -0.1, "not -0.1"),
    ],
)
def test_a_refused_value_names_what_was_meant(key, value, ending):
    with pytest.raises(InputError, match=f"^{key} should .*{ending}$"):
        load_scenario(**{key: value})


@pytest.mark.parametrize("name", ["delay-tau.csv", "delay-tau.txt"])
def test_a_heading_may_carry_its_symbol(name):
    profile = load_scenario(channel=INPUTS / name).channel
    assert (profile.delays_ns, profile.powers_db) == ((0, 300), (0, -4))


@pytest.mark.parametrize("gap", [";", "\t", "   "])
@pytest.mark.parametrize(
    ("delay", "late", "level"),
    [
        ("Delay τ (s)", "3e-7", "Power P (dB)"),
        ("Delay, τ [µs]", "0.3", "Relative power λ_l [dB]"),
        ("Excess delay τₗ in ns", "300", "Power P(τ) / dB"),
        (r"Delay $\tau_{k}$ (ns)", "300", "Gain β (dB)"),
        ("Delay (τ) [ns]", "300", "Amplitude |h| (dB)"),
        ("delay_tau_s", "3e-7", "power_db"),
    ],
)
def test_symbols_as_people_write_them(write, gap, delay, late, level):
    profile = read_profile(write(f"{delay}{gap}{level}\n0{gap}0\n{late}{gap}-4\n"))
    assert (profile.delays_ns, profile.powers_db) == ((0, 300), (0, -4))


@pytest.mark.parametrize("gap", ["\t", "   "])
def test_a_cell_of_two_words_under_a_symbol_is_refused_as_that_cell(write, gap):
    with pytest.raises(InputError, match="line 2: delay_ns should be a number, not 'about 0'"):
        read_profile(write(f"Delay τ (ns){gap}Power (dB)\nabout 0{gap}0\n300{gap}-4\n"))


def test_symbols_in_a_layout(write):
    layout = read_layout(write("kind,Easting x (km),Northing y (km)\nap,0,0\nuser,0.3,0.1\n"))
    assert layout.users == ((300, 100),)


def test_a_heading_with_a_symbol_gives_way_to_a_plain_one(write):
    table = write("Delay (ns),Power σ (dB),Power (dB)\n0,2,0\n300,3,-4\n")
    assert read_profile(table).powers_db == (0, -4)


@pytest.mark.parametrize("heading", ["Delay (T)", "Delay / T", "Delay τ (T)", "Delay spread (ns)"])
def test_an_unknown_unit_or_word_is_no_symbol(write, heading):
    with pytest.raises(InputError, match="no column delay_ns"):
        read_profile(write(f"{heading},Power (dB)\n0,0\n300,-4\n"))


def test_values_for_each_ap_are_named_as_unused():
    scenario, note = heard(load_scenario, layout=INPUTS / "per-ap-columns.csv")
    assert (scenario.antennas, scenario.ap_power_dbm) == (16, None)
    assert "'antennas' is not used" in note and "'power_dbm' is not used" in note


@pytest.mark.parametrize(
    ("heading", "advice"),
    [
        ("No. of antennas", "set antennas"),
        ("n_ant", "set antennas"),
        ("Tx power (W)", "set ap_power_dbm"),
        ("EIRP [dBm]", "set ap_power_dbm"),
        ("roof_height", "name it z_m"),
    ],
)
def test_an_unused_column_gets_its_own_advice(write, heading, advice):
    _, note = heard(read_layout, write(with_column(SITES, heading, "4848")))
    assert advice in note and note.count("not used") == 1


def test_a_prototype_for_other_subcarriers_names_the_count_that_fits():
    keys = {"layout": INPUTS / "plain.csv", "prototype": INPUTS / "phydyas-M128.txt"}
    _, note = heard(load_scenario, **keys)
    assert "far from orthogonal" in note and "subcarriers = 128 (overlap 4)" in note
    right = load_scenario(**keys, subcarriers=128)
    assert rate(right, method="exact", snr_db=40).rate[0] == pytest.approx(15.970, abs=5e-4)


@pytest.mark.parametrize("overlap", range(2, 9))
@pytest.mark.parametrize("shape", [phydyas, hermite])
def test_a_prototype_is_undoubted_only_on_its_own_subcarriers(shape, overlap):
    prototype = Prototype(1e200 * shape(840, overlap))
    for read_as in range(2, 9):
        size = 840 * overlap // read_as
        if size % 2 == 0:
            _, note = heard(Scenario, prototype=prototype, subcarriers=size, c1=1)
            assert ("set subcarriers = 840" in note) == bool(note) == (size != 840)


def test_a_poor_prototype_on_its_own_subcarriers_is_quiet():
    gaussian = np.exp(-2 * np.pi * np.linspace(-2, 2, 257) ** 2)
    assert heard(Scenario, prototype=Prototype(gaussian), subcarriers=64)[1] == ""


@pytest.mark.parametrize("shape", [phydyas, hermite])
@pytest.mark.parametrize("size", [32, 128])
def test_the_quoted_sir_is_the_filter_banks(shape, size):
    _, note = heard(Scenario, prototype=Prototype(shape(64, 4)), subcarriers=size)
    assert f"SIR of {back_to_back_sir_db(shape(64, 4), size):.0f} dB" in note


def test_samples_of_a_spectrum_are_not_taps():
    wanted = "taps in time are wanted, not samples of its spectrum"
    with pytest.raises(InputError, match=wanted) as refusal:
        load_scenario(prototype=INPUTS / "freq-coefficients.txt")
    assert "set subcarriers" not in str(refusal.value)
    with pytest.raises(InputError, match=wanted):
        Scenario(prototype=Prototype((1, 0.97196, 0.707107, 0.235147)))
    whole = np.fft.fftshift(abs(np.fft.fft(phydyas(256))))
    assert wanted in heard(Scenario, prototype=Prototype(whole))[1]
