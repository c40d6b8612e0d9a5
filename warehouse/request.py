"""What one run is asked for. Every asset gets this as its resource; all else passes through the home."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from ..schemas.errors import AtlasError
from ..schemas.publishers import WEBSITES
from .home import Home

FETCHED_SOURCES = tuple(WEBSITES)
# What `open` stands for: those that need no account.
OPEN_SOURCES = tuple(source for source, website in WEBSITES.items() if not website.needs_account)
# Stands for all the recipes that a home has been given as sources.
RECIPES = "recipes"


def fault_in_source(source: str) -> str:
    """Say why a text names no source, if it does not."""
    names = [*FETCHED_SOURCES, "open", RECIPES]
    if source.lower().endswith(".toml"):
        return "" if Path(source).expanduser().is_file() else f"there is no recipe '{source}'"
    return "" if source in names else f"'{source}' is no source (choose from {', '.join(names)}, or NAME.toml)"


@dataclass(frozen=True)
class Refresh:
    """What one refresh is asked to take in and to accept."""

    home: Home
    paths: Sequence[Path] = ()
    sources: Sequence[str] = ()  # publishers, `open`, `recipes`, or the paths of recipes
    populations: Sequence[str] = ()
    inbox: bool = False
    strict: bool = False
    accept: Sequence[str] = ()
    exact: bool = False  # the own tables and recipes become just those in `paths`

    def __post_init__(self) -> None:
        """Raise an error for a source that is not known, and for options that do not go together."""
        if self.exact and (self.populations or self.inbox):
            raise AtlasError("An exact refresh takes all of the given files, and no others; it cannot be restricted.")
        for source in self.sources:
            if fault := fault_in_source(source):
                raise AtlasError(fault)

    def asks_for(self, source: str) -> bool:
        """Return whether this refresh is to visit a publisher."""
        return source in self.sources or ("open" in self.sources and source in OPEN_SOURCES)

    @property
    def recipes(self) -> list[Path]:
        """The paths of the recipes among the sources."""
        return [Path(source).expanduser() for source in self.sources if source.lower().endswith(".toml")]
