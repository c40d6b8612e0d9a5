"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Sequence
from typing import Literal

import polars as pl

from ...schemas.errors import InputError
from .grid import refuse

DecimalMark = Literal[".", ","]

_MISSING = [".", ":", "..", "...", "…", "na", "n/a", "#n/a", "nan", "null", "none"]
# What offices print for a figure that they keep back.
WITHHELD = ["....", ".....", "x", "[x]", "[c]", "[z]", "*", "suppressed", "not applicable", "not available", "missing"]
WITHHELD += ["- - -", "---", "unreliable"]
DASHES = ["-", "–", "—", "−"]
_SPACED_THOUSANDS = r"^[+-]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?$"
_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_WITH_POINT = r"^[+-]?([1-9]\d{0,2}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?(e[+-]?\d+)?$"
_WITH_COMMA = r"^[+-]?([1-9]\d{0,2}(\.\d{3})+|\d*)(,\d*)?(e[+-]?\d+)?$"


def parse_numbers(rows: pl.DataFrame, columns: Sequence[str], usual_mark: DecimalMark | None) -> pl.DataFrame:
    """Parse some columns as floats, null where marked missing.

    `1.234` and `1,234` can each be read in two ways. The file's other numbers decide, else `usual_mark`; with neither,
    the file is refused.
    """
    plain = rows.with_columns(pl.col(columns).cast(pl.Float64, strict=False))
    if usual_mark == "." and all(_is_plain(rows[name], plain[name]) for name in columns):
        return plain
    rows = rows.with_columns(_tidied(pl.col(name)).alias(name) for name in columns)
    in_file = set().union(*(_marks_shown(rows[name]) for name in columns)) or {usual_mark}
    for name in columns:
        text = pl.col(name)
        marks = _marks_shown(rows[name]) or in_file
        as_point, as_comma = text.str.contains(_WITH_POINT), text.str.contains(_WITH_COMMA)
        if marks == {","}:
            as_point &= ~as_comma
        elif marks != {"."}:
            refuse(
                rows,
                text.str.contains(_AMBIGUOUS),
                f"{name} '{{{name}}}' is ambiguous: its mark may be decimal or separate thousands; "
                "save the file without thousands separators, as comma-separated text or as a workbook",
            )
        digits = (
            pl.when(as_point)
            .then(text.str.replace_all(",", ""))
            .when(as_comma)
            .then(text.str.replace_all(".", "", literal=True).str.replace(",", "."))
        )
        number = digits.cast(pl.Float64, strict=False)
        refuse(rows, text.is_not_null() & number.is_null(), f"{name} '{{{name}}}' is not a number")
        rows = rows.with_columns(number.alias(name))
    return rows


def _is_plain(text: pl.Series, number: pl.Series) -> bool:
    """Return whether a simple cast has read a whole column, with a dot as missing."""
    dots = (text == ".").sum() if number.has_nulls() else 0
    return number.null_count() == text.null_count() + dots and number.is_finite().all()


def _tidied(text: pl.Expr) -> pl.Expr:
    """Make missing marks null, and remove spaces and apostrophes between thousands."""
    text = text.str.to_lowercase().str.replace("−", "-").str.strip_chars_start("'")
    ungrouped = pl.when(text.str.contains(_SPACED_THOUSANDS)).then(text.str.replace_all(r"[\s'’]", ""))
    return pl.when(~text.is_in(_MISSING)).then(ungrouped.otherwise(text))


def _marks_shown(text: pl.Series) -> set[str | None]:
    """Return the decimal marks of the numbers that can be read in one way only."""
    as_point, as_comma = text.str.contains(_WITH_POINT), text.str.contains(_WITH_COMMA)
    return {mark for mark, shown in ((".", as_point & ~as_comma), (",", as_comma & ~as_point)) if shown.any()}


def is_number(text: str) -> bool:
    """Return whether a text is a number, in any of the ways that `parse_numbers` reads."""
    return bool(re.fullmatch(r"'?[-+−]?[\d\s.,'’]*\d[.,]?(e[-+]?\d+)?", text.strip(), re.I))


def is_missing(text: str) -> bool:
    """Return whether a text is a known mark for a missing or withheld number."""
    return text.strip().lower() in (*_MISSING, *WITHHELD, *DASHES)


def whole_number(text: str) -> int | None:
    """Parse a year or an age, also as a spreadsheet may dress it: `1990.0`, `1,990`, `1 990`."""
    digits = re.sub(r"(?<=\d)\s(?=\d{3}(?!\d))", "", text.strip().lstrip("'").strip())
    whole, mark, rest = digits.replace(",", ".").rpartition(".")
    if mark and len(rest) == 3 and whole in ("1", "2"):
        digits = whole + rest
    elif mark and not rest.strip("0"):
        digits = whole
    return int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 9 else None


def parse_leniently(rows: pl.DataFrame, column: str, usual_mark: DecimalMark | None) -> pl.Series:
    """Parse a column for a look at it, counting anything that is not a number as missing."""
    marks = [text for text in rows[column].drop_nulls().unique() if not is_number(text)]
    rows = rows.with_columns(pl.when(~pl.col(column).is_in(marks)).then(column))
    try:
        return parse_numbers(rows, [column], usual_mark or ".")[column]
    except InputError:
        return rows[column].cast(pl.Float64, strict=False)


def marks_among(rows: pl.DataFrame, columns: Sequence[str]) -> dict[str, int]:
    """Return each text in some columns that is neither a number nor a known mark for a missing one, with its line."""
    texts = pl.concat(rows[name].cast(pl.String) for name in columns)
    cells = pl.DataFrame({"text": texts, "line": pl.concat([rows["line"]] * len(columns))})
    others = cells.filter(texts.is_not_null() & texts.cast(pl.Float64, strict=False).is_null())
    firsts = others.unique("text", keep="first", maintain_order=True)
    return {text: line for text, line in firsts.iter_rows() if not (is_number(text) or is_missing(text))}
