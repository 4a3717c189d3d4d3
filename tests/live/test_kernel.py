"""The page's way of running a cell, tried natively."""

import sys

import pytest

from fbmc_book.live import kernel


@pytest.fixture
def run(monkeypatch):
    import IPython.display

    monkeypatch.setitem(sys.modules, "IPython.display", IPython.display)  # run replaces it

    def outputs_and_line(code, marking=""):
        outputs = []
        line = kernel.run(code, marking, lambda *output: outputs.append(output))
        return outputs, line

    return outputs_and_line


@pytest.mark.parametrize(
    ("code", "shown"),
    [("1\n'two'", [("result", "'two'")]), ("1;", []), ("x = 1", []), ("None", []), ("# no", [])],
)
def test_the_last_expression_is_shown_as_in_a_notebook(run, code, shown):
    assert run(code) == (shown, None)


def test_a_claim_that_holds_shows_nothing(run):
    assert run("from fbmc_book.live import claim\nclaim(True, 'So it is.')") == ([], None)


def test_a_value_with_html_shows_it_but_its_class_does_not(run):
    code = "class Rich:\n    def _repr_html_(self):\n        return '<i>x</i>'\n"
    assert run(code + "Rich()")[0] == [("html", "<i>x</i>")]
    assert run(code + "Rich")[0] == [("result", "<class '__main__.Rich'>")]


def test_each_run_has_a_fresh_namespace_which_its_marking_shares(run):
    assert run("x = 5", "x + 1") == ([("result", "6")], None)
    assert run("x") == ([("error", "Line 1: x\nNameError: name 'x' is not defined")], 1)


@pytest.mark.parametrize(
    ("code", "line", "words"),
    [
        ("x = 1\nif x\n    pass", 2, "Line 2: if x\nSyntaxError"),
        ("x = 1\nreturn x", 2, "'return' outside function"),
        ("def f():\n    return 1 / 0\n\nf()", 2, "Line 4: f()\nLine 2: return 1 / 0\nZero"),
        ("def f():\n    f()\nf()", 2, "Line 3: f()\nLine 2: f()\nRecursionError"),
        ("import json\njson.loads('')", 2, "Line 2: json.loads('')\njson.decoder.JSONDecodeError"),
        ("raise SystemExit(3)", 1, "SystemExit: 3"),
        ("import absent_module", 1, "absent_module is not in this page"),
    ],
)
def test_an_error_names_its_line_in_the_cell_and_skips_the_marking(run, code, line, words):
    [(kind, message)], found = run(code, "print('marked')")
    assert (kind, found) == ("error", line)
    assert words in message


def test_an_error_of_the_marking_has_no_line_in_the_cell(run):
    assert run("x = 1", "renamed")[1] == 0


@pytest.mark.parametrize("flood", ["for n in range(9999): print(n)", "print('x' * 10**7)"])
def test_a_flood_of_output_is_cut_but_an_error_still_shows(run, flood):
    outputs, _ = run(f"{flood}\n1 / 0")
    assert len(outputs) <= kernel.MOST_OUTPUTS + 2
    assert "too long" in outputs[-2][1]
    assert outputs[-1][0] == "error"
