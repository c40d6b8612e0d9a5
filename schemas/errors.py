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


class PortError(AtlasError):
    def __init__(self, port: int, cause: OSError) -> None:
        super().__init__(f"Port {port} cannot be used ({cause.strerror}); choose another with --port.")
