"""The tables in one file of a user's, as one reading."""

import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace

import polars as pl

from ...schemas import progress
from ...schemas.cells import Reading
from ...schemas.errors import InputError
from ...schemas.populations import NAMES
from ...schemas.publishers import OWN_TABLE, USER
from ..input_files import InputFile
from ..recipes.recipe import RecipeTable, like
from ..text import labels
from ..text.grid import Grid, first_grid
from ..text.sheets import Sheet
from .full_recipe import FullRecipe
from .outcomes import STILL_READ, Outcome, final_cells, guessed_at, read_and_checked, results_of, with_tried_answers
from .reader.to_cells import read_by_recipe
from .record_counts import count_records
from .remarks import INSPECT, Remark, Weight
from .stored_readings import warnings_on_stored_reading
from .text_tables import Header, header_in, table_under, taller_header

_SHEETS_TO_A_LINE = 10


class QuestionsError(InputError):
    """All the open questions of a file."""

    advice = INSPECT

    def __init__(self, outcomes: list[Outcome]) -> None:
        first = next(outcome for outcome in outcomes if outcome.questions)
        opening, *others = first.questions
        # The error itself names the first question's line, unless that needs a sheet too.
        line = None if first.is_one_of_many else opening.line or first.table.header_line
        asked = [first.located(opening) if line is None else str(opening), *map(first.located, others)]
        super().__init__(". Also, ".join(text.removesuffix(".") for text in asked).replace("?.", "?"), line)
        self.outcomes = outcomes


@dataclass(frozen=True)
class OwnReading(Reading):
    outcomes: tuple[Outcome, ...] = ()


def tidy_grid(sheets: list[Sheet]) -> Grid | None:
    """Find a table in the tidy layout, whose columns have our own names, or return None."""
    return first_grid(sheets, b"event", lambda names: {"population", "event"} <= {n.strip("#\ufeff ") for n in names})


def _header_for(sheet: Sheet, recipe_table: RecipeTable) -> Header | None:
    """Find the header where the recipe says. Under that of a table in blocks, a row of headings starts a block."""
    rows = recipe_table.get("header_rows", 1 if recipe_table.get("blocks") else None)
    return header_in(sheet, recipe_table.get("header_line"), rows)


def _with_encoding(recipe_table: RecipeTable, input_file: InputFile) -> RecipeTable:
    """Add the encoding that a server named, so that the full recipe keeps it."""
    return recipe_table.with_keys({"encoding": input_file.encoding}) if input_file.encoding else recipe_table


def _for_sheet(recipe_table: RecipeTable, name: str) -> RecipeTable:
    """Add a sheet's name as the population, sex or order, if the recipe's `sheets` says that it is one."""
    role = recipe_table.get("sheets")
    return recipe_table.with_keys({role: name}) if role and name else recipe_table


def headings_in(sheets: list[Sheet], tables: list[RecipeTable]) -> Iterator[str]:
    """Yield every cell of the headers that these tables of a recipe would read."""
    for recipe_table in tables:
        for sheet in (sheet for sheet in sheets if like(recipe_table.get("sheet", "*"), sheet.name)):
            if header := _header_for(sheet, recipe_table):
                yield from (cell for cells in header.headings.values() for cell in cells if cell)


