"""A check that every number which belongs with those that are read is read too, whatever its heading's language.

A *run* is the numbers of one kind that stand side by side, and differ only in their age, order, year or sex.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ....demography.ages import MAIN_AGES
from ...text import labels
from ...text.vocabulary import DERIVED, OF_NO_MEANING, plain, says
from ..headings import OWN_RESULTS, Heading, heading_of, role_of
from ..remarks import TO_FILL_IN, Answer, Remark, Weight, meaning
from ..text_tables import TextTable
from .columns import CLOCKS, IGNORE, Guess, Variable, distinct
from .meanings import OWN_RATE
from .passed_over import side_by_side, unread_variables
from .word_doubts import changing_words

Numbers = NDArray[np.float64]

_NAMES = {**dict.fromkeys(CLOCKS, "ages"), "birth_order": "birth orders", "year": "years", "sex": "sexes"}
# A column that holds nearly as many events as the whole run is a total of some kind, and no part.
_LARGEST_PART = 0.99
_SEX_RATIOS = (1 / 3, 3)


@dataclass(frozen=True)
class _Run:
    """Variables that differ only in the label of one role, and their total if the table has it."""

    role: str
    parts: list[Variable]
    totals: list[Variable]

    @property
    def kind(self) -> Heading:
        """What its numbers are."""
        return self.parts[0].heading

    @property
    def labels(self) -> list[str]:
        """The ages, orders, years or sexes that it has."""
        return [variable.heading.labels[self.role] for variable in self.parts]


def questions_on_unread_numbers(table: TextTable, guess: Guess) -> Iterator[Remark]:
    """Yield a question for each unread column, or row of a measure, that may be a further part of some run."""
    # Words that are not understood may have passed for the total's heading.
    doubtful = [v for v in guess.variables if v.heading.rest and "total" in v.heading.labels.values()]
    candidates = [*unread_variables(table, guess), *(v for v in doubtful if not v.heading.is_total)]
    asked: list[Variable] = []
    for run in _runs(guess.variables, candidates) if candidates else ():
        for variable, cause in _lacking_parts(run, candidates, table, guess):
            if variable not in asked:
                asked.append(variable)
                yield Remark(Weight.RISK, cause, _answers(variable, run, guess), variable.column)


def _runs(variables: list[Variable], candidates: list[Variable]) -> Iterator[_Run]:
    """Yield the runs among the variables that are read. One sex alone counts as a run, if nothing else is read."""
    read = [v for v in variables if v.heading.quantity not in (*OWN_RESULTS, OWN_RATE) and v not in candidates]
    for role in _NAMES:
        alike: dict[tuple[object, ...], list[Variable]] = defaultdict(list)
        for variable in (variable for variable in read if role in variable.heading.labels):
            others = sorted(pair for pair in variable.heading.labels.items() if pair[0] != role)
            alike[variable.heading.quantity, variable.heading.event, *others].append(variable)
        for group in alike.values():
            totals = [variable for variable in group if labels.is_total(variable.heading.labels[role])]
            parts = [variable for variable in group if variable not in totals]
            is_lone_sex = len(parts) == 1 and len(group) == len(read) and parts[0].heading.event != "birth"
            if is_lone_sex if role == "sex" else len(parts) > 1:
                yield _Run(role, parts, totals)


def _lacking_parts(
    run: _Run, candidates: list[Variable], table: TextTable, guess: Guess
) -> Iterator[tuple[Variable, str]]:
    """Yield the candidates that belong to a run, each with the reason in words."""
    places = _places(run, table, guess)
    candidates = [variable for variable in candidates if _place_of(variable, run) in places]
    beside = [
        variable for variable in _beside(run, candidates, places, guess) if not _is_plainly_other(variable, run, table)
    ]
    adds_up = run.kind.quantity == "events" and run.role not in ("year", "sex")
    if not (beside or (adds_up and len(candidates) + len(run.totals) > 1)):
        return
    variables = [*run.parts, *run.totals, *candidates]
    rows = side_by_side(table, guess, variables)
    numbers = {id(variable): rows[str(at)].fill_null(0).to_numpy() for at, variable in enumerate(variables)}
    parts = np.column_stack([numbers[id(variable)] for variable in run.parts])
    read = parts.sum(axis=1)
    for total in (*run.totals, *candidates) if adds_up else ():
        gap = numbers[id(total)] - read
        closing = [v for v in candidates if v is not total and gap.any() and _are_equal(numbers[id(v)], gap, read)]
        for variable in closing[:1]:
            yield (
                variable,
                f"'{variable.name}' is not read, but the {_NAMES[run.role]} add up to '{total.name}' only with it",
            )
        if closing or _are_equal(numbers[id(total)], read, read):
            return
    first, last = (places[_place_of(variable, run)] for variable in (run.parts[0], run.parts[-1]))
    for variable in beside:
        own, place = numbers[id(variable)], places[_place_of(variable, run)]
        is_code = place < first and _could_be_codes(own, rows)
        is_named = first < place < last or bool(re.search(r"\d\d", _label_of(variable, table)))
        if own.any() and not is_code and _could_be_part(own, parts, run, is_named=is_named):
            yield (
                variable,
                f"'{variable.name}' stands among the {_NAMES[run.role]} that are read, and may be one of them",
            )


def _place_of(variable: Variable, run: _Run) -> str:
    """Return the measure or the column by which a variable is placed along a run, or "" if it lies elsewhere."""
    first = run.parts[0]
    if first.measure != run.parts[-1].measure:
        return variable.measure if variable.column == first.column else ""
    return variable.column if variable.measure == first.measure else ""


def _places(run: _Run, table: TextTable, guess: Guess) -> dict[str, int]:
    """Return the position of each column in the table, or of each measure if the run goes down those."""
    is_of_measures = run.parts[0].measure != run.parts[-1].measure
    names = distinct(table.rows, guess.columns.roles["measure"]) if is_of_measures else table.headings
    return {name: at for at, name in enumerate(names)}


def _beside(run: _Run, candidates: list[Variable], places: dict[str, int], guess: Guess) -> list[Variable]:
    """Return the candidates inside a run, and those at its ends with no labels and no other run in between."""
    own = [places[_place_of(variable, run)] for variable in run.parts]
    of_others = [
        _place_of(variable, run)
        for variable in guess.variables
        if variable not in (*run.parts, *run.totals, *candidates) and variable.heading.quantity not in OWN_RESULTS
    ]
    barriers = [places[name] for name in (*guess.recipe.roles.values(), *of_others) if name in places]
    start = max((at for at in barriers if at < min(own)), default=-1)
    end = min((at for at in barriers if at > max(own)), default=len(places))
    return [variable for variable in candidates if start < places[_place_of(variable, run)] < end]


def _label_of(variable: Variable, table: TextTable) -> str:
    """Return a variable's measure, or the lowest cell of its column's header."""
    return variable.measure or next((cell for cell in reversed(table.headings[variable.column]) if cell), "")


def _is_plainly_other(variable: Variable, run: _Run, table: TextTable) -> bool:
    """Return whether a variable's heading shows that it is no further part of a run."""
    text = _label_of(variable, table)
    said = heading_of(text)
    if changing_words(variable.name) or role_of(text) or says(f"{OF_NO_MEANING}|{DERIVED}", plain(text)):
        return True
    label = variable.heading.labels.get(run.role) or variable.heading.labels.get("number")
    is_of_other_kind = said.quantity and (said.quantity, said.event) != (run.kind.quantity, run.kind.event)
    lacks_a_year = run.role == "year" and not label
    is_own_words = run.role == "sex" and bool(said.quantity or said.labels or not said.rest)
    return bool(said.is_total or is_of_other_kind or label in run.labels or lacks_a_year or is_own_words)


