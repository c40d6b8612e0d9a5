"""Checking that everything in a home is still what was written."""

from collections.abc import Iterator

import duckdb

from ...schemas.errors import AtlasError
from ..files import sha256_of
from ..home import Home
from ..inputs.raw_store import RawStore
from .manifest import faults_of


def faults_in_home(home: Home) -> Iterator[str]:
    store = RawStore(home)
    for record in store.in_use():
        path = store.content_path(record)
        if not path.exists() or sha256_of(path) != record.sha256:
            yield f"input {record.id} ({record.name}) is missing or does not match its checksum; take the file in again"
    for name in home.release_names():
        try:
            yield from (f"release {name}: {fault}" for fault in faults_of(home.releases / name))
        except AtlasError as error:
            yield f"release {name}: {error}"
    if home.atlas.exists():
        try:
            # Reading every value makes DuckDB check each block against its own checksum.
            with duckdb.connect(home.atlas, read_only=True) as db:
                for (table,) in db.sql("SELECT table_name FROM duckdb_tables()").fetchall():
                    db.table(table).aggregate("bit_xor(hash(*COLUMNS(*)))").fetchall()
        except duckdb.Error as error:
            yield f"{home.atlas.name} cannot be read ({error}); close other clients, or delete it and refresh"
