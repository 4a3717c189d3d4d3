"""Running notebooks on this very interpreter, and saying why one failed."""

import asyncio
import os
import re
import subprocess
import sys
import sysconfig
import threading
from pathlib import Path
from typing import Any

import nbformat
import papermill
import zmq
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, CellTimeoutError, DeadKernelError
from nbformat import NotebookNode
from papermill.iorw import load_notebook_node
from papermill.parameterize import parameterize_notebook

from fbmc_lib.errors import InputError, RunError

KERNELSPEC = {"name": "python3", "display_name": "Python 3", "language": "python"}
_CELL_TIMEOUT_SECONDS = 300


class _OwnKernel(AsyncKernelManager):
    """Ignores installed kernelspecs, so that ``python3`` falls back on ``sys.executable``."""

    def __init__(self, **options: Any) -> None:
        super().__init__(
            **options,
            kernel_spec_manager=KernelSpecManager(kernel_dirs=[]),
            # Without encryption every kernel prints a warning, but not every pyzmq has it.
            transport_encryption="auto" if zmq.has("curve") else "disabled",
        )

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # The kernel's log reports the interrupt that begins every shutdown as an error.
        arguments = [*options.pop("extra_arguments", []), "--log-level=CRITICAL"]
        await super().start_kernel(**options, extra_arguments=arguments)

    async def shutdown_kernel(self, now: bool = False, restart: bool = False) -> None:  # type: ignore[override]
        # Ctrl-C abandons the task of the running cell. Unless someone asks for its exception,
        # asyncio prints it at length.
        for task in asyncio.all_tasks():
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
        await super().shutdown_kernel(now, restart)


def command_path() -> str:
    """A ``PATH`` on which ``!fbmc`` in a cell is this installation's, even if not activated."""
    return os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])


def uncoloured(text: str) -> str:
    """Text without the codes that colour a terminal or move its cursor."""
    return re.sub(r"\x1b\[[\d;]*[A-Za-z]", "", text)


def run_in_its_folder(path: Path, environment: dict[str, str]) -> NotebookNode:
    """The notebook at ``path`` with all its outputs."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        kernel_name=KERNELSPEC["name"],
        kernel_manager_class=_OwnKernel,
        timeout=_CELL_TIMEOUT_SECONDS,
        record_timing=False,
        store_widget_state=False,
        coalesce_streams=True,
    )
    try:
        client.execute(cwd=path.parent, env={**os.environ, "PATH": command_path(), **environment})
    except CellExecutionError as error:
        raise _failure(path, error.ename, error.evalue, error.traceback) from None
    except (CellTimeoutError, DeadKernelError) as error:
        raise RunError(f"{path.name} failed: {error}") from None
    return notebook


def run_with_parameters(
    path: Path,
    parameters: dict[str, Any],
    environment: dict[str, str],
    stop: threading.Event | None = None,
) -> str:
    """The text of a notebook that papermill has run. Its standard error is passed on live.

    Ctrl-C reaches only the main thread, so a run in another one is ended by ``stop``.
    """
    # Papermill is given no path, because it would read braces in one as a template.
    notebook = load_notebook_node(nbformat.read(path, as_version=4))
    notebook.metadata.kernelspec = KERNELSPEC

    class KernelWithEnvironment(_OwnKernel):  # papermill has no option for it
        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options, env={**os.environ, **environment})
            if stop:
                process = self.provisioner.process  # type: ignore[union-attr]
                threading.Thread(target=_end_on, args=(stop, process), daemon=True).start()

    try:
        executed = papermill.execute_notebook(
            parameterize_notebook(notebook, parameters),
            None,
            kernel_manager_class=KernelWithEnvironment,
            progress_bar=False,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        raise _failure(path, error.ename, error.evalue, "\n".join(error.traceback)) from None
    except DeadKernelError:
        raise RunError(f"{path.name} failed: its kernel died, perhaps for lack of memory") from None
    for cell in executed.cells:
        _settle_progress_bars(cell)
    return nbformat.writes(executed)


def _end_on(stop: threading.Event, process: subprocess.Popen[bytes]) -> None:
    stop.wait()
    process.terminate()


def _settle_progress_bars(cell: NotebookNode) -> None:
    """Keep of a cell's standard error only what a terminal would show in the end."""
    streams = [output for output in cell.get("outputs", []) if output.get("name") == "stderr"]
    if not streams:
        return
    cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    written = uncoloured("".join(stream.text for stream in streams))
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in written.split("\n")]
    if text := "".join(f"{line}\n" for line in lines if line.strip()):
        cell.outputs.insert(0, nbformat.v4.new_output("stream", name="stderr", text=text))


def _failure(path: Path, kind: str, message: str, traceback: str) -> BaseException:
    """The error to raise for a cell that raised an exception of the class named ``kind``."""
    for own in (InputError, RunError, KeyboardInterrupt):
        if kind == own.__name__:
            return own(f"{path.name}: {message}")
    traceback = uncoloured(traceback).strip()
    return RunError(f"{path.name} failed with {kind}: {message}\n\n{traceback}")
