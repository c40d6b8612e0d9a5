"""Ctrl-C during a refresh.

Dagster, DuckDB and Polars each turn it into an error of their own, and finish long steps first. A refresh is safe to
kill at any moment, so it runs beside the main thread, which only waits and then ends the process.
"""

import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import NoReturn

INTERRUPTED = 130


def beside_the_main_thread(work: Callable[[], int | None]) -> int | None:
    """Run `work` on another thread, and return its result.

    Ctrl-C raises KeyboardInterrupt at once, while the work goes on; the caller must then call `end_now`.
    """
    outcome: Future[int | None] = Future()

    def run() -> None:
        """Do the work, and hand its result or its error to the waiting thread."""
        try:
            outcome.set_result(work())
        except BaseException as error:  # noqa: BLE001  it is raised again in the main thread
            outcome.set_exception(error)

    worker = threading.Thread(target=run, daemon=True)
    worker.start()
    while worker.is_alive():
        worker.join(0.2)  # on Windows, a wait without an end cannot be interrupted
    return outcome.result()


def end_now() -> NoReturn:
    """End the process as interrupted, without waiting for other threads. Child processes end when their pipes close."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(INTERRUPTED)
