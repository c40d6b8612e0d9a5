"""The Lexis tables of a home: files that are written once, each for a batch of places."""

import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ...schemas import progress
from ...schemas.faults import Fault, faults_from_json, faults_to_json
from ...schemas.places import Place, place_of
from ...schemas.thread_pool import work_ahead
from ..files import digest
from ..home import Home
from ..stamps import SUFFIX, read_stamp, write_stamp
from .fault_isolation import FaultIsolation
from .provenance import CELLS_IN_A_BATCH, Provenances, batches

if TYPE_CHECKING:
    import polars as pl

_OUTPUTS = ("lexis", "death_rates")
_STAMP = f"batch{SUFFIX}"
_MOST_SMALL_BATCHES = 20
# The small dictionary holds every label, and soon gives up on numbers.
_QUICK_PARQUET = "FORMAT parquet, COMPRESSION snappy, WRITE_BLOOM_FILTER false, DICTIONARY_SIZE_LIMIT 2000"


@dataclass(frozen=True)
class _Batch:
    """One folder of Lexis tables, with the places for which it is still current."""

    folder: Path
    cells: dict[Place, int]  # of all that it was built with
    current: set[Place]
    faults: dict[Place, Fault]
    rows: dict[Place, int]

    @property
    def size(self) -> int:
        """The number of cells of the places that are still current."""
        return sum(self.cells[place] for place in self.current)


class LexisStore:
    """The batches of Lexis tables in a home that are current for some provenances."""

    def __init__(self, home: Home, provenances: Provenances) -> None:
        self._home, self._provenances, self._folder = home, provenances, home.results / "lexis"
        self._batches: list[_Batch] = []
        for folder in sorted(self._folder.glob("*")):
            self._add(folder)

    def _add(self, folder: Path) -> None:
        """Take in the batch in a folder, if it is whole and has a place that is current and still lacking."""
        facts, lacking = read_stamp(folder / _STAMP), self.lacking
        made_from = facts.get("made_from", {})
        current = {
            place for place in lacking & made_from.keys() if made_from[place] == self._provenances[place].fingerprint
        }
        if current:
            self._batches.append(
                _Batch(folder, facts["cells"], current, faults_from_json(facts["faults"]), facts["rows"])
            )

    @property
    def lacking(self) -> set[Place]:
        """The places that could have Lexis tables, and have no current ones."""
        unreadable = {place for place, provenance in self._provenances.items() if provenance.fault}
        return set(self._provenances).difference(unreadable, *(batch.current for batch in self._batches))

    @property
    def faults(self) -> dict[Place, Fault]:
        """Why a place has no Lexis tables that indicators could be computed from."""
        found = {place: why for batch in self._batches for place, why in batch.faults.items() if place in batch.current}
        return found | {place: provenance.fault for place, provenance in self._provenances.items() if provenance.fault}

    @property
    def row_count(self) -> int:
        """The number of rows of all current places."""
        return sum(batch.rows.get(place, 0) for batch in self._batches for place in batch.current)

    def update(self) -> int:
        """Build what is stale or damaged, and return the number of places built."""
        if self.lacking:
            self._give_up_wasteful_batches()
        self._remove_the_rest()
        places = self.lacking
        if places:
            line = f"Building Lexis tables of {len(places)} of {len(self._provenances)} populations"
            progress.report("Building Lexis tables", 0, len(places), line=line)
        isolation = FaultIsolation()
        for _, building in work_ahead(partial(isolation.run, self._build), batches(places, self._provenances)):
            for folder in building.result():
                self._add(folder)
            progress.report("Building Lexis tables", len(places) - len(self.lacking), len(places))
        isolation.fail_if_a_bug_hit_all(places)
        if failed := sorted(isolation.faults):  # a batch without files records their faults
            self._add(self._stamped(self._draft(failed), failed, isolation.faults, {}))
        return len(places)

    def _draft(self, places: list[Place]) -> Path:
        """Return an empty scratch folder for a batch."""
        return self._home.scratch(f"lexis-{digest(places)}")

    def _give_up_wasteful_batches(self) -> None:
        """Forget batches that are mostly out of date, and small ones once there are many.

        Years of revisions would otherwise leave a file for each population, and most of each out of date.
        """
        self._batches = [batch for batch in self._batches if 3 * batch.size >= sum(batch.cells.values())]
        large = [batch for batch in self._batches if 10 * batch.size >= CELLS_IN_A_BATCH]
        if len(self._batches) - len(large) > _MOST_SMALL_BATCHES:
            self._batches = large

    def _remove_the_rest(self) -> None:
        """Delete the folders of the batches that are not in use."""
        for folder in set(self._folder.glob("*")) - {batch.folder for batch in self._batches}:
            shutil.rmtree(folder, ignore_errors=True)

    def _build(self, places: list[Place]) -> Path:
        """Build and validate the Lexis tables of some places, and return their folder."""
        from ...schemas.polars_io import scan_files
        from ...schemas.tables import LEXIS
        from ...schemas.validation import validate_tables
        from .lexis import lexis_of_places, unconserved

        draft = self._draft(places)
        with lexis_of_places(self._home, places, self._provenances) as db:
            for name in _OUTPUTS:
                db.execute(f"COPY {name} TO ? ({_QUICK_PARQUET})", [str(draft / f"{name}.parquet")]).fetchall()
            found = db.execute("FROM impossible_cells").fetchall()
            lost = unconserved(db, draft / "lexis.parquet")
        faults = {place: Fault.found_by(LEXIS.name, "counts_are_conserved", why) for place, why in lost.items()}
        for source, code, why in found:
            faults[place_of(source, code)] = Fault.found_by(LEXIS.name, "cells_are_possible", why)
        # Only once DuckDB has freed its memory is the whole table loaded.
        lexis = scan_files(draft / "lexis.parquet").collect()
        validate_tables({LEXIS: lexis})
        rows = {place_of(source, code): n for source, code, n in lexis.group_by("source", "population").len().rows()}
        return self._stamped(draft, places, faults, rows)

    def _stamped(self, draft: Path, places: list[Place], faults: dict[Place, Fault], rows: dict[Place, int]) -> Path:
        """Stamp a batch's draft, move it into the store, and return its folder."""
        made_from = {place: self._provenances[place].fingerprint for place in places}
        cells = {place: self._provenances[place].cells for place in places}
        facts = {"made_from": made_from, "cells": cells, "faults": faults_to_json(faults), "rows": rows}
        write_stamp(draft / _STAMP, sorted(draft.iterdir()), **facts)
        self._folder.mkdir(parents=True, exist_ok=True)
        return draft.replace(self._folder / digest(made_from))

    def files(self, places: set[Place], name: str = "lexis") -> dict[Path, set[Place] | None]:
        """Return the files that hold these places, each with those to take from it, or None to take it whole."""
        wanted = {batch.folder / f"{name}.parquet": (batch.current & places, batch) for batch in self._batches}
        return {
            path: None if some == batch.cells.keys() else some
            for path, (some, batch) in wanted.items()
            if some and path.exists()
        }

    def scan(self, places: list[Place], name: str = "lexis") -> "pl.LazyFrame":
        """Scan some places' rows of `lexis` or `death_rates`."""
        import polars as pl

        from ...schemas.polars_io import in_places, scan_files

        files = self.files(set(places), name).items()
        return pl.concat(
            scan_files(path) if some is None else scan_files(path).filter(in_places(some)) for path, some in files
        )
