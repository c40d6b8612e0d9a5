"""Launching the assets as Dagster's UI does, and reading what came of it."""

from contextlib import contextmanager

import dagster as dg
from dagster._core.definitions.reconstruct import ReconstructableRepository
from tempo_atlas.pipelines import definitions


def job_of_the_ui():
    """Not `refresh`, but the one that Dagster makes for assets that are picked by hand."""
    repository = ReconstructableRepository.for_module(definitions.__name__, "defs")
    return repository.get_reconstructable_job(definitions.defs.resolve_implicit_global_asset_job_def().name)


@contextmanager
def launcher(folder):
    """Through `execute_job`, which uses the executor that the UI does."""
    folder.mkdir()
    with dg.instance_for_test(temp_dir=str(folder)) as instance:

        def run(*assets, after=None, **config):
            config = {"resources": {"refresh": {"config": {"sources": [], **config}}}}
            with dg.execute_job(
                job_of_the_ui(),
                instance,
                run_config=config,
                asset_selection=[dg.AssetKey(name) for name in assets] or None,
                reexecution_options=after and dg.ReexecutionOptions.from_failure(after.run_id, instance),
            ) as result:
                return result

        yield run


def made(result):
    return {
        event.asset_key.to_user_string(): event.materialization for event in result.get_asset_materialization_events()
    }


def failure(result):
    return result.get_step_failure_events()[0].step_failure_data.error.cause.message


def failed_checks(evaluations):
    return {
        f"{check.asset_key.to_user_string()}:{check.check_name}": check for check in evaluations if not check.passed
    }
