"""Files of someone's published releases/ folder, on a web host or on disk."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...schemas import progress
from ...schemas.errors import AtlasError
from .client import Client
from .failures import StatusError

_NOT_FOUND = (404, 410)


class NotThereError(AtlasError):
    """The host or the folder is there, and the file is not."""


@contextmanager
def release_fetcher(origin: str) -> Iterator[Callable[[str, Path], None]]:
    """Yield a function that copies a published file, by its name under releases/, to a local path."""
    if origin.lower().startswith(("http://", "https://")):
        with Client(origin.removesuffix("index.html").removesuffix("index.json")) as client:

            def download(name: str, target: Path) -> None:
                """Download one file, or raise NotThereError if the host lacks it."""
                progress.report("Fetching the release", line=f"Fetching {name}")
                try:
                    client.download(name, target)
                except StatusError as error:
                    raise NotThereError(str(error)) if error.status in _NOT_FOUND else error from None

            yield download
        return

    folder = releases_folder(origin)

    def copy(name: str, target: Path) -> None:
        """Copy one file, or raise NotThereError if the folder lacks it."""
        if not (folder / name).is_file():
            failure = NotThereError if folder.is_dir() else AtlasError
            raise failure(f"{folder / name} is missing; give a whole releases/ folder, or its address.")
        shutil.copyfile(folder / name, target)

    yield copy


def releases_folder(origin: str) -> Path:
    """Return the releases/ folder at a path, which may name it or its home."""
    folder = Path(origin).expanduser()
    return folder / "releases" if (folder / "releases").is_dir() else folder
