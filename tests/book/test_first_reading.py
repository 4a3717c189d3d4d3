"""Chapters 6 to 9 for a reader who skips what they may, and edits the live cells as told."""

import ast
from pathlib import Path

import nbformat
import numpy as np
import pytest

from fbmc_book.site.chapters import execute
from fbmc_lib.publishing.notebooks import kernel_environment

BOOK = Path(__file__).parents[2] / "book"
MAY_SKIP = "*A first reading may skip this section, and its cells.*"


def first_reading(cells):
    skipping = False
    for cell in cells:
        if cell.cell_type == "markdown":
            for section in f"\n{cell.source}".split("\n## ")[1:]:
                skipping = MAY_SKIP in section
        elif not skipping:
            yield cell


def functions(name):
    cells = nbformat.read(BOOK / f"{name}.ipynb", 4).cells
    code = ast.parse("\n".join(cell.source for cell in cells if cell.cell_type == "code"))
    return {node.name: ast.dump(node) for node in code.body if isinstance(node, ast.FunctionDef)}


def printed(cells):
    return [
        output.get("text") or output.data.get("text/markdown")
        for cell in cells
        for output in cell.outputs
    ]


@pytest.mark.kernel
@pytest.mark.parametrize("name", ["06-equivalent-channel", "07-mrc", "08-zf"])
def test_a_first_reading_runs_alone_and_gives_the_same_numbers(name, tmp_path):
    notebook = nbformat.read(BOOK / f"{name}.ipynb", 4)
    kept = list(first_reading(notebook.cells))
    assert len(kept) < sum(cell.cell_type == "code" for cell in notebook.cells)
    notebook.cells = kept
    nbformat.write(notebook, tmp_path / "first.ipynb")
    assert printed(execute(tmp_path / "first.ipynb", kernel_environment()).cells) == printed(kept)


def test_chapter_8_repeats_the_steps_of_chapter_7_unchanged():
    mrc, zf = functions("07-mrc"), functions("08-zf")
    repeated = mrc.keys() & zf.keys()
    assert "mean_powers" in repeated
    assert [name for name in repeated if mrc[name] != zf[name]] == []


def edited(name, *edits):
    """The names that the chapter's live cell leaves, after each (old, new) edit."""
    cells = nbformat.read(BOOK / f"{name}.ipynb", 4).cells
    (code,) = [cell.source for cell in cells if cell.metadata.get("tags") == ["live"]]
    for old, new in edits:
        assert old in code
        code = code.replace(old, new)
    names = {}
    exec(code, names)
    return names


def test_three_bursts_nearly_undo_a_late_path():
    def stray(arrivals):
        weights = np.array(edited("06-equivalent-channel", ("{20: 1}", arrivals))["found"])
        weights[2, 2] -= 1
        return abs(weights).max()

    assert stray("{0: 1}") < 1e-3
    assert stray("{-44: 0.21, 20: 0.90, 84: -0.11}") < stray("{20: 1}") / 5


def test_one_antenna_less_mends_the_large_n_step():
    sampled, formula = edited("07-mrc", ("(sizes *", "((sizes - 1) *"))["curves"].values()
    assert sampled == pytest.approx(formula, rel=0.07)  # four standard errors at N = 3


def test_equation_28_needs_every_term_and_a_smooth_channel():
    def over_sampled(names, deleted="nothing"):
        return np.sum(names["eq28"](deleted) * names["R"]).real / names["drawn"].mean()

    smooth = edited("08-zf")
    error = smooth["drawn"].std() / smooth["drawn"].mean() / len(smooth["drawn"]) ** 0.5
    assert over_sampled(smooth) == pytest.approx(1, abs=4 * error)
    for term in ("Λ", "D_pp", "D_qq", "ζ D_pq"):
        assert abs(over_sampled(smooth, term)) > 1000

    rough = ('"EVA", spacing_khz=30', '"ETU", spacing_khz=120')
    assert over_sampled(edited("08-zf", rough)) < 0
    assert 0.5 < over_sampled(edited("08-zf", rough, ("/ zeta[q, p]", "* zeta[p, q]"))) < 1


@pytest.mark.parametrize(("snr_db", "best"), [(30, 70), (-10, 24)])
def test_the_best_prefix_gives_up_the_last_path_in_noise(snr_db, best):
    names = edited("09-ofdm", ("[24]", "[0, 8, 24, 70]"), ("= 30", f"= {snr_db}"))
    assert names["curve"].argmax() == best
