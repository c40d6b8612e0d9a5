"""Keeping one place's fault from the others in its batch."""

import logging
from collections.abc import Callable, Iterator
from typing import TypeVar

from ...schemas.errors import DataError, in_a_line, is_the_datas_fault
from ...schemas.places import Place

T = TypeVar("T")
log = logging.getLogger(__name__)


def isolating_faults(work: Callable[[list[Place]], T], places: list[Place], faults: dict[Place, str]) -> Iterator[T]:
    """Yield the work on all places at once.

    Where that fails, work on halves, until the cause is a single place, which goes into `faults`.
    """
    try:
        result = work(places)
    except BaseException as error:
        if not is_the_datas_fault(error):
            raise
        if len(places) == 1:
            log.debug("The work on %s failed", places[0], exc_info=True)
            faults[places[0]] = (
                str(error) if isinstance(error, DataError) else f"it cannot be computed ({in_a_line(error)})"
            )
            return
    else:
        yield result
        return
    middle = len(places) // 2
    yield from isolating_faults(work, places[:middle], faults)
    yield from isolating_faults(work, places[middle:], faults)
