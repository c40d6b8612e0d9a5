"""Holding the way in which a home reads a stored table against the way in which it would be read today."""

from dataclasses import replace

import polars as pl

from ...schemas.cells import as_text
from ...schemas.errors import InputError
from ..input_files import InputFile
from ..recipes.recipe import RecipeTable
from .full_recipe import FullRecipe
from .guesser.guess import guess_at
from .outcomes import Outcome, as_warning, remarks_after_reading, results_of, still_read_warning
from .reader.to_cells import TableCells, read_by_recipe
from .remarks import Remark, Weight, quoted
from .text_tables import TextTable


def warnings_on_stored_reading(
    table: TextTable, stored: TableCells, recipe: FullRecipe, input_file: InputFile, recipe_table: RecipeTable
) -> list[str]:
    """Return a warning for each question that a stored table would raise today, or one if it would read otherwise."""
    try:
        guess = guess_at(table, input_file.path, recipe_table)
        today, its_recipe = Outcome(table, recipe_table, guess, guess.remarks), guess.recipe
        is_read_alike = bool(today.questions) or its_recipe == replace(recipe, is_guessed=False)
        read = stored if is_read_alike else read_by_recipe(table, its_recipe, input_file.last_year)
    except InputError as error:
        return [str(as_warning(Remark(Weight.OPEN, error.cause), input_file))]
    remarks = remarks_after_reading(today, read, results_of(read, its_recipe), input_file)
    if questions := [remark for remark in remarks if remark.is_question]:
        return [str(as_warning(question, input_file)) for question in questions]
    if is_read_alike or _numbers(read).equals(_numbers(stored)):
        return []
    known = {block.column for block in recipe.blocks}
    added = [block.column for block in its_recipe.blocks if block.column not in known]
    news = f"That leaves out {quoted(added, 3)}, which would be read today" if added else "Today it gives other numbers"
    return [str(still_read_warning(news, input_file))]


def _numbers(read: TableCells) -> pl.DataFrame:
    """Return a table's cells in a form in which two readings can be compared."""
    return as_text(read.cells.drop("line", "flags")).sort(pl.all())
