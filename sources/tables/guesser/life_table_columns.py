"""A check of death rates or probabilities against a life table's other columns, by arithmetic alone.

Survivors and life expectancies are known by their shape. Each gives the cumulated hazard, as our reading does.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ...text import labels
from ..remarks import DEATH_PROBABILITIES, DEATH_RATES, Answer, Remark, Weight, meaning
from ..text_tables import TextTable
from .columns import Guess, Variable
from .passed_over import side_by_side, unread_variables
from .word_doubts import changing_words

Numbers = NDArray[np.float64]

_WORDS = {"rate": DEATH_RATES, "probability": DEATH_PROBABILITIES}
_TABLES_CHECKED, _FEWEST_AGES = 3, 10
_MOST_YEARS_LEFT = 25  # at a table's last age
# Hazards are added up from here, where deaths are spread evenly over a year, until rounding leaves little of them.
_FIRST_AGE, _FEWEST_SURVIVORS = 5, 0.02
# As shares of the cumulated hazard: a gap that the other reading must close, and one that is too wide in any case.
_SMALL_GAP, _WIDE_GAP = 0.01, 0.15


def questions_on_life_table(table: TextTable, guess: Guess) -> Iterator[Remark]:
    """Yield a question if unread survivors, or life expectancies, contradict the death rates or probabilities."""
    read = [v for v in guess.variables if v.heading.event == "death" and v.heading.quantity in _WORDS]
    clock = next((role for role in ("age", "age_reached") if role in guess.recipe.roles), None)
    unread = unread_variables(table, guess) if read and clock else []
    unread = [variable for variable in unread if not changing_words(variable.name)]
    if not (clock and unread):
        return
    for variable in read[:_TABLES_CHECKED]:
        # A column that names a sex or a year is of that table alone.
        own = variable.heading.labels
        others = [v for v in unread if all(own.get(role, text) == text for role, text in v.heading.labels.items())]
        rows = side_by_side(_first_tables(table, guess, clock), guess, [variable, *others])
        if others and (question := _question(variable, others, _life_tables(rows, clock), guess)):
            yield question
            return


def _first_tables(table: TextTable, guess: Guess, clock: str) -> TextTable:
    """Return the rows of the first few life tables, which show as well as all how the columns are related."""
    keys = [name for role, name in guess.recipe.roles.items() if role != clock]
    if not keys:
        return table
    firsts = table.rows.select(keys).unique(maintain_order=True).head(_TABLES_CHECKED)
    return replace(table, rows=table.rows.join(firsts, keys, "semi", nulls_equal=True, maintain_order="left"))


def _life_tables(rows: pl.DataFrame, clock: str) -> list[pl.DataFrame]:
    """Split rows into life tables, each sorted by the age `start` at which its rows begin."""
    starts = {text: age[0] for text in rows[clock].drop_nulls().unique() if (age := labels.age(text)) and age[0] >= 0}
    rows = rows.with_columns(start=pl.col(clock).replace_strict(starts, default=None, return_dtype=pl.Int32))
    keys = [name for name, dtype in rows.schema.items() if dtype == pl.String and name != clock]
    rows = rows.drop_nulls(["start", "0"]).sort("start", maintain_order=True)
    tables = rows.partition_by(keys) if keys else [rows]
    return [table for table in tables if table["start"].n_unique() == table.height >= _FEWEST_AGES]


def _question(variable: Variable, others: list[Variable], tables: list[pl.DataFrame], guess: Guess) -> Remark | None:
    """Ask about a reading if, in every life table, no column of survivors or expectancies agrees with it."""
    quantity = variable.heading.quantity
    (rival,) = _WORDS.keys() - {quantity}
    closest = [_closest_column(table, variable, rival, others) for table in tables]
    found = [entry for entry in closest if entry]
    fits_rival = all(gap > _SMALL_GAP and rival_gap < gap / 3 for gap, rival_gap, _ in found)
    if not found or not (fits_rival or all(gap > _WIDE_GAP for gap, _, _ in found)):
        return None
    cause = f"'{variable.name}' is read as {_WORDS[quantity]}, but the {found[0][2]} contradict that"
    cause += f", and fit {_WORDS[rival]}" if fits_rival else ""
    answers = [_answer(variable, _WORDS[rival], guess)] if fits_rival else []
    remedy = "If that column is of something else, a recipe can ignore it"
    return Remark(Weight.RISK, f"{cause}. {remedy}", answers, variable.column)


def _closest_column(
    table: pl.DataFrame, variable: Variable, rival: str, others: list[Variable]
) -> tuple[float, float, str] | None:
    """Return the column that agrees best with either reading: its gaps from ours and the rival's, and its name."""
    ages, numbers = table["start"].to_numpy(), table["0"].to_numpy() * variable.heading.scale
    gaps = []
    for at, other in enumerate(others, 1):
        for what, survivors_from in (("survivors", _as_survivors), ("life expectancies", _from_expectancies)):
            survivors = survivors_from(table[str(at)].fill_null(np.nan).to_numpy(), ages)
            if survivors is None:
                continue
            is_used = (ages[:-1] >= _FIRST_AGE) & (survivors[1:] >= _FEWEST_SURVIVORS)
            if is_used.sum() >= _FEWEST_AGES and (
                theirs := np.log(survivors[:-1][is_used] / survivors[1:][is_used]).sum()
            ):
                ours, rivals = (
                    _hazards(numbers[:-1], np.diff(ages), quantity)[is_used].sum()
                    for quantity in (variable.heading.quantity, rival)
                )
                gaps.append((abs(ours / theirs - 1), abs(rivals / theirs - 1), f"{what} under '{other.name}'"))
    return min(gaps, key=lambda entry: min(entry[:2]), default=None)


def _hazards(numbers: Numbers, widths: NDArray[np.int32], quantity: str) -> Numbers:
    """Return the hazard of each age interval, from its probability or, by Reed and Merrell's formula, its rate."""
    if quantity == "rate":
        return widths * numbers + 0.008 * widths**3 * numbers**2
    return -np.log(1 - numbers.clip(0, 0.999))


def _as_survivors(numbers: Numbers, _ages: NDArray[np.int32]) -> Numbers | None:
    """Return the share surviving, if numbers start from a power of ten and fall as survivors do; else None."""
    is_from_radix = numbers[0] >= 1 and np.log10(numbers[0]) % 1 == 0
    is_falling = (np.diff(numbers) <= 0).all() and numbers[-1] < numbers[0] * 0.7
    return numbers / numbers[0] if is_from_radix and is_falling else None


def _from_expectancies(numbers: Numbers, ages: NDArray[np.int32]) -> Numbers | None:
    """Return the share surviving, if numbers fall with age as life expectancies do; else None."""
    widths, is_adult = np.diff(ages), ages[:-1] >= 20
    falls = -np.diff(numbers)[is_adult]
    # A year of age costs up to a year of life left, give or take rounding, and on average far more than nothing.
    is_steady = (falls > -0.2).all() and (falls < widths[is_adult] + 0.2).all()
    if not (is_steady and falls.sum() > 0.3 * widths[is_adult].sum() and numbers[-1] < _MOST_YEARS_LEFT):
        return None
    surviving = ((numbers[:-1] - widths / 2) / (numbers[1:] + widths / 2)).clip(0)
    return np.concatenate([[1], surviving.cumprod()])


def _answer(variable: Variable, words: str, guess: Guess) -> Answer:
    """Return the answer that gives the numbers another meaning."""
    if variable.measure:
        return {"labels": {variable.measure: words}}
    return meaning(variable.column, words) if variable.is_stated or len(guess.variables) == 1 else {"numbers": words}
