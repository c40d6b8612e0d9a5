"""Every accepted input, byte for byte, under its SHA-256, with one provenance record beside it."""

from collections.abc import Callable
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

from ...schemas.errors import AtlasError, InputError
from ..files import digest, matches, read_json, state_of, write_json, write_whole
from ..home import HOME_FORMAT, Home
from .editions import Edition, editions_of_format_1, populations_served
from .records import RECIPE, Input, from_json


class RawStore:
    def __init__(self, home: Home) -> None:
        self.home = home
        self.records: dict[str, Input] = {}
        self.damaged_records: list[Path] = []
        for path in sorted(home.raw.glob("[0-9a-f]" * 64 + ".json")):
            if record := _read_record(path, state_of(path)):
                self.records[path.stem] = record
            else:
                self.damaged_records.append(path)
        state = home.state()
        self._is_migrated = "editions" in state
        self.editions = (
            [Edition(**fields) for fields in state["editions"]]
            if self._is_migrated
            else editions_of_format_1(state, list(self.records.values()))
        )

    def kept(self) -> list[Input]:
        """All but the dropped, in order of arrival. `only` is what each is used for now: nothing, if superseded."""
        served = populations_served(self.editions, self.records)
        return [
            replace(record, only=sorted(served[record.sha256] | set(record.used if record.by_hand else ())))
            for record in sorted(self.records.values(), key=lambda record: record.sequence)
            if not record.dropped
        ]

    def in_use(self) -> list[Input]:
        return [record for record in self.kept() if record.only]

    def recipes(self) -> list[Input]:
        """Those that new files are read by: the latest from each path."""
        return list({record.path: record for record in self.kept() if record.kind == RECIPE}.values())

    def cited(self) -> list[Input]:
        """The inputs in use, and their recipes, each as if it held its files' populations."""
        inputs, recipes = self.in_use(), {}
        for record in inputs:
            if recipe := recipes.get(record.recipe) or self.records.get(record.recipe):
                terms = {"credit": record.credit, "licence": record.licence, "source": record.source}
                recipes[record.recipe] = replace(recipe, holdings=recipe.holdings | record.used, only=None, **terms)
        return [*inputs, *recipes.values()]

    def version(self) -> str:
        dropped = sorted(sha for sha, record in self.records.items() if record.dropped)
        return digest([(record.sha256, record.only, record.date, record.recipe) for record in self.in_use()], dropped)

    def content_path(self, record: Input) -> Path:
        return self.home.raw / record.sha256

    def whole_content(self, record: Input) -> Path:
        if not matches(self.content_path(record), record.sha256):
            raise InputError("its stored copy is missing or damaged")
        return self.content_path(record)

    def keep_content(self, record: Input, content: Callable[[], Any]) -> None:
        """`content` opens the bytes, which may be too many to hold."""
        if not matches(self.content_path(record), record.sha256):
            with content() as stream:
                write_whole(self.content_path(record), stream)

    def discard_unless_recorded(self, record: Input) -> None:
        if record.sha256 not in self.records:
            self.content_path(record).unlink(missing_ok=True)

    def save(self, record: Input) -> None:
        """The record goes last, so an input exists only once it is whole."""
        if not self._is_migrated:
            self._save_editions()
        write_json(self.home.raw / f"{record.sha256}.json", asdict(record))
        self.records[record.sha256] = record

    def take_in(self, record: Input) -> None:
        latest = max((other.sequence for other in self.records.values()), default=0)
        now = datetime.now(UTC).isoformat(timespec="seconds")
        self.save(replace(record, taken_in=now, sequence=latest + 1, dropped=False))

    def add_edition(self, edition: Edition) -> None:
        self.editions = [*(other for other in self.editions if other != edition), edition]
        self._save_editions()

    def _save_editions(self) -> None:
        self.home.remember(format_version=HOME_FORMAT, editions=[asdict(edition) for edition in self.editions])
        self._is_migrated = True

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

    def drop(self, identifiers: list[str]) -> list[Input]:
        """Stop using some inputs, and a recipe's files with it; or none if an ID is wrong. Their bytes stay."""
        kept, chosen = self.kept(), {}
        for identifier in identifiers:
            found = [record.sha256 for record in kept if record.sha256.startswith(identifier.lower())]
            if len(found) != 1 or len(identifier) < 4:
                raise AtlasError(f"'{identifier}' is not the ID of one input; `tempo-atlas inputs` lists them.")
            chosen[found[0]] = self.records[found[0]]
        chosen |= {record.sha256: self.records[record.sha256] for record in kept if record.recipe in chosen}
        for record in chosen.values():
            self.save(replace(record, dropped=True))
        return list(chosen.values())

    def remove(self, inputs: list[Input]) -> None:
        """Forget superseded inputs altogether."""
        self._save_editions()
        for record in inputs:
            self.content_path(record).unlink(missing_ok=True)
            (self.home.raw / f"{record.sha256}.json").unlink()
            del self.records[record.sha256]
        # An edition of which nothing is left may still be what keeps an older one out of use.
        first = {e.dataset: n for n, e in reversed(list(enumerate(self.editions))) if self.records.keys() & e.files}
        self.editions = [e for n, e in enumerate(self.editions) if n >= first.get(e.dataset, len(self.editions))]
        self._save_editions()


@lru_cache(maxsize=20_000)
def _read_record(path: Path, _state: object) -> Input | None:
    """Every step opens the store, and years of editions leave many records."""
    try:
        record = from_json(read_json(path))
    except (AtlasError, AttributeError, KeyError, TypeError):
        return None
    return record if record.sha256 == path.stem else None
