"""A first recipe for some tables: what was understood, and each open question as lines to choose from."""

from collections.abc import Iterator

from ...schemas.errors import InputError
from ..text.charsets import EncodingError
from .headings import heading_in_words, heading_of
from .outcomes import Outcome
from .remarks import TO_FILL_IN, Answer, Weight, meaning, toml_lines

_OPENING = """# A draft. Under each question, remove the # from the line that is right.
# credit = "Whom a release should credit"
# licence = "On what terms"
"""
_MOST_COLUMNS = 8


def draft(files: list[tuple[str, list[Outcome] | InputError]], people: list[tuple[str, str]]) -> str:
    """Draft a recipe for files with their tables, or with why they have none; and for publishers' files of `people`."""
    tables = []
    for file, outcomes in files:
        if isinstance(outcomes, InputError):
            tables.append([_file_line(file), *_lines_to_find_a_table(outcomes)])
            continue
        own = [list(_lines(outcome)) for outcome in outcomes]
        if all(lines == own[0] for lines in own):
            tables.append([_file_line(file), *own[0]])
        else:
            sheets = (toml_lines({"sheet": outcome.table.sheet}) for outcome in outcomes)
            tables += [[_file_line(file), *sheet, *lines] for sheet, lines in zip(sheets, own, strict=True)]
    tables += [[_file_line(file), *toml_lines({"population": code})] for file, code in people]
    return _OPENING + "".join("\n[[table]]\n" + "".join(f"{line}\n" for line in lines) for lines in tables)


def _file_line(file: str) -> str:
    """Return the line of a draft that names its file."""
    return f"{toml_lines({'file': file})[0]}  # a * stands for any text, such as the date of an export"


def _lines_to_find_a_table(error: InputError) -> list[str]:
    """Return the lines of a draft that ask for the header's line or the encoding."""
    if not isinstance(error, EncodingError):
        return ["# Which line has the headings?", "# header_line = 1"]
    readings = error.readings or {TO_FILL_IN: "any name that Python knows"}
    return ["# Which encoding has the text?", *(f'# encoding = "{name}"  # {text}' for name, text in readings.items())]


def _lines(outcome: Outcome) -> Iterator[str]:
    """Yield a draft's lines for one table.

    What is in doubt is left unsaid, since a recipe that says it settles the doubt.
    """
    recipe, doubts = outcome.guess.recipe, [remark for remark in outcome.remarks if remark.weight >= Weight.GUESS]
    answered = {key for doubt in doubts for answer in doubt.answers for key in answer}
    in_doubt = {doubt.about for doubt in doubts} | {
        name for d in doubts for a in d.answers for name in a.get("columns", ())
    }
    if "blocks" in answered:  # the columns are others once the blocks are unfolded
        said = []
    else:
        said = [meaning(name, role) for role, name in outcome.guess.columns.roles.items() if name not in in_doubt]
    answered |= {answer["sheets"] for doubt in doubts for answer in doubt.answers if "sheets" in answer}
    for role, text in recipe.constants.items():
        if role not in answered and text != outcome.table.sheet:
            remark = "  # the same in every table of one population" if role == "population" else ""
            yield toml_lines({role: int(text) if role == "year" else text})[0] + remark
    for answer in (*said, *(() if doubts else _numbers(outcome))):
        yield from toml_lines(answer, dotted=True)
    for doubt in doubts:
        yield f"# {' '.join((doubt.explained[0].upper() + doubt.explained[1:]).split())}"
        for answer in doubt.answers:
            *firsts, last = toml_lines(answer, dotted=True)
            yield from (*(f"# {line}  # together with the next line" for line in firsts), f"# {last}")


def _numbers(outcome: Outcome) -> Iterator[Answer]:
    """Yield what each column of numbers is.

    Columns under the headings of years or ages are left out, since the next export may have more of them.
    """
    variables = outcome.guess.variables
    if len(variables) <= _MOST_COLUMNS and not outcome.guess.recipe.is_tidy:
        for variable in variables:
            if (
                not variable.where
                and set(variable.heading.labels) <= {"sex"}
                and not heading_of(words := heading_in_words(variable.heading)).rest
            ):
                yield meaning(variable.column, words)
