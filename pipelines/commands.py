"""One function for each command; its docstring is the command's help. Each imports only what it uses."""

import sys
from argparse import Namespace
from contextlib import nullcontext

from ..schemas import progress
from ..schemas.errors import AtlasError
from ..warehouse.home import Home
from .output_formats import PRINTERS, print_table


def demo(options: Namespace) -> int:
    """Run the whole pipeline offline on synthetic populations, and real ones if asked (default home: ./atlas-demo)."""
    from .demo import run_demo

    return run_demo(Home(options.home or "atlas-demo"), with_world=options.world, verbose=options.verbose)


def refresh(options: Namespace) -> int:
    """Take in files or fetch from the publishers, and publish a release if anything changed."""
    from ..warehouse.inputs.downloads import Downloads
    from ..warehouse.releases.citation import Imprint
    from ..warehouse.request import Refresh
    from .job_runner import run_refresh
    from .settings import usual_sources

    is_bare = not options.paths and not options.sources
    home = Home(options.home)
    Imprint.of(home)  # a malformed setting must not wait for the end of the run
    if options.after:
        from ..warehouse.releases.inherited_releases import go_on_from

        with home.writing():
            go_on_from(home, options.after)
    sources = usual_sources(home) if is_bare else options.sources
    # Accepting a loss must not be what first takes a home to the network.
    if is_bare and options.accept and not options.after:
        sources = list(filter(Downloads(home).has_fetched, sources))
    request = Refresh(
        home, options.paths, sources, options.populations, is_bare, options.strict, options.accept, options.exact
    )
    return run_refresh(request, verbose=options.verbose).status


def sources(options: Namespace) -> int:
    """Show each source's last fetch, edition and latest year; and try each publisher's site, if asked."""
    from .source_status import check_sources, show_sources

    home = Home(options.home)
    show_sources(home)
    return check_sources(home) if options.check else 0


def inspect(options: Namespace) -> int:
    """Show how files would be read and what is lacking, and draft a recipe. The home is left as it is."""
    from .inspect_report import inspect_files

    return inspect_files(
        options.paths, Home(options.home), options.output, is_exact=options.exact, verbose=options.verbose
    )


def sql(options: Namespace) -> None:
    """Run a read-only query."""
    import tempfile

    import duckdb

    from ..warehouse.database import open_atlas, open_release
    from ..warehouse.manifest import package_of
    from ..warehouse.read_only import run_read_only

    home = Home(options.home)
    release = home.release(options.release)
    package_of(release)
    query = sys.stdin.read() if options.query == "-" else options.query
    with tempfile.TemporaryDirectory() as spill, open_release(release) if options.release else open_atlas(home) as db:
        try:
            result = run_read_only(db, query, spill)
            header = [column[0] for column in result.description]
            PRINTERS[options.format](
                header, (row for rows in iter(lambda: result.fetchmany(10_000), []) for row in rows)
            )
        except duckdb.Error as error:
            raise AtlasError(f"{error}\nThe table `catalogue` lists every table and column.") from error


def explain(options: Namespace) -> None:
    """Split a change between two years, or a gap between two populations, by timing, birth order and age."""
    from .explain_command import print_explanation

    print_explanation(Home(options.home), options)


def plot(options: Namespace) -> None:
    """Draw a population's observed, adjusted and cohort series, or one measure of several populations."""
    from .plot_command import save_chart

    save_chart(Home(options.home).release(), options)


def inputs(options: Namespace) -> None:
    """List the files that went in and where they overlap, or drop some."""
    from .input_list import drop_inputs, show_inputs

    home = Home(options.home)
    home.require_existing()
    if options.drop:
        drop_inputs(home, options.drop)
    else:
        show_inputs(home)


def prune(options: Namespace) -> int:
    """Remove old releases, and the superseded inputs that no kept release cites."""
    from ..warehouse.releases import retention
    from ..warehouse.releases.website import update_site

    home = Home(options.home)
    home.require_existing()
    problem = ""
    with nullcontext() if options.dry_run else home.writing():
        plan = retention.plan_pruning(home, options.keep)
        if not options.dry_run:
            retention.prune(home, plan)
            if home.release_names():
                problem = update_site(home).problem
    progress.finish()
    verb = "Would remove" if options.dry_run else "Removed"
    for item in [
        *(f"release {name}" for name in plan.releases),
        *(f"input {record.id} ({record.name})" for record in plan.inputs),
    ]:
        print(verb, item)
    print(f"{verb} {len(plan.releases)} releases and {len(plan.inputs)} inputs, {plan.freed / 1e6:.1f} MB in all.")
    return _status_with(problem)


def _status_with(problem: str) -> int:
    """Print what a finished command has left undone, if anything, and return its exit status."""
    from .summary import PARTLY_DONE

    if problem:
        print(problem, file=sys.stderr)
    return PARTLY_DONE if problem else 0


def releases(options: Namespace) -> None:
    """List the releases, oldest first."""
    from ..warehouse.manifest import listing

    rows = [
        (
            entry["version"],
            entry["created"],
            entry["populations"],
            entry["inputs"],
            "synthetic" if entry["synthetic"] else "",
        )
        for entry in listing(Home(options.home))
    ]
    print_table(["version", "created", "populations", "inputs", "note"], rows)


def diff(options: Namespace) -> None:
    """Show what changed between two releases."""
    from ..warehouse.releases.changes import changes_between, first_changes

    home = Home(options.home)
    names = options.versions or home.release_names()[-2:]
    print(changes_between(*map(home.release, names)) if len(names) == 2 else first_changes(home.release()), end="")


def verify(options: Namespace) -> int:
    """Check the inputs, releases, site, caches and atlas.duckdb against their checksums."""
    from ..reports.site import pages_of
    from ..warehouse.releases.integrity import faults_in_home

    home = Home(options.home)
    home.require_existing()
    faults = list(faults_in_home(home, pages_of))
    for fault in faults:
        print(f"Damaged: {fault}", file=sys.stderr)
    print(
        f"Faults found: {len(faults)}."
        if faults
        else f"All checksums hold. Releases checked: {len(home.release_names())}."
    )
    if home.state().get("site_is_behind"):
        print("The last refresh did not finish, so the site was not checked. Run it again.")
    return 1 if faults else 0


def pull(options: Namespace) -> int:
    """Download and verify a published release."""
    from ..sources.fetching.release_hosts import release_fetcher
    from ..warehouse.releases import remote_releases

    home = Home(options.home)
    with release_fetcher(options.origin) as fetch:
        version, is_new, site = remote_releases.pull(home, fetch, options.release)
    progress.finish()
    print(f"Pulled release {version} into {home.root}." if is_new else f"Release {version} is already in {home.root}.")
    return _status_with(site.problem)


def serve(options: Namespace) -> None:
    """Serve the releases and their site on loopback."""
    from .release_server import release_server

    home = Home(options.home)
    home.release()
    with release_server(home.releases, options.port) as server:
        print(f"Serving {home.releases} at http://127.0.0.1:{server.server_port}/ until Ctrl-C.", flush=True)
        server.serve_forever()


def schedule(options: Namespace) -> int:
    """Start Dagster's UI and daemon on loopback, with the weekly refresh and the inbox sensor."""
    from .dagster_daemon import run_dagster

    return run_dagster(Home(options.home), options.port)
