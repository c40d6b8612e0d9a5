"""From a table in any layout to rows under our own names."""

from collections import Counter, defaultdict

import polars as pl

from ....demography.series import per
from ....schemas.errors import InputError
from ...text import labels
from ...text.numbers import DASHES, WITHHELD, DecimalMark, parse_leniently, parse_numbers
from ..full_recipe import Block, FullRecipe
from ..remarks import AnswerableError, Remark, Weight, quoted
from .measurements import refuse_duplicates
from .typed_rows import CHECKS, NUMBERS

_PEOPLE = ("exposure", "january", "december")
_PART = "summed part"


def rows_with_cells(rows: pl.DataFrame, recipe: FullRecipe) -> pl.DataFrame:
    """Drop the rows that sum up anything but the ages, and those that have neither all their labels nor a number."""
    for name in recipe.summed:
        rows = rows.filter(~_is_total(rows[name]), pl.col(name).is_not_null() | (not recipe.total_marks))
    if recipe.is_tidy or not recipe.blocks or not recipe.roles:
        return rows
    if recipe.total_marks:
        is_marked, age = pl.col(recipe.total_marks).is_not_null(), recipe.roles.get("age")
        if age:
            rows = rows.with_columns(pl.col(age).cast(pl.String).fill_null(pl.when(is_marked).then(pl.lit("Total"))))
        rows = rows.filter(~is_marked | pl.all_horizontal(pl.col(list(recipe.roles.values())).is_not_null()))
    names = sorted(recipe.roles.values(), key=rows.columns.index)
    is_labelled = pl.all_horizontal(rows[name].is_not_null() for name in names)
    has_numbers = pl.any_horizontal(rows[name].is_not_null() for name in {block.column for block in recipe.blocks})
    is_sum = pl.lit(_is_total(rows[names[0]])) & pl.all_horizontal(
        len(names) > 1, *(rows[n].is_null() for n in names[1:])
    )
    return rows.filter(~is_sum, has_numbers | (is_labelled & (len(names) > 1)))


def _is_total(texts: pl.Series) -> pl.Series:
    """Return whether each label of a column stands for a total."""
    texts = texts.cast(pl.String)
    return texts.is_in([text for text in texts.drop_nulls().unique() if labels.is_total(text)]).fill_null(False)


def stacked(
    rows: pl.DataFrame, recipe: FullRecipe, mark: DecimalMark | None, notes: list[str], doubts: list[Remark]
) -> pl.DataFrame:
    """Return `line`, a text column for each role, and a column of numbers for each quantity."""
    rows, groups = rows_with_cells(recipe.selection.of(rows), recipe), _side_by_side(recipe.blocks)
    if rows.is_empty():
        raise InputError("the table holds no numbers", recipe.header_line)
    adds = bool(recipe.summed) or _has_parts(recipe.blocks)
    parts = [_part(rows, recipe, blocks, adds) for blocks in groups]
    rows = (
        parts[0] if len(parts) == 1 else pl.concat((p.cast({pl.Categorical: pl.String}) for p in parts), how="diagonal")
    )
    values, mark = [name for name in NUMBERS if name in rows], recipe.options.get("decimal", mark)
    rows = _parsed(_with_zeros(rows, values, recipe, notes), values, mark)
    rows = rows.with_columns(parse_leniently(rows, name, mark) for name in CHECKS if name in rows)
    scales = {name: f"scale of {name}" for name in (*values, *CHECKS) if f"scale of {name}" in rows}
    rows = rows.with_columns(pl.col(name) * pl.col(scale).fill_null(1) for name, scale in scales.items())
    if _PART in rows:
        rows = _with_lacking_parts(rows, scales, recipe, doubts)
    return _summed(rows, scales, recipe) if adds else rows.drop(scales.values())


def _side_by_side(blocks: list[Block]) -> list[list[Block]]:
    """Group the blocks that make one row together: those of the same labels, with different quantities."""
    groups, seen = defaultdict(list), Counter()
    for block in blocks:
        block_labels = (*sorted(block.labels.items()), None, *sorted(block.where.items()))
        seen[block_labels, block.quantity] += 1
        groups[block_labels, seen[block_labels, block.quantity]].append(block)
    return list(groups.values())


def _has_parts(blocks: list[Block]) -> bool:
    """Return whether some counts have one meaning, as boys' and girls' have, and do not merely differ in their unit."""
    kinds = Counter((*sorted(b.labels.items()), b.scale) for b in blocks if b.quantity == "events" and b.labels)
    return any(count > 1 for count in kinds.values())


def _part(rows: pl.DataFrame, recipe: FullRecipe, blocks: list[Block], adds: bool) -> pl.DataFrame:
    """Return the rows of blocks that stand side by side, under our own column names."""
    block_labels, where = blocks[0].labels, blocks[0].where
    rows = (
        rows.filter(pl.col(name).cast(pl.String).fill_null("") == text for name, text in where.items())
        if where
        else rows
    )
    down = {role: rows[name] for role, name in recipe.roles.items() if role not in block_labels or name not in where}
    if adds and not recipe.summed:
        refuse_duplicates(rows, recipe.roles.values())
    fixed = {role: pl.lit(text) for role, text in (recipe.constants | block_labels).items() if role not in down}
    numbers = {block.quantity: rows[block.column].cast(pl.String) for block in blocks}
    scales = {f"scale of {b.quantity}": pl.lit(float(b.scale)) for b in blocks if adds or b.scale != 1}
    if recipe.summed and not recipe.options.get("records") and recipe.options.get("absent") != "zero":
        down[_PART] = rows.select(
            pl.concat_str((rows[name] for name in recipe.summed), separator=", ", ignore_nulls=True)
        ).to_series()
    return rows.select("line", **down, **fixed, **numbers, **scales)


