"""What ages mean beyond their labels: lower bounds, open ends, and subtotals. Rows hold one number each."""

from itertools import combinations

import polars as pl

from ....demography.ages import MAIN_AGES
from ...age_groups import BY_ADULT_AGE, SCHEDULE
from ...conservation import LAST_AGE, CountsLostError, Span

_SERIES = ["population", "event"]
_WIDTH = 5

age, last_age, is_open, value = pl.col("age"), pl.col("last_age"), pl.col("open_age"), pl.col("value")
event, quantity = pl.col("event"), pl.col("quantity")
top = last_age.fill_null(age)
is_adult, is_lifelong = event.is_in(BY_ADULT_AGE), event.is_in(["death", "any"])


def with_meant_ages(rows: pl.DataFrame, last: str | None, notes: list[str]) -> pl.DataFrame:
    """Settle what the ages stand for: groups, open ends and subtotals.

    `last` is what a recipe says of the highest age: `open` or `closed`.
    """
    rows = _with_open_age(_lower_bounds_as_groups(rows, notes), last, notes)
    if rows["last_age"].count() or rows["open_age"].any():
        rows = _without_shared_bounds(rows, notes)
        _refuse_overlaps(rows)
        rows = _with_adult_ends(_without_open_subtotals(rows, notes), notes)
    return rows


