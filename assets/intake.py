"""Taking downloads, given files and the inbox into the raw store."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from ..sources.offers import Offer, offers_in, recipes_first
from ..sources.recipes.pairing import given_offers
from ..warehouse.inputs import inbox
from ..warehouse.inputs.downloads import Download, Downloads
from ..warehouse.inputs.editions import edition_of
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.inputs.records import RECIPE, Input
from .examining import Lot, examined
from .reading import offer_of, recipes_in
from .request import Refresh


@dataclass
class Receipt:
    """What became of each file and each source."""

    read: list[str] = field(default_factory=list)
    unchanged: list[str] = field(default_factory=list)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    rejected: list[tuple[str, str]] = field(default_factory=list)
    unreachable: list[tuple[str, str]] = field(default_factory=list)
    notes: list[tuple[str, str]] = field(default_factory=list)

    @property
    def problems(self) -> list[str]:
        return [f"{what}: {cause}" for what, cause in self.rejected + self.unreachable]


class Intake:
    def __init__(self, refresh: Refresh) -> None:
        self._refresh, self._home, self._receipt = refresh, refresh.home, Receipt()
        self.store, self._downloads = RawStore(refresh.home), Downloads(refresh.home)

    def take_everything(self) -> Receipt:
        for visit in self._downloads.take_visits():
            self._receipt.unchanged += visit.unchanged
            self._receipt.unreachable += visit.unreachable
            self._receipt.notes += visit.notes
        waiting = self._downloads.waiting()
        lots = examined(self.store, [_offers_of(*download) for download in waiting])
        for (download, folder), lot in zip(waiting, lots, strict=True):
            self._take_download(download, folder, lot)
        # `--from .` would otherwise offer the home its own releases.
        given = given_offers(self._refresh.paths, recipes_in(self.store), leave_out=self._home.root)
        self._take_by_hand(given, list(self._refresh.populations) or None)
        for path in sorted(inbox.settled_files(self._home) if self._refresh.inbox else [], key=recipes_first):
            earlier = len(self._receipt.rejected)
            self._take_by_hand(given_offers([path], recipes_in(self.store), follow=False), None)
            inbox.file_away(self._home, path, [f"{what}: {why}" for what, why in self._receipt.rejected[earlier:]])
        self._check_populations()
        return self._receipt

    def _check_populations(self) -> None:
        known = {code.casefold() for record in self.store.in_use() for code in record.used}
        for code in self._refresh.populations:
            if code.casefold() not in known and not self._receipt.problems:
                cause = "no input has this code; codes look like SWE or FRATNP"
                self._receipt.rejected.append((f"--population {code}", cause))

    def _take_download(self, download: Download, folder: Path, lot: Lot) -> None:
        inputs, rejected = self._noted(lot), lot.rejected
        if inputs:
            self._add_edition(download, inputs, partial=bool(rejected))
            # Without validators, a partly rejected download is fetched and reported again next time.
            download = replace(download, validators={}) if rejected else download
            self._downloads.accept(download, folder, [record.sha256 for record in inputs])
        else:
            what, cause = self._receipt.rejected.pop() if rejected else (download.name, "it holds no usable data")
            kept = self._downloads.hold_back(download, folder)
            self._receipt.rejected.append((what, f"{cause}. The download is held back in {kept}"))

    def _add_edition(self, download: Download, inputs: list[Input], *, partial: bool) -> None:
        before = {record.sha256: record.only for record in self.store.in_use()}
        for record in inputs:
            if not record.dropped and record.sha256 not in before:
                self.store.take_in(record)
        self.store.add_edition(edition_of(download.name, [r.sha256 for r in inputs], download.only, partial=partial))
        after = {record.sha256: record.only for record in self.store.in_use()}
        for record in inputs:
            if record.sha256 in after:
                self._count(record, is_new=after[record.sha256] != before.get(record.sha256))
            else:
                why = "it was dropped" if record.dropped else "it holds none of the populations asked for"
                self._receipt.skipped.append((record.origin, why))

    def _take_by_hand(self, offers: Iterable[Offer], only: list[str] | None) -> None:
        recipes: list[Offer] = []
        (lot,) = examined(self.store, [self._without_recipes(offers, recipes)])
        inputs = self._noted(lot)
        for recipe in recipes:
            self._take_recipe(recipe, inputs)
        # A file given again must beat a rival that came in between, or going back to it would do nothing.
        go_last = self.store.has_later_rival(inputs)
        for record in inputs:
            wanted = record.given_by_hand(only)
            if fault := next((held.fault for held in wanted.used.values() if held.fault), None):
                self._receipt.rejected.append((record.origin, fault))
            elif not wanted.used:
                self._receipt.skipped.append((record.origin, "it holds none of the populations asked for"))
                self.store.discard_unless_recorded(record)
            else:
                is_new = go_last or record.dropped or wanted != self.store.records.get(record.sha256)
                if is_new:
                    self.store.take_in(wanted)
                self._count(record, is_new=is_new)

    def _without_recipes(self, offers: Iterable[Offer], recipes: list[Offer]) -> Iterator[Offer]:
        """The files; and then the stored ones that an earlier version of one of the recipes was read by."""
        given = set()
        for offer in offers:
            if offer.is_recipe and offer.recipe and not offer.problem:
                recipes.append(offer)
            else:
                given.add(offer.sha256)
                yield offer
        for offer, record in ((offer, record) for offer in recipes for record in self.store.in_use()):
            earlier = self.store.records.get(record.recipe)
            is_revised = earlier and earlier.path == offer.short_path and earlier.sha256 != offer.sha256
            if is_revised and record.sha256 not in given and offer.recipe and offer.recipe.tables_for(record.origin):
                yield offer_of(self.store, record, offer.recipe)

    def _take_recipe(self, offer: Offer, inputs: list[Input]) -> None:
        """Unless all its files were rejected: a recipe that fails must not replace one that works."""
        named = (origin for origin, _ in self._receipt.rejected if offer.recipe and offer.recipe.tables_for(origin))
        if any(named) and not any(record.recipe == offer.sha256 for record in inputs):
            return
        record = Input(
            offer.sha256, offer.origin, offer.short_path, offer.size, source="user", kind=RECIPE, by_hand=True
        )
        is_new = offer.sha256 not in (current.sha256 for current in self.store.recipes())
        self.store.keep_content(record, offer.open)
        if is_new:
            self.store.take_in(record)
        self._count(record, is_new=is_new)

    def _noted(self, lot: Lot) -> list[Input]:
        self._receipt.skipped += lot.skipped
        self._receipt.rejected += lot.rejected
        return lot.inputs

    def _count(self, record: Input, *, is_new: bool) -> None:
        (self._receipt.read if is_new else self._receipt.unchanged).append(record.origin)
        self._receipt.notes += [(record.origin, note) for note in record.notes]


def _offers_of(download: Download, folder: Path) -> Iterator[Offer]:
    for path in sorted(path for path in folder.iterdir() if not path.name.startswith(".")):
        yield from (replace(offer, is_download=True) for offer in offers_in(path, f"{download.url} ({path.name})"))
