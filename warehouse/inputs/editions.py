"""A fetched dataset has editions. The newest replaces the earlier ones, population by population."""

from collections import defaultdict
from collections.abc import Iterator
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
    fetched = {key for edition in editions for key in edition.files if key in records and records[key].recipe}
    of_recipes = {edition.dataset for edition in editions if not fetched.isdisjoint(edition.files)}
    served = _served_file_by_file([edition for edition in editions if edition.dataset not in of_recipes], records)
    for dataset in sorted(of_recipes):
        for key, code in _served_whole([edition for edition in editions if edition.dataset == dataset], records):
            served[key].add(code)
    return served


def _served_whole(editions: list[Edition], records: dict[str, Input]) -> Iterator[tuple[str, str]]:
    """Yield the files of a recipe's editions with their populations, each population's from one edition alone.

    That is the newest from which none of its files was dropped. Failing that, it is what is left of the newest.
    """
    keys = {key for edition in editions for key in edition.files if key in records}
    for code in {code for key in keys for code in records[key].contents}:
        remains: list[Input] = []
        for edition in (e for e in reversed(editions) if e.only is None or code.casefold() in e.only):
            files = [records[key] for key in edition.files if key in records and code in records[key].contents]
            kept = [record for record in files if not record.dropped]
            if not edition.partial and kept == files and all(key in records for key in edition.files):
                remains = kept or remains
                break
            remains = remains or kept
        yield from ((record.key, code) for record in remains)


def _served_file_by_file(editions: list[Edition], records: dict[str, Input]) -> dict[str, set[str]]:
    """Return each file's populations in publishers' editions, where an older file stands in for one that is lacking."""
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
            if (dataset, code.casefold()) not in replaced and (dataset, record.kind, code) not in supplied
        ]
        for record, code in fresh:
            served[record.key].add(code)
            supplied.add((dataset, record.kind, code))
        # Where a file was rejected or dropped, the edition before fills the gap.
        if not edition.partial and len(files) == len(edition.files):
            replaced.update((dataset, code) for code in edition.only or [None])
    return served