def _with_zeros(rows: pl.DataFrame, values: list[str], recipe: FullRecipe, notes: list[str]) -> pl.DataFrame:
    """Settle dashes, marks and empty cells.

    Among counts a dash is zero, unless it fills a whole year. Among rates it is missing.
    """
    marks = list({form for mark in WITHHELD for form in (mark, mark.title(), mark.capitalize(), mark.upper())})
    for name in values:
        rows = rows.with_columns(pl.col(name).replace(marks, "."))
        is_rate = name in ("rate", "probability")
        if recipe.options.get("empty") == "zero" and name in ("events", "rate"):
            rows = rows.with_columns(pl.col(name).replace(DASHES, "0").fill_null("0"))
        elif rows[name].is_in(DASHES).any():
            is_dash = pl.col(name).is_in(DASHES)
            year = [role for role in ("population", "event", "year") if role in rows]
            zero = pl.when(~is_dash.all().over(year), not is_rate).then(pl.lit("0"))
            rows = rows.with_columns(pl.when(is_dash).then(zero).otherwise(name).alias(name))
            notes.append("`-` is read as " + ("missing among the rates" if is_rate else "zero among the counts"))
    return rows


def _parsed(rows: pl.DataFrame, values: list[str], mark: DecimalMark | None) -> pl.DataFrame:
    """Parse the columns of numbers. An ambiguous decimal mark raises an error that offers both."""
    try:
        return parse_numbers(rows, values, mark)
    except InputError as error:
        if mark is not None:
            raise
        parse_numbers(rows, values, ".")  # raises the fault that no mark would mend
        raise AnswerableError(error, [{"decimal": "."}, {"decimal": ","}]) from None


def _with_lacking_parts(
    rows: pl.DataFrame, scales: dict[str, str], recipe: FullRecipe, doubts: list[Remark]
) -> pl.DataFrame:
    """Find the cells that lack a part which their population has elsewhere. Their sums are missing, or in doubt."""
    keys = [name for name in rows.columns if name not in ("line", _PART, *scales, *scales.values())]
    # Offices list unknown ages and orders, and totals, only where they have some.
    is_needed = pl.lit(True)
    for role in set(keys) - {"population"}:
        texts = [text for text in rows[role].drop_nulls().unique() if labels.is_unknown(str(text))]
        is_needed &= ~pl.col(role).is_in(texts).fill_null(False) & (~_is_total(rows[role]) if role == "age" else True)
    series = [name for name in keys if name in ("population", "event")] or [pl.lit(0)]
    for name in (name for name in scales if name in NUMBERS):
        if name in _PEOPLE and recipe.summed_people == "mean":
            continue
        has_it = pl.col(scales[name]).is_not_null()
        parts = pl.col(_PART).filter(has_it).n_unique()
        is_short = has_it & is_needed & (parts.over(keys) < parts.over(series))
        if recipe.options.get("absent") == "missing":
            rows = rows.with_columns(pl.when(~is_short).then(name))
        elif not doubts and (short := rows.filter(is_short)).height:
            doubts.append(_doubt_about_parts(rows.filter(has_it), short, keys, recipe))
    return rows.drop(_PART)


def _doubt_about_parts(rows: pl.DataFrame, short: pl.DataFrame, keys: list[str], recipe: FullRecipe) -> Remark:
    """Return the question about the first cell that lacks a part of its sum."""
    cell = short.sort("line").head(1)
    present = set(rows.join(cell.select(keys), keys, "semi", nulls_equal=True)[_PART])
    its = rows.filter(population=cell["population"][0]) if "population" in keys else rows
    lacking = [part for part in its[_PART].unique(maintain_order=True) if part not in present]
    cause = (
        f"{quoted(recipe.summed)} is added up, but {short.select(keys).n_unique():,} cells lack some of its parts: "
        f"this row's has none for {quoted(lacking, 3)}. If the table was cut short, get it whole. Otherwise, is "
        "an absent row missing, which leaves its year without a figure, or does it stand for none?"
    )
    return Remark(Weight.RISK, cause, [{"absent": "missing"}, {"absent": "zero"}], line=cell["line"][0])


def _summed(rows: pl.DataFrame, scales: dict[str, str], recipe: FullRecipe) -> pl.DataFrame:
    """Add up the rows of each cell.

    A quantity's scale marks the rows that should have it, and a sum that lacks one of those is missing.
    """
    if shares := {"rate", "probability", "survivors"} & set(scales):
        raise InputError(f"a {min(shares)} cannot be added up; keep the rows of their total", rows["line"][0])
    sums = {}
    for name, scale in scales.items():
        parts = pl.col(name).filter(pl.col(scale).is_not_null())
        is_repeated = name in _PEOPLE and recipe.summed_people == "mean"
        is_whole = (parts.len() > 0) & (parts.null_count() == 0) & (name not in CHECKS or not recipe.summed)
        sums[name] = pl.when(is_whole).then(parts.mean() if is_repeated else parts.sum())
    keys = [name for name in rows.columns if name not in ("line", *scales, *scales.values())]
    return per(rows, *keys).agg(pl.col("line").first(), **sums)
