"""What the chosen variables are. Each function takes a list of them and gives a new one, some with remarks."""

from ...recipes.recipe import CHOICES, RecipeTable
from ...text import labels
from ...text.vocabulary import says
from ..full_recipe import Block
from ..headings import OF_LIFE_TABLES, OWN_RESULTS, Heading
from ..remarks import Answer, Remark, Weight, meaning
from ..text_tables import TextTable
from .columns import CLOCKS, IGNORE, SUM, Columns, Variable, distinct
from .quantities import Remarked
from .roles import across_roles
from .word_doubts import left_over

PEOPLE = ("people", "exposure", "january", "december")
OWN_RATE = "own_rate"  # beside counts, which it is held against
_ACROSS = ("sex", "birth_order", "age", "duration", "age_reached", "year")
_DATES = {"01-01": "january", "12-31": "december", "06-30": "exposure", "07-01": "exposure"}


def with_ages_or_orders(variables: list[Variable], columns: Columns) -> list[Variable]:
    """Read a bare number over a column as an age, unless the ages run down; then as a birth order."""
    is_order = columns.has([], *CLOCKS) or columns.has(variables, "duration", "age_reached")
    role = "birth_order" if is_order and not any("age" in variable.heading.labels for variable in variables) else "age"
    sexes = labels.sexes_by_initial([variable.heading.labels.get("sex", "") for variable in variables])
    return [
        variable.but(
            labels={role if name == "number" else name: sexes.get(t, t) for name, t in variable.heading.labels.items()}
        )
        for variable in variables
    ]


def with_scales(
    variables: list[Variable], context: Heading, stated: Heading, recipe_table: RecipeTable
) -> list[Variable]:
    """Give each variable its scale: the recipe's, else the heading's, else the title's if that can be meant for all."""
    quantities = {variable.heading.quantity for variable in variables} - {*OWN_RESULTS, OWN_RATE}
    shares = {"rate", "share_at_risk", "probability"}
    if (
        recipe_table.get("per")
        and not quantities & shares
        and OWN_RATE not in {variable.heading.quantity for variable in variables}
    ):
        raise recipe_table.fault(
            "per is for rates, and the table has none; counts in thousands take times = 1000", "per"
        )
    of_title = context.scale if len(quantities) == 1 and (context.scale < 1) == (quantities <= shares) else 1

    def scale(heading: Heading) -> float:
        """Return the factor for the numbers under one heading."""
        if heading.quantity not in quantities:
            return 1
        by_key = (
            (recipe_table.get("per") and 1 / recipe_table.get("per"))
            if heading.quantity in shares
            else recipe_table.get("times")
        )
        by_words = stated.scale if heading.quantity == stated.quantity else 1
        return by_key or next((found for found in (by_words, heading.scale, of_title) if found != 1), 1)

    return [variable.but(scale=scale(variable.heading)) for variable in variables]


def with_total_labels(variables: list[Variable], columns: Columns) -> list[Variable]:
    """Label as the total a variable that names no sex, order, age or year where its fellows do.

    Totals that check nothing are dropped.
    """
    for role in (role for role in _ACROSS if role not in columns.roles):
        fellows = {variable.heading.quantity for variable in variables if role in variable.heading.labels}
        is_clock = role in CLOCKS and bool(fellows)
        variables = [
            variable.labelled(**{role: "total"})
            if role not in variable.heading.labels
            and (variable.heading.quantity in fellows or (is_clock and variable.heading.quantity != "marriages"))
            else variable
            for variable in variables
        ]
    counted = {
        variable.heading.event
        for variable in variables
        if variable.heading.quantity == "events" and variable.heading.labels.get("age") != "total"
    }

    def is_of_use(heading: Heading) -> bool:
        """Return whether a variable is no total over years or ages, or is one that checks the result."""
        is_check = heading.quantity in OWN_RESULTS or (heading.quantity == "events" and heading.event in counted)
        return heading.labels.get("year") != "total" and (heading.labels.get("age") != "total" or is_check)

    return [variable for variable in variables if is_of_use(variable.heading)]


