"""What is to be fetched from a publisher."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ...schemas.publishers import WEBSITES
from ..publisher_code import code_named
from .client import Client, Reply


@dataclass(frozen=True)
class Target:
    """One dataset. `fetch` puts its files in a folder, given the validators of the last download."""

    name: str
    url: str
    fetch: Callable[[Path, dict[str, str]], Reply]
    optional: bool = False  # it feeds `agreement` only, so its failure is no failure of the refresh
    may_be_empty: bool = False  # a sound file of it may hold nothing that an indicator needs
    revision: str = ""  # where it has one, it is fetched once for each
    size: Callable[[], int | None] = lambda: None  # asks the publisher for its bytes


@dataclass(frozen=True)
class Fetcher:
    """How one publisher is visited."""

    targets: list[Target]
    usual_size: str
    # Called where some targets seemed absent. Raises if that is only because the site is down.
    confirm_absences: Callable[[], None] = lambda: None


@dataclass(frozen=True)
class Site:
    """A publisher's fetcher, and its quick check."""

    fetcher: Callable[[Client, list[str]], Fetcher]  # given the populations that are asked for, if not all are
    check: Callable[[Client], str]  # makes a few small requests, and says what they showed
    cached: Callable[[], list[Target]] = list  # downloads that were kept outside the home


def site_of(source: str) -> Site:
    """Return the fetcher and the check that a publisher's declaration names."""
    return code_named(WEBSITES[source].site)


def base_url(source: str) -> str:
    """Return a publisher's address, unless the environment names another."""
    return os.environ.get(f"TEMPO_ATLAS_{source.upper()}_URL") or WEBSITES[source].url
