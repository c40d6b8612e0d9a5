"""Running the files of sql/lexis in DuckDB, one batch of populations at a time."""

from collections import Counter
from pathlib import Path

import duckdb
import polars as pl

from ..schemas.cells import CELL_TYPES
from ..sql import names_in, statement
from .database import parquet_files
from .raw_store import Input, RawStore

# Memory goes with the size of a batch, not with the size of the home.
CELLS_IN_A_BATCH = 1_000_000
OUTPUTS = ("lexis", "death_rates")

Place = tuple[str, str]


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
            _register_batch(db, store, places)
            for step in names_in("lexis"):
                db.execute(statement(step))
            for name in OUTPUTS:
                target = {"target": str(batch / f"{name}.parquet")}
                written = db.execute(f"COPY {name} TO $target (FORMAT parquet, COMPRESSION snappy)", target).fetchall()
                rows += written[0][0] if name == "lexis" else 0
    return rows


def _register_batch(db: duckdb.DuckDBPyConnection, store: RawStore, places: list[Place]) -> None:
    """Give the SQL its enums, and `places`, `inputs`, `held` and `parsed`."""
    for name, dtype in CELL_TYPES.items():
        if isinstance(dtype, pl.Enum):
            db.execute(f"CREATE TYPE {name} AS ENUM {tuple(dtype.categories)}")
    wanted = set(places)
    inputs = [record for record in store.in_use() if any((record.source, code) in wanted for code in record.used)]
    tables = {
        "places": [{"place": i, "source": source, "population": code} for i, (source, code) in enumerate(places)],
        "inputs": [
            {"input": i, "id": record.id, "source": record.source, "vintage": record.date, "sequence": record.sequence}
            for i, record in enumerate(inputs)
        ],
        "held": [{"input": i, "population": code} for i, record in enumerate(inputs) for code in record.used],
    }
    for name, rows in tables.items():
        db.from_arrow(pl.DataFrame(rows).cast({pl.Int64: pl.Int32}).to_arrow()).create(name)
    files = parquet_files([store.cells_path(record) for record in inputs])
    db.execute(f"CREATE VIEW parsed AS SELECT *, file_index FROM {files}")
