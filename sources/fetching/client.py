"""HTTP with timeouts, retries, conditional requests and downloads that resume."""

import zlib
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Self, TypeVar

import httpx
import tenacity

from ...schemas import limits
from .failures import (
    BUSY_STATUSES,
    FetchError,
    RedirectError,
    SourceDownError,
    StatusError,
    UnreachableError,
    in_messages,
    public,
)
from .network import Routes, why_unreachable
from .partial_files import PartialFile, length_of

ATTEMPTS = 4
FIRST_WAIT = 0.5
TIMEOUT = httpx.Timeout(120, connect=15)
_CHECKING_TIMEOUT = httpx.Timeout(10)
_LONGEST_WAIT = 300
# PxWeb counts requests over ten seconds, and does not say when to come back.
_LONGER_IF_HASTY = 10
# After so many requests on end that got no answer, or only that the site is busy, it is taken to be down.
_FAILURES_ON_END = 3
_FIRST_BYTES = 4096
_CONDITIONS = {"etag": "If-None-Match", "last-modified": "If-Modified-Since"}
_NO_CONNECTION = httpx.ConnectError | httpx.ConnectTimeout | httpx.ProxyError | httpx.UnsupportedProtocol

T = TypeVar("T")


@dataclass(frozen=True)
class Reply:
    changed: bool
    validators: dict[str, str]
    charsets: dict[str, str] = field(default_factory=dict)  # by the name of each file whose server gave one


