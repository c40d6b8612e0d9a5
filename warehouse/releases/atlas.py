"""atlas.duckdb: the latest release, and the Lexis tables of the inputs in use. Only what changed is loaded again."""

import logging
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...schemas import progress
from ...schemas.declarations import PLACE, Table
from ...schemas.places import Place
from ...schemas.tables import INDICATORS, LEXIS, RELEASED, TIMING
from ..building.lexis_store import LexisStore
from ..building.provenance import Provenances
from ..code_version import release_version
from ..files import digest, put_in_place, sha256_of
from ..home import Home
from ..stamps import SUFFIX, read_stamp, write_stamp

if TYPE_CHECKING:
    import duckdb

_SETTINGS = {
    # The oldest format that today's clients all read.
    "storage_compatibility_version": "v1.0.0",
    # Without a limit, DuckDB keeps all that it has written in memory.
    "memory_limit": "1GB",
    # Our texts repeat, so a dictionary always wins, and trying this method only takes time.
    "disabled_compression_methods": "fsst",
}
_MOST_PATCHES = 20

log = logging.getLogger(__name__)


@contextmanager
def renewing_atlas(home: Home, tables: Path, provenances: Provenances) -> Iterator[None]:
    """Build atlas.duckdb from whole tables and a current Lexis store, and put it in place if the block succeeds."""
    paths = {table.name: tables / f"{table.name}.parquet" for table in RELEASED}
    wanted = {
        "code": release_version(),
        "tables": {name: sha256_of(path) for name, path in paths.items() if path.exists()},
        "lexis": {
            place: digest(provenance.fingerprint, [record.id for record, _ in provenance.inputs])
            for place, provenance in provenances.items()
        },
    }
    stamp = home.results / f"atlas{SUFFIX}"
    facts = read_stamp(stamp)
    if facts.get("content") == wanted and not home.atlas_log.exists():
        yield
        return
    progress.report("Writing atlas.duckdb", line="Writing atlas.duckdb")
    patches = facts["patches"] + 1 if _is_worth_patching(facts, wanted) else 0
    built = _build(home, tables, provenances, facts["content"] if patches else None, wanted)
    yield
    stamp.unlink(missing_ok=True)
    home.atlas_log.unlink(missing_ok=True)
    put_in_place(built, home.atlas)
    write_stamp(stamp, [home.atlas], content=wanted, patches=patches)


def _is_worth_patching(facts: dict[str, Any], wanted: dict[str, Any]) -> bool:
    """Return whether to load only the changes into the old database.

    Patches leave free blocks in the file, so now and then it is made anew.
    """
    old = facts.get("content")
    if not old or (old["code"], old["tables"].keys()) != (wanted["code"], wanted["tables"].keys()):
        return False
    unchanged = len(old["lexis"].items() & wanted["lexis"].items())
    return facts["patches"] < _MOST_PATCHES and 2 * unchanged > len(old["lexis"])


def _build(
    home: Home, release: Path, provenances: Provenances, old: dict[str, Any] | None, wanted: dict[str, Any]
) -> Path:
    """Write the database, or patch a copy of the `old` one, in a scratch folder where no reader is in the way."""
    import duckdb

    from ..database import add_long_form, add_timing_macro, parquet_files, places_condition

    target = home.scratch("atlas") / home.atlas.name
    # DuckDB takes a question mark for the start of a URL's query when it names its log.
    with tempfile.TemporaryDirectory(dir=None if "?" in str(target.resolve()) else target.parent) as folder:
        path = Path(folder) / target.name
        if old:
            shutil.copyfile(home.atlas, path)
        before = old or {"tables": {}, "lexis": {}}
        with duckdb.connect(path, config={**_SETTINGS}) as db:
            if not old:  # there are no deleted rows to sweep up
                db.execute("SET max_vacuum_tasks = 0")
            db.execute("BEGIN")
            for table in RELEASED:
                if wanted["tables"].get(table.name) != before["tables"].get(table.name):
                    rows = parquet_files([release / f"{table.name}.parquet"])
                    db.execute(f"CREATE OR REPLACE TABLE {table.name} AS FROM {rows}")
                    _comment(db, "TABLE", table)
            if not old:
                add_long_form(db, [table for table in RELEASED if table.name in wanted["tables"]])
                _comment(db, "VIEW", INDICATORS)
                if TIMING.name in wanted["tables"]:
                    add_timing_macro(db)
                if provenances:
                    _add_lexis(db)
            if gone := {place for place, _ in before["lexis"].items() - wanted["lexis"].items()}:
                db.execute(f"DELETE FROM {LEXIS.name} WHERE {places_condition(gone)}")
            _load_lexis(
                db, home, provenances, {place for place, _ in wanted["lexis"].items() - before["lexis"].items()}
            )
            db.execute("COMMIT; CHECKPOINT")
        return Path(shutil.move(path, target))


def _add_lexis(db: "duckdb.DuckDBPyConnection") -> None:
    """Create the empty table `lexis`."""
    # Enums load in half the time of text, and compare like it.
    enums = {c.name: f"ENUM{tuple(sorted(c.categories))}" for c in LEXIS.keys if c.categories and c not in PLACE}
    types = {"string": "VARCHAR", "integer": "INTEGER", "number": "DOUBLE", "boolean": "BOOLEAN"}
    columns = (f"{column.name} {enums.get(column.name) or types[column.type]}" for column in LEXIS.columns)
    db.execute(f"CREATE TABLE {LEXIS.name} ({', '.join(columns)})")
    _comment(db, "TABLE", LEXIS)


def _load_lexis(db: "duckdb.DuckDBPyConnection", home: Home, provenances: Provenances, places: set[Place]) -> None:
    """Insert some places' Lexis rows, naming each input by its ID. The store knows it by the digest of its cells."""
    import polars as pl

    from ..database import parquet_files, places_condition

    ids = {cells: record.id for place in places for record, cells in provenances[place].inputs}
    db.execute("SET preserve_insertion_order = false")
    db.register("ids", pl.DataFrame(list(ids.items()), {"input": pl.String, "id": pl.String}, orient="row").to_arrow())
    if places:
        for path, some in LexisStore(home, provenances).files(places).items():
            rows = f"(FROM {parquet_files([path])} WHERE {places_condition(some)}) AS cells JOIN ids USING (input)"
            db.execute(f"INSERT INTO {LEXIS.name} BY NAME SELECT cells.* REPLACE (id AS input) FROM {rows}")


def _comment(db: "duckdb.DuckDBPyConnection", kind: str, table: Table) -> None:
    """Add the declared comments to a table or view, and to its columns."""
    from ..database import literal

    present = db.sql(f"FROM {table.name}").columns  # an older release may lack some
    comments = {f"{kind} {table.name}": table.meaning}
    comments |= {f'COLUMN {table.name}."{c.name}"': c.description for c in table.columns if c.name in present}
    db.execute(";".join(f"COMMENT ON {subject} IS {literal(words)}" for subject, words in comments.items()))
