"""Which numbers of a table to read, and in which rows."""

import re
from dataclasses import replace
from typing import Any

import polars as pl

from ...recipes.recipe import RecipeTable, columns_like, like, relabelled
from ...text import labels
from ...text.numbers import is_number, whole_number
from ...text.vocabulary import plain, says
from ..full_recipe import Selection
from ..headings import Heading, heading_of
from ..remarks import Answer, Remark, Weight, meaning, note, quoted
from .columns import IGNORE, SUM, Columns, Variable, distinct
from .roles import across_roles
from .word_doubts import changing_words, left_over


def stated_selection(rows: pl.DataFrame, names: list[str], recipe_table: RecipeTable) -> Selection:
    """Return the recipe's `keep`, `drop` and `labels.NAME`, in the file's own words."""
    chosen: dict[str, dict[str, list[str]]] = {"keep": {}, "drop": {}}
    for key, found in chosen.items():
        for pattern, wanted in recipe_table.get(key, {}).items():
            for name in columns_like(pattern, names, recipe_table, key):
                texts = distinct(Selection(keep=chosen["keep"]).of(rows), name)
                fitting = {label: [t for t in texts if like(label, t)] for label in _listed(wanted)}
                if key == "keep" and (lacking := [label for label, some in fitting.items() if not some]):
                    cause = f"no row has '{lacking[0]}' under '{name}'; there are {quoted(texts)}"
                    raise recipe_table.fault(cause, key, str(lacking[0]))
                earlier = found.get(name, []) if key == "drop" else []
                found[name] = [*earlier, *(text for some in fitting.values() for text in some)]
    new = {
        name: _changes(distinct(rows, name), pairs)
        for pattern, pairs in recipe_table.get("labels", {}).items()
        if isinstance(pairs, dict)
        for name in columns_like(pattern, names, recipe_table, "labels")
    }
    return Selection(chosen["keep"], chosen["drop"], new)


def _listed(value: Any) -> list[Any]:
    """Return a value as a list, unless it is one."""
    return value if isinstance(value, list) else [value]


def _changes(texts: list[str], pairs: dict[str, Any]) -> dict[str, str]:
    """Return the new label of each text that `pairs` rename."""
    return {text: new for text in texts if (new := relabelled(text, pairs)) != text}


def with_shared_labels(
    selection: Selection, rows: pl.DataFrame, columns: Columns, recipe_table: RecipeTable
) -> Selection:
    """Add to a selection the labels that name no column, and one spelling for each sex and measure.

    Those labels hold for every column of labels, and for marks among the numbers.
    """
    pairs, more = recipe_table.get("labels", {}), {}
    if pairs:
        more = {name: _changes(distinct(rows, name), pairs) for name in (*columns.roles.values(), *columns.units)}
        for name in {variable.column for variable in columns.variables}:
            marks = [text for text in distinct(rows, name) if not labels.is_only_a_number(text)]
            more[name] = {text: new or "." for text, new in _changes(marks, pairs).items()}
    if name := columns.roles.get("sex"):
        now = {text: more.get(name, {}).get(text, text) for text in distinct(rows, name)}
        meant = labels.sexes_by_initial(list(now.values()))
        more[name] = {text: meant.get(new, new) for text, new in now.items() if meant.get(new, new) != text}
    if name := columns.roles.get("measure"):
        spellings: dict[str, str] = {}
        now = {text: more.get(name, {}).get(text, text) for text in distinct(rows, name)}
        first = {text: spellings.setdefault(plain(new).strip(".*"), new) for text, new in now.items()}
        more[name] = {text: new for text, new in first.items() if new != text}
    both = dict(selection.labels)
    for name, later in more.items():
        both[name] = later | {text: later.get(new, new) for text, new in both.get(name, {}).items()}
    return replace(selection, labels={name: new for name, new in sorted(both.items()) if new})


def by_measure_and_unit(rows: pl.DataFrame, columns: Columns, variables: list[Variable]) -> list[Variable]:
    """Split each variable by the rows' measures and units, whose labels stand in for headings."""
    names = [*filter(None, [columns.roles.get("measure")]), *columns.units]
    if not names:
        return variables
    kinds = rows.select(pl.col(names).cast(pl.String).fill_null("")).unique(maintain_order=True).rows(named=True)
    found = []
    for variable in variables:
        for kind in kinds:
            measure, heading = kind.get(columns.roles.get("measure", ""), ""), variable.heading
            varying = {name: text for name, text in kind.items() if len({other[name] for other in kinds}) > 1}
            is_one_of_many = columns.roles.get("measure") in varying
            heading = heading_of(measure).over(heading) if is_one_of_many else heading.over(heading_of(measure))
            for name in columns.units:
                heading = _in_unit(heading, name, kind[name])
            found.append(replace(variable, heading=heading, where=varying, measure=measure if is_one_of_many else ""))
    return found


def _in_unit(heading: Heading, column: str, label: str) -> Heading:
    """Add to a heading the scale and the words of one label in a column of units."""
    if power := re.fullmatch(r"(?:10 ?\^ ?|1e\+?)0?(\d)", plain(label)):
        unit = Heading(scale=10 ** int(power[1]))
    elif label.lstrip("'") == "000":
        unit = Heading(scale=1000)
    elif (number := whole_number(label)) is not None:
        is_power = number < 10 and (number != 1 or says("mult|power", plain(column)))
        unit = Heading(scale=10**number if is_power else number)
    else:
        unit = heading_of(label)
    is_rate = heading.quantity == "rate" or unit.quantity == "rate"
    # `Persons` and `women` as units say what is counted, and no sex.
    quantity = "rate" if unit.quantity == "rate" and heading.quantity != "people" else ""
    rest = left_over(f"{unit.rest} {unit.labels.get('number', '')}")
    return heading.over(Heading(quantity, scale=unit.scale if (unit.scale < 1) == is_rate else 1, rest=rest))


