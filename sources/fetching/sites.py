"""Each publisher's fetcher, and its quick check."""

from collections.abc import Callable
from typing import NamedTuple

from . import eurostat_api, hfc_countries, login_sites, un_index
from .client import Client
from .targets import Fetcher, Target


class Site(NamedTuple):
    fetcher: Callable[[Client, list[str]], Fetcher]  # given the populations that are asked for, if not all are
    check: Callable[[Client], str]  # makes a few small requests, and says what they showed
    cached: Callable[[], list[Target]] = lambda: []  # downloads that were kept outside the home


SITES = {
    "eurostat": Site(eurostat_api.fetcher, eurostat_api.check),
    "hmd": Site(login_sites.hmd_fetcher, login_sites.check_hmd),
    "hfd": Site(login_sites.hfd_fetcher, login_sites.check_hfd),
    "wpp": Site(un_index.fetcher, un_index.check, un_index.cached_files),
    "hfc": Site(hfc_countries.fetcher, hfc_countries.check),
}
