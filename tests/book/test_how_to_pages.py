"""The how-to pages run as printed, on the files of the folder that they are in."""

import csv
import shutil
from pathlib import Path

import nbformat
import pytest

from fbmc_lib import rate

pytestmark = pytest.mark.slow

BOOK = Path(__file__).parents[2] / "book"
FOLDED = {"hide-input", "hide-cell", "remove-input", "remove-cell"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A reader's, with a scenario that is not the example."""
    monkeypatch.chdir(shutil.copytree(BOOK / "examples", tmp_path / "mine"))
    Path("scenario.yaml").write_text("name: mine\nlayout: sites.csv\nsubcarriers: 64\n")
    return Path.cwd()


def run_visible_blocks(page, with_set_up=False):
    """Gives the names that they define. The commands, which need none, are left to nbval."""
    names = {"__name__": "__main__"}
    for cell in nbformat.read(BOOK / f"{page}.ipynb", 4).cells:
        tags = set(cell.metadata.get("tags", ()))
        is_visible = not tags & FOLDED and not cell.source.startswith(("!", "%"))
        if cell.cell_type == "code" and (is_visible or (with_set_up and "setup" in tags)):
            exec(cell.source, names)
    return names


@pytest.mark.parametrize("with_set_up", [False, True])
def test_your_scenarios_runs_on_the_readers_files_and_saves_there(folder, with_set_up):
    names = run_visible_blocks("your-scenarios", with_set_up)

    assert names["campus"].name == "mine"
    with open(folder / "exact.csv", encoding="utf-8-sig") as file:
        saved = [float(row["rate"]) for row in csv.DictReader(file)]
    assert saved == pytest.approx(rate(names["campus"], method="exact").rate)


def test_your_precoder_needs_no_folded_cell_and_saves_a_result(folder):
    before = set(folder.rglob("*.csv"))
    run_visible_blocks("your-precoder")
    assert set(folder.rglob("*.csv")) > before
