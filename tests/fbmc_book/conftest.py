import sys
from pathlib import Path
from types import ModuleType

import matplotlib
import nbformat
import pytest

BOOK = Path(__file__).parents[2] / "book"


@pytest.fixture
def page_code(monkeypatch):
    """Runs the cells of a notebook that have one of some tags, and gives their names."""

    def run(name, *tags):
        page = ModuleType("page")
        monkeypatch.setitem(sys.modules, "page", page)  # a dataclass looks for its module
        with matplotlib.rc_context():
            for cell in nbformat.read(BOOK / f"{name}.ipynb", 4).cells:
                if set(tags) & set(cell.metadata.get("tags", [])):
                    exec(cell.source, vars(page))
        return page

    return run
