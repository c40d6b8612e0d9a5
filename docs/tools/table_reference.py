"""Write docs/tables.md from the declarations in schemas/."""

from pathlib import Path

from tempo_atlas.schemas.flag_meanings import FLAG_MEANINGS, Flag
from tempo_atlas.schemas.tables import COMPUTED, TABLES

PAGE = Path(__file__).parent.parent / "tables.md"
_INTRODUCTION = """# Tables

`make docs` writes this page from `schemas/`. The table `catalogue` holds the same facts.
Key columns are in bold. A value that cannot be computed is null, and `coverage` says why.
"""
_ON_FLAGS = (
    "A flag in bold warns that the method may fail; the others describe the input, or say why a value is null. "
    "`catalogue.flagged_by` lists the flags that bear on each column."
)


def render() -> str:
    lines = [_INTRODUCTION, " · ".join(f"[{name}](#{name})" for name in [*TABLES, "flags"]), ""]
    for table in TABLES.values():
        lines += [
            f"## {table.name}",
            "",
            table.meaning,
            "",
            "| Column | Meaning | Unit | Formula | Paper |",
            "|---|---|---|---|---|",
        ]
        for column in table.columns:
            name = f"**{column.name}**" if column in table.keys else column.name
            cells = (column.meaning, column.unit, column.formula, column.paper)
            lines.append(f"| {name} | " + " | ".join(cell.replace("*", r"\*") for cell in cells) + " |")
        lines.append("")
    lines += ["## Flags", "", _ON_FLAGS, "", "| Flag | Meaning | Bears on |", "|---|---|---|"]
    for name, flag in FLAG_MEANINGS.items():
        lines.append(f"| {f'**{name}**' if flag.warns else name} | {flag.meaning} | {_bearing(flag)} |")
    return "\n".join(lines) + "\n"


def _bearing(flag: Flag) -> str:
    """The columns, or where that is shorter, the tables and the exceptions."""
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
