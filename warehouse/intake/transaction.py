"""The one way into a home's ledger: examine, plan, and commit."""

import tempfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...schemas.errors import InputError, InternalError
from ...sources.input_files import in_reading_order
from ...sources.recipes.recipe import Recipe
from ..building.overlaps import overlaps_among
from ..home import Home
from ..inputs import inbox
from ..inputs.cell_reader import Watch, stored_recipe
from ..inputs.downloads import Downloads
from ..inputs.ledger import Ledger
from ..inputs.raw_store import RawStore, now
from ..inputs.records import RECIPE, Input
from ..request import Refresh
from .evidence import Evidence, Given, Way
from .exact_intake import (
    inputs_that_left,
    require_files_in,
    require_own_tables,
    starting_ledger,
    with_first_arrivals,
    with_removed_inputs,
)
from .examiner import Examiner
from .missing_files import missing_from
from .pending_downloads import examined_downloads
from .plan import Plan, plan_intake
from .receipt import Receipt


def take_everything(refresh: Refresh, store: RawStore) -> Receipt:
    """Take in the recipes named as sources, the downloads, the given files and the inbox, all or none."""
    if refresh.exact:
        require_files_in(refresh.paths, store.home.root)
    start = store.with_ledger(starting_ledger(store.ledger, is_exact=refresh.exact))
    downloads, examiner, receipt = Downloads(store.home), Examiner(start), Receipt()
    for fields in downloads.take_receipts():
        receipt.extend(Receipt(**fields))
    only = list(refresh.populations) or None
    arrived = inbox.arrived_files(store.home) if refresh.inbox else {}
    examiner.examine(downloads.named(), Way(only, is_source=True))
    fetched = examined_downloads(start, _sources(start, examiner.given), receipt)
    examiner.examine(refresh.paths, Way(only))
    examiner.examine(sorted(map(Path, arrived), key=in_reading_order), Way(is_inbox=True))
    evidence = examiner.evidence(fetched)
    evidence = _without_contradictions(start, evidence) if refresh.strict else evidence
    plan = _planned(store.ledger, start.ledger, evidence, is_exact=refresh.exact, is_strict=refresh.strict)
    store.commit(plan.ledger)

    receipt.extend(plan.receipt)
    downloads.leave_named({})
    for download, folder in [] if receipt.refused else downloads.waiting():
        downloads.finish(download, folder)
    _empty_inbox(store.home, arrived, receipt)
    _fail_if_a_bug_hit_every_file(receipt)
    if not receipt.refused:
        recipe_ids = {
            file.recipe.id for file in evidence.given if file.recipe and file.is_recipe and file.has_lasting_path
        }
        receipt.missing = missing_from(refresh.paths, recipe_ids, examiner.found, store.in_use())
    known = {code.casefold() for record in store.in_use() for code in record.used}
    for code in refresh.populations:
        if code.casefold() not in known and not receipt.problems:
            receipt.rejected.append((f"--population {code}", "no input has this code; codes look like SWE or FRATNP"))
    return receipt


def _planned(ledger: Ledger, start: Ledger, evidence: Evidence, *, is_exact: bool, is_strict: bool = False) -> Plan:
    """Plan an intake from its starting ledger, and return what it makes of the home's whole `ledger`.

    If a strict or exact intake rejects a given file, the ledger stays as it is.
    """
    plan = plan_intake(start, evidence, now())
    given = {file.origin for file in evidence.given if not file.way.is_source}
    if (is_exact or is_strict) and any(origin in given for origin, _ in plan.receipt.rejected):
        return Plan(ledger, plan.receipt.refusing_all())
    if not is_exact:
        return Plan(with_removed_inputs(plan.ledger, ledger), plan.receipt)
    require_own_tables(plan.ledger)
    planned = with_first_arrivals(plan.ledger, start, ledger)
    in_use = {record.key for record in (*ledger.in_use(), *ledger.current_recipes().values())}
    same = {file.origin for file in evidence.given if file.record and file.record.key in in_use}
    receipt = replace(
        plan.receipt,
        read=[origin for origin in plan.receipt.read if origin not in same],
        unchanged=[*plan.receipt.unchanged, *(origin for origin in plan.receipt.read if origin in same)],
        removed=inputs_that_left(ledger, planned),
    )
    return Plan(with_removed_inputs(planned, ledger), receipt)


