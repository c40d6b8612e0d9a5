"""Rows on standard output: aligned, as CSV, or as JSON."""

import csv
import json
import math
import re
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

from ..schemas.declarations import FORMULA_START

Rows = Iterable[Sequence[Any]]


def print_table(header: Sequence[str], rows: Rows) -> None:
    """Print rows in aligned columns under a header."""
    rows = list(rows)
    cells = [list(header), *([_cell_text(value) for value in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [any(isinstance(row[i], int | float | Decimal) for row in rows) for i in range(len(header))]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        parts = (text.rjust(w) if right else text.ljust(w) for text, w, right in zip(row, widths, numeric, strict=True))
        print("  ".join(parts).rstrip())


def _cell_text(value: Any) -> str:
    """Format one value for a table on a terminal."""
    if isinstance(value, float):
        return f"{value:.4f}" if value == 0 or abs(value) >= 0.001 else f"{value:.2e}"
    return "" if value is None else re.sub(r"[\x00-\x1f\x7f]", " ", str(value))


def print_csv(header: Sequence[str], rows: Rows) -> None:
    """Print rows as CSV in which no text starts like a formula."""
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([re.sub(FORMULA_START, r"'\g<0>", v) if isinstance(v, str) else v for v in row] for row in rows)


def print_json(header: Sequence[str], rows: Rows) -> None:
    """Print rows as a JSON list of objects."""

    def plain(value: Any) -> Any:
        """Return a value as JSON can hold it: a decimal as a float, and NaN or infinity as None."""
        value = float(value) if isinstance(value, Decimal) else value
        return None if isinstance(value, float) and not math.isfinite(value) else value

    records = (
        json.dumps(dict(zip(header, map(plain, row), strict=True)), ensure_ascii=False, default=str) for row in rows
    )
    print("[" + ",\n ".join(records) + "]")


PRINTERS = {"table": print_table, "csv": print_csv, "json": print_json}
