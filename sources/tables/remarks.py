"""What is said about a table: notes, warnings and questions."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

from ...schemas.errors import InputError

Answer = dict[str, Any]  # keys to add to a recipe
TO_FILL_IN = "…"
INSPECT = "`tempo-atlas inspect` shows how the file is read, and drafts a recipe"
DEATH_RATES, DEATH_PROBABILITIES = "death rates", "death probabilities"
_HOW_THEY_DIFFER = (
    "A death rate (m) divides deaths by the years lived at an age. A probability (q), which most life tables print, "
    "divides them by those who reach that age, and is lower in old age"
)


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

    @property
    def explained(self) -> str:
        """The text, with the difference between death rates and probabilities if an answer chooses between them."""
        offered = " ".join(str(value) for answer in self.answers for value in settings_of(answer).values())
        if DEATH_RATES not in offered and DEATH_PROBABILITIES not in offered:
            return self.text
        return f"{self.text.removesuffix('.')}{'' if self.text.endswith('?') else '.'} {_HOW_THEY_DIFFER}"

    def repeats(self, earlier: "Remark") -> bool:
        """Return whether this is an earlier question again, if only with other answers left to offer."""
        return self.topic == earlier.topic or self.text == earlier.text

    def __str__(self) -> str:
        """Return the text, followed by the lines of recipe that would answer it."""
        if not self.answers:
            return self.text
        lines = " or ".join(" with ".join(toml_lines(answer)) for answer in self.answers)
        opening = "In a recipe, write" if self.is_question else "If that is right, write in a recipe"
        return f"{self.explained.removesuffix('.')}{'' if self.explained.endswith('?') else '.'} {opening} {lines}"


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


def settings_of(answer: Answer) -> dict[tuple[str, str], Any]:
    """Return each value that an answer sets, by its key and, for pairs such as `columns`, the pair's name."""
    return {
        (key, name): inner
        for key, value in answer.items()
        for name, inner in (value if isinstance(value, dict) else {"": value}).items()
    }


def with_probabilities_offered(remark: Remark) -> Remark:
    """Add to each answer that reads numbers as death rates one that reads them as probabilities."""

    def as_probabilities(value: Any) -> Any:
        """Return an answer, or one of its values, with probabilities in place of rates."""
        if isinstance(value, dict):
            return {name: as_probabilities(inner) for name, inner in value.items()}
        return value.replace(DEATH_RATES, DEATH_PROBABILITIES) if isinstance(value, str) else value

    answers: list[Answer] = []
    for answer in remark.answers:
        twin = as_probabilities(answer)
        answers += [answer] if twin in remark.answers else [answer, twin]
    return replace(remark, answers=answers)


def relabelling(texts: list[str], suggest: Callable[[str], str | None] = lambda _: None) -> list[Answer]:
    """Return an answer in which to say what some labels mean. Many such labels show that the column is misread."""
    return [{"labels": {text: suggest(text) or TO_FILL_IN for text in texts}}] if len(texts) <= 12 else []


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
