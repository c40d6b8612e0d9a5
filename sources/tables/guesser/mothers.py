"""Births are read by mother. A sex beside them is the child's, a parent's, or that of the people in the same row."""

from dataclasses import replace

from ...text import labels
from ...text.vocabulary import plain, says
from ..remarks import Remark, Weight, meaning, note, quoted
from ..text_tables import TextTable
from .columns import IGNORE, Columns, Variable, distinct
from .meanings import PEOPLE
from .quantities import Remarked, amounts, total_of

_SHARE_OF_BOYS = (0.45, 0.57)


def by_mother(variables: list[Variable], table: TextTable, columns: Columns) -> Remarked:
    """Put the births of all children under the sex `female`, or ask.

    Boys and girls then have the same meaning, and are added up.
    """
    births = [variable for variable in variables if variable.heading.event == "birth"]
    if not births:
        return variables, []
    column = columns.roles.get("sex")
    texts = distinct(table.rows, column) if column else []
    if column and any(labels.sex(text) != "female" for text in texts):
        births = [
            replace(variable, where=variable.where | {column: t}).labelled(sex=t) for variable in births for t in texts
        ]
    others = [variable for variable in variables if variable.heading.event != "birth"]
    kept, remarks = [], []
    for quantity in dict.fromkeys(variable.heading.quantity for variable in births):
        alike = [variable for variable in births if variable.heading.quantity == quantity]
        if any("sex" in variable.heading.labels for variable in alike):
            alike, said = _of_all_children(alike, table, column or "")
            alike, remarks = [variable.labelled(sex="female") for variable in alike], remarks + said
        kept += alike
    if column and set(map(labels.sex, texts)) == {"female"} and says("child|infant|baby|newborn", plain(column)):
        remarks.append(
            Remark(Weight.RISK, f"under '{column}' there are only girls; fertility counts boys too", about=column)
        )
    people = [variable for variable in others if variable.heading.quantity in PEOPLE]
    sexes = {
        labels.sex(text) for variable in people for text in texts or [variable.heading.labels.get("sex", "female")]
    }
    if people and "female" not in sexes and not any(variable.heading.is_occurring for variable in others):
        leaving_out = {"columns": dict.fromkeys((variable.column for variable in people), IGNORE)}
        cause = f"the women are lacking, since {quoted(variable.name for variable in people)} counts men too. Add them"
        remarks.append(Remark(Weight.RISK, f"{cause}, or leave these people out", [leaving_out], people[0].column))

    def beside_births(variable: Variable) -> Variable:
        """Make people who include men the people of any event, so that they are not taken for mothers."""
        has_men = any(labels.sex(text) != "female" for text in texts or [variable.heading.labels.get("sex", "female")])
        return variable.but(event="any") if variable in people and has_men else variable

    return [*kept, *map(beside_births, others)], remarks


def _of_all_children(births: list[Variable], table: TextTable, column: str) -> Remarked:
    """Choose, among births by sex, those that count every child once, or ask which do."""

    def of(sex: str) -> list[Variable]:
        """Return the births of one sex."""
        return [variable for variable in births if labels.sex(variable.heading.labels.get("sex", "total")) == sex]

    girls, boys, both = of("female"), of("male"), of("total")
    is_counted, name = births[0].heading.quantity == "events", births[0].name
    of_boys, of_girls = (sum(total_of(table, variable) for variable in some) for some in (boys, girls))
    if both and (is_counted or not girls):
        chosen = note("the births of both sexes together are read, and not those of boys and girls")
        return both, [chosen] if boys else []
    if not girls:
        return births, [
            Remark(Weight.OPEN, f"'{name}' is of boys or of fathers alone; births are read by mother", about=name)
        ]
    if (
        is_counted
        and not boys
        and not column
        and says("females?|girls", plain(name))
        and not says("mothers?", plain(name))
    ):
        cause = f"'{name}' may count girls alone, which gives about half the tfr; give the births of both sexes"
        return girls, [Remark(Weight.RISK, cause, about=name)]
    if not is_counted or not of_boys:
        return girls, []
    if _SHARE_OF_BOYS[0] < of_boys / (of_boys + of_girls) < _SHARE_OF_BOYS[1] and _have_like_ages(
        boys[0], girls[0], table
    ):
        return births, [note("the births of boys and of girls are added up")]
    cause = f"the sexes of '{name}' do not look like boys and girls. If they are the parents', keep the mothers' alone"
    answer = {"keep": {column: girls[0].where[column]}} if column else meaning(boys[0].column, IGNORE)
    return girls, [Remark(Weight.OPEN, cause, [answer], column or name)]


def _have_like_ages(boys: Variable, girls: Variable, table: TextTable) -> bool:
    """Return whether there are about as many of each sex row by row, as with children.

    Fathers are older than mothers.
    """
    his, hers = (amounts(table, variable).drop_nulls() for variable in (boys, girls))
    if his.len() != hers.len():
        return not says("parent|father|mother", plain(" ".join([*boys.where, boys.column])))
    allowed = 0.1 * (his + hers) + 2 * (his + hers).sqrt()
    return float(((his - hers).abs() - allowed).sum()) < 0
