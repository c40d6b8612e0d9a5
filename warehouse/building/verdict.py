"""The gate's verdict on the candidate, which lasts beside it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Self, TypedDict

from ...schemas.places import Place, parts_of
from ..files import write_whole
from ..home import Home
from ..stamps import SUFFIX, facts_in, read_stamp, write_stamp

_REPORTS = ("QUALITY.md", "quality.json")


class Offence(TypedDict):
    """One place's breach of one rule of the gate."""

    place: Place
    rule: str
    examples: list[str]


def candidate_folder(home: Home) -> Path:
    return home.results / "candidate"


def _stamp(home: Home) -> Path:
    """Return the path of the stamp that holds the verdict."""
    return candidate_folder(home).with_suffix(SUFFIX)


def forget_verdict(home: Home) -> None:
    """Delete the saved verdict, so that the gate judges anew."""
    _stamp(home).unlink(missing_ok=True)


@dataclass(frozen=True)
class Verdict:
    """Which places the gate holds and why, with all else that the next release says of its inputs."""

    inputs_version: str  # a fingerprint of the inputs and the code
    latest: str | None  # the home's latest release at the time
    held: dict[Place, str] = field(default_factory=dict)
    lost: list[Place] = field(default_factory=list)  # those held for a loss alone, which can be accepted
    accepted: dict[Place, str] = field(default_factory=dict)
    unusual: list[str] = field(default_factory=list)
    citations: list[dict[str, Any]] = field(default_factory=list)
    fingerprints: dict[Place, str] = field(default_factory=dict)
    overlaps: list[dict[str, Any]] = field(default_factory=list)
    new_overlaps: list[dict[str, Any]] = field(default_factory=list)  # those that the last release did not have
    internal_errors: dict[Place, str] = field(default_factory=dict)  # the tracebacks of those held for a bug of ours
    offences: list[Offence] = field(default_factory=list)  # found in comparing with publishers and the last release
    warnings: list[list[str]] = field(default_factory=list)  # each a place, and what its results lack
    is_empty: bool = False  # nothing passed, and there is no release to take over from
    is_released: bool = False  # `latest` holds its tables, and the candidate is gone

    @classmethod
    def on(cls, home: Home, inputs_version: str) -> Self | None:
        """Return the verdict on these very inputs, if there is one and its candidate is whole."""
        fields = read_stamp(_stamp(home)).get("verdict")
        latest = home.latest_release()
        return (
            cls(**fields)
            if fields and (fields.get("inputs_version"), fields["latest"]) == (inputs_version, latest and latest.name)
            else None
        )

    @classmethod
    def last(cls, home: Home) -> Self | None:
        """Return the verdict that this code last saved, for a caller that knows the home to be unchanged since."""
        fields = facts_in(_stamp(home)).get("verdict")
        return cls(**fields) if fields else None

    def without_old_news(self) -> Self:
        """Return the verdict without the accepted losses and new overlaps, once a release has told of them."""
        return replace(self, accepted={}, new_overlaps=[]) if self.is_released else self

    def stands_with(self, accept: Sequence[str]) -> bool:
        """Return whether judging again with these codes for `--accept` would lead to the same verdict."""
        still_open = [*self.lost, *([] if self.is_released else self.accepted)]
        return named_by(accept, still_open) == (set() if self.is_released else self.accepted.keys())

    def blocks(self, *, strict: bool) -> bool:
        """Return whether held places stop the release: under `strict`, or if nothing else passed."""
        return bool(self.held) and (strict or self.is_empty)

    def save(self, home: Home) -> None:
        """Stamp the verdict, with the checksums of the candidate unless that is released."""
        files = [] if self.is_released else sorted(candidate_folder(home).glob("*"))
        write_stamp(_stamp(home), files, verdict=asdict(self))


def named_by(codes: Sequence[str], places: Iterable[Place]) -> set[Place]:
    """Return the places that `--accept` means.

    A code stands for its population in every source, and a source's name for all its populations.
    """
    asked = {code.casefold() for code in codes}
    return {place for place in places if parts_of(place)[1].casefold() in asked or parts_of(place)[0] in codes}


def keep_reports(home: Home, *, is_blocked: bool) -> None:
    """Copy the gate's report to blocked/ if the run is blocked, else clear that folder.

    A blocked run has no release to carry the report.
    """
    for name in _REPORTS:
        if is_blocked:
            folder = candidate_folder(home) if (candidate_folder(home) / name).exists() else home.release()
            write_whole(home.blocked / name, (folder / name).read_bytes())
        else:
            (home.blocked / name).unlink(missing_ok=True)
    with suppress(OSError):
        home.blocked.rmdir()
