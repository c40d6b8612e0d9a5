"""Settling what the numbers of a table are, from its headings, its title, its file's name and its recipe."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import PurePosixPath

import polars as pl

from ..recipes.recipe import CHOICES, Steps, like
from ..text import labels
from ..text import vocabulary as words
from .headings import Heading, heading_of, spaced, subject_of
from .roles import Block, Plan, Question, distinct

OCCURRING = ("events", "rate")
_ACROSS = ("sex", "birth_order", "age", "duration", "year")
_NUMBERS = ("births", "deaths", "first marriages", "divorces", "birth rates", "death rates", "population", "marriages")
_DATES = {"01-01": "january", "12-31": "december", "06-30": "exposure", "07-01": "exposure"}


def settle(plan: Plan, rows: pl.DataFrame, title: str, path: PurePosixPath, steps: Steps) -> None:
    """Afterwards each block has its quantity and event, or the plan has a question."""
    stem = path.name.partition(".")[0] if path.stem.lower().endswith((".csv", ".txt")) else path.stem
    if not plan.is_tidy:
        context = subject_of(title.strip().partition("\n")[0]).over(subject_of(stem))
        _by_measure(plan, rows)
        _place_numbers(plan)
        _name_quantities(plan, rows, context, steps)
        _fill_totals(plan)
        _name_people(plan, rows, context, steps)
        _name_events(plan, context)
        _without_childs_sex(plan)
        _drop_rivals(plan)
        _ask_whose_birth(plan, steps)
        _from_the_name(plan, path, stem, context)
    _scale(plan, steps)
    _ask_for_the_rest(plan)


def _by_measure(plan: Plan, rows: pl.DataFrame) -> None:
    """A column of measures holds in its labels what other tables have in their headings."""
    if column := plan.roles.get("measure"):
        headings = {text: heading_of(text) for text in distinct(rows, column)}
        known = {text: h for text, h in headings.items() if h.quantity or h.labels or h.is_total}
        if len(headings) > 1 and known and all(not block.heading.quantity for block in plan.blocks):
            plan.blocks = [Block(b.column, h.over(b.heading), text) for b in plan.blocks for text, h in known.items()]
            if unread := [text for text in headings if text not in known]:
                plan.notes.append(f"rows not read: {', '.join(unread[:8])}")
        elif len(headings) == 1:
            (heading,) = headings.values()
            plan.blocks = [replace(b, heading=b.heading.over(heading)) for b in plan.blocks]
            del plan.roles["measure"]
        else:
            plan.others.append(plan.roles.pop("measure"))


def _place_numbers(plan: Plan) -> None:
    """A bare number over a column is an age, unless the ages run down; then it is a birth order."""
    role = "birth_order" if plan.has_clock and not any("age" in b.heading.labels for b in plan.blocks) else "age"
    plan.change(lambda h: replace(h, labels={role if name == "number" else name: t for name, t in h.labels.items()}))


def _name_quantities(plan: Plan, rows: pl.DataFrame, context: Heading, steps: Steps) -> None:
    """For blocks whose headings name none: from the recipe, the other blocks, or the title and the file's name."""
    stated = heading_of(steps.get("numbers", ""))
    if steps.get("numbers") and (stated.rest or not stated.quantity):
        raise steps.fault(f"numbers must be such as {', '.join(_NUMBERS)}", "numbers")
    if stated.event and not plan.has("event"):
        plan.constants["event"] = stated.event
    named = [block.heading for block in plan.blocks if block.heading.quantity]
    if stated.quantity and len({heading.quantity for heading in named}) == 1 and len(named) == len(plan.blocks):
        plan.change(lambda heading: replace(heading, quantity="", event=""))
    occurring = next((heading for heading in named if heading.quantity in OCCURRING), None)
    if stated.quantity or occurring:
        usual = stated if stated.quantity or not occurring else occurring
    elif named:  # beside people stand their events, unless they are more people by sex
        is_rate = context.quantity == "rate"
        usual = named[0] if named[0].labels or plan.has("measure") else Heading("rate" if is_rate else "events")
    else:
        usual = context if context.quantity else Heading("people" * _looks_like_people(plan, rows))
    if plan.blocks and not usual.quantity:
        plan.questions.append(Question("nothing says what the numbers are", [f'numbers = "{n}"' for n in _NUMBERS]))
    is_alone = {heading.quantity for heading in named} <= {"events"}

    def completed(heading: Heading) -> Heading:
        # `women` alone beside `births` are people; `women` and `men` beside `deaths` are deaths.
        if heading.quantity:
            return heading
        is_people = occurring and is_alone and set(heading.labels) == {"sex"} and len(plan.blocks) - len(named) == 1
        return heading.over(Heading("people") if is_people else Heading(usual.quantity, usual.event, usual.counted))

    plan.change(completed)
    quantities = {block.heading.quantity for block in plan.blocks}
    if len(quantities) == 1 and (context.scale < 1) == (quantities == {"rate"}):
        plan.change(lambda heading: heading.over(Heading(scale=context.scale)))
    if stated.scale != 1:
        plan.change(
            lambda heading: replace(heading, scale=stated.scale) if heading.quantity == stated.quantity else heading
        )


