"""Notes that tell how a table is read."""

from collections.abc import Iterator

from ...text.vocabulary import plain
from ..headings import OWN_RESULTS, Heading, heading_in_words
from ..remarks import Remark, note
from ..text_tables import TextTable
from .columns import Guess, distinct
from .meanings import OWN_RATE


def notes_on(table: TextTable, guess: Guess) -> Iterator[Remark]:
    """Yield notes on how each column is read, and on the rows and columns that are not."""
    columns, variables = guess.columns, guess.variables
    for role, name in columns.roles.items():
        if name not in columns.stated and role not in ("measure", plain(name).replace(" ", "_")):
            yield note(f"'{name}' is read as {role.replace('_', ' ')}")
    kinds: dict[str, list[str]] = {}
    if not columns.is_tidy:
        for variable in variables:
            heading = variable.heading
            roles = " and ".join(sorted(heading.labels)).replace("_", " ")
            by = f" by {roles}" if roles and len(variables) > 2 else ""
            is_check = heading.quantity in (OWN_RATE, *OWN_RESULTS)
            words = "a check on the result" if is_check else _in_plain_words(heading) + by
            if variable.column.lower() not in (words, heading.quantity if heading.scale == 1 else ""):
                kinds.setdefault(words, []).append(variable.name)
    for words, names in kinds.items():
        shown = list(dict.fromkeys(f"'{name}'" for name in names))
        subject = ", ".join(shown) if len(shown) < 4 else f"{shown[0]} to {shown[-1]}"
        yield note(f"{subject} {'is' if len(shown) == 1 else 'are'} read as {words}")
    read = {variable.measure for variable in variables}
    if any(read) and (rows := [text for text in distinct(table.rows, columns.roles["measure"]) if text not in read]):
        yield note(f"rows not read: {', '.join(rows[:8])}")
    if guess.unread:
        yield note(f"columns not read: {', '.join(guess.unread)}")


def _in_plain_words(heading: Heading) -> str:
    """Say what numbers under a heading are read as, with their scale."""
    words = heading_in_words(heading).replace("population", "people")
    words = "exposure (person-years, or people in mid-year)" if words == "exposure" else words
    if heading.scale < 1:
        return f"{words} per {1 / heading.scale:,.0f}"
    return f"{words} in units of {heading.scale:,.0f}" if heading.scale > 1 else words
