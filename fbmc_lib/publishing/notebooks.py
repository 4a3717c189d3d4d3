"""Running notebooks through papermill on this very interpreter, and saying why one failed."""

import os
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar
from unittest.mock import patch

import nbformat
import papermill
import zmq
from joblib import Parallel, delayed
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook
from traitlets.config import Config

from fbmc_lib.errors import InputError, RunError
from fbmc_lib.running.workers import end_with_parent

Result = TypeVar("Result")

KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}

# Jupyter picks free ports, and the kernel binds them a second later. If another program has taken
# one meanwhile, the kernel dies, and only a new start with new ports can help.
_STARTS = 3


def kernel_environment(**variables: str) -> dict[str, str]:
    """This process's environment, in which a notebook runs on this installation.

    Jupyter finds ``kernels/python3`` beside this file before any installed kernel, and reads its
    ``python`` as the running interpreter. ``!fbmc`` in a cell is this installation's command, even
    if its environment is not activated.
    """
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    return {
        **os.environ,
        "JUPYTER_PATH": str(Path(__file__).parent),
        "PATH": path,
        "OMP_NUM_THREADS": "1",  # kernels run side by side, where threads of BLAS would only spin
        **variables,
    }


def run_notebook(
    path: Path,
    *,
    folder: Path,
    environment: Mapping[str, str],
    parameters: Mapping[str, Any] | None = None,
    **options: Any,
) -> NotebookNode:
    """The notebook at ``path`` with all its outputs, from a new kernel.

    Args:
        path: the notebook, which is not changed.
        folder: where the kernel starts.
        environment: all its variables, as ``kernel_environment`` gives them.
        parameters: values for the cell tagged ``parameters``.
        options: those of ``papermill.execute_notebook``.
    """
    # Papermill is given no path, because it would read braces in one as a template.
    notebook = load_notebook_node(nbformat.read(path, as_version=4))
    notebook.metadata.kernelspec = KERNELSPEC
    if parameters:
        notebook = parameterize_notebook(notebook, parameters)
    encryption = "auto" if zmq.has("curve") else "disabled"

    for _ in range(_STARTS):
        try:
            with patch.dict(os.environ, environment, clear=True):
                executed = papermill.execute_notebook(
                    notebook,
                    None,
                    cwd=folder,
                    progress_bar=False,
                    record_timing=False,
                    store_widget_state=False,
                    config=Config(KernelManager={"transport_encryption": encryption}),
                    **options,
                )
        except papermill.PapermillExecutionError as error:
            raise _cell_failure(path, error) from None
        except CellTimeoutError as error:
            raise RunError(f"{path.name} failed: {error}") from None
        except DeadKernelError:
            cause = "its kernel died, perhaps for lack of memory"
            raise RunError(f"{path.name} failed: {cause}") from None
        except RuntimeError as error:  # all that Jupyter raises for a kernel that never answered
            cause = str(error)
        else:
            return _without_run_record(executed)
    raise RunError(
        f"{path.name} failed: in {_STARTS} tries, no kernel started on {sys.executable} "
        f"({cause}). The kernel's own message is above"
    )


def side_by_side(runs: Sequence[Callable[[], Result]], kernels: int) -> Iterator[Result]:
    """The result of each of ``runs`` as it finishes. A failure or Ctrl-C ends the others.

    Each runs in a process, as papermill's folder and environment are those of its process.
    """
    workers = Parallel(
        n_jobs=kernels,
        backend="loky",
        return_as="generator_unordered",
        batch_size=1,
        initializer=end_with_parent,
        initargs=(os.getpid(),),
    )
    return workers(delayed(run)() for run in runs)


def uncoloured(text: str) -> str:
    """Text without the codes that colour a terminal or move its cursor."""
    return re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", text)


def _without_run_record(notebook: NotebookNode) -> NotebookNode:
    """Papermill's times and durations would make any two runs differ."""
    for part in (notebook, *notebook.cells):
        part.metadata.pop("papermill", None)
    return notebook


def _cell_failure(path: Path, error: papermill.PapermillExecutionError) -> BaseException:
    """The library's own errors keep their class and need no traceback."""
    for own in (InputError, RunError, KeyboardInterrupt):
        if error.ename == own.__name__:
            return own(f"{path.name}: {error.evalue}")
    traceback = uncoloured("\n".join(error.traceback)).strip()
    return RunError(f"{path.name} failed with {error.ename}: {error.evalue}\n\n{traceback}")
