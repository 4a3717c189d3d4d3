"""``--scheme FILE.py:NAME``."""

import json
import sys
from pathlib import Path

import pytest

from fbmc_lib.cli import commands
from fbmc_lib.cli.code_files import scheme_words

SMALL = "--set aps=2 users=2 antennas=4 subcarriers=32 --drops 2 --guide-drops 0"
IDEAS = """
from dataclasses import dataclass
from fbmc_lib import Scheme
from neighbour_of_ideas import invert
print("loading")

@dataclass
class Scaled:
    by: "float"
    def __call__(self, response):
        return self.by * invert(response)

Mine = Scheme("My ZF", combiner=Scaled(1))
twin = Scheme("My ZF", combiner=invert)
broken = Scheme("broken", combiner=lambda response: response)
if __name__ == "__main__":
    raise RuntimeError("run as a script")
"""
MINE = "'My work, 2/Ideas.py:Mine'"


@pytest.fixture(autouse=True)
def ideas(folder, monkeypatch):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    home = folder / "My work, 2"
    home.mkdir()
    (home / "neighbour_of_ideas.py").write_text("from numpy.linalg import pinv as invert")
    for path in (home / "Ideas.py", folder / "ideas.py"):
        path.write_text(IDEAS)
    sys.path.append(str(home))  # for the second copy
    yield home / "Ideas.py"
    sys.modules.pop("neighbour_of_ideas", None)


@pytest.mark.parametrize("metric", ["rate", "ber"])
def test_the_pseudo_inverse_gives_the_numbers_of_the_proposed_scheme(fbmc, metric):
    sys.path.pop()
    code, out, err = fbmc(f"{metric} --scheme Proposed {MINE} {SMALL} --json")
    proposed, mine = json.loads(out)
    assert (code, err, mine["scheme"]) == (0, "loading\n", "My ZF")
    assert mine[metric] == pytest.approx(proposed[metric], abs=1e-9 if metric == "rate" else 0.01)


def test_an_edit_of_the_file_shows_in_the_next_run(fbmc, ideas):
    line = f"rate --scheme {MINE} {SMALL} --snr-db 0 --json"
    before = json.loads(fbmc(line)[1])["rate"]
    ideas.write_text(IDEAS.replace("Scaled(1)", "Scaled(0.9)"))
    assert json.loads(fbmc(line)[1])["rate"][0] < before[0] - 0.1


def test_a_record_is_repeated_only_with_the_scheme_supplied_again(fbmc, no_plot):
    assert fbmc(f"sweep --scheme ofdm,ideas.py:Mine {SMALL} --snr-db 0 --out first")[0] == 0
    assert "ideas" not in Path("first/sweep.json").read_text()
    code, _, err = fbmc("sweep --repeat first/sweep.json")
    assert code == 2 and "'My ZF' is not built in" in err and "loading" not in err
    assert "numbers match" in fbmc(f"sweep --repeat first/sweep.json --scheme {MINE}")[1]


@pytest.mark.parametrize(("edit", "code"), [("Scaled(0.9)", 1), ("Scaled(1.0)", 0)])
def test_a_repeat_says_that_the_file_has_changed(fbmc, ideas, no_plot, edit, code):
    fbmc(f"sweep --scheme {MINE} {SMALL} --snr-db 0 --out first")
    repeat = f"sweep --repeat first/sweep.json --scheme {MINE}"
    assert "changed" not in fbmc(repeat)[1]
    ideas.write_text(IDEAS.replace("Scaled(1)", edit))
    found, out, err = fbmc(repeat)
    assert found == code and "the source of scheme My ZF has changed" in out
    assert ("error: the numbers differ from the record's: the source" in err) == bool(code)


