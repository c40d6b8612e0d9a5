"""Files of someone's published releases/ folder, on a web host or on disk."""

import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from ...schemas import progress
from ...schemas.errors import AtlasError
from .client import Client


@contextmanager
def fetcher(origin: str) -> Iterator[Callable[[str, Path], None]]:
    if origin.lower().startswith(("http://", "https://")):
        with Client(origin.removesuffix("index.html").removesuffix("index.json")) as client:

            def download(name: str, target: Path) -> None:
                progress.report("Fetching the release", line=f"Fetching {name}")
                client.download(name, target)

            yield download
        return

    folder = Path(origin).expanduser()
    folder = folder / "releases" if (folder / "releases").is_dir() else folder

    def copy(name: str, target: Path) -> None:
        if not (folder / name).is_file():
            raise AtlasError(f"{folder / name} is missing; give a whole releases/ folder, or its address.")
        shutil.copyfile(folder / name, target)

    yield copy
