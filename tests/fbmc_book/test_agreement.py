import numpy as np
import pytest

from fbmc_book import agreement
from fbmc_book.agreement import check_matrices, check_values, rate_table
from fbmc_book.checks import STRICT_CLAIMS
from fbmc_lib.analysis.rate import Powers
from fbmc_lib.channel.sampling import complex_normal

NOISE = complex_normal((400, 3), np.random.default_rng(0))


each_check = pytest.mark.parametrize(
    ("check", "formula", "noise"),
    [(check_values, 1j, NOISE[:, 0]), (check_matrices, np.array([1, 1j, -1]), NOISE)],
)


@each_check
def test_a_wrong_sign_stops_a_reader_and_says_what_was_compared(check, formula, noise, monkeypatch):
    monkeypatch.delenv(STRICT_CLAIMS, raising=False)
    with pytest.raises(AssertionError, match=r"flipped: .*formula.* from the mean of the samples"):
        check({"flipped": (-formula, formula + noise)})


@each_check
def test_a_faint_term_or_a_rare_gap_is_only_a_want_of_samples(check, formula, noise, monkeypatch):
    five_errors = 5 * noise.std(axis=0) / np.sqrt(len(noise)) * 1j * formula
    doubtful = {
        "is not zero": (0.01 * formula, 0.01 * formula + noise),
        "below 4 standard errors": (formula, formula + noise - noise.mean(axis=0) + five_errors),
    }
    monkeypatch.setenv(STRICT_CLAIMS, "1")
    check({"right": (formula, formula + noise)})
    for words, row in doubtful.items():
        with pytest.raises(AssertionError, match=f"Too few samples.*{words}"):
            check({"term": row})
    monkeypatch.delenv(STRICT_CLAIMS)
    check(doubtful)


def test_the_error_of_the_second_line_is_its_spread_over_repeats(monkeypatch):
    monkeypatch.setattr(agreement, "table", lambda rows: None)
    leakage = np.random.default_rng(0).exponential(size=(400, 300))
    formula = Powers(np.array(3.0), np.array(1.0))
    runs = {str(n): (formula, Powers(np.full(300, 3.0), row)) for n, row in enumerate(leakage)}
    second, first = zip(*rate_table(runs, noise=0.0), strict=True)
    assert second[0].formula == 2
    assert second[0].mean == pytest.approx(np.log2(1 + 3 / leakage[0].mean()))
    assert first[0].mean == pytest.approx(np.log2(1 + 3 / leakage[0]).mean())
    spread = np.std([each.mean for each in second])
    assert np.mean([each.stderr for each in second]) == pytest.approx(spread, rel=4 / 800**0.5)
