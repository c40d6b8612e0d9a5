"""Counting a file with one row for each birth, death or marriage. Only labels and their counts leave this module."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import IO, Any

import polars as pl

from ...schemas import limits
from ...schemas.errors import InputError
from ..recipes.recipe import RecipeTable, columns_like, relabelled
from ..text import labels
from ..text.charsets import EncodingError, plain_text, wide_encoding
from ..text.grid import DELIMITERS, is_remark, records
from ..text.numbers import is_missing, is_number, parse_numbers, whole_number
from .headings import own_name, role_of
from .text_tables import TextTable

# Stored full recipes name these two columns.
COUNT, _MONTH = "count (n)", "part"
HEAD_BYTES, _BLOCK_BYTES = 1 << 18, 1 << 23
_USUAL_ROLES = ("year", "age", "birth_order", "sex", "duration")


def header_of_records(head: bytes, recipe_table: RecipeTable) -> tuple[list[str], str, int]:
    """Return the names of the columns, their separator and their line. A first row that is a record is never quoted."""
    whole_lines = head[: len(head) // 4 * 4] if wide_encoding(head) else head[: head.rfind(b"\n") + 1] or head
    try:
        text = plain_text(whole_lines, recipe_table.get("encoding"))[0]
    except EncodingError as error:  # its samples would quote records
        raise EncodingError({}, error.line or 1) from None
    lines = text.split(b"\n", recipe_table.get("header_line", 1) + 30)[: recipe_table.get("header_line", 1) + 30]
    separator = max(DELIMITERS, key=lambda mark: sum(line.count(mark.encode()) for line in lines))
    filled = [sum(bool(field.strip(b' "')) for field in line.split(separator.encode())) for line in lines]
    at = recipe_table.get("header_line") or next(n for n, count in enumerate(filled, 1) if count >= 0.8 * max(filled))
    names = [name.strip() for _, fields in records(b"".join(lines[at - 1 : at]), separator) for name in fields]
    if not names or any(map(is_number, names)):
        raise InputError("records need a row of headings, and this is none", at)
    return [f"{name}." if name in ("line", COUNT, _MONTH) else name for name in names], separator, at


def count_records(stream: IO[bytes], recipe_table: RecipeTable) -> tuple[TextTable, RecipeTable]:
    """Count a stream of records.

    Return the table of the counts, and the recipe as it then reads. `line` is that of each count's first record.
    """
    head = stream.read(HEAD_BYTES)
    stream.seek(0)
    names, separator, header_line = header_of_records(head, recipe_table)
    meant = _meanings(names, recipe_table)
    selecting = [
        n
        for key in ("keep", "drop")
        for pattern in recipe_table.get(key, {})
        for n in columns_like(pattern, names, recipe_table, key)
    ]
    wanted = list(dict.fromkeys([*meant, *selecting]))
    if not wanted:
        raise recipe_table.fault("records need `columns` that say which is the year and which the age", "records")
    parts = list(_counts(stream, names, wanted, separator, header_line, wide_encoding(head)))
    if not parts:
        raise InputError("there are no records under the header; the file may be cut off", header_line)
    rows = pl.concat(parts).group_by(wanted, maintain_order=True).agg(pl.col("line").min(), pl.col(COUNT).sum())
    encoding = recipe_table.get("encoding")
    populations = b"\n".join(
        text for name in meant if meant[name] == "population" for text in rows[name].unique().sort()
    )
    undecoded = populations if populations.decode(errors="ignore").encode() != populations and not encoding else b""
    rows = rows.with_columns(_decoded(rows[name], encoding or "windows-1252") for name in wanted)
    rows = rows.filter(pl.any_horizontal(pl.col(wanted).is_not_null()))
    dates = next((rows[name] for name, role in meant.items() if role == "year"), None)
    rows = rows.with_columns(pl.lit("1").alias(_MONTH) if dates is None else _months_of(dates).alias(_MONTH))
    for name, role in meant.items():
        rows = _with_meant_labels(rows, name, role, recipe_table, "." if separator == "," else None)
    roles = {n: "birth_order" if role == "earlier_births" else role for n, role in meant.items() if role != "weight"}
    # Rows that differ in their weight or date alone are added up like any others.
    rows = rows.select("line", *dict.fromkeys([*roles, *selecting]), pl.col(COUNT).cast(pl.String), _MONTH)
    columns = dict.fromkeys(selecting, "ignore") | roles | {_MONTH: "sum"}
    others = {
        old: new
        for old, new in recipe_table.get("labels", {}).items()
        if isinstance(new, dict) and old in selecting and old not in roles
    }
    table = TextTable(
        rows, {name: (name,) for name in rows.columns if name != "line"}, header_line=header_line, undecoded=undecoded
    )
    return table, replace(recipe_table, values=recipe_table.values | {"columns": columns, "labels": others})


def _meanings(names: list[str], recipe_table: RecipeTable) -> dict[str, str]:
    """Return each column's role: what the recipe says, or else that of the only column with its usual heading."""
    stated: dict[str, str] = {}
    for pattern, meant in recipe_table.get("columns", {}).items():
        stated = dict.fromkeys(columns_like(pattern, names, recipe_table, "columns"), own_name(str(meant))) | stated
    given = {"birth_order" if role == "earlier_births" else role for role in stated.values()}
    given |= {role for role in _USUAL_ROLES if recipe_table.get(role)}
    is_said_of_births = any("birth" in recipe_table.get(key, "") for key in ("numbers", "event"))
    is_of_births = is_said_of_births or "birth_order" in {*given, *map(role_of, names)}
    for role in (role for role in _USUAL_ROLES if role not in given and not (role == "sex" and is_of_births)):
        found = [name for name in names if name not in stated and role_of(name) == role]
        if len(found) > 1:
            raise recipe_table.fault(
                f"'{found[0]}' or '{found[1]}' could be the {role}; say which in `columns`", "records"
            )
        stated |= dict.fromkeys(found, role)
    return {name: role for name, role in stated.items() if role not in ("ignore", "sum")}


