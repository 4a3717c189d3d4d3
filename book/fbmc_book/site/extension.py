r"""The book's Sphinx extension, which lets chapters keep to Markdown that JupyterLab renders too.

``\tag{5}`` in display maths becomes the link target ``#eq-5``, and a heading that starts with
"Fig. 3" or "The paper's Fig. 3" the target ``#fig-3``; the search finds both. What ``show`` puts
beside an image becomes its alt text and its numbered caption. ``links`` has the forms of links.
"""

import os
import re
from itertools import count
from string import ascii_uppercase
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms import SphinxTransform

from fbmc_book.checks import STRICT_CLAIMS
from fbmc_book.notebook import OPEN_SOLUTIONS
from fbmc_book.prose import CAPTION_LABEL, FIGURE_PREFIX
from fbmc_book.site.links import TranslateCitations, TranslateLibraryLinks, TranslateLinks
from fbmc_book.site.wide_equations import WidenEquations

_EXPLORER_HEADING = '<div class="fbmc-heading">'


def _add_target(node: nodes.Element, name: str, queries: list[str]) -> None:
    """Make ``node`` a link target, and the first result of a search for any of ``queries``."""
    target = nodes.target(ids=[name], names=[name])
    target.source, target.line = node.source, node.line
    node.document.note_explicit_target(target)
    node.parent.insert(node.parent.index(node), target)
    _add_queries(target, name, queries)


def _add_queries(node: nodes.Element, name: str, queries: list[str]) -> None:
    """The full-text search drops numbers, but an index entry is matched as it is typed."""
    index = addnodes.index(entries=[("single", query, name, "main", None) for query in queries])
    node.parent.insert(node.parent.index(node), index)


def _figure_queries(number: str) -> list[str]:
    return [word + number for word in ("Fig. ", "Fig.", "Fig ", "Figure ")]


class LinkEquations(SphinxTransform):
    """Give each tagged equation a target."""

    default_priority = 200  # before docutils hands targets on to the nodes that follow them

    def apply(self, **_options: Any) -> None:
        for equation in list(self.document.findall(nodes.math_block)):
            tex = equation.astext().strip()
            for number in re.findall(r"\\tag\{([^{}]+)\}", tex):
                words = ("", "Eq. ", "Eq.", "Eq ", "Equation ")
                queries = [word + form for word in words for form in (number, f"({number})")]
                _add_target(equation, nodes.make_id(f"eq-{number}"), queries)
            if r"\tag" in tex and not equation.get("nowrap"):
                # Sphinx would wrap several lines in `split`, where a tag is an error.
                equation["nowrap"] = True
                equation[:] = [nodes.Text(rf"\[{tex}\]")]


class LinkPaperFigures(SphinxTransform):
    """Give the section of each of the paper's figures a target."""

    default_priority = 200

    def apply(self, **_options: Any) -> None:
        for section in list(self.document.findall(nodes.section)):
            if found := re.match(r"(?:The paper.s )?Fig\.\s(\d+)", section[0].astext()):
                _add_target(section, f"fig-{found[1]}", _figure_queries(found[1]))


class DescribeImages(SphinxTransform):
    """Number a page's images and explorers, and give each image its caption and alt text.

    Chapter 7 has Figures 7.1, 7.2 and so on, and a page without a number Figures A, B and so on.
    A bare number is left to the paper's figures.
    """

    default_priority = 200

    def apply(self, **_options: Any) -> None:
        chapter = re.match(r"\d+", self.env.docname.rpartition("/")[2])
        numbers = (f"{int(chapter[0])}.{n}" for n in count(1)) if chapter else iter(ascii_uppercase)
        for output in list(self.document.findall(nodes.container)):
            if output.get("nb_element") != "mime_bundle":
                continue
            text = output.next_node(nodes.literal_block)
            if text and text.astext().startswith(FIGURE_PREFIX):
                number = next(numbers)
                figure = _make_figure(output, number, text.astext().removeprefix(FIGURE_PREFIX))
                _name_figure(figure, number)
            for html in output.findall(nodes.raw):
                if _EXPLORER_HEADING in html.astext():
                    number = next(numbers)
                    heading = f"{_EXPLORER_HEADING}Figure {number}. "
                    html[:] = [nodes.Text(html.astext().replace(_EXPLORER_HEADING, heading))]
                    # MyST-NB discards the output's own node, so the target is a box round it.
                    box = nodes.container(classes=["explorer"])
                    output.parent.replace(output, box)
                    box += output
                    _name_figure(box, number)


def _name_figure(figure: nodes.Element, number: str) -> None:
    """Only within its page, for several pages have a Figure A."""
    name = nodes.make_id(f"figure-{number}")
    figure["ids"].append(name)
    _add_queries(figure, name, _figure_queries(number))


def _make_figure(output: nodes.Element, number: str, alt: str) -> nodes.figure:
    """Join an image to the caption in the next output. Without one, ``alt`` serves."""
    words: list[nodes.Node] = [nodes.Text(f" {alt}")]
    following = output.next_node(descend=False, siblings=True)
    label = following.next_node(nodes.strong) if following else None
    if label and label.astext() == CAPTION_LABEL:
        words = label.parent[label.parent.index(label) + 1 :]
        output.parent.remove(following)
    for image in output.findall(nodes.image):
        image["alt"] = alt or "".join(word.astext() for word in words).strip()
    figure = nodes.figure()
    output.parent.replace(output, figure)
    figure += [output, nodes.caption("", "", nodes.strong(text=f"Figure {number}."), *words)]
    return figure


def _drop_figure_numbers(_app: Sphinx, config: Config) -> None:
    """Jupyter Book forces Sphinx's own "Fig. 1", "Fig. 2", which would pass for the paper's."""
    config.numfig = False


def _drop_thebe(_app: Sphinx, _page: str, _template: str, context: Any, _tree: Any) -> None:
    """Jupyter Book adds Thebe's unused scripts twice, which is an error in the browser."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}"
    ]


def _name_folds(_app: Sphinx, _page: str, _template: str, context: Any, _tree: Any) -> None:
    """Without MyST-NB's one name for all folds, a screen reader says each one's label."""
    if "body" in context:
        context["body"] = context["body"].replace(' aria-label="Toggle hidden content"', "")


def _drop_attribute_types(_app: Sphinx, *event: Any) -> None:
    """Napoleon spells out NumPy's array types, which bury the shapes and units beside them."""
    lines = event[-1]
    lines[:] = [line for line in lines if not line.startswith(":vartype ")]


def setup(app: Sphinx) -> dict[str, bool]:
    # For the kernels of a plain `jupyter-book build`.
    os.environ.update({STRICT_CLAIMS: "1", OPEN_SOLUTIONS: "1"})
    app.connect("config-inited", _drop_figure_numbers, priority=900)
    app.connect("html-page-context", _drop_thebe)
    app.connect("html-page-context", _name_folds)
    app.connect("autodoc-process-docstring", _drop_attribute_types, priority=900)
    app.add_transform(LinkEquations)
    app.add_transform(LinkPaperFigures)
    app.add_transform(WidenEquations)
    app.add_transform(TranslateLinks)
    app.add_transform(TranslateLibraryLinks)
    app.add_transform(TranslateCitations)
    app.add_transform(DescribeImages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
