"""What becomes of one table: it is guessed at, read by the guess, and checked; or its questions are tried."""

from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from ...demography.flags import flag, merged
from ...schemas.cells import as_cells
from ...schemas.errors import DuplicateCellError, InputError
from ..conservation import CountsLostError
from ..input_files import InputFile
from ..recipes.recipe import RecipeTable
from . import plausibility
from .answer_trials import questions_with_tried_answers, sample_of
from .blocks import has_blocks
from .completeness import doubts_about_the_rows
from .duplicates import question_about_duplicates
from .full_recipe import FullRecipe
from .guesser.columns import Guess
from .guesser.guess import guess_at
from .reader.to_cells import SERIES, TableCells, read_by_recipe
from .record_counts import COUNT
from .remarks import AnswerableError, Remark, Weight
from .text_tables import TextTable

STILL_READ = "it is still read as when it was taken in"


@dataclass(frozen=True)
class Outcome:
    """What became of one table. It has cells unless a question is open."""

    table: TextTable
    recipe_table: RecipeTable
    guess: Guess
    remarks: list[Remark]
    cells: pl.DataFrame | None = None
    is_one_of_many: bool = False
    results: pl.DataFrame | None = None  # rough ones, if it could be read at all

    @property
    def questions(self) -> list[Remark]:
        """The remarks that need an answer before the table is read."""
        return [remark for remark in self.remarks if remark.is_question]

    def located(self, remark: Remark) -> str:
        """Return a remark's text with its sheet and line in front."""
        sheet = f"sheet '{self.table.sheet}', " if self.is_one_of_many else ""
        return f"{sheet}line {remark.line or self.table.header_line}: {remark}"


def guessed_at(table: TextTable, input_file: InputFile, recipe_table: RecipeTable) -> Outcome:
    """Guess how to read a table, and return that as an outcome without cells."""
    guess = guess_at(table, input_file.path, recipe_table)
    remarks = guess.remarks
    if any(remark.is_question for remark in remarks) and not recipe_table.get("blocks") and has_blocks(table.rows):
        remarks = [Remark(Weight.OPEN, "rows under the header give headings again", [{"blocks": True}])]
    return Outcome(table, recipe_table, guess, remarks)


def read_and_checked(outcome: Outcome, input_file: InputFile) -> Outcome:
    """Read a table by its guess, if that allows it, and check the result.

    For an input that is stored already, a question is a warning.
    """
    recipe, remarks = outcome.guess.recipe, outcome.remarks
    if any(remark.weight == Weight.OPEN for remark in remarks) and not (input_file.stored and recipe.blocks):
        return outcome
    try:
        read = read_by_recipe(outcome.table, recipe, input_file.last_year)
    except InputError as error:
        if not (isinstance(error, AnswerableError | DuplicateCellError | CountsLostError) or outcome.questions):
            raise InputError(f"sheet '{recipe.sheet}', {error}") if outcome.is_one_of_many else error from None
        return replace(outcome, remarks=[*remarks, _question_from(error, outcome)])
    results = results_of(read, recipe)
    outcome, remarks = replace(outcome, results=results), remarks_after_reading(outcome, read, results, input_file)
    if input_file.stored:
        remarks = [as_warning(remark, input_file) if remark.is_question else remark for remark in remarks]
    if any(remark.is_question for remark in remarks):
        return replace(outcome, remarks=remarks)
    recipe = replace(recipe, is_guessed=any(remark.weight == Weight.GUESS for remark in remarks))
    guess = replace(outcome.guess, recipe=recipe)
    return replace(outcome, guess=guess, remarks=remarks, cells=final_cells(read, results, recipe))


def remarks_after_reading(
    outcome: Outcome, read: TableCells, results: pl.DataFrame, input_file: InputFile
) -> list[Remark]:
    """Return the guesser's remarks on a table, with those of the reader and of the checks on its cells and results."""
    recipe, remarks = outcome.guess.recipe, [*outcome.remarks, *(Remark(Weight.NOTE, text) for text in read.notes)]
    doubts = [] if outcome.questions else list(doubts_about_the_rows(outcome.table, read, recipe, input_file))
    remarks += doubts[:1]
    if not (recipe.is_tidy or outcome.questions or doubts):
        remarks += plausibility.remarks_on_result(read, results, recipe)
    unusual = next(plausibility.outside(results, plausibility.ORDINARY), None)
    if unusual and not any(remark.is_question for remark in remarks):
        return [_doubted(remark, unusual) if remark.weight == Weight.GUESS else remark for remark in remarks]
    return remarks


