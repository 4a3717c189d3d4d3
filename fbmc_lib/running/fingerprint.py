"""Which code computes the numbers. It keys the cache, and tells a worker of another version."""

import hashlib
from functools import cache
from importlib.metadata import version
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_NOT_NUMERICAL = ("__main__", "_book", "cli", "display", "publishing", "sweeps")


@cache
def code_fingerprint() -> str:
    """A hash of the numerical source on the disk, and of the versions of NumPy and SciPy."""
    digest = hashlib.sha256(f"{version('numpy')} {version('scipy')}".encode())
    modules = {p.relative_to(_PACKAGE).with_suffix("").parts: p for p in _PACKAGE.rglob("*.py")}
    for names, path in sorted(modules.items()):
        # An editor's lock, backup or checkpoint has no module's name.
        if names[0] not in _NOT_NUMERICAL and all(name.isidentifier() for name in names):
            digest.update(".".join(names).encode() + path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
