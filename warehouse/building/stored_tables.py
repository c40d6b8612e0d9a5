"""Results that last: a file for each table, with a stamp that says what each place's rows were made from."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from ...schemas.declarations import Table
from ...schemas.faults import Fault, faults_from_json, faults_to_json
from ...schemas.places import Place
from ...schemas.thread_pool import map_in_threads
from ..code_version import results_version
from ..files import digest
from ..home import Home
from ..stamps import SUFFIX, read_stamp, write_stamp

if TYPE_CHECKING:
    import polars as pl

Fingerprints = dict[Place, str]
Frames = dict[str, "pl.DataFrame"]  # by table
# The one "place" of a table that is made as a whole.
WHOLE = ""


def table_path(folder: Path, name: str) -> Path:
    return folder / f"{name}.parquet"


class StoredTable:
    """One table among a home's results, as its stamp describes it when the object is made."""

    def __init__(self, home: Home, table: Table) -> None:
        self.table, self.path = table, table_path(home.results, table.name)
        facts = read_stamp(self.path.with_suffix(SUFFIX))
        self.exists = facts.get("code") == results_version()
        facts = facts if self.exists else {}
        self.made_from: Fingerprints = facts.get("made_from", {})
        self.rows: dict[Place, int] = facts.get("rows", {})
        self.faults = faults_from_json(facts.get("faults", {}))

    @property
    def version(self) -> str:
        """A fingerprint of all that the table was made from."""
        return digest(self.made_from)

    def is_current(self, wanted: Fingerprints) -> bool:
        """Return whether the table is whole, and made by this code from just these fingerprints."""
        return self.exists and self.made_from == wanted

    def stale(self, wanted: Fingerprints) -> set[Place]:
        """Return the places whose rows were not made from the wanted fingerprint."""
        return {place for place, fingerprint in wanted.items() if self.made_from.get(place) != fingerprint}

    def stamp(self, draft: Path | None) -> None:
        """Put a finished file in place, or keep the one that is there, and vouch for it."""
        stamp = self.path.with_suffix(SUFFIX)
        if draft:
            stamp.unlink(missing_ok=True)
            self.path.parent.mkdir(exist_ok=True)
            draft.replace(self.path)
        faults = faults_to_json(self.faults)
        write_stamp(stamp, [self.path], code=results_version(), made_from=self.made_from, rows=self.rows, faults=faults)
        self.exists = True


def stale_in(tables: Sequence[StoredTable], wanted: Fingerprints) -> set[Place]:
    """Return the places that are stale in any of these tables."""
    return set().union(*(table.stale(wanted) for table in tables))


def update(
    home: Home,
    tables: Sequence[StoredTable],
    wanted: Fingerprints,
    results: Iterable[Frames],
    faults: dict[Place, Fault],
) -> None:
    """Bring tables to `wanted`. `results` holds the places that are stale in any of them, in order, but for `faults`.

    A file that neither loses nor gains a row is left as it is.
    """
    from .table_files import TableWriter

    renewed, drafts = stale_in(tables, wanted), home.scratch("tables")
    kept = {stored: stored.rows.keys() & wanted.keys() - renewed for stored in tables}
    writers: dict[StoredTable, TableWriter] = {}
    with ExitStack() as files:

        def writer(stored: StoredTable) -> TableWriter:
            """Return the writer of a table's new file, opening it at its first use."""
            if stored not in writers:
                draft = TableWriter(stored.table, drafts / stored.path.name, stored.path, kept[stored])
                writers[stored] = files.enter_context(draft)
            return writers[stored]

        for stored in tables:
            if not stored.exists or kept[stored] != stored.rows.keys():
                writer(stored)
        for frames in results:
            filled = [writer(s) for s in tables if s.table.name in frames and frames[s.table.name].height]
            map_in_threads(lambda file, frames=frames: file.add(frames.pop(file.table.name)), filled)
        map_in_threads(TableWriter.finish, writers.values())
    for stored in tables:
        earlier = {place: why for place, why in stored.faults.items() if place in wanted and place not in renewed}
        stored.made_from, stored.faults = wanted, earlier | {place: faults[place] for place in renewed & faults.keys()}
        stored.rows = writers[stored].rows if stored in writers else stored.rows
        stored.stamp(drafts / stored.path.name if stored in writers else None)
