"""The publishers' own results, parsed by other means than the product's readers."""

import polars as pl

_ORDERS = {"": "all", "1": "1", "2": "2", "3": "3", "4": "4", "5p": "5+"}


def table(path, population=None):
    header, *rows = (line.split() for line in path.read_text(encoding="utf-8").splitlines()[2:] if line.strip())
    names = {"PopName": "population", "Code": "population", "Year": "year", "Cohort": "year", "Age": "age"}
    frame = pl.DataFrame(rows, [names.get(name, name) for name in header], orient="row")
    frame = frame.with_columns(pl.exclude("population").cast(pl.Float64, strict=False))
    frame = frame.with_columns(pl.col("^(year|age)$").cast(pl.Int32))
    return frame.with_columns(population=pl.lit(population)) if population else frame


def long(frame, labels, key):
    rows = frame.select(
        "population", "year", *(pl.col(name).alias(label) for name, label in labels.items() if name in frame)
    )
    return rows.unpivot(index=["population", "year"], variable_name=key, value_name="published").drop_nulls()


def by_order(frame, stem):
    return long(frame, {stem + suffix: order for suffix, order in _ORDERS.items()}, "birth_order")
