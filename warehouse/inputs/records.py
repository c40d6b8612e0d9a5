"""The record of one input: where it came from, and what it holds on each population."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ...schemas.declarations import EVENTS

if TYPE_CHECKING:
    from ...schemas.cells import Reading

RECIPE = "recipe"  # the kind of an input that says how others are read
# The two ways of being dropped. What went with its recipe may come back with it.
ITSELF, WITH_ITS_RECIPE = "itself", "with its recipe"
# What `--exact` has removed counts as dropped for releases, and as never given for a later intake.
REMOVED = "removed"
# The fields of an input that a reader fills in.
FINDINGS = ("source", "kind", "vintage", "notes", "credit", "licence", "is_by_name", "warnings", "full_recipes")
FINDINGS += ("contents",)

Runs = list[list[int]]  # consecutive years, as first and last


@dataclass(frozen=True)
class Contents:
    """What an input holds on one population."""

    name: str
    cells: int
    years: Runs
    # The years of each measurement, such as `birth events`. None in a record of format 1 that was not read again.
    measured: dict[str, Runs] | None = None
    has_events: bool = False  # as counts or as rates
    fault: str = ""  # why its rows could not be read, while other populations' could


@dataclass(frozen=True)
class Input:
    """A file's bytes under one name, read by one recipe or by none. The same bytes can make several inputs."""

    sha256: str
    path: str  # as the reader saw it: a file without a title is known by its name
    recipe: str = ""  # the checksum of the one that it is read by

    # What the ledger says of it.
    origin: str = ""
    size: int = 0
    taken_in: str = ""
    sequence: int = 0  # the higher is the later; among equals, the one further down the ledger
    counts_from: str = ""  # for a recipe's download, when that recipe became a source
    recipe_id: str = ""  # stays the same when the recipe is revised or moved
    only: list[str] | None = None  # the populations asked for, where not all were
    by_hand: bool = False  # otherwise it is in use only as part of an edition
    dropped: str = ""
    replaced: bool = False  # by its own bytes under a new name or recipe
    renamed: list[str] = field(default_factory=list)  # its populations that went on there under another name
    other_paths: list[str] = field(default_factory=list)  # of copies that read just the same

    # What a reader found in it. Without a `source`, that description is lost.
    source: str = ""
    kind: str = ""
    vintage: str | None = None
    contents: dict[str, Contents] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    credit: str = ""  # these two come from its recipe
    licence: str = ""
    is_by_name: bool = False  # its name gave its population, year or sex
    warnings: list[str] = field(default_factory=list)
    full_recipes: list[dict[str, Any]] = field(default_factory=list)  # by which it was read, and is read again

    has_twin: bool = False  # another input in use has the same bytes; this is worked out, and not kept

    @property
    def key(self) -> str:
        """What identifies the input: a checksum of its bytes, its recipe and its path."""
        return hashlib.sha256(f"{self.sha256} {self.recipe} {self.path}".encode()).hexdigest()

    @property
    def id(self) -> str:
        """The short ID that users see."""
        return (self.key if self.has_twin else self.sha256)[:12]

    @property
    def folder(self) -> str:
        return self.path.rpartition("/")[0]

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def date(self) -> str:
        """The day that decides its precedence: its publisher's date, else that of its arrival."""
        return self.vintage or (self.counts_from or self.taken_in)[:10]

    @property
    def used(self) -> dict[str, Contents]:
        """What it holds on the populations that it is used for."""
        only = self.contents if self.only is None else set(self.only)
        return {code: part for code, part in self.contents.items() if code in only}

    def given_by_hand(self, only: list[str] | None) -> "Input":
        """Return the record as given by hand, restricted to the populations `only` if any are named.

        A home accumulates, so populations that were given before stay.
        """
        kept = self.only if self.by_hand and not self.dropped else []
        if only is None or kept is None:
            return replace(self, only=None, by_hand=True)
        asked = {code.casefold() for code in only}
        return replace(self, only=[c for c in self.contents if c in kept or c.casefold() in asked], by_hand=True)

    def claims(self) -> dict[tuple[str, ...], set[int]]:
        """Return the years that it supplies of each series, by source and population."""
        return {
            (self.source, code, series): years
            for code, part in self.used.items()
            for series, years in years_by_series(part.measured or {}).items()
        }

    def overlaps(self, other: "Input") -> bool:
        """Return whether two inputs supply the same series of a population in some year."""
        theirs = other.claims()
        return any(years & theirs.get(claim, set()) for claim, years in self.claims().items())


def years_by_series(measured: dict[str, Runs]) -> dict[str, set[int]]:
    """Merge the measurements that stand in for each other: an event's counts and rates, and all its kinds of people."""
    from ...schemas.cells import OCCURRENCES

    series = defaultdict(set)
    for measurement, runs in measured.items():
        event, quantity = measurement.split()
        for name in [name for name in EVENTS if name != "divorce"] if event == "any" else [event]:
            series[f"{name} {'events' if quantity in OCCURRENCES else 'people'}"] |= years_of(runs)
    return series


def is_for_agreement(kind: str) -> bool:
    """Return whether inputs of a kind hold only a publisher's own results.

    Releases and old records tell no more than that.
    """
    return kind.startswith(("published", "demo_find", "demo_mlexpec"))


def described(record: Input, reading: "Reading") -> Input:
    """Return the record with what a reader found in its file."""
    contents = _contents(reading) | {code: Contents(code, 0, [], {}, True, why) for code, why in reading.faults.items()}
    return replace(
        record,
        source=reading.source,
        kind=reading.kind,
        vintage=reading.vintage.isoformat() if reading.vintage else None,
        contents=dict(sorted(contents.items())),
        notes=reading.notes,
        credit=reading.credit,
        licence=reading.licence,
        is_by_name=reading.is_by_name,
        warnings=reading.warnings,
        full_recipes=reading.full_recipes,
    )


def _contents(reading: "Reading") -> dict[str, Contents]:
    """Sum up a reading by population: its name, its number of cells, and the years of each measurement."""
    import polars as pl

    from ...schemas.cells import MEASUREMENTS, OCCURRENCES

    counts = reading.cells.lazy().drop_nulls("value").group_by("population", "event", "quantity", "year").len()
    series = counts.group_by("population", "event", "quantity").agg("year", pl.col("len").sum()).collect()
    contents = {}
    for code, rows in series.sort("event", "quantity").rows_by_key("population").items():
        contents[code] = Contents(
            reading.names[code],
            sum(count for *_, count in rows),
            runs_of({year for _, _, years, _ in rows for year in years}),
            {f"{event} {kind}": runs_of(set(years)) for event, kind, years, _ in rows if kind in MEASUREMENTS},
            has_events=any(kind in OCCURRENCES for _, kind, _, _ in rows),
        )
    return contents


def runs_of(years: set[int]) -> Runs:
    """Return years as stretches without a gap, each with its first and last."""
    runs: Runs = []
    for year in sorted(years):
        if runs and runs[-1][1] == year - 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return runs


def years_of(runs: Runs) -> set[int]:
    """Return all the years in some stretches."""
    return {year for first, last in runs for year in range(first, last + 1)}


def spans_in_words(years: set[int]) -> str:
    """Write years as in `1990–1995, 2001`."""
    return ", ".join(str(first) if first == last else f"{first}–{last}" for first, last in runs_of(years))
