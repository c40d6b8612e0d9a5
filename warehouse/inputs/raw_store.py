"""Every accepted input, byte for byte, under its SHA-256, with one provenance record beside it."""

import hashlib
import io
import shutil
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from ...schemas.errors import AtlasError
from ..code_version import reader_version
from ..files import read_json, write_json, write_whole
from ..home import Home

if TYPE_CHECKING:
    from ...schemas.cells import Reading


@dataclass(frozen=True)
class Holding:
    """What an input holds on one population."""

    name: str
    cells: int
    years: list[list[int]]  # runs of consecutive years, as first and last

    def each_year(self) -> set[int]:
        return {year for first, last in self.years for year in range(first, last + 1)}


@dataclass(frozen=True)
class Input:
    sha256: str
    origin: str
    path: str  # as the reader saw it: a file without a title is known by its name
    size: int
    taken_in: str = ""
    sequence: int = 0
    source: str = ""
    kind: str = ""
    vintage: str | None = None
    holdings: dict[str, Holding] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    only: list[str] | None = None  # the populations asked for, where not all were
    dropped: bool = False

    @property
    def id(self) -> str:
        return self.sha256[:12]

    @property
    def name(self) -> str:
        return self.path.rpartition("/")[2]

    @property
    def date(self) -> str:
        return self.vintage or self.taken_in[:10]

    @property
    def used(self) -> dict[str, Holding]:
        return {code: held for code, held in self.holdings.items() if self.only is None or code in self.only}

    def with_populations(self, only: list[str] | None, known: "Input | None") -> "Input":
        """Restricted to `only`, if given. A home accumulates, so populations already in use stay."""
        kept = known.only if known and not known.dropped else []
        if only is None or kept is None:
            return replace(self, only=None)
        asked = {code.casefold() for code in only}
        return replace(self, only=[code for code in self.holdings if code in kept or code.casefold() in asked])

    def overlaps(self, other: "Input") -> bool:
        shared = self.used.keys() & other.used.keys()
        return self.source == other.source and any(self.used[c].each_year() & other.used[c].each_year() for c in shared)


class RawStore:
    def __init__(self, home: Home) -> None:
        self._home = home
        self.records: dict[str, Input] = {}
        for path in sorted(home.raw.glob("*.json")):
            fields = read_json(path)
            fields["holdings"] = {code: Holding(**held) for code, held in fields["holdings"].items()}
            self.records[path.stem] = Input(**fields)

    def in_use(self) -> list[Input]:
        """In the order in which they were taken in."""
        return sorted((r for r in self.records.values() if not r.dropped), key=lambda record: record.sequence)

    def content_path(self, record: Input) -> Path:
        return self._home.raw / record.sha256

    def cells_path(self, record: Input) -> Path:
        return self._home.cache / reader_version() / f"{record.sha256}.parquet"

    def content(self, record: Input) -> bytes:
        path = self.content_path(record)
        if not path.exists() or hashlib.sha256(content := path.read_bytes()).hexdigest() != record.sha256:
            raise AtlasError(
                f"The stored copy of {record.name} is missing or damaged. "
                f"Take the file in again, or run `tempo-atlas inputs --drop {record.id}`."
            )
        return content

    def renewed(self, record: Input) -> Input:
        """The record as if its file had been taken in just now."""
        latest = max((other.sequence for other in self.records.values()), default=0)
        now = datetime.now(UTC).isoformat(timespec="seconds")
        return replace(record, taken_in=now, sequence=latest + 1, dropped=False)

    def keep_content(self, record: Input, content: bytes) -> None:
        path = self.content_path(record)
        if not path.exists() or path.read_bytes() != content:
            write_whole(path, content)

    def keep_cells(self, record: Input, reading: "Reading") -> None:
        """Cache the parsed cells, so that an unchanged input is not parsed twice."""
        parquet = io.BytesIO()
        reading.cells.drop("line").write_parquet(parquet, compression="lz4", statistics=False)
        write_whole(self.cells_path(record), parquet.getvalue())

    def save(self, record: Input) -> None:
        """The record goes last, so an input exists only once it is whole."""
        write_json(self._home.raw / f"{record.sha256}.json", asdict(record))
        self.records[record.sha256] = record

    def discard_unless_recorded(self, record: Input) -> None:
        if record.sha256 not in self.records:
            self.content_path(record).unlink(missing_ok=True)
            self.cells_path(record).unlink(missing_ok=True)

    def has_later_rival(self, inputs: list[Input]) -> bool:
        """Whether one of these, already stored, was followed by another input of its kind for the same years."""
        offered = {record.sha256 for record in inputs}
        others = [record for record in self.in_use() if record.sha256 not in offered]
        return any(
            other.sequence > record.sequence and other.kind == record.kind and other.overlaps(record)
            for record in inputs
            if record.sha256 in self.records
            for other in others
        )

    def forget_old_caches(self) -> None:
        for folder in self._home.cache.glob("*"):
            if folder.name != reader_version():
                shutil.rmtree(folder, ignore_errors=True)

    def drop(self, identifier: str) -> Input:
        """Stop using an input. Its bytes stay, since earlier releases cite them."""
        found = [record for record in self.in_use() if record.sha256.startswith(identifier.lower())]
        if len(found) != 1 or len(identifier) < 4:
            raise AtlasError(f"'{identifier}' is not the ID of one input in use; `tempo-atlas inputs` lists them.")
        self.save(replace(found[0], dropped=True))
        return found[0]


def described(record: Input, reading: "Reading") -> Input:
    """The record with what a reader found in its file."""
    years = reading.cells.drop_nulls("value").group_by("population", "year").len().sort("year")
    holdings = {}
    for (code,), held in years.partition_by("population", as_dict=True).items():
        holdings[str(code)] = Holding(reading.names[str(code)], int(held["len"].sum()), runs_of(held["year"].to_list()))
    return replace(
        record,
        source=reading.source,
        kind=reading.kind,
        vintage=reading.vintage.isoformat() if reading.vintage else None,
        holdings=dict(sorted(holdings.items())),
        notes=reading.notes,
    )


def runs_of(years: list[int]) -> list[list[int]]:
    """Sorted years as runs without a gap."""
    runs: list[list[int]] = []
    for year in years:
        if runs and runs[-1][1] == year - 1:
            runs[-1][1] = year
        else:
            runs.append([year, year])
    return runs


def spans_in_words(years: set[int]) -> str:
    return ", ".join(str(first) if first == last else f"{first}–{last}" for first, last in runs_of(sorted(years)))
