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
from .human_databases.titled_files import find_table
from .offers import Offer
from .tables.sheets import read_user_table
from .text.decoding import Sheet, sheets_of
from .text.grid import head_of
from .united_nations.prospects import read_wpp, stream_wpp

_THREADS = 3


def read(offer: Offer) -> Reading:
    """The cells of one file. Raises InputError for a bad file and NotUsedError for a needless one."""
    if offer.stream:
        return stream_wpp(offer.stream, offer.path)
    sheets = sheets_of(offer.content)
    reading = (
        read_wpp(sheets, offer.path)
        or read_hfc(sheets)
        or read_user_table(sheets)
        or read_eurostat(sheets, offer.path)
        or _read_human_database(sheets, offer)
    )
    if SYNTHETIC_MARK.encode() in sheets[0].text[:500]:
        reading = replace(reading, source="demo")
    return replace(reading, notes=[*filter(None, [sheets[0].note]), *reading.notes])


def read_ahead(offers: Iterable[Offer]) -> Iterator[tuple[Offer, Future[Reading]]]:
    """Each offer in turn with its reading, while the next are read on other threads. Few are in memory at once."""
    with ThreadPoolExecutor(_THREADS) as threads:
        waiting: deque[tuple[Offer, Future[Reading]]] = deque()
        for offer in offers:
            waiting.append((offer, threads.submit(read, offer)))
            if len(waiting) > _THREADS:
                yield waiting.popleft()
        yield from waiting


def _read_human_database(sheets: list[Sheet], offer: Offer) -> Reading:
    for grid in filter(None, map(find_table, sheets)):
        if is_hmd_header(grid.columns):
            return read_hmd(grid, offer.path)
        if is_hfd(grid):
            return read_hfd(grid, offer.path)
    expected_by_name = statistic_named(offer.path) or NAMES_READ.search(offer.path.stem)
    if offer.in_archive and offer.path.suffix.lower() == ".txt" and not expected_by_name:
        raise NotUsedError("another text in the archive")
    raise _unknown_header(sheets)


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
        f"unknown header '{' '.join(header.split())[:100]}': not a file of HMD, HFD or Eurostat, nor a table of "
        "your own, which needs the columns population and event, two of year, age and cohort, "
        "and either events with exposure or rate",
        number,
    )