def _looks_like_people(plan: Plan, rows: pl.DataFrame) -> bool:
    """No event is about as common at 10 as at 1 and at 50."""
    column = plan.roles.get("age")
    ages = {text: age[0] for text in (distinct(rows, column) if column else []) if (age := labels.age(text))}
    if not column or not plan.blocks or not {1, 10, 50} <= set(ages.values()):
        return False
    numbers = pl.col(plan.blocks[-1].column).cast(pl.String).str.replace_all(r"\D", "").cast(pl.Float64, strict=False)
    at = pl.col(column).cast(pl.String).replace_strict(ages, default=None)
    young, child, adult = rows.select(numbers.filter(at == age).sum().alias(str(age)) for age in (1, 10, 50)).row(0)
    return 0.5 * young < child < 2 * young and 0.2 * child < adult < 3 * child


def _fill_totals(plan: Plan) -> None:
    """Where its fellows name a sex, order, age or year, a block that names none is their total."""
    for role in _ACROSS:
        fellows = {block.heading.quantity for block in plan.blocks if role in block.heading.labels}
        for at, block in enumerate(plan.blocks):
            heading = block.heading
            if role not in heading.labels and heading.quantity in fellows and role not in plan.roles:
                plan.blocks[at] = replace(block, heading=replace(heading, labels=heading.labels | {role: "total"}))
    is_summary = [any(b.heading.labels.get(role) == "total" for role in ("age", "year")) for b in plan.blocks]
    plan.blocks = [block for block, left_out in zip(plan.blocks, is_summary, strict=True) if not left_out]


def _name_people(plan: Plan, rows: pl.DataFrame, context: Heading, steps: Steps) -> None:
    """Beside events, people are their exposure. On their own, the date of the count decides what they are."""
    is_beside = any(block.heading.quantity in (*OCCURRING, "marriages") for block in plan.blocks)
    dates = {text[5:10] for text in distinct(rows, plan.roles["year"])} if "year" in plan.roles else set()
    dated = _DATES.get(dates.pop(), "") if len(dates) == 1 and not is_beside else ""
    is_of_divorces = (
        any(block.heading.event == "divorce" for block in plan.blocks) or plan.constants.get("event") == "divorce"
    )
    asked = []
    for at, block in enumerate(plan.blocks):
        quantity = block.heading.quantity
        if quantity == "people":
            quantity = (
                steps.get("counted") or block.heading.counted or context.counted or dated or "exposure" * is_beside
            )
            if not quantity:
                cause = "people of 1 January, mid-year and 31 December give different rates; which are these?"
                asked = [Question(cause, [f'counted = "{date}"' for date in CHOICES["counted"]])]
        elif quantity == "marriages" and plan.has("age", "duration", "age_reached") | (
            plan.has("cohort") and plan.has("year")
        ):
            quantity = "exposure" if is_of_divorces or plan.has("duration") else quantity
            if quantity == "marriages":
                cause = "these may be first marriages or all marriages, and only first ones can be used by age"
                asked = [Question(cause, ['numbers = "first marriages"'])]
        plan.blocks[at] = replace(block, heading=replace(block.heading, quantity=quantity or "people"))
    plan.questions += asked


def _name_events(plan: Plan, context: Heading) -> None:
    occurring = [block.heading for block in plan.blocks if block.heading.quantity in OCCURRING]
    if plan.has("event") or all(heading.event for heading in occurring):
        return
    event = next((h.event for h in occurring if h.event), context.event or "divorce" * plan.has("duration"))
    if not event:
        answers = [f'event = "{name}"' for name in ("birth", "death", "first_marriage", "divorce")]
        plan.questions.append(Question("nothing says which event this is", answers))
    plan.blocks = [
        replace(b, heading=b.heading.over(Heading(event=event))) if b.heading.quantity in OCCURRING else b
        for b in plan.blocks
    ]


def _without_childs_sex(plan: Plan) -> None:
    """Births of boys and of girls beside those of both."""
    births = [b for b in plan.blocks if b.heading.event == "birth" and "sex" in b.heading.labels]
    if {"male", "total"} <= {labels.sex(block.heading.labels["sex"]) for block in births}:
        plan.notes.append("the births of both sexes together are read, and not those of boys and girls")
        plan.blocks = [b for b in plan.blocks if b not in births or labels.sex(b.heading.labels["sex"]) == "total"]
        plan.change(lambda h: replace(h, labels=h.labels | {"sex": "female"}) if h.event == "birth" else h)


