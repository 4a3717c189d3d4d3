"""Keeping and checking the pinned files, with a script in the place of npm."""

import hashlib
import os
from urllib.request import urlopen

import pytest

from fbmc_book.live import downloads
from tests.live.pages import served

SOUND = hashlib.sha256(b"sound").hexdigest()


@pytest.fixture
def npm(tmp_path, monkeypatch):
    if os.name == "nt":
        pytest.skip("the stand-in for npm is a shell script")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv(downloads.FOLDER_VARIABLE, str(tmp_path / "kept"))

    def install(script):
        (tmp_path / "npm").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "npm").chmod(0o755)

    return install


def test_a_file_is_kept_for_the_next_build_and_fetched_again_if_damaged(npm):
    npm("printf sound > a-1.tgz")
    kept = downloads.npm_package("a", "1", SOUND)
    kept.write_bytes(b"damaged")
    assert downloads.npm_package("a", "1", SOUND).read_bytes() == b"sound"
    npm("exit 1")
    assert downloads.npm_package("a", "1", SOUND) == kept


@pytest.mark.parametrize(
    ("script", "words"),
    [("printf other > a-1.tgz", "pinned hash"), ("exit 1", "npm could not fetch a-1.tgz")],
)
def test_nothing_is_kept_of_a_fetch_that_fails(npm, script, words):
    npm(script)
    with pytest.raises(downloads.Unavailable, match=words):
        downloads.npm_package("a", "1", SOUND)
    assert list(downloads.downloads_folder().iterdir()) == []


def test_a_folder_that_cannot_be_written_is_a_reason_and_no_crash(npm):
    npm("printf sound > a-1.tgz")
    downloads.downloads_folder().write_text("a file is in the way")
    with pytest.raises(downloads.Unavailable, match=downloads.FOLDER_VARIABLE):
        downloads.npm_package("a", "1", SOUND)


@pytest.mark.parametrize(
    ("name", "kind"), [("a.mjs", "text/javascript"), ("a.wasm", "application/wasm")]
)
def test_the_server_gives_the_types_that_a_browser_insists_on(tmp_path, name, kind):
    (tmp_path / name).touch()
    with served(tmp_path) as root, urlopen(f"{root}/{name}") as response:
        assert response.headers["Content-Type"] == kind
