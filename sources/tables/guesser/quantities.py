"""What numbers are whose own headings do not say: events, rates or people."""

from dataclasses import replace

import polars as pl

from ...recipes.recipe import RecipeTable
from ...text import labels
from ...text.numbers import parse_leniently
from ...text.vocabulary import says
from ..headings import OWN_RESULTS, Heading, heading_of
from ..remarks import Answer, Remark, Weight, quoted
from ..text_tables import TextTable
from .columns import Columns, Variable, distinct

KINDS = (
    *("births", "deaths", "first marriages", "divorces", "birth rates", "death rates"),
    *("death probabilities", "survivors", "population", "marriages"),
)

Remarked = tuple[list[Variable], list[Remark]]


def amounts(table: TextTable, variable: Variable) -> pl.Series:
    """Return a variable's number in every row of the table: null where the row is not its own, or holds none."""
    is_its_row = pl.all_horizontal(True, *(pl.col(name).fill_null("") == text for name, text in variable.where.items()))
    texts = table.rows.select("line", value=pl.when(is_its_row).then(pl.col(variable.column).cast(pl.String)))
    return parse_leniently(texts, "value", table.mark)


def total_of(table: TextTable, variable: Variable) -> float:
    """Add up a variable's numbers."""
    return float(amounts(table, variable).sum())


def stated_kind(recipe_table: RecipeTable) -> Heading:
    """Return what the recipe's `numbers` says, or raise an error if that is not understood."""
    stated = heading_of(recipe_table.get("numbers", ""))
    if recipe_table.get("numbers") and (stated.rest or not stated.quantity):
        raise recipe_table.fault(f"numbers must be such as {', '.join(KINDS)}", "numbers")
    return stated


def with_quantities(
    variables: list[Variable], table: TextTable, columns: Columns, context: Heading, stated: Heading
) -> Remarked:
    """Give a quantity to each variable whose heading names none.

    It comes from the recipe, the variable's neighbours, or the title and file name.
    """
    results = [variable for variable in variables if variable.heading.quantity in OWN_RESULTS]
    variables = [variable for variable in variables if variable not in results]
    kinds = {variable.heading.quantity for variable in variables}
    overruled = kinds if len(kinds) == 1 else {"marriages"} if stated.event == "first_marriage" else set()
    variables = [
        variable.but(quantity="", event="") if stated.quantity and variable.heading.quantity in overruled else variable
        for variable in variables
    ]
    named = [variable for variable in variables if variable.heading.quantity]
    unnamed = [variable for variable in variables if variable not in named]
    usual, lender = stated, None
    if not stated.quantity:
        usual, lender = _usual_meaning(named, unnamed, results, table, columns, context)
    people = _lone_sex(named, unnamed, stated)
    parts = [variable for variable in unnamed if variable not in people]
    remarks = []
    if parts and not usual.quantity:
        remarks.append(
            Remark(Weight.OPEN, "nothing says what the numbers are", _likely_kinds(variables, table, columns))
        )
    elif lender and (larger := _larger_than(lender, parts, table)):
        cause = f"{quoted(larger, 3)} cannot be parts of '{lender.name}', which is smaller"
        remarks.append(Remark(Weight.RISK, f"{cause}; a recipe's `columns` can say what they are", about=larger[0]))

    def completed(variable: Variable) -> Variable:
        """Return a variable with the quantity that it borrows, unless it names its own."""
        borrowed = Heading("people") if variable in people else Heading(usual.quantity, usual.event, usual.counted)
        return variable if variable in named else replace(variable, heading=variable.heading.over(borrowed))

    return [*map(completed, variables), *results], remarks


def _usual_meaning(
    named: list[Variable],
    unnamed: list[Variable],
    results: list[Variable],
    table: TextTable,
    columns: Columns,
    context: Heading,
) -> tuple[Heading, Variable | None]:
    """Return what the unnamed variables are, and the events or rates that they take that from, if they do."""
    has_ages_across = any("age" in variable.heading.labels for variable in unnamed)
    if has_ages_across and any(variable.heading.quantity == "tfr" for variable in results):
        return Heading("rate", "birth"), None
    if lender := next((variable for variable in named if variable.heading.is_occurring), None):
        return lender.heading, lender
    if named:  # beside people stand their events, unless they are more people by sex
        is_people = named[0].heading.labels or "measure" in columns.roles
        return named[0].heading if is_people else Heading("rate" if context.quantity == "rate" else "events"), None
    if not context.quantity and _look_like_people(table, columns, unnamed):
        return Heading("people"), None
    return context, None


def _lone_sex(named: list[Variable], unnamed: list[Variable], stated: Heading) -> list[Variable]:
    """Return the variables that are people because they name only one sex.

    `Women` alone beside `Births` are people; `Women` and `Men` beside `Deaths` are deaths.
    """
    by_sex = [variable for variable in unnamed if set(variable.heading.labels) == {"sex"}]
    others = [variable for variable in unnamed if variable not in by_sex]
    if others:
        is_beside_events = stated.quantity == "events" and all(variable.heading == Heading() for variable in others)
    else:
        is_beside_events = {variable.heading.quantity for variable in named} - {"rate"} == {"events"}
    return by_sex if is_beside_events and len({variable.name for variable in by_sex}) == 1 else []


def _likely_kinds(variables: list[Variable], table: TextTable, columns: Columns) -> list[Answer]:
    """Suggest what the numbers may be, by their ages.

    Small children neither give birth nor wed, and a table of deaths reaches old age.
    """
    texts = distinct(table.rows, columns.roles["age"]) if "age" in columns.roles else []
    texts += [variable.heading.labels.get("age", "") for variable in variables]
    ages = {age[0] for age in map(labels.age, texts) if age and age[0] >= 0}
    of_life = [kind for kind in KINDS if says("deaths?|survivors", kind)]
    if len(ages) > 3 and min(ages) < 8 and max(ages) > 60:
        return [{"numbers": kind} for kind in (*of_life, "population")]
    return [{"numbers": kind} for kind in KINDS if not (len(ages) > 3 and max(ages) < 60 and kind in of_life)]


def _larger_than(whole: Variable, parts: list[Variable], table: TextTable) -> list[str]:
    """Name the supposed parts of some events that add up to more than those."""
    if whole.heading.quantity != "events":
        return []
    narrower = [variable for variable in parts if set(variable.heading.labels) > set(whole.heading.labels)]
    total = total_of(table, whole) * whole.heading.scale if narrower else 0
    return [
        variable.name
        for variable in narrower
        if total and total_of(table, variable) * variable.heading.scale > 1.05 * total
    ]


def _look_like_people(table: TextTable, columns: Columns, variables: list[Variable]) -> bool:
    """Return whether numbers by age are as even as people's. No event is about as common at 10 as at 1 and at 50."""
    column = columns.roles.get("age")
    ages = {text: age[0] for text in (distinct(table.rows, column) if column else []) if (age := labels.age(text))}
    if not column or not variables or not {1, 10, 50} <= set(ages.values()):
        return False
    values, at = amounts(table, variables[-1]), table.rows[column].cast(pl.String).replace_strict(ages, default=None)
    young, child, adult = (float(values.filter(at == age).sum()) for age in (1, 10, 50))
    # Probabilities of surviving are as even, and so are survivors, who start from a round number.
    return (
        0.5 * young < child < 2 * young
        and 0.2 * child < adult < 3 * child
        and (values > 1).any()
        and values.max() != 100_000
    )
