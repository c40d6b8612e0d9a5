"""All that the plan of an intake needs to know, found out beforehand."""

from dataclasses import dataclass, field

from ...schemas.errors import AtlasError
from ...sources.recipes.recipe import Recipe
from ..inputs.downloads import Download
from ..inputs.records import RECIPE, Input
from .input_identity import Digests


@dataclass(frozen=True)
class Way:
    """How some files came."""

    only: list[str] | None = None  # the populations asked for
    is_inbox: bool = False
    is_source: bool = False  # the recipes were named with --source


@dataclass(frozen=True)
class Given:
    """One file as it was given, once for each recipe that reads it."""

    origin: str
    way: Way
    position: int  # among the paths of the run
    is_named: bool  # as a file or by its archive, and not by its folder or recipe
    in_archive: bool
    recipe: Recipe | None  # by which it is read, or which it is
    warning: str = ""
    record: Input | None = None  # the stored one if the file is known; else as it was read
    problem: AtlasError | None = None
    gone: tuple[str, ...] = ()  # the keys of inputs whose file seems to have been renamed to this one

    @property
    def is_by_itself(self) -> bool:
        """Whether the file itself was named, and not its folder, archive or recipe."""
        return self.is_named and not self.in_archive

    @property
    def is_recipe(self) -> bool:
        return self.record is not None and self.record.kind == RECIPE

    @property
    def has_lasting_path(self) -> bool:
        """Whether the file stays where it was, unlike one from the inbox or an archive."""
        return not (self.way.is_inbox or self.in_archive)


@dataclass(frozen=True)
class Fetched:
    """A download that is sound enough to be an edition."""

    download: Download
    records: list[Input]
    is_partial: bool  # one of its files was rejected


@dataclass(frozen=True)
class Evidence:
    """What the examiners found, and the drops that are asked for."""

    given: list[Given] = field(default_factory=list)
    fetched: list[Fetched] = field(default_factory=list)
    drops: list[Input] = field(default_factory=list)
    digests: Digests = field(default_factory=dict)
