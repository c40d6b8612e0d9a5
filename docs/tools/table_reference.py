"""Write docs/tables.md from the declarations in schemas/."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from tempo_atlas.schemas.declarations import AGE, BIRTH_ORDER, COHORT, EVENT, FLAGS, PLACE, SEX, YEAR, Column
from tempo_atlas.schemas.flag_meanings import FLAG_MEANINGS, Flag
from tempo_atlas.schemas.tables import COMPUTED, TABLES

PAGE = Path(__file__).parent.parent / "tables.md"
_INTRODUCTION = """# Tables

This page lists every table and column of a release. Start with `headline`, which has the figure to quote.
A value that cannot be computed is null, and the table `coverage` says why.
[Methods](methods.md) explains the formulas' letters.
The table `catalogue` holds the same facts as this page, which `make docs` writes.
"""
_ON_FLAGS = (
    "A flag in bold warns that the method may fail; the others describe the input, or say why a value is null. "
    "`catalogue.flagged_by` lists the flags that bear on each column."
)


def render() -> str:
    shared = [*PLACE, EVENT, SEX, BIRTH_ORDER, YEAR, COHORT, AGE, FLAGS]
    lines = [_INTRODUCTION, " · ".join(f"[{name}](#{name})" for name in [*TABLES, "flags"]), ""]
    lines += ["These columns mean the same in every table that has them:", "", *_columns(shared, ()), ""]
    for table in TABLES.values():
        keys = ", ".join(f"`{name}`" for name in table.key_names)
        also = [f"`{c.name}`" for c in table.values if c in shared]
        layout = f"Its key is {keys}." + (f" It also has {', '.join(also)}." if also else "")
        own = [column for column in table.columns if replace(column, optional=False) not in shared]
        lines += [f"## {table.name}", "", f"{table.meaning} {layout}", "", *_columns(own, table.keys), ""]
    lines += ["## Flags", "", _ON_FLAGS, "", "| Flag | Meaning | Bears on |", "|---|---|---|"]
    for name, flag in FLAG_MEANINGS.items():
        lines.append(f"| {f'**{name}**' if flag.warns else name} | {flag.meaning} | {_bearing(flag)} |")
    return "\n".join(lines) + "\n"


def _columns(columns: Sequence[Column], keys: Sequence[Column]) -> Iterator[str]:
    """Without the fields that none of them has."""
    fields = [field for field in ("meaning", "unit", "formula", "paper") if any(getattr(c, field) for c in columns)]
    yield f"| Column | {' | '.join(map(str.capitalize, fields))} |"
    yield "|---" * (len(fields) + 1) + "|"
    for column in columns:
        name = f"**{column.name}**" if column in keys else column.name
        yield f"| {name} | " + " | ".join(getattr(column, field).replace("*", r"\*") for field in fields) + " |"


def _bearing(flag: Flag) -> str:
    """List the columns that a flag bears on, or where that is shorter, the tables and the exceptions."""
    tables = [table for table in COMPUTED if any(flag.bears_on(table, column) for column in table.measures)]
    borne, spared = (
        list(dict.fromkeys(c.name for table in tables for c in table.measures if flag.bears_on(table, c) == bears))
        for bears in (True, False)
    )
    if len(borne) <= 3 * len(spared):
        return ", ".join(borne)
    where = "the row" if flag.tables == ".*" else ", ".join(table.name for table in tables)
    return f"Every figure of {where}" + (f"; not {', '.join(spared)}" if spared else "")


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
