"""From a table in any layout to rows under our own names, by its plan."""

import re
from collections import defaultdict
from typing import Any

import polars as pl

from ..recipes.recipe import Steps, like, relabelled
from ..text import labels
from ..text.numbers import DASHES, WITHHELD, DecimalMark, parse_numbers
from .meanings import OCCURRING
from .roles import Block, Plan, Question, columns_like, distinct
from .rows import NUMBERS


def selected(rows: pl.DataFrame, headings: dict[str, tuple[str, ...]], steps: Steps) -> pl.DataFrame:
    """The rows that the recipe keeps, under the labels that it gives them."""
    for key in ("keep", "drop"):
        for pattern, wanted in steps.get(key, {}).items():
            for name in columns_like(pattern, list(headings), steps, key):
                texts, chosen = distinct(rows, name), []
                for label in wanted if isinstance(wanted, list) else [wanted]:
                    chosen += (found := [text for text in texts if like(label, text)])
                    if key == "keep" and not found:
                        shown = ", ".join(f"'{text}'" for text in texts[:8])
                        raise steps.fault(f"no row has '{label}' under '{name}'; there are {shown}", key, str(label))
                rows = rows.filter(pl.col(name).is_in(chosen).fill_null(False) == (key == "keep"))
    for pattern, pairs in steps.get("labels", {}).items():
        for name in columns_like(pattern, list(headings), steps, "labels") if isinstance(pairs, dict) else ():
            rows = _relabel(rows, name, pairs)
    return rows


def _relabel(rows: pl.DataFrame, name: str, pairs: dict[str, Any]) -> pl.DataFrame:
    return rows.with_columns(
        rows[name].cast(pl.String).replace({t: relabelled(t, pairs) for t in distinct(rows, name)})
    )


def with_new_labels(rows: pl.DataFrame, plan: Plan, steps: Steps) -> pl.DataFrame:
    """The recipe's labels that name no column hold for every column of labels, and for marks among the numbers."""
    for name in plan.roles.values() if steps.get("labels") else ():
        rows = _relabel(rows, name, steps.get("labels"))
    for name in {block.column for block in plan.blocks} if steps.get("labels") else ():
        marks = [text for text in distinct(rows, name) if not re.fullmatch(r"[\d.,]+", text)]
        rows = rows.with_columns(
            rows[name].replace({text: relabelled(text, steps.get("labels")) or "." for text in marks})
        )
    return rows


