"""Which figures of users' own populations a release revises, adds or removes, and from which files."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ...schemas.publishers import OWN_AND_DEMO
from ...schemas.tables import IN_LONG_FORM
from ...sql import statement
from ..database import open_release
from ..inputs.records import RECIPE, spans_in_words, years_by_series, years_of
from ..manifest import Package, changed_places, package_of

_SMALLEST, _MOST_DIGITS = 1e-4, 4
_FILES_NAMED = 2

_Citation = dict[str, Any]


class _Figure(NamedTuple):
    """A row of own_revisions.sql."""

    source: str
    population: str
    event: str
    sex: str
    year: int
    is_adjusted: bool
    before: float | None
    after: float | None

    @property
    def size(self) -> float:
        """The change as a share of the old figure. A removed figure counts as 1, and a new one as 0."""
        if self.before is None or self.after is None:
            return float(self.after is None)
        return abs(self.after - self.before) / max(self.before, self.after)


@dataclass(frozen=True)
class Revision:
    """The years of one series that changed for one cause."""

    figures: list[_Figure]
    cause: str

    @property
    def largest(self) -> _Figure:
        """The year that changed most, or the latest of those that changed alike."""
        return max(reversed(self.figures), key=lambda figure: round(figure.size, 9))

    def __str__(self) -> str:
        """Return the line of the summary, as in `North, births 2018–2020: 1.50 → 1.80, from North.csv`."""
        shown = self.largest
        digits = next(n for n in range(2, _MOST_DIGITS + 2) if n > _MOST_DIGITS or len(set(_rounded(shown, n))) > 1)
        is_alike = len({_rounded(figure, digits) for figure in self.figures}) == 1
        sex = f" ({shown.sex})" if shown.event in ("death", "first_marriage") else ""
        subject = f"{'adjusted ' * shown.is_adjusted}{shown.event.replace('_', ' ')}s{sex}"
        years = spans_in_words({figure.year for figure in self.figures})
        change = " → ".join(_rounded(shown, digits)) + ("" if is_alike else f" in {shown.year}")
        return f"{shown.population}, {subject} {years}: {change}, {self.cause}"


def _rounded(figure: _Figure, digits: int) -> tuple[str, ...]:
    """Write a figure's old and new value."""
    return tuple("none" if value is None else f"{value:.{digits}f}" for value in (figure.before, figure.after))


def own_revisions(before: Path, after: Path) -> list[Revision]:
    """Return the changes of own populations between two releases, the largest first and new years last.

    An adjusted figure is listed only where no observed one of its event has changed.
    """
    old, new = package_of(before), package_of(after)
    if not any(entry["source"] in OWN_AND_DEMO for package in (old, new) for entry in package["sources"]):
        return []
    with open_release(after, before, changed_places(old, new.get("fingerprints")), IN_LONG_FORM) as db:
        rows = db.execute(statement("own_revisions"), {"sources": list(OWN_AND_DEMO), "smallest": _SMALLEST}).fetchall()
    figures = [_Figure(*row) for row in rows]
    with_observed = {figure[:3] for figure in figures if not figure.is_adjusted}
    suppliers = _Suppliers(old), _Suppliers(new)
    series: dict[tuple[object, ...], list[_Figure]] = defaultdict(list)
    for figure in (figure for figure in figures if not (figure.is_adjusted and figure[:3] in with_observed)):
        kind = figure.before is None, figure.after is None
        series[_cause(figure, *suppliers), *figure[:4], *kind].append(figure)
    revisions = [Revision(figures, str(key[0])) for key, figures in series.items()]
    return sorted(revisions, key=lambda revision: -revision.largest.size)


class _Suppliers:
    """The files that a release cites for each own population, with their years, and the years that each loses."""

    def __init__(self, package: Package) -> None:
        self._files: dict[tuple[str, str], list[tuple[_Citation, dict[str, set[int]]]]] = defaultdict(list)
        for entry in (entry for entry in package["sources"] if entry["source"] in OWN_AND_DEMO):
            for code in entry["populations"] if entry["kind"] != RECIPE else ():
                years = years_by_series(entry.get("measured", {}).get(code, {}))
                self._files[entry["source"], code].append((entry, years))
        self._lost: dict[tuple[str, str], set[int]] = defaultdict(set)
        for overlap in package.get("overlaps", []):
            for code, runs in overlap["years"].items():
                self._lost[overlap["loser"], code] |= years_of(runs)

    def of(self, figure: _Figure) -> dict[tuple[str, str | None, str], bool]:
        """Return the files that bear on a figure, in their order, each with whether it loses an overlap in its year.

        A file goes by its checksum, its recipe and its name.
        """
        # An adjusted figure rests on the years beside it, and a year's people may be those of the next January.
        reach = {figure.year - figure.is_adjusted, figure.year, figure.year + figure.is_adjusted}

        def bears(years: dict[str, set[int]]) -> bool:
            """Return whether a file has the figure's events or people. Older releases do not say."""
            people = years.get(f"{figure.event} people", set())
            has_people = bool(people) if figure.event == "divorce" else bool(people & {*reach, figure.year + 1})
            return not years or has_people or bool(years.get(f"{figure.event} events", set()) & reach)

        return {
            (e["sha256"], e.get("recipe"), e["title"]): figure.year in self._lost[e.get("key", ""), figure.population]
            for e, years in self._files[figure.source, figure.population]
            if bears(years)
        }


def _cause(figure: _Figure, old: _Suppliers, new: _Suppliers) -> str:
    """Name the files by which a figure has changed: those that came, or that went, or that win now."""
    before, after = old.of(figure), new.of(figure)
    added = [file for file in after if file not in before]
    removed = [file for file in before if file not in after]
    winning = [file for file in after if not after[file] and before.get(file, True)]
    if figure.after is None and removed:
        return f"without {_named(removed)}"
    parts = [f"from {_named(winning or added)}"] if winning or (added and not removed) else []
    parts += [f"without {_named(removed)}"] if removed and not (added and parts) else []
    return " and ".join(parts) or "by a change of the code"


def _named(files: list[tuple[str, str | None, str]]) -> str:
    """Join the names of the last few files, and count the rest."""
    names = list(dict.fromkeys(title for _, _, title in files))
    more = f" and {len(names) - _FILES_NAMED} more" if names[_FILES_NAMED:] else ""
    return (", " if more else " and ").join(names[-_FILES_NAMED:]) + more
