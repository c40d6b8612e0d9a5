"""What `--exact` does to a ledger: it removes the user's own tables and recipes, and takes in the given ones anew.

A removed input stays in the ledger, since releases cite it. No intake sees it there.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ...schemas.errors import AtlasError
from ...schemas.publishers import OWN_SOURCES, OWN_TABLE
from ...sources.input_files import files_in
from ..files import digest
from ..inputs.ledger import Ledger, ListedRecipe
from ..inputs.records import RECIPE, REMOVED, Input

_NOTHING_CHANGED = "--exact would remove all your own tables, so nothing was changed"


def is_own_table(record: Input) -> bool:
    """Return whether an input is a table of the user's own, or people that a recipe borrows."""
    return record.kind != RECIPE and (record.kind == OWN_TABLE or record.source in OWN_SOURCES)


def require_files_in(paths: Sequence[Path], home: Path) -> None:
    """Raise an error unless there are paths, and each has a file of data. An empty folder may be a missing disk."""
    if not paths:
        raise AtlasError(f"No file was given. {_NOTHING_CHANGED}.")
    for path in paths:
        if all(why_not for _, why_not in files_in(path, home)):
            raise AtlasError(f"{path} holds no file of data. {_NOTHING_CHANGED}.")


def require_own_tables(planned: Ledger) -> None:
    """Raise an error if a planned ledger has none of the user's own tables."""
    if not any(record.by_hand and is_own_table(record) for record in planned.in_use()):
        raise AtlasError(f"None of the files is a table of your own. {_NOTHING_CHANGED}.")


def starting_ledger(ledger: Ledger, *, is_exact: bool) -> Ledger:
    """Return the ledger that an intake sees. It lacks what was removed; and for `--exact`, all that was given by hand.

    Publishers' files stay, and so do the recipes that are sources, with their editions.
    """
    recipes = {id_: listed for id_, listed in ledger.recipes.items() if id_ != REMOVED}
    inputs = {key: record for key, record in ledger.inputs.items() if record.dropped != REMOVED}
    if is_exact:
        recipes = {id_: listed for id_, listed in recipes.items() if listed.fetched_by}
        of_sources = {key for edition in ledger.editions if edition.dataset in recipes for key in edition.files}
        versions = {key for listed in recipes.values() for key in listed.versions}
        inputs = {
            key: replace(record, by_hand=False) if key in of_sources else record
            for key, record in inputs.items()
            if key in of_sources or key in versions or not (is_own_table(record) or record.kind == RECIPE)
        }
    return replace(ledger, inputs=inputs, recipes=recipes)


def with_removed_inputs(planned: Ledger, before: Ledger) -> Ledger:
    """Add to a planned ledger, as removed, the inputs that its intake did not see and did not take in again."""
    removed = {
        key: replace(record, dropped=REMOVED) for key, record in before.inputs.items() if key not in planned.inputs
    }
    versions = sorted(key for key, record in removed.items() if record.kind == RECIPE)
    listed = {REMOVED: ListedRecipe(REMOVED, versions=versions)} if versions else {}
    return replace(planned, inputs=removed | planned.inputs, recipes=planned.recipes | listed)


def with_first_arrivals(planned: Ledger, start: Ledger, before: Ledger) -> Ledger:
    """Give the tables that `--exact` takes in again the day on which they first came, so that nothing is news.

    They all count from one day, as those of a new home do.
    """

    def identity(record: Input) -> str:
        """Return a fingerprint that is the same for two inputs that read alike, wherever their files lie."""
        return digest(record.sha256, record.recipe, record.name, {c: part.cells for c, part in record.contents.items()})

    known = [record for record in before.inputs.values() if not (record.dropped or record.replaced)]
    arrivals = {identity(record): record.taken_in for record in known}
    anew = {
        key: replace(record, taken_in=arrivals.get(identity(record), record.taken_in))
        for key, record in planned.inputs.items()
        if key not in start.inputs and (is_own_table(record) or record.kind == RECIPE)
    }
    day = max((record.taken_in for record in anew.values()), default="")
    return replace(planned, inputs=planned.inputs | {key: replace(r, counts_from=day) for key, r in anew.items()})


def inputs_that_left(before: Ledger, after: Ledger) -> list[str]:
    """Name the tables and recipes that were in use, and whose bytes no longer are under their name."""

    def in_use(ledger: Ledger) -> dict[tuple[str, str], Input]:
        """Return the files and recipes in use, by their checksum and name."""
        return {
            (record.sha256, record.name): record for record in (*ledger.in_use(), *ledger.current_recipes().values())
        }

    staying = in_use(after)
    return [f"{record.name} ({record.id})" for file, record in in_use(before).items() if file not in staying]


def years_without_input(before: list[Input], after: list[Input]) -> dict[tuple[str, str], set[int]]:
    """Return, by population and event in words, the years that the inputs `before` have and those `after` lack."""
    years: dict[tuple[str, ...], set[int]] = defaultdict(set)
    for claim, supplied in (pair for record in before for pair in record.claims().items()):
        years[claim] |= supplied
    for claim, supplied in (pair for record in after for pair in record.claims().items()):
        years[claim] -= supplied
    return {
        (code, series.replace(" events", "s").replace("_", " ")): lost
        for (_, code, series), lost in sorted(years.items())
        if lost and series.endswith("events")
    }
