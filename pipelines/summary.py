"""How a refresh went, in words and as an exit status."""

from collections import defaultdict
from collections.abc import Iterator

from ..assets.run_results import RunResults
from ..schemas.errors import HOW_TO_REPORT
from ..schemas.places import in_words, parts_of
from ..sql import statement
from ..warehouse.building.overlaps import Overlap
from ..warehouse.building.verdict import Verdict, named_by
from ..warehouse.files import shell_word
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.intake.receipt import Receipt
from ..warehouse.request import Refresh

FAILED, PARTLY_DONE = 1, 3
_FILES_LISTED, _WARNINGS_LISTED, _REVISIONS_LISTED, _POPULATIONS_LISTED = 3, 10, 10, 50


class Summary:
    """The lines that a refresh prints at its end, and its exit status."""

    def __init__(self, refresh: Refresh, results: RunResults) -> None:
        self._refresh, self._results = refresh, results
        self._receipt = results.receipt or Receipt()
        self._verdict = results.verdict or Verdict(inputs_version="", latest=None)
        self._is_blocked = results.is_blocked(strict=refresh.strict)

    @property
    def status(self) -> int:
        """The command's exit status."""
        return FAILED if self._is_blocked else PARTLY_DONE if self.shortfalls() else 0

    def shortfalls(self) -> list[tuple[str, str, str]]:
        """Return all that the refresh left undone: what happened, to which file, source or population, and why."""
        results = self._results
        return [
            *(("Could not fetch", source, cause) for source, cause in self._receipt.unreachable),
            *((self._refusal(origin), origin, cause) for origin, cause in self._receipt.rejected),
            *(
                ("Cannot use", "a stored input", f"{name}: {fault.reason}")
                for name, fault in results.stored.unreadable.items()
            ),
            *(("Held", in_words(place), reason) for place, reason in self._verdict.held.items()),
            *([("Unfinished", "the site", results.site_problem)] if results.site_problem else []),
        ]

    def _refusal(self, origin: str) -> str:
        """Say what happened to a file that was not taken in. One that met a bug of ours is not blamed."""
        return "Could not read" if any(origin == file for file, _, _ in self._receipt.internal_errors) else "Rejected"

    def tracebacks(self) -> list[str]:
        """Return the traceback of each internal error for which a file or a population was set aside."""
        of_files = [trace for _, _, trace in self._receipt.internal_errors]
        of_stored = [fault.trace for fault in self._results.stored.unreadable.values() if fault.trace]
        return list(dict.fromkeys([*of_files, *of_stored, *self._verdict.internal_errors.values()]))

    def files(self) -> Iterator[str]:
        """Yield the lines that count the files, and that give the notes on them."""
        receipt = self._receipt
        if self._results.receipt:
            counts = [f"{len(getattr(receipt, name))} {name}" for name in ("read", "unchanged", "skipped")]
            bugs = len(receipt.internal_errors)
            counts += [f"{len(receipt.rejected) - bugs} rejected", *([f"{bugs} left for later"] if bugs else [])]
            yield f"Files: {', '.join(counts)}."
        by_reason: dict[str, list[str]] = defaultdict(list)
        for origin, reason in receipt.skipped:
            by_reason[reason].append(origin)
        for reason, origins in by_reason.items():
            yield f"  Skipped {first_few(origins, _FILES_LISTED)}: {reason}"
        yield from (f"  Note on {origin}: {note}" for origin, note in receipt.notes + receipt.effects)
        yield from (f"  Removed {name}, which is not among the files" for name in receipt.removed)

    def problems(self) -> Iterator[str]:
        """Yield the lines for standard error: warnings, overlaps, rejected files and sources that are down."""
        given = self._receipt.warnings
        said = {warning for _, warning in given}
        stored = [(origin, warning) for origin, warning in self._results.stored.warnings if warning not in said]
        yield from (f"Warning on {origin}: {warning.rstrip('.?')}." for origin, warning in (*given, *stored))
        yield from self._overlaps()
        yield from self._warnings_on_results()
        if missing := [f"{record.name} ({record.id})" for record in self._results.missing]:
            yield (
                f"Warning: published figures still rest on contents that are no longer among the given files: "
                f"{first_few(missing, _FILES_LISTED)}. "
                "To build from the files as they are now, add --exact and give them all."
            )
        yield from (f"{self._refusal(origin)} {origin}: {cause}" for origin, cause in self._receipt.rejected)
        yield from (f"Could not fetch {source}: {cause}" for source, cause in self._receipt.unreachable)
        if self._receipt.unreachable:
            yield (
                "Data fetched earlier stays in use. Without a network, take in downloaded files with "
                "`tempo-atlas refresh --from PATH`, or try `tempo-atlas demo`."
            )
        unreadable = self._results.stored.unreadable
        yield from (f"Cannot use the stored input {name}: {fault.reason}" for name, fault in unreadable.items())
        if self.tracebacks():
            yield f"Tempo Atlas met an internal error, which is a bug of ours. {HOW_TO_REPORT}"
        if self._results.site_problem:
            yield self._results.site_problem
        if problem := self._results.history_problem:
            yield (
                f"Dagster's UI will not show this refresh, since its history is damaged or in use ({problem}). "
                f"If that lasts, move {self._refresh.home.dagster} away; no data are in it."
            )

    def _overlaps(self) -> Iterator[str]:
        """Yield a warning for each overlap that the last release did not have, or that a file of this run loses."""
        told = [
            overlap
            for overlap in self._verdict.overlaps
            if overlap in self._verdict.new_overlaps or overlap["loser"] in self._receipt.given
        ]
        inputs = RawStore(self._refresh.home).in_use() if told else []
        for overlap in (Overlap.from_json(fields, inputs) for fields in told[:_WARNINGS_LISTED]):
            yield f"Warning on {overlap.winner.origin}: {overlap.warning()}."
        if len(told) > _WARNINGS_LISTED:
            yield f"`tempo-atlas inputs` shows these overlaps and {len(told) - _WARNINGS_LISTED} more."

    def _warnings_on_results(self) -> Iterator[str]:
        """Yield the first warnings on populations' results, and count the rest."""
        warnings = self._verdict.warnings
        yield from (f"Warning on {in_words(place)}: {warning}." for place, warning in warnings[:_WARNINGS_LISTED])
        if more := len(warnings[_WARNINGS_LISTED:]):
            yield f"There are {more} more such warnings; look for the flags cut_off and unexposed_refused."

    def result(self) -> Iterator[str]:
        """Yield the closing lines: which populations are held, and what was published."""
        home = self._refresh.home
        yield from self._held()
        if self._is_blocked:
            flag = "--strict" if self._refresh.strict else "--exact" if self._receipt.refused else ""
            yield "Nothing published" + (f", because of {flag}." if flag else ": no population passed the gate.")
            if self._receipt.refused:
                yield "None of the files was taken in. Mend those that were rejected, and give them all again."
            if self._results.verdict:
                yield f"  Report    {home.blocked / 'QUALITY.md'}"
        elif not (latest := home.latest_release()):
            yield "Nothing published: the home holds no events or rates yet."
        elif not self._results.new_release:
            yield f"Nothing changed, so nothing was published. The latest release is {latest.name}."
        else:
            yield from self._published()

    def _held(self) -> Iterator[str]:
        """Yield the lines on accepted losses and held populations, with their remedies."""
        held, accepted = self._verdict.held, self._verdict.accepted
        yield from (f"Accepted for {in_words(place)} the loss of {what}." for place, what in accepted.items())
        if self._results.verdict:
            for code in self._refresh.accept:
                if not named_by([code], accepted):
                    why = (
                        "it never passes an impossible value"
                        if named_by([code], held)
                        else "no such population is held"
                    )
                    yield f"--accept {code} changes nothing: {why}."
        for place, reason in list(held.items())[:_POPULATIONS_LISTED]:
            remedy = f" If that is real, run `tempo-atlas refresh --accept {shell_word(parts_of(place)[1])}`."
            yield f"Held {in_words(place)}: {reason}." + (remedy if place in self._verdict.lost else "")
        if held.keys() - self._verdict.internal_errors.keys():
            yield (
                f"Populations held: {len(held)}. Each keeps its last published rows, if any, until its data change. "
                "If a file of yours is at fault, take in a corrected one, or withdraw it with `inputs --drop ID`."
            )
        elif held:
            yield f"Populations held: {len(held)}. Each keeps its last published rows, if any, until the bug is mended."

    def _published(self) -> Iterator[str]:
        """Yield the lines on a new release: what it holds, what it lacks, and where it lies."""
        from ..schemas.tables import COVERAGE, POPULATIONS
        from ..warehouse.database import open_release

        home, latest = self._refresh.home, self._refresh.home.release()
        with open_release(latest, tables=[POPULATIONS, COVERAGE]) as db:
            counts = ", ".join(f"{n} {event}" for event, n in db.execute(statement("population_counts")).fetchall())
            lacking = db.execute(statement("without_results")).fetchall()
        yield f"Published release {latest.name}. Populations: {counts or 'none'}."
        yield from self._revisions()
        for indicator, reason, codes in lacking:
            yield f"  No {indicator} for {first_few(codes, _FILES_LISTED)}: {reason}."
        if unusual := self._verdict.unusual:
            yield f"  The gate noted {len(unusual)} kinds of unusual value; see QUALITY.md in the release."
        yield f"  Release   {latest}"
        yield f"  Database  {home.atlas}"
        yield f"  Site      {home.releases / 'index.html'}"

    def _revisions(self) -> Iterator[str]:
        """Yield the largest changes of users' own figures since the release before, and count the rest."""
        from ..warehouse.releases.own_revisions import own_revisions

        home = self._refresh.home
        names = home.own_release_names()[-2:]
        revisions = own_revisions(*(home.releases / name for name in names)) if len(names) == 2 else []
        yield from (f"  {revision}" for revision in revisions[:_REVISIONS_LISTED])
        if more := len(revisions[_REVISIONS_LISTED:]):
            yield f"  and {more} more change{'s' * (more > 1)} of your own figures; see CHANGES.md in the release."


def first_few(names: list[str], most: int = 5) -> str:
    """Join the first few names, and count the rest."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
