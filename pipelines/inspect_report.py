"""`inspect`: how files would be read, what would come of them, what is lacking, and a draft of their recipe."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import polars as pl

from ..schemas import progress
from ..schemas.cells import MEASUREMENTS, OCCURRENCES, Reading
from ..schemas.errors import HOW_TO_REPORT, AtlasError, InputError, InternalError, NotUsedError
from ..schemas.publishers import OWN_SOURCES, PUBLISHERS
from ..sources.attribution import PEOPLE
from ..sources.input_files import InputFile
from ..sources.readers import UnknownHeaderError
from ..sources.tables.guesser import meanings
from ..sources.tables.guesser.columns import distinct
from ..sources.tables.outcomes import Outcome
from ..sources.tables.own_reading import OwnReading, QuestionsError
from ..sources.tables.recipe_drafts import draft
from ..sources.tables.remarks import Weight
from ..sources.text.charsets import EncodingError
from ..warehouse.home import Home
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.inputs.records import spans_in_words
from ..warehouse.intake.exact_intake import years_without_input
from ..warehouse.intake.plan import Plan
from ..warehouse.intake.transaction import preview_intake
from .inspect_figures import previewed_results
from .summary import PARTLY_DONE, first_few

_NO_EVENTS = "events are lacking: there are people only, so add a file of births or deaths"
_TABLES_SHOWN = 3


def inspect_files(
    paths: list[Path], home: Home, output: Path | None, *, is_exact: bool = False, verbose: bool = False
) -> int:
    """Print how files would be read, and draft their recipe. Return the exit status: 3 if some cannot be read."""
    if output and output.exists():
        raise AtlasError(f"{output} exists already; name a new file for the draft.")
    readings: list[tuple[str, Reading]] = []
    drafted, unread = [], []

    def show(input_file: InputFile, reading: Reading | AtlasError | None) -> None:
        """Print what became of one file, and note whether it needs a recipe."""
        progress.finish()  # a bar would be drawn over what is printed
        outcomes = list(reading.outcomes) if isinstance(reading, OwnReading | QuestionsError) else []
        print(
            input_file.shown_as or input_file.origin,
            *(f"  {line}" for line in _file_lines(reading, outcomes)),
            "",
            sep="\n",
        )
        if verbose and isinstance(reading, InternalError):
            print(reading.trace, file=sys.stderr)
        file = _as_a_recipe_names_it(input_file.origin.partition("!")[0], output.parent if output else Path())
        if isinstance(reading, Reading):
            readings.append((file, reading))
        elif reading and not isinstance(reading, NotUsedError):
            unread.append(file)
        if (outcomes or isinstance(reading, UnknownHeaderError | EncodingError)) and not input_file.recipe:
            drafted.append((file, outcomes or reading))

    plan = preview_intake(home, paths, show, is_exact=is_exact)
    results, shortfalls = previewed_results([reading for _, reading in readings])
    people = list(_people_to_borrow(readings))
    lacking = [*_lacking_lines([reading for _, reading in readings], people), *shortfalls]
    is_whole = readings and not (lacking or unread)
    print(*results, *lacking, *(["Nothing is lacking."] if is_whole else []), *_plan_lines(plan, home), sep="\n")
    if drafted and output:
        output.write_text(draft(drafted, people), encoding="utf-8")
        print(f"Wrote {output}. Check it with `tempo-atlas inspect {output}`, then give it to `refresh --from`.")
    elif drafted:
        print(f"A recipe, if you need one (`-o NAME.toml` saves it):\n\n{draft(drafted, people)}", end="")
    return PARTLY_DONE if unread else 0


def _as_a_recipe_names_it(file: str, folder: Path) -> str:
    """Return the path of a file from a recipe's folder, or its whole path if the two are on different drives."""
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:
        return Path(file).absolute().as_posix()