def _are_equal(numbers: Numbers, others: Numbers, sums: Numbers) -> bool:
    """Return whether two columns agree, but for rounding that is small beside the `sums` of their rows."""
    return bool(np.abs(numbers - others).sum() <= min(1e-4 * sums.sum(), 0.1 * np.abs(others).sum()))


def _could_be_codes(numbers: Numbers, rows: pl.DataFrame) -> bool:
    """Return whether a column numbers its rows, or gives each of several populations one number in rising order."""
    steps = np.diff(numbers)
    if steps.size > 1 and (steps == 1).all():
        return True
    if "population" not in rows or rows["population"].n_unique() < 2:
        return False
    pairs = rows.select("population", code=pl.Series(numbers)).unique()
    is_one_each = pairs.height == rows["population"].n_unique() == pairs["code"].n_unique()
    return is_one_each and (pairs.height < rows.height or (steps.size > 1 and bool((steps > 0).all())))


def _could_be_part(numbers: Numbers, parts: Numbers, run: _Run, *, is_named: bool) -> bool:
    """Return whether numbers are like a run's, and are none of its sums.

    `is_named` says that their place or a number in their heading points to a part, so that their size says nothing.
    """
    has_fractions = (numbers % 1).any() and not (parts % 1).any()
    if (numbers < 0).any() or (has_fractions and run.kind.quantity != "rate"):
        return False
    if run.role == "year":
        return True
    if run.role == "sex":
        return bool(_SEX_RATIOS[0] * parts.sum() < numbers.sum() < _SEX_RATIOS[1] * parts.sum())
    read = parts.sum(axis=1)
    subtotals = (*parts.cumsum(axis=1).T[1:], *parts[:, ::-1].cumsum(axis=1).T[1:])
    if any(_are_equal(numbers, subtotal, read) for subtotal in subtotals):
        return False
    if run.kind.quantity == "events":
        return is_named or bool(numbers.sum() < _LARGEST_PART * read.sum())
    # Only events can be of unknown age, so other numbers need an age that the run lacks.
    is_like_a_part = run.kind.event == "death" or numbers.sum() <= 2 * parts.sum(axis=0).max()
    return is_like_a_part and not _is_total_rate(numbers, read) and (is_named or _lacks_an_end(run))


