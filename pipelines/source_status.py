"""`sources`: the state of each source in a home, and a quick trial of each site."""

import os
import platform
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ..schemas.errors import InputError
from ..sources.fetching import office_tables
from ..sources.fetching.client import Client
from ..sources.fetching.failures import AccountError, FetchError, NoTableError, StatusError, UnreachableError
from ..sources.fetching.network import CERTIFICATE_SETTINGS
from ..sources.fetching.targets import base_url, site_of
from ..warehouse.code_version import code_version
from ..warehouse.home import Home
from ..warehouse.inputs.cell_reader import stored_recipe
from ..warehouse.inputs.downloads import Downloads
from ..warehouse.inputs.ledger import download_name
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.inputs.records import Input
from ..warehouse.request import FETCHED_SOURCES
from .output_formats import print_table
from .summary import PARTLY_DONE

_WORKS, _NO_CONNECTION = "works", "no connection"
_NETWORK_SETTINGS = ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY", *CERTIFICATE_SETTINGS)


def show_sources(home: Home) -> None:
    """Print each source's last fetch, its outcome, and what the home has of it."""
    store, visits = RawStore(home), Downloads(home).visits()
    rows, problems = [], []
    for name, visited_as, inputs in _sources_in(store):
        visit = visits.get(visited_as, {})
        fetched = max((record.taken_in for record in inputs if not record.by_hand), default=None)
        when, failures = visit.get("at", fetched), visit.get("problems", [])
        outcome = "failed" if failures else "worked" if when else "files given" if inputs else "never fetched"
        rows.append((name, when and when[:16].replace("T", " "), outcome, *_contents(inputs)))
        problems += [f"{name}: {problem}" for problem in failures]
    print_table(["source", "last fetch (UTC)", "outcome", "edition", "populations", "latest year"], rows)
    if problems:
        print("", *problems, sep="\n")


def _sources_in(store: RawStore) -> Iterator[tuple[str, str, list[Input]]]:
    """Yield each source's name, the name under which its visits are noted, and its inputs in use."""
    inputs = store.in_use()
    for source in FETCHED_SOURCES:
        yield source, source, [record for record in inputs if record.source == source]
    for recipe_id, version in store.ledger.recipe_sources().items():
        yield (
            version.name,
            download_name(version.sha256),
            [record for record in inputs if record.recipe_id == recipe_id],
        )


def _contents(inputs: list[Input]) -> tuple[str | None, int | None, int | None]:
    """Return the date of the newest input, how many populations have events, and the last year of any."""
    last_years = [
        (code, part.years[-1][1])
        for record in inputs
        for code, part in record.used.items()
        if part.has_events and part.years
    ]
    edition = max((record.vintage or record.taken_in[:10] for record in inputs), default=None)
    return edition, len(dict(last_years)) or None, max((year for _, year in last_years), default=None)


def check_sources(home: Home) -> int:
    """Try each site and recipe, print the outcomes, and return the exit status: 3 unless all work."""
    store = RawStore(home)
    trials = [(source, base_url(source), site_of(source).check) for source in FETCHED_SOURCES]
    for recipe_id, version in store.ledger.recipe_sources().items():
        trials.append((version.name, "", partial(_check_recipe, store, recipe_id, version)))
    # Only their names: a proxy's address may hold a password.
    settings = [name for name in _NETWORK_SETTINGS if os.environ.get(name) or os.environ.get(name.lower())]
    print(f"\ntempo-atlas {code_version()}, Python {platform.python_version()}, {platform.platform(terse=True)}")
    print(f"Network settings: {', '.join(settings) or 'none'}\n", flush=True)
    with ThreadPoolExecutor(len(trials)) as threads:
        results = list(threads.map(lambda trial: _try_site(*trial[1:]), trials))
    for (name, _, _), (verdict, details, seconds) in zip(trials, results, strict=True):
        print(f"{name}: {verdict} ({seconds:.1f} s). {details.rstrip('.')}.")
    if all(verdict == _NO_CONNECTION for verdict, _, _ in results):
        print("\nNo site answers, so the fault is probably in this machine's network, proxy or certificates.")
    return 0 if all(verdict == _WORKS for verdict, _, _ in results) else PARTLY_DONE


def _check_recipe(store: RawStore, recipe_id: str, version: Input, client: Client) -> str:
    """Fetch and read a stored recipe's tables, and say what that showed."""
    return office_tables.check(client, stored_recipe(store, recipe_id, version))


def _try_site(url: str, check: Callable[[Client], str]) -> tuple[str, str, float]:
    """Run one site's check, and return its outcome in a word or two, the details, and the seconds taken."""
    start = time.monotonic()
    try:
        with Client(url, checking=True) as client:
            verdict, details = _WORKS, check(client)
    except (FetchError, InputError) as error:
        verdict, details = _kind_of_failure(error), str(error)
    return verdict, details, time.monotonic() - start


def _kind_of_failure(error: FetchError | InputError) -> str:
    """Name the kind of a failure in a word or two."""
    if isinstance(error, UnreachableError):
        return _NO_CONNECTION
    if isinstance(error, AccountError):
        return "login refused"
    if isinstance(error, NoTableError):
        return "no table"
    if isinstance(error, InputError):
        return "recipe damaged"
    return "site changed" if isinstance(error, StatusError) and error.status in (404, 410) else "site down or changed"
