"""A sweep replaces the untouched files of an earlier sweep, and loses no other."""

from pathlib import Path

import pytest

from fbmc_lib import FbmcWarning, InputError, RunError, sweep
from fbmc_lib.running import runner
from fbmc_lib.sweeps import running

FAST = {"method": "exact", "drops": 1, "snr_db": 0, "out": "."}
pytestmark = [pytest.mark.usefixtures("no_plot"), pytest.mark.filterwarnings("error")]


def files(pattern="sweep.*"):
    return {path.name: path.read_bytes() for path in Path().glob(pattern)}


@pytest.mark.parametrize("kind", ["csv", "json", "png", "pdf"])
def test_an_edited_file_is_kept_and_the_others_are_replaced(kind):
    sweep(**FAST)
    edited = files()[f"sweep.{kind}"] + b"a note\n"
    Path(f"sweep.{kind}").write_bytes(edited)
    with pytest.warns(FbmcWarning, match=f"kept as sweep.kept-1.{kind}$"):
        sweep(seed=1, **FAST)
    sweep(seed=2, **FAST)
    assert files("*kept*") == {f"sweep.kept-1.{kind}": edited}


def test_a_sweep_does_not_destroy_its_input():
    profile = Path("inputs/profile.csv").rename("sweep.csv").read_bytes()
    with pytest.raises(InputError, match="would replace the input"):
        sweep(settings={"channel": "sweep.csv"}, **FAST)
    assert files() == {"sweep.csv": profile}


def test_a_rerun_over_an_earlier_release_keeps_its_files_once():
    record = (Path(__file__).parents[1] / "data" / "sweep-record-v1.json").read_bytes()
    earlier = {"json": record, "csv": b"drops,stderr\n", "png": b"a plot", "pdf": b"a plot"}
    for kind, data in earlier.items():
        Path(f"sweep.{kind}").write_bytes(data)
    with pytest.warns(FbmcWarning, match="earlier release"):
        sweep(**FAST)
    sweep(seed=1, **FAST)
    assert files("*kept*") == {f"sweep.kept-1.{kind}": data for kind, data in earlier.items()}


def test_a_read_only_file_is_refused_before_any_work(monkeypatch):
    sweep(**FAST)
    before = files()
    Path("sweep.csv").chmod(0o444)
    monkeypatch.setattr(runner, "_run_chunk", lambda *_: pytest.fail("work was started"))
    with pytest.raises(InputError, match=r"sweep\.csv is read-only"):
        sweep(seed=1, cache=False, **FAST)
    assert files() == before


def test_of_two_different_sweeps_at_once_the_later_one_fails_and_neither_is_lost(monkeypatch):
    save_sweep, first = running.save_sweep, {}

    def overtaken(*arguments, **options):
        monkeypatch.setattr(running, "save_sweep", save_sweep)
        sweep(seed=1, **FAST)
        first.update(files())
        return save_sweep(*arguments, **options)

    monkeypatch.setattr(running, "save_sweep", overtaken)
    with pytest.raises(RunError, match=r"another run has written sweep\.csv.*sweep\.kept-1\.csv"):
        sweep(seed=2, **FAST)
    assert first.items() < files().items() and b'"seed": 2' in files()["sweep.kept-1.json"]

    monkeypatch.setattr(running, "save_sweep", overtaken)
    assert sweep(seed=1, **FAST).files