@pytest.mark.parametrize(
    ("words", "source", "cause"),
    [
        ("--scheme ideas.py:mine", None, "no variable mine; did you mean 'Mine'"),
        ("--scheme proposed ideas.py", None, "as in ideas.py:Mine"),
        ("--scheme ideas.py:invert", None, 'Scheme("mine", combiner=invert)'),
        ("--scheme ideas:Mine", None, "FILE.py:NAME"),
        ("ideas.py:Mine", None, "goes after its option"),
        ("--scheme none.py:Mine", None, "none.py: there is no such file"),
        ("--scheme ideas.py:Mine ideas.py:twin", None, "My ZF twice"),
        ("--scheme ideas.py:broken", None, "returned shape"),
        ("--scheme ideas.py:Mine --method exact", None, "simulation"),
        ("--scheme ideas.py:x", "", "holds no Scheme"),
        ("--scheme ideas.py:x", "\n1 / 0", "ideas.py, line 2: ZeroDivisionError"),
        ("--scheme ideas.py:x", "\ndef", "SyntaxError: invalid syntax (ideas.py, line 2)"),
        ("--scheme ideas.py:x", "raise SystemExit(0)", "line 1: SystemExit"),
    ],
)
def test_a_slip_is_named(fbmc, words, source, cause):
    if source is not None:
        Path("ideas.py").write_text(source)
    code, out, err = fbmc(f"rate {words} {SMALL}")
    assert (code, out) == (2, "") and cause in err.removeprefix("loading\n").splitlines()[0]


def test_a_drive_letter_is_not_the_start_of_the_name(fbmc):
    assert scheme_words([r"OFDM,C:\Ideas\A.py:B"]) == ["ofdm", r"C:\Ideas\A.py:B"]
    assert r"C:\Ideas\A.py: there is no" in fbmc(r"rate --scheme 'C:\Ideas\A.py:B'")[2]


def test_ctrl_c_promises_no_resume(fbmc, monkeypatch):
    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(commands, "plan_sweep", interrupted)
    code, _, err = fbmc("rate --scheme ideas.py:Mine")
    assert code == 130 and "not cached" in err and "resumes" not in err


def test_a_fading_from_a_file_runs_in_a_sweep_and_is_supplied_again_for_a_repeat(fbmc, folder):
    (folder / "law.py").write_text("def weak(scenario, drop, taps, rng): return taps / 10, taps")
    level = f"{SMALL} --snr-db 0 --json"
    plain, weak = (json.loads(fbmc(f"rate {level} {x}")[1]) for x in ("", "--fading law.py:weak"))
    assert weak["rate"][0] < plain["rate"][0] / 10
    assert "; fading weak\n" in fbmc(f"rate {SMALL} --fading law.py:weak --drops 1")[1]
    record = json.loads(fbmc(f"sweep {level} --fading law.py:weak --out first")[1])
    assert (record["options"]["fading"], record["results"][0]["rate"]) == ("weak", *weak["rate"])
    assert "supply it again, with --fading" in fbmc("sweep --repeat first/sweep.json")[2]
    assert "match the record" in fbmc("sweep --repeat first/sweep.json --fading law.py:weak")[1]
    for word, cause in (("law.py", "FILE.py:NAME"), ("law.py:week", "did you mean 'weak'")):
        code, _, err = fbmc(f"ber {SMALL} --fading {word}")
        assert code == 2 and cause in err


def test_the_books_joint_scheme_serves_more_users_than_an_ap_has_antennas(fbmc):
    line = "rate --set aps=6 users=2 antennas=1 subcarriers=16 ap_power_dbm=30 --drops 1"
    assert fbmc(f"{line} --scheme joint.py:joint")[0] == 0
    assert "needs antennas of at least 2" in fbmc(line)[2]


def test_a_file_that_holds_a_scheme_and_a_fading_is_run_once(fbmc, folder):
    (folder / "both.py").write_text(
        f"{IDEAS}\ndef law(scenario, drop, taps, rng): return taps, taps"
    )
    code, _, err = fbmc(f"rate {SMALL} --scheme both.py:Mine --fading both.py:law")
    assert (code, err) == (0, "loading\n")