def with_events(variables: list[Variable], columns: Columns, context: Heading, stated: Heading) -> Remarked:
    """Give events and rates their event, from the recipe, the headings or the title, or else ask for it."""
    occurring = [variable.heading for variable in variables if variable.heading.is_occurring]
    if columns.has(variables, "event") and "event" not in columns.constants:
        return variables, []
    constant = columns.constants.get("event", "")
    given = labels.event(constant) or constant or stated.event
    by_duration = "divorce" if columns.has(variables, "duration") else ""
    event = given or next((h.event for h in occurring if h.event), context.event or by_duration)
    answers: list[Answer] = [{"event": name} for name in ("birth", "death", "first_marriage", "divorce")]
    remarks = [Remark(Weight.OPEN, "nothing says which event this is", answers)] if occurring and not event else []
    named = [
        variable.but(event=given or variable.heading.event or event) if variable.heading.is_occurring else variable
        for variable in variables
    ]
    return named, remarks


def with_people(
    variables: list[Variable], table: TextTable, columns: Columns, context: Heading, recipe_table: RecipeTable
) -> Remarked:
    """Settle what people are, or ask.

    Beside events, people are their exposure. On their own, the date of the count decides what they are.
    """
    events = {variable.heading.event for variable in variables if variable.heading.is_occurring}
    is_beside = bool(events) or any(variable.heading.quantity == "marriages" for variable in variables)
    days = {text[5:10] for text in distinct(table.rows, columns.roles["year"])} if "year" in columns.roles else set()
    usual = "exposure" if is_beside else _DATES.get(days.pop(), "") if len(days) == 1 else ""
    is_by_age = columns.has(variables, *CLOCKS) or (columns.has(variables, "cohort") and columns.has(variables, "year"))

    def meant(variable: Variable) -> Variable:
        """Return one variable as people at risk, an exposure or a dated count, if it is any of those."""
        heading = variable.heading
        if heading.quantity in PEOPLE and events == {"first_marriage"} and heading.rest in ("never married", "single"):
            return variable.but(quantity="at_risk", rest="")
        if heading.quantity == "people":
            return variable.but(
                quantity=recipe_table.get("counted") or heading.counted or context.counted or usual or "people"
            )
        is_exposed = "divorce" in events or columns.has(variables, "duration")
        return (
            variable.but(quantity="exposure")
            if heading.quantity == "marriages" and is_by_age and is_exposed
            else variable
        )

    variables, remarks = list(map(meant, variables)), []
    if any(variable.heading.quantity == "people" for variable in variables):
        cause = "people of 1 January, mid-year and 31 December give different rates; which are these?"
        remarks.append(Remark(Weight.OPEN, cause, [{"counted": date} for date in CHOICES["counted"]]))
    if is_by_age and any(variable.heading.quantity == "marriages" for variable in variables):
        cause = "these may be first marriages or all marriages, and only first ones can be used by age"
        remarks.append(Remark(Weight.OPEN, cause, [{"numbers": "first marriages"}]))
    return variables, remarks


