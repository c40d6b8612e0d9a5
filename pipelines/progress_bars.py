"""The log on standard error: bars on a terminal, and plain lines elsewhere."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ..schemas.progress import Step

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID


@contextmanager
def showing_progress(*, plain: bool) -> Iterator[None]:
    """Show the log on standard error for the length of the block, with bars unless `plain` or off a terminal."""
    log = logging.getLogger("tempo_atlas")
    has_bars = sys.stderr.isatty() and not plain
    handler = _Bars() if has_bars else logging.StreamHandler(sys.stderr)
    log.setLevel(logging.DEBUG if has_bars else logging.INFO)
    log.addHandler(handler)
    try:
        yield
    finally:
        log.removeHandler(handler)
        handler.close()


class _Bars(logging.Handler):
    """One bar for the step at hand, and one for each large file that it is working on."""

    def __init__(self) -> None:
        super().__init__()
        self._bars: Progress | None = None
        self._tasks: dict[str, TaskID] = {}

    def emit(self, record: logging.LogRecord) -> None:
        """Update the bars for a record of progress, and print any other record."""
        step: Step | None = getattr(record, "step", None)
        if step and step.name:
            self._show(step)
        elif step:
            self._stop()
        elif record.levelno >= logging.INFO and self._bars:
            self._bars.console.print(record.getMessage(), markup=False, highlight=False)
        elif record.levelno >= logging.INFO:
            print(record.getMessage(), file=sys.stderr)

    def _show(self, step: Step) -> None:
        """Move a step's bar. A new step replaces the bars of the one before."""
        bars = self._bars = self._bars or _started_bars()
        if step.name not in self._tasks:
            if not step.in_bytes:
                for name in list(self._tasks):
                    bars.remove_task(self._tasks.pop(name))
            self._tasks[step.name] = bars.add_task(step.name[-60:], total=step.total, amount="")
        unit, scale = (" MB", 1e6) if step.in_bytes else ("", 1)
        amount = f"{step.done / scale:,.0f}" + (f" of {step.total / scale:,.0f}" if step.total else "") + unit
        bars.update(
            self._tasks[step.name],
            completed=step.done,
            total=step.total,
            amount=amount if step.done or step.total else "",
        )
        if step.in_bytes and step.done == step.total:
            bars.remove_task(self._tasks.pop(step.name))

    def _stop(self) -> None:
        """Remove all bars."""
        if self._bars:
            self._bars.stop()
        self._bars, self._tasks = None, {}

    def close(self) -> None:
        """Remove the bars, and close the handler."""
        self._stop()
        super().close()


def _started_bars() -> "Progress":
    """Start an empty display of bars on standard error."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TextColumn("{task.fields[amount]}")
    bars = Progress(
        *columns,
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
        refresh_per_second=5,
    )
    bars.start()
    return bars
