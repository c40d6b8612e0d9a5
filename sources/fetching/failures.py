"""The ways in which a request fails."""

import time
from contextlib import suppress
from email.utils import parsedate_to_datetime

import httpx

from ...schemas.errors import AtlasError

# A server that gives one of these is there, but cannot serve now.
BUSY_STATUSES = (429, 502, 503, 504)


class FetchError(AtlasError):
    """One download failed."""


class SourceDownError(FetchError):
    """No download from this publisher can succeed for now."""


class UnreachableError(SourceDownError):
    """The site gives no answer at all, so the cause may well be this machine's network."""


class AccountError(SourceDownError):
    """The publisher wants an account, or refuses the one that is set."""


class AbsentError(FetchError):
    """The publisher has no such file."""


class NoTableError(FetchError):
    """What an address gave is not a table that can be read."""


class RedirectError(FetchError):
    """The request was sent on in a circle, or to a host that does not answer."""


class StatusError(FetchError):
    def __init__(self, response: httpx.Response) -> None:
        super().__init__(f"{in_messages(response.url)} answered {response.status_code} {response.reason_phrase}")
        self.status = response.status_code
        self.body = next(response.iter_bytes(10_000), b"")
        self.retry_after = _seconds(response.headers.get("retry-after", ""))


def public(url: httpx.URL | str) -> str:
    """Return the address without any account that a user has put in it."""
    return str(httpx.URL(url).copy_with(userinfo=b""))


def in_messages(url: httpx.URL | str) -> str:
    """Return an address without any account and without its query, which may hold a key."""
    return public(url).partition("?")[0]


def _seconds(retry_after: str) -> float:
    """Return the seconds that a Retry-After header asks to wait, or 0 if it does not say."""
    with suppress(ValueError):
        return (
            float(retry_after)
            if retry_after.isdecimal()
            else parsedate_to_datetime(retry_after).timestamp() - time.time()
        )
    return 0
