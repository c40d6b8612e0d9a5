"""The tables of a release, each with its Pandera check, and the gate's findings on them."""

from collections.abc import Iterator, Sequence

import dagster as dg

from ..schemas.declarations import Table
from ..schemas.expectations import OWN_QUERIES
from ..schemas.tables import COMPUTED, DESCRIPTIVE, FINDINGS, HEADLINES, TIMING
from ..warehouse.building.provenance import inputs_in_use
from ..warehouse.building.results import tables_judged, update_findings, update_tables
from ..warehouse.building.stored_tables import StoredTable
from ..warehouse.code_version import results_version
from ..warehouse.releases.website import bundle_charts_ahead
from ..warehouse.request import Refresh
from .checks import suite_check, suite_result, table_check, table_check_result

_GROUPS = {"birth": "fertility", "first_marriage": "marriage", "divorce": "divorce", "death": "mortality"}


def column_schema(table: Table) -> dict[str, dg.TableSchema]:
    """Return the metadata by which Dagster shows a table's columns."""
    columns = [
        dg.TableColumn(
            column.name, column.type, column.description, dg.TableColumnConstraints(nullable=table.may_be_null(column))
        )
        for column in table.columns
    ]
    return {"dagster/column_schema": dg.TableSchema(columns)}


def _spec(table: Table) -> dg.AssetSpec:
    """Describe a table to Dagster, with its columns and its upstream assets."""
    return dg.AssetSpec(
        table.name,
        deps=table.reads,
        description=table.meaning,
        group_name=_GROUPS.get(table.event, "descriptions" if table in DESCRIPTIVE else "all_events"),
        metadata=column_schema(table),
        code_version=results_version(),
        kinds={"polars"},
        skippable=True,
    )


def _materialized(stored: StoredTable, checks: Sequence[dg.AssetCheckResult] = ()) -> dg.MaterializeResult:
    """Return the result of a table's asset: its row count, its path and its data version."""
    metadata = {"dagster/row_count": sum(stored.rows.values()), "path": dg.MetadataValue.path(stored.path)}
    version = dg.DataVersion(stored.version)
    return dg.MaterializeResult(
        asset_key=stored.table.name, metadata=metadata, data_version=version, check_results=checks
    )


def _table_assets(name: str, tables: Sequence[Table]) -> dg.AssetsDefinition:
    """Return the assets of tables that share their work when asked for together. Any can be asked for alone."""
    checks = {table: table_check(table.name, "fits_its_model") for table in tables}

    @dg.multi_asset(name=name, specs=[_spec(t) for t in tables], check_specs=list(checks.values()), can_subset=True)
    def assets(
        context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]
    ) -> Iterator[dg.MaterializeResult | dg.AssetCheckResult]:
        """Bring the selected tables up to date, and yield their results and checks."""
        asked = [table for table in tables if dg.AssetKey(table.name) in context.selected_asset_keys]
        checked = [table for table in tables if checks[table].key in context.selected_asset_check_keys]
        chosen = [table for table in tables if table in asked or table in checked]
        update_tables(inputs_in_use(refresh.home), chosen)
        for table in chosen:
            stored = StoredTable(refresh.home, table)
            if table in asked:
                yield _materialized(stored)
            if table in checked:
                yield table_check_result(checks[table].key, "fits_its_model", stored.faults)

    return assets


indicator_tables = _table_assets("indicator_tables", COMPUTED)
descriptive_tables = _table_assets("descriptive_tables", (*DESCRIPTIVE, TIMING))
headline = _table_assets("headline_table", HEADLINES)


@dg.asset(
    deps=[table.name for table in tables_judged()],
    group_name="release",
    kinds={"greatexpectations"},
    description=FINDINGS.meaning,
    metadata=column_schema(FINDINGS),
    code_version=results_version(),
    check_specs=[suite_check(FINDINGS.name, query) for query in OWN_QUERIES],
)
def findings(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
    """Run the gate's rules on the populations whose results changed."""
    from ..warehouse.building.gate import stored_offences

    bundle_charts_ahead(refresh.home)  # the gate leaves a core idle
    update_findings(inputs_in_use(refresh.home))
    offences = stored_offences(refresh.home)
    suites = [suite_result(FINDINGS.name, query, offences) for query in OWN_QUERIES]
    return _materialized(StoredTable(refresh.home, FINDINGS), suites)
