"""How a reader's function is called, and how its source is told from another."""

import linecache
import runpy
from functools import partial

import numpy as np
import pytest

from fbmc_lib.errors import InputError
from fbmc_lib.own_code import Fading, call, name_of, source_hash, takes_link, with_link

SOURCE = """
def helper(h): return 2 * h
def mine(h, scale=1, then=None): return scale * helper(h)
def other(h): return h
class Mine:
    def __call__(self, h): return helper(h)
"""


@pytest.mark.parametrize(
    "function",
    [
        lambda h, anything: anything,
        lambda h, anything, /: anything,
        lambda h, link=None: link,
        lambda h, *, link: link,
        lambda h, scale=1, link=None: link,
        partial(lambda h, scale, link: link, scale=2),
    ],
)
def test_a_combiner_that_asks_for_the_link_gets_it(function):
    assert takes_link(function)
    assert with_link(function)("estimates", "link") == "link"


@pytest.mark.parametrize("function", [np.linalg.pinv, np.conj, lambda h, scale=1: scale * h])
def test_another_optional_argument_is_left_alone(function):
    assert not takes_link(function)
    np.testing.assert_array_equal(with_link(function)(np.eye(2), "link"), np.eye(2))


def test_a_fault_names_the_readers_function_and_line():
    def mine(h, link=None):
        return 1 / 0

    assert name_of(with_link(mine)) == "mine"
    with pytest.raises(InputError, match=r"mine, raised ZeroDiv.*test_own_functions\.py, line"):
        call("combiner", with_link(mine), (np.eye(2), None), "(2, 2)", 2, 2)


def test_the_hash_follows_the_source_and_not_its_place(tmp_path):
    def hashes(file, source):
        (tmp_path / file).write_text(source)
        linecache.clearcache()
        names = runpy.run_path(str(tmp_path / file))
        mine = names["mine"]
        bound = [partial(mine, scale=scale, then=names["other"]) for scale in (2, 3)]
        return [source_hash(each) for each in (mine, names["other"], names["Mine"](), *bound)]

    first = hashes("a.py", SOURCE)
    assert len(set(first)) == len(first)
    assert hashes("b.py", SOURCE.replace("\n", "\r\n")) == first
    assert not set(hashes("a.py", SOURCE.replace("2 * h", "3 * h"))) & set(first)


def test_a_function_without_source_has_the_hash_of_its_name():
    assert source_hash(np.conj) != source_hash(abs) != source_hash(eval("lambda h: h"))
    assert source_hash(Fading(abs)) == source_hash(abs)
