import numpy as np
import pytest

from fbmc_book import checks
from fbmc_book.checks import STRICT_CLAIMS, claim, enough_samples, mark, require_in_range
from fbmc_lib.errors import InputError


@pytest.fixture
def said(monkeypatch):
    sentences = []
    monkeypatch.setattr(checks, "say", sentences.append)
    return sentences


def test_a_false_claim_stops_the_tests_but_only_tells_a_reader(said, monkeypatch):
    claim(np.True_, "Water is wet.")
    with pytest.raises(AssertionError, match="Water is dry"):
        claim(np.False_, "Water is dry.")
    monkeypatch.delenv(STRICT_CLAIMS)
    claim(np.False_, "Water is dry.")
    (note,) = said
    assert "does not hold for these values" in note and note.endswith("Water is dry.")


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("spacing_khz", 240.5, "spacing_khz is 240.5, but this chapter takes 15 to 240"),
        ("spacing_khz", "30", "is '30'"),
        ("spacing_khz", float("nan"), "is nan"),
        ("aps", 2.5, "a whole number, 2 to 16"),
        ("taps", 3.0, "3 or 5"),
        ("c1", True, "1, 2 or 4"),
        ("channel", ["EVA"], '"EPA", "EVA" or "ETU"'),
        ("seed", -1, "0 or more"),
    ],
)
def test_a_value_outside_its_range_is_named_with_the_range(name, value, message):
    require_in_range(spacing_khz=22.5, aps=np.int64(16), seed=10**30)
    with pytest.raises(InputError, match=message):
        require_in_range(**{name: value})


def test_a_small_sample_is_not_called_a_claim_and_each_check_says_if_it_held(said, monkeypatch):
    with pytest.raises(AssertionError, match="Too few samples"):
        enough_samples(False, "They differ.")
    monkeypatch.delenv(STRICT_CLAIMS)
    assert enough_samples(np.True_, "They differ.") and claim(np.True_, "They differ.")
    assert not enough_samples(False, "They differ.")
    assert said == ["> **Too few samples to show this for these values:** They differ."]
    assert not claim(False, "They differ.")


def test_an_answer_may_change_its_arguments(said):
    def doubled(arrays):
        arrays[0] *= 2
        return arrays[0]

    gains = np.ones(2)
    mark(doubled, [(([gains],), [2, 2])] * 2)
    assert said[0].startswith("**Right.**") and gains.tolist() == [1, 1]


def unwritten(x):
    raise NotImplementedError


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        (lambda x: [x, x * x], "**Right.**"),
        (lambda x: [x, x], "**Wrong.** In case 2 your function is off by 2,"),
        (lambda x: [x, np.nan], "**Wrong.** In case 1"),
        (lambda x: x, "**Wrong.** In case 1 your function returns the shape ()"),
        (lambda x: int("<b>"), "**Wrong.** In case 1 your function raises ValueError in line "),
        (lambda x: None, "**Not yet written.**"),
        (unwritten, "**Not yet written.**"),
    ],
)
def test_an_answer_is_right_wrong_or_not_yet_written(said, answer, verdict):
    mark(answer, [((1,), [1, 1]), ((2,), [2, 4])])
    (sentence,) = said
    assert sentence.startswith(verdict) and "<b>" not in sentence
