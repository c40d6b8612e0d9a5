"""The part of a download that has arrived, so that a dropped one can go on where it stopped."""

import hashlib
import json
import re
import shutil
import time
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import httpx

from ...schemas import progress
from .failures import FetchError

_PROGRESS_SECONDS = 2
_GZIP_OR_ZLIB, _PIECE_BYTES = zlib.MAX_WBITS | 32, 1 << 22


class PartialFile:
    """A download in progress.

    Its bytes are kept only beside the server's mark of the file's version, by which the server vouches for them.
    """

    def __init__(self, folder: Path, url: str) -> None:
        self._bytes = folder / f".{hashlib.sha256(url.encode()).hexdigest()[:16]}.part"
        self._facts = self._bytes.with_suffix(".json")

    def _known(self) -> tuple[str, int | None]:
        """Return the server's mark of the file's version, and the length of the whole, as they were saved."""
        with suppress(OSError, ValueError, TypeError):
            version, length = json.loads(self._facts.read_bytes())
            return str(version), length
        return "", None

    @property
    def size(self) -> int:
        """The bytes that have arrived and can be resumed from."""
        return self._bytes.stat().st_size if self._known()[0] and self._bytes.exists() else 0

    def request_for_the_rest(self) -> dict[str, str]:
        """Return the headers that ask for the remaining bytes, or none if nothing can be resumed."""
        if not self.size:
            return {}
        return {"Range": f"bytes={self.size}-", "If-Range": self._known()[0], "Accept-Encoding": "identity"}

    def receive(self, response: httpx.Response, target: Path, limit: int) -> None:
        """Write a response's bytes, and move the whole file to `target`.

        Raise one of httpx's errors if another attempt is needed.
        """
        is_the_rest = response.status_code == httpx.codes.PARTIAL_CONTENT
        if is_the_rest and not self._is_continued_by(response):
            self.discard()
            raise httpx.RemoteProtocolError("the server sent another part of the file than was asked for")
        if not is_the_rest:
            self.discard()
            self._bytes.parent.mkdir(parents=True, exist_ok=True)
            self._facts.write_text(json.dumps([_version_of(response), _plain_length(response)]), encoding="utf-8")
        length = self._known()[1]
        self._append(response, target.name, length, limit)
        if length is not None and self._bytes.stat().st_size != length:
            raise httpx.RemoteProtocolError("the server sent less than the whole file")
        shutil.move(self._bytes, target)
        self.discard()

    def _is_continued_by(self, response: httpx.Response) -> bool:
        """Return whether a partial response goes on where the same file stopped.

        Some servers serve a range whatever `If-Range` says.
        """
        version, length = self._known()
        span = re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("content-range", ""))
        is_same_file = _version_of(response) == version
        return bool(span and is_same_file and int(span[1]) == self.size and length in (None, int(span[2])))

    def _append(self, response: httpx.Response, name: str, length: int | None, limit: int) -> None:
        """Add a response's bytes to the file and report progress. Raise FetchError beyond the `limit`."""
        reported = time.monotonic()
        with self._bytes.open("ab") as file:
            for piece in _pieces_of(response):
                file.write(piece)
                if max(file.tell(), length or 0) > limit:
                    self._facts.unlink()
                    raise FetchError(f"{name} is larger than the limit of {limit:,} bytes")
                line = ""
                if time.monotonic() - reported > _PROGRESS_SECONDS:
                    reported, of_all = time.monotonic(), f" of {length / 1e6:.1f}" if length else ""
                    line = f"  {name}: {file.tell() / 1e6:.1f}{of_all} MB"
                progress.report(name, file.tell(), length, line=line, in_bytes=True)
        progress.report(name, 1, 1, in_bytes=True)

    def discard(self) -> None:
        """Delete what has arrived."""
        self._facts.unlink(missing_ok=True)
        self._bytes.unlink(missing_ok=True)


def _pieces_of(response: httpx.Response) -> Iterator[bytes]:
    """Yield a reply's decoded bytes, and raise an error unless a compressed one reaches its end. httpx does not."""
    if not _is_encoded(response):
        yield from response.iter_raw()
        return
    unpacker = zlib.decompressobj(_GZIP_OR_ZLIB)
    try:
        for packed in response.iter_raw():
            while packed:
                unpacker = zlib.decompressobj(_GZIP_OR_ZLIB) if unpacker.eof else unpacker
                yield unpacker.decompress(packed, _PIECE_BYTES)
                packed = unpacker.unused_data.lstrip(b"\0") if unpacker.eof else unpacker.unconsumed_tail
        yield unpacker.flush()
    except zlib.error as error:
        raise httpx.DecodingError(f"the compressed reply is damaged: {error}") from None
    if not unpacker.eof:
        raise httpx.RemoteProtocolError("the compressed reply was cut short")


def _is_encoded(response: httpx.Response) -> bool:
    """Return whether a response is compressed in transit.

    Then its ranges and its length count other bytes than those that are saved.
    """
    return response.headers.get("content-encoding", "").lower() in ("gzip", "x-gzip", "deflate")


def _version_of(response: httpx.Response) -> str:
    """Return a response's strong ETag or its date, or "" where nothing vouches for the very bytes."""
    tag = response.headers.get("etag", "")
    strong = tag if tag and not tag.startswith("W/") else response.headers.get("last-modified", "")
    return strong if strong.isascii() and response.request.method == "GET" and not _is_encoded(response) else ""


def _plain_length(response: httpx.Response) -> int | None:
    """Return the length of the file that a response holds, if it says and is not compressed."""
    return None if _is_encoded(response) else length_of(response)


def length_of(response: httpx.Response) -> int | None:
    """Return a response's Content-Length, if it has one."""
    length = response.headers.get("content-length", "")
    return int(length) if length.isdecimal() else None