class Client:
    """An HTTP client for one site.

    Dropped downloads wait in `partial_files`, if given. One that is `checking` tries only once.
    """

    def __init__(self, base_url: str, partial_files: Path | None = None, *, checking: bool = False) -> None:
        self._partial_files, self._attempts = partial_files, 1 if checking else ATTEMPTS
        self._has_answered, self._failures_on_end = False, 0
        try:
            self.http = httpx.Client(
                base_url=base_url,
                timeout=_CHECKING_TIMEOUT if checking else TIMEOUT,
                follow_redirects=True,
                headers={"User-Agent": f"tempo-atlas/{version('tempo-atlas')}", "Accept-Encoding": "gzip"},
                transport=Routes(),
                event_hooks={"response": [self._note_answer]},
            )
        except httpx.InvalidURL as error:
            raise SourceDownError(f"its address is not a URL ({error})") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.http.close()

    def url(self, path: str) -> str:
        """Return the whole address of a path, without any account in it."""
        try:
            return public(self.http.build_request("GET", path).url)
        except (httpx.InvalidURL, UnicodeError) as error:
            raise FetchError(f"its address is not a URL ({error})") from None

    def text(self, path: str, form: dict[str, str] | None = None) -> str:
        """Fetch a small page, or post a form. A form is never sent on after a redirect, since it holds a password."""

        def request() -> str:
            """Make one attempt."""
            response = self.http.post(path, data=form, follow_redirects=False) if form else self.http.get(path)
            if response.is_error:
                raise StatusError(response)
            return response.text

        return self._retrying(path, request)

    def size(self, path: str) -> int | None:
        """Return a file's bytes, if the server says."""
        with suppress(httpx.HTTPError):
            response = self.http.head(path, timeout=_CHECKING_TIMEOUT)
            return length_of(response) if response.is_success else None
        return None

    def start_of(self, path: str, body: str | None = None, accept: str | None = None) -> str:
        """Fetch a file's first text, unpacked if it is gzipped. The rest is not waited for."""

        def request() -> bytes:
            """Make one attempt."""
            with self._response(path, {}, body, accept) as response:
                return next(response.iter_bytes(_FIRST_BYTES), b"")

        start = self._retrying(path, request)
        with suppress(zlib.error):
            start = zlib.decompressobj(zlib.MAX_WBITS | 16).decompress(start, _FIRST_BYTES)
        return _as_text(start)

    def download(
        self,
        path: str,
        target: Path,
        validators: dict[str, str] | None = None,
        *,
        body: str | None = None,
        accept: str | None = None,
        streamed: bool = False,
        may_be_absent: bool = False,
    ) -> Reply:
        """Stream to `target`, unless the validators of an earlier reply show that nothing changed.

        A `body` is sent by POST. For a file that `may_be_absent`, a 500 is not waited out.
        """
        conditions = {_CONDITIONS[name]: value for name, value in (validators or {}).items()}
        partial = PartialFile(self._partial_files or target.parent, self.url(path) + (body or "") + (accept or ""))
        limit = limits.STREAMED_BYTES if streamed else limits.FILE_BYTES

        def request() -> Reply:
            """Make one attempt, going on from the bytes that have arrived."""
            try:
                with self._response(path, conditions | partial.request_for_the_rest(), body, accept) as response:
                    if response.status_code == httpx.codes.NOT_MODIFIED:
                        partial.discard()
                        return Reply(False, validators or {})
                    partial.receive(response, target, limit)
            except StatusError as error:
                if not partial.size or error.status in BUSY_STATUSES or error.status >= 500:
                    raise
                partial.discard()  # it is the range that was refused
                return request()
            marks = {name: response.headers[name] for name in _CONDITIONS if name in response.headers}
            return Reply(True, marks, {target.name: response.charset_encoding} if response.charset_encoding else {})

        try:
            return self._retrying(path, request, lambda: partial.size, may_be_absent=may_be_absent)
        finally:
            if not partial.size:
                partial.discard()

    @contextmanager
    def _response(
        self, path: str, headers: dict[str, str], body: str | None, accept: str | None
    ) -> Iterator[httpx.Response]:
        """Send a GET, or a POST if there is a body, and yield the streaming response.

        Raise StatusError for an error.
        """
        if body is not None:
            is_json = body.lstrip().startswith(("{", "["))
            headers = {"Content-Type": "application/json" if is_json else "application/x-www-form-urlencoded"}
        headers = headers | ({"Accept": accept} if accept else {})
        response = self._post(path, headers, body) if body is not None else self._get(path, headers)
        with closing(response):
            if response.is_error:
                raise StatusError(response)
            yield response

    def _get(self, path: str, headers: dict[str, str]) -> httpx.Response:
        """Send a GET, and return the response before its body has come."""
        return self.http.send(self.http.build_request("GET", path, headers=headers), stream=True)

    def _post(self, path: str, headers: dict[str, str], body: str) -> httpx.Response:
        """Send a POST, and again after each redirect but a 303, which points to the finished result.

        After any, httpx would send a GET, which a service answers with its default table.
        """
        url: httpx.URL | str = path
        for _ in range(self.http.max_redirects):
            request = self.http.build_request("POST", url, headers=headers, content=body)
            response = self.http.send(request, stream=True, follow_redirects=False)
            if response.next_request is None:
                return response
            response.close()
            if response.status_code == httpx.codes.SEE_OTHER:
                return self.http.send(response.next_request, stream=True)
            url = response.next_request.url
        raise httpx.TooManyRedirects(f"the last address was {in_messages(url)}")

    def _note_answer(self, response: httpx.Response) -> None:
        """Remember that the site has answered, and whether it was busy."""
        self._has_answered = True
        if response.status_code not in BUSY_STATUSES:
            self._failures_on_end = 0

    def _retrying(
        self,
        path: str,
        request: Callable[[], T],
        arrived: Callable[[], int] = lambda: 0,
        *,
        may_be_absent: bool = False,
    ) -> T:
        """Make a request, and again after failures that may pass.

        An attempt after which more has `arrived` than ever before is not counted.
        """
        failures, most_arrived = 0, arrived()

        def goes_on(error: BaseException) -> bool:
            """Count a failure, and return whether to try again."""
            nonlocal failures, most_arrived
            failures = 0 if arrived() > most_arrived else failures + 1
            most_arrived = max(most_arrived, arrived())
            return failures < min(self._attempts, self._attempts_for(error, may_be_absent))

        def wait(state: tenacity.RetryCallState) -> float:
            """Return the seconds to wait before the next attempt."""
            error = state.outcome.exception() if state.outcome else None
            pause = FIRST_WAIT * 2 ** max(failures - 1, 0)
            if not isinstance(error, StatusError):
                return pause
            if may_be_absent and error.status not in BUSY_STATUSES:
                return 0
            return max(pause, error.retry_after or (pause * _LONGER_IF_HASTY if error.status == 429 else 0))

        try:
            return tenacity.Retrying(retry=tenacity.retry_if_exception(goes_on), wait=wait)(request)
        except StatusError as error:
            if error.status in BUSY_STATUSES and self._is_down_after_a_failure():
                raise SourceDownError(f"the site is down or overloaded: {error}") from None
            raise
        except (httpx.HTTPError, httpx.InvalidURL) as error:
            raise self._explained(httpx.URL(self.url(path)), error) from None

    def _attempts_for(self, error: BaseException, may_be_absent: bool) -> int:
        """Return how many attempts a request deserves that fails in this way."""
        if isinstance(error, StatusError):
            if error.status in BUSY_STATUSES or (error.status >= 500 and not may_be_absent):
                return ATTEMPTS if error.retry_after <= _LONGEST_WAIT else 0
            return 2 if error.status >= 500 else 0
        if isinstance(error, httpx.UnsupportedProtocol):
            return 0
        if isinstance(error, _NO_CONNECTION) and not self._has_answered:
            return 2  # without a network, say so soon
        return ATTEMPTS if isinstance(error, httpx.TransportError | httpx.DecodingError) else 0

    def _is_down_after_a_failure(self) -> bool:
        """Count a failed request, and return whether the whole site now counts as down."""
        self._failures_on_end += 1
        return not self._has_answered or self._failures_on_end >= _FAILURES_ON_END

    def _explained(self, url: httpx.URL, error: httpx.HTTPError | httpx.InvalidURL) -> FetchError:
        """Turn one of httpx's errors into ours, which says whether the file, the site or the network is at fault."""
        if isinstance(error, httpx.TooManyRedirects | httpx.InvalidURL):
            return RedirectError(f"{in_messages(url)} redirects to no file ({error})")
        if not isinstance(error, _NO_CONNECTION | httpx.TimeoutException):
            broken = f"the connection to {in_messages(url)} kept breaking ({error})"
            return FetchError(broken) if self._has_answered else UnreachableError(why_unreachable(url, error))
        reached = error.request.url
        if (reached.scheme, reached.netloc) != (url.scheme, url.netloc):
            return RedirectError(f"{in_messages(url)} redirects elsewhere: {why_unreachable(reached, error)}")
        failure = UnreachableError if self._is_down_after_a_failure() else FetchError
        return failure(why_unreachable(url, error))


def _as_text(start: bytes) -> str:
    """Decode the first bytes of a file, without leading space or a byte-order mark."""
    return start.decode(errors="replace").lstrip("\ufeff \r\n\t")


def start_of_file(path: Path) -> str:
    """Return the first text of a file on disk."""
    with path.open("rb") as file:
        return _as_text(file.read(100_000))


def is_web_page(start: str) -> bool:
    """Return whether a file that starts so is HTML or XML."""
    return start.startswith("<")
