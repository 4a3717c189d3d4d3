"""Sweeps over what a reader brings: schemes, prototypes, paths and lists of APs."""

import json

import numpy as np
import pytest

from fbmc_book.rows import read_rows
from fbmc_lib import (
    InputError,
    Layout,
    Paths,
    Prototype,
    Scenario,
    Scheme,
    phydyas,
    rate,
    repeat_sweep,
    sweep,
)
from fbmc_lib.cli.report import report
from fbmc_lib.sweeps.plot import plot_sweep

SMALL = Scenario(aps=2, users=2, antennas=4, subcarriers=32)
MASTS = Layout([(0, 0), (400, 0), (0, 300)], name="masts", ap_heights_m=(25, 25, 40))


def traced(seed, snapshots=1):
    random, shape = np.random.default_rng(seed), (2, 1, 3, 5, 4, snapshots)
    gains = 1e-5 * (random.normal(size=shape) + 1j * random.normal(size=shape))
    return Paths(gains, random.uniform(1e-7, 2e-6, (2, 3, 4)), name="traced")


@pytest.mark.slow
def test_own_schemes_get_rows_and_styles_and_their_names_stay_text():
    script = {"__name__": "__main__", "np": np}  # as in a notebook's cell
    exec("def mine(response): return np.linalg.pinv(response)", script)
    names = ["=$\\x$", "OFDM", "007"]
    schemes = [
        Scheme(names[0], combiner=script["mine"]),
        Scheme(names[1], waveform="ofdm", combiner=script["mine"]),
        Scheme(names[2], taps=5),
    ]
    options = {"snr_db": [0, 20], "drops": 11}  # two chunks
    result = sweep(SMALL, scheme=["ofdm", *schemes], cp=4, jobs=2, **options)
    assert [row["scheme"] for row in read_rows(result.files[0])[2::2]] == ["'=$\\x$", *names[1:]]
    ofdm = rate(SMALL, scheme="ofdm", cp=4, **options)
    expected = [ofdm, rate(SMALL, **options), ofdm, rate(SMALL.replace(taps=5), **options)]
    np.testing.assert_allclose(
        [row["rate"] for row in result.rows], np.concatenate([each.rate for each in expected])
    )
    (legend,) = plot_sweep(result.plan, result.rows).legends
    assert [text.get_text() for text in legend.texts] == ["OFDM", "=\\$\\x\\$", "OFDM (own)", "007"]
    assert len({line.get_marker() for line in legend.get_lines()}) == 4


def test_a_repeat_needs_the_scheme_again_and_notices_that_it_has_changed(no_plot):
    mine = Scheme("mine", combiner=np.linalg.pinv)
    record = sweep(SMALL, scheme=mine, snr_db=0, drops=1).files[-1]
    assert json.loads(record.read_bytes())["schemes"] == ["mine"]
    assert repeat_sweep(record, scheme=mine, out=None).matches_record
    with pytest.raises(InputError, match="a record holds no code"):
        repeat_sweep(record)
    with pytest.raises(InputError, match="no scheme other, only mine"):
        repeat_sweep(record, scheme=[mine, Scheme("other")])
    again = repeat_sweep(record, scheme=Scheme("mine", taps=1), out=None)
    assert not again.matches_record and "scheme mine has changed" in again.notes[0]


def test_a_ber_that_is_guided_at_only_some_points_repeats(no_plot):
    layouts = [Layout([(0, 0)], [(90, 0)], "one"), None]
    result = sweep(SMALL, {"layout": layouts}, metric="ber", ebn0_db=-4, drops=4)
    assert ["guide_drops" in row for row in result.rows] == [False, True]
    assert repeat_sweep(result.files[-1], out=None).rows == result.rows


def test_the_delay_spread_of_paths_is_the_mean_of_the_links():
    # Two equal paths lie half their distance from their mean: 100 ns and 300 ns.
    gains = np.full((1, 2, 2, 2), 1e-5) * [[1, 1j], [1, -1j]]
    paths = Paths(gains, [[[1e-7, 3e-7], [5e-7, 11e-7]]])
    result = sweep(SMALL.replace(paths=paths), snr_db=0, out=None)
    assert "mean delay spread 200 ns rms, 0.6% of a symbol" in report(result)


