import json
import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

import fbmc_lib
from fbmc_book.rows import read_rows
from fbmc_lib.cli import commands, main
from fbmc_lib.cli.parser import build_parser
from fbmc_lib.cli.words import parse
from fbmc_lib.scenario import SCENARIO_KEYS
from fbmc_lib.storage import write_files

COMMANDS = build_parser()[1]
SMALL = "--set aps=2 users=2 antennas=4 subcarriers=32"


def strict_json(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_rate_gives_the_numbers_of_the_python_function(fbmc):
    code, out, err = fbmc(
        "rate --snr-db -10 -1e0 -.5 --set aps=3 taps=5 --set combiner=MRC --accounting paper "
        "--user 1 --drops 3 --draws 1 --seed 7 --json"
    )
    expected = fbmc_lib.rate(
        fbmc_lib.Scenario(aps=3, taps=5, combiner="mrc"),
        snr_db=[-10, -1, -0.5],
        **{"accounting": "paper", "user": 1, "drops": 3, "draws": 1, "seed": 7, "cache": False},
    )
    found = strict_json(out)
    assert (code, err, found["snr_db"]) == (0, "", [-10, -1, -0.5])
    assert (found["rate"], found["stderr"]) == (expected.rate.tolist(), expected.stderr.tolist())


@pytest.mark.parametrize("schemes", ["proposed --scheme OFDM", "proposed ofdm", "proposed,ofdm"])
def test_several_schemes_give_one_table(fbmc, schemes):
    line = "rate --drops 1 --snr-db 0,10 --set aps=2 --scheme"
    both = strict_json(fbmc(f"{line} {schemes} --cp 9 --json")[1])
    for together, alone in zip(both, ("proposed", "ofdm --cp 9"), strict=True):
        assert strict_json(fbmc(f"{line} {alone} --json")[1]).items() < together.items()
    rows = [row.split() for row in fbmc(f"{line} {schemes} --cp 9")[1].splitlines()]
    assert ["proposed", "10", f"{both[0]['rate'][1]:.3f}", "unknown", "-", "-", "-"] in rows
    (ofdm,) = [row for row in rows if row[:2] == ["ofdm", "0"]]
    assert (ofdm[2], ofdm[-1]) == (f"{both[1]['rate'][0]:.3f}", "9")


def test_several_schemes_give_what_compare_gives_in_every_format(fbmc, no_plot):
    schemes = ["proposed", "ofdm-best"]
    frame = {"frame_symbols": 14, "frame_margin": 1}
    scenario = fbmc_lib.Scenario(aps=2, users=2, antennas=4, subcarriers=32, **frame)
    expected = fbmc_lib.compare(scenario, schemes, snr_db=[0, 30], drops=3)
    best = expected.results[1]
    line = (
        f"--scheme proposed ofdm-best --snr-db 0 30 --drops 3 {SMALL} "
        "frame_symbols=14 frame_margin=1"
    )
    printed = strict_json(fbmc(f"rate {line} --json --out a.csv a.mat")[1])
    record = strict_json(fbmc(f"sweep {line} --json")[1])
    mat = loadmat("a.mat", simplify_cells=True)
    powers = np.repeat(expected.power_db[:, None], 2, axis=1)
    columns = {"lead": expected.lead, "lead_stderr": expected.lead_stderr, "power_db": powers}
    for name, values in columns.items():
        assert [each[name] for each in printed] == getattr(expected, name).tolist()
        assert mat[name].tolist() == values.tolist()
        for rows in (read_rows("a.csv"), record["results"]):
            assert [row[name] for row in rows] == values.ravel().tolist()
    assert printed[1]["best_timing"] == best.best_timing.tolist()
    assert mat["best_aligned"][1].tolist() == best.best_aligned.tolist()

    table = fbmc(f"rate {line}")[1]
    row = [row for row in table.splitlines() if row.startswith("ofdm-best")][-1]
    assert f"{expected.lead[1, 1]:.3f} ± {expected.lead_stderr[1, 1]:.3f}" in row
    assert row.split()[-3:-1] == [str(best.cp[1]), best.best_timing[1]]
    assert "Frames of 14 symbols, with FBMC's tails trimmed to a frame_margin of 1" in table
    assert "match the record" in fbmc("sweep --repeat _build/sweep/sweep.json --no-cache")[1]


def test_the_heading_gives_the_delay_spread(fbmc):
    # 3GPP TS 36.104 gives ETU an rms delay spread of 991 ns; a symbol at 60 kHz lasts 16.7 µs.
    out = fbmc(f"rate {SMALL} channel=ETU spacing_khz=60 --method exact --drops 1")[1]
    assert "Delay spread 991 ns rms, 5.9% of a symbol\nAn endless frame" in out


def test_notes_travel_with_the_numbers_and_are_no_warnings(fbmc, no_plot):
    line = f"{SMALL} channel=ETU spacing_khz=120 --method theory --drops 2 --snr-db 20"
    notes = strict_json(fbmc(f"rate {line} --json --out a.csv a.mat")[1])["notes"]
    for words in ("not the mean rate", "times the exact interference", "W at the median AP"):
        assert any(words in note for note in notes)
    assert strict_json(fbmc(f"sweep {line} --json")[1])["notes"] == notes
    for name in ("a.csv", "_build/sweep/sweep.csv"):
        assert read_rows(name)[0]["notes"] == " | ".join(notes)
    assert loadmat("a.mat", simplify_cells=True)["notes"] == " | ".join(notes)
    for command in ("rate", "sweep"):
        _, out, err = fbmc(f"{command} {line}")
        assert err == "" and all(out.count(f"Note: {note}\n") == 1 for note in notes)


@pytest.mark.parametrize(
    ("command", "level"), [("rate --snr-db", "snr_db"), ("ber --qam 256 --ebn0-db", "ebn0_db")]
)
def test_results_are_saved_as_csv_and_mat(fbmc, command, level):
    metric = command.split()[0]
    line = f"{command} -10:5:0 --scheme proposed ofdm --drops 2 --set aps=2 subcarriers=32"
    line += " --guide-drops 0"
    assert "Saved as" in fbmc(f"{line} --seed 1 --out new/r.csv new/r.mat")[1]
    printed = strict_json(fbmc(f"{line} --out new/r.csv --out new/r.mat --json")[1])
    values = [each[metric] for each in printed]
    assert [row[metric] for row in read_rows("new/r.csv")] == [*values[0], *values[1]]
    mat = loadmat("new/r.mat", simplify_cells=True)
    assert (mat[level].tolist(), mat[metric].tolist()) == ([-10, -5, 0], values)
    assert list(mat["scheme"]) == ["proposed", "ofdm"] and np.isnan(mat["cp"][0]).all()
    assert json.loads(mat["scenario"]) == printed[0]["scenario"]


@pytest.mark.parametrize("name", ["sites.csv", "mine.csv", "mine.mat"])
def test_a_readers_file_is_kept_beside_the_results(fbmc, name):
    line = f"rate --method theory --drops 1 --out {name}"
    Path("mine.csv").write_text("drops,stderr\n1,2\n")
    Path("mine.mat").write_text("MATLAB 5.0 MAT-file, written by fbmc_lib, and edited")
    theirs, kept = Path(name).read_bytes(), name.replace(".", ".kept-1.")
    code, _, err = fbmc(line)
    assert (code, err.count("\n")) == (0, 1) and f"kept as {kept}" in err
    assert Path(kept).read_bytes() == theirs != Path(name).read_bytes()
    assert fbmc(f"{line} --no-cache")[::2] == (0, "")
    assert len(list(Path().glob("*.kept-*"))) == 1


def test_a_tilde_in_the_cache_folder_is_the_home_folder(fbmc, folder, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(folder / "home"))
    monkeypatch.setenv("FBMC_CACHE_DIR", "~/x")
    assert fbmc("rate --method theory --drops 1")[0] == 0
    assert list(folder.glob("home/x/*/*/*.npz")) and not Path("~").exists()


def test_the_cache_is_shown_pruned_and_cleared_but_other_files_stay(fbmc, chunks, folder):
    fbmc("rate --drops 1")
    (current,) = chunks()
    stale = folder / "cache" / ("0" * 16) / current.parent.name / current.name
    theirs = folder / "cache" / "my" / "own" / "file.txt"
    write_files({stale: bytes(300_000), theirs: b"mine"})
    assert "2 chunks, 0.3 MB, of which 0.3 MB" in fbmc("cache")[1]
    assert fbmc("cache --prune")[1].startswith("Deleted 0.3 MB") and list(chunks()) == [current]
    assert "0 chunks" in fbmc("cache --clear")[1]
    assert list(folder.glob("cache/*")) == [theirs.parents[1]] and theirs.exists()


def test_in_a_notebook_the_bars_of_a_sweep_share_one_line(monkeypatch, capsys):
    monkeypatch.setenv("JPY_PARENT_PID", "1")
    fbmc_lib.sweep(vary={"aps": [1, 2]}, method="theory", drops=1, out=None, progress=True)
    err = capsys.readouterr().err
    assert "sweep 2/2, proposed theory" in err and "\n" not in err and "\x1b" not in err


def test_a_fixed_layout_adds_the_powers_of_the_rate(fbmc):
    line = "rate scenario.yaml --method exact --user 0 --snr-db 10"
    found = strict_json(fbmc(f"{line} --json")[1])
    sinr = found["signal"] / (found["interference"] + 0.1 / 2)
    assert 2 ** found["rate"][0] - 1 == pytest.approx(sinr)
    table = fbmc(line)[1]
    assert "940 m by 1110 m" in table and "up to 1640 ns" in table
    assert "bit/s/Hz" in table and f"signal {found['signal']:.4g}" in table


def test_one_sample_has_no_standard_error(fbmc):
    assert strict_json(fbmc("rate --drops 1 --snr-db 0 --json")[1])["stderr"] == [None]
    assert "unknown" in fbmc("rate --drops 1 --snr-db 0")[1]


def test_a_ber_with_no_error_seen_is_printed_and_saved_as_a_bound(fbmc):
    line = f"ber {SMALL} channel=flat --scheme ofdm --cp 12 --ebn0-db -10 30 --drops 4"
    code, out, _ = fbmc(f"{line} --out b.csv b.mat")
    noisy, clean = read_rows("b.csv")
    assert code == 0 and noisy["guide_drops"] > 0 and noisy["stderr"] > 0
    assert (clean["errors"], clean["stderr"]) == (0, None) and clean["ber"] >= 3 / clean["bits"]
    assert loadmat("b.mat", simplify_cells=True)["upper_bound"].tolist() == [0, 1]
    assert "upper_bound" in clean and "upper bound" in clean["notes"]
    assert f"< {clean['ber']:.2e}" in out and "CP (samples)" in out and "guided by" in out
    assert "guided" not in fbmc(f"{line} --guide-drops 0")[1]


@pytest.mark.parametrize("command", ["rate", "ber", "sweep"])
def test_the_level_of_a_power_limit_is_not_called_an_snr(fbmc, no_plot, command):
    code, out, _ = fbmc(f"{command} {SMALL} ap_power_dbm=23 --drops 1 --guide-drops 0")
    assert code == 0 and "before path loss" in out and "SNR" not in out


def test_a_doubt_that_is_let_pass_is_noted_once(fbmc, no_plot):
    line = f"sweep {SMALL} delay_spread_ns=100 --vary taps=1,3 --drops 1"
    assert fbmc(line)[0] == 2
    code, out, err = fbmc(f"{line} --set as_given=true")
    assert (code, err) == (0, "") and out.count("taken as given: delay_spread_ns has no") == 1


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "give a command"),
        ("rates", "did you mean 'rate'"),
        ("rate --snr 10", "did you mean '--snr-db'"),
        ("rate --aps 4", "--set aps="),
        ("--json rate", "goes after the command"),
        ("rate --set seed=4", "the option --seed"),
        ("figures scenario.yaml", "--scenario scenario.yaml"),
        ("sweep old/sweep.json", "--repeat old/sweep.json"),
        ("rate --qam 16", "fbmc ber"),
        ("rate ofdm", "write --scheme ofdm"),
        ("rate --scheme proposed ofdn", "did you mean 'ofdm'"),
        ("rate --set antenas=4", "did you mean 'antennas'"),
        ("rate --set antennas=4", "more antennas than users"),
        ("rate --set combiner=rzf", "set as_given=true"),
        ("ber --scheme ofdm-best", "best for a rate"),
        ("sweep my.yaml --repeat old.json", "leave out my.yaml"),
        ("rate --set taps=2", "taps should be odd"),
        ("rate --set c1=3", "c1 = 3"),
        ("rate --set radius_m=nan", "radius_m"),
        ("rate --set aps 4", "KEY=VALUE"),
        ("rate --snr-db nan", "snr_db"),
        ("rate --snr-db 2,5 7,5", "decimal commas"),
        ("rate --snr-db 0:30:5", "START:STEP:STOP"),
        ("rate --snr-db 0:0:5", "START:STEP:STOP"),
        ("rate --snr-db 0:1e-9:5", "more than"),
        ("rate --out rates.xlsx", ".csv or .mat"),
        ("rate --scheme ofdm --cp ber", "cp should be"),
        ("ber --qam BPSK", "square QAM"),
        ("rate --drops 2.5", "--drops"),
        ("rate --drops 0", "drops"),
        ("rate --user 4", "user"),
        ("rate --cp 8", "no cyclic prefix"),
        ("rate --scheme ofdm --method theory", "--method simulation"),
        ("rate missing.yaml", "missing.yaml: there is no such file"),
        ("rate --scheduler ''", "tcp://HOST:8786"),
        ("ber --qam 8", "4, 16"),
        ("sweep --vary aps=4 8", "KEY=V1,V2"),
        ("sweep --vary aps=4,8 aps=2", "twice"),
        ("sweep --qam 16", "metric ber"),
        ("sweep --repeat sweep.json --seed 1", "leave out --seed"),
        ("figures no_such_figure", "unknown figure"),
        ("figures --jobs 0", "jobs"),
        ("book --preset slow", "preset"),
        ("book --preset store", "did you mean 'stored'"),
        ("figures --check --preset quick", "leave out --preset"),
        ("figures --check --set aps=2", "as they were stored"),
    ],
)
def test_bad_input_exits_2_with_one_line(fbmc, line, cause):
    code, out, err = fbmc(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert err.startswith("fbmc: error: ") and cause in err


@pytest.mark.parametrize("command", ["sweep", "figures", "book"])
def test_an_impossible_folder_is_refused_before_any_work(fbmc, chunks, command):
    code, _, err = fbmc(f"{command} --out sites.csv/results")
    assert code == 2 and "cannot write into the folder sites.csv/results" in err
    assert not chunks()


def test_figures_and_book_get_their_options(fbmc, monkeypatch):
    calls = []
    monkeypatch.setattr(commands, "figures", lambda **k: calls.append(k) or {"ber": ["ber.png"]})
    monkeypatch.setattr(commands, "book", lambda **k: calls.append(k) or "index.html")
    assert fbmc("figures ber --scenario s.yaml --set APs=2 --no-cache")[1] == "ber.png\n"
    assert fbmc("book --preset quick --out site --jobs 2 --no-progress")[1] == "index.html\n"
    usual = {"jobs": 1, "scheduler": None, "cache": True, "progress": True}
    assert calls == [
        usual | {"names": ["ber"], "scenario": "s.yaml", "settings": {"aps": "2"}, "cache": False},
        usual | {"preset": "quick", "out": "site", "jobs": 2, "progress": False},
    ]


@pytest.mark.parametrize(
    ("line", "name", "value"),
    [
        ("rate --set aps=2 my.yaml", "scenario", "my.yaml"),
        ("rate --snr-db 1 2 my.yaml", "snr_db", ["1", "2"]),
        ("rate --scheme ofdm my.yaml --scheme proposed", "scenario", "my.yaml"),
        ("rate --scheme ofdm sites.csv", "scenario", "sites.csv"),
        ("rate --snr-db -10:5:30", "snr_db", [str(n) for n in range(-10, 31, 5)]),
        ("rate --snr-db 0,10", "snr_db", ["0", "10"]),
        ("rate --snr-db 0, 10dB", "snr_db", ["0", "10"]),
        ("ber --ebn0-db 0.3:-0.1:0 1:2", "ebn0_db", ["0.3", "0.2", "0.1", "0", "1", "2"]),
        ("ber --qam QPSK", "qam", 4),
        ("ber --cp BER", "cp", "ber"),
        ("rate --guide-drops 1e4", "guide_drops", 10_000),
        ("sweep --vary aps=2,4:4:12", "vary", {"aps": ["2", "4", "8", "12"]}),
        ("rate --set aps=2 name=my.yaml", "scenario", None),
        ("figures --set aps=2 ber", "names", ["ber"]),
        ("figures ber --preset quick rate_vs_snr", "names", ["ber", "rate_vs_snr"]),
        ("""sweep --vary 'layout="a,b.csv", c.csv'""", "vary", {"layout": ["a,b.csv", "c.csv"]}),
    ],
)
def test_arguments_in_any_order(line, name, value):
    assert parse(shlex.split(line))[1][name] == value


@pytest.mark.parametrize("command", COMMANDS)
def test_the_help_has_the_keys_and_examples_that_parse(capsys, command):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    text = capsys.readouterr().out
    assert command in ("book", "cache") or all(f"  {key}=" in text for key in SCENARIO_KEYS)
    for example in COMMANDS[command].examples:
        assert example in text and parse(shlex.split(example)[1:])[0] == command


@pytest.mark.parametrize("line", ["--help", "rate --drops 1", "ber --drops 1 --guide-drops 0"])
def test_no_plotting_or_notebook_code_is_loaded(start, finish, line):
    code, _, err = finish(start(line, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}))
    loaded = {row.rpartition("|")[2].strip().partition(".")[0] for row in err.splitlines()}
    assert code == 0 and "fbmc_lib" in loaded
    heavy = "matplotlib IPython ipywidgets nbformat papermill sphinx jupyter_client distributed"
    assert not loaded & set(heavy.split())


def test_a_closed_pipe_is_quiet(start, finish):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("rate --drops 1", stdout=writer)
    os.close(writer)
    assert finish(process) == (141, None, "")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_output_to_a_full_disk_exits_1(start, finish):
    with open("/dev/full", "w") as full:
        code, _, err = finish(start("rate --drops 1", stdout=full))
    assert (code, err.count("\n")) == (1, 1) and "No space left" in err


def test_a_terminal_gets_a_bar_on_standard_error(fbmc, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = fbmc("rate --drops 2 --json")
    assert "proposed simulation" in err and len(strict_json(out)["rate"]) == 7
    assert fbmc("rate --drops 3 --no-progress")[2] == ""


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"fbmc {fbmc_lib.__version__}\n"
