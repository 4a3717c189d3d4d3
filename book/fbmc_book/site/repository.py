"""The way from a built site back to its repository: links, Binder, and a cell that installs."""

import json
import os
import re
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from html import escape
from importlib.metadata import PackageNotFoundError, distribution
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlsplit

import nbformat
from nbformat import NotebookNode

from fbmc_lib.errors import InputError
from fbmc_lib.publishing.sources import source_root

_SCHEMES = ("https", "http", "ssh", "git", "file")
_INSTALL_CELL = """\
# Installs the book's library and what its chapters need, unless they are there.
import importlib.util
import os
import subprocess
import sys
import sysconfig

_sources = {{
    "fbmc_lib": {requirement},
    "ipywidgets": "ipywidgets>=8.1",
    "schemdraw": "schemdraw>=0.23",
}}
_missing = [source for name, source in _sources.items() if not importlib.util.find_spec(name)]
if _missing:
    subprocess.check_call([sys.executable, "-m", "pip", "install", "--quiet", *_missing])
    importlib.invalidate_caches()
# So that a cell finds the fbmc command.
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]"""


@dataclass(frozen=True)
class Repository:
    """A git URL without secrets or special characters, and the commit of these sources."""

    url: str
    commit: str | None

    @property
    def github(self) -> str | None:
        """Its page on GitHub, if it is there."""
        parts = urlsplit(self.url)
        if parts.hostname not in ("github.com", "www.github.com"):
            return None
        return "https://github.com" + parts.path.removesuffix(".git")

    def configure(self, config: dict[str, Any]) -> None:
        """Add the footer, and GitHub's buttons, to the contents of ``_config.yml``."""
        config["html"]["extra_footer"] += (
            "<br>To run a chapter, download it as a notebook. Its first cell installs the library "
            f"from <code>{escape(self.url)}</code>."
        )
        if self.github:
            config["repository"] = {"url": self.github, "branch": self.commit or "HEAD"}
            config["html"] |= {"use_repository_button": True, "use_issues_button": True}
            config["sphinx"]["config"]["html_theme_options"]["use_source_button"] = True
            config["launch_buttons"] = {
                "binderhub_url": "https://mybinder.org",
                "notebook_interface": "jupyterlab",
            }

    def install_cell(self) -> NotebookNode:
        """The first cell of each notebook that the site offers for download."""
        requirement = f"git+{self.url}@{self.commit}" if self.commit else f"git+{self.url}"
        source = _INSTALL_CELL.format(requirement=json.dumps(requirement))
        return nbformat.v4.new_code_cell(source, id="install")


def repository_at(address: str | Path) -> Repository:
    """Check a git URL or a folder. No refusal repeats it, as it may hold a secret."""
    text = str(address).strip().removeprefix("git+")
    # That is how an author pushes. The site's readers have no key, and fetch over HTTPS.
    pushed_to = re.fullmatch(r"git@([\w.-]+):/?(.+)", text)
    pushed_to = pushed_to or re.fullmatch(r"ssh://git@(github\.com)/(.+)", text)
    if pushed_to:
        text = f"https://{pushed_to[1]}/{pushed_to[2]}"
    elif text and "://" not in text and os.path.isdir(text):
        text = Path(text).resolve().as_uri()
    try:
        parts = urlsplit(text)
    except ValueError:
        parts = urlsplit("")
    # Over SSH a user's name is usual. Anywhere else it is how a token is passed.
    if parts.password is not None or (parts.username and parts.scheme != "ssh") or parts.query:
        raise InputError(
            "the repository's address holds a password, a token or a query, which the site would "
            "publish; give the plain address"
        )
    has_host = re.fullmatch(r"([\w.-]+@)?[\w.-]+(:\d+)?", parts.netloc)
    is_local = parts.scheme == "file" and not parts.netloc
    path = quote(parts.path.rstrip("/"), safe="/%:+")
    if not (parts.scheme in _SCHEMES and (has_host or is_local) and path and text.isprintable()):
        raise InputError(
            "the repository must be a folder or a git URL, such as https://github.com/OWNER/NAME"
        )
    found_at = Repository(f"{parts.scheme}://{parts.netloc}{path}", source_commit())
    on_another_page = found_at.github and not re.fullmatch(r"(/[\w.-]+){2}", path)
    if "@" in parts.path or parts.fragment or on_another_page:
        raise InputError("give the address of the repository itself, with no branch, page or '#'")
    return found_at


def source_commit() -> str | None:
    """That of the checkout, or the one that pip installed from. A wheel has none."""
    root = source_root()
    if (root / ".git").exists():
        with suppress(OSError, subprocess.CalledProcessError):  # no git, or no commit yet
            command = ["git", "rev-parse", "--verify", "HEAD"]
            found = subprocess.run(command, cwd=root, capture_output=True, text=True, check=True)
            return found.stdout.strip()
    with suppress(PackageNotFoundError):
        origin = json.loads(distribution("fbmc-lib").read_text("direct_url.json") or "{}")
        return origin.get("vcs_info", {}).get("commit_id")
    return None
