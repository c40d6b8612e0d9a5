"""One function for each command; its docstring is the command's help. Each imports only what it uses."""

import re
import sys
from argparse import Namespace

from ..schemas.errors import AtlasError
from ..warehouse.home import Home
from .printing import PRINTERS, print_table


def demo(options: Namespace) -> int:
    """Run the whole pipeline offline on synthetic populations (default home: ./atlas-demo)."""
    from .demo import run_demo

    return run_demo(Home(options.home or "atlas-demo"), verbose=options.verbose)


def refresh(options: Namespace) -> int:
    """Take in files or fetch from the publishers, and publish a release if anything changed."""
    from ..assets.request import Refresh
    from .running import run
    from .settings import usual_sources

    is_bare = not options.paths and not options.sources
    sources = usual_sources() if is_bare else options.sources
    request = Refresh(Home(options.home), options.paths, sources, options.populations, is_bare, options.strict)
    return run(request, verbose=options.verbose)


def sql(options: Namespace) -> None:
    """Run a read-only query."""
    import duckdb

    from ..warehouse.database import open_atlas, open_release
    from ..warehouse.releases.manifest import package_of

    home = Home(options.home)
    release = home.release(options.release)
    package_of(release)
    query = sys.stdin.read() if options.query == "-" else options.query
    with open_release(release) if options.release else open_atlas(home) as db:
        try:
            statements = db.extract_statements(query)
            # DuckDB turns a PIVOT into several steps, and then does not call it a SELECT.
            is_pivot = re.match(r"(\s|--.*\n)*(pivot|select|from|with)\b", query, re.I)
            if len(statements) != 1 or not (is_pivot or statements[0].type == duckdb.StatementType.SELECT):
                raise AtlasError("`sql` is read-only and runs one query, such as SELECT, DESCRIBE or SHOW TABLES.")
            result = db.execute(statements[0])
            header = [column[0] for column in result.description]
            PRINTERS[options.format](
                header, (row for rows in iter(lambda: result.fetchmany(10_000), []) for row in rows)
            )
        except duckdb.Error as error:
            raise AtlasError(f"{error}\nThe table `catalogue` lists every table and column.") from error


def plot(options: Namespace) -> None:
    """Draw a population's observed, adjusted and lagged cohort series."""
    from ..reports.plot import save_plot

    variant = options.sex or options.within_years
    save_plot(Home(options.home).release(), options.population, options.event, options.source, variant, options.output)
    print(f"Wrote {options.output}")


def inputs(options: Namespace) -> None:
    """List the files that went in, or drop one."""
    from ..warehouse.inputs.raw_store import RawStore

    home = Home(options.home)
    home.require_existing()
    if options.drop is not None:
        with home.writing():
            dropped = RawStore(home).drop(options.drop)
        print(f"Dropped {dropped.id} ({dropped.name}). The next refresh publishes without it.")
        return
    rows = [
        (r.id, r.source, r.kind, len(r.used), r.vintage, r.taken_in[:10], r.origin) for r in RawStore(home).in_use()
    ]
    print_table(["id", "source", "kind", "populations", "vintage", "taken in", "origin"], rows)


def releases(options: Namespace) -> None:
    """List the releases, oldest first."""
    from ..warehouse.releases.manifest import listing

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
    """Check every input, release and atlas.duckdb against its checksums."""
    from ..warehouse.releases.verifying import faults_in_home

    home = Home(options.home)
    home.require_existing()
    faults = list(faults_in_home(home))
    for fault in faults:
        print(f"Damaged: {fault}", file=sys.stderr)
    print(
        f"Faults found: {len(faults)}."
        if faults
        else f"All checksums hold. Releases checked: {len(home.release_names())}."
    )
    return 1 if faults else 0


def pull(options: Namespace) -> None:
    """Download and verify a published release."""
    from ..assets.website import write_site
    from ..sources.fetching.release_hosts import fetcher
    from ..warehouse.releases import pulling

    home = Home(options.home)
    with fetcher(options.origin) as fetch:
        version, is_new = pulling.pull(home, fetch, options.release, after=write_site)
    print(f"Pulled release {version} into {home.root}." if is_new else f"Release {version} is already in {home.root}.")


def serve(options: Namespace) -> None:
    """Serve the releases and their site on loopback."""
    from .serving import release_server

    home = Home(options.home)
    home.release()
    with release_server(home.releases, options.port) as server:
        print(f"Serving {home.releases} at http://127.0.0.1:{server.server_port}/ until Ctrl-C.", flush=True)
        server.serve_forever()


def schedule(options: Namespace) -> None:
    """Start Dagster's UI and daemon on loopback, with the weekly refresh and the inbox sensor."""
    from .scheduling import become_dagster

    become_dagster(Home(options.home), options.port)
