"""A place is one population of one source, written `hmd/SWE`. It is the unit of work, and of failure."""

from collections.abc import Iterable

Place = str


def place_of(source: str, population: str) -> Place:
    """Join a source and a population into a place. Places sort as their rows do in every table."""
    return f"{source}/{population}"


def parts_of(place: Place) -> tuple[str, str]:
    """Split a place into its source and its population."""
    source, _, population = place.partition("/")
    return source, population


def in_words(place: Place) -> str:
    """Write a place for a reader, as in `SWE (hmd)`."""
    return "{1} ({0})".format(*parts_of(place))


def by_source(places: Iterable[Place]) -> dict[str, list[str]]:
    """Group the populations of some places by their source, in sorted order."""
    populations: dict[str, list[str]] = {}
    for source, population in map(parts_of, sorted(places)):
        populations.setdefault(source, []).append(population)
    return populations


def with_places(reasons: dict[Place, str]) -> list[str]:
    """Return each reason with its place in front."""
    return [f"{in_words(place)}: {why}" for place, why in reasons.items()]
