"""The errors that users are meant to read."""

import errno
import re
import sys
import traceback
from collections.abc import Sequence
from pathlib import Path

from .faults import Violation

HOW_TO_REPORT = "Please report it, with the traceback that `--verbose` prints."
_OUR_CODE = Path(__file__).parent.parent
_SHORTAGE = re.compile("can't start new thread|(could not|failed to) spawn thread|Cannot allocate memory|bad_alloc")


class AtlasError(Exception):
    """A failure whose message gives the cause and the remedy, so it needs no traceback."""


class InputError(AtlasError):
    """A fault in one input file. Whoever knows the file's name puts it in front."""

    advice = ""  # on what to do next, which follows the cause

    def __init__(self, cause: str, line: int | None = None) -> None:
        self.cause, self.line = cause, line
        self.with_line = cause if line is None else f"line {line}: {cause}"
        super().__init__(f"{self.with_line}. {self.advice}".replace("?.", "?") if self.advice else self.with_line)

    def __reduce__(self) -> tuple[type, tuple[str, int | None]]:
        """Let the error cross from a child process with its cause and line."""
        return type(self), (self.cause, self.line)


class DuplicateCellError(InputError):
    """Two rows of a table are about the same cell, so something that tells them apart was not read."""

    def __init__(self, earlier_line: int, line: int) -> None:
        super().__init__(
            "duplicate cell: an earlier line has the same population, event, sex, order and place in time", line
        )
        self.earlier_line = earlier_line


class NotUsedError(AtlasError):
    """A sound file of a kind that no indicator needs. It is skipped, which is no failure."""


class ShortageError(AtlasError):
    """This machine lacked the memory or the time to read a file, which may well be sound."""


class DataError(AtlasError):
    """Some population's cells or results break a check that was written for the purpose."""

    def __init__(self, reason: str, violations: Sequence[Violation] = ()) -> None:
        super().__init__(reason)
        self.violations = list(violations)


class InternalError(AtlasError):
    """A bug of ours: an exception that no check raised on purpose. It never blames an input."""

    def __init__(self, cause: str, trace: str = "", may_depend_on_data: bool = False) -> None:
        super().__init__(cause, trace, may_depend_on_data)
        self.cause, self.trace, self.may_depend_on_data = cause, trace, may_depend_on_data

    def __str__(self) -> str:
        return f"an internal error of Tempo Atlas, and no fault of the data ({self.cause})"

    def in_every(self, what: str) -> "InternalError":
        """Return the error that fails a run in which this one spared no file or population. `what` says which."""
        error = InternalError(f"{self.cause}, in every {what}", self.trace)
        error.add_note(self.trace)
        return error


class PortError(AtlasError):
    def __init__(self, port: int, cause: OSError) -> None:
        super().__init__(f"Port {port} cannot be used ({cause.strerror}); choose another with --port.")


def is_bug(error: BaseException) -> bool:
    """Return whether an exception is unforeseen: raised by no check of ours, and by no shortage, disk or interrupt."""
    if isinstance(error, AtlasError):
        return isinstance(error, InternalError)
    if error.__cause__ and not isinstance(error.__cause__, Exception):  # DuckDB's report of being interrupted
        return is_bug(error.__cause__)
    if is_shortage(error) or _is_the_systems(error):
        return False
    return isinstance(error, Exception) or _is_panic(error)


def _may_depend_on_data(error: BaseException) -> bool:
    """Return whether other data might not meet a bug. An unknown name in Python or in SQL is wrong for all data."""
    duckdb = sys.modules.get("duckdb")
    if duckdb and isinstance(error, duckdb.BinderException | duckdb.CatalogException | duckdb.ParserException):
        return False
    # Not their subclasses: a loop over no rows leaves a variable unbound, and bad XML is a SyntaxError.
    return type(error) not in (NameError, SyntaxError, IndentationError) and not isinstance(error, ImportError)


def as_internal_error(bug: BaseException) -> InternalError:
    """Describe an unforeseen exception as our own error, with its traceback."""
    if isinstance(bug, InternalError):
        return bug
    return InternalError(in_a_line(bug), "".join(traceback.format_exception(bug)), _may_depend_on_data(bug))


def isolated_bug(error: BaseException) -> InternalError:
    """Return the internal error for which one file or population is set aside, while the others go on.

    What is no bug is raised again, and so is a bug that data cannot cause.
    """
    if not is_bug(error):
        raise error
    internal = as_internal_error(error)
    if internal.may_depend_on_data:
        return internal
    if internal is error:
        raise error
    raise internal from error


def is_a_parsers_complaint(error: BaseException) -> bool:
    """Return whether an error was raised inside a library's parser, which has its own errors for bad bytes."""
    innermost = Path(traceback.extract_tb(error.__traceback__)[-1].filename)
    is_ours = innermost.is_relative_to(_OUR_CODE) and "site-packages" not in innermost.relative_to(_OUR_CODE).parts
    return not is_ours and not is_shortage(error) and _may_depend_on_data(error)


def _is_the_systems(error: BaseException) -> bool:
    """Return whether an error comes from the files or an interrupt, and not from what was computed."""
    duckdb = sys.modules.get("duckdb")  # It is slow to import, and has raised nothing if it is not loaded.
    if duckdb and isinstance(error, duckdb.IOException | duckdb.InterruptException):
        return True
    return isinstance(error, OSError) or "(os error" in str(error)  # as Polars passes them on


def _is_panic(error: BaseException) -> bool:
    """Return whether a library written in Rust gave up. Each has a class of its own for that, under the same name."""
    return type(error).__name__ == "PanicException"


def is_shortage(error: BaseException) -> bool:
    """Return whether an error comes from a lack of memory or of threads.

    Libraries have no one type for that, and may wrap it in an error of their own.
    """
    duckdb = sys.modules.get("duckdb")
    if isinstance(error, MemoryError | ShortageError) or (duckdb and isinstance(error, duckdb.OutOfMemoryException)):
        return True
    if getattr(error, "errno", None) == errno.ENOMEM or _SHORTAGE.search(str(error)):
        return True
    return error.__cause__ is not None and is_shortage(error.__cause__)


def in_a_line(error: BaseException) -> str:
    """Return an error's type and the start of its message, on one line."""
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


def as_problem(error: BaseException) -> AtlasError:
    """Turn an error into the reason why a file was not read.

    What concerns more than that file is raised again.
    """
    if is_shortage(error) and not isinstance(error, ShortageError):
        return ShortageError("there was not enough memory to read it, which need not be its fault; try again")
    if isinstance(error, InputError | NotUsedError | ShortageError):
        return error
    return isolated_bug(error)


def message_for(error: BaseException) -> str:
    """Return what the user is told of an error that ends a command, without a traceback."""
    if isinstance(error, AtlasError) and not is_bug(error):
        return str(error)
    if getattr(error, "errno", None) == errno.ENOSPC or "No space left" in str(error):
        return "The disk is full. The last release and atlas.duckdb are whole; free some space and run this again."
    if is_bug(error):
        return f"The command stopped at {as_internal_error(error)}. {HOW_TO_REPORT}"
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename or 'A file'}: {error.strerror}."
    return f"{type(error).__name__}: {error}\nRun again with --verbose for the traceback."
