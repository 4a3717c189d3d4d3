"""What a kernel does round a chapter's cells."""

import nbformat
import pytest
from nbclient import NotebookClient

from fbmc_book.notebook import OPEN_SOLUTIONS, PICTURE
from fbmc_lib.publishing.notebooks import kernel_environment

pytestmark = pytest.mark.kernel

SETUP = """\
import matplotlib.pyplot as plt
from fbmc_book.checks import claim, require_in_range
from fbmc_book.prose import say, show, table"""
SOLUTION = """\
# Solution to Exercise 2.
print("1 < 2")
say("It is $x^2$.")
table([{"N": 16}])
show(plt.figure(figsize=(1, 1)), caption="Nothing.")"""


def outputs_of(sources, **variables):
    cells = list(map(nbformat.v4.new_code_cell, [SETUP, *sources]))
    notebook = nbformat.v4.new_notebook(cells=cells)
    NotebookClient(notebook, allow_errors=True).execute(env=kernel_environment(**variables))
    return [cell.outputs for cell in notebook.cells[1:]]


def test_all_that_a_solution_shows_is_in_one_fold_even_if_it_fails():
    sources = [SOLUTION, "# Solution.\nsay('So far.')\n1 / 0", "print(1)\nsay('After.')"]
    (solution,), failed, after, silent = outputs_of([*sources, "claim(True, 'So it is.')"])

    text = solution.data["text/markdown"]
    assert PICTURE.sub("PICTURE", text).split("\n\n") == [
        "<details><summary>Solution to Exercise 2</summary>",
        "<pre>1 &lt; 2</pre>",
        "It is $x^2$.",
        "| N |\n| --: |\n| 16 |",
        "PICTURE",
        "**Figure.** Nothing.",
        "</details>",
    ]
    assert '<img src="data:image/png;base64,iVBOR' in text
    assert failed[0].ename == "ZeroDivisionError"
    assert failed[1].data["text/markdown"].startswith("<details><summary>Solution</summary>")
    assert (after[0].text, after[1].data) == ("1\n", {"text/markdown": "After."})
    assert silent == []


def test_the_site_gets_a_solution_unfolded_and_a_bad_value_is_explained():
    sources = [SOLUTION, "require_in_range(channel='epa')", "channel = EPA", "scenario"]
    solution, refusal, unquoted, too_early = outputs_of(sources, **{OPEN_SOLUTIONS: "1"})

    assert len(solution) == 5
    assert "<details" not in str(solution)
    assert refusal[0].traceback == [
        """channel is 'epa', but this chapter takes "EPA", "EVA" or "ETU".""",
        "Change it in the cell of values, and run all cells again.",
    ]
    assert '`"EPA"`' in unquoted[1].data["text/markdown"]
    assert "Run all cells first" in too_early[1].data["text/markdown"]