def _plan_lines(plan: Plan, home: Home) -> Iterator[str]:
    """Yield the lines that say what a refresh would do with the files."""
    receipt = plan.receipt
    outcomes = {
        "take in": receipt.read,
        "leave unchanged": receipt.unchanged,
        "skip": [origin for origin, _ in receipt.skipped],
        "reject": [origin for origin, _ in receipt.rejected],
    }
    if receipt.refused:
        yield f"A refresh of {home.root} would change nothing, since it rejects {first_few(outcomes['reject'])}."
        return
    yield f"A refresh of {home.root} would:"
    yield from (f"  {verb} {first_few(list(dict.fromkeys(origins)))}" for verb, origins in outcomes.items() if origins)
    if receipt.removed:
        yield f"  remove {', '.join(receipt.removed)}"
        lost = years_without_input(RawStore(home).in_use(), plan.ledger.in_use())
        yield from (f"  remove {code}, {events} {spans_in_words(years)}" for (code, events), years in lost.items())
    yield from (f"  note on {origin}: {effect}" for origin, effect in receipt.effects)
    yield from (f"  warn of {origin}: {warning}" for origin, warning in receipt.warnings)


def _file_lines(reading: Reading | AtlasError | None, outcomes: list[Outcome]) -> Iterator[str]:
    """Yield the lines on one file: its layout, and its contents or why it is not read."""
    if reading is None:
        yield "A sound recipe."
    for outcome in outcomes[:_TABLES_SHOWN]:
        yield from _layout_lines(outcome)
    if later := [outcome.table.sheet or "one" for outcome in outcomes[_TABLES_SHOWN:]]:
        yield f"More tables, in sheets {first_few(later)}."
    if isinstance(reading, Reading):
        populations = first_few(list(reading.names.values()))
        yield f"Read as {reading.kind} ({PUBLISHERS[reading.source].title}): {populations}."
        yield from (f"  {line}" for line in _content_lines(reading.cells))
        yield from (f"Note: {note}." for note in reading.notes)
        yield from (f"Warning: {warning}." for warning in reading.warnings)
    elif isinstance(reading, NotUsedError):
        yield f"Skipped: {reading}."
    elif isinstance(reading, InternalError):
        yield f"Not read because of {reading}. {HOW_TO_REPORT}"
    elif outcomes:
        yield from _remark_lines(outcomes)
    elif reading:
        yield f"Not yet read: {reading.with_line if isinstance(reading, InputError) else reading}."


def _layout_lines(outcome: Outcome) -> Iterator[str]:
    """Yield the lines that say where a table's header is, and what each column of labels holds."""
    table, recipe = outcome.table, outcome.guess.recipe
    yield f"A table{f' in sheet {table.sheet}' if table.sheet else ''} with its header on line {table.header_line}:"
    rows = recipe.selection.of(table.rows)
    for role, name in outcome.guess.columns.roles.items():
        texts = distinct(rows, name)
        # In the order of the file, the labels of records would spell out its first ones.
        texts = sorted(texts, key=lambda text: (len(text), text)) if recipe.options.get("records") else texts
        shown = ", ".join(texts) if len(texts) <= 5 else f"{', '.join(texts[:3])} … {texts[-1]} ({len(texts)} in all)"
        yield f"  {role.replace('_', ' ')}: '{name}', with {shown}"


def _remark_lines(outcomes: list[Outcome]) -> Iterator[str]:
    """Yield each note, warning and question once, however many sheets have it."""
    said = {}
    for outcome in outcomes:
        for remark in outcome.remarks:
            opening = "Not yet read" if remark.is_question else "Note" if remark.weight == Weight.NOTE else "Warning"
            text = outcome.located(remark) if remark.is_question else str(remark)
            said.setdefault((remark.weight, str(remark)), f"{opening}: {text}{'' if text.endswith('?') else '.'}")
    yield from (said[key] for key in sorted(said, key=lambda key: min(key[0], Weight.RISK)))
    quantities = {variable.heading.quantity for outcome in outcomes for variable in outcome.guess.variables}
    if quantities and quantities <= set(meanings.PEOPLE):
        yield f"Unless another file has them, {_NO_EVENTS}."


