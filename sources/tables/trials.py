"""Trying the answers to a table's questions, so that only those are offered that could be true."""

from collections.abc import Callable
from dataclasses import replace

from ...schemas.errors import InputError
from ..recipes.recipe import RecipeTable
from .remarks import TO_FILL_IN, Answer, Remark

# The questions that a recipe leaves open. It raises InputError if the recipe cannot be followed.
Attempt = Callable[[RecipeTable], list[Remark]]
Path = list[tuple[Remark, Answer]]

_MOST_ATTEMPTS, _DEEPEST = 50, 5


class _Search:
    """Depth first, through one answer to each question in turn."""

    def __init__(self, attempt: Attempt) -> None:
        self._attempt, self._left = attempt, _MOST_ATTEMPTS
        self.ways: list[Path] = []  # to a result that nothing questions, or as far as could be tried
        self.dead_ends: list[Remark] = []

    def go(self, recipe_table: RecipeTable, questions: list[Remark], path: Path) -> None:
        can_be_tried = [one for one in questions if one.answers and TO_FILL_IN not in str(one.answers)]
        is_stuck = [one for one in questions if not one.answers]
        if can_be_tried and self._left > 0 and len(path) < _DEEPEST:
            question = can_be_tried[0]
            for answer in question.answers:
                self._try(recipe_table.with_keys(answer), [*path, (question, answer)])
        elif path and is_stuck:
            self.dead_ends.append(is_stuck[0])
        else:
            self.ways.append(path)

    def _try(self, recipe_table: RecipeTable, path: Path) -> None:
        self._left -= 1
        try:
            questions = self._attempt(recipe_table)
        except InputError:
            return
        if not any(one.repeats(asked) for one in questions for asked, _ in path):
            self.go(recipe_table, questions, path)


def tried(questions: list[Remark], recipe_table: RecipeTable, attempt: Attempt) -> list[Remark]:
    """The questions with the answers that lead to a result, and then those that such answers would raise."""
    known = {one.topic for one in questions if not one.answers}
    search = _Search(lambda recipe_table: [one for one in attempt(recipe_table) if one.topic not in known])
    search.go(recipe_table, [one for one in questions if one.answers], [])
    taken: dict[str, Remark] = {}
    for question, answer in (step for path in search.ways for step in path):
        first = taken.setdefault(question.topic, replace(question, answers=[]))
        if answer not in first.answers:
            first.answers.append(answer)
    asked = [taken.pop(one.topic, one if search.ways else replace(one, answers=[])) for one in questions]
    if search.dead_ends and not search.ways:
        asked.append(replace(search.dead_ends[0], text=f"no usual answer helps, since {search.dead_ends[0].text}"))
    return [*asked, *(replace(one, text=f"depending on the answer, {one.text}") for one in taken.values())]
