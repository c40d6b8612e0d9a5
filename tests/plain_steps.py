"""A refresh whose steps are called as plain functions. It gives the bytes that Dagster's engine does, in less time."""

from contextlib import contextmanager
from functools import cache
from types import SimpleNamespace


@cache
def _steps():
    """Return the assets up to `raw_inputs`, and those after it. They are listed in an order in which they can run."""
    from tempo_atlas.pipelines.definitions import ASSETS

    return ASSETS[:1], ASSETS[1:]


def _results_of(asset, refresh):
    function = asset.op.compute_fn.decorated_fn
    if not asset.can_subset:
        return [function(refresh)]
    return function(SimpleNamespace(selected_asset_keys=asset.keys, selected_asset_check_keys=()), refresh)


@contextmanager
def plain_materializer(refresh, results, _verbose):
    """Stand in for `job_runner.materializer`."""

    def materialize(*, intake):
        for asset in _steps()[not intake]:
            for result in _results_of(asset, refresh):
                results.add(result.value)
                if any(not check.passed and check.severity.name == "ERROR" for check in result.check_results):
                    return

    yield materialize
