"""What given files, downloads, named sources and drops do to a ledger. The plan is a pure function of the two."""

from dataclasses import dataclass, replace

from ...sources.recipes.recipe import Recipe
from ..inputs.editions import edition_of
from ..inputs.ledger import Ledger, ListedRecipe, download_name
from ..inputs.records import FINDINGS, ITSELF, RECIPE, WITH_ITS_RECIPE, Input
from .evidence import Evidence, Fetched, Given
from .input_identity import Digests, has_dropped_bytes, known_as, predecessors, renamed_populations
from .receipt import Receipt

_WAS_DROPPED = "it was dropped; to bring it back, name it by itself with --from"
_NOT_ASKED_FOR = "it holds none of the populations asked for"


@dataclass(frozen=True)
class Plan:
    """The ledger that an intake would leave, and its receipt."""

    ledger: Ledger
    receipt: Receipt


def plan_intake(ledger: Ledger, evidence: Evidence, now: str) -> Plan:
    """Return the ledger that follows from the evidence, and the receipt that says why. Nothing is written."""
    planner = _Planner(ledger.copy(), evidence.digests, now)
    for record in evidence.drops:
        planner.drop(record)
    files = [given_file for given_file in evidence.given if not given_file.is_recipe]
    for given_file in evidence.given:
        if given_file.is_recipe and given_file.record and given_file.recipe:
            planner.take_recipe(
                given_file,
                given_file.record,
                given_file.recipe,
                [file for file in files if file.recipe is given_file.recipe],
            )
    for fetched in evidence.fetched:
        planner.take_download(fetched)
    for at, given_file in enumerate(files):
        planner.take_file(given_file, files[at + 1 :])
    planner.note_what_earlier_versions_still_read()
    return Plan(planner.ledger, planner.receipt)


