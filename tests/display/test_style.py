import io

import matplotlib
import pytest
from matplotlib.figure import Figure

from fbmc_lib.display.style import SCHEME_STYLES, plain, use_style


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
