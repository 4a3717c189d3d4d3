import io

import matplotlib
import pytest
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from fbmc_lib.display.style import SCHEME_STYLES, plain, use_style
from fbmc_lib.errors import FbmcWarning


@pytest.mark.parametrize("cue", ["label", "colour", "marker", "linestyle"])
def test_each_cue_alone_tells_the_schemes_apart(cue):
    assert len({getattr(style, cue) for style in SCHEME_STYLES.values()}) == len(SCHEME_STYLES)


@pytest.mark.parametrize("text", [r"$\nonsense{$", "from $5 to $9", "_site", r"a\$b"])
def test_a_users_text_is_drawn_as_it_is(text):
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        use_style()
        axes = Figure().subplots()
        axes.plot([0, 1], **SCHEME_STYLES["aligned"].line(label=plain(text)))
        axes.legend()
        axes.figure.savefig(svg, format="svg")
    assert f"{text}</text>" in svg.getvalue()


@pytest.mark.filterwarnings("error")
def test_another_font_supplies_missing_characters_or_a_warning_says_so(monkeypatch):
    own = [font for font in fontManager.ttflist if matplotlib.get_data_path() in font.fname]
    monkeypatch.setattr(fontManager, "ttflist", own)
    with matplotlib.rc_context():
        figure = Figure(figsize=(1, 1))
        figure.suptitle(plain("の"))  # matplotlib's STIX has it, and its DejaVu does not
        figure.draw_without_rendering()
        assert len(matplotlib.rcParams["font.family"]) == 2
        with pytest.warns(FbmcWarning, match="no font has the characters 东京.*Noto Sans CJK"):
            plain("东京 é")
