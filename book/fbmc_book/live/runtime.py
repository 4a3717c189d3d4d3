"""Laying out in the site what its cells run on: Pyodide, the editor, the wheels and the library."""

import json
import re
import shutil
import tarfile
import zipfile
from importlib.metadata import distribution
from pathlib import Path

import fbmc_lib
from fbmc_book.live import downloads

HERE = Path(__file__).parent
LIGHT_MODULES = ("checks", "live", "live.kernel", "live.plots", "panels", "prose", "svg")
"""The modules of ``fbmc_book`` that the page carries. They need NumPy alone."""

_NOT_CARRIED = ("_book", "cli", "publishing", "sweeps")  # folders of fbmc_lib
_LICENCE = re.compile(r"licen[cs]e|copying", re.IGNORECASE)


def add_runtime(folder: Path) -> None:
    """Fill ``folder``, or raise ``Unavailable`` before anything is written.

    ``runtime.json`` tells the worker which archives to unpack, and how many bytes it will fetch.
    """
    packages = [
        (pin, downloads.npm_package(pin["name"], pin["version"], pin["sha256"]))
        for pin in downloads.PINS["npm"]
    ]
    wheels = [downloads.wheel(*pin) for pin in downloads.PINS["wheels"].items()]

    for pin, tarball in packages:
        _add_npm_package(folder, pin["name"], pin["serve"], tarball)
    for wheel in wheels:
        _add_wheel(folder, wheel)
    _add_library(folder)
    for licence in (HERE / "licences").iterdir():
        _write(folder / "licences" / licence.name, licence.read_bytes())

    archives = sorted((folder / "packages").iterdir())
    # Scripts are imported, and so pass by the worker's count of bytes.
    counted = [*archives, *(path for path in folder.glob("pyodide/*") if path.suffix != ".mjs")]
    manifest = {
        "archives": [path.relative_to(folder).as_posix() for path in archives],
        "bytes": sum(path.stat().st_size for path in counted),
    }
    _write(folder / "runtime.json", json.dumps(manifest).encode())


def _add_npm_package(folder: Path, name: str, served: str, tarball: Path) -> None:
    with tarfile.open(tarball) as archive:
        for member in archive:
            path = member.name.removeprefix("package/")
            content = archive.extractfile(member)
            if content and re.fullmatch(served, path):
                _write(folder / name / path, content.read())
            elif content and _LICENCE.match(path):
                _write(folder / "licences" / name / path, content.read())


def _add_wheel(folder: Path, wheel: Path) -> None:
    _write(folder / "packages" / wheel.name, wheel.read_bytes())
    name = wheel.name.partition("-")[0]
    with zipfile.ZipFile(wheel) as archive:
        for member in archive.infolist():
            path = member.filename.partition(".dist-info/")[2]
            if _LICENCE.match(path) and not member.is_dir():
                target = folder / "licences" / name / path.removeprefix("licenses/")
                _write(target, archive.read(member))


def _add_library(folder: Path) -> None:
    """Zip the installed sources, so that the page runs the code that built it."""
    library, book = Path(fbmc_lib.__file__).parent, HERE.parent
    sources = [
        (library, path)
        for path in library.rglob("*.py")
        if path.relative_to(library).parts[0] not in _NOT_CARRIED
    ]
    sources += [(book, book / "__init__.py"), (book, book / "explorer.css")]
    for module in LIGHT_MODULES:
        path = book.joinpath(*module.split("."))
        sources.append((book, path / "__init__.py" if path.is_dir() else path.with_suffix(".py")))

    with zipfile.ZipFile(folder / "packages" / "fbmc.zip", "w") as archive:
        for package, path in sorted(sources):
            undated = zipfile.ZipInfo(path.relative_to(package.parent).as_posix())
            archive.writestr(undated, path.read_bytes(), zipfile.ZIP_DEFLATED)
    licence = distribution("fbmc-lib").read_text("licenses/LICENSE") or ""
    _write(folder / "licences" / "fbmc_lib" / "LICENSE", licence.encode())


def add_scripts(folder: Path) -> None:
    """Start ``folder`` afresh, with the book's own scripts and style."""
    shutil.rmtree(folder, ignore_errors=True)
    for script in (HERE / "static").iterdir():
        _write(folder / script.name, script.read_bytes())


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
