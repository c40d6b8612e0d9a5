"""A first recipe for some tables: what was understood, and each open question as lines to choose from."""

import json
import re
from collections.abc import Iterator

from ..tables.sheets import Planned

_OPENING = """# A draft. Under each question, remove the # from the line that is right.
# credit = "Whom a release should credit"
# licence = "On what terms"
"""


def draft(tables: list[tuple[str, Planned | None]]) -> str:
    """Each table comes with the path of its file; None is a file in which no header was found."""
    return _OPENING + "".join("\n" + "".join(f"{line}\n" for line in _lines(*table)) for table in tables)


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _dotted(answer: str) -> str:
    """As one line among several for the same key."""
    return re.sub(r"^(\w+) = \{ (.*) \}$", r"\1.\2", answer)


def _lines(file: str, table: Planned | None) -> Iterator[str]:
    yield "[[table]]"
    yield f"file = {_quoted(file)}  # a * stands for any text, such as the date of an export"
    if table is None:
        yield from ("# Which line has the headings?", "# header_line = 1")
        return
    plan = table.plan
    if table.sheet:
        yield f"sheet = {_quoted(table.sheet)}"
    if "population" in plan.constants:
        yield f"population = {_quoted(plan.constants['population'])}  # the same in every table of one population"
    yield from (
        f"{role} = {text if role == 'year' else _quoted(text)}"
        for role, text in plan.constants.items()
        if role != "population"
    )
    yield from (f"columns.{_quoted(name)} = {_quoted(role)}" for role, name in plan.roles.items())
    for question in plan.questions:
        yield f"# {question.cause[0].upper()}{question.cause[1:]}"
        yield from (f"# {_dotted(answer)}" for answer in question.answers)
    if any(block.heading.quantity == "rate" and block.heading.scale == 1 for block in plan.blocks):
        yield from ("# If the rates are not per person:", "# per = 1000")
