"""Sorting a table's columns: those with labels of some role, those with numbers, and the rest."""

import re
from dataclasses import replace

import polars as pl

from ...recipes.recipe import RecipeTable, columns_like, relabelled
from ...text import labels
from ...text import vocabulary as words
from ...text.numbers import is_missing, is_number
from ...text.vocabulary import ROLES, plain, says
from ..headings import Heading, heading_of, own_name, role_of, spaced, spanning_heading
from ..reader.typed_rows import COLUMNS, VALUES
from ..sections import SECTION
from ..text_tables import Headings
from .columns import CLOCKS, IGNORE, SUM, Columns, Variable, distinct
from .word_doubts import left_over

_CONSTANTS = ("population", "event", "sex", "birth_order", "year", "cohort")
_SAMPLE = 5000
_FITS_THE_ROLE = {
    **dict.fromkeys(CLOCKS, labels.age),
    **dict.fromkeys(("year", "cohort"), lambda text: labels.years_in(text) or labels.year(text) is not None),
    "sex": labels.sex,
    "measure": lambda text: not is_number(text),
}


def sorted_columns(rows: pl.DataFrame, headings: Headings, recipe_table: RecipeTable) -> Columns:
    """Sort a table's columns by what they hold.

    A column is what the recipe says; else what our own name, a usual heading, or its labels show it to be.
    """
    constants = {role: str(recipe_table.get(role)) for role in _CONSTANTS if recipe_table.get(role)}
    stated = _stated(list(headings), recipe_table)
    roles = {own_name(meant): name for name, meant in stated.items() if own_name(meant) in ROLES}
    variables = [
        Variable(name, heading_of(meant).over(replace(_across(headings[name], recipe_table), rest="")), is_stated=True)
        for name, meant in stated.items()
        if own_name(meant) not in (*ROLES, IGNORE, SUM)
    ]
    left = [name for name in headings if name not in stated]
    own = _under_own_names(rows, left, {*roles, *constants})
    named = set(map(own_name, left))
    is_tidy = {"population", "event"} <= {*roles, *own} and ("rate" in named or {"events", "exposure"} <= named)
    given = {*constants, *(role for variable in variables for role in variable.heading.labels)}
    of_labels = [name for name in left if name not in own.values() and not spanning_heading(headings[name])]
    roles = _under_usual_headings(rows, of_labels, roles | own, given, is_tidy)
    left = [name for name in left if name not in roles.values()]
    units = [] if is_tidy else [name for name in left if _holds_units(rows, name)]
    variables += [Variable(name, Heading(own_name(name))) for name in left if own_name(name) in VALUES]
    left = [name for name in left if name not in units and own_name(name) not in VALUES]
    if not is_tidy:
        found = [Variable(n, _across(headings[n], recipe_table)) for n in left if _holds_numbers(rows, n, headings[n])]
        understood = [
            *variables,
            *(variable for variable in found if variable.heading.is_clear or variable.heading.quantity),
        ]
        unknown = [name for name in left if name not in {variable.column for variable in understood}]
        roles = _shown_by_labels(rows, unknown, roles, given, understood)
        variables += [variable for variable in found if variable.column not in roles.values()]
    used = {*roles.values(), *(variable.column for variable in variables)}
    summed = [name for name, meant in stated.items() if own_name(meant) == SUM]
    return Columns(roles, constants, variables, units, summed, [n for n in left if n not in used], set(stated), is_tidy)


def _stated(names: list[str], recipe_table: RecipeTable) -> dict[str, str]:
    """Return what the recipe calls each column that it names. The first pattern that fits holds."""
    stated: dict[str, str] = {}
    for pattern, words_for in recipe_table.get("columns", {}).items():
        meant, role = str(words_for), own_name(str(words_for))
        if role not in (*ROLES, IGNORE, SUM) and heading_of(meant).rest:
            known = ", ".join([*ROLES, IGNORE, SUM])
            raise recipe_table.fault(
                f"'{meant}' is none of {known}, nor numbers such as 'female deaths'", "columns", pattern
            )
        for name in (name for name in columns_like(pattern, names, recipe_table, "columns") if name not in stated):
            if role in ROLES and (first := next((n for n, other in stated.items() if own_name(other) == role), None)):
                raise recipe_table.fault(f"'{first}' and '{name}' cannot both be the {role}", "columns", pattern)
            stated[name] = meant
    return stated