def _fail_if_a_bug_hit_every_file(receipt: Receipt) -> None:
    """Raise the first internal error if no file of the run was spared."""
    not_taken = max(len(receipt.rejected), len(receipt.refused))
    is_any_spared = receipt.read or receipt.unchanged or not_taken > len(receipt.internal_errors)
    if receipt.internal_errors and not is_any_spared:
        origin, cause, trace = receipt.internal_errors[0]
        raise InternalError(cause, trace).in_every(f"file that was read, such as {origin}")


def drop(store: RawStore, identifiers: Sequence[str]) -> list[Input]:
    """Stop using some inputs, or none if an ID is wrong. Return them, with the files that went with a recipe."""
    chosen = {record.key: record for identifier in identifiers for record in store.ledger.identified(identifier)}
    kept = store.ledger.kept()
    start = starting_ledger(store.ledger, is_exact=False)
    drops = Evidence(drops=list(chosen.values()))
    store.commit(_planned(store.ledger, start, drops, is_exact=False).ledger)
    files = {
        record.key: record
        for record in kept
        if store.ledger.inputs[record.key].dropped and record.kind != RECIPE and not record.replaced
    }
    return list((chosen | files).values())


def preview_intake(home: Home | None, paths: Sequence[Path], watch: Watch, *, is_exact: bool = False) -> Plan:
    """Return the plan of what these files would do to a home, or to an empty one. Nothing is written there."""
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as folder:
        store, scratch = RawStore(home or Home(folder)), Home(folder)
        if is_exact:
            require_files_in(paths, store.home.root)
        start = store.with_ledger(starting_ledger(store.ledger, is_exact=is_exact))
        examiner = Examiner(start, scratch, watch)
        examiner.examine(paths, Way())
        plan = _planned(store.ledger, start.ledger, examiner.evidence(), is_exact=is_exact)
        given = set(plan.receipt.given)
        inputs = plan.ledger.in_use()
        populations = {code for record in inputs if record.key in given for code in record.used}
        for overlap in overlaps_among(store, inputs, scratch, populations):
            if given & {overlap.winner.key, overlap.loser.key}:
                plan.receipt.warnings.append((overlap.winner.origin, overlap.warning()))
    return plan


def _sources(store: RawStore, given: list[Given]) -> dict[str, Recipe]:
    """Return, by checksum, the recipes that are sources or were just named so."""
    recipes = []
    for recipe_id, version in store.ledger.recipe_sources().items():
        with suppress(InputError):  # the fetch has reported a damaged one
            recipes.append(stored_recipe(store, recipe_id, version))
    recipes += (file.recipe for file in given if file.is_recipe and file.recipe)
    return {recipe.sha256: recipe for recipe in recipes}


def _without_contradictions(store: RawStore, evidence: Evidence) -> Evidence:
    """Reject new files of one folder, archive or inbox that disagree, since nobody has said which is the later."""
    known = {record.sha256 for record in store.ledger.inputs.values()}
    new = {file.record.key: file for file in evidence.given if file.record and file.record.sha256 not in known}
    records = [replace(file.record, by_hand=True, sequence=at) for at, file in enumerate(new.values()) if file.record]
    problems = {}
    for overlap in overlaps_among(store, records, store.home):
        winner, loser = overlap.winner, overlap.loser
        if new[winner.key].position == new[loser.key].position:
            remedy = "give them one by one with --from, the right one last"
            for record, other in ((winner, loser), (loser, winner)):
                problems[record.key] = InputError(f"it and {other.origin} hold {overlap.what()}; {remedy}")
    given = [
        replace(file, record=None, problem=problems[file.record.key])
        if file.record and file.record.key in problems
        else file
        for file in evidence.given
    ]
    return replace(evidence, given=given)


def _empty_inbox(home: Home, arrived: inbox.Signature, receipt: Receipt) -> None:
    """Move the files that were taken in or rejected out of the inbox.

    One that has been overwritten since stays for the next refresh. So does one that met a shortage or a bug of ours,
    with those that were refused because of it.
    """
    if receipt.refused and receipt.postponed:
        return
    reasons = [*receipt.rejected, *(entry for entry in receipt.skipped if entry[0] in receipt.refused)]
    for path in map(Path, arrived):
        if inbox.is_as_it_arrived(path, arrived) and not any(_is_from(what, path) for what in receipt.postponed):
            inbox.file_away(home, path, [f"{what}: {why}" for what, why in reasons if _is_from(what, path)])


def _is_from(origin: str, file: Path) -> bool:
    """Return whether an origin is this file, or a member of it."""
    name = str(file).encode(errors="replace").decode()
    return origin == name or origin.startswith(f"{name}!")
