"""The chapters as a reader runs them: with other values, and with answers to the exercises."""

import ast
import os
import re
from pathlib import Path

import matplotlib
import nbformat
import pytest
from IPython.core.inputtransformer2 import TransformerManager

from fbmc_book.checks import FAILED_CLAIM, FEW_SAMPLES, RANGES, STRICT_CLAIMS
from fbmc_book.site.chapters import chapter_paths
from fbmc_lib.errors import InputError
from fbmc_lib.publishing.notebooks import kernel_environment, run_notebook

CHAPTERS = chapter_paths(Path(__file__).parents[2])
OTHER_VALUES = {  # a chapter takes the first that is not its own
    "subcarriers": (128, 64),
    "overlap": (3, 2),
    "spacing_khz": (120, 60),
    "radius_m": (600, 400),
    "aps": (5, 3),
    "users": (3, 2),
    "antennas": (12, 20),
    "channel": ("ETU", "EPA"),
    "taps": (5, 3),
    "c1": (4, 1),
    "seed": (17, 18),
}


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def book_values(path):
    """Each line of the parameters cell, as its name, its value and its comment."""
    (cell,) = tagged(nbformat.read(path, 4), "parameters")
    assert cell.metadata.tags == ["parameters"], "the cell must be visible"
    lines = [re.fullmatch(r"(\w+) = (\S+)  # ([^=]+)", line) for line in cell.source.splitlines()]
    return {line[1]: (ast.literal_eval(line[2]), line[3]) for line in lines}


def code_of(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    return ast.parse("\n".join(TransformerManager().transform_cell(c.source) for c in cells))


def said(cell):
    return "".join(output.get("data", {}).get("text/markdown", "") for output in cell.outputs)


LIVE = [path for path in CHAPTERS if path.stem.startswith("0")]
WITH_ANSWERS = [path for path in CHAPTERS if tagged(nbformat.read(path, 4), "answer")]


@each(LIVE)
def test_each_value_states_its_range_and_is_never_rebound(path):
    values = book_values(path)
    assert len(values) >= 3
    for name, (_, comment) in values.items():
        assert comment.startswith(RANGES[name].words), name

    stores = [name.id for name in global_stores(code_of(path)) if name.id in values]
    assert sorted(stores) == sorted(values)


def global_stores(node):
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Name) and isinstance(child.ctx, ast.Store):
            yield child
        elif not isinstance(child, ast.FunctionDef | ast.comprehension):
            yield from global_stores(child)


@each(LIVE)
def test_a_value_outside_its_range_stops_the_chapter(path):
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    place = next(n for n, cell in enumerate(cells) if "parameters" in cell.metadata.get("tags", []))
    start = "\n".join(cell.source for cell in cells[: place + 1])
    for name in book_values(path):
        message = f"{name} is -7, but this chapter takes {RANGES[name].words}"
        with matplotlib.rc_context(), pytest.raises(InputError, match=message):
            exec(f"{start}\n{name} = -7\n{cells[place + 1].source}", {})


@each(CHAPTERS)
def test_every_identity_says_what_it_compares(path):
    asserts = [node for node in ast.walk(code_of(path)) if isinstance(node, ast.Assert)]
    words = ast.Constant | ast.JoinedStr
    assert [ast.unparse(node) for node in asserts if not isinstance(node.msg, words)] == []


def test_the_precoder_is_an_exercise_whose_solution_is_printed():
    assert LIVE[4] in WITH_ANSWERS
    (cell,) = [c for c in nbformat.read(LIVE[4], 4).cells if "def our_precoder(" in c.source]
    assert not cell.metadata


