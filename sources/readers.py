"""Telling what a file is, and handing it to the reader of its format."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from itertools import pairwise

from ..schemas.cells import Reading
from ..schemas.errors import InputError, NotUsedError
from ..schemas.publishers import SYNTHETIC_MARK
from .eurostat.datasets import read_eurostat
from .human_databases.hfc import read_hfc
from .human_databases.hfd import NAMES_READ, is_hfd, read_hfd
from .human_databases.hmd import is_hmd_header, read_hmd, statistic_named
from .human_databases.titled_files import find_table, is_marked
from .offers import Offer, read_limited, unpacked
from .tables.sheets import INSPECT, has_own_names, planned_tables, read_user_table
from .text.decoding import Sheet, sheets_of
from .text.grid import head_of
from .united_nations.prospects import read_wpp, stream_wpp

_THREADS = 3


def read(offer: Offer) -> Reading:
    """The cells of one file. Raises InputError for a bad file and NotUsedError for a needless one."""
    if offer.stream and not offer.recipe:
        return stream_wpp(offer)
    sheets = sheets_in(offer)
    reading = _of_sheets(sheets, offer)
    if SYNTHETIC_MARK.encode() in sheets[0].text[:500]:
        reading = replace(reading, source="demo")
    return replace(reading, notes=[*filter(None, [sheets[0].note]), *reading.notes])


def sheets_in(offer: Offer) -> list[Sheet]:
    if offer.stream:
        with unpacked(offer.stream) as stream:
            return sheets_of(read_limited(stream))
    return sheets_of(offer.content)


def read_ahead(offers: Iterable[Offer]) -> Iterator[tuple[Offer, Future[Reading]]]:
    """Each offer in turn with its reading, while the next are read on other threads. Few are in memory at once."""
    with ThreadPoolExecutor(_THREADS) as threads:
        waiting: deque[tuple[Offer, Future[Reading]]] = deque()
        for offer in offers:
            waiting.append((offer, threads.submit(read, offer)))
            if len(waiting) > _THREADS:
                yield waiting.popleft()
        yield from waiting


def _of_sheets(sheets: list[Sheet], offer: Offer) -> Reading:
    is_own = offer.recipe or has_own_names(sheets)
    reading = None if is_own else by_publisher(sheets, offer)
    if not reading and (is_own or b"Methods Protocol" not in sheets[0].text[:500]):
        reading = read_user_table(sheets, offer.path, offer.recipe, offer.origin)
    if not reading:
        raise _unknown_header(sheets)
    return reading


def by_publisher(sheets: list[Sheet], offer: Offer) -> Reading | None:
    """None for a file that is not a publisher's."""
    return (
        read_wpp(sheets, offer.path)
        or read_hfc(sheets)
        or read_eurostat(sheets, offer.path)
        or _read_human_database(sheets, offer)
    )


def _read_human_database(sheets: list[Sheet], offer: Offer) -> Reading | None:
    for grid in filter(None, map(find_table, sheets)):
        try:
            if is_hmd_header(grid.columns):
                return read_hmd(grid, offer.path)
            if is_hfd(grid):
                return read_hfd(grid, offer.path)
        except (InputError, NotUsedError):
            # An office's table can have the same header.
            if is_marked(grid, offer.path):
                raise
            return None
    expected_by_name = statistic_named(offer.path) or NAMES_READ.search(offer.path.stem)
    if offer.in_archive and offer.path.suffix.lower() == ".txt" and not expected_by_name:
        tables = planned_tables(sheets, offer.path, None, "") if sheets[0].text.count(b"\n") > 10 else []
        if not any(table.plan.blocks for table in tables):
            raise NotUsedError("another text in the archive")
    return None


def _unknown_header(sheets: list[Sheet]) -> InputError:
    """Point at the last line of words above the first line of numbers."""
    lines = [line.decode(errors="ignore").strip() for sheet in sheets[:1] for line in head_of(sheet)]
    numbered = [(number, line) for number, line in enumerate(lines, 1) if line]
    number, header = next(
        (
            above
            for above, (_, line) in pairwise(numbered)
            if re.search(r"\d{4}", line) and "modified" not in line.lower()
        ),
        numbered[0] if numbered else (1, ""),
    )
    return InputError(
        f"unknown header '{' '.join(header.split())[:100]}': not a publisher's file, nor a table with "
        f"headings such as year, age, births and women. {INSPECT}",
        number,
    )
