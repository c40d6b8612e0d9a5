"""Where two inputs in use disagree on a year: which one wins, why, and how to have the other."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path
from typing import Any

from ...schemas.publishers import OWN_AND_DEMO
from ..files import matches, shell_word
from ..home import Home
from ..inputs.cell_reader import cached_cells
from ..inputs.raw_store import RawStore
from ..inputs.records import Input, runs_of, spans_in_words, years_of

_POPULATIONS_NAMED = 3
_REASONS = {
    "later": "it is the later one",
    "ages": "it has more of the ages",
    "counts": "counts come before rates, and rates before life tables",
    "finer": "it is finer, with single ages or triangles",
}


@dataclass(frozen=True)
class Overlap:
    """Two inputs that disagree on some years."""

    winner: Input
    loser: Input
    why: str
    years: dict[str, set[int]]  # by population

    def what(self) -> str:
        """Say on which populations and years the two inputs differ."""
        codes = list(self.years)
        more = f" and {len(codes) - _POPULATIONS_NAMED} more" if len(codes) > _POPULATIONS_NAMED else ""
        years = spans_in_words(set().union(*self.years.values()))
        return f"different values for {', '.join(codes[:_POPULATIONS_NAMED])}{more} in {years}"

    def outcome(self) -> str:
        """Say which input wins, and why."""
        return f"{_in_words(self.winner)} wins over {_in_words(self.loser)}, since {_REASONS[self.why]}"

    def remedies(self, *, with_paths: bool = True) -> list[str]:
        """Return each way to have the loser's values instead."""
        winner, loser = self.winner, self.loser
        is_another_source = winner.recipe and not winner.by_hand and winner.recipe_id != loser.recipe_id
        what, dropped = ("recipe", winner.recipe[:12]) if is_another_source else ("file", winner.id)
        remedies = [f"drop the winning {what} with `tempo-atlas inputs --drop {dropped}`"]
        if self.why == "later" and loser.by_hand:
            is_there = with_paths and matches(Path(loser.origin), loser.sha256)
            file = shell_word(loser.origin) if is_there else "FILE"
            remedies.insert(0, f"give that file by itself with `tempo-atlas refresh --from {file}`")
        elif self.why == "later" and loser.recipe_id != winner.recipe_id:
            anew = f"`tempo-atlas inputs --drop {loser.recipe[:12]}` and then `tempo-atlas refresh --source RECIPE`"
            remedies.append(f"make the other's recipe the later source, with {anew}")
        return remedies

    def warning(self) -> str:
        """Return what the summary says of the winner."""
        remedies = "; or ".join(self.remedies())
        return f"it and {self.loser.origin} hold {self.what()}. {self.outcome()}. To have the other, {remedies}"

    def as_json(self) -> dict[str, Any]:
        """Return the overlap as a release lists it, with the inputs by their keys."""
        years = {code: runs_of(years) for code, years in self.years.items()}
        return {"winner": self.winner.key, "loser": self.loser.key, "why": self.why, "years": years}

    @classmethod
    def from_json(cls, fields: dict[str, Any], inputs: list[Input]) -> "Overlap":
        """Rebuild an overlap from `as_json`, given the inputs in use."""
        by_key, years = {record.key: record for record in inputs}, fields["years"].items()
        return cls(
            by_key[fields["winner"]],
            by_key[fields["loser"]],
            fields["why"],
            {code: years_of(runs) for code, runs in years},
        )


def _in_words(record: Input) -> str:
    """Name an input by its file and its ID."""
    return f"{record.name} ({record.id})"


def overlaps_among(
    store: RawStore, inputs: list[Input], cache: Home, only: Collection[str] | None = None
) -> list[Overlap]:
    """Find the overlaps of inputs, on `only` these populations if given. Cells that the home lacks go into `cache`."""
    places = {place for place in _contested_places(inputs) if only is None or place[1] in only}
    if not places:
        return []
    from .lexis import disagreements

    inputs = sorted(
        (record for record in inputs if any((record.source, c) in places for c in record.used)),
        key=lambda record: (record.date, record.sequence),
    )
    files = [(record, found[0]) for record in inputs if (found := cached_cells(store, record, cache))]
    years: dict[tuple[int, int, str], dict[str, set[int]]] = defaultdict(dict)
    if files:
        for winner, loser, why, code, in_years in disagreements(files, places):
            years[winner, loser, why][code] = set(in_years)
    overlaps = (Overlap(files[winner][0], files[loser][0], why, found) for (winner, loser, why), found in years.items())
    return [overlap for overlap in overlaps if _are_rivals(overlap.winner, overlap.loser)]


def _are_rivals(record: Input, other: Input) -> bool:
    """Return whether it matters to the user that two inputs differ.

    Between a publisher's files the publisher has decided, unless they are of one kind and vintage.
    """
    is_undecided = record.by_hand and other.by_hand and (record.kind, record.vintage) == (other.kind, other.vintage)
    return record.source in OWN_AND_DEMO or is_undecided


def _contested_places(inputs: list[Input]) -> set[tuple[str, str]]:
    """Return each source and population of which two rival inputs supply the same series and year."""
    claims = defaultdict(list)
    for record in (record for record in inputs if _are_rivals(record, record)):
        for claim, years in record.claims().items():
            claims[claim].append((record, years))
    return {
        (source, code)
        for (source, code, _), rivals in claims.items()
        if any(
            ours & theirs and _are_rivals(record, other) for (record, ours), (other, theirs) in combinations(rivals, 2)
        )
    }