def _under_own_names(rows: pl.DataFrame, names: list[str], taken: set[str]) -> dict[str, str]:
    """Return, by role, the columns that have our own names for roles not yet `taken`."""
    free, present = {*COLUMNS, "age_reached"} - {*VALUES, *taken}, set(map(own_name, names))
    found = [
        n for n in names if own_name(n) in free and not (own_name(n) == "population" and _are_people(rows, n, present))
    ]
    roles = {own_name(name): _fittest(rows, [n for n in found if own_name(n) == own_name(name)]) for name in found}
    # A year beside its period is only that period's middle.
    periods = [
        name for name in names if role_of(name) == "year" and all(map(labels.period, distinct(rows, name) or [""]))
    ]
    return roles | {"year": periods[0]} if periods and "year" in roles else roles


def _under_usual_headings(
    rows: pl.DataFrame, names: list[str], roles: dict[str, str], given: set[str], is_tidy: bool
) -> dict[str, str]:
    """Add to `roles` the columns whose headings are usual for a role that is still open."""
    roles = dict(roles)
    for name in sorted(names, key=lambda name: says("code|id", plain(name))):
        role, has = role_of(name), {*roles, *given}
        if is_tidy and not (role in ("sex", "birth_order") and len(plain(name).split()) == 1):
            continue
        if role == "measure" and _are_years(distinct(rows, name)):
            role = "year"
        is_needless = (role == "cohort" and {"year", "age"} <= has) or (
            role == "population" and all(map(labels.is_total, distinct(rows, name)))
        )
        if role and not is_needless and not has & {*(CLOCKS if role in CLOCKS else [role])}:
            roles[role] = _fittest(rows, [name, *(n for n in names if role_of(n) == role)])
    return roles


def _fittest(rows: pl.DataFrame, names: list[str]) -> str:
    """Return, of columns with one role, the first whose labels are understood and whose heading changes nothing."""

    def faults(name: str) -> tuple[bool, bool]:
        """Return whether most of a column's labels are unknown, and whether its heading speaks of fathers."""
        texts, reader = distinct(rows, name)[:200], _FITS_THE_ROLE.get(role_of(name), bool)
        return 2 * sum(bool(reader(text)) for text in texts) < len(texts), says(words.CHANGING["fathers"], plain(name))

    return names[0] if len(set(names)) == 1 else min(names, key=faults)


def _shown_by_labels(
    rows: pl.DataFrame, names: list[str], roles: dict[str, str], given: set[str], variables: list[Variable]
) -> dict[str, str]:
    """Add to `roles` the columns whose labels show a role that is still open."""
    roles, is_unnamed = dict(roles), not variables or any(not variable.heading.quantity for variable in variables)
    for name in names:
        has = {*roles, *given, *(role for variable in variables for role in variable.heading.labels)}
        role = _shown_role([text for text in distinct(rows, name) if not labels.is_total(text)], is_unnamed)
        is_plain_value = role == "year" and ("cohort" in has or heading_of(name) == Heading())
        role = role or ("population" if name == SECTION else "")
        if role and not (is_plain_value and name != SECTION) and not has & {*(CLOCKS if role in CLOCKS else [role])}:
            roles[role] = name
    return roles


def _are_years(texts: list[str]) -> bool:
    """Return whether all of some labels are years or periods."""
    return bool(texts) and all(labels.years_in(text) == [text] or labels.period(text) for text in texts)


def _shown_role(texts: list[str], needs_measure: bool) -> str:
    """Return the one role that some labels can have, or "" if they show none."""
    if _are_years(texts):
        return "year"
    if all(map(is_number, texts)):
        return ""
    if all(map(labels.sex, texts)) and max(map(len, texts)) > 1:
        return "sex"
    if all(map(labels.birth_order, texts)) and len(texts) < 15:
        return "birth_order"
    if all(map(labels.age, texts)) and len(texts) > 2:
        return "age"
    return "measure" if needs_measure and any(h.quantity and not h.rest for h in map(heading_of, texts[:200])) else ""


def is_numeric(rows: pl.DataFrame, name: str) -> bool:
    """Return whether at least half of a column's first labels are numbers."""
    texts = [text for text in distinct(rows.head(_SAMPLE), name) if not is_missing(text)]
    return 2 * sum(map(is_number, texts)) >= len(texts)


def _holds_numbers(rows: pl.DataFrame, name: str, cells: tuple[str, ...]) -> bool:
    """Return whether a column could hold values: it has a heading without a role, and numbers that are no codes."""
    if spanning_heading(cells):
        return is_numeric(rows, name)
    return any(cells) and not role_of(name) and is_numeric(rows, name) and not _is_code(rows, name)