def _counts(
    stream: IO[bytes], names: list[str], wanted: list[str], separator: str, header_line: int, encoding: str | None
) -> Iterator[pl.DataFrame]:
    """Yield, block by block, the number of records with each combination of the wanted columns."""
    import pyarrow as pa
    import pyarrow.csv as arrow_csv

    ragged = []

    def on_ragged(row: Any) -> str:
        """Tell Arrow to skip a note or an empty line, and to stop at any other row of the wrong width."""
        if is_remark([row.text]) or not row.text.strip(f' \t\x1a"{separator}'):
            return "skip"
        ragged.append(
            InputError(
                f"{row.actual_columns} fields where the header has {len(names)}; the file may be cut off", row.number
            )
        )
        return "error"

    positions = [str(names.index(name)) for name in wanted]
    # As bytes, so that no record can fail to decode. The labels are decoded once they are few.
    reading = {
        "encoding": encoding or "utf8",
        "skip_rows": header_line,
        "column_names": list(map(str, range(len(names)))),
    }
    line = header_line + 1
    try:
        for batch in arrow_csv.open_csv(
            stream,
            arrow_csv.ReadOptions(use_threads=False, block_size=_BLOCK_BYTES, **reading),
            arrow_csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=on_ragged
            ),
            arrow_csv.ConvertOptions(include_columns=positions, column_types=dict.fromkeys(positions, pa.binary())),
        ):
            rows = pl.DataFrame(batch).rename(dict(zip(positions, wanted, strict=True))).with_row_index("line", line)
            line += rows.height
            yield rows.group_by(wanted, maintain_order=True).agg(
                pl.col("line").min(), pl.len().cast(pl.Float64).alias(COUNT)
            )
    except (pa.ArrowException, UnicodeError):  # their messages quote the record
        raise (
            ragged[0] if ragged else InputError("the records cannot be read from here on; check their quotes", line)
        ) from None


def _decoded(texts: pl.Series, encoding: str) -> pl.Series:
    """Decode a column of bytes as UTF-8, and by `encoding` where that fails."""

    def decoded(text: bytes) -> str | None:
        """Decode and trim one label, or return None if it is empty."""
        try:
            return text.decode().strip() or None
        except UnicodeDecodeError:
            return text.decode(encoding, errors="replace").strip() or None

    distinct = texts.unique()
    return texts.replace_strict(distinct, pl.Series(list(map(decoded, distinct)), dtype=pl.String))


def _with_meant_labels(rows: pl.DataFrame, name: str, role: str, recipe_table: RecipeTable, mark: Any) -> pl.DataFrame:
    """Rewrite a column of records as the labels that the reader takes, or apply it as a weight.

    A record that lacks its age, order or sex still counts, as unknown. A date counts as its year.
    """
    if role == "weight":
        weights = parse_numbers(rows, [name], recipe_table.get("decimal", mark))
        if weights[name].has_nulls():
            raise InputError("a record has no weight", weights.filter(pl.col(name).is_null())["line"][0])
        return rows.with_columns(pl.col(COUNT) * weights[name])
    pairs = recipe_table.get("labels", {})
    own = next(
        (
            new
            for old, new in pairs.items()
            if isinstance(new, dict) and name in columns_like(old, rows.columns, recipe_table, "labels")
        ),
        {},
    )

    def meant(text: str) -> str:
        """Return the label that one text of the column stands for."""
        text = relabelled(relabelled(text, own), pairs)
        if role in ("year", "cohort"):
            return _year_in(text)
        if role == "earlier_births" and (number := whole_number(text.rstrip("+"))) is not None and number < 29:
            return f"{number + 1}{'+' if text.endswith('+') else ''}"
        return "unknown" if role != "population" and (not text or is_missing(text)) else text

    texts = rows[name].fill_null("")
    return rows.with_columns(
        texts.replace_strict({text: meant(text) or None for text in texts.unique()}, return_dtype=pl.String)
    )


def _year_in(text: str) -> str:
    """Return the year of a date with marks between its parts, or of eight digits with the year first or last."""
    if not re.fullmatch(r"\d{7,8}", text):
        return years[0] if len(years := labels.years_in(text)) == 1 else text
    is_first = re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d", text)
    return text[:4] if is_first else text[-4:]


def _months_of(dates: pl.Series) -> pl.Series:
    """Return each date's month, by the layout that fits nearly all. For years without a date they are all alike."""
    digits = dates.str.extract(r"^([\d./-]+)").str.replace_all(r"\b(\d)\b", "0${1}").str.replace_all(r"\D", "")
    for layout in ("%Y%m%d", "%d%m%Y", "%m%d%Y"):
        parsed = digits.str.zfill(8).str.to_date(layout, strict=False)
        if parsed.dt.year().is_between(*limits.YEARS).sum() >= 0.99 * dates.len():
            return parsed.dt.month().fill_null(1).cast(pl.String)
    return pl.repeat("1", dates.len(), eager=True)
