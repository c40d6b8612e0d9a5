"""The question about two rows that were read as one cell: what they hold, and what could tell them apart."""

from ...schemas.errors import DuplicateCellError
from .guesser.columns import Guess
from .remarks import Remark, Weight, quoted
from .text_tables import TextTable

_CELLS_SHOWN = 8


def question_about_duplicates(table: TextTable, guess: Guess, error: DuplicateCellError) -> Remark:
    """Show the two rows of a duplicate cell, and the columns in which they differ."""
    lines = error.earlier_line, error.line
    earlier, later = (table.rows.filter(line=line).drop("line").row(0, named=True) for line in lines)
    if lines[0] == lines[1]:
        cause = (
            f"duplicate cell: two numbers of this row, {_shown(later)}, are read as the same cell. "
            "A recipe's `across` can say what their headings are, and `columns` can ignore one"
        )
        return Remark(Weight.OPEN, cause, line=error.line)
    differing = [name for name in later if earlier[name] != later[name]]
    unread, roles = [name for name in differing if name in guess.unread], guess.recipe.roles.values()
    if unread:
        remedy = (
            f"They differ under {quoted(unread, 3)}, which is not read: a recipe's `columns` can say what that is, "
            "or `keep` can choose one of its labels"
        )
    elif alike := [name for name in differing if name in roles]:
        pair = quoted(str(row[alike[0]]) for row in (earlier, later))
        remedy = f"Under '{alike[0]}', {pair} are read alike: a recipe's `labels` can tell them apart, or `drop` one"
    elif differing:
        remedy = (
            "Only their numbers differ, so something above them tells them apart. If a row of headings does, write "
            "blocks = true in a recipe; if each row is one event, records = true; else add a column for it"
        )
    else:
        remedy = "They are the same, so remove one; or, if each row is one event, write records = true in a recipe"
    cause = f"duplicate cell: this row, {_shown(later)}, is read as the same cell as line {lines[0]}, {_shown(earlier)}"
    return Remark(Weight.OPEN, f"{cause}. {remedy}", line=error.line)


def _shown(row: dict[str, str | None]) -> str:
    """Show a row's first cells on one line."""
    cells = [(cell or "")[:30] for cell in row.values()]
    return f"[{' | '.join(cells[:_CELLS_SHOWN])}{' | …' if cells[_CELLS_SHOWN:] else ''}]"
