"""Write docs/tables.md from the declarations in schemas/."""

from pathlib import Path

from tempo_atlas.schemas.flag_meanings import FLAG_MEANINGS
from tempo_atlas.schemas.tables import TABLES

PAGE = Path(__file__).parent.parent / "tables.md"
_INTRODUCTION = """# Tables

`make docs` writes this page from `schemas/`. The table `catalogue` holds the same facts.
Key columns are in bold. A value that cannot be computed is null, and `coverage` says why.
"""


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
    lines += ["## Flags", "", "| Flag | Meaning |", "|---|---|"]
    return "\n".join([*lines, *(f"| {name} | {meaning} |" for name, meaning in FLAG_MEANINGS.items())]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8")