def with_one_kind_of_number(variables: list[Variable]) -> list[Variable]:
    """Keep of each event the counts with their people, else rates, else q, else l.

    Rates beside counts become a check.
    """
    has_people = any(variable.heading.quantity in PEOPLE for variable in variables)
    given = {
        (variable.heading.event, variable.heading.quantity)
        for variable in variables
        if variable.heading.labels.get("age") != "total"
    }

    def kept(variable: Variable) -> Variable | None:
        """Return a variable as it is kept, or None if a better kind of number makes it needless."""
        event, quantity = variable.heading.event, variable.heading.quantity
        is_counted = has_people and (event, "events") in given
        if quantity == "rate" and is_counted:
            return None if left_over(variable.heading.rest) else variable.but(quantity=OWN_RATE)
        better = {"probability": ["rate"], "survivors": ["rate", "probability"]}.get(quantity, [])
        is_needless = quantity in OF_LIFE_TABLES and (is_counted or any((event, other) in given for other in better))
        return None if is_needless else variable

    variables = list(filter(None, map(kept, variables)))
    # A life table's deaths are not counts.
    has_table = any(variable.heading.quantity in OF_LIFE_TABLES for variable in variables)
    return [
        variable
        for variable in variables
        if not (has_table and (variable.heading.event, variable.heading.quantity) == ("death", "events"))
    ]


def without_twins(variables: list[Variable], columns: Columns, recipe_table: RecipeTable) -> Remarked:
    """Drop the later of two variables of one meaning and ask which is meant, unless they are to be added up."""

    def kind(variable: Variable) -> tuple[object, ...]:
        """Return all that makes up a variable's meaning."""
        units = [variable.where.get(name) for name in columns.units]
        return variable.heading.quantity, variable.heading.event, *units, *sorted(variable.heading.labels.items())

    firsts = {kind(variable): variable for variable in reversed(variables)}
    later = [variable for variable in variables if firsts[kind(variable)] is not variable]
    read = [variable for variable in later if variable.heading.quantity not in (*OWN_RESULTS, OWN_RATE)]
    if not read or SUM in across_roles(recipe_table):
        return [variable for variable in variables if variable in read or variable not in later], []
    pair = firsts[kind(read[0])], read[0]
    if pair[0].column == pair[1].column:
        answers = [{"drop": {columns.roles["measure"]: variable.measure}} for variable in reversed(pair)]
    elif says(r"#\d", pair[1].column):
        answers = [{"columns": {f"* #{n}": IGNORE}} for n in (1, 2)]
        is_of_life = any((labels.age(variable.heading.labels.get("age", "")) or [0])[0] > 60 for variable in variables)
        answers.append({"columns": {"* #1": "deaths" if is_of_life else "births", "* #2": "exposure"}})
    else:
        answers = (
            [meaning(variable.column, IGNORE) for variable in pair] if len(set(map(kind, read))) == len(read) else []
        )
        roles = across_roles(recipe_table) or ["measure"]
        answers += [{"across": SUM if len(roles) == 1 else [SUM if r == IGNORE else r for r in roles]}]
    weight = Weight.RISK if IGNORE in across_roles(recipe_table) else Weight.OPEN
    cause = f"'{pair[0].name}' and '{pair[1].name}' seem to hold the same numbers"
    return [variable for variable in variables if variable not in later], [
        Remark(weight, cause, answers, pair[0].column)
    ]


def as_blocks(variables: list[Variable], columns: Columns) -> list[Block]:
    """Turn variables into a full recipe's blocks, each with its event among its labels.

    One that names no year, where others do, holds for each year.
    """
    years = list(
        dict.fromkeys(variable.heading.labels["year"] for variable in variables if "year" in variable.heading.labels)
    )
    events = {variable.heading.event for variable in variables if variable.heading.is_occurring}
    usual = columns.constants.get("event") or (min(events) if len(events) == 1 else "")
    blocks = []
    for variable in variables:
        heading, named = variable.heading, dict(variable.heading.labels)
        if "event" not in columns.roles and "event" not in named:
            named["event"] = heading.event or usual or ("divorce" if columns.has(variables, "duration") else "any")
        if (
            named.get("event") == "birth"
            and labels.sex(named.get("sex", "")) == "female"
            and "sex" not in columns.roles
        ):
            del named["sex"]
        by_year = [named] if "year" in named or not years else [named | {"year": year} for year in years]
        blocks += [
            Block(variable.column, heading.quantity, block_labels, heading.scale, variable.where)
            for block_labels in by_year
        ]
    return blocks
