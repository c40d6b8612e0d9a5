"""Running the files of sql/lexis in DuckDB, one batch of populations at a time."""

from collections import Counter
from pathlib import Path
from typing import NamedTuple

import duckdb
import polars as pl

from ...schemas.cells import CELL_TYPES
from ...schemas.declaring import Place
from ...sql import names_in, statement
from ..database import parquet_files
from ..inputs.raw_store import Input, RawStore

# Memory goes with the size of a batch, not with the size of the home.
CELLS_IN_A_BATCH = 1_000_000
OUTPUTS = ("lexis", "death_rates")


class _Ranked(NamedTuple):
    id: str
    source: str
    vintage: str
    sequence: int
    populations: list[str]


def batches(inputs: list[Input]) -> list[list[Place]]:
    """Sources and populations in sorted order, so that the batches' results need no sorting together."""
    sizes: Counter[Place] = Counter()
    for record in inputs:
        if not record.kind.startswith("published"):
            sizes.update({(record.source, code): held.cells for code, held in record.used.items()})
    groups: list[list[Place]] = []
    room = 0
    for place, size in sorted(sizes.items()):
        if size > room:
            groups.append([])
            room = CELLS_IN_A_BATCH
        groups[-1].append(place)
        room -= size
    return groups


def build_lexis(store: RawStore, folder: Path) -> int:
    """Write each batch's Lexis tables to a folder of its own; give the number of rows."""
    rows = 0
    for number, places in enumerate(batches(store.in_use())):
        batch = folder / f"{number:05}"
        batch.mkdir()
        with duckdb.connect(config={"temp_directory": str(folder / "spill"), "preserve_insertion_order": False}) as db:
            _run_on_stored_cells(db, store, places)
            for name in OUTPUTS:
                target = {"target": str(batch / f"{name}.parquet")}
                written = db.execute(f"COPY {name} TO $target (FORMAT parquet, COMPRESSION snappy)", target).fetchall()
                rows += written[0][0] if name == "lexis" else 0
    return rows


def lexis_in_memory(cells: pl.DataFrame) -> pl.DataFrame:
    """The squares and cohort-age cells of one input that is in no home."""
    with duckdb.connect(config={"temp_directory": ""}) as db:
        db.register("parsed", cells.with_columns(file_index=0).to_arrow())
        codes = cells["population"].unique().to_list()
        _run(db, [("", code) for code in codes], [_Ranked("", "", "", 0, codes)])
        return db.sql(
            "SELECT * EXCLUDE (input, at_risk, january) FROM lexis WHERE shape IN ('square', 'cohort_age')"
        ).pl()


def _run_on_stored_cells(db: duckdb.DuckDBPyConnection, store: RawStore, places: list[Place]) -> None:
    wanted = set(places)
    inputs = [record for record in store.in_use() if any((record.source, code) in wanted for code in record.used)]
    files = parquet_files([store.cells_path(record) for record in inputs])
    db.execute(f"CREATE VIEW parsed AS SELECT *, file_index FROM {files}")
    _run(db, places, [_Ranked(r.id, r.source, r.date, r.sequence, list(r.used)) for r in inputs])


def _run(db: duckdb.DuckDBPyConnection, places: list[Place], inputs: list[_Ranked]) -> None:
    """Give the SQL its enums, `places` and `inputs`, and run it on the cells in `parsed`."""
    for name, dtype in CELL_TYPES.items():
        if isinstance(dtype, pl.Enum):
            db.execute(f"CREATE TYPE {name} AS ENUM {tuple(dtype.categories)}")
    tables = {"place": pl.DataFrame(places, ["source", "population"], orient="row"), "input": pl.DataFrame(inputs)}
    for name, rows in tables.items():
        db.from_arrow(rows.with_row_index(name).to_arrow()).create(f"{name}s")
    for step in names_in("lexis"):
        db.execute(statement(step))
