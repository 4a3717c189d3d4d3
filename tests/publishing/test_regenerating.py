import json
import os
import subprocess
import sys

import nbformat
import numpy as np
import pytest

from fbmc_lib.errors import FbmcWarning, InputError, RunError
from fbmc_lib.publishing import book, figures, sources

PRINT_CACHE = "import os; print(os.environ['FBMC_CACHE_DIR'])"
# As a kernel starts, this takes one of the ports that Jupyter has picked for it.
PORT_THIEF = """
import json, pathlib, socket, sys

thefts = pathlib.Path(__file__).with_name("thefts")
if "ipykernel_launcher" in sys.orig_argv and int(thefts.read_text()):
    thefts.write_text(str(int(thefts.read_text()) - 1))
    connection = pathlib.Path(sys.orig_argv[sys.orig_argv.index("-f") + 1])
    taken = socket.create_server(("127.0.0.1", json.loads(connection.read_text())["shell_port"]))
"""


@pytest.mark.kernel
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


@pytest.mark.kernel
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


@pytest.mark.kernel
def test_a_repeat_leaves_no_copy_however_it_is_run(small_book, tmp_path, contents, capsys):
    small_book.figure(then="import time; print('a bar at', time.time(), file=sys.stderr)")
    figures()
    first = contents(tmp_path / "_build")
    figures(jobs=1, cache=False, progress=True)
    assert contents(tmp_path / "_build") == first
    assert capsys.readouterr().err.count("a bar at") == 2


def test_another_run_keeps_the_files_that_differ(small_book, no_kernel, tmp_path):
    table = figures()["demo"][2]
    first = table.read_bytes()
    with pytest.warns(FbmcWarning, match="demo.kept-1.csv"):
        figures(seed=1)
    assert table.with_stem("demo.kept-1").read_bytes() == first != table.read_bytes()


@pytest.mark.kernel
def test_no_cache_is_an_empty_one_and_a_kernel_needs_no_encryption(small_book, monkeypatch):
    monkeypatch.setattr("zmq.has", lambda feature: feature != "curve")
    small_book.figure(then=PRINT_CACHE)
    executed = nbformat.read(figures(cache=False)["demo"][-1], 4)
    assert "fbmc-figures-" in executed.cells[-1].outputs[0].text


@pytest.mark.kernel
def test_a_kernel_that_loses_its_port_is_started_again(small_book, tmp_path, monkeypatch, capfd):
    (tmp_path / "sitecustomize.py").write_text(PORT_THIEF)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    thefts = tmp_path / "thefts"

    thefts.write_text("1")
    assert figures()["demo"][0].is_file()
    assert thefts.read_text() == "0"

    thefts.write_text("3")
    with pytest.raises(RunError, match=r"demo\.ipynb failed: in 3 tries, no kernel started"):
        figures()
    assert "ZMQError" in capfd.readouterr().err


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


@pytest.mark.kernel
def test_side_by_side_a_finished_figure_is_kept_and_a_failure_ends_the_rest(small_book, tmp_path):
    folder = small_book.root / "book" / "figures"
    for name, then in (("endless", "__import__('time').sleep(1e6)"), ("failing", "1 / 0")):
        small_book.figure(then)
        (folder / "demo.ipynb").rename(folder / f"{name}.ipynb")
    small_book.figure()
    with pytest.raises(RunError, match=r"failing\.ipynb failed with ZeroDivisionError"):
        figures(["endless", "demo", "failing"], out="made", jobs=2)
    assert {path.stem for path in (tmp_path / "made").glob("[!.]*")} == {"demo"}
