"""Checking that everything in a home is still what was written."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import duckdb

from ...schemas.errors import AtlasError
from ..files import matches, read_json
from ..home import Home
from ..inputs.raw_store import RawStore
from ..manifest import INDEX, faults_of, index_of, package_of
from ..stamps import SUFFIX, broken_files, facts_in

_REBUILT = "the next refresh rebuilds it"


def faults_in_home(home: Home, pages_of: Callable[[Path], Iterable[str]]) -> Iterator[str]:
    """Yield each damaged or missing file of a home, with its remedy.

    `pages_of` names the pages that the site of a release has.
    """
    damaged = list(_faults_in_releases(home))
    yield from _faults_in_inputs(RawStore(home), with_citations=not damaged)
    yield from damaged
    yield from _faults_in_stamped_files(home)
    # A refresh that was cut short has yet to bring these up to date.
    if home.release_names() and not damaged and not home.state().get("site_is_behind"):
        yield from _faults_in_site(home, pages_of)
    if home.atlas_log.exists():
        yield f"{home.atlas_log.name} holds another program's changes, which alter {home.atlas.name}; {_REBUILT}"
    elif home.atlas.exists() and not (home.results / f"atlas{SUFFIX}").exists():
        yield from _faults_in_unstamped_atlas(home)


def _faults_in_inputs(store: RawStore, *, with_citations: bool) -> Iterator[str]:
    """Yield each input whose bytes or record are missing or damaged."""
    for record in store.ledger.kept():
        if not matches(store.content_path(record), record.sha256):
            yield f"input {record.id} ({record.name}) is missing or does not match its checksum; take the file in again"
    lost = dict.fromkeys(store.damaged_records, "")
    if with_citations:
        for name in store.home.own_release_names():
            cited = package_of(store.home.releases / name)["sources"]
            lost |= {e["sha256"]: f" ({e['title']})" for e in cited if store.has_lost(e)}
    yield from (
        f"the record of input {sha[:12]}{name} is missing or unreadable; take the file in again"
        for sha, name in lost.items()
    )


def _faults_in_releases(home: Home) -> Iterator[str]:
    """Yield each way in which a release differs from its checksums."""
    for name in home.release_names():
        remedy = f"restore it from a backup, or run `tempo-atlas pull URL_OR_DIR --release {name}` on a sound copy"
        try:
            faults = faults_of(home.releases / name)
        except AtlasError as error:
            faults = [str(error)]
        yield from (f"release {name}: {fault}; {remedy}" for fault in faults)


def _faults_in_stamped_files(home: Home) -> Iterator[str]:
    """Yield each damaged file of the caches, the atlas and the site. Only the site's may not be deleted."""
    for stamp in sorted(path for cache in (home.cache, home.results) for path in cache.rglob(f"[!.]*{SUFFIX}")):
        facts = facts_in(stamp)
        for path in broken_files(stamp, facts) if facts else [stamp]:
            if path.exists() or path.is_relative_to(home.releases):
                yield f"{path.relative_to(home.root)} is missing or does not match its checksum; {_REBUILT}"


def _faults_in_site(home: Home, pages_of: Callable[[Path], Iterable[str]]) -> Iterator[str]:
    """Yield a fault if index.json is wrong, and one for each page that an unstamped site lacks."""
    try:
        is_right = read_json(home.releases / INDEX, {}) == index_of(home)
    except AtlasError:
        is_right = False
    if not is_right:
        yield f"releases/{INDEX} is missing or does not list the releases as they are; {_REBUILT}"
    has_site = any((home.releases / name).exists() for name in ("index.html", "site", "populations"))
    if has_site and not facts_in(home.results / f"site{SUFFIX}"):
        lost = (name for name in pages_of(home.release()) if not (home.releases / name).exists())
        yield from (f"releases/{name} is missing; {_REBUILT}" for name in lost)


def _faults_in_unstamped_atlas(home: Home) -> Iterator[str]:
    """Yield a fault if atlas.duckdb cannot be read from end to end."""
    try:
        # Reading every value makes DuckDB check each block against its own checksum.
        with duckdb.connect(home.atlas, read_only=True) as db:
            for (table,) in db.sql("SELECT table_name FROM duckdb_tables()").fetchall():
                db.table(table).aggregate("bit_xor(hash(*COLUMNS(*)))").fetchall()
    except duckdb.Error as error:
        yield f"{home.atlas.name} cannot be read ({error}); close other clients, or delete it and refresh"
