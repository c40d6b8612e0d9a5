"""When a file is an input that the home already has, and when it takes the place of one."""

from collections.abc import Iterable

from ...sources.input_files import without_copy_mark
from ..inputs.records import RECIPE, WITH_ITS_RECIPE, Input

Digests = dict[str, dict[str, str]]  # by an input's key: of each population's numbers


def is_copy_of(name: str, other: str) -> bool:
    """Return whether two files have the same name, but for a mark such as ` (1)`."""
    return without_copy_mark(name) == without_copy_mark(other)


def known_as(record: Input, others: Iterable[Input], digests: Digests | None = None) -> Input | None:
    """Return the input of the same bytes and recipe that a record is, by its name or else by the `digests`."""

    def is_same(twin: Input) -> bool:
        """Return whether an input of the same bytes is this record, by its path, its name or what it holds."""
        # A name may have given the population, and so may the folder if the name did not.
        is_same_name = is_copy_of(record.name, twin.name) and not (twin.is_by_name and _is_by_folder(twin, record))
        return (
            record.path in twin.other_paths
            or is_same_name
            or (digests is not None and _read_alike(record, twin, digests))
        )

    twins = [other for other in others if (other.sha256, other.recipe) == (record.sha256, record.recipe)]
    twins.sort(key=lambda twin: (twin.key != record.key, twin.replaced, twin.dropped))
    return next((twin for twin in twins if twin.key == record.key or is_same(twin)), None)


def _read_alike(record: Input, twin: Input, digests: Digests) -> bool:
    """Return whether the readers found the same in two inputs, down to each population's numbers."""
    return (
        (record.source, record.kind, record.vintage) == (twin.source, twin.kind, twin.vintage)
        and record.contents.keys() == twin.contents.keys()
        and digests.get(record.key) == digests.get(twin.key)
    )


def _is_by_folder(twin: Input, record: Input) -> bool:
    """Return whether an input took its population from its folder's name, and the record lies in another folder."""
    before, now = twin.folder.rpartition("/")[2], record.folder.rpartition("/")[2]
    return before != now and before.casefold() in map(str.casefold, twin.contents)


def predecessors(record: Input, others: Iterable[Input], gone: Iterable[str]) -> list[Input]:
    """Return the inputs that a record replaces.

    They are its bytes under an earlier version of its recipe, or without any; or under a name that is `gone`.
    """

    def is_before(twin: Input) -> bool:
        """Return whether an input of the same bytes is an earlier reading of this record."""
        if twin.recipe == record.recipe:
            return twin.key in gone
        return bool(record.recipe) and (twin.recipe_id == record.recipe_id if twin.recipe else twin.by_hand)

    twins = [twin for twin in others if twin.sha256 == record.sha256 and not twin.replaced and is_before(twin)]
    return [twin for twin in twins if twin.recipe == record.recipe or is_copy_of(twin.name, record.name)] or twins


def has_dropped_bytes(record: Input, others: Iterable[Input]) -> bool:
    """Return whether a reading is of bytes that were dropped, under whatever name or recipe.

    Of an export that two recipes read, one part can be kept.
    """
    twins = [twin for twin in others if twin.sha256 == record.sha256 and twin.kind != RECIPE]
    twins = [twin for twin in twins if not twin.replaced and twin.dropped != WITH_ITS_RECIPE]
    twins = [twin for twin in twins if twin.recipe_id == record.recipe_id] or twins
    return bool(twins) and all(twin.dropped for twin in twins)


def renamed_populations(before: Input, after: Input, digests: Digests, in_use: set[str]) -> list[str]:
    """Return the populations whose very numbers go on under a name that is not `in_use` for another."""
    old, new = digests.get(before.key, {}), digests.get(after.key, {})
    under_new_names = {numbers for code, numbers in new.items() if code not in in_use}
    return sorted(code for code, numbers in old.items() if code not in new and numbers in under_new_names)
