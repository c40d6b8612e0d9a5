"""How far a long step has come. It goes to the log, where the command line shows it as a bar or as plain lines."""

import logging
from typing import NamedTuple

_log = logging.getLogger(__name__)


class Step(NamedTuple):
    name: str  # empty once all steps are over
    done: float = 0
    total: float | None = None
    in_bytes: bool = False  # of one file, which is shown beside the step that it is a part of


def report(name: str, done: float = 0, total: float | None = None, *, line: str = "", in_bytes: bool = False) -> None:
    """Log how far a step has come. `line` stands for the bar where there is no terminal."""
    _log.log(logging.INFO if line else logging.DEBUG, "%s", line, extra={"step": Step(name, done, total, in_bytes)})


def finish() -> None:
    """Log that all steps are over, so that their bars go."""
    report("")