def value_columns(rows: pl.DataFrame, variables: list[Variable], recipe_table: RecipeTable) -> list[Variable]:
    """Choose the variables whose headings are understood; else the ones with plain headings, or the only one."""
    filled = [variable for variable in variables if rows[variable.column].count()]
    if SUM in across_roles(recipe_table):
        return [variable for variable in filled if variable.is_stated or not variable.heading.is_total]
    unnamed = [variable for variable in filled if not variable.heading.rest]
    return (
        understood(variables)
        or (unnamed if IGNORE in across_roles(recipe_table) else unnamed[:1])
        or (filled if len(filled) == 1 else [])
    )


def understood(variables: list[Variable]) -> list[Variable]:
    """Return the variables with clear headings, and others that supply what those lack.

    A heading with words left over is read only for want of a clear one. If those words change its meaning, it is read
    only where no clear heading gives events or rates, or where it counts the people at risk.
    """
    clear = [variable for variable in variables if variable.is_stated or variable.heading.is_clear]
    supplied = {(variable.heading.quantity, *variable.heading.labels) for variable in clear}
    has_occurrences = any(variable.heading.is_occurring for variable in clear)

    def fills_a_gap(variable: Variable) -> bool:
        """Return whether a variable with words left over gives something that the clear ones lack."""
        heading = variable.heading
        has_meaning = heading.quantity or {"year", "age"} & set(heading.labels) or heading_of(variable.measure).is_clear
        if not has_meaning or (heading.quantity, *heading.labels) in supplied:
            return False
        return not has_occurrences or heading.quantity in ("people", "exposure") or not changing_words(heading.rest)

    return [*clear, *(variable for variable in variables if variable not in clear and fills_a_gap(variable))]


def understood_rows(variables: list[Variable]) -> list[Variable]:
    """Choose among the labels of a column of measures, and among units, as `understood` does among headings."""
    if any(variable.measure for variable in variables):
        return understood([replace(variable, is_stated=False) for variable in variables])
    return [
        variable for variable in variables if not (variable.where and changing_words(variable.heading.rest))
    ] or variables


def total_marks(rows: pl.DataFrame, columns: Columns) -> str:
    """Return the column that is empty but on the rows of totals, or "" if there is none."""
    sparse = (name for name in columns.others if 0 < rows[name].count() < rows.height)
    return next((name for name in sparse if all(map(labels.is_total, distinct(rows, name)))), "")


def breakdowns(
    rows: pl.DataFrame, key: list[str], others: list[str], people: list[Variable]
) -> tuple[dict[str, str], list[Remark]]:
    """Return the total's label in each unread column that tells rows apart, and a question for any without one."""
    totals, remarks, key = {}, [], list(key)

    def cells(*more: str) -> int:
        """Count the distinct rows by the key and these further columns."""
        return rows.select(*key, *more).n_unique() if key or more else 1

    if others and cells() < rows.height:
        for name in others:
            found = [text for text in distinct(rows, name) if labels.is_total(text)]
            if len(found) == 1 and cells(name) > cells():
                rows, totals[name] = rows.filter(pl.col(name) == found[0]), found[0]
                remarks.append(note(f"under '{name}', only '{found[0]}' is read"))
    in_words_first = sorted(
        others, key=lambda n: (says("code|id", plain(n)), all(map(is_number, distinct(rows.head(50), n))))
    )
    for name in in_words_first:
        if cells() < rows.height and cells(name) > cells() and rows[name].n_unique() <= rows.height / 2:
            cause = f"'{name}' tells rows apart, and nothing says what it is"
            remarks.append(Remark(Weight.OPEN, cause, _uses_of(name, rows, key, people), name))
            key.append(name)
    return totals, remarks


def _uses_of(name: str, rows: pl.DataFrame, key: list[str], people: list[Variable]) -> list[Answer]:
    """Suggest what to do with a column that tells rows apart.

    A cause of death, or a part of the events of the same people, is no population.
    """
    if changing_words(name, in_title=True) or people_repeat(rows, key, people):
        return [meaning(name, SUM)]
    texts = distinct(rows, name)[:50]
    sound = [text for text in texts if not changing_words(text)]
    keeping: list[Answer] = [{"keep": {name: text}} for text in sound[:1]]
    return [*([meaning(name, "population")] if sound == texts else []), *keeping, meaning(name, SUM)]


def people_repeat(rows: pl.DataFrame, key: list[str], people: list[Variable]) -> bool:
    """Return whether the rows of one cell mostly hold the same people, so that they are not parts of a whole."""
    if not people or not key:
        return False
    column = pl.col(people[0].column)
    rows = rows.filter(
        column.is_not_null(), ~column.is_in(["0"]), *(pl.col(n) == t for n, t in people[0].where.items())
    )
    cells = rows.group_by(cell=pl.struct(key)).agg(size=pl.len(), kinds=column.n_unique()).filter(pl.col("size") > 1)
    return 2 * (cells["kinds"] == 1).sum() > cells.height
