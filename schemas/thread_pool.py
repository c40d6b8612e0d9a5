"""Working on a few files or batches at once. Each has stretches that use one core, which the others then fill."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def work_ahead(
    work: Callable[[Item], Result], items: Iterable[Item], at_once: int = 2
) -> Iterator[tuple[Item, Future[Result]]]:
    """Yield each item in turn with the work on it, while that on the next has begun. Memory grows with `at_once`."""
    with ThreadPoolExecutor(at_once) as threads:
        started: deque[tuple[Item, Future[Result]]] = deque()
        for item in items:
            started.append((item, threads.submit(work, item)))
            if len(started) == at_once:
                yield started.popleft()
        while started:
            yield started.popleft()


def map_in_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Return the result of the work on each item, doing two at a time."""
    with ThreadPoolExecutor(2) as threads:
        return list(threads.map(work, items))
