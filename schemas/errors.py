"""The errors that users are meant to read."""


class AtlasError(Exception):
    """A failure whose message gives the cause and the remedy, so it needs no traceback."""


class InputError(AtlasError):
    """A fault in one input file. Whoever knows the file's name puts it in front."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause if line is None else f"line {line}: {cause}")
        self.cause, self.line = cause, line


class NotUsedError(AtlasError):
    """A sound file of a kind that no indicator needs. It is skipped, which is no failure."""


class DataError(AtlasError):
    """Some population's cells or results break their model."""


class PortError(AtlasError):
    def __init__(self, port: int, cause: OSError) -> None:
        super().__init__(f"Port {port} cannot be used ({cause.strerror}); choose another with --port.")


def is_the_datas_fault(error: BaseException) -> bool:
    """Whether the same data would fail again, so that it must be set aside. A full disk or a lack of memory passes."""
    name = type(error).__name__
    if isinstance(error, AtlasError):
        return isinstance(error, InputError | DataError)
    if isinstance(error, OSError | MemoryError) or name in (
        "IOException",
        "OutOfMemoryException",
        "InterruptException",
    ):
        return False
    # A panic in a compiled library is no Exception, and Polars passes the system's errors on as its own.
    return (isinstance(error, Exception) or name == "PanicException") and "(os error" not in str(error)


def in_a_line(error: BaseException) -> str:
    return f"{type(error).__name__}: {str(error).strip().partition(chr(10))[0][:200]}"


def tripped_over(error: BaseException) -> InputError:
    """What a file is rejected with when a reader fails on it unexpectedly."""
    return InputError(f"it is damaged, or of a form that the readers do not expect ({in_a_line(error)})")