def without_empty_rows(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """A row that lacks some label heads a section if it has no numbers, and sums the table up if it says so."""
    if plan.is_tidy or not plan.blocks or not plan.roles:
        return rows
    names = list(plan.roles.values())
    is_labelled = pl.all_horizontal(rows[name].is_not_null() for name in names)
    has_numbers = pl.any_horizontal(rows[name].is_not_null() for name in {block.column for block in plan.blocks})
    names.sort(key=rows.columns.index)
    first = rows[names[0]].cast(pl.String)
    is_sum = first.is_in([text for text in distinct(rows, names[0]) if labels.is_total(text)]).fill_null(False)
    is_sum = pl.lit(is_sum) & pl.all_horizontal(len(names) > 1, *(rows[name].is_null() for name in names[1:]))
    return rows.filter(~is_sum, has_numbers | (is_labelled & (len(names) > 1)))


def with_merged_cells(rows: pl.DataFrame, columns: list[str]) -> pl.DataFrame:
    """Where each label but the innermost stands only on its first row, it goes on down."""
    outer = [name for name in columns[:-1] if rows[name].has_nulls() and rows[name][0] is not None]
    is_merged = [name for name in outer if not (rows[name] == rows[name].shift()).any()]
    return rows.with_columns(rows[name].forward_fill() for name in is_merged)


def one_row_a_cell(rows: pl.DataFrame, plan: Plan) -> pl.DataFrame:
    """Other columns are passed over, unless they tell rows apart: then their totals are read, or it is a question."""

    def repeats() -> int:
        key = [*plan.roles.values(), *plan.summed]
        return rows.height - (rows.select(key).n_unique() if key else 1)

    def splits(name: str) -> bool:
        key = [*plan.roles.values(), *plan.summed]
        return rows.select(*key, name).n_unique() > rows.height - repeats()

    is_of_births = plan.constants.get("event") == "birth" or {b.heading.event for b in plan.blocks} - {""} == {"birth"}
    if (
        is_of_births
        and "sex" in plan.roles
        and len(distinct(rows, plan.roles["sex"])) > 1
        and len({b.heading.quantity for b in plan.blocks}) == 1
    ):
        plan.others.insert(0, plan.roles.pop("sex"))  # the child's
        plan.notes = [note for note in plan.notes if not note.endswith("as sex")]
    for name in plan.summed:
        rows = rows.filter(~pl.col(name).is_in([text for text in distinct(rows, name) if labels.is_total(text)]))
    for name in list(plan.others) if plan.others and not plan.questions and repeats() else ():
        totals = [text for text in distinct(rows, name) if labels.is_total(text)]
        if len(totals) == 1 and splits(name):
            rows = rows.filter(pl.col(name) == totals[0])
            plan.others.remove(name)
            plan.notes.append(f"under '{name}', only '{totals[0]}' is read")
    apart = [name for name in plan.others if repeats() and splits(name) and rows[name].n_unique() < rows.height / 2]
    if apart and not plan.is_tidy and not plan.questions:
        name, label = apart[0], distinct(rows, apart[0])[0]
        answers = [
            f'columns = {{ "{name}" = "population" }}',
            f'keep = {{ "{name}" = "{label}" }}',
            f'columns = {{ "{name}" = "sum" }}',
        ]
        plan.questions.append(Question(f"'{name}' tells rows apart, and nothing says what it is", answers))
    return rows


def stacked(rows: pl.DataFrame, plan: Plan, mark: DecimalMark | None, steps: Steps) -> pl.DataFrame:
    """`line`, a text column for each role, and a column of numbers for each quantity."""
    parts = [_part(rows, plan, dict(place), measure, blocks) for (place, measure), blocks in _by_place(plan).items()]
    rows = (
        parts[0] if len(parts) == 1 else pl.concat((p.cast({pl.Categorical: pl.String}) for p in parts), how="diagonal")
    )
    values = [name for name in NUMBERS if name in rows]
    rows = parse_numbers(_with_zeros(rows, plan, values, steps), values, steps.get("decimal", mark))
    scales = [name for name in rows.columns if name.startswith("scale of ")]
    rows = rows.with_columns(
        pl.col(name.removeprefix("scale of ")) * pl.col(name).fill_null(1) for name in scales
    ).drop(scales)
    if plan.summed and "rate" in values:
        raise steps.fault("rates cannot be added up; keep the rows of their total", "columns", "sum")
    return _summed(rows, values) if plan.summed else rows


def _by_place(plan: Plan) -> dict[tuple[tuple[tuple[str, str], ...], str | None], list[Block]]:
    """Blocks that make one row together. One that names no year, where others do, holds for each year."""
    years = list(dict.fromkeys(b.heading.labels["year"] for b in plan.blocks if "year" in b.heading.labels))
    events = list(dict.fromkeys(b.heading.event for b in plan.blocks if b.heading.quantity in OCCURRING))
    places = defaultdict(list)
    for block in plan.blocks:
        named = dict(block.heading.labels)
        event = block.heading.event or (events[0] if len(events) == 1 else "")
        if event == "birth" and named.get("sex") in ("female", "f"):
            del named["sex"]
        if block.heading.quantity not in OCCURRING and event == "birth" and "sex" in named:
            event = ""
        if not plan.has("event"):
            named["event"] = event or ("divorce" if plan.has("duration") else "any")
        for year in [named.get("year")] if "year" in named or not years else years:
            place = named | ({"year": year} if year else {})
            places[tuple(sorted(place.items())), block.measure].append(block)
    return places


def _part(
    rows: pl.DataFrame, plan: Plan, place: dict[str, str], measure: str | None, blocks: list[Block]
) -> pl.DataFrame:
    if measure is not None:
        rows = rows.filter(pl.col(plan.roles["measure"]) == measure)
    down = {role: rows[name] for role, name in plan.roles.items() if role != "measure"}
    fixed = {role: pl.lit(text) for role, text in (plan.constants | place).items() if role not in down}
    numbers = {block.heading.quantity: rows[block.column].cast(pl.String) for block in blocks}
    scales = {f"scale of {b.heading.quantity}": pl.lit(float(b.heading.scale)) for b in blocks if b.heading.scale != 1}
    return rows.select("line", **down, **fixed, **numbers, **scales)


def _with_zeros(rows: pl.DataFrame, plan: Plan, values: list[str], steps: Steps) -> pl.DataFrame:
    """Among counts a dash is zero, unless it fills a whole year. Among rates it is missing."""
    for name in values:
        marks = [form for mark in WITHHELD for form in (mark, mark.title(), mark.capitalize(), mark.upper())]
        rows = rows.with_columns(pl.col(name).replace(list(set(marks)), "."))
        if steps.get("empty") == "zero" and name in OCCURRING:
            rows = rows.with_columns(pl.col(name).replace(DASHES, "0").fill_null("0"))
        elif rows[name].is_in(DASHES).any():
            is_dash = pl.col(name).is_in(DASHES)
            year = [role for role in ("population", "event", "year") if role in rows]
            zero = pl.when(~is_dash.all().over(year), name != "rate").then(pl.lit("0"))
            rows = rows.with_columns(pl.when(is_dash).then(zero).otherwise(name).alias(name))
            plan.notes.append(
                "`-` is read as " + ("missing among the rates" if name == "rate" else "zero among the counts")
            )
    return rows


def _summed(rows: pl.DataFrame, values: list[str]) -> pl.DataFrame:
    """In the order of the rows, so that the sums repeat. A sum that lacks a part is missing."""
    sums = (pl.when(~pl.col(name).has_nulls()).then(pl.col(name).cum_sum().last()).alias(name) for name in values)
    return rows.group_by(pl.exclude("line", *values), maintain_order=True).agg(pl.col("line").first(), *sums)
