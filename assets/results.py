"""From Lexis tables to the tables of a release, each with its Pandera check."""

import logging
from collections.abc import Iterator
from typing import TYPE_CHECKING

import dagster as dg

from ..schemas.declaring import FROM_AGE, WITHIN_YEARS, Table
from ..schemas.errors import AtlasError
from ..schemas.tables import COMPUTED, DESCRIPTIVE, TABLES
from ..warehouse.inputs.raw_store import RawStore
from .inputs import lexis, verdict
from .request import Refresh

if TYPE_CHECKING:
    import polars as pl

_GROUPS = {
    "birth": "fertility",
    "first_marriage": "marriage",
    "divorce": "divorce",
    "death": "mortality",
    "": "all_events",
}

log = logging.getLogger(__name__)


def _spec(table: Table, group: str, deps: list[str]) -> dg.AssetSpec:
    columns = [dg.TableColumn(column.name, column.type, column.description) for column in table.columns]
    metadata = {"dagster/column_schema": dg.TableSchema(columns)}
    return dg.AssetSpec(
        table.name, deps=deps, description=table.meaning, group_name=group, metadata=metadata, kinds={"polars"}
    )


def _results(rows: dict[str, int]) -> Iterator[dg.MaterializeResult]:
    return (dg.MaterializeResult(asset_key=name, metadata={"dagster/row_count": count}) for name, count in rows.items())


def _computed_frames(refresh: Refresh) -> Iterator[tuple[str, "pl.DataFrame"]]:
    from ..demography.all_tables import indicator_tables
    from ..warehouse.building.table_files import scan, with_synthetic_flag

    for number, file in enumerate(refresh.lexis_files, 1):
        log.info("Computing indicators, batch %d of %d", number, len(refresh.lexis_files))
        cells = scan(file.parent, "lexis"), scan(file.parent, "death_rates").collect()
        for name, compute in indicator_tables(*cells, FROM_AGE.levels, WITHIN_YEARS.levels).items():
            yield name, with_synthetic_flag(compute().select(TABLES[name].column_names))


@dg.multi_asset(specs=[_spec(table, _GROUPS[table.event], [lexis.key.to_user_string()]) for table in COMPUTED])
def indicator_tables(refresh: dg.ResourceParam[Refresh]) -> Iterator[dg.MaterializeResult]:
    from ..warehouse.building.table_files import write_tables

    if not refresh.lexis_files:
        raise AtlasError("Lexis tables exist only during a refresh; run the whole `refresh` job.")
    folder = refresh.home.scratch(refresh.candidate.name)
    yield from _results(write_tables(folder, COMPUTED, _computed_frames(refresh)))


@dg.multi_asset(specs=[_spec(table, "descriptions", [computed.name for computed in COMPUTED]) for table in DESCRIPTIVE])
def descriptive_tables(refresh: dg.ResourceParam[Refresh]) -> Iterator[dg.MaterializeResult]:
    from ..warehouse.building import descriptions
    from ..warehouse.building.table_files import write_tables

    frames = descriptions.descriptive_tables(RawStore(refresh.home), refresh.candidate, refresh.lexis_files)
    yield from _results(write_tables(refresh.candidate, DESCRIPTIVE, frames))


def _model_checks(name: str, tables: tuple[Table, ...]) -> dg.AssetChecksDefinition:
    description = "Pandera: types, categories, finite numbers, and one row for each key."
    specs = [
        dg.AssetCheckSpec("fits_its_model", asset=table.name, blocking=True, description=description)
        for table in tables
    ]

    @dg.multi_asset_check(name=name, specs=specs)
    def checks(refresh: dg.ResourceParam[Refresh]) -> Iterator[dg.AssetCheckResult]:
        from ..schemas.validation import faults_in
        from ..warehouse.building.table_files import batches_of

        for table in tables:
            faults = [fault for batch in batches_of(refresh.candidate, table.name) for fault in faults_in(batch, table)]
            yield verdict(refresh, faults, asset_key=table.name)

    return checks


model_checks = [_model_checks("indicator_models", COMPUTED), _model_checks("descriptive_models", DESCRIPTIVE)]
