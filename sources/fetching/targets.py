"""What is to be fetched from a publisher."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from .client import Reply

_BASE_URLS = {
    "eurostat": "https://ec.europa.eu/eurostat/api/dissemination/",
    "hmd": "https://www.mortality.org",
    "hfd": "https://www.humanfertility.org",
    "hfc": "https://www.fertilitydata.org",
    "wpp": "https://population.un.org/wpp/",
}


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


def base_url(source: str) -> str:
    """Return a publisher's address, unless the environment names another."""
    return os.environ.get(f"TEMPO_ATLAS_{source.upper()}_URL") or _BASE_URLS[source]
