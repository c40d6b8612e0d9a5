"""The tables that describe a release: populations, inputs, catalogue, coverage and agreement."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from ...schemas.cells import PUBLISHED
from ...schemas.polars_io import scan_files, schema_of
from ...schemas.publishers import PUBLISHERS
from ...schemas.tables import AGREEMENT, CATALOGUE, INPUTS, POPULATIONS, TABLES
from ...sql import statement
from ..database import open_release
from ..inputs.raw_store import Input, RawStore
from .coverage import coverage, input_years


def descriptive_tables(store: RawStore, folder: Path, lexis_files: list[Path]) -> list[tuple[str, pl.DataFrame]]:
    """From the indicator tables in `folder`."""
    years = input_years(lexis_files)
    return [
        ("populations", _populations(store.in_use(), years)),
        ("inputs", _inputs(store.in_use())),
        ("catalogue", _catalogue()),
        ("coverage", coverage(folder, years)),
        ("agreement", _agreement(store, folder)),
    ]


def _populations(inputs: list[Input], years: pl.DataFrame) -> pl.DataFrame:
    by_content = sorted(inputs, key=lambda record: record.sha256)
    names = {(record.source, code): held.name for record in by_content for code, held in record.used.items()}
    places = years.group_by("source", "population", maintain_order=True).agg(
        pl.col("event").str.join(","), first=pl.col("given").list.min().min(), last=pl.col("given").list.max().max()
    )
    rows = [(source, code, names[source, code], *rest) for source, code, *rest in places.iter_rows()]
    return pl.DataFrame(rows, schema_of(POPULATIONS), orient="row")


def _inputs(inputs: list[Input]) -> pl.DataFrame:
    rows = [
        (r.id, r.sha256, r.name, r.source, r.kind, r.vintage, r.size, len(r.used), publisher.credit, publisher.licence)
        for r in inputs
        for publisher in [PUBLISHERS[r.source]]
    ]
    return pl.DataFrame(rows, schema_of(INPUTS), orient="row").sort("id")


def _catalogue() -> pl.DataFrame:
    rows = [(t.name, c.name, c.type, c.meaning, c.unit, c.formula, c.paper) for t in TABLES.values() for c in t.columns]
    return pl.DataFrame(rows, schema_of(CATALOGUE), orient="row").select(pl.all().replace("", None))


def _published_cells(store: RawStore) -> Iterator[pl.LazyFrame]:
    for record in store.in_use():
        if record.kind.startswith("published") or record.source == "eurostat":
            cells = scan_files(store.cells_path(record))
            labels = {"source": record.source, "input": record.id, "vintage": record.date, "sequence": record.sequence}
            yield (
                cells.filter(pl.col("quantity").is_in(PUBLISHED), pl.col("value").is_not_null())
                .select(pl.col("population", "quantity", "sex", "birth_order").cast(pl.String), "year", "value")
                .with_columns(**{name: pl.lit(label) for name, label in labels.items()})
            )


def _agreement(store: RawStore, folder: Path) -> pl.DataFrame:
    published = list(_published_cells(store))
    if not published:
        return pl.DataFrame(schema=schema_of(AGREEMENT))
    with open_release(folder) as db:
        db.register("published", pl.concat(published).collect().to_arrow())
        return db.sql(statement("agreement")).pl().cast(schema_of(AGREEMENT))
