"""What is said about a table: notes, warnings and questions."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from ...schemas.errors import InputError

Answer = dict[str, Any]  # keys to add to a recipe
TO_FILL_IN = "…"
INSPECT = "`tempo-atlas inspect` shows how the file is read, and drafts a recipe"


class Weight(IntEnum):
    NOTE = 0  # on something that was inferred
    WARNING = 1  # the table is read as it stands
    GUESS = 2  # the same, and its rows are flagged `guessed`
    RISK = 3  # a question, though there is a reading; for a stored input or a frame it counts as a guess
    OPEN = 4  # a question, without whose answer there is no reading


@dataclass(frozen=True)
class Remark:
    """A note, a warning or a question on a table, with any lines of recipe that would answer it."""

    weight: Weight
    text: str
    answers: list[Answer] = field(default_factory=list)
    about: str = ""  # a column, on which a draft must then say nothing
    line: int | None = None

    @property
    def is_question(self) -> bool:
        """Whether the table is not read until a recipe answers it."""
        return self.weight >= Weight.RISK

    @property
    def topic(self) -> str:
        """What identifies a question, even on another line or with other figures: the choice that it offers."""
        return json.dumps([self.about, self.answers]) if self.answers else self.text

    def repeats(self, earlier: "Remark") -> bool:
        """Return whether this is an earlier question again, if only with other answers left to offer."""
        return self.topic == earlier.topic or self.text == earlier.text

    def __str__(self) -> str:
        """Return the text, followed by the lines of recipe that would answer it."""
        if not self.answers:
            return self.text
        lines = " or ".join(" with ".join(toml_lines(answer)) for answer in self.answers)
        opening = "In a recipe, write" if self.is_question else "If that is right, write in a recipe"
        return f"{self.text.removesuffix('.')}{'' if self.text.endswith('?') else '.'} {opening} {lines}"


class AnswerableError(InputError):
    """A fault in the numbers that a line of recipe may put right."""

    def __init__(self, error: InputError, answers: list[Answer]) -> None:
        super().__init__(error.cause, error.line)
        self.answers = answers


def note(text: str) -> Remark:
    """Make a remark that only informs."""
    return Remark(Weight.NOTE, text)


def meaning(column: str, words: str) -> Answer:
    """Return the answer by which a recipe says what a column is."""
    return {"columns": {column: words}}


def relabelling(texts: list[str]) -> list[Answer]:
    """Return an answer in which to say what some labels mean. Many such labels show that the column is misread."""
    return [{"labels": dict.fromkeys(texts, TO_FILL_IN)}] if len(texts) <= 12 else []


def quoted(texts: Iterable[str], most: int = 8) -> str:
    """Quote and join the first distinct texts, and count the rest."""
    shown = [f"'{text[:60]}'" for text in dict.fromkeys(texts)]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most} more" if len(shown) > most else "")


def toml_lines(answer: Answer, *, dotted: bool = False) -> list[str]:
    """Write an answer as lines of a recipe. `dotted` lines can stand beside others of the same key."""

    def written(value: Any) -> str:
        """Write one value as TOML."""
        if isinstance(value, dict):
            return f"{{ {', '.join(f'{written(key)} = {written(inner)}' for key, inner in value.items())} }}"
        return json.dumps(value, ensure_ascii=False)

    lines = []
    for key, value in answer.items():
        pairs = value.items() if dotted and isinstance(value, dict) else ()
        lines += [f"{key}.{written(name)} = {written(inner)}" for name, inner in pairs] or [f"{key} = {written(value)}"]
    return lines
