r"""A second layout of the equations that are broken over lines to fit a phone.

The style sheet shows one of the two. A row that only continues the one before, as it starts with
``& +`` or ``& \times``, joins that one. No more than two rows join, so the result fits a desktop.
"""

import re
from typing import Any

from docutils import nodes
from sphinx.transforms import SphinxTransform

_ALIGNED = re.compile(r"(\\begin\{aligned\})(.*)(\\end\{aligned\})", re.DOTALL)
_CONTINUATION = re.compile(r"\s*&(?:\s|\\q?quad|\\[,;]|\{\})*((?:[-+]|\\times|\\cdot)[^&]*)")
_RIGHT_SIDE = re.compile(r"\s*&(?:\s|\\q?quad)*((?:=|\\approx)[^&]*)")


def widened(tex: str) -> str:
    r"""The equation with its continued rows joined in pairs.

    >>> print(widened(r"\begin{aligned}a &= b \\ &\quad + c \\ & + d \\ &= e\end{aligned}"))
    \begin{aligned}a &= b + c \\ & + d \\ &= e\end{aligned}
    """
    found = _ALIGNED.search(tex)
    if not found or r"\begin" in found[2]:  # the rows of a matrix are not the equation's
        return tex
    rows: list[str] = []
    has_room = False
    for row in found[2].split(r"\\"):
        rest = _CONTINUATION.fullmatch(row)
        if has_room and len(rows) == 1 and rows[0].lstrip().startswith("&"):  # the left side alone
            rest = rest or _RIGHT_SIDE.fullmatch(row)
        if has_room and rest:
            rows[-1] += rest[1]
        else:
            rows.append(row)
        has_room = not (has_room and rest) and "&&" not in row
    return tex[: found.start(2)] + r"\\".join(rows) + tex[found.end(2) :]


class WidenEquations(SphinxTransform):
    """Put both layouts where the equation stood, in one box that links can lead to."""

    default_priority = 210  # after the equation has its target, and before that is handed on

    def apply(self, **_options: Any) -> None:
        for narrow in list(self.document.findall(nodes.math_block)):
            if (tex := widened(narrow.astext())) != narrow.astext():
                wide, both = narrow.deepcopy(), nodes.container(classes=["two-layouts"])
                wide[:] = [nodes.Text(tex)]
                narrow.parent[narrow.parent.index(narrow)] = both
                both += [narrow, wide]
