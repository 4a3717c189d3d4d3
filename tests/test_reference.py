"""The names that the reference promises, with their arguments, are those of ``reference.txt``.

Add a line there for a new name. A line that changes or goes may break a user's program, and then
needs its upgrade step in CHANGELOG.md.
"""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

import fbmc_lib

ROOT = Path(__file__).parents[1]
PAGES = sorted(ROOT.glob("book/reference/api-*.md"))
ENTRY = re.compile(r"^\.\. auto(\w+):: ([\w.]+)(\(\))?(?:\n +:members:((?:.*,\n)*.*))?", re.M)


def described(name):
    """A name, and for what can be called its arguments, with the defaults that are plain values."""
    found = resolve_name(name)
    if not callable(found) or (inspect.isclass(found) and issubclass(found, Exception)):
        return name
    arguments = []
    for argument in inspect.signature(found).parameters.values():
        is_plain = isinstance(argument.default, int | float | str | tuple | None)
        default = argument.default if is_plain or argument.default is argument.empty else ...
        arguments.append(argument.replace(annotation=argument.empty, default=default))
    return f"{name}{inspect.Signature(arguments)}".replace("=Ellipsis", "=...")


def entries(page):
    module = ""
    for kind, name, hides_arguments, members in ENTRY.findall(page.read_text(encoding="utf-8")):
        if kind == "module":
            assert not members, name
            module = name
            continue
        name = name if name.startswith("fbmc_lib.") else f"{module}.{name}"
        if hides_arguments:  # a result, of which users read the attributes
            attributes = re.findall(r"^    (\w+): ", inspect.getdoc(resolve_name(name)), re.M)
            yield f"{name}: {', '.join(attributes)}"
        else:
            yield described(name)
        yield from (described(f"{name}.{member}") for member in re.findall(r"\w+", members))


def test_the_names_and_their_arguments():
    held = (ROOT / "tests/data/reference.txt").read_text(encoding="utf-8").splitlines()
    listed = [entry for page in PAGES for entry in entries(page)]
    assert [*listed, f"from fbmc_lib import {', '.join(fbmc_lib.__all__)}"] == held


def test_no_page_lists_all_members_at_once():
    for page in PAGES:
        assert not re.search(r":members:\s*$", page.read_text(encoding="utf-8"), re.M), page.name
