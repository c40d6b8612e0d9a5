"""Sorting offered files into sound, skipped and rejected ones."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

from ..schemas import progress
from ..schemas.errors import AtlasError, NotUsedError
from ..sources.offers import Offer
from ..warehouse.inputs.raw_store import RawStore
from ..warehouse.inputs.records import Input
from .reading import is_read_anew, parsed


@dataclass
class Lot:
    """What became of files that came together. The sound ones' bytes and cells are stored, but not yet in use."""

    records: dict[str, Input | None] = field(default_factory=dict)
    skipped: list[tuple[str, str]] = field(default_factory=list)
    rejected: list[tuple[str, str]] = field(default_factory=list)

    @property
    def inputs(self) -> list[Input]:
        """In the order given."""
        return [record for record in self.records.values() if record]

    def set_aside(self, offer: Offer, problem: AtlasError) -> None:
        (self.skipped if isinstance(problem, NotUsedError) else self.rejected).append((offer.origin, str(problem)))


def examined(store: RawStore, groups: Sequence[Iterable[Offer]]) -> list[Lot]:
    """A lot for each group. All are read as one stream, so that a group of one large file leaves no core idle."""
    lots = [Lot() for _ in groups]
    awaiting: deque[Lot] = deque()

    def unknown() -> Iterator[Offer]:
        offers = ((lot, offer) for lot, group in zip(lots, groups, strict=True) for offer in group)
        for done, (lot, offer) in enumerate(offers):
            if offer.problem:
                lot.set_aside(offer, offer.problem)
            elif known := _known(store, offer):
                store.keep_content(known, offer.open)
                lot.records[offer.sha256] = known
            else:
                progress.report("Reading files", done, line=f"  reading {offer.origin}")
                lot.records.setdefault(offer.sha256)
                awaiting.append(lot)
                yield offer

    for offer, result in parsed(store, unknown()):
        lot = awaiting.popleft()
        if isinstance(result, AtlasError):
            lot.set_aside(offer, result)
        else:
            store.keep_content(result, offer.open)
            lot.records[offer.sha256] = result
    return lots


def _known(store: RawStore, offer: Offer) -> Input | None:
    record = store.records.get(offer.sha256)
    return record if record and (offer.is_download or not (record.dropped or is_read_anew(offer, record))) else None
