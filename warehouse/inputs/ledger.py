"""The one list of a home's inputs: which are in use, in what order, and by which recipe."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from ...schemas.errors import AtlasError
from .editions import Edition, populations_served
from .records import RECIPE, Input


@dataclass(frozen=True)
class ListedRecipe:
    """One recipe through all its revisions and moves. Its `id` names its dataset too."""

    id: str
    name: str = ""  # its key `name`
    path: str = ""
    has_lasting_path: bool = False  # not so from the inbox or an archive
    versions: list[str] = field(default_factory=list)  # the keys of its inputs; new files are read by the last
    fetched_by: str = ""  # the version that was named as a source, if any
    sequence: int = 0  # these two give all its editions their place among the inputs
    named: str = ""


@dataclass
class Ledger:
    inputs: dict[str, Input] = field(default_factory=dict)  # by key
    recipes: dict[str, ListedRecipe] = field(default_factory=dict)  # by id
    editions: list[Edition] = field(default_factory=list)  # oldest first
    downloads: dict[str, dict[str, Any]] = field(default_factory=dict)  # the last of each name, with its validators

    def copy(self) -> "Ledger":
        """Return a ledger that can be changed without touching this one."""
        return Ledger(dict(self.inputs), dict(self.recipes), list(self.editions), dict(self.downloads))

    def in_order(self) -> list[Input]:
        """Return all inputs, the latest last."""
        return sorted(self.inputs.values(), key=lambda record: record.sequence)

    def kept(self) -> list[Input]:
        """Return all but the dropped, in order. `only` is what each is used for now: nothing, if superseded."""
        described = {record.key: record for record in _dated_in_order(self.in_order()) if record.source}
        served = populations_served(self.editions, described)

        def uses(key: str, record: Input) -> list[str]:
            """Return the populations that an input is used for, in an edition or by hand."""
            by_hand = record.used if record.by_hand and not record.replaced else ()
            return sorted({*served.get(key, ()), *by_hand})

        kept = [replace(record, only=uses(key, record)) for key, record in described.items() if not record.dropped]
        readings = Counter(record.sha256 for record in kept if record.only)

        def has_twin(record: Input) -> bool:
            """Return whether another input in use has the same bytes."""
            other_readings = readings[record.sha256] - (1 if record.only else 0)
            return record.kind != RECIPE and other_readings > 0

        return [replace(record, has_twin=True) if has_twin(record) else record for record in kept]

    def in_use(self) -> list[Input]:
        """Return the inputs that supply some population, the latest last."""
        return [record for record in self.kept() if record.only]

    def current_recipes(self) -> dict[str, Input]:
        """Return, by id, the version of each recipe that reads new files."""
        latest = {listed.id: self.inputs[listed.versions[-1]] for listed in self.recipes.values()}
        return {recipe_id: version for recipe_id, version in latest.items() if not version.dropped}

    def recipe_sources(self) -> dict[str, Input]:
        """Return, by id and in their order, the recipes that are sources, each as it was last named."""
        sources = sorted(
            (listed for listed in self.recipes.values() if listed.fetched_by), key=lambda listed: listed.sequence
        )
        return {listed.id: self.inputs[listed.fetched_by] for listed in sources}

    def recipe_of(self, record: Input) -> Input | None:
        """Return the version of its recipe that an input is read by, or None if it has none."""
        keys = self.recipes[record.recipe_id].versions if record.recipe_id in self.recipes else []
        return next((self.inputs[key] for key in reversed(keys) if self.inputs[key].sha256 == record.recipe), None)

    def cited(self) -> list[Input]:
        """Return the inputs in use, and their recipes, each as if it held its files' populations."""
        inputs, recipes = self.in_use(), {}
        for record in inputs:
            if recipe := recipes.get(record.recipe) or self.recipe_of(record):
                terms = {"credit": record.credit, "licence": record.licence, "source": record.source}
                recipes[record.recipe] = replace(recipe, contents=recipe.contents | record.used, only=None, **terms)
        return [*inputs, *recipes.values()]

    def identified(self, identifier: str) -> list[Input]:
        """Return one input by its own ID; or, by the checksum of some bytes, all that they make."""
        start, kept = identifier.lower(), self.kept()
        by_own_id = [record for record in kept if record.has_twin and record.key.startswith(start)]
        found = by_own_id or [record for record in kept if record.sha256.startswith(start)]
        if len({record.sha256 for record in found}) != 1 or len(identifier) < 4:
            raise AtlasError(f"'{identifier}' is not the ID of one input; `tempo-atlas inputs` lists them.")
        return found

    def without(self, superseded: set[str]) -> "Ledger":
        """Return the ledger as if it had never had the inputs of these keys."""
        inputs = {key: record for key, record in self.inputs.items() if key not in superseded}
        recipes = (
            replace(listed, versions=[k for k in listed.versions if k in inputs]) for listed in self.recipes.values()
        )
        # An edition of which nothing is left may still be what keeps an older one out of use.
        editions, datasets_begun = [], set()
        for edition in self.editions:
            if inputs.keys() & edition.files:
                datasets_begun.add(edition.dataset)
            if edition.dataset in datasets_begun:
                editions.append(edition)
        return Ledger(inputs, {listed.id: listed for listed in recipes if listed.versions}, editions, self.downloads)


def _dated_in_order(records: list[Input]) -> Iterator[Input]:
    """Yield inputs so that no undated one counts from before an earlier one of its source, whatever the clock said."""
    latest: dict[str, str] = {}
    for record in records:
        if not record.vintage and record.kind != RECIPE:
            day = latest[record.source] = max(record.date, latest.get(record.source, ""))
            record = replace(record, counts_from=day) if day > record.date else record
        yield record


def download_name(recipe_sha256: str) -> str:
    """Name the download of a recipe's tables. Each version fetches anew, so each has a name of its own."""
    return f"recipes_{recipe_sha256[:12]}"