def _is_code(rows: pl.DataFrame, name: str) -> bool:
    """Return whether a column with an unknown heading has one number for each label of a column beside it."""
    if not heading_of(name).rest or heading_of(name).quantity or 2 * rows[name].n_unique() > rows.height:
        return False
    at = rows.columns.index(name)
    beside = (other for other in rows.columns[max(at - 1, 1) : at + 2] if not is_numeric(rows, other))
    return any(
        rows[other].n_unique() == rows[name].n_unique() == rows.select(other, name).n_unique() for other in beside
    )


def _holds_units(rows: pl.DataFrame, name: str) -> bool:
    """Return whether a column gives units: in words, as a power of ten, or as the factor itself."""
    text = plain(spaced(name))
    if heading_of(name).quantity or not says(words.UNITS, text):
        return False
    texts = distinct(rows, name)
    are_factors = not says("code|id", text) and all(re.fullmatch(r"1|'?[01]?(,?000)+", label) for label in texts)
    are_scales = are_factors or says("mult|multiplier|power|scale|factor", text)
    return len(texts) < 50 and (are_scales or not all(map(is_number, texts)))


def _are_people(rows: pl.DataFrame, name: str, names: set[str]) -> bool:
    """Return whether a column `population` holds numbers of people. Codes of regions are numbers too, but repeat."""
    if "exposure" in names or {"event", "rate"} <= names or not is_numeric(rows, name):
        return False
    others = [other for other in rows.columns if other != name and role_of(other) in (*CLOCKS, "cohort")]
    ages = rows[others[0]].n_unique() if others else 1
    return rows[name].n_unique() > 2 * rows.height / max(ages, 4) or not names & {"events", "rate"}


def across_roles(recipe_table: RecipeTable) -> list[str]:
    """Return what the recipe's `across` says each row of the header is."""
    across = recipe_table.get("across", [])
    return [own_name(str(role)) for role in ([across] if isinstance(across, str) else across)]


def _across(cells: tuple[str, ...], recipe_table: RecipeTable) -> Heading:
    """Return what a column's cells in all rows of the header say together.

    A lower row narrows the ages, and the recipe may say what each row is.
    """
    roles, whole = across_roles(recipe_table), Heading()
    if roles and (len(roles) != len(cells) or not set(roles) <= {*ROLES, IGNORE, SUM}):
        known = ", ".join([*ROLES, IGNORE, SUM])
        raise recipe_table.fault(f"across needs one of {known} for each of {len(cells)} rows of headings", "across")
    texts = tuple(relabelled(cell, recipe_table.get("labels", {})) for cell in cells)
    spanning = "" if roles else spanning_heading(texts)
    texts = texts if roles else _unwrapped([text for text in texts if text != spanning])
    for text, role in zip(texts, roles or ["measure"] * len(texts), strict=True):
        said = heading_of(text) if role in ("measure", SUM) else Heading(labels={role: text})
        if role == SUM and (said.rest or not (said.quantity or said.is_total or "sex" in said.labels)):
            said = Heading()
        if role != IGNORE:
            ages = {name: label for name, label in said.labels.items() if name in ("age", "number")}
            whole = replace(whole.over(said), labels=said.labels | whole.labels | ages)
    return _under_spanning_heading(whole, spanning) if spanning else whole


def _unwrapped(cells: list[str]) -> list[str]:
    """Join each label that runs over two rows of a header, as `40 and` above `over` does."""
    joined: list[str] = []
    for cell in cells:
        both = f"{joined[-1]} {cell}" if joined else ""
        is_wrapped = joined and any(heading_of(part).rest for part in (joined[-1], cell)) and _is_one_label(both)
        joined = [*joined[:-1], both] if is_wrapped else [*joined, cell]
    return joined


def _is_one_label(text: str) -> bool:
    """Return whether a text is an age or a total, with no word to spare."""
    known = "|".join([words.AND_ABOVE, words.AND_BELOW, words.UNDER, words.OVER, words.THROUGH, words.UNKNOWN])
    return bool(labels.age(text)) and not left_over(text, known, r"\d+")


def _under_spanning_heading(label: Heading, spanning: str) -> Heading:
    """Add to a column's label what the heading over it says: the label's role, and perhaps the event."""
    role, said = role_of(spanning), heading_of(spanning)
    rest = left_over(said.rest, words.HARMLESS_IN_LABELS, *ROLES.values(), "child", r"\d+")
    if role in (*CLOCKS, "birth_order"):
        label = replace(label, labels={role if key == "number" else key: text for key, text in label.labels.items()})
    return label.over(replace(said, rest=rest))
