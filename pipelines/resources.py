"""Dagster's resources: the refresh as the UI, the schedule and the sensor configure it, and the assets' values."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from pydantic import Field

from ..assets.run_results import RunResults
from ..warehouse.home import Home
from ..warehouse.request import Refresh
from .settings import AFTER, EXACT, STRICT, usual_sources


class RefreshResource(dg.ConfigurableResource):
    """Holds the home's lock for the whole run. Accounts stay in the environment, out of Dagster's storage."""

    paths: list[str] = Field(default=[], description="Files, folders or zips to take in")
    sources: list[str] | None = Field(
        default=None, description="Publishers, or paths of recipes, to fetch from; unset means the usual ones"
    )
    populations: list[str] = Field(default=[], description="Take in these populations only")
    inbox: bool = Field(default=True, description="Take in the inbox")
    exact: bool = Field(default=False, description=f"With paths, and without the inbox: {EXACT}")
    strict: bool = Field(default=False, description=STRICT)
    accept: list[str] = Field(default=[], description="Take these held populations' new data, though they lost years")
    after: str | None = Field(default=None, description=f"An address or a folder: {AFTER}")

    @contextmanager
    def yield_for_execution(self, context: dg.InitResourceContext) -> Iterator[Refresh]:
        """Lock the home, go on from published releases if asked, and yield the refresh that is configured."""
        home = Home()
        with home.writing():
            if self.after:
                from ..warehouse.releases.inherited_releases import go_on_from

                go_on_from(home, self.after)
            sources = usual_sources(home) if self.sources is None else self.sources
            paths = [Path(path) for path in self.paths]
            takes_inbox = self.inbox and not self.exact
            yield Refresh(home, paths, sources, self.populations, takes_inbox, self.strict, self.accept, self.exact)


class ResultsCollector(dg.IOManager):
    """Collects the values that assets return. No asset loads one, since each reads its upstream from the home."""

    def __init__(self, results: RunResults) -> None:
        self._results = results

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """Keep an asset's value."""
        self._results.add(obj)

    def load_input(self, context: dg.InputContext) -> None:
        """Return nothing, since assets only depend on each other's order."""
        return