@pytest.mark.parametrize(
    ("key", "values", "cells"),
    [
        ("paths", [traced(0, 2), None, traced(1)], ["traced (1)", None, "traced (3)"]),
        ("prototype", [Prototype(phydyas(32, 3), "short"), "hermite"], ["short", "hermite"]),
        ("layout", [Layout([(0, 0)], [(90, 0)], "one"), MASTS], ["one", "masts"]),
    ],
)
def test_each_point_keeps_its_own_sizes_and_the_record_repeats(no_plot, key, values, cells):
    result = sweep(SMALL, {key: values}, snr_db=20, drops=1)
    expected = [rate(SMALL.replace(**{key: v}), snr_db=20, drops=1).rate[0] for v in values]
    assert [(row[key], row["rate"]) for row in result.rows] == [*zip(cells, expected, strict=True)]
    assert cells[0] in report(result)
    assert len(plot_sweep(result.plan, result.rows).axes[0].get_xticklabels()) == len(cells)
    assert repeat_sweep(result.files[-1], cache=False).rows == result.rows


@pytest.mark.parametrize(
    "options",
    [
        {"settings": {"paths": traced(0, 3)}, "vary": {"taps": [1, 3]}, "snr_db": 20},
        {"settings": {"layout": MASTS}, "vary": {"users": [1, 2]}, "method": "exact", "drops": 2},
        {"guide_drops": 20, "drops": 4, "snr_db": 20},
        {
            "metric": "ber",
            "scheme": ["proposed", "ofdm"],
            "cp": "ber",
            "guide_drops": 20,
            "drops": 4,
            "ebn0_db": -4,
        },
    ],
)
def test_a_record_holds_the_further_options(no_plot, options):
    result = sweep(SMALL, **options)
    assert repeat_sweep(result.files[-1], cache=False).rows == result.rows
    assert ("guided by 20 drops" in report(result)) == ("guide_drops" in options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"scheme": [Scheme("a"), Scheme("a", taps=5)]}, "scheme has the value a twice"),
        ({"scheme": Scheme("ofdm")}, "names a built-in scheme"),
        ({"settings": {"paths": traced(0)}, "vary": {"antennas": [4, 8]}}, "the paths fix it"),
        ({"settings": {"layout": MASTS}, "vary": {"aps": [2, 4]}}, "the layout fixes it"),
        ({"vary": {"prototype": Prototype(phydyas(32, 3)), "overlap": [3, 4]}}, "prototype fixes"),
    ],
)
def test_what_cannot_be_told_apart_or_varied_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        sweep(SMALL, **options)


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ({"paths": traced(0, 2)}, "Paths traced, 2 snapshots, up to "),
        ({"layout": MASTS}, "400 m by 300 m, APs up to 40 m high, users at random"),
        ({"timing": "centre", "prototype": "hermite"}, "With timing centre, prototype hermite"),
    ],
)
def test_the_table_says_what_was_run(keys, line):
    assert line in report(sweep(SMALL.replace(**keys), drops=1, out=None))


def optional_link(response, link=None):
    return np.linalg.pinv(response)


def one_tap(ap, subcarriers):
    return np.ones((len(subcarriers), 1, SMALL.antennas, SMALL.users))


@pytest.mark.parametrize(
    ("keys", "own", "cause"),
    [
        ({"paths": traced(0, 2)}, [], "time steps of one set"),
        ({}, [Scheme("mine", combiner=optional_link)], "gets its link"),
        ({"as_given": True}, [Scheme("mine", precoder=one_tap, taps=1)], "beside a precoder"),
    ],
)
def test_a_correction_is_named_only_for_a_record_from_before_it(no_plot, keys, own, cause):
    path = sweep(SMALL.replace(**keys), scheme=["proposed", *own], snr_db=0, drops=2).files[-1]
    record = json.loads(path.read_bytes())
    for row in record["results"]:
        row["stderr"] = 123.0
    for is_earlier in (False, True):
        if is_earlier:
            del record["notes"], record["sources"]
        path.write_text(json.dumps(record))
        assert (cause in repeat_sweep(path, scheme=own, out=None).notes[0]) == is_earlier
