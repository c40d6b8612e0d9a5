"""Trying the answers to a table's questions, so that only those are offered that could be true."""

from collections.abc import Callable
from dataclasses import replace

from ...schemas import progress
from ...schemas.errors import InputError
from ..recipes.recipe import RecipeTable
from .guesser.columns import Guess
from .remarks import TO_FILL_IN, Answer, Remark, settings_of
from .text_tables import TextTable

# The questions that a recipe leaves open, and a warning if its result is unusual.
# It raises InputError if the recipe cannot be followed.
Attempt = Callable[[RecipeTable], list[Remark]]
Path = list[tuple[Remark, Answer]]

_MOST_ATTEMPTS, _DEEPEST = 30, 5
_CELLS_TRIED, _MOST_ROWS = 5000, 20_000
# A column with more labels than these lists places, and not the parts of a sum.
_MOST_PARTS = 60
# These change how the table is found, which a trial does not do again.
_OF_THE_FILE = {"encoding", "blocks", "sheets"}


def sample_of(table: TextTable, guess: Guess, questions: list[Remark]) -> TextTable:
    """Return a small part of a table that still has whole schedules: its first populations, and its first years."""
    rows, roles, selection = table.rows, guess.recipe.roles, guess.recipe.selection
    rows = replace(selection, labels={}).of(rows)
    fixed = {*selection.keep, *(question.about for question in questions)}
    of_regions = [name for name in guess.columns.others if _MOST_PARTS < rows[name].n_unique() <= rows.height / 5]
    for name in [roles.get("population"), *of_regions, roles.get("year")]:
        if name and name not in fixed and (share := _CELLS_TRIED / (rows.height * rows.width)) < 1:
            texts = rows[name].drop_nulls().unique(maintain_order=True)
            rows = rows.filter(rows[name].is_in(texts.head(max(2, int(share * texts.len()))).implode()))
    later = _columns_of_later_years(guess) - guess.columns.stated - {n for n in table.headings if n in str(questions)}
    headings = {name: cells for name, cells in table.headings.items() if name not in later}
    return replace(table, rows=rows.drop(later).head(_MOST_ROWS), headings=headings)


def _columns_of_later_years(guess: Guess) -> set[str]:
    """Return the columns of all but the first two years, in a table with very many across."""
    years = {
        variable.column: variable.heading.labels["year"]
        for variable in guess.columns.variables
        if "year" in variable.heading.labels
    }
    kept = list(dict.fromkeys(years.values()))[:2]
    return {column for column, year in years.items() if year not in kept and len(years) > _MOST_PARTS}


class _Search:
    """Searches depth first, through one answer to each question in turn."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._left = attempt, _MOST_ATTEMPTS
        self.ways: list[Path] = []  # to an ordinary result that nothing questions, or as far as could be tried
        self.unusual_ways: list[Path] = []
        self.dead_ends: list[Remark] = []

    def go(self, recipe_table: RecipeTable, remarks: list[Remark], path: Path) -> None:
        """Try each answer to the first open question, or record the path if no question can be tried."""
        can_be_tried = list(filter(_can_be_tried, remarks))
        is_stuck = [remark for remark in remarks if remark.is_question and not remark.answers]
        if can_be_tried and self._left > 0 and len(path) < _DEEPEST:
            question, known_ways = can_be_tried[0], len(self.ways)
            for answer in question.answers:
                self._try(recipe_table.with_keys(answer), [*path, (question, answer)])
                # Only on the first way is every answer wanted. Elsewhere one is enough to show that it leads on.
                if 0 < known_ways < len(self.ways):
                    break
        elif path and is_stuck:
            self.dead_ends.append(is_stuck[0])
        else:
            # The usual scale is offered even so: a TFR of 0.6 must not be mended to 6 by a rare one.
            is_usual_scale = any("per" in answer and answer == question.answers[0] for question, answer in path)
            is_ordinary = all(remark.is_question for remark in remarks)
            (self.ways if is_ordinary or is_usual_scale else self.unusual_ways).append(path)

    def _try(self, recipe_table: RecipeTable, path: Path) -> None:
        """Read the table with one more answer, and search on unless that fails or raises a question again."""
        self._left -= 1
        progress.report("Trying answers", _MOST_ATTEMPTS - self._left, _MOST_ATTEMPTS)
        try:
            remarks = self._attempt(recipe_table)
        except InputError:
            return
        if not any(r.repeats(asked) or _takes_back(r, answer) for r in remarks for asked, answer in path):
            self.go(recipe_table, remarks, path)


def _takes_back(question: Remark, earlier: Answer) -> bool:
    """Return whether every answer to a question would change something that an earlier answer has set."""
    settings = settings_of(earlier)
    return bool(question.answers) and all(
        any(settings.get(name, value) != value for name, value in settings_of(answer).items())
        for answer in question.answers
    )


def _can_be_tried(question: Remark) -> bool:
    """Return whether a question has answers that are complete, and that leave the table where it was found."""
    answers = question.answers
    return bool(answers) and TO_FILL_IN not in str(answers) and not _OF_THE_FILE & answers[0].keys()


def questions_with_tried_answers(questions: list[Remark], recipe_table: RecipeTable, attempt: Attempt) -> list[Remark]:
    """Return the questions with the answers that lead to a result, and then those that such answers would raise."""
    known = {remark.topic for remark in questions if not remark.answers}
    search = _Search(lambda recipe_table: [remark for remark in attempt(recipe_table) if remark.topic not in known])
    search.go(recipe_table, [remark for remark in questions if remark.answers], [])
    ways = search.ways or search.unusual_ways
    taken: dict[str, Remark] = {}
    for question, answer in (step for path in ways for step in path):
        first = taken.setdefault(question.topic, replace(question, answers=[]))
        if answer not in first.answers:
            first.answers.append(answer)
    asked = [_as_tried(remark, taken) if ways else replace(remark, answers=[]) for remark in questions]
    if search.dead_ends and not ways:
        asked.append(replace(search.dead_ends[0], text=f"no usual answer helps, since {search.dead_ends[0].text}"))
    later = [taken[question.topic] for path in ways[:1] for question, _ in path if question.topic in taken]
    return [*asked, *(replace(remark, text=f"depending on the answer, {remark.text}") for remark in later)]


def _as_tried(question: Remark, taken: dict[str, Remark]) -> Remark:
    """Take a question out of those that were tried, by its topic or else by its column.

    An answer to an earlier question may have changed its words and its answers.
    """
    on_its_column = (topic for topic, remark in taken.items() if question.about and remark.about == question.about)
    return taken.pop(question.topic if question.topic in taken else next(on_its_column, ""), question)
