r"""The book's Sphinx extension, which lets chapters keep to Markdown that JupyterLab renders too.

``\tag{5}`` in display maths becomes the link target ``#eq-5``, and the text that ``show`` puts
beside an image becomes its alt text.
"""

import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

from fbmc_lib.display.prose import FIGURE_PREFIX


class LinkEquations(SphinxTransform):
    """Give each tagged equation a target."""

    default_priority = 200  # before docutils hands targets on to the nodes that follow them

    def apply(self, **_options: Any) -> None:
        for equation in list(self.document.findall(nodes.math_block)):
            tex = equation.astext().strip()
            for number in re.findall(r"\\tag\{([^{}]+)\}", tex):
                name = nodes.make_id(f"eq-{number}")
                target = nodes.target(ids=[name], names=[name])
                target.source, target.line = equation.source, equation.line
                self.document.note_explicit_target(target)
                equation.parent.insert(equation.parent.index(equation), target)
            if r"\tag" in tex and not equation.get("nowrap"):
                # Sphinx would wrap several lines in `split`, where a tag is an error.
                equation["nowrap"] = True
                equation[:] = [nodes.Text(rf"\[{tex}\]")]


class DescribeImages(SphinxTransform):
    """Take the alt text of a cell's image from the plain text of the same output."""

    default_priority = 200

    def apply(self, **_options: Any) -> None:
        for output in self.document.findall(nodes.container):
            if output.get("nb_element") != "mime_bundle":
                continue
            for text in output.findall(nodes.literal_block):
                if text.astext().startswith(FIGURE_PREFIX):
                    for image in output.findall(nodes.image):
                        image["alt"] = text.astext().removeprefix(FIGURE_PREFIX)


def _drop_thebe(_app: Sphinx, _page: str, _template: str, context: Any, _tree: Any) -> None:
    """Jupyter Book adds Thebe's unused scripts twice, which is an error in the browser."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}"
    ]


def _drop_attribute_types(_app: Sphinx, *event: Any) -> None:
    """Napoleon spells out NumPy's array types, which bury the shapes and units beside them."""
    lines = event[-1]
    lines[:] = [line for line in lines if not line.startswith(":vartype ")]


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("html-page-context", _drop_thebe)
    app.connect("autodoc-process-docstring", _drop_attribute_types, priority=900)
    app.add_transform(LinkEquations)
    app.add_transform(DescribeImages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