def _is_total_rate(numbers: Numbers, sums: Numbers) -> bool:
    """Return whether numbers are a run's sums on another scale, as a TFR is of the rates per 1,000 of age groups."""
    ratio = numbers.sum() / sums.sum() if sums.any() else 0
    return any(abs(ratio / (width * 10.0**power) - 1) < 0.01 for width in (1, 5) for power in (-3, 0))


def _lacks_an_end(run: _Run) -> bool:
    """Return whether a run stops short of the youngest or the oldest ages of its event, or of an open order."""
    if run.role == "birth_order":
        return not any((labels.birth_order(text) or "").endswith("+") for text in run.labels)
    ages = [age for age in map(labels.age, run.labels) if age and age[0] >= 0]
    youngest, oldest = MAIN_AGES if run.kind.event in ("birth", "first_marriage") else (0, np.inf)
    return not ages or min(ages)[0] > youngest or not any(is_open or last >= oldest for _, last, is_open in ages)


def _answers(variable: Variable, run: _Run, guess: Guess) -> list[Answer]:
    """Return the answers that say which part of a run a variable is, or that it is none."""
    if run.role == "sex":
        label = "male" if labels.sex(run.labels[0]) == "female" else "female"
    elif run.role == "year":
        label = variable.heading.labels["year"]
    else:
        label = TO_FILL_IN if re.search(r"\d", variable.name) or run.kind.quantity != "events" else "unknown"
    if variable.measure:
        return [{"labels": {variable.measure: label}}, {"drop": {guess.columns.roles["measure"]: variable.measure}}]
    return [meaning(variable.column, label), meaning(variable.column, IGNORE)]
