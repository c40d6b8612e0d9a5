"""Whose data a recipe's files count as: people borrowed from a publisher, and an office's official tables."""

from dataclasses import replace

import polars as pl

from ..schemas.cells import Reading, as_cells
from ..schemas.errors import InputError
from ..schemas.populations import NAMES, known_code
from ..schemas.publishers import OFFICE, PUBLISHERS, USER
from .recipes.recipe import RecipeTable, relabelled
from .tables.reader.to_cells import codes_of

PEOPLE = ["exposure", "population", "population_before"]
_KEYS = {"name", "file", "url", "query", "accept", "encoding", "official", "population", "labels", "credit", "licence"}


def may_borrow(tables: list[RecipeTable]) -> bool:
    """Return whether a recipe's tables say nothing on how to read a file, so that its publisher's reader may."""
    return all(set(recipe_table.own_keys) <= _KEYS for recipe_table in tables)


def borrowed_people(theirs: Reading, tables: list[RecipeTable]) -> Reading | None:
    """Return a publisher's people under the recipe's names and with the publisher's credit.

    None if the file holds more than people.
    """
    if theirs.cells.is_empty() or not theirs.cells["quantity"].is_in(PEOPLE).all():
        return None
    codes = {ours: code for recipe_table in tables for ours, code in _publishers_codes(theirs, recipe_table).items()}
    if faults := [theirs.faults[code] for code in codes.values() if code in theirs.faults]:
        raise InputError(faults[0])
    cells = pl.concat(
        as_cells(theirs.cells.filter(population=code), population=ours, event="any") for ours, code in codes.items()
    )
    publisher = PUBLISHERS[theirs.source]
    notes = [*theirs.notes, f"the people of {', '.join(list(codes.values())[:5])} are taken from {publisher.title}"]
    terms = {"credit": publisher.credit, "licence": publisher.licence}
    names = {code: NAMES.get(code, code) for code in codes}
    return replace(theirs, source=USER, kind="people", cells=cells, names=names, notes=notes, faults={}, **terms)


def _publishers_codes(theirs: Reading, recipe_table: RecipeTable) -> dict[str, str]:
    """Return the publisher's code for each of our populations."""
    named = {relabelled(code, recipe_table.get("labels", {})): code for code in theirs.names}
    name = recipe_table.get("population")
    if not name:
        return named
    by_name = {text.casefold(): code for code, title in theirs.names.items() for text in (code, title)}
    code = named.get(name) or by_name.get(name.casefold()) or known_code(name)
    if code is None and len(named) == 1:
        (code,) = theirs.names
    if code is None or code not in theirs.names:
        shown = ", ".join(list(theirs.names)[:12])
        cause = f"the publisher's file has no '{name}', but {shown}"
        raise recipe_table.fault(f'{cause}; to give one that name, write labels = {{ CODE = "{name}" }}', "population")
    return {codes_of([name])[name]: code}


def as_official(reading: Reading) -> Reading:
    """Make a reading an office's, with countries under their codes, so that they meet the publishers' series.

    Georgia beside Alabama is no country.
    """
    codes = {name: code for name in reading.names if (code := known_code(name))}
    if len(codes) < len(reading.names):
        named = [name for name, code in codes.items() if name != code] or list(reading.names.keys() - codes.keys())
        is_in_doubt = len(reading.names) == 1 or named[0] in codes
        note = f"'{named[0]}' is not taken for a country; if it is one, give it its code, such as BRA, in the recipe"
        return _with_notes(replace(reading, source=OFFICE), [note] if is_in_doubt else [])
    cells = as_cells(reading.cells, population=pl.col("population").cast(pl.String).replace(codes))
    names = {code: NAMES[code] for code in sorted(codes.values())}
    notes = [
        f"'{name}' is taken for the country {NAMES[code]} ({code})" for name, code in codes.items() if name != code
    ]
    return _with_notes(replace(reading, source=OFFICE, cells=cells, names=names), notes[:3])


def _with_notes(reading: Reading, notes: list[str]) -> Reading:
    """Add notes to a reading, each only once."""
    return replace(reading, notes=list(dict.fromkeys([*reading.notes, *notes])))
