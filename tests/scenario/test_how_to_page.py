"""The page "Your own scenario" runs as printed, on the files of the folder that it is in."""

import csv
import json
import shutil
from pathlib import Path

import pytest

from fbmc_lib import rate

BOOK = Path(__file__).parents[2] / "book"
FOLDED = {"hide-input", "hide-cell", "remove-input", "remove-cell"}


@pytest.mark.slow
@pytest.mark.parametrize("with_set_up", [False, True])
def test_visible_blocks_run_on_the_readers_files(tmp_path, monkeypatch, with_set_up):
    monkeypatch.chdir(shutil.copytree(BOOK / "examples", tmp_path / "mine"))
    Path("scenario.yaml").write_text("name: mine\nlayout: sites.csv\nsubcarriers: 64\n")
    names = {}
    for cell in json.loads((BOOK / "your-scenarios.ipynb").read_bytes())["cells"]:
        source, tags = "".join(cell["source"]), set(cell["metadata"].get("tags", ()))
        is_visible = not tags & FOLDED and not source.startswith("!")
        if cell["cell_type"] == "code" and (is_visible or (with_set_up and "setup" in tags)):
            exec(source, names)

    assert names["campus"].name == "mine"
    with open(tmp_path / "mine" / "exact.csv", encoding="utf-8-sig") as file:
        saved = [float(row["rate"]) for row in csv.DictReader(file)]
    assert saved == pytest.approx(rate(names["campus"], method="exact").rate)
