"""Passing files through the readers and Pandera into the raw store."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path, PurePosixPath

from ..schemas.errors import AtlasError, InputError, NotUsedError
from ..sources.offers import Offer, offers_in
from ..warehouse.inputs import inbox
from ..warehouse.inputs.downloads import Download, Downloads
from ..warehouse.inputs.raw_store import Input, RawStore, described
from .request import Refresh

log = logging.getLogger(__name__)


def _parsed(store: RawStore, offers: Iterator[Offer]) -> Iterator[tuple[Offer, Input | AtlasError]]:
    """Read and validate each file, and cache its cells. With nothing to read, the readers are not even loaded."""
    first = next(offers, None)
    if first is None:
        return
    from ..schemas.validation import validate_cells
    from ..sources.readers import read_ahead

    for offer, pending in read_ahead(chain([first], offers)):
        try:
            reading = pending.result()
            validate_cells(reading.cells)
        except (InputError, NotUsedError) as problem:
            yield offer, problem
            continue
        record = store.records.get(offer.sha256)
        if record is None or record.dropped:
            record = Input(offer.sha256, offer.origin, offer.short_path, len(offer.content), dropped=record is not None)
        store.keep_cells(record, reading)
        yield offer, described(record, reading)


def renew_cells(store: RawStore) -> None:
    """Parse stored inputs again where the readers have changed, or the cache is gone."""
    stale = (record for record in store.in_use() if not store.cells_path(record).exists())
    for offer, result in _parsed(store, (Offer(r.origin, PurePosixPath(r.path), store.content(r)) for r in stale)):
        if isinstance(result, AtlasError):
            record = store.records[offer.sha256]
            raise AtlasError(
                f"The stored input {record.name} no longer reads: {result}. "
                f"Run `tempo-atlas inputs --drop {record.id}`."
            )
        store.save(result)
    store.forget_old_caches()


class Intake:
    def __init__(self, refresh: Refresh) -> None:
        self._refresh, self._outcome = refresh, refresh.outcome
        self.store, self._downloads = RawStore(refresh.home), Downloads(refresh.home)

    def take_everything(self) -> None:
        for download, folder in self._downloads.waiting():
            self._take_download(download, folder)
        only = self._refresh.populations or None
        # `--from .` would otherwise offer the home its own releases.
        given = (offers_in(path, leave_out=self._refresh.home.root) for path in self._refresh.paths)
        self._admit(self._examine(chain.from_iterable(given)), only)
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

    def _take_download(self, download: Download, folder: Path) -> None:
        earlier = len(self._outcome.rejected)
        files = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
        inputs = self._examine(offer for path in files for offer in offers_in(path, f"{download.url} ({path.name})"))
        losses = self._downloads.losses(download, inputs, self.store)
        if losses or not inputs:
            return self._hold_back(download, folder, inputs, losses)
        self._admit([record for record in inputs if not record.dropped], download.only)
        # Without validators, a partly rejected download is fetched and reported again next time.
        is_clean = len(self._outcome.rejected) == earlier
        return self._downloads.accept(download if is_clean else replace(download, validators={}), folder, inputs)

    def _hold_back(self, download: Download, folder: Path, inputs: list[Input], losses: list[str]) -> None:
        for record in inputs:
            self.store.discard_unless_recorded(record)
        held = self._downloads.hold_back(download, folder)
        remedy = f"the last good data stays in use; to take it all the same, run `refresh --from {held}`"
        lost, empty = f"it has lost {'; '.join(losses[:5])}; {remedy}", f"it holds no usable data; it is kept in {held}"
        self._outcome.rejected.append((download.name, f"download held back: {lost if losses else empty}"))

    def _examine(self, offers: Iterable[Offer]) -> list[Input]:
        """Records of the sound files in the order given. Their bytes and cells are stored, but not yet in use."""
        inputs: dict[str, Input | None] = {}

        def unknown() -> Iterator[Offer]:
            for offer in offers:
                if offer.problem:
                    self._set_aside(offer, offer.problem)
                elif (known := self.store.records.get(offer.sha256)) and not known.dropped:
                    self.store.keep_content(known, offer.content)
                    inputs[offer.sha256] = known
                else:
                    log.info("  reading %s", offer.origin)
                    inputs.setdefault(offer.sha256)
                    yield offer

        for offer, result in _parsed(self.store, unknown()):
            if isinstance(result, AtlasError):
                self._set_aside(offer, result)
            else:
                self.store.keep_content(result, offer.content)
                inputs[offer.sha256] = result
        return [record for record in inputs.values() if record]

    def _set_aside(self, offer: Offer, problem: AtlasError) -> None:
        files = self._outcome.skipped if isinstance(problem, NotUsedError) else self._outcome.rejected
        files.append((offer.origin, str(problem)))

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
