"""A loopback web server for releases/, with the range requests that Parquet readers make."""

import re
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import ClassVar

from ..schemas.errors import PortError


class _Handler(SimpleHTTPRequestHandler):
    extensions_map: ClassVar[dict[str, str]] = dict.fromkeys((".md", ".cff", ""), "text/plain; charset=utf-8")  # pyright: ignore[reportIncompatibleVariableOverride]

    def do_GET(self) -> None:
        """Send the file, or the range of it, that is asked for."""
        with suppress(ConnectionError):
            self._answer(with_body=True)

    def do_HEAD(self) -> None:
        """Send only the headers of the file that is asked for."""
        self._answer(with_body=False)

    def _file(self) -> Path | None:
        """Return the file asked for, unless it is hidden or lies outside the folder, as through a link."""
        root = Path(self.directory).resolve()
        with suppress(ValueError, OSError):
            path = Path(self.translate_path(self.path))
            path = (path / "index.html" if path.is_dir() else path).resolve()
            if path.is_file() and not any(part.startswith(".") for part in path.relative_to(root).parts):
                return path
        return None

    def _answer(self, *, with_body: bool) -> None:
        """Send the status and headers for the file or range that is asked for, and its bytes if `with_body`."""
        path = self._file()
        if path is None:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        size = path.stat().st_size
        wanted = _range(self.headers.get("Range", ""), size)
        span = range(size) if wanted is None else wanted
        if wanted is None:
            self.send_response(HTTPStatus.OK)
        else:
            self.send_response(HTTPStatus.PARTIAL_CONTENT if span else HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE)
            self.send_header("Content-Range", f"bytes {span[0]}-{span[-1]}/{size}" if span else f"bytes */{size}")
        self.send_header("Content-Type", self.guess_type(path))
        self.send_header("Content-Length", str(len(span)))
        self.send_header("Accept-Ranges", "bytes")
        self.end_headers()
        if with_body and span:
            with path.open("rb") as file:
                self.connection.sendfile(file, span[0], len(span))


def _range(header: str, size: int) -> range | None:
    """Return the bytes that a Range header asks for.

    None for any but a single range, which the standard lets a server ignore.
    """
    found = re.fullmatch(r"bytes=(\d{1,18})-(\d{0,18})|bytes=-(\d{1,18})", header.strip())
    if not found:
        return None
    first, last, suffix = found.groups()
    if suffix:
        return range(max(size - int(suffix), 0), size)
    return range(int(first), min(int(last) + 1, size) if last else size)


def release_server(folder: Path, port: int) -> ThreadingHTTPServer:
    """Bind a server of this folder to a port on loopback, without starting it."""
    try:
        return ThreadingHTTPServer(("127.0.0.1", port), partial(_Handler, directory=str(folder)))
    except OSError as error:
        raise PortError(port, error) from error
