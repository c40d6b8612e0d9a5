"""Keeping one place's fault from the others in its batch, and telling our bugs from bad data."""

from collections.abc import Callable, Collection, Iterator
from typing import TypeVar

from ...schemas.errors import DataError, InternalError, isolated_bug
from ...schemas.faults import Fault
from ...schemas.places import Place

T = TypeVar("T")


class FaultIsolation:
    """The places that one step could not compute, each with its fault."""

    def __init__(self, inherited: dict[Place, Fault] | None = None) -> None:
        self.faults = dict(inherited or {})
        self._bugs: dict[Place, InternalError] = {}

    def run(self, work: Callable[[list[Place]], T], places: list[Place]) -> list[T]:
        """Return the work on all places at once; where that fails, on halves, until the cause is a single place.

        A bug that no data can cause is raised at once.
        """
        return list(self._parts(work, places))

    def _parts(self, work: Callable[[list[Place]], T], places: list[Place]) -> Iterator[T]:
        """Yield the work on these places, or on those of their halves that succeed."""
        try:
            result = work(places)
        except BaseException as error:  # noqa: BLE001  `isolated_bug` raises what concerns the whole run
            problem = error if isinstance(error, DataError) else isolated_bug(error)
            if len(places) == 1:
                self._set_aside(places[0], problem)
                return
            del problem  # its traceback keeps the batch's frames in memory
        else:
            yield result
            return
        middle = len(places) // 2
        yield from self._parts(work, places[:middle])
        yield from self._parts(work, places[middle:])

    def _set_aside(self, place: Place, problem: DataError | InternalError) -> None:
        """Record why a place has no results."""
        if isinstance(problem, DataError):
            self.faults[place] = Fault(str(problem), problem.violations)
        else:
            self._bugs[place] = problem
            self.faults[place] = Fault(f"it cannot be computed because of {problem}", trace=problem.trace)

    def fail_if_a_bug_hit_all(self, places: Collection[Place]) -> None:
        """Raise an internal error if it spared none of the places that the step worked on."""
        if places and self._bugs.keys() >= set(places):
            raise self._bugs[min(places)].in_every("population that was computed")
