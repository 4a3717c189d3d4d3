import pytest

from fbmc_book import figure_data
from fbmc_lib import InputError


@pytest.fixture
def shown(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.csv").write_text(
        "spacing_khz,user,rate,gain,gain_stderr,cp\n30,,1.5,2,0.1,\n60,,1.2,3,0.1,7\n"
    )
    texts = []
    monkeypatch.setattr(figure_data, "say", texts.append)
    return texts


def test_the_link_is_visible_and_every_column_is_named_once(shown):
    figure_data.show_data("mine.csv", gain="what is gained", rate="the weakest user's rate")
    visible, folded = shown[0].split("<details>")
    assert "[mine.csv](mine.csv)" in visible
    assert [line for line in folded.splitlines() if line.startswith("-")] == [
        "- `rate`: the weakest user's rate.",
        "- `gain`: what is gained; `gain_stderr` is its standard error.",
        "- `cp`: OFDM's CP, in samples.",
        "- Keys of the scenario: `spacing_khz`.",
        "- Empty in this file: `user`.",
    ]


def test_a_column_without_a_meaning_is_refused(shown):
    with pytest.raises(InputError, match=r"column gain of mine\.csv"):
        figure_data.show_data("mine.csv")
    assert shown == []
