"""``fbmc book --repository``. A real install from its cell is in ``.ci/check-install``."""

import ast
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from bs4 import BeautifulSoup
from IPython.core.inputtransformer2 import TransformerManager

from fbmc_book.site.chapters import chapter_paths
from fbmc_book.site.repository import repository_at
from fbmc_lib.cli import main
from fbmc_lib.errors import InputError
from fbmc_lib.publishing import book

GITHUB = "https://github.com/owner/name"


def commit_in(folder):
    git = ["git", "-C", folder, "-c", "user.name=A", "-c", "user.email=a@example.org"]
    subprocess.run([*git, "init", "--quiet"], check=True)
    subprocess.run([*git, "commit", "--quiet", "--allow-empty", "-m", "First"], check=True)
    return subprocess.check_output([*git, "rev-parse", "HEAD"], text=True).strip()


def pip_arguments(cell, monkeypatch, installed):
    calls = []
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")  # the cell changes it
        patch.setattr(subprocess, "check_call", calls.append)
        patch.setattr("importlib.util.find_spec", lambda name: installed or name != "fbmc_lib")
        exec(cell.source, {})
    return calls


def built(tmp_path):
    html = tmp_path / "_build/html"
    page = BeautifulSoup((html / "book/chapter.html").read_bytes(), "html.parser")
    return page, nbformat.read(html / "_sources/book/chapter.ipynb", 4).cells


@pytest.mark.slow
def test_a_github_address_gives_links_binder_and_a_cell_that_installs_this_commit(
    small_book, no_kernel, tmp_path, monkeypatch
):
    small_book.chapter("", "print(1)")
    commit = commit_in(small_book.root)
    assert main(["book", "--preset", "stored", "--repository", f"{GITHUB}.git"]) == 0

    page, cells = built(tmp_path)
    links = [link["href"] for link in page.select("a[href]")]
    assert GITHUB in links
    for start in (
        f"{GITHUB}/blob/{commit}/book/chapter.ipynb",
        f"{GITHUB}/issues/new",
        f"https://mybinder.org/v2/gh/owner/name/{commit}?urlpath=lab/tree/book/chapter.ipynb",
    ):
        assert any(link.startswith(start) for link in links), start
    assert commit[:10] in page.select_one(".extra_footer").text
    assert "pip" not in page.article.text
    assert pip_arguments(cells[0], monkeypatch, installed=True) == []
    assert pip_arguments(cells[0], monkeypatch, installed=False) == [
        [sys.executable, "-m", "pip", "install", "--quiet", f"git+{GITHUB}.git@{commit}"]
    ]


@pytest.mark.slow
def test_an_address_stays_text(small_book, no_kernel, tmp_path, monkeypatch):
    small_book.chapter("", "print(1)")
    book(preset="stored", repository="""https://example.org/<b>"{{1}}' $(x);\\.git""")
    url = "https://example.org/%3Cb%3E%22%7B%7B1%7D%7D%27%20%24%28x%29%3B%5C.git"
    page, cells = built(tmp_path)
    assert page.select_one(".extra_footer code").text == url
    assert "mybinder" not in str(page)
    assert pip_arguments(cells[0], monkeypatch, installed=False)[0][-1] == f"git+{url}"


@pytest.mark.parametrize(
    ("address", "url", "github"),
    [
        (f" git+{GITHUB}/ ", GITHUB, GITHUB),
        ("git@github.com:owner/name.git", f"{GITHUB}.git", GITHUB),
        ("ssh://git@github.com/owner/name", GITHUB, GITHUB),
        ("git@example.org:owner/name", "https://example.org/owner/name", None),
        ("ssh://git@example.org/private", "ssh://git@example.org/private", None),
        ("https://github.com.example.org/a/b", "https://github.com.example.org/a/b", None),
        ("file:///srv/my%20book", "file:///srv/my%20book", None),
    ],
)
def test_the_usual_forms_of_an_address(address, url, github):
    found = repository_at(address)
    assert (found.url, found.github) == (url, github)


def test_a_download_imports_only_what_its_first_cell_installs():
    root = Path(__file__).parents[2]
    sources = [path.read_text(encoding="utf-8") for path in root.glob("book/fbmc_book/*.py")]
    for path in chapter_paths(root):
        cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
        sources += [TransformerManager().transform_cell(cell.source) for cell in cells]
    modules = set()
    for node in (node for source in sources for node in ast.walk(ast.parse(source))):
        if isinstance(node, ast.Import):
            modules |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            modules.add(node.module)

    of_a_kernel = {*sys.stdlib_module_names, "IPython"}
    with_the_library = {"fbmc_book", "matplotlib", "numpy", "PIL", "pydantic", "scipy", "yaml"}
    others = {module.split(".")[0] for module in modules} - of_a_kernel - with_the_library
    cell = repository_at(GITHUB).install_cell().source
    assert [name for name in others if f'"{name}":' not in cell] == []
    assert [module for module in modules if module.startswith("fbmc_book.site.")] == []


def test_a_folder_is_a_file_url(tmp_path):
    assert repository_at(tmp_path).url == tmp_path.resolve().as_uri()


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("https://me:SECRET@github.com/owner/name", "password"),
        ("https://SECRET@github.com/owner/name", "token"),
        ("ssh://git:SECRET@example.org/name", "password"),
        ("https://example.org/name?access_token=SECRET", "token"),
        ("me:SECRET@example.org/name", "git URL"),
        ("https://me:SECRET/x@example.org/name", "git URL"),
        ("javascript:alert(1)", "git URL"),
        ("https://example.org/a\nimport os", "git URL"),
        ("https://[/name", "git URL"),
        ("", "git URL"),
        (f"{GITHUB}/tree/main", "no branch"),
        ("https://example.org/name.git@main", "no branch"),
    ],
)
def test_a_bad_address_is_refused_before_any_work_and_is_not_repeated(tmp_path, address, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        book(out=tmp_path, repository=address)
    assert "SECRET" not in str(refusal.value)
    assert list(tmp_path.iterdir()) == []