def _drop_rivals(plan: Plan) -> None:
    """Counts make rates beside them needless. Two columns of one meaning are a question."""
    quantities = {block.heading.quantity for block in plan.blocks}
    if "events" in quantities and quantities & {"exposure", "january", "december"}:
        needless = [block for block in plan.blocks if block.heading.quantity == "rate"]
        plan.others += [block.column for block in needless if block.measure is None]
        plan.blocks = [block for block in plan.blocks if block not in needless]

    def meaning(block: Block) -> tuple[object, ...]:
        return block.heading.quantity, block.heading.event, *sorted(block.heading.labels.items())

    counts = Counter(map(meaning, plan.blocks))
    if twins := [block for block in plan.blocks if counts[meaning(block)] > 1]:
        first, second = [block for block in twins if meaning(block) == meaning(twins[0])][:2]
        if first.column == second.column:
            answers = [f'keep = {{ "{plan.roles["measure"]}" = "{block.measure}" }}' for block in (first, second)]
        else:
            answers = [f'columns = {{ "{block.column}" = "ignore" }}' for block in (first, second)]
        names = " and ".join(f"'{b.measure if first.column == second.column else b.column}'" for b in (first, second))
        plan.questions.append(Question(f"{names} seem to hold the same numbers", answers))


def _ask_whose_birth(plan: Plan, steps: Steps) -> None:
    name = plan.roles.get("cohort", "")
    is_open = words.says("birth", words.plain(name)) and not words.says("cohort|mother'?s?", words.plain(name))
    is_stated = any(like(pattern, name) for pattern in steps.get("columns", {}))
    if is_open and not is_stated and not plan.has("year") and any(b.heading.event == "birth" for b in plan.blocks):
        answers = [f'columns = {{ "{name}" = "{role}" }}' for role in ("year", "cohort")]
        plan.questions.append(Question(f"'{name}' may be the child's year of birth or the mother's", answers))


def _from_the_name(plan: Plan, path: PurePosixPath, stem: str, context: Heading) -> None:
    """What no column gives."""
    years, stated = labels.years_in(stem), len(plan.constants)
    if not plan.has("year") and not (plan.has("cohort") and plan.has_clock) and len(years) == 1:
        plan.constants["year"] = years[0]
        plan.notes.append(f"the year is {years[0]}, from the file's name")
        stem = stem.replace(years[0], "")
    is_of_births = any(block.heading.event == "birth" for block in plan.blocks)
    if not plan.has("sex") and "sex" in context.labels and not is_of_births:
        plan.constants["sex"] = context.labels["sex"]
        plan.notes.append(f"the sex is {context.labels['sex']}, from the title or the file's name")
        stem = _without_words(stem, "|".join(words.SEXES.values()))
    if not plan.has("population"):
        quantities = {block.heading.quantity for block in plan.blocks}
        if not ("rate" in quantities or ("events" in quantities and len(quantities) > 1)):
            # Half a table must come to the same name as its other half.
            kinds = [
                *(pattern for pattern, _, name in words.MEASURES if name != "rate"),
                *words.COUNTED.values(),
                *words.SEXES.values(),
            ]
            stem = _without_words(
                stem, "|".join([*kinds, r"(?<!\d)\d{4}(?!\d)|by|ages?|years?|sex|order|live|and|first"])
            )
        plan.constants["population"] = stem.strip(" _-.") or path.parent.name or "population"
        plan.notes.append(f"the population is called '{plan.constants['population']}', after the file")
    plan.is_by_name = len(plan.constants) > stated


def _without_words(name: str, pattern: str) -> str:
    parts = re.findall(r"[^\W_]+", spaced(name))
    left = words.without(pattern, " ".join(map(words.plain, parts))).split()
    return "_".join(part for part in parts if words.plain(part) in left)


def _scale(plan: Plan, steps: Steps) -> None:
    quantities = {block.heading.quantity for block in plan.blocks}
    if steps.get("per") and "rate" not in quantities:
        raise steps.fault("per is for rates, and the table has none; counts in thousands take times = 1000", "per")
    for at, block in enumerate(plan.blocks):
        is_rate = block.heading.quantity in ("rate", "share_at_risk")
        if scale := (steps.get("per") and 1 / steps.get("per")) if is_rate else steps.get("times"):
            plan.blocks[at] = replace(block, heading=replace(block.heading, scale=scale))


def _ask_for_the_rest(plan: Plan) -> None:
    if not plan.blocks:
        answers = [*(f'columns = {{ "{name}" = "births" }}' for name in plan.others[-1:]), 'across = "population"']
        plan.questions.insert(0, Question("no column is known to hold events, rates or people", answers))
    elif {block.heading.quantity for block in plan.blocks} == {"marriages"} and plan.has("year", "cohort"):
        return
    elif plan.has("year") + plan.has_clock + plan.has("cohort") < 2:
        is_of_divorces = any(block.heading.event == "divorce" for block in plan.blocks)
        roles = (["cohort", "duration"] if is_of_divorces else ["age"]) if plan.has("year") else ["year"]
        answers = [f'columns = {{ "{name}" = "{role}" }}' for name in plan.others[:3] for role in roles]
        answers += ["year = 2020"] if roles == ["year"] else [f'across = "{roles[0]}"'] * (not answers)
        plan.questions.append(Question("the header needs two of year, age (or duration) and cohort", answers))
