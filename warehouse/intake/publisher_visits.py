"""Visiting a publisher, or the addresses of a recipe. A failure is reported, and the refresh goes on without it."""

import logging
from contextlib import suppress
from dataclasses import asdict
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

from ...schemas import progress
from ...schemas.errors import InputError
from ...schemas.publishers import PUBLISHERS
from ...sources.recipes.parser import parse_recipe
from ...sources.recipes.recipe import Recipe
from ..files import sha256_of
from ..inputs.cell_reader import stored_recipe
from ..inputs.downloads import Download, Downloads
from ..inputs.ledger import download_name
from ..inputs.raw_store import RawStore
from ..request import RECIPES, Refresh
from .receipt import Receipt
from .recipe_identity import RecipeMatcher

if TYPE_CHECKING:
    from ...sources.fetching.targets import Fetcher, Target

log = logging.getLogger(__name__)


def fetch(refresh: Refresh, source: str) -> list[str]:
    """Visit a publisher, and return the problems. Each changed dataset waits for the intake, with a receipt."""
    from ...sources.fetching.client import Client
    from ...sources.fetching.failures import FetchError
    from ...sources.fetching.targets import base_url, site_of

    downloads, title, receipt = Downloads(refresh.home), PUBLISHERS[source].title, Receipt()
    # Cached files count as the last edition: they stay in use unless the site supplies a later one.
    for target in _due(refresh, site_of(source).cached()):
        _fetch_one(refresh, target)
    try:
        with Client(base_url(source), downloads.partial_files) as client:
            fetcher = site_of(source).fetcher(client, [code.upper() for code in refresh.populations])
            _fetch_all(refresh, title, fetcher, receipt)
    except FetchError as error:
        receipt.unreachable.append((title, str(error)))
    downloads.leave_receipt(source, asdict(receipt))
    downloads.note_visit(source, receipt.problems)
    return receipt.problems


def fetch_recipes(refresh: Refresh) -> dict[str, Receipt]:
    """Fetch the recipes that this refresh names, or all that the home follows. Return their receipts, by path."""
    store, downloads, outcomes, receipt = RawStore(refresh.home), Downloads(refresh.home), {}, Receipt()
    downloads.leave_named({str(path.absolute()): sha256_of(path) for path in refresh.recipes})
    named, recipes = [], {}
    for path in refresh.recipes:
        with suppress(InputError):  # the intake says what is wrong with it
            named.append(parse_recipe(path.read_bytes(), PurePosixPath(path.absolute().as_posix())))
    if RECIPES in refresh.sources:
        for recipe_id, version in store.ledger.recipe_sources().items():
            try:
                recipes[version.sha256] = stored_recipe(store, recipe_id, version)
            except InputError as error:
                if all(recipe.sha256 != version.sha256 for recipe in named):
                    receipt.rejected.append((version.name, f"{error}; name it again with --source"))
    # A source that is named again is fetched as it stands now.
    matcher = RecipeMatcher(store.ledger)
    revised = {matcher.sure_id(recipe, has_lasting_path=True) for recipe in named}
    recipes = {recipe.sha256: recipe for recipe in (*recipes.values(), *named) if recipe.id not in revised}
    for recipe in (recipe for recipe in recipes.values() if recipe.downloads):
        own = _fetch_recipe(refresh, recipe)
        downloads.note_visit(download_name(recipe.sha256), own.problems)
        outcomes[str(recipe.path)] = own
        receipt.extend(own)
    if receipt != Receipt():
        downloads.leave_receipt(RECIPES, asdict(receipt))
    return outcomes


def _fetch_recipe(refresh: Refresh, recipe: Recipe) -> Receipt:
    """Download one recipe's tables if any has changed, and return the receipt."""
    from ...sources.fetching import office_tables
    from ...sources.fetching.client import Client
    from ...sources.fetching.failures import FetchError

    receipt, name = Receipt(), recipe.path.name
    progress.report(f"Fetching the tables of {name}", line=f"Fetching the tables of {name}")
    try:
        with Client("", Downloads(refresh.home).partial_files) as client:
            target = office_tables.target(client, recipe, download_name(recipe.sha256))
            if not _fetch_one(refresh, target, recipe=recipe.sha256):
                receipt.unchanged.append(f"the tables of {name}")
    except FetchError as error:
        receipt.unreachable.append((name, str(error)))
    return receipt


def _fetch_all(refresh: Refresh, title: str, fetcher: "Fetcher", receipt: Receipt) -> None:
    """Download a publisher's datasets that are due, and note in the receipt what became of the others."""
    from ...sources.fetching.failures import AbsentError, FetchError, SourceDownError

    downloads, due = Downloads(refresh.home), _due(refresh, fetcher.targets)
    current = (target for target in fetcher.targets if target not in due)
    receipt.unchanged += [target.url for target in current if not downloads.is_waiting(target.name)]
    _announce(title, due, fetcher.usual_size)
    absent = []
    for done, target in enumerate(due):
        progress.report(f"Fetching from {title}", done, len(due), line=f"Fetching {target.name}")
        try:
            if not _fetch_one(refresh, target):
                receipt.unchanged.append(target.url)
        except SourceDownError:
            raise
        except AbsentError:
            absent.append(target.name)
        except FetchError as error:
            (receipt.notes if target.optional else receipt.unreachable).append((target.name, str(error)))
    if absent:
        fetcher.confirm_absences()
    receipt.notes += [(n, "it is no longer offered; the last edition stays in use") for n in absent if downloads.has(n)]


def _due(refresh: Refresh, targets: list["Target"]) -> list["Target"]:
    """Return the targets but for those whose revision the home already has."""
    only, downloads = list(refresh.populations) or None, Downloads(refresh.home)
    return [target for target in targets if not downloads.has_revision(target.name, target.revision, only)]


def _fetch_one(refresh: Refresh, target: "Target", recipe: str = "") -> bool:
    """Download one dataset and leave it for the intake, unless it is unchanged. Return whether it changed."""
    only, downloads = list(refresh.populations) or None, Downloads(refresh.home)
    folder = refresh.home.scratch("download")
    reply = target.fetch(folder, downloads.validators(target.name, target.url, only))
    if reply.changed:
        validators = {"revision": target.revision} if target.revision else reply.validators
        downloads.add(
            folder, Download(target.name, target.url, validators, only, recipe, target.may_be_empty, reply.charsets)
        )
    return reply.changed


def _announce(title: str, targets: list["Target"], usual_size: str) -> None:
    """Log how many files, and how many bytes, may be downloaded."""
    sizes = []
    for target in targets:
        if (size := target.size()) is None:
            log.info("Downloading from %s: up to %d files, %s", title, len(targets), usual_size)
            return
        sizes.append(size)
    if any(sizes):
        log.info("Downloading from %s: up to %d files, %s MB", title, len(targets), f"{sum(sizes) / 1e6:,.0f}")
