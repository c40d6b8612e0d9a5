"""HTTP with timeouts, retries, conditional requests and streaming to disk."""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from email.utils import parsedate_to_datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Self, TypeVar

import httpx
import tenacity

from ...schemas import limits, progress
from ...schemas.errors import AtlasError

ATTEMPTS = 4
FIRST_WAIT = 0.5
TIMEOUT = httpx.Timeout(120, connect=5)
_LONGEST_WAIT = 300
_PROGRESS_SECONDS = 2
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}

T = TypeVar("T")
_certificates = cache(httpx.create_ssl_context)  # slow to load, and the same for every publisher


class FetchError(AtlasError):
    """One download failed."""


class SourceDownError(FetchError):
    """No download from this publisher can succeed for now."""


class AbsentError(FetchError):
    """The publisher has no such file."""


class StatusError(FetchError):
    def __init__(self, response: httpx.Response) -> None:
        super().__init__(f"{public(response.url)} answered {response.status_code} {response.reason_phrase}")
        self.status = response.status_code
        self.body = next(response.iter_bytes(10_000), b"")
        self.retry_after = _seconds(response.headers.get("retry-after", ""))


@dataclass(frozen=True)
class Reply:
    changed: bool
    validators: dict[str, str]


def public(url: httpx.URL | str) -> str:
    """The address without any account that a user has put in it."""
    return str(httpx.URL(url).copy_with(userinfo=b""))


def _seconds(retry_after: str) -> float:
    with suppress(ValueError):
        return (
            float(retry_after)
            if retry_after.isdecimal()
            else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    return 0


def _wait(state: tenacity.RetryCallState) -> float:
    error = state.outcome.exception() if state.outcome else None
    return max(FIRST_WAIT * 2 ** (state.attempt_number - 1), getattr(error, "retry_after", 0))


def _worth_retrying(state: tenacity.RetryCallState) -> bool:
    error = state.outcome.exception() if state.outcome else None
    if isinstance(error, StatusError):
        return (error.status == 429 or error.status >= 500) and error.retry_after <= _LONGEST_WAIT
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        # Without a network, say so within seconds.
        return isinstance(error, httpx.ConnectError) and state.attempt_number == 1
    return isinstance(error, httpx.TransportError | httpx.DecodingError) and not isinstance(
        error, httpx.UnsupportedProtocol
    )


class Client:
    def __init__(self, base_url: str) -> None:
        agent = {"User-Agent": f"tempo-atlas/{version('tempo-atlas')}"}
        try:
            self.http = httpx.Client(
                base_url=base_url, timeout=TIMEOUT, follow_redirects=True, headers=agent, verify=_certificates()
            )
        except httpx.InvalidURL as error:
            raise SourceDownError(f"its address is not a URL ({error})") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()

    def url(self, path: str) -> str:
        return public(self.http.build_request("GET", path).url)

    def _retrying(self, request: Callable[[], T]) -> T:
        retrying = tenacity.Retrying(
            retry=_worth_retrying, wait=_wait, stop=tenacity.stop_after_attempt(ATTEMPTS), reraise=True
        )
        try:
            return retrying(request)
        except (httpx.ConnectError, httpx.ConnectTimeout, httpx.UnsupportedProtocol, httpx.ProxyError) as error:
            raise SourceDownError(f"cannot reach {public(self.http.base_url)} ({error})") from None
        except httpx.TimeoutException:
            raise SourceDownError(f"{public(self.http.base_url)} does not answer in time") from None
        except httpx.HTTPError as error:
            raise FetchError(f"the connection to {public(self.http.base_url)} kept breaking ({error})") from None

    def text(self, path: str, form: dict[str, str] | None = None) -> str:
        """A small page. A form is never sent on after a redirect, since it holds a password."""

        def request() -> str:
            response = self.http.post(path, data=form, follow_redirects=False) if form else self.http.get(path)
            if response.is_error:
                raise StatusError(response)
            return response.text

        return self._retrying(request)

    def size(self, path: str) -> int | None:
        """A file's bytes, if the server says."""
        with suppress(httpx.HTTPError):
            response = self.http.head(path)
            return _length(response) if response.is_success else None
        return None

    def download(
        self, path: str, target: Path, validators: dict[str, str] | None = None, *, streamed: bool = False
    ) -> Reply:
        """Stream to `target`, unless the validators of an earlier reply show that nothing changed."""
        conditions = {_CONDITIONS[name]: value for name, value in (validators or {}).items()}

        def request() -> Reply:
            with self.http.stream("GET", path, headers=conditions) as response:
                if response.status_code == httpx.codes.NOT_MODIFIED:
                    return Reply(False, validators or {})
                if response.is_error:
                    raise StatusError(response)
                _save(response, target, limits.STREAMED_BYTES if streamed else limits.FILE_BYTES)
                return Reply(True, {name: response.headers[name] for name in _CONDITIONS if name in response.headers})

        return self._retrying(request)


def is_web_page(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(1000).lstrip(b"\xef\xbb\xbf \r\n\t").startswith(b"<")


def _length(response: httpx.Response) -> int | None:
    length = response.headers.get("content-length", "")
    return int(length) if length.isdecimal() else None


def _save(response: httpx.Response, target: Path, limit: int) -> None:
    expected = _length(response) or 0
    reported = time.monotonic()
    with target.open("wb") as file:
        for piece in response.iter_bytes():
            file.write(piece)
            if max(file.tell(), expected) > limit:
                raise FetchError(f"{target.name} is larger than the limit of {limit:,} bytes")
            line = ""
            if time.monotonic() - reported > _PROGRESS_SECONDS:
                reported = time.monotonic()
                line = f"  {target.name}: {file.tell() / 1e6:.1f}{f' of {expected / 1e6:.1f}' * bool(expected)} MB"
            progress.report(target.name, response.num_bytes_downloaded, expected or None, line=line, in_bytes=True)
    progress.report(target.name, 1, 1, in_bytes=True)
