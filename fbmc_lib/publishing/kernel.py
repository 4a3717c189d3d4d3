"""Running notebooks on this very interpreter, and saying why one failed."""

import os
import re
import sysconfig
from typing import Any

from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from fbmc_lib.errors import InputError, RunError

KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}


class OwnKernel(AsyncKernelManager):
    """Ignores installed kernelspecs, so that ``python3`` falls back on ``sys.executable``."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            **options,
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            transport_encryption="auto",  # without it, every kernel prints a warning
        )


def command_path() -> str:
    """A ``PATH`` on which ``!fbmc`` in a cell is this installation's, even if not activated."""
    return os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])


def cell_failure(notebook: str, kind: str, message: str, traceback: str) -> InputError | RunError:
    """The error to raise for a cell that raised an exception of the class named ``kind``."""
    if kind == InputError.__name__:
        return InputError(f"{notebook}: {message}")
    uncoloured = re.sub(r"\x1b\[[\d;]*m", "", traceback).strip()
    return RunError(f"{notebook} failed with {kind}: {message}\n\n{uncoloured}")