def _question_from(error: InputError, outcome: Outcome) -> Remark:
    """Turn an error in reading a table into a question, with any answers that it offers."""
    if isinstance(error, DuplicateCellError):
        return question_about_duplicates(outcome.table, outcome.guess, error)
    return Remark(
        Weight.OPEN, error.cause, error.answers if isinstance(error, AnswerableError) else [], line=error.line
    )


def results_of(read: TableCells, recipe: FullRecipe) -> pl.DataFrame:
    """Return a table's rough results. In the tidy layout nothing is guessed, so its results are left to the gate."""
    return plausibility.rough_results(read.cells.clear() if recipe.is_tidy else read.cells)


def _doubted(guess: Remark, unusual: str) -> Remark:
    """Turn a guess into a question, because the result is unusual."""
    return replace(guess, weight=Weight.RISK, text=f"{guess.text}; and the {unusual}, which is unusual")


def as_warning(question: Remark, input_file: InputFile) -> Remark:
    """Turn a question about an input that a home has stored into a warning."""
    return still_read_warning(f"Today it would be asked about: {question.text}", input_file)


def still_read_warning(news: str, input_file: InputFile) -> Remark:
    """Warn that a stored input keeps its first reading despite some news, and say how to have it read afresh."""
    if input_file.is_download:
        remedy = "change its recipe, if only by a comment, and name that with `--source`"
    else:
        dropping = f"`tempo-atlas inputs --drop {input_file.sha256[:12]}`"
        remedy = f"run {dropping}, and then give the file by itself with `refresh --from`"
    return Remark(
        Weight.GUESS,
        f"{STILL_READ}. {news.rstrip('.')}{'' if news.endswith('?') else '.'} To have it read afresh, {remedy}",
    )


def final_cells(read: TableCells, results: pl.DataFrame, recipe: FullRecipe) -> pl.DataFrame:
    """Return a table's cells with their flags, and with its own tfr and e0, which `agreement` sets beside ours."""
    cells, mismatched = read.cells, plausibility.mismatched(read, results)
    more = [pl.lit("guessed")] if recipe.is_guessed else []
    if mismatched.height:
        series = pl.struct(pl.col(SERIES[:-1]).cast(pl.String), "year")
        more.append(flag("total_mismatch", series.is_in(mismatched.select(SERIES).to_struct().implode())))
    if more:
        cells = cells.with_columns(merged(pl.col("flags").cast(pl.String), *more).cast(pl.Categorical))
    if read.own.is_empty():
        return cells
    own = plausibility.in_our_units(read.own).filter(pl.col("quantity") != "events", birth_order="all")
    own = own.filter(pl.col("population").is_in(cells["population"].unique().cast(pl.String).implode()))
    return pl.concat([cells, as_cells(own, shape="year")])


def with_tried_answers(outcomes: list[Outcome], input_file: InputFile) -> list[Outcome]:
    """Keep only the answers that lead to a result.

    Sheets of one layout have the same questions, which are tried once.
    """
    known: dict[tuple[str, ...], list[Remark]] = {}
    answered = []
    for outcome in outcomes:
        topics = tuple(question.topic for question in outcome.questions)
        if topics not in known:
            known[topics] = _tried_questions(outcome, input_file) if topics else []
        others = [remark for remark in outcome.remarks if not remark.is_question]
        answered.append(replace(outcome, remarks=[*others, *known[topics]]))
    return answered


def _tried_questions(outcome: Outcome, input_file: InputFile) -> list[Remark]:
    """Try the answers to a table's questions on a sample of it, and return the questions with those that work."""
    table = sample_of(outcome.table, outcome.guess, outcome.questions)
    # A sample is no download that might have been cut.
    attempt = partial(_attempt, table, replace(input_file, is_download=False))
    return questions_with_tried_answers(outcome.questions, outcome.recipe_table, attempt)


def _attempt(table: TextTable, input_file: InputFile, recipe_table: RecipeTable) -> list[Remark]:
    """Read a table by a recipe, and return the questions that are left, and a remark if the result is not ordinary."""
    if recipe_table.get("records") and COUNT not in table.headings:
        return []
    outcome = read_and_checked(guessed_at(table, input_file, recipe_table), input_file)
    results = outcome.results
    if outcome.guess.recipe.is_tidy and outcome.cells is not None:
        results = plausibility.rough_results(outcome.cells)
    if results is None:
        return outcome.questions
    beyond = [Remark(Weight.RISK, f"the {words}") for words in plausibility.outside(results, plausibility.POSSIBLE)]
    unusual = [Remark(Weight.WARNING, words) for words in plausibility.outside(results, plausibility.ORDINARY)]
    return [*outcome.questions, *beyond, *unusual]
