"""Spoiling some populations' results after they are computed."""

import polars as pl
from tempo_atlas.demography import all_tables
from tempo_atlas.warehouse.building import coverage, table_rows


def plant(monkeypatch, faults):
    """`faults` gives some populations a table and what to do to their rows of it."""
    compute, cover, timing = all_tables.indicator_tables, coverage.coverage, table_rows.timing_of

    def spoiled(name, frame):
        parts = frame.partition_by("population", as_dict=True)
        changed = {key: faults[key[0]][1](rows) for key, rows in parts.items() if faults.get(key[0], [""])[0] == name}
        return pl.concat((parts | changed).values()) if changed else frame

    def computed(*arguments):
        return {name: lambda n=name, f=make: spoiled(n, f()) for name, make in compute(*arguments).items()}

    monkeypatch.setattr(all_tables, "indicator_tables", computed)
    monkeypatch.setattr(coverage, "coverage", lambda *arguments: spoiled("coverage", cover(*arguments)))
    monkeypatch.setattr(table_rows, "timing_of", lambda read: spoiled("timing", timing(read)))