def guessed_tables(sheets: list[Sheet], input_file: InputFile, recipe_table: RecipeTable) -> list[Outcome]:
    """Guess at the sheets that the recipe names, or else at those that look like tables. Nothing is read yet."""
    recipe_table = _with_encoding(recipe_table, input_file)
    if recipe_table.get("records") and not sheets:
        with input_file.open() as stream:
            table, recipe_table = count_records(stream, recipe_table)  # pyright: ignore[reportArgumentType]
        return [guessed_at(table, input_file, recipe_table)]
    wanted = [sheet for sheet in sheets if like(recipe_table.get("sheet", "*"), sheet.name)]
    if not wanted:
        raise recipe_table.fault(f"there is no such sheet; the file has {', '.join(s.name for s in sheets)}", "sheet")
    wanted, found, faults = [sheet for sheet in wanted if tidy_grid([sheet])] or wanted, [], []
    for done, sheet in enumerate(wanted):
        _report("Looking at", done, len(wanted))
        its_recipe_table = _for_sheet(recipe_table, sheet.name)
        if recipe_table.get("records"):
            table, its_recipe_table = count_records(io.BytesIO(sheet.text), its_recipe_table)
            found.append(guessed_at(replace(table, sheet=sheet.name), input_file, its_recipe_table))
        elif header := _header_for(sheet, recipe_table):
            try:
                found.append(_guessed_under(header, input_file, its_recipe_table))
            except InputError as error:
                # A sheet of notes is no fault, where others have the tables.
                if len(wanted) == 1 or header.is_of_a_table:
                    raise InputError(f"sheet '{sheet.name}', {error}") if len(wanted) > 1 else error from None
                faults.append(error)
        if len(found) > 1 and (question := _question_about_sheets(found[0], found[-1])):
            return [replace(found[0], remarks=[question, *found[0].remarks], is_one_of_many=True)]
    if faults and not found:
        raise faults[0]
    if input_file.recipe and not found:
        raise recipe_table.fault("no header is found in the file; give its line as header_line", "header_line")
    found = [outcome for outcome in found if outcome.guess.variables] or found[:1]
    return [replace(outcome, is_one_of_many=len(wanted) > 1) for outcome in found]


def _guessed_under(header: Header, input_file: InputFile, recipe_table: RecipeTable) -> Outcome:
    """Guess at the table under a header. If it cannot be read, and more rows look like headings, ask about those."""
    outcome = guessed_at(table_under(header, has_blocks=bool(recipe_table.get("blocks"))), input_file, recipe_table)
    is_placed = any(recipe_table.get(key) for key in ("header_line", "header_rows", "blocks"))
    is_open = any(remark.weight == Weight.OPEN for remark in outcome.remarks)
    if is_open and not is_placed and (taller := taller_header(header)):
        with suppress(InputError):
            other = guessed_at(table_under(taller), input_file, recipe_table)
            if other.guess.variables:
                cause = f"the headings seem to take {taller.rows} rows, from line {taller.grid.line}"
                answer = {"header_line": taller.grid.line, "header_rows": taller.rows}
                return replace(other, remarks=[Remark(Weight.RISK, cause, [answer]), *other.remarks])
    return outcome


def read_user_table(sheets: list[Sheet], input_file: InputFile, tables: list[RecipeTable]) -> Reading | None:
    """Return the cells of every table in the sheets, or None if they hold none.

    Records in plain text need no sheets.
    """
    if input_file.stored and input_file.stored.as_read["full_recipes"]:
        return _as_it_was_read(sheets, input_file, tables)
    guessed = [outcome for recipe_table in tables for outcome in guessed_tables(sheets, input_file, recipe_table)]
    outcomes = []
    for outcome in guessed:
        _report("Reading", len(outcomes), len(guessed))
        outcomes.append(read_and_checked(outcome, input_file))
    if any(outcome.questions for outcome in outcomes):
        raise QuestionsError(with_tried_answers(outcomes, input_file))
    if not outcomes:
        return None
    remarks = [remark for outcome in outcomes for remark in outcome.remarks]
    reading = _reading([outcome.cells for outcome in outcomes if outcome.cells is not None], input_file, tables)
    return replace(
        reading,
        notes=list(
            dict.fromkeys([*reading.notes, *(str(remark) for remark in remarks if remark.weight == Weight.NOTE)])
        ),
        warnings=list(dict.fromkeys(str(remark) for remark in remarks if remark.weight > Weight.NOTE)),
        full_recipes=[
            {"table": tables.index(_original(outcome, tables)), **asdict(outcome.guess.recipe)} for outcome in outcomes
        ],
        is_by_name=any(outcome.guess.is_by_name for outcome in outcomes),
        outcomes=tuple(outcomes),
    )


