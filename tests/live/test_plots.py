import re

import numpy as np
import pytest

from fbmc_book.live import bars, grid, plot, scatter
from fbmc_lib import InputError

TAG = "<img src=x>"


@pytest.fixture
def shown(monkeypatch):
    found = []
    monkeypatch.setattr("IPython.display.display", lambda forms, raw: found.append(forms))
    return found


def test_powers_of_ten_climb_in_equal_steps_on_a_log_axis(shown):
    plot([0, 1, 2], [1, 10, 100], log_y=True, ylim=(1, 100))
    [steps] = re.findall(r'd="M\d+ 880l([-\d ]+)" fill="none"', shown[0]["text/html"])
    assert steps.split()[1::2] == ["-440", "-440"]  # each half of the panel's height


def test_bars_stand_side_by_side_and_are_as_tall_as_their_values(shown):
    bars(["x"], {"a": [1], "b": [2]}, ylim=(0, 2))
    first, second = re.findall(r'd="M(\d+) 880V(\d+)H(\d+)V880"', shown[0]["text/html"])
    assert (first[1], second[1]) == ("440", "0")
    assert first[2] == second[0]


def test_labels_stay_text(shown):
    labels = {"xlabel": TAG, "ylabel": TAG, "title": TAG}
    plot([1, 2], {TAG: [1, 2]}, **labels)
    bars([TAG], {TAG: [1]}, **labels)
    scatter({TAG: [1j]}, **labels)
    grid([[1]], rows=[TAG], columns=[TAG], **labels)
    assert ["<img" in forms["text/html"] for forms in shown] == [False] * 4


def test_values_that_are_not_finite_are_left_out_of_the_scale(shown):
    grid([[np.nan, -2, 1]])
    assert re.findall(r", ([\d.]+)\)\">", shown[0]["text/html"]) == ["0.00", "0.60", "0.30"]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plot([1, 2], {"a": [1, 2, 3]}), "'a' has 3 values, but x has 2"),
        (lambda: plot([1, 2], [1j, 2]), "y is complex"),
        (lambda: plot([1, 2], np.eye(2)), "where a vector is wanted"),
        (lambda: bars(["a"], {}), "nothing to draw"),
        (lambda: scatter({}), "nothing to draw"),
        (lambda: grid(np.eye(2), rows=["a"]), "names for 1 rows"),
        (lambda: grid(np.eye(100)), "at most 2500"),
    ],
)
def test_what_cannot_be_drawn_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()
