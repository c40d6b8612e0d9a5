"""Passing files through the readers and Pandera into the raw store."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import PurePosixPath

from ..schemas.errors import AtlasError, InputError, NotUsedError
from ..sources.offers import Offer, offers_in
from ..warehouse import inbox
from ..warehouse.downloads import Downloads
from ..warehouse.raw_store import Input, RawStore, described
from .refresh import Refresh

log = logging.getLogger(__name__)


def _parsed(store: RawStore, record: Input, offer: Offer) -> Input:
    """Read and validate a file, and cache its cells."""
    from ..schemas.validation import validate_cells
    from ..sources.readers import read

    reading = read(offer)
    validate_cells(reading.cells)
    store.keep_cells(record, reading)
    return described(record, reading)


def renew_cells(store: RawStore) -> None:
    """Parse stored inputs again where the readers have changed, or the cache is gone."""
    for record in store.in_use():
        if not store.cells_path(record).exists():
            try:
                store.save(
                    _parsed(store, record, Offer(record.origin, PurePosixPath(record.path), store.content(record)))
                )
            except (InputError, NotUsedError) as error:
                raise AtlasError(
                    f"The stored input {record.name} no longer reads: {error}. "
                    f"Run `tempo-atlas inputs --drop {record.id}`."
                ) from error
    store.forget_old_caches()


class Intake:
    def __init__(self, refresh: Refresh) -> None:
        self._refresh, self._outcome = refresh, refresh.outcome
        self.store = RawStore(refresh.home)

    def take_everything(self) -> None:
        self._take_downloads()
        only = self._refresh.populations or None
        self._admit(self._examine(offer for path in self._refresh.paths for offer in offers_in(path)), only)
        for path in inbox.settled_files(self._refresh.home) if self._refresh.inbox else []:
            earlier = len(self._outcome.rejected)
            self._admit(self._examine(offers_in(path)), None)
            inbox.file_away(
                self._refresh.home, path, [f"{what}: {why}" for what, why in self._outcome.rejected[earlier:]]
            )
        held = {code.casefold() for record in self.store.in_use() for code in record.used}
        for code in self._refresh.populations:
            if code.casefold() not in held and not self._outcome.problems:
                self._outcome.rejected.append(
                    (f"--population {code}", "no input has this code; codes look like SWE or FRATNP")
                )

    def _take_downloads(self) -> None:
        downloads = Downloads(self._refresh.home)
        for download, folder in downloads.waiting():
            earlier = len(self._outcome.rejected)
            files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
            inputs = self._examine(
                offer for path in files for offer in offers_in(path, f"{download.url} ({path.name})")
            )
            losses = downloads.losses(download, inputs, self.store)
            if inputs and not losses:
                self._admit([record for record in inputs if not record.dropped], download.only)
                # Without validators, a partly rejected download is fetched and reported again next time.
                is_clean = len(self._outcome.rejected) == earlier
                downloads.accept(download if is_clean else replace(download, validators={}), folder, inputs)
                continue
            for record in inputs:
                self.store.discard_unless_recorded(record)
            held = downloads.hold_back(download, folder)
            cause = f"it has lost {'; '.join(losses[:5])}" if losses else "it holds no usable data"
            remedy = f"the last good data stays in use; to take it all the same, run `refresh --from {held}`"
            self._outcome.rejected.append(
                (download.name, f"download held back: {cause}; {remedy if losses else f'it is kept in {held}'}")
            )

    def _examine(self, offers: Iterable[Offer]) -> list[Input]:
        """Records of the sound files, whose bytes and cells are stored but not yet in use."""
        inputs: dict[str, Input] = {}
        for offer in offers:
            try:
                if offer.problem:
                    raise offer.problem
                record = self.store.new_record(offer.content, offer.origin, str(offer.path))
                known = inputs.get(record.sha256) or self.store.records.get(record.sha256)
                if known is None or (known.dropped and known.name != record.name):
                    log.info("  reading %s", offer.origin)
                    known = _parsed(self.store, record, offer)
                self.store.keep_content(known, offer.content)
                inputs[known.sha256] = known
            except NotUsedError as reason:
                self._outcome.skipped.append((offer.origin, str(reason)))
            except InputError as error:
                self._outcome.rejected.append((offer.origin, str(error)))
        return list(inputs.values())

    def _admit(self, inputs: list[Input], only: list[str] | None) -> None:
        # A file given again must beat a rival that came in between, or going back to it would do nothing.
        go_last = self.store.has_later_rival(inputs)
        for record in inputs:
            known = self.store.records.get(record.sha256)
            wanted = record.with_populations(only, known)
            if not wanted.used:
                self._outcome.skipped.append((record.origin, "it holds none of the populations asked for"))
                self.store.discard_unless_recorded(record)
            elif known and wanted == known and not known.dropped and not go_last:
                self._outcome.unchanged.append(record.origin)
            else:
                self.store.save(self.store.renewed(wanted))
                self._outcome.read.append(record.origin)
            self._outcome.notes += [(record.origin, note) for note in record.notes]