def _report(doing: str, done: int, sheets: int) -> None:
    """Report progress through a workbook, if it has many sheets."""
    if sheets > _SHEETS_TO_A_LINE:
        line = "" if done % _SHEETS_TO_A_LINE else f"  {doing.lower()} sheet {done + 1} of {sheets}"
        progress.report(f"{doing} sheets", done, sheets, line=line)


def _question_about_sheets(first: Outcome, later: Outcome) -> Remark | None:
    """Ask what tells two sheets apart, if they would give the very same cells."""
    ours, theirs = (replace(outcome.guess.recipe, sheet="", header_line=0) for outcome in (first, later))
    names = list(ours.roles.values())
    if not (ours.blocks and names and ours == theirs and first.table.rows[names].equals(later.table.rows[names])):
        return None
    role = "sex" if labels.sex(first.table.sheet) and labels.sex(later.table.sheet) else "population"
    cause = f"this sheet and '{later.table.sheet}' would give the same cells"
    return Remark(Weight.OPEN, cause, [{"sheets": role}, {"sheet": first.table.sheet}])


def _original(outcome: Outcome, tables: list[RecipeTable]) -> RecipeTable:
    """Return the recipe's own table for an outcome, which may have a changed copy of it."""
    return next(recipe_table for recipe_table in tables if recipe_table.lines == outcome.recipe_table.lines)


def _as_it_was_read(sheets: list[Sheet], input_file: InputFile, tables: list[RecipeTable]) -> Reading:
    """Read a stored input by the full recipes that were stored with it, whatever would be guessed today."""
    assert input_file.stored
    frames, doubts = [], []
    for fields in input_file.stored.as_read["full_recipes"]:
        recipe_table = _with_encoding(tables[fields["table"]], input_file)
        recipe = FullRecipe.from_json({name: value for name, value in fields.items() if name != "table"})
        recipe_table = _for_sheet(recipe_table, recipe.sheet)
        sheet = next((sheet for sheet in sheets if sheet.name == recipe.sheet), None)
        if recipe_table.get("records"):
            with io.BytesIO(sheet.text) if sheet else input_file.open() as stream:
                table, recipe_table = count_records(stream, recipe_table)  # pyright: ignore[reportArgumentType]
        elif header := sheet and header_in(sheet, recipe.header_line, recipe.header_rows):
            table = table_under(header, has_blocks=bool(recipe.options.get("blocks")))
        else:
            raise InputError("its header is no longer found", recipe.header_line)
        read = read_by_recipe(table, recipe, input_file.last_year)
        new = warnings_on_stored_reading(table, read, recipe, input_file, recipe_table)
        frames.append(
            final_cells(read, results_of(read, recipe), replace(recipe, is_guessed=recipe.is_guessed or bool(new)))
        )
        doubts += new
    reading = replace(_reading(frames, input_file, tables), **input_file.stored.as_read)
    first_warnings = [warning for warning in reading.warnings if not warning.startswith(STILL_READ)]
    return replace(reading, warnings=list(dict.fromkeys([*first_warnings, *doubts])))


def _reading(frames: list[pl.DataFrame], input_file: InputFile, tables: list[RecipeTable]) -> OwnReading:
    """Join the cells of a file's tables into one reading, with its populations' names and its credit."""
    cells, notes = pl.concat(frames), [f"read by the recipe {input_file.recipe.path.name}"] if input_file.recipe else []
    orders = set(cells["birth_order"].unique()) - {"all", "unknown"}
    if orders and not any(name.endswith("+") for name in orders):
        notes.append("no birth order is open, so the orders cannot be summed; write the last one as, say, 4+")
    names = {code: NAMES.get(code, code) for code in cells["population"].unique().cast(pl.String).sort()}
    credit, licence = (
        "; ".join(dict.fromkeys(filter(None, (s.get(key) for s in tables)))) for key in ("credit", "licence")
    )
    return OwnReading(USER, OWN_TABLE, cells, names, notes=notes, credit=credit, licence=licence)
