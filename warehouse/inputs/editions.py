"""A fetched dataset has editions. The newest replaces the earlier ones, population by population."""

from collections import defaultdict
from dataclasses import dataclass

from .records import Input


@dataclass(frozen=True)
class Edition:
    """One download of a dataset, as the inputs that it brought."""

    dataset: str
    files: list[str]  # the keys of inputs
    only: list[str] | None = None  # the populations that it was fetched for, where not all were
    partial: bool = False  # a file of it was rejected, so what it lacks was not withdrawn


def edition_of(download: str, files: list[str], only: list[str] | None, *, partial: bool = False) -> Edition:
    """Make the edition that a download stands for. The download `HMD-SWE` is an edition of HMD for one population."""
    dataset, _, code = download.partition("-")
    asked = [code] if code else only
    return Edition(dataset, files, asked and sorted(code.casefold() for code in asked), partial)


def populations_served(editions: list[Edition], records: dict[str, Input]) -> dict[str, set[str]]:
    """Return, for each file, the populations that no later edition has taken over. `editions` are oldest first."""
    served: dict[str, set[str]] = defaultdict(set)
    replaced: set[tuple[str, str | None]] = set()  # datasets with a population, or with None for all of them
    supplied: set[tuple[str, str, str]] = set()  # datasets with a kind of file and a population
    for edition in reversed(editions):
        dataset = edition.dataset
        if (dataset, None) in replaced:
            continue
        files = [records[file] for file in edition.files if file in records and not records[file].dropped]
        fresh = [
            (record, code)
            for record in files
            for code in record.contents
            if edition.only is None or code.casefold() in edition.only
            if (dataset, code.casefold()) not in replaced and (dataset, _part(record), code) not in supplied
        ]
        for record, code in fresh:
            served[record.key].add(code)
            supplied.add((dataset, _part(record), code))
        # Where a file was rejected or dropped, the edition before fills the gap.
        if not edition.partial and len(files) == len(edition.files):
            replaced.update((dataset, code) for code in edition.only or [None])
    return served


def _part(record: Input) -> str:
    """Say which file of its dataset an input is: by its kind, or by its name if a recipe reads it."""
    return record.name if record.recipe else record.kind
