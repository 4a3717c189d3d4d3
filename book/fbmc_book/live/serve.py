"""Serve the built site to this machine alone. A browser starts no worker for a page in a file."""

import argparse
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path


class _Handler(SimpleHTTPRequestHandler):
    def guess_type(self, path: str) -> str:  # type: ignore[override]
        """A browser insists on these types, and a system's own table may have others."""
        types = {".js": "text/javascript", ".mjs": "text/javascript", ".wasm": "application/wasm"}
        return types.get(Path(path).suffix) or super().guess_type(path)

    def handle(self) -> None:
        with suppress(ConnectionError):  # Stop, or a reload, drops the downloads under way
            super().handle()

    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")  # a new build shows at the next reload
        super().end_headers()

    def log_message(self, *_arguments: object) -> None:
        """A page makes dozens of requests, which would bury the address."""


def server(folder: Path, port: int = 0) -> ThreadingHTTPServer:
    """A server of ``folder`` on the loopback address. Port 0 takes any that is free."""
    return ThreadingHTTPServer(("127.0.0.1", port), partial(_Handler, directory=str(folder)))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m fbmc_book.live.serve", description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("_build", "html"))
    parser.add_argument("--port", type=int, default=8000)
    options = parser.parse_args()
    if not (options.folder / "index.html").is_file():
        parser.error(f"{options.folder} holds no site; build it with `make book` or `fbmc book`")
    try:
        site = server(options.folder, options.port)
    except (OSError, OverflowError) as error:
        parser.error(
            f"cannot use port {options.port} ({error}); choose another with --port or PORT="
        )
    print(f"The book is at http://127.0.0.1:{site.server_port}/ until Ctrl-C.", flush=True)
    with site, suppress(KeyboardInterrupt):
        site.serve_forever()


if __name__ == "__main__":
    main()
