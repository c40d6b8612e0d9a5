"""The tables that describe a release: populations, inputs, catalogue and agreement."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import polars as pl

from ...schemas.cells import PUBLISHED
from ...schemas.flag_meanings import flags_on
from ...schemas.places import place_of
from ...schemas.polars_io import scan_files, schema_of
from ...schemas.populations import ISO3, PEOPLE, REGIONS
from ...schemas.tables import AGREEMENT, CATALOGUE, IN_LONG_FORM, INPUTS, POPULATIONS, TABLES
from ...sql import statement
from ..database import open_release
from ..home import Home
from ..inputs.cell_cache import cells_path
from ..inputs.records import Input, is_for_agreement
from .provenance import Provenances


def populations(years: pl.DataFrame, provenances: Provenances) -> pl.DataFrame:
    """Return the rows of `populations`, from the years of each series. Only the gate can make one `held`."""
    places = years.group_by("source", "population", maintain_order=True).agg(
        pl.col("event").unique(maintain_order=True).str.join(","), first=pl.col("year").min(), last=pl.col("year").max()
    )
    rows = [
        (source, code, provenances[place_of(source, code)].name, *rest, "current", None, *whereabouts(code).values())
        for source, code, *rest in places.iter_rows()
    ]
    return pl.DataFrame(rows, schema_of(POPULATIONS), orient="row")


def whereabouts(code: str) -> dict[str, str | int | None]:
    """Return a population's ISO code, region and number of people, where they are known."""
    return {"iso3": ISO3.get(code), "region": REGIONS.get(code), "people": PEOPLE.get(code)}


def inputs(citations: list[dict[str, Any]]) -> pl.DataFrame:
    """Return the rows of `inputs`, from the citations."""
    rows = [c | {"name": c["title"], "populations": len(c["populations"])} for c in citations]
    return pl.DataFrame(rows, schema_of(INPUTS)).sort("id")


@cache
def catalogue() -> pl.DataFrame:
    """Return the rows of `catalogue`: one for each column of each table."""
    rows = [
        (t.name, c.name, c.type, c.meaning, c.unit, c.formula, c.paper, ",".join(flags_on(t, c)))
        for t in TABLES.values()
        for c in t.columns
    ]
    return pl.DataFrame(rows, schema_of(CATALOGUE), orient="row").select(pl.all().replace("", None))


def _published_cells(home: Home, inputs: list[Input]) -> Iterator[pl.LazyFrame]:
    """Yield, for each input that has any, the results that its publisher states."""
    for record in inputs:
        if is_for_agreement(record.kind) or record.source == "eurostat" or _has_own_results(record):
            cells = scan_files(cells_path(home, record))
            labels = {"source": record.source, "input": record.id, "vintage": record.date, "sequence": record.sequence}
            yield (
                cells.filter(pl.col("quantity").is_in(PUBLISHED), pl.col("value").is_not_null())
                .select(pl.col("population", "quantity", "sex", "birth_order").cast(pl.String), "year", "value")
                .filter(pl.col("population").is_in(list(record.used)))
                .with_columns(**{name: pl.lit(label) for name, label in labels.items()})
            )


def _has_own_results(record: Input) -> bool:
    """Return whether an own table states results of its own, such as a tfr."""
    return any(block["quantity"] in PUBLISHED for table in record.full_recipes for block in table["blocks"])


def agreement(home: Home, inputs: list[Input]) -> pl.DataFrame:
    """Return the rows of `agreement`: our figures beside those that the inputs state."""
    published = list(_published_cells(home, inputs))
    if not published:
        return pl.DataFrame(schema=schema_of(AGREEMENT))
    with open_release(home.results, tables=IN_LONG_FORM) as db:
        db.register("published", pl.concat(published).collect().to_arrow())
        return db.sql(statement("agreement")).pl().cast(schema_of(AGREEMENT))