def _content_lines(cells: pl.DataFrame) -> Iterator[str]:
    """Yield a line for each kind of number in some cells, with its years, ages, sexes and orders."""
    kinds = cells.group_by("event", "quantity", maintain_order=True).agg(
        pl.col("year", "sex", "birth_order").unique(),
        youngest=pl.col("age").min(),
        oldest=pl.col("age").max(),
        is_open=pl.col("open_age").any(),
    )
    for event, quantity, years, sexes, orders, youngest, oldest, is_open in kinds.iter_rows():
        ages = "" if youngest is None else f"; ages {youngest}–{oldest}{'+' if is_open else ''}"
        by_order = f"; orders {', '.join(sorted(orders))}" if orders != ["all"] else ""
        name = f"{event} {quantity}".removeprefix("any ").replace("_", " ")
        yield f"{name}: {spans_in_words(set(years))}{ages}; {', '.join(sorted(sexes))}{by_order}"


def _people_to_borrow(readings: list[tuple[str, Reading]]) -> Iterator[tuple[str, str]]:
    """Yield each publisher's file of people, with a population whose events are in one of the user's own tables."""
    own = {code for _, reading in readings if reading.source in OWN_SOURCES for code in reading.names}
    for file, reading in readings:
        if reading.source not in OWN_SOURCES and reading.cells["quantity"].is_in(PEOPLE).all():
            yield from ((file, code) for code in reading.names if code in own)


def _lacking_lines(readings: list[Reading], people: list[tuple[str, str]]) -> Iterator[str]:
    """Yield a sentence on each thing that the files together would lack in an empty home."""
    held: dict[tuple[str, str], set[tuple[str, str, str, str]]] = defaultdict(set)
    for reading in readings:
        kinds = reading.cells.filter(pl.col("quantity").is_in(MEASUREMENTS))
        for code, *kind in kinds.select("population", "event", "quantity", "birth_order", "sex").unique().iter_rows():
            held[reading.source, code].add(tuple(kind))
    gaps: dict[str, list[str]] = defaultdict(list)
    files = {code: file for file, code in people}
    for (source, code), kinds in sorted(held.items()):
        if code not in files:
            for gap in _gaps(kinds):
                gaps[gap].append(code)
        elif source in OWN_SOURCES:
            gaps[f"a recipe must name {files[code]} beside your own events, as the draft does"].append(code)
    yield from (f"For {first_few(codes)}, {gap}." for gap, codes in gaps.items())


def _gaps(kinds: set[tuple[str, str, str, str]]) -> Iterator[str]:
    """Yield what one population lacks, given its kinds of number as event, quantity, order and sex."""
    given = {(event, quantity) for event, quantity, _, _ in kinds}
    events = sorted({event for event, quantity in given if quantity in OCCURRENCES})
    if not events:
        yield _NO_EVENTS
    for event in events:
        enough = {(event, quantity) for quantity in (*OCCURRENCES[1:], "exposure", "marriages")}
        enough |= set() if event == "divorce" else {("any", "exposure"), ("any", "population")}
        if not given & enough:
            what = "the marriages are" if event == "divorce" else "the exposure or population is"
            what = "all the people, beside those at risk, are" if (event, "at_risk") in given else what
            yield f"{what} lacking for the {event.replace('_', ' ')}s: add that file, under the same population's name"
        elif event == "birth" and not any(
            (its_event, quantity) in enough and sex == "female" for its_event, quantity, _, sex in kinds
        ):
            yield "the women are lacking for the births: the people are of both sexes, or men"
    if "birth" in events and not any(order.endswith("+") for _, _, order, _ in kinds):
        yield "birth orders are lacking, so tfr_adj_estimate stands in for tfr_adj"