def _lower_bounds_as_groups(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Read ages such as 15, 20, 25 …, or 0, 1, 5, 10 …, with no others between them, as the starts of groups."""
    key = [*_SERIES, "quantity"]
    ages = rows.filter(shape="square").group_by(*key, "age").agg(grouped=last_age.is_not_null().any()).drop_nulls("age")
    step = (age.shift(-1) - age).over(key)
    ages = ages.sort(*key, "age").with_columns(step=step)
    in_steps = (pl.col("step").is_in([_WIDTH, 10]) | (age < _WIDTH)).all() & (
        (age % _WIDTH == 0) | (age < _WIDTH)
    ).all()
    ages = ages.filter((in_steps & ((age >= _WIDTH).sum() >= 3) & ~pl.col("grouped").any()).over(key))
    if ages.is_empty():
        return rows
    notes.append("the ages are read as the lower bounds of groups")
    is_last = pl.col("step").is_null()
    ends_open = is_last & (is_lifelong & (age >= 60))
    ages = ages.select(
        *key, "age", opens=ends_open, end=pl.when(~ends_open).then(age + pl.col("step").fill_null(_WIDTH) - 1)
    )
    rows = rows.join(ages, [*key, "age"], "left", maintain_order="left")
    return rows.with_columns(
        last_age=pl.when(~is_open & (pl.col("end") > age)).then("end").otherwise(last_age),
        open_age=is_open | pl.col("opens").fill_null(False),
    ).drop("opens", "end")


def _with_open_age(rows: pl.DataFrame, stated: str | None, notes: list[str]) -> pl.DataFrame:
    """Mark the last age as open if the recipe says so, or if it holds far more than the one before it."""
    lifelong = rows.filter(is_lifelong, age.is_not_null(), pl.col("shape").is_in(["square", "cohort_year"]))
    if stated == "closed" or lifelong.is_empty():
        return rows
    ends = lifelong.filter(~is_open.any().over(SCHEDULE)).with_columns(end=top.max().over(*_SERIES, "year"))
    ends = ends.filter(last_age.is_null(), pl.col("end") >= 60, age >= pl.col("end") - 1)
    ratios = ends.group_by("end", "quantity").agg(
        last=value.filter(age == pl.col("end")).sum(), before=value.filter(age < pl.col("end")).sum()
    )
    found = ratios.filter(True if stated else _looks_open())["end"].unique().sort().to_list()
    if not found:
        return rows
    if not stated:
        notes.append(f"age {found[0]} is read as {found[0]} and over, since it holds far more than the age before")
    is_end = is_lifelong & age.is_in(found) & (age == top.max().over(*_SERIES, "year"))
    return rows.with_columns(open_age=is_open | is_end.fill_null(False))


def _looks_open() -> pl.Expr:
    """Return the condition that a quantity holds far more at the `last` age, which is `end`, than just `before`."""
    # A rate rises by a tenth with each year of age; counts fall, the faster the older.
    limit = pl.when(quantity == "rate").then(1.3).when(pl.col("end") < 95).then(1.5).otherwise(1.0)
    return ((pl.col("last") / pl.col("before")).round(6) > limit) & (pl.col("before") > 0) & (pl.col("end") <= 105)


def may_end_in_an_open_age(grid: pl.DataFrame) -> bool:
    """Return whether the last age would be read as open, in deaths whose schedules all end at one age."""
    end = grid["age"].max()
    given = ["events", "exposure"] if "events" in grid else ["rate"]
    oldest = grid.filter(age >= pl.lit(end) - 1).unpivot(given, index="age", variable_name="quantity")
    ratios = oldest.group_by("quantity").agg(last=value.filter(age == end).sum(), before=value.filter(age != end).sum())
    return ratios.with_columns(end=end).select(_looks_open().any()).item()


def _without_shared_bounds(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Give an age at which one group ends and another starts to only one of them."""
    key, spans = [*_SERIES, "quantity"], rows.drop_nulls("age").with_columns(last=LAST_AGE)
    changes = [
        (*series, *old, *new)
        for series, ages in spans.select(*key, "age", "last").unique().rows_by_key(key).items()
        for old, new in _kept_apart([Span(*span) for span in ages]).items()
    ]
    if not changes:
        return rows
    notes.append("an age at which one group ends and the next starts is read as belonging to only one of them")
    types = {name: rows.schema[name] for name in key} | dict.fromkeys(("age", "last", "start", "end"), pl.Int32)
    rows = rows.with_columns(last=LAST_AGE).join(
        pl.DataFrame(changes, types, orient="row"), [*key, "age", "last"], "left", maintain_order="left"
    )
    start, end = pl.col("start"), pl.col("end")
    return rows.with_columns(
        age=start.fill_null(age), last_age=pl.when(start.is_null() | is_open).then(last_age).when(end > start).then(end)
    ).drop("last", "start", "end")


def _kept_apart(spans: list[Span]) -> dict[Span, Span]:
    """Return what spans that share a bound mean: 15–20 before 20–25 is 15–19, and 19–24 after 15–19 is 20–24."""
    groups, starts = [span for span in spans if span.first < span.last], {span.first for span in spans}
    sharing = [g for g in groups if g.last in starts and not any(g.holds(s) and s.first < g.last for s in spans)]
    widths = {group.last - group.first for group in sharing}
    meant = {}
    for group in sharing:
        if group.last % _WIDTH == _WIDTH - 1 and group.first % _WIDTH == 0:
            meant |= {later: Span(later.first + 1, later.last) for later in groups if later.first == group.last}
        else:
            meant[group] = Span(meant.get(group, group).first, group.last - 1)
    # The last group, and a subtotal, are written in the same way as the others.
    if sharing:
        for group in groups:
            is_round = group.first % _WIDTH == group.last % _WIDTH == 0 and any(w % _WIDTH == 0 for w in widths)
            if is_round or (group.last - group.first == 1 and widths == {1} and len(sharing) > 2):
                meant[group] = Span(group.first, group.last - 1)
    return meant


def _refuse_overlaps(rows: pl.DataFrame) -> None:
    """Raise an error for two groups of a schedule that have only some ages in common, unless one is a subtotal."""
    rows = rows.drop_nulls(["age", "value"]).with_columns(last=LAST_AGE)
    if not _overlapping([Span(*span) for span in rows.select("age", "last").unique().iter_rows()]):
        return
    schedules = rows.sort("age", "last").group_by(SCHEDULE).agg("age", "last", "line").sort(pl.col("line").list.min())
    for firsts, lasts, lines in (
        schedules.unique(["age", "last"], maintain_order=True).select("age", "last", "line").rows()
    ):
        spans = list(map(Span, firsts, lasts))
        if pair := _overlapping([span for span in spans if not span.is_made_up_of(spans)]):
            earlier, later = (lines[spans.index(span)] for span in pair)
            raise CountsLostError(
                f"the ages {pair[1]} overlap {pair[0]} on line {earlier}, so some would count twice or not at all. "
                "A recipe's `labels` can say what each means, and `drop` can leave one out",
                later,
            )


def _overlapping(spans: list[Span]) -> tuple[Span, Span] | None:
    """Return the first two groups that have only some of their ages in common, or None."""
    groups = sorted(span for span in spans if span.first < span.last)
    return next(((a, b) for a, b in combinations(groups, 2) if a.first < b.first <= a.last < b.last), None)


def _without_open_subtotals(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Drop an open group, such as 65+, that stands beside the ages that make it up.

    Of births, it stays if it holds ages that they lack.
    """
    has_parts = is_open & ((age < top.max().over(SCHEDULE)) | (age <= top.filter(~is_open).max().over(SCHEDULE)))
    reaches_the_end = (
        ~is_adult | (top.max() >= MAIN_AGES[1]).over(SCHEDULE) | (age < age.filter(is_open).max().over(SCHEDULE))
    )
    kept = rows.filter(~(has_parts & reaches_the_end).fill_null(False))
    if kept.height < rows.height:
        notes.append("an open age group beside its parts is passed over as a subtotal")
    return kept


def _with_adult_ends(rows: pl.DataFrame, notes: list[str]) -> pl.DataFrame:
    """Close the youngest and oldest groups of births and marriages.

    Nobody gives birth or weds as a small child, and an open group among groups is five years wide.
    """
    is_from_birth = (is_adult & (age == 0) & (last_age >= 14)).fill_null(False)
    has_younger = (
        ((age <= MAIN_AGES[0]) & ~is_from_birth | (is_from_birth & (last_age < MAIN_AGES[0]))).any().over(SCHEDULE)
    )
    start = pl.when(has_younger).then(MAIN_AGES[0] - _WIDTH).otherwise(MAIN_AGES[0])
    is_top = is_adult & is_open & (last_age.is_not_null() & (age >= 20)).any().over(SCHEDULE)
    # The exposure of such a group may really be that of all girls, or of all older women.
    width, is_end = top - age + 1, is_from_birth | is_top
    per_age = (value / width).filter(~is_end & age.is_not_null()).sort_by(age.filter(~is_end & age.is_not_null()))
    rows = rows.with_columns(
        beside=pl.when(is_top)
        .then(per_age.last().over(SCHEDULE))
        .when(is_from_birth)
        .then(per_age.first().over(SCHEDULE)),
        age=pl.when(is_from_birth).then(start).otherwise(age),
        last_age=pl.when(is_top).then(pl.max_horizontal(age + _WIDTH - 1, MAIN_AGES[1])).otherwise(last_age),
        open_age=is_open & ~is_top,
        was_from_birth=is_from_birth,
    )
    if rows["was_from_birth"].any():
        first, last = rows.filter("was_from_birth").select("age", "last_age").row(0)
        notes.append(f"the group of all ages up to {last} is read as {first}–{last}")
    is_everyone = ((quantity == "exposure") & (value > 2 * width * pl.col("beside"))).fill_null(False)
    if rows.select(is_everyone.any()).item():
        notes.append("an open group's exposure takes in ages without events, so that of the group beside it stands in")
    return rows.with_columns(value=pl.when(is_everyone).then(width * pl.col("beside")).otherwise(value)).drop(
        "beside", "was_from_birth"
    )
