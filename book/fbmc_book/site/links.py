"""Translating the links that work in JupyterLab into those of the site.

| In a notebook | On the site |
|---|---|
| ``[text](02-channel.ipynb#Path-loss)``, with JupyterLab's anchor | that section |
| ``[(14)](06-equivalent-channel.ipynb#The-rate)`` | the equation itself |
| ``[Qi et al. (2023)](references.bib "qi2023")`` | a citation in the sentence |
| ``[[Qi et al., 2023]](references.bib "qi2023")`` | a citation in brackets |
| ``[`rate`](../fbmc_lib/analysis/rate.py)`` | the reference's entry of that name in that module |
| ``[`rate`](../fbmc_lib/experiments/rate.py "fbmc_lib.rate")`` | the entry that the title names |
"""

import re
from typing import Any
from urllib.parse import unquote

from docutils import nodes
from myst_parser.mdit_to_docutils.base import default_slugify
from sphinx import addnodes
from sphinx.transforms import SphinxTransform

_EQUATION_NUMBER = re.compile(r"\(((?:\w+\.)?\d+)\)")
_REFERENCE = "/book/reference/api"
_LIBRARY_FILE = re.compile(r"(?:\.\./)+(fbmc_lib/[\w/]+?)(?:/__init__)?\.py")


class TranslateLinks(SphinxTransform):
    """Point each link to a section or an equation at Sphinx's own anchor."""

    default_priority = 200  # before MyST resolves them

    def apply(self, **_options: Any) -> None:
        for link in list(self.document.findall(nodes.Element)):
            if link.get("id_link"):  # within the page
                key, start = "refuri", "#"
            elif link.get("reftargetid"):
                key, start = "reftargetid", ""
            else:
                continue
            if number := _EQUATION_NUMBER.fullmatch(link.astext()):
                label = nodes.make_id(f"eq-{number[1]}")
                text = nodes.Text(number[0])
                link.replace_self(nodes.reference("", "", text, id_link=True, refuri=f"#{label}"))
            else:
                link[key] = start + default_slugify(unquote(link[key]))


class TranslateLibraryLinks(SphinxTransform):
    """Point each link to a file of the library at the reference.

    Code names an entry of that module, and a missing one fails the build. Other words lead to the
    reference's first page.
    """

    default_priority = 200

    def apply(self, **_options: Any) -> None:
        for link in list(self.document.findall(addnodes.pending_xref)):
            found = _LIBRARY_FILE.fullmatch(link["reftarget"])
            if not found:
                continue
            link["refwarn"] = True
            if "title" in link or link.next_node(nodes.literal):
                module = found[1].replace("/", ".")
                entry = link.get("title", f"{module}.{link.astext()}")
                link.attributes.update(refdomain="py", reftype="func", reftarget=entry)
            else:
                link.attributes.update(refdomain="std", reftype="doc", reftarget=_REFERENCE)


class TranslateCitations(SphinxTransform):
    """Make each link to the BibTeX file a citation of the keys in its title."""

    default_priority = 200

    def apply(self, **_options: Any) -> None:
        for link in list(self.document.findall(addnodes.download_reference)):
            if link["reftarget"].endswith(".bib") and "title" in link:
                citation = addnodes.pending_xref(
                    "",
                    *link.children,
                    refdomain="cite",
                    reftype="p" if link.astext().startswith("[") else "t",
                    reftarget=link["title"],
                )
                link.replace_self(citation)
