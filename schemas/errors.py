"""The errors that users are meant to read."""

import errno
import re
import sys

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
    """Some population's cells or results break their model."""


class PortError(AtlasError):
    def __init__(self, port: int, cause: OSError) -> None:
        super().__init__(f"Port {port} cannot be used ({cause.strerror}); choose another with --port.")


def is_the_datas_fault(error: BaseException) -> bool:
    """Return whether the same data would fail again, so that it must be set aside.

    A full disk or a lack of memory passes.
    """
    if isinstance(error, AtlasError):
        return isinstance(error, InputError | DataError)
    if error.__cause__ and not isinstance(error.__cause__, Exception):  # DuckDB's report of being interrupted
        return is_the_datas_fault(error.__cause__)
    if is_shortage(error) or _is_the_systems(error):
        return False
    return isinstance(error, Exception) or _is_panic(error)


def _is_the_systems(error: BaseException) -> bool:
    """Return whether an error comes from the files, the install or an interrupt, and not from what was computed."""
    duckdb = sys.modules.get("duckdb")  # It is slow to import, and has raised nothing if it is not loaded.
    if duckdb and isinstance(error, duckdb.IOException | duckdb.InterruptException):
        return True
    return isinstance(error, OSError | ImportError) or "(os error" in str(error)  # as Polars passes them on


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

    What concerns neither that file nor the room for it is raised again.
    """
    if is_shortage(error) and not isinstance(error, ShortageError):
        return ShortageError("there was not enough memory to read it, which need not be its fault; try again")
    if isinstance(error, InputError | NotUsedError | ShortageError):
        return error
    if is_the_datas_fault(error):
        return InputError(f"it is damaged, or of a form that the readers do not expect ({in_a_line(error)})")
    raise error