def add_trial_answers(notebook):
    """After each exercise, mark no answer, ours and two wrong ones. Gives the due verdicts."""
    exercises = list(zip(tagged(notebook, "answer"), tagged(notebook, "marking"), strict=True))
    for stub, marking in exercises:
        name = re.search(r"^def (\w+)", stub.source, re.MULTILINE)[1]
        solution = next(cell for cell in notebook.cells if f"def our_{name}(" in cell.source)
        last = max(map(notebook.cells.index, (marking, solution)))
        answers = [
            name,
            f"our_{name}",
            "lambda *_: 0",
            f"lambda *a: 1.1 * np.array(our_{name}(*a))",
        ]
        notebook.cells[last + 1 : last + 1] = [
            nbformat.v4.new_code_cell(
                f"{name} = {answer}\n{marking.source}", metadata={"tags": ["trial"]}
            )
            for answer in answers
        ]
    return ["Not yet written.", "Right.", "Wrong.", "Wrong."] * len(exercises)


def other_values(path):
    return {
        name: next(other for other in OTHER_VALUES[name] if other != value)
        for name, (value, _) in book_values(path).items()
    }


def sentences(notebook):
    cells = [cell for cell in notebook.cells if cell not in tagged(notebook, "trial")]
    return {said(cell) for cell in cells if cell.cell_type == "code"}


def suggestions(path):
    """Each "Try this" that sets values: its paragraph, those values, and the marks it foretells.

    A foretold mark is a comment in the same cell, `<!-- mark: some of its words -->`.
    """
    names = book_values(path) if tagged(nbformat.read(path, 4), "parameters") else {}
    found = []
    for cell in nbformat.read(path, 4).cells:
        for text in cell.source.split("**Try this.**")[1:]:
            paragraph = text.partition("\n\n")[0]
            settings = re.findall(r"`(\w+)\s=\s([^`]+)`", paragraph)
            values = {name: ast.literal_eval(value) for name, value in settings if name in names}
            if values:
                found.append((paragraph, values, re.findall(r"<!-- mark: (.+?) -->", text)))
    return found


def marks(notebook):
    pattern = rf"^> \*\*((?:{FAILED_CLAIM}|{FEW_SAMPLES}).*(?:\n.+)*)"
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    texts = [output.get("data", {}).get("text/markdown", "") for output in outputs]
    found = re.findall(pattern, "\n\n".join(texts), re.MULTILINE)
    return [" ".join(mark.split()) for mark in found]


def run_as_a_reader(path, values, folder):
    """With trial answers too, so that the chapter need not run again for them."""
    notebook = nbformat.read(path, 4)
    verdicts = add_trial_answers(notebook)
    nbformat.write(notebook, folder / path.name)

    executed = run_notebook(
        folder / path.name,
        folder=folder,
        environment=kernel_environment(**{STRICT_CLAIMS: ""}),
        parameters=values,
    )

    assert [said(cell).split("**")[1] for cell in tagged(executed, "trial")] == verdicts
    if values:
        assert sentences(executed) != sentences(notebook), "the text does not follow the values"
    return executed


@each(LIVE)
def test_a_try_this_says_how_to_run_the_chapter(path):
    assert suggestions(path)
    for paragraph, _, _ in suggestions(path):
        assert "(reference/reproduce.ipynb#Run-a-chapter)" in paragraph


@pytest.mark.kernel
@each([path for path in CHAPTERS if suggestions(path) or path in WITH_ANSWERS])
def test_a_try_this_shows_the_marks_it_foretells_and_answers_are_marked(path, tmp_path):
    for _, values, foretold in suggestions(path) or [("", {}, [])]:
        shown = marks(run_as_a_reader(path, values, tmp_path))
        surprises = [mark for mark in shown if not any(words in mark for words in foretold)]
        missing = [words for words in foretold if not any(words in mark for mark in shown)]
        assert not surprises, "\n".join([f"{values} also marks:", *surprises])
        assert not missing, f"{values} does not mark {missing}"


@pytest.mark.kernel
@pytest.mark.skipif(not os.environ.get("FBMC_OTHER_VALUES"), reason="set FBMC_OTHER_VALUES=1")
@each(LIVE)
def test_a_chapter_runs_to_its_end_with_every_value_changed(path, tmp_path):
    run_as_a_reader(path, other_values(path), tmp_path)
