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
from ..inputs.raw_store import RawStore, now
from ..inputs.records import RECIPE, Input
from ..request import Refresh
from .evidence import Evidence, Given, Way
from .examiner import Examiner
from .pending_downloads import examined_downloads
from .plan import Plan, plan_intake
from .receipt import Receipt


def take_everything(refresh: Refresh, store: RawStore) -> Receipt:
    """Take in the recipes named as sources, the downloads, the given files and the inbox, all or none."""
    downloads, examiner, receipt = Downloads(store.home), Examiner(store), Receipt()
    for fields in downloads.take_receipts():
        receipt.extend(Receipt(**fields))
    only = list(refresh.populations) or None
    arrived = sorted(inbox.arrived_files(store.home), key=in_reading_order) if refresh.inbox else []
    examiner.examine(downloads.named(), Way(only, is_source=True))
    fetched = examined_downloads(store, _sources(store, examiner.given), receipt)
    examiner.examine(refresh.paths, Way(only))
    examiner.examine(arrived, Way(is_inbox=True))
    evidence = examiner.evidence(fetched)
    plan = plan_intake(store.ledger, _without_contradictions(store, evidence) if refresh.strict else evidence, now())
    store.commit(plan.ledger)

    receipt.extend(plan.receipt)
    downloads.leave_named({})
    for download, folder in downloads.waiting():
        downloads.finish(download, folder)
    _empty_inbox(store.home, arrived, receipt)
    _fail_if_a_bug_hit_every_file(receipt)
    known = {code.casefold() for record in store.in_use() for code in record.used}
    for code in refresh.populations:
        if code.casefold() not in known and not receipt.problems:
            receipt.rejected.append((f"--population {code}", "no input has this code; codes look like SWE or FRATNP"))
    return receipt


def _fail_if_a_bug_hit_every_file(receipt: Receipt) -> None:
    """Raise the first internal error if no file of the run was spared."""
    is_any_spared = receipt.read or receipt.unchanged or len(receipt.rejected) > len(receipt.internal_errors)
    if receipt.internal_errors and not is_any_spared:
        origin, cause, trace = receipt.internal_errors[0]
        raise InternalError(cause, trace).in_every(f"file that was read, such as {origin}")


def drop(store: RawStore, identifiers: Sequence[str]) -> list[Input]:
    """Stop using some inputs, or none if an ID is wrong. Return them, with the files that went with a recipe."""
    chosen = {record.key: record for identifier in identifiers for record in store.ledger.identified(identifier)}
    kept = store.ledger.kept()
    store.commit(plan_intake(store.ledger, Evidence(drops=list(chosen.values())), now()).ledger)
    files = {
        record.key: record
        for record in kept
        if store.ledger.inputs[record.key].dropped and record.kind != RECIPE and not record.replaced
    }
    return list((chosen | files).values())


def preview_intake(home: Home | None, paths: Sequence[Path], watch: Watch) -> Plan:
    """Return the plan of what these files would do to a home, or to an empty one. Nothing is written there."""
    with tempfile.TemporaryDirectory(prefix="tempo-atlas-") as folder:
        store, scratch = RawStore(home or Home(folder)), Home(folder)
        examiner = Examiner(store, scratch, watch)
        examiner.examine(paths, Way())
        plan = plan_intake(store.ledger, examiner.evidence(), now())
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


def _empty_inbox(home: Home, paths: list[Path], receipt: Receipt) -> None:
    """Move the files that were taken in or rejected out of the inbox.

    One that met a shortage or a bug of ours stays for the next refresh.
    """
    for path in paths:
        rejected = [(what, why) for what, why in receipt.rejected if _is_from(what, path)]
        if not any(_is_from(what, path) for what in receipt.postponed):
            inbox.file_away(home, path, [f"{what}: {why}" for what, why in rejected])


def _is_from(origin: str, file: Path) -> bool:
    """Return whether an origin is this file, or a member of it."""
    name = str(file).encode(errors="replace").decode()
    return origin == name or origin.startswith(f"{name}!")
