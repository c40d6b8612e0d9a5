"""Finding the population that a command's user has named."""

from difflib import get_close_matches
from pathlib import Path

import polars as pl

from ..schemas.errors import AtlasError
from ..schemas.polars_io import read_table
from ..schemas.populations import CODE_OF_ISO3, ISO3, NAMES, known_code, spelling
from ..schemas.tables import POPULATIONS
from .namesakes import namesakes_of
from .subjects import events_among


def population_named(release: Path, population: str) -> pl.DataFrame:
    """Return the rows of `populations` for a name or a code. A country's name stands for all its namesakes."""
    places = read_table(release, POPULATIONS).collect()
    by_code, by_name = (
        {spelling(text): code for text, code in places.select(pl.col(column).alias("text"), "population").iter_rows()}
        for column in ("population", "name")
    )
    code = population if population in places["population"] else by_code.get(spelling(population))
    named = by_name.get(spelling(population)) or known_code(population) or ""
    # Only the country's own name is shared, and not one that says which borders are meant.
    is_shared = not code and spelling(population) == spelling(NAMES.get(CODE_OF_ISO3.get(ISO3.get(named, ""), ""), ""))
    matches = places.filter(pl.col("population").is_in(namesakes_of(named) if is_shared else [code or named]))
    if matches.is_empty():
        near = get_close_matches(population.title(), places["name"].unique().sort())
        others = (
            f"Did you mean {' or '.join(near)}?"
            if near
            else f"It has {', '.join(places['population'].unique().sort().head(80))}."
        )
        raise AtlasError(f"Release {release.name} has no population '{population}'. {others}")
    if not any(matches["events"]):
        raise AtlasError(f"{matches['name'][0]} is held, and has no figures yet. {matches['status_reason'][0]}.")
    return matches


def first_event(places: pl.DataFrame) -> str:
    """Return the first event, in the site's order, that these rows of `populations` have."""
    return events_among(places["events"])[0]