class _Planner:
    """Applies each drop, recipe, download and file in turn to a copy of the ledger."""

    def __init__(self, ledger: Ledger, digests: Digests, now: str) -> None:
        self.ledger, self.receipt, self._digests, self._now = ledger, Receipt(), digests, now
        self._inputs, self._recipes = ledger.inputs, ledger.recipes
        self._populations = {code for record in self._inputs.values() if _is_live(record) for code in record.used}
        self._sequence = max((entry.sequence for entry in (*self._inputs.values(), *self._recipes.values())), default=0)
        # By a recipe's id.
        self._taken: set[str] = set()
        self._returning: set[str] = set()  # those that start afresh, their files with them
        self._revised: dict[str, str] = {}  # the origin of the new version
        self._left_out: set[tuple[str, str]] = set()  # with the checksum of the version that stays dropped

    def _save(self, record: Input) -> None:
        """Put a record into the ledger, in place of any with its key."""
        self._inputs[record.key] = record

    def _next_sequence(self) -> int:
        """Return a position in the order of arrival that is later than all so far."""
        self._sequence += 1
        return self._sequence

    def _as_latest(self, record: Input) -> Input:
        """Return a record as if it had just arrived, and so as the one that wins."""
        arrival = {"taken_in": self._now, "sequence": self._next_sequence(), "counts_from": ""}
        return replace(record, dropped="", replaced=False, renamed=[], **arrival)

    def drop(self, record: Input) -> None:
        """Mark an input as dropped.

        A file goes with its earlier readings, and a recipe with its earlier versions and all that they read.
        """
        if record.kind != RECIPE:
            for twin in [twin for twin in self._inputs.values() if twin.sha256 == record.sha256]:
                is_earlier = twin.recipe_id == record.recipe_id if twin.recipe else twin.replaced
                if twin.key == record.key or (is_earlier and twin.recipe != record.recipe):
                    self._save(replace(twin, dropped=ITSELF))
        for listed in [listed for listed in self._recipes.values() if record.key in listed.versions]:
            keys = listed.versions if record.key == listed.versions[-1] else [record.key]
            versions = {self._inputs[key].sha256 for key in keys}
            for other in list(self._inputs.values()):
                is_read_by_it = other.recipe_id == listed.id and other.recipe in versions and not other.dropped
                if other.key in keys or is_read_by_it:
                    self._save(replace(other, dropped=WITH_ITS_RECIPE if is_read_by_it else ITSELF))
            if listed.fetched_by in keys:
                self._fetch_by(listed, "")

    def take_recipe(self, given: Given, record: Input, recipe: Recipe, files: list[Given]) -> None:
        """List a given recipe, or a new version of it, and make it a source if it was named as one."""
        listed = self._recipes.get(recipe.id, ListedRecipe(recipe.id))
        current = self.ledger.current_recipes().get(recipe.id)
        is_current = current is not None and current.sha256 == record.sha256
        dropped = {self._inputs[key].sha256 for key in listed.versions if self._inputs[key].dropped}
        if record.sha256 in dropped and not (is_current or given.is_named):
            self._left_out.add((recipe.id, record.sha256))
            self.receipt.skipped.append((given.origin, _WAS_DROPPED))
            return
        if files and not (is_current or any(given_file.record for given_file in files)):
            # A recipe that fails must not replace one that works.
            self.receipt.skipped.append((given.origin, "none of its files could be read by it"))
            return
        is_copy = is_current and recipe.id in self._taken
        is_new = not (is_copy or (current and current.key == record.key))
        if is_new:
            self._save(self._as_latest(replace(record, by_hand=True)))
            listed = replace(listed, versions=[*(key for key in listed.versions if key != record.key), record.key])
        if not is_copy and (given.has_lasting_path or not listed.has_lasting_path):
            listed = replace(listed, path=str(recipe.path), has_lasting_path=given.has_lasting_path)
        self._recipes[recipe.id] = listed = replace(listed, name=recipe.name)
        if current and not is_current:
            self._revised[recipe.id] = given.origin
            self.receipt.effects.append((given.origin, f"it replaces the recipe {current.id}"))
        if record.sha256 in dropped or not current:
            self._returning.add(recipe.id)
        self._taken.add(recipe.id)
        self.receipt.count(given.origin, record, is_new=is_new)
        if given.way.is_source and recipe.downloads:
            self._fetch_by(listed, listed.versions[-1])
        elif given.way.is_source:
            cause = 'no table of it has a url = "…", so there is nothing to fetch; give it with --from'
            self.receipt.rejected.append((given.origin, cause))

    def _fetch_by(self, listed: ListedRecipe, version: str) -> None:
        """Make a recipe a source as this version has it, or with no version stop its being one."""
        before = self._inputs[listed.fetched_by].sha256 if listed.fetched_by else ""
        after = self._inputs[version].sha256 if version else ""
        if before and before != after:
            self.ledger.downloads.pop(download_name(before), None)
        if after and not before:
            listed = replace(listed, sequence=self._next_sequence(), named=self._now)
            for other in list(self._inputs.values()):
                if (other.recipe_id, other.recipe, other.dropped, other.by_hand) == (
                    listed.id,
                    after,
                    WITH_ITS_RECIPE,
                    False,
                ):
                    dropped = ITSELF if has_dropped_bytes(other, self._inputs.values()) else ""
                    self._save(replace(other, dropped=dropped, sequence=listed.sequence, counts_from=listed.named))
        self._recipes[listed.id] = replace(listed, fetched_by=version)

    def take_download(self, fetched: Fetched) -> None:
        """Add a download's files to the ledger, as the newest edition of their dataset."""
        download = fetched.download
        sources = {version.sha256: recipe_id for recipe_id, version in self.ledger.recipe_sources().items()}
        source = self._recipes[sources[download.recipe]] if download.recipe in sources else None
        if download.recipe and not source:
            return
        before = {record.key: record.only for record in self.ledger.in_use()}
        records = [self._take_fetched(record, source, is_in_use=record.key in before) for record in fetched.records]
        if records:
            dataset, files = source.id if source else download.name, [record.key for record in records]
            edition = edition_of(dataset, files, download.only, partial=fetched.is_partial)
            self.ledger.editions = [*(other for other in self.ledger.editions if other != edition), edition]
        # Without validators, a partly rejected download is fetched and reported again next time.
        self.ledger.downloads[download.name] = {
            "name": download.name,
            "url": download.url,
            "validators": {} if fetched.is_partial else download.validators,
            "only": download.only,
            "inputs": [record.sha256 for record in records],
        }
        after = {record.key: record.only for record in self.ledger.in_use()}
        for record in records:
            if record.key in after:
                self.receipt.count(record.origin, record, is_new=after[record.key] != before.get(record.key))
            else:
                self.receipt.skipped.append((record.origin, "it was dropped" if record.dropped else _NOT_ASKED_FOR))

    def _take_fetched(self, record: Input, source: ListedRecipe | None, *, is_in_use: bool) -> Input:
        """Add one downloaded file to the ledger, unless it stays dropped, and return its record."""
        record = replace(record, recipe_id=source.id) if source else record
        if record.dropped == ITSELF or has_dropped_bytes(record, self._inputs.values()):
            record = replace(record, dropped=ITSELF)
        elif not source:
            record = record if is_in_use else self._as_latest(record)
        elif not (is_in_use and record.by_hand):
            # All of an edition's tables share the recipe's place, in the recipe's order.
            self._inputs.pop(record.key, None)
            arrival = {"sequence": source.sequence, "counts_from": source.named}
            record = replace(record, taken_in=record.taken_in if is_in_use else self._now, dropped="", **arrival)
        self._save(record)
        return record

    def take_file(self, given: Given, given_later: list[Given]) -> None:
        """Decide whether a given file is rejected, skipped, unchanged or new, or replaces an earlier reading."""
        if given.warning:
            self.receipt.warnings.append((given.origin, given.warning))
        if given.record is None:
            assert given.problem
            self.receipt.set_aside(given.origin, given.problem)
            return
        stored = self._as_read_now(given) or known_as(given.record, self._inputs.values(), self._digests)
        record = self._described(given, given.record, stored)
        before = predecessors(record, self._inputs.values(), given.gone) if not stored or stored.replaced else []
        if self._stays_dropped(given, record, before):
            self.receipt.skipped.append((given.origin, _WAS_DROPPED))
        elif fault := next((part.fault for part in record.used.values() if part.fault), None):
            self.receipt.rejected.append((given.origin, fault))
        elif not record.used:
            self.receipt.skipped.append((given.origin, _NOT_ASKED_FOR))
        elif live := [earlier for earlier in before if not earlier.dropped]:
            self._replace_earlier_readings(live, given, record)
        else:
            is_back = not stored or bool(stored.dropped) or (stored.replaced and given.is_by_itself)
            is_wider = stored is not None and (record.only, record.by_hand) != (stored.only, stored.by_hand)
            is_later = is_back or (given.is_by_itself and self._has_later_rival(record, given_later))
            if is_later and not is_back:
                self.receipt.effects.append((given.origin, "it wins again over the files that came after it"))
            self._save(self._as_latest(record) if is_later else record)
            self.receipt.count(given.origin, record, is_new=is_later or is_wider)

    def _as_read_now(self, given: Given) -> Input | None:
        """Return the current recipe's reading of a file that comes with an earlier version of that recipe, if any."""
        current = self.ledger.current_recipes().get(given.recipe.id) if given.recipe else None
        if not (given.record and given.recipe and current) or current.sha256 == given.recipe.sha256:
            return None
        wanted = given.record.sha256, current.sha256, given.recipe.id
        return next(
            (
                record
                for record in self._inputs.values()
                if (record.sha256, record.recipe, record.recipe_id) == wanted and _is_live(record)
            ),
            None,
        )

    def _described(self, given: Given, found: Input, stored: Input | None) -> Input:
        """Return the record to keep: the stored one, if any, with what this giving adds to it."""
        record = stored if stored and stored.source else found
        if record.key == found.key:  # it may have been read afresh
            record = replace(record, **{name: getattr(found, name) for name in FINDINGS})
        if found.path not in (record.path, *record.other_paths):
            record = replace(record, other_paths=[*record.other_paths, found.path])
        return replace(record, recipe_id=given.recipe.id if given.recipe else "").given_by_hand(given.way.only)

    def _stays_dropped(self, given: Given, record: Input, before: list[Input]) -> bool:
        """Return whether a file is left out because it, or its recipe, was dropped and is not named by itself now."""
        if (record.recipe_id, record.recipe) in self._left_out:
            return True
        drops = {record.dropped}
        if all(earlier.dropped for earlier in before):
            drops |= {earlier.dropped for earlier in before}
        if has_dropped_bytes(record, self._inputs.values()):
            drops.add(ITSELF)
        is_without_its_recipe = WITH_ITS_RECIPE in drops and record.recipe_id not in self._returning
        return not given.is_named and (ITSELF in drops or is_without_its_recipe)

    def _replace_earlier_readings(self, before: list[Input], given: Given, record: Input) -> None:
        """Put a record in place of its earlier readings, at their position in the order of arrival.

        So a correction that came since still wins.
        """
        latest = max(before, key=lambda earlier: earlier.sequence)
        arrival = {"taken_in": latest.taken_in, "sequence": latest.sequence, "counts_from": latest.counts_from}
        # What was in use stays in use, whichever populations this run asks for.
        only = record.only and latest.only and sorted({*record.only, *latest.only})
        self._save(replace(record, only=only, renamed=[], dropped="", replaced=False, **arrival))
        for earlier in before:
            renamed = renamed_populations(earlier, record, self._digests, self._populations)
            self._save(replace(earlier, replaced=True, renamed=renamed))
            self.receipt.effects.append((given.origin, f"it replaces the earlier reading of {earlier.name}"))
        self.receipt.count(given.origin, record, is_new=True)

    def _has_later_rival(self, record: Input, given_later: list[Given]) -> bool:
        """Return whether a later input overlaps this one.

        Those that follow it in this run too do not count, nor other readings of its own bytes.
        """
        exempt = {record.sha256, *(given_file.record.sha256 for given_file in given_later if given_file.record)}
        return _is_live(record) and any(
            other.sequence > record.sequence and other.overlaps(record)
            for other in self._inputs.values()
            if _is_live(other) and other.sha256 not in exempt
        )

    def note_what_earlier_versions_still_read(self) -> None:
        """Warn of the files in use that a revised recipe no longer names."""
        for recipe_id, origin in self._revised.items():
            listed = self._recipes[recipe_id]
            for_given = self._inputs[listed.versions[-1]].sha256
            for_fetched = self._inputs[listed.fetched_by].sha256 if listed.fetched_by else for_given
            left = [
                f"{record.name} ({record.id})"
                for record in self.ledger.in_use()
                if record.recipe_id == recipe_id and record.recipe != (for_given if record.by_hand else for_fetched)
            ]
            if left:
                warning = f"an earlier version still reads {', '.join(left)}; drop what is not wanted"
                self.receipt.warnings.append((origin, warning))


def _is_live(record: Input) -> bool:
    """Return whether an input is neither dropped nor replaced."""
    return not (record.dropped or record.replaced)
