"""What became of each file and each source."""

from dataclasses import dataclass, field, replace

from ...schemas.errors import AtlasError, InternalError, NotUsedError, ShortageError
from ..inputs.records import Input

Message = tuple[str, str]  # a file or a source, and what is said of it


@dataclass
class Receipt:
    read: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    skipped: list[Message] = field(default_factory=list)
    rejected: list[Message] = field(default_factory=list)
    unreachable: list[Message] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)  # on how a file was read
    effects: list[Message] = field(default_factory=list)  # on what it does to the inputs that the home has
    warnings: list[Message] = field(default_factory=list)
    given: list[str] = field(default_factory=list)  # the keys of the inputs read or unchanged
    postponed: list[str] = field(default_factory=list)  # those rejected for a shortage or a bug on our side
    refused: list[str] = field(default_factory=list)  # the files of a run that took in none, since one was rejected
    removed: list[str] = field(default_factory=list)  # the inputs that `--exact` has taken out of use
    missing: list[str] = field(default_factory=list)  # the keys of inputs that have left a folder which was given
    internal_errors: list[tuple[str, str, str]] = field(default_factory=list)  # a file, the bug, and its traceback

    @property
    def problems(self) -> list[str]:
        """The rejected files and unreachable sources, each with its cause."""
        return [f"{what}: {cause}" for what, cause in self.rejected + self.unreachable]

    def count(self, origin: str, record: Input, *, is_new: bool) -> None:
        """Count a file as read or as unchanged, with its notes and warnings."""
        (self.read if is_new else self.unchanged).append(origin)
        self.given.append(record.key)
        self.notes += [(origin, note) for note in record.notes]
        self.warnings += [(origin, warning) for warning in record.warnings]

    def set_aside(self, origin: str, problem: AtlasError) -> None:
        """Count a file as skipped if it is not needed, else as rejected."""
        (self.skipped if isinstance(problem, NotUsedError) else self.rejected).append((origin, str(problem)))
        if isinstance(problem, ShortageError | InternalError):
            self.postponed.append(origin)
        if isinstance(problem, InternalError):
            self.internal_errors.append((origin, problem.cause, problem.trace))

    def refusing_all(self) -> "Receipt":
        """Return the receipt of the same run if it takes in none of its files."""
        rejected = [origin for origin, _ in self.rejected]
        why = f"it came together with {rejected[0]}, which was rejected, so neither is taken in"
        skipped = [*self.skipped, *((origin, why) for origin in self.read if origin not in rejected)]
        return replace(self, read=[], skipped=skipped, refused=[*rejected, *self.read], notes=[], effects=[], given=[])

    def extend(self, other: "Receipt") -> None:
        """Add all the entries of another receipt."""
        for name, entries in vars(other).items():
            getattr(self, name).extend(entries)
