import json
import os
import subprocess
import sys

import nbformat
import numpy as np
import pytest

from fbmc_lib.errors import InputError, RunError
from fbmc_lib.publishing import book, figures, sources

PRINT_CACHE = "import os; print(os.environ['FBMC_CACHE_DIR'], file=sys.stderr)"


def test_parameters_arrive_unchanged_in_this_interpreter(small_book, tmp_path):
    text = "=\"a\" 'b' $x$ <i> {pm} \\n \n é"
    (tmp_path / "mine.yaml").write_text("aps: 3\nusers: 2\n")
    out = tmp_path / "{odd} folder"
    small_book.figure(then=PRINT_CACHE)
    made = figures(
        preset="quick",
        scenario="mine.yaml",
        settings={"aps": "5"},
        seed=7,
        out=out,
        parameters={"extra": (text, 1e-3, np.arange(2))},
    )
    assert made == {"demo": [out / f"demo.{kind}" for kind in ("png", "pdf", "csv", "ipynb")]}
    assert sorted(out.glob("[!.]*")) == sorted(made["demo"])
    record = json.loads((out / "demo.csv").read_text())
    assert (record["preset"], record["seed"], record["python"]) == ("quick", 7, sys.executable)
    assert (record["scenario"]["aps"], record["scenario"]["users"]) == (5, 2)
    assert record["extra"] == [text, 0.001, [0, 1]]
    printed = nbformat.read(out / "demo.ipynb", 4).cells[-1].outputs[0].text
    assert printed.strip() == os.environ["FBMC_CACHE_DIR"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"names": ["dmeo"]}, "did you mean 'demo'"),
        ({"preset": "quik"}, "did you mean 'quick'"),
        ({"parameters": {"extar": 1}}, "did you mean 'extra'"),
        ({"parameters": {"out": "elsewhere"}}, "option of its own"),
        ({"parameters": {"extra": object()}}, "cannot be a"),
        ({"settings": {"antennas": 2}}, "antennas"),
        ({"scenario": "missing.yaml"}, "missing.yaml"),
        ({"out": "sources/_toc.yml"}, "cannot write"),
        ({"out": "sources/book/figures"}, "the notebooks in .* would be replaced"),
    ],
)
def test_bad_input_is_refused_before_a_kernel_starts(small_book, tmp_path, options, message):
    small_book.figure(code="open('started', 'w').close()")
    with pytest.raises(InputError, match=message):
        figures(**options)
    assert not (tmp_path / "started").exists()


@pytest.mark.parametrize(
    ("code", "error", "message"),
    [
        ("1 / 0", RunError, "demo.ipynb failed with ZeroDivisionError: division by zero"),
        ("from fbmc_lib.errors import *; raise InputError('no')", InputError, "^demo.ipynb: no$"),
        ("pathlib.Path(out, 'demo.pdf').unlink()", RunError, "did not write demo.pdf"),
        ("import os; os._exit(1)", RunError, "kernel died"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_earlier_files(
    small_book, tmp_path, contents, request, code, error, message
):
    if "unlink" in code:
        request.getfixturevalue("no_kernel")
    earlier = tmp_path / "_build/figures/demo.csv"
    earlier.parent.mkdir(parents=True)
    earlier.write_bytes(b"draws,stderr")
    small_book.figure(then=code)
    with pytest.raises(error, match=message):
        figures()
    assert contents(earlier.parent) == {earlier: b"draws,stderr"}


def test_a_bar_is_shown_but_only_its_end_is_kept_and_no_cache_is_an_empty_one(small_book, capsys):
    bar = "for n in range(200): print(f'\\rstep {n}', end='', file=sys.stderr, flush=True)"
    small_book.figure(then=f"{bar}\nprint(file=sys.stderr)\n{PRINT_CACHE}")
    executed = nbformat.read(figures(progress=True, cache=False)["demo"][-1], 4)
    assert "\rstep 100" in capsys.readouterr().err
    (output,) = executed.cells[-1].outputs
    end_of_bar, cache = output.text.splitlines()
    assert end_of_bar == "step 199" and cache != os.environ["FBMC_CACHE_DIR"]


@pytest.mark.parametrize("function", [figures, book])
def test_without_the_extra_the_message_says_how_to_add_it(monkeypatch, function):
    monkeypatch.setattr(sources, "find_spec", lambda module: None)
    with pytest.raises(InputError, match=r'pip install "\.\[book\]"'):
        function()


def test_importing_loads_no_plotting_or_notebook_code():
    code = "import sys, fbmc_lib.publishing; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "fbmc_lib.publishing.building" in loaded
    assert not {"matplotlib", "IPython", "nbformat", "papermill", "sphinx"} & set(loaded)


def test_side_by_side_a_finished_figure_is_kept_and_a_failure_ends_the_rest(small_book, tmp_path):
    folder = small_book.root / "book" / "figures"
    for name, then in (("endless", "__import__('time').sleep(1e6)"), ("failing", "1 / 0")):
        small_book.figure(then)
        (folder / "demo.ipynb").rename(folder / f"{name}.ipynb")
    small_book.figure()
    with pytest.raises(RunError, match=r"failing\.ipynb failed with ZeroDivisionError"):
        figures(["endless", "demo", "failing"], out="made", jobs=2)
    assert {path.stem for path in (tmp_path / "made").glob("[!.]*")} == {"demo"}


def test_a_figure_is_not_written_over_its_own_input(small_book, tmp_path):
    profile = tmp_path / "demo.csv"
    profile.write_text("delay_ns,power_db\n0,0\n300,-3\n")
    with pytest.raises(InputError, match="would replace the input"):
        figures(settings={"channel": "demo.csv"}, out=tmp_path)
    assert profile.read_text().startswith("delay_ns")
