"""Running the files of sql/lexis in DuckDB, on a batch of places or on a caller's cells."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import polars as pl

from ...demography.ages import CORE_AGES, MAIN_AGES, OLD_AGE, THIN
from ...schemas import limits
from ...schemas.cells import CELL_TYPES, Reading
from ...schemas.errors import DataError
from ...schemas.places import Place, parts_of, place_of
from ...schemas.publishers import OWN_AND_DEMO
from ...sql import names_in, statement
from ..database import parquet_files
from ..files import digest
from ..home import Home
from ..inputs.cell_cache import cells_path
from ..inputs.records import Input
from .provenance import Provenances
from .smooth_ages import ungroup

USUAL_SHAPES = ("square", "cohort_age")  # those that indicators are computed from
_CONSTANTS = {
    "first_main_age": MAIN_AGES[0],
    "last_main_age": MAIN_AGES[1],
    "first_core_age": CORE_AGES[0],
    "last_core_age": CORE_AGES[1],
    "old_age": OLD_AGE,
    "thin_share": THIN,
    "rounding": limits.COUNTS_ROUNDING,
    "rounding_of_sums": limits.ROUNDING_OF_RATES,
}


class _Part(NamedTuple):
    """One input's cells on one place."""

    place: int
    source: str
    population: str
    input: int
    digest: str
    vintage: str
    sequence: int


@contextmanager
def lexis_of_places(home: Home, places: list[Place], provenances: Provenances) -> Iterator[duckdb.DuckDBPyConnection]:
    """Build some places' Lexis tables, and yield a connection with `lexis`, `death_rates` and `impossible_cells`."""
    paths = {record.key: cells_path(home, record) for place in places for record, _ in provenances[place].inputs}
    files = {key: number for number, key in enumerate(paths)}
    parts = [
        _Part(number, *parts_of(place), files[record.key], cells, record.date, sequence)
        for number, place in enumerate(places)
        for sequence, (record, cells) in enumerate(provenances[place].inputs)
    ]
    with _connect(spill=str(home.scratch(f"spill-{digest(places)}"))) as db:
        _add_parsed_files(db, list(paths.values()))
        _choose_cells(db, parts)
        _complete_cells(db)
        yield db


def lexis_of_readings(readings: list[Reading], shapes: Sequence[str] = USUAL_SHAPES) -> pl.DataFrame:
    """Build the Lexis table of readings that are in no home, as if they were taken in today, in turn."""
    places: dict[tuple[str, str], int] = {}
    parts = [
        _Part(
            places.setdefault((reading.source, code), len(places)),
            reading.source,
            code,
            at,
            "",
            str(reading.vintage or date.today()),
            at,
        )
        for at, reading in enumerate(readings)
        for code in reading.cells["population"].unique()
    ]
    with _connect() as db:
        db.register(
            "parsed",
            pl.concat(reading.cells.with_columns(file_index=at) for at, reading in enumerate(readings)).to_arrow(),
        )
        _choose_cells(db, parts)
        _complete_cells(db)
        wanted = " OR ".join(f"shape = '{shape}'::shape" for shape in {"square", *shapes})
        lexis = db.sql(f"SELECT * EXCLUDE (input, at_risk, january) FROM lexis WHERE {wanted}").pl()
        for place, fault in unconserved(db, lexis).items():
            raise DataError(f"{parts_of(place)[1]} has no figures, since {fault}")
        return lexis if "square" in shapes else lexis.filter(pl.col("shape") != "square")


def disagreements(files: list[tuple[Input, Path]], places: set[tuple[str, str]]) -> list[tuple[Any, ...]]:
    """Return the rows of overlaps.sql for inputs in their order, each with the file of its cells."""
    numbers = {place: number for number, place in enumerate(sorted(places))}
    parts = [
        _Part(numbers[record.source, code], record.source, code, at, "", record.date, at)
        for at, (record, _) in enumerate(files)
        for code in record.used
        if (record.source, code) in places
    ]
    with _connect() as db:
        _add_parsed_files(db, [path for _, path in files])
        _choose_cells(db, parts)
        db.execute(statement("lexis/why_it_wins"))
        return db.execute(statement("lexis/overlaps"), {"rounding": limits.ROUNDING}).fetchall()


def unconserved(db: duckdb.DuckDBPyConnection, lexis: pl.DataFrame | Path) -> dict[Place, str]:
    """Hold a finished Lexis table against the cells in the connection that made it, and return each place's fault."""
    if not db.execute("FROM chosen WHERE quantity = 'events' LIMIT 1").fetchall():
        return {}
    if isinstance(lexis, Path):
        db.execute(f"CREATE VIEW finished AS FROM {parquet_files([lexis])}")
    else:
        columns = "source", "population", "event", "sex", "birth_order", "shape", "year", "age", "open_age", "events"
        db.register("finished", lexis.select(columns).filter(shape="square").to_arrow())
    return {place_of(source, code): why for source, code, why in db.execute(statement("lexis/unconserved")).fetchall()}


def _connect(spill: str = "") -> duckdb.DuckDBPyConnection:
    """Open a database in memory, which may overflow into the folder `spill`."""
    return duckdb.connect(config={"temp_directory": spill, "preserve_insertion_order": False})


def _add_parsed_files(db: duckdb.DuckDBPyConnection, paths: list[Path]) -> None:
    """Create the view `parsed` on files of cells, with each row's `file_index`."""
    db.execute(f"CREATE VIEW parsed AS SELECT *, file_index FROM {parquet_files(paths)}")


def _choose_cells(db: duckdb.DuckDBPyConnection, parts: list[_Part]) -> None:
    """Run the SQL that chooses, among the cells in `parsed`, the input that supplies each year."""
    _declare(db, parts)
    _run_folder(db, "lexis/choosing")
    own = [part.place for part in parts if part.source in OWN_AND_DEMO]
    if len(own) > len(set(own)):  # only then can two inputs contradict each other
        _run_folder(db, "lexis/reconciling")


def _complete_cells(db: duckdb.DuckDBPyConnection) -> None:
    """Smooth the chosen cells' age groups, and run the SQL that makes Lexis tables of them."""
    ungroup(db)
    _run_folder(db, "lexis/completing")


def _declare(db: duckdb.DuckDBPyConnection, parts: list[_Part]) -> None:
    """Create what the SQL has from Python: the enums with their `as_…` macros, the constants, and `parts`."""
    for name, dtype in CELL_TYPES.items():
        if isinstance(dtype, pl.Enum):
            db.execute(f"CREATE TYPE {name} AS ENUM {tuple(dtype.categories)}")
            # On millions of cells, this takes half the time of a cast.
            cases = " ".join(f"WHEN '{label}' THEN '{label}'::{name}" for label in dtype.categories)
            db.execute(f"CREATE MACRO as_{name}(label) AS CASE label {cases} END")
    for name, value in _CONSTANTS.items():
        db.execute(f"CREATE MACRO {name}() AS {value}")
    table = pl.DataFrame(parts).with_columns(is_own=pl.col("source").is_in(OWN_AND_DEMO))
    db.from_arrow(table.cast({pl.Int64: pl.Int32}).to_arrow()).create("parts")


def _run_folder(db: duckdb.DuckDBPyConnection, folder: str) -> None:
    """Run a folder's statements in the order of their names."""
    for name in names_in(folder):
        db.execute(statement(name))
