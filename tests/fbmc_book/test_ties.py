import numpy as np

from fbmc_book.ties import percent_lead


def test_the_standard_error_of_a_lead_is_its_scatter_over_repeats():
    rng, drops, repeats = np.random.default_rng(0), 200, 2000
    theirs = rng.uniform(1, 9, (drops, 1, repeats))
    leads, stderrs = percent_lead(1.2 * theirs + rng.normal(0, 0.5, theirs.shape), theirs)
    assert abs(leads.mean() - 20) < 4 * leads.std() / repeats**0.5
    assert abs(leads.std() / stderrs.mean() - 1) < 4 / (2 * repeats) ** 0.5
