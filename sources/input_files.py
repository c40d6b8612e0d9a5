"""Files, folders and archives, opened into the single files that they hold."""

import gzip
import hashlib
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path, PurePath, PurePosixPath
from typing import IO, Any

from isal import igzip, isal_zlib

from ..schemas import limits
from ..schemas.errors import AtlasError, InputError, NotUsedError, as_problem, is_a_parsers_complaint
from .recipes.recipe import Recipe

_DATA_SUFFIXES = {".txt", ".csv", ".tsv", ".tab", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet"}
_DATA_SUFFIXES |= {".json", ".px", ".dta", ".rds", ".rda", ".rdata", ".toml"}
_ARCHIVE_SUFFIXES = {".zip", ".gz"}
_NOT_DATA_FOLDERS = {"__macosx", "inputdb"}
_NOT_DATA_STEMS = ("readme", "licence", "license", "manifest", "notes")

# The UN's files unpack to gigabytes. They are kept as they came, and read a piece at a time.
_STREAMED_HEADER = re.compile(rb'(\xef\xbb\xbf)?"?SortOrder"?,"?LocID"?,')
_COPY_MARK = re.compile(r"( ?\(\d{1,2}\)|( -)? copy( \d+| \(\d+\))?)+(?=(\.\w+)*$)", re.I)
_GZIP = b"\x1f\x8b"

Opener = Callable[[], IO[bytes] | gzip.GzipFile]


# Whether the file of some origin is one of records, which is never held in memory.
Streams = Callable[[str], bool]


@dataclass(frozen=True)
class Stored:
    """What a home remembers of an input that is read again."""

    kind: str
    year: int  # in which it was taken in
    as_read: dict[str, Any]  # the fields of its first reading that every later one keeps


@dataclass(frozen=True)
class InputFile:
    """One file put forward as an input, or the reason why it could not be opened."""

    origin: str
    path: PurePosixPath  # through any archive; a file without a title is known by its name and folders
    content: bytes = b""
    in_archive: bool = False
    is_download: bool = False
    problem: AtlasError | None = None
    stream: Opener | None = None  # in place of `content`
    size: int = 0
    recipe: Recipe | None = None  # by which it is read, or which it is
    position: int = 0  # of its path, among those that were given
    is_named: bool = False  # it, or its archive, is itself one of those
    shown_as: str = ""  # the origin of a copy that stands for it
    warning: str = ""
    stored: Stored | None = None
    charset: str | None = None  # as the server of a download named it

    @property
    def encoding(self) -> str | None:
        """The encoding that its recipe or its server gives, or gave when it was first read."""
        stated = [table.get("encoding") for table in self.recipe.tables_for(self.origin)] if self.recipe else []
        as_read = self.stored.as_read["full_recipes"] if self.stored else []
        return next(
            filter(None, [*stated, *(table["options"].get("encoding") for table in as_read), self.charset]), None
        )

    @property
    def last_year(self) -> int:
        """The last year that the file can have observed. Later ones are projections."""
        return self.stored.year if self.stored else date.today().year

    @property
    def is_the_uns(self) -> bool:
        """Whether it starts with the header of the UN's CSV files."""
        return _has_the_uns_header(self.open)

    @property
    def is_by_itself(self) -> bool:
        """Whether the file itself was named, and not its folder, archive or recipe."""
        return self.is_named and not self.in_archive

    @property
    def is_recipe(self) -> bool:
        return is_recipe(self.path)

    def open(self) -> IO[bytes] | gzip.GzipFile:
        """Open the bytes that a home would store."""
        return self.stream() if self.stream else io.BytesIO(self.content)

    @property
    def short_path(self) -> str:
        """As much of its path as a reader looks at."""
        return "/".join(part for part in self.path.parts[-4:] if part != self.path.anchor)

    @cached_property
    def sha256(self) -> str:
        checksum = hashlib.sha256()
        with self.open() as stream:
            while piece := stream.read(1 << 24):
                checksum.update(piece)
        return checksum.hexdigest()


@contextmanager
def unpacked(opener: Opener) -> Iterator[IO[bytes] | gzip.GzipFile]:
    """Open a stream, and unpack it as it is read if it is gzipped."""
    with opener() as stream:
        is_gzip = stream.read(len(_GZIP)) == _GZIP
        stream.seek(0)
        yield igzip.GzipFile(fileobj=stream) if is_gzip else stream


@dataclass
class _Allowance:
    """What one file, with all the archives nested in it, may still unpack to."""

    size: int
    members: int
    streams: Streams

    def spend(self, members: list[zipfile.ZipInfo]) -> None:
        """Count an archive's members against the limits, or raise InputError if they break one."""
        self.size -= sum(member.file_size for member in members)
        self.members -= len(members)
        if self.size < 0:
            raise InputError(f"it unpacks to more than the limit of {limits.UNPACKED_BYTES:,} bytes")
        if self.members < 0:
            raise InputError(f"it holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files")


def files_in(path: Path, leave_out: Path | None = None) -> Iterator[tuple[Path, InputFile | None]]:
    """Yield the files at `path` in a fixed order, each with why it is skipped if it is.

    The subfolder `leave_out` is not entered.
    """
    if not path.is_dir():
        yield path, None
        return
    files = sorted((entry for entry in path.rglob("*") if not entry.is_dir()), key=in_reading_order)
    if leave_out and path.resolve() in leave_out.resolve().parents:
        files = [file for file in files if leave_out.resolve() not in file.resolve().parents]
    for file in files:
        reason = _why_not_data(PurePosixPath(file.relative_to(path).as_posix()))
        skipped = InputFile(_printable(str(file)), PurePosixPath(file.name), problem=NotUsedError(reason))
        yield file, skipped if reason else None


def is_recipe(path: PurePath) -> bool:
    return path.suffix.lower() == ".toml"


def without_copy_mark(name: str) -> str:
    """Remove the mark of a copy from a file's name.

    `North (1).csv` is how a browser saves `North.csv` a second time.
    """
    return _COPY_MARK.sub("", name)


def in_reading_order(file: PurePath) -> tuple[tuple[str, ...], int, str]:
    """Return a key that sorts files by name, and a second download after the first.

    It holds texts, since paths themselves sort without regard to case on Windows alone.
    """
    return (*file.parent.parts, without_copy_mark(file.name)), len(file.name), file.name


def on_disk(path: PurePosixPath) -> Path:
    """Return this system's path for one that is kept with forward slashes, such as `C:/exports/births.csv`."""
    return Path(str(path))  # given the parts, Windows would take the drive's current folder for its root


def stored_file(file: Path, origin: str, path: str, streams: Streams, *, is_download: bool) -> InputFile:
    """Open an input's bytes in the raw store, under the origin and path that it came with."""
    input_file = InputFile(origin, PurePosixPath(path), is_download=is_download)
    return next(_opened(input_file, lambda: file.open("rb"), file.stat().st_size, _Allowance(0, 0, streams), depth=0))


def _why_not_data(path: PurePosixPath) -> str | None:
    """Say why a file in a folder or archive is skipped by its name, or return None if it may be data."""
    parts = [part.lower() for part in path.parts if part != ".."]
    if any(part.startswith((".", "~$")) or part in _NOT_DATA_FOLDERS for part in parts):
        return "a hidden file, or part of HMD's input database"
    if path.suffix.lower() not in _DATA_SUFFIXES | _ARCHIVE_SUFFIXES or parts[-1].startswith(_NOT_DATA_STEMS):
        return "not a data file"
    if parts[-1].endswith("_metadata.csv"):  # as Statistics Canada's zips have beside each table
        return "a description of a table"
    return None


def _printable(name: str) -> str:
    """Replace what is not UTF-8 in a file's name, so that it can be printed and stored."""
    return name.encode(errors="replace").decode()


def input_files_in(
    file: Path, origin: str | None = None, streams: Streams = lambda _: False, path: PurePosixPath | None = None
) -> Iterator[InputFile]:
    """Yield a file, or an archive's members in a fixed order, as if it lay at `path`. Archives are read in memory."""
    path = path or PurePosixPath(_printable(Path(os.path.abspath(file)).as_posix()))  # noqa: PTH100
    input_file = InputFile(_printable(origin or str(file)), path)
    if not file.is_file():
        return iter([replace(input_file, problem=InputError("it is not a regular file"))])
    allowance = _Allowance(limits.UNPACKED_BYTES, limits.ARCHIVE_MEMBERS, streams)
    return _opened(input_file, lambda: file.open("rb"), file.stat().st_size, allowance, depth=0)


def _opened(input_file: InputFile, opener: Opener, size: int, allowance: _Allowance, depth: int) -> Iterator[InputFile]:
    """Yield a file with its content or its stream, or each member if it is an archive.

    A fault becomes its `problem`.
    """
    try:
        if size and _is_streamed(opener, size):
            yield replace(input_file, stream=opener, size=size)
            return
        if allowance.streams(input_file.origin) and (length := _length_of_text(opener)):
            yield replace(input_file, stream=opener, size=length)
            return
        with opener() as stream:
            content = read_limited(stream, size)
        is_gzip, is_zip = content.startswith(_GZIP), _is_archive(content)
        if not (is_gzip or is_zip):
            yield replace(input_file, content=content, size=len(content))
        elif depth == limits.ARCHIVE_DEPTH:
            raise InputError(f"archives are nested deeper than the limit of {limits.ARCHIVE_DEPTH}")
        elif is_zip:
            yield from _members(input_file, zipfile.ZipFile(io.BytesIO(content)), allowance, depth + 1)
        else:
            inner = replace(input_file, path=input_file.path.with_name(input_file.path.name.removesuffix(".gz")))
            yield from _opened(inner, lambda: gzip.GzipFile(fileobj=io.BytesIO(content)), 0, allowance, depth + 1)
    except InputError as error:
        yield replace(input_file, problem=error)
    except Exception as error:  # noqa: BLE001  each kind of compression has errors of its own
        yield replace(input_file, problem=_why_not_opened(error))


def _why_not_opened(error: Exception) -> AtlasError:
    """Turn an error in opening or unpacking a file into the reason why it was not read."""
    if unreadable := getattr(error, "strerror", None):
        return InputError(f"it cannot be read ({unreadable})")
    if isinstance(error, OSError | EOFError | isal_zlib.error) or is_a_parsers_complaint(error):  # pyright: ignore[reportArgumentType]
        return InputError(f"the archive is cut off or damaged ({error}); get it again")
    return as_problem(error)


def _has_the_uns_header(opener: Opener) -> bool:
    """Return whether a file, gzipped or not, starts as the UN's CSV files do."""
    with unpacked(opener) as stream:
        return bool(_STREAMED_HEADER.match(stream.read(100)))


def _is_streamed(opener: Opener, size: int) -> bool:
    """Return whether a file is one of the UN's, which are read a piece at a time.

    Raise InputError if it is too large.
    """
    is_streamed = _has_the_uns_header(opener)
    if is_streamed and size > limits.STREAMED_BYTES:
        raise InputError(f"it is larger than the limit of {limits.STREAMED_BYTES:,} bytes")
    return is_streamed


def _length_of_text(opener: Opener) -> int:
    """Return the bytes of a file of text, or 0 for an archive. Raise InputError if it is too large."""
    with opener() as stream:
        if stream.read(2) in (_GZIP, b"PK"):
            return 0
        length = stream.seek(0, os.SEEK_END) if isinstance(stream, io.BufferedReader) else stream.tell()
        while length <= limits.STREAMED_BYTES and (piece := stream.read(1 << 24)):
            length += len(piece)
    if length > limits.STREAMED_BYTES:
        raise InputError(f"it is larger than the limit of {limits.STREAMED_BYTES:,} bytes")
    return length


def read_limited(stream: IO[bytes] | gzip.GzipFile, size: int = 0) -> bytes:
    """Read a whole stream, giving up at the limit even where it does not declare its size."""
    content = io.BytesIO()
    while max(size, content.tell()) <= limits.FILE_BYTES and (piece := stream.read(1 << 24)):
        content.write(piece)
    if max(size, content.tell()) > limits.FILE_BYTES:
        raise InputError(f"it is larger than the limit of {limits.FILE_BYTES:,} bytes; split it")
    return content.getvalue()


def _is_archive(content: bytes) -> bool:
    """Return whether some bytes are a zip, and not a workbook, which is a zip too."""
    if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return False
    return not {"[Content_Types].xml", "mimetype"} & set(zipfile.ZipFile(io.BytesIO(content)).namelist())


def _members(outer: InputFile, archive: zipfile.ZipFile, allowance: _Allowance, depth: int) -> Iterator[InputFile]:
    """Yield an archive's files, opened: recipes first, and then by name."""
    members = sorted(
        (m for m in archive.infolist() if not m.is_dir()),
        key=lambda m: (not is_recipe(PurePosixPath(m.filename)), without_copy_mark(m.filename), len(m.filename)),
    )
    if not members:
        raise InputError("the archive is empty")
    allowance.spend(members)
    for member in members:
        name = PurePosixPath(member.filename.replace("\\", "/").lstrip("/"))
        # Without `..`, a member's folder is always within its archive's.
        inside = outer.path.with_suffix("").joinpath(*(part for part in name.parts if part != ".."))
        input_file = InputFile(f"{outer.origin}!{name}", inside, in_archive=True)
        if reason := _why_not_data(name):
            yield replace(input_file, problem=NotUsedError(reason))
        else:
            yield from _opened(input_file, lambda m=member: archive.open(m), member.file_size, allowance, depth)
