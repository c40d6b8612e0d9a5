"""Downloads between the publisher and the raw store, and the guard on them."""

import shutil
from dataclasses import asdict, dataclass
from pathlib import Path

from ..files import put_in_place, read_json, write_json
from ..home import Home
from .raw_store import Input, RawStore, spans_in_words

_RECORD = ".download.json"


@dataclass(frozen=True)
class Download:
    name: str
    url: str
    validators: dict[str, str]
    only: list[str] | None


class Downloads:
    def __init__(self, home: Home) -> None:
        self._home = home

    def _last(self, name: str) -> dict:
        return self._home.state().get("downloads", {}).get(name, {})

    def validators(self, name: str, url: str, only: list[str] | None) -> dict[str, str]:
        """Those of the last accepted download, if it served all the populations now asked for."""
        last = self._last(name)
        covered = last.get("url") == url and (last["only"] is None or (only and set(only) <= set(last["only"])))
        return last["validators"] if covered else {}

    def add(self, folder: Path, download: Download) -> None:
        write_json(folder / _RECORD, asdict(download))
        self._move(folder, self._home.downloads / "waiting" / download.name)

    def waiting(self) -> list[tuple[Download, Path]]:
        records = sorted((self._home.downloads / "waiting").glob(f"*/{_RECORD}"))
        return [(Download(**read_json(record)), record.parent) for record in records]

    def losses(self, download: Download, inputs: list[Input], store: RawStore) -> list[str]:
        """What the last download of this name had and this one lacks. Files that a user has let in pass."""
        in_use = {record.sha256: record for record in store.in_use()}
        if all(record.sha256 in in_use for record in inputs):
            return []
        before = _years([in_use[sha] for sha in self._last(download.name).get("inputs", []) if sha in in_use])
        now = _years(inputs)
        return [
            f"{code} {spans_in_words(lost)} in {kind}"
            for (kind, code), years in before.items()
            if (lost := years - now.get((kind, code), set()))
        ]

    def accept(self, download: Download, folder: Path, inputs: list[Input]) -> None:
        entry = asdict(download) | {"inputs": [record.sha256 for record in inputs]}
        self._home.remember(downloads=self._home.state().get("downloads", {}) | {download.name: entry})
        (folder / _RECORD).unlink()
        shutil.rmtree(folder)

    def hold_back(self, download: Download, folder: Path) -> Path:
        held = self._home.downloads / "held" / download.name
        self._move(folder, held)
        (held / _RECORD).unlink()
        return held

    @staticmethod
    def _move(folder: Path, target: Path) -> None:
        shutil.rmtree(target, ignore_errors=True)
        put_in_place(folder, target)


def _years(inputs: list[Input]) -> dict[tuple[str, str], set[int]]:
    years: dict[tuple[str, str], set[int]] = {}
    for record in inputs:
        for code, held in record.holdings.items():
            years.setdefault((record.kind, code), set()).update(held.each_year())
    return years
