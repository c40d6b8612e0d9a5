"""Rows without numbers that head the rows under them, made into a column."""

import re
from collections import Counter

import polars as pl

from ..text import labels
from .headings import heading_of, role_of, without_footnotes

SECTION = "section"
_MOST_ROWS, _LONGEST_NAME = 500_000, 5  # in words


def with_sections(rows: pl.DataFrame, title: str) -> pl.DataFrame | None:
    """Turn rows that head others into a column, or return None unless the same labels come again in another section.

    The title may head the first one.
    """
    names = [name for name in rows.columns if name != "line"]
    if len(names) < 2 or SECTION in names or rows.height > _MOST_ROWS:
        return None
    if heading_of(names[0]).is_clear:  # the labels do not come first
        names = sorted(names, key=lambda name: not role_of(name))
    stub = rows[names[0]].cast(pl.String)
    # Beside a section's name there may be a remark on its units.
    filled = pl.sum_horizontal(pl.col(name).is_not_null() for name in names[1:])
    is_sparse = rows.select(filled < min(2, len(names) - 1)).to_series()
    stubs = stub.filter(~is_sparse).drop_nulls().unique(maintain_order=True).to_list()
    is_candidate = stub.is_not_null() & is_sparse
    candidates = zip(is_candidate.arg_true(), rows.filter(is_candidate).select(names).iter_rows(), strict=True)
    heads = {row: text for row, (text, *cells) in candidates if stubs and _is_head(text, cells, stubs)}
    if not heads:
        return None
    above = [line.strip(' \t,;"|') for line in title.splitlines()]
    above = [line if len(line.split()) <= _LONGEST_NAME else "" for line in above if line]
    first = {} if 0 in heads else {-1: above[-1] if above else ""}
    sections = _named(first | heads)
    named = pl.int_range(pl.len()).replace_strict(sections, default=None, return_dtype=pl.String)
    rows = rows.select("line", named.forward_fill().fill_null(pl.lit(sections.get(-1))).alias(SECTION), *names)
    rows = rows.filter(~pl.int_range(pl.len()).is_in(list(heads)))
    repeats = rows.select((pl.col(SECTION).n_unique().over(names[0]) > 1).any()).item()
    return rows if repeats and all(sections.values()) else None


def _is_head(text: str, cells: list[str | None], stubs: list[str]) -> bool:
    """Return whether a row without numbers heads a section.

    A label like the `stubs` of the rows with numbers only lacks its numbers, and heads nothing.
    """
    is_an_age = labels.age(text) and not labels.is_total(text)
    is_like = labels.years_in(stubs[0]) if labels.years_in(text) == [text] else is_an_age or text in stubs
    only_remarks = all(heading_of(cell).quantity or heading_of(cell).scale != 1 for cell in cells if cell)
    return only_remarks and not is_like and not (any(cells) and labels.years_in(text))


def _named(heads: dict[int, str]) -> dict[int, str]:
    """Name each section by its head. A head right above another is its parent, and tells apart sections of one name."""
    texts = {row: re.sub(r"[\s:]+$", "", without_footnotes(text)) for row, text in heads.items()}
    counts = Counter(text for row, text in texts.items() if row + 1 not in texts)
    names, parent = {}, ""
    for row, text in texts.items():
        if row + 1 in texts:
            parent = text
        names[row] = f"{parent}: {text}" if parent and counts[text] > 1 else text
    return names
