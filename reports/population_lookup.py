"""Finding the population that a command's user has named."""

from difflib import get_close_matches
from pathlib import Path

import polars as pl

from ..schemas.errors import AtlasError
from ..schemas.polars_io import read_table
from ..schemas.populations import CODE_OF_ISO3, ISO3, NAMES, known_code, spelling
from ..schemas.tables import POPULATIONS
from .name_matching import EXACT, matches
from .namesakes import namesakes_of
from .subjects import events_among

_MOST_SUGGESTED = 5


def population_named(release: Path, population: str) -> pl.DataFrame:
    """Return the rows of `populations` for a name or a code. A country's name stands for all its namesakes."""
    places = read_table(release, POPULATIONS).collect()
    names = dict(places.select("population", "name").iter_rows())
    found = places.filter(pl.col("population").is_in(_codes_meant(population, names)))
    if found.is_empty():
        near = [names[code] for code in matches(population, names)][:_MOST_SUGGESTED]
        near = near or get_close_matches(population.title(), sorted(set(names.values())))
        others = f"Did you mean {' or '.join(near)}?" if near else f"It has {', '.join(sorted(names)[:80])}."
        raise AtlasError(f"Release {release.name} has no population '{population}'. {others}")
    if not any(found["events"]):
        raise AtlasError(f"{found['name'][0]} is held, and has no figures yet. {found['status_reason'][0]}.")
    return found


def _codes_meant(typed: str, names: dict[str, str]) -> list[str]:
    """Return the populations that a whole code or name stands for. Part of a name will not do: Niger is not Nigeria."""
    if typed in names:
        return [typed]
    if by_code := [code for code in names if spelling(code) == spelling(typed)]:
        return by_code[-1:]
    exact = [code for code, fit in matches(typed, names).items() if fit == EXACT]
    by_name = [code for code, name in names.items() if spelling(name) == spelling(typed)]
    named = next(iter(by_name + exact), None) or known_code(typed) or ""
    # Only the country's own name is shared, and not one that says which borders are meant.
    is_shared = spelling(typed) == spelling(NAMES.get(CODE_OF_ISO3.get(ISO3.get(named, ""), ""), ""))
    return namesakes_of(named) if is_shared else [named]


def first_event(places: pl.DataFrame) -> str:
    """Return the first event, in the site's order, that these rows of `populations` have."""
    return events_among(places["events"])[0]
