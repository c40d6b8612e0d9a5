"""What each column of a table is: labels of some role, or numbers of some meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

import polars as pl

from ...schemas.errors import InputError
from ..recipes.recipe import Steps, like, relabelled
from ..text import labels
from ..text.numbers import is_missing, is_number
from ..text.vocabulary import ROLES, plain, says
from .headings import Heading, heading_of, role_of
from .rows import COLUMNS, VALUES

IGNORE, SUM = "ignore", "sum"
_CLOCKS = ("age", "duration", "age_reached")
_SAMPLE = 5000


@dataclass(frozen=True)
class Question:
    """What cannot be told from the file, with the lines of a recipe that would each settle it."""

    cause: str
    answers: list[str]

    def error(self, line: int | None) -> InputError:
        return InputError(
            f"{self.cause}{'.' * (not self.cause.endswith('?'))} In a recipe, write {' or '.join(self.answers)}", line
        )


@dataclass(frozen=True)
class Block:
    """Numbers of one meaning: a column, or those of its rows that have one label in the column of measures."""

    column: str
    heading: Heading
    measure: str | None = None


@dataclass
class Plan:
    roles: dict[str, str] = field(default_factory=dict)  # the column of each role
    blocks: list[Block] = field(default_factory=list)
    constants: dict[str, str] = field(default_factory=dict)
    others: list[str] = field(default_factory=list)  # columns of no known use
    summed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    questions: list[Question] = field(default_factory=list)
    is_tidy: bool = False  # it has our own names, so nothing else in it is read
    is_by_name: bool = False

    def change(self, changed: Callable[[Heading], Heading]) -> None:
        self.blocks = [replace(block, heading=changed(block.heading)) for block in self.blocks]

    def has(self, *roles: str) -> bool:
        across = {role for block in self.blocks for role in block.heading.labels}
        return bool({*self.roles, *self.constants, *across} & set(roles))

    @property
    def has_clock(self) -> bool:
        return self.has(*_CLOCKS)


def distinct(rows: pl.DataFrame, column: str) -> list[str]:
    return rows[column].drop_nulls().unique(maintain_order=True).cast(pl.String).to_list()


def columns_like(pattern: Any, names: list[str], steps: Steps, key: str) -> list[str]:
    found = [name for name in names if like(pattern, name)]
    if not found:
        shown = ", ".join(f"'{name}'" for name in names[:12]) + " …" * (len(names) > 12)
        raise steps.fault(f"there is no column '{pattern}'; the file has {shown}", key, str(pattern))
    return found


def roles_in(rows: pl.DataFrame, headings: dict[str, tuple[str, ...]], steps: Steps) -> Plan:
    """The recipe first; then our own names, the usual headings, and what the labels themselves show."""
    plan, left = Plan(), dict(headings)
    plan.constants = {
        role: str(steps.get(role)) for role in ("population", "event", "sex", "birth_order", "year") if steps.get(role)
    }
    _take_stated(plan, left, steps)
    own = {name: _own_name(name) for name in left}
    for name in [name for name in left if own[name] in {*COLUMNS, "age_reached"} - {*VALUES, *plan.roles}]:
        if own[name] != "population" or not _counts_people(rows, name, set(own.values())):
            if own[name] not in plan.constants:
                plan.roles[own[name]] = name
            else:
                plan.others.append(name)
            del left[name]
    named = {own[name] for name in left}
    plan.is_tidy = {"population", "event"} <= plan.roles.keys() and ("rate" in named or {"events", "exposure"} <= named)
    for name in sorted(left, key=lambda name: says("code|id", plain(name))):
        if _take_labels(plan, name, _usual_role(name, rows, plan)):
            del left[name]
    _take_numbers(plan, rows, left, steps)
    for name in list(plan.others):
        if _take_labels(plan, name, "" if plan.is_tidy else _shown_role(distinct(rows, name), plan)):
            plan.others.remove(name)
    _ask_about_misspellings(plan)
    return plan


def _own_name(name: str) -> str:
    return (
        "_".join(plain(name).replace("-", " ").split())
        .replace("birthorder", "birth_order")
        .replace("atrisk", "at_risk")
    )


def _take_stated(plan: Plan, left: dict[str, tuple[str, ...]], steps: Steps) -> None:
    names = list(left)
    for pattern, meant in steps.get("columns", {}).items():
        role, heading = _own_name(str(meant)), heading_of(str(meant))
        for name in (name for name in columns_like(pattern, names, steps, "columns") if name in left):
            if role in ROLES and role in plan.roles:
                raise steps.fault(f"'{plan.roles[role]}' and '{name}' cannot both be the {role}", "columns", pattern)
            if role in ROLES:
                plan.roles[role] = name
            elif role == SUM:
                plan.summed.append(name)
            elif role != IGNORE:
                if heading.rest:
                    roles = ", ".join([*ROLES, IGNORE, SUM])
                    raise steps.fault(
                        f"'{meant}' is none of {roles}, nor numbers such as 'female deaths'", "columns", pattern
                    )
                plan.blocks.append(Block(name, heading.over(replace(_heading(left[name], steps), rest=""))))
            del left[name]


def _is_numeric(rows: pl.DataFrame, name: str) -> bool:
    texts = [text for text in distinct(rows.head(_SAMPLE), name) if not is_missing(text)]
    return 2 * sum(map(is_number, texts)) >= len(texts)


def _counts_people(rows: pl.DataFrame, name: str, names: set[str]) -> bool:
    """Whether a column `population` holds numbers of people. Codes of regions are numbers too, but repeat."""
    if "exposure" in names or {"event", "rate"} <= names or not _is_numeric(rows, name):
        return False
    others = [other for other in rows.columns if other != name and role_of(other) in (*_CLOCKS, "cohort")]
    ages = rows[others[0]].n_unique() if others else 1
    return rows[name].n_unique() > 2 * rows.height / max(ages, 4) or not names & {"events", "rate"}


def _usual_role(name: str, rows: pl.DataFrame, plan: Plan) -> str:
    role = role_of(name)
    if plan.is_tidy:
        return role if role in ("sex", "birth_order") and len(plain(name).split()) == 1 else ""
    is_beside_the_point = role == "population" and all(map(labels.is_total, distinct(rows, name)))
    return "" if is_beside_the_point or (role == "cohort" and plan.has("year") and plan.has("age")) else role


def _take_labels(plan: Plan, name: str, role: str) -> bool:
    if not role or plan.has(*(_CLOCKS if role in _CLOCKS else [role])):
        return False
    plan.roles[role] = name
    if role != "measure":
        plan.notes.append(f"'{name}' is read as {role.replace('_', ' ')}")
    return True


def _shown_role(texts: list[str], plan: Plan) -> str:
    """Labels in words that can be of one role only."""
    texts = [text for text in texts if not labels.is_total(text)]
    if not texts or all(map(is_number, texts)):
        return (
            "year" if texts and not plan.has("year", "cohort") and all(labels.years_in(t) == [t] for t in texts) else ""
        )
    if all(map(labels.sex, texts)) and max(map(len, texts)) > 1:
        return "sex"
    if all(map(labels.birth_order, texts)) and len(texts) < 15:
        return "birth_order"
    if all(map(labels.age, texts)) and len(texts) > 3:
        return "age"
    is_unnamed = any(not block.heading.quantity for block in plan.blocks)
    return "measure" if is_unnamed and any(h.quantity and not h.rest for h in map(heading_of, texts[:200])) else ""


def _heading(cells: tuple[str, ...], steps: Steps) -> Heading:
    """From every row of the header. The recipe may say what each row is."""
    across, whole = steps.get("across", []), Heading()
    roles = [_own_name(str(role)) for role in ([across] if isinstance(across, str) else across)]
    if roles and (len(roles) != len(cells) or not set(roles) <= {*ROLES, IGNORE}):
        raise steps.fault(
            f"across needs one of {', '.join([*ROLES, IGNORE])} for each of {len(cells)} rows of headings", "across"
        )
    for cell, role in zip(cells, roles or ["measure"] * len(cells), strict=True):
        text = relabelled(cell, steps.get("labels", {}))
        if role != IGNORE:
            whole = whole.over(heading_of(text) if role == "measure" else Heading(labels={role: text}))
    return whole


def _take_numbers(plan: Plan, rows: pl.DataFrame, left: dict[str, tuple[str, ...]], steps: Steps) -> None:
    """Columns whose headings are understood; failing those, the only other one that holds numbers."""
    exact = [Block(name, Heading(_own_name(name))) for name in left if _own_name(name) in VALUES]
    numeric = [name for name in left if not plan.is_tidy and any(left[name]) and _own_name(name) not in VALUES]
    numeric = [name for name in numeric if _is_numeric(rows, name) and not role_of(name)]
    blocks = [Block(name, _heading(left[name], steps)) for name in numeric]
    clear = [b for b in blocks if not b.heading.rest and (b.heading.quantity or b.heading.labels or b.heading.is_total)]
    taken = {(b.heading.quantity, *b.heading.labels) for b in (*plan.blocks, *exact, *clear)}
    wordy = [
        b
        for b in blocks
        if b.heading.rest and (b.heading.quantity or "year" in b.heading.labels)
        if (b.heading.quantity, *b.heading.labels) not in taken
    ]
    plan.blocks += [*exact, *clear, *wordy]
    if not plan.blocks:
        filled = [block for block in blocks if rows[block.column].count()]
        plan.blocks = [block for block in filled if not block.heading.rest][:1] or filled[: len(filled) == 1]
    plan.others += [name for name in left if name not in {block.column for block in plan.blocks}]


def _ask_about_misspellings(plan: Plan) -> None:
    """Passing over a misspelt `sex` would put its rows in the wrong series."""
    lacking = set(COLUMNS) - plan.roles.keys() - plan.constants.keys() - {b.heading.quantity for b in plan.blocks}
    for name in plan.others:
        if not role_of(name) and (near := get_close_matches(_own_name(name), lacking, cutoff=0.78)):
            answers = [f'columns = {{ "{name}" = "{role}" }}' for role in (near[0], IGNORE)]
            plan.questions.append(Question(f"unknown column '{name}'; did you mean '{near[0]}'?", answers))
