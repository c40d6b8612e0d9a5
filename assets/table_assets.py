"""The tables of a release, each with its Pandera check, and the gate's findings on them."""

from collections.abc import Callable, Iterator, Sequence

import dagster as dg

from ..schemas.declarations import Table
from ..schemas.places import with_places
from ..schemas.tables import COMPUTED, COVERAGE, DESCRIPTIVE, FINDINGS, HEADLINES, POPULATIONS
from ..warehouse.building.provenance import InputsInUse, inputs_in_use
from ..warehouse.building.results import update_descriptions, update_findings, update_indicators
from ..warehouse.building.stored_tables import StoredTable
from ..warehouse.request import Refresh
from .inputs import FITS_ITS_MODEL, check_result

_GROUPS = {"birth": "fertility", "first_marriage": "marriage", "divorce": "divorce", "death": "mortality"}


def _spec(table: Table, deps: list[str], group: str) -> dg.AssetSpec:
    """Describe a table to Dagster, with its columns and its upstream assets."""
    columns = [dg.TableColumn(column.name, column.type, column.description) for column in table.columns]
    return dg.AssetSpec(
        table.name,
        deps=deps,
        description=table.meaning,
        group_name=_GROUPS.get(table.event, group),
        metadata={"dagster/column_schema": dg.TableSchema(columns)},
        kinds={"polars"},
        skippable=True,
    )


def _materialized(stored: StoredTable) -> dg.MaterializeResult:
    """Return the result of a table's asset: its row count, its path and its data version."""
    metadata = {"dagster/row_count": sum(stored.rows.values()), "path": dg.MetadataValue.path(stored.path)}
    return dg.MaterializeResult(
        asset_key=stored.table.name, metadata=metadata, data_version=dg.DataVersion(stored.version)
    )


def _table_assets(
    name: str,
    tables: Sequence[Table],
    deps: list[str],
    group: str,
    update: Callable[[InputsInUse, Sequence[Table]], object],
) -> dg.AssetsDefinition:
    """Return the assets of tables that share their work when asked for together. Any can be asked for alone."""
    checks = [dg.AssetCheckSpec("fits_its_model", asset=table.name, description=FITS_ITS_MODEL) for table in tables]

    @dg.multi_asset(name=name, specs=[_spec(t, deps, group) for t in tables], check_specs=checks, can_subset=True)
    def assets(
        context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]
    ) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        """Bring the selected tables up to date, and yield their results and checks."""
        asked = {key.to_user_string() for key in context.selected_asset_keys}
        checked = {key.asset_key.to_user_string() for key in context.selected_asset_check_keys}
        chosen = [table for table in tables if table.name in asked | checked]
        update(inputs_in_use(refresh.home), chosen)
        for stored in (StoredTable(refresh.home, table) for table in chosen):
            if stored.table.name in asked:
                yield _materialized(stored)
            if stored.table.name in checked:
                yield check_result(with_places(stored.faults), asset_key=stored.table.name)

    return assets


indicator_tables = _table_assets("indicator_tables", COMPUTED, ["lexis"], "all_events", update_indicators)
descriptive_tables = _table_assets(
    "descriptive_tables", DESCRIPTIVE, [t.name for t in COMPUTED], "descriptions", update_descriptions
)

headline = _table_assets(
    "headline_table",
    HEADLINES,
    [f"{subject}_{time}" for subject in ("fertility", "marriage", "divorce") for time in ("period", "cohort")]
    + ["life_expectancy", "mortality_cohort", "populations"],
    "all_events",
    update_descriptions,
)


@dg.asset(
    deps=[table.name for table in (*COMPUTED, POPULATIONS, COVERAGE)],
    group_name="release",
    kinds={"greatexpectations"},
    description=FINDINGS.meaning,
)
def findings(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Run the gate's rules on the populations whose results changed."""
    update_findings(inputs_in_use(refresh.home))
    return _materialized(StoredTable(refresh.home, FINDINGS))
