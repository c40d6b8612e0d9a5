"""Whatever an operator does, and wherever an intake is killed, the inputs are those of a simple model."""

import os
import re
from pathlib import Path

import polars as pl
import pytest
from operators import FolderKeeper, Operator
from pytest import approx
from support import (
    assert_exit,
    checksums,
    cli,
    fetch_and_intake,
    flat_tfr,
    intake,
    killed_at_write,
    query,
    releases,
    tables,
)
from tempo_atlas.schemas.cells import as_text
from tempo_atlas.warehouse.building.overlaps import overlaps_among
from tempo_atlas.warehouse.building.provenance import inputs_in_use
from tempo_atlas.warehouse.building.results import update_lexis
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.missing_files import newly_missing

SEEDS = range(*map(int, os.environ.get("TEMPO_ATLAS_TEST_SEEDS", "0-4").split("-")))


@pytest.fixture
def empty(empty, monkeypatch):
    monkeypatch.setattr("tempo_atlas.warehouse.inputs.inbox.QUIET_SECONDS", 0)
    return empty


def dropping_in(home):
    return lambda identifier: assert_exit(cli("inputs", "--drop", identifier, "--home", home), 0)


def operator_of(home, seed, server):
    (home.parent / "files").mkdir()
    return Operator(home.parent / "files", seed, dropping_in(home), home / "inbox", server)


def ledger_of(home):
    return RawStore(Home(home)).ledger


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_the_inputs_are_what_was_given_and_giving_it_twice_changes_nothing(seed, empty, publishers):
    """Every action, and half of them twice, in a random order. To take so many, it stops at the Lexis tables."""
    operator, done = operator_of(empty, seed, publishers), ""
    for action in operator.chance.sample(2 * operator.actions(), 3 * len(operator.actions()) // 2):
        named = action()
        done += f"{action.__name__} {[Path(one).name for one in named]}\n"
        old = ledger_of(empty)
        with killed_at_write(operator.chance.randrange(24), empty):
            fetch_and_intake(empty, *named, inbox=True, strict=True)
        after_the_kill = ledger_of(empty)
        assert fetch_and_intake(empty, *named, inbox=True, strict=True).problems == [], done
        assert after_the_kill in (old, ledger_of(empty)), done
        stored = checksums(empty / "raw")
        assert (fetch_and_intake(empty, *named).read, checksums(empty / "raw")) == ([], stored), done
        assert flat_tfr(empty) == approx(operator.expected()), done


@pytest.mark.slow
def test_what_was_given_is_published_and_giving_it_twice_makes_no_release(empty, publishers):
    operator = operator_of(empty, 0, publishers)
    for action in [operator.add_an_export, *operator.chance.sample(operator.actions(), len(operator.actions()))]:
        named = [f"--from={one}" if isinstance(one, Path) else f"--source={one}" for one in action()]
        # With `--accept` alone, a refresh takes the inbox and goes to no new publisher.
        refresh = ["refresh", "--strict", "--home", empty, *(named or ["--accept", "none"])]
        assert_exit(cli(*refresh), 0, case=action.__name__)
        rows = query(empty, "SELECT population, year, observed FROM headline").rows()
        assert {(name, year): tfr for name, year, tfr in rows} == approx(operator.expected()), action.__name__
        before = releases(empty)
        assert_exit(cli(*refresh), 0, case=action.__name__)
        assert releases(empty) == before, action.__name__
    assert_exit(cli("verify", "--home", empty), 0)


def history_of(keeper, length):
    return [keeper.add_a_place, *keeper.chance.choices(keeper.actions(), k=length)]


def as_versions(rates):
    """By population and year: the tfr, with its birth orders. The orders must add up to it."""
    versions = {}
    for (name, year), rows in rates.drop_nulls("tfr").partition_by("population", "year", as_dict=True).items():
        total, orders = rows.filter(birth_order="all"), rows.filter(pl.col("birth_order") != "all")
        assert orders.is_empty() or orders["tfr"].sum() == approx(total["tfr"].sum()), (name, year)
        versions[name, year] = round(total["tfr"].item(), 6), tuple(sorted(orders["birth_order"])) or ("all",)
    return versions


def versions_in_lexis(home):
    inputs = inputs_in_use(Home(home))
    if not inputs.provenances:
        return {}
    rates = as_text(update_lexis(inputs).scan(list(inputs.provenances)).filter(shape="square", age=30).collect())
    return as_versions(rates.with_columns(tfr=35 * pl.col("rate")))


def warned_of(home, receipt):
    """The populations of the files that the summary names as having left the folder."""
    store = RawStore(Home(home))
    overlaps = [overlap.as_json() for overlap in overlaps_among(store, store.in_use(), store.home)]
    missing = newly_missing(store.home, receipt.missing, overlaps)
    return {code for record in missing for code in record.used}


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
def test_every_figure_was_delivered_or_warned_of_and_exact_forgets_any_history(seed, empty, publishers):
    """To take many seeds, it stops at the Lexis tables."""
    keeper, warned, done = FolderKeeper(empty.parent, seed, dropping_in(empty), publishers), set(), []
    for action in history_of(keeper, 7):
        done.append(action.__name__)
        receipt = fetch_and_intake(empty, *action())
        assert receipt.problems == [], done
        warned |= warned_of(empty, receipt)
        versions = versions_in_lexis(empty)
        undelivered = {
            name for (name, year), version in versions.items() if version not in keeper.delivered[name, year]
        }
        assert undelivered <= warned, done
    fresh = empty.with_name("fresh")
    assert intake(empty, keeper.folder, exact=True).problems == intake(fresh, keeper.folder).problems == []
    of_the_office = {key: version for key, version in versions.items() if key[0] == "Office"}
    assert versions_in_lexis(empty) == versions_in_lexis(fresh) | of_the_office, done


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
def test_the_same_holds_for_the_summary_and_for_the_bytes_of_the_release(seed, empty, publishers):
    keeper, told = FolderKeeper(empty.parent, seed, dropping_in(empty), publishers), ""
    own_tables = [action for action in keeper.actions() if "edition" not in action.__name__]
    for action in [keeper.add_a_place, *keeper.chance.sample(own_tables, len(own_tables))]:
        told += cli("refresh", "--from", *action(), "--home", empty).err
        for (name, year), version in as_versions(query(empty, "FROM fertility_period")).items():
            assert version in keeper.delivered[name, year] or re.search(rf"no longer among .*{name}", told), action
    fresh = empty.with_name("fresh")
    for home, flags in ((empty, ["--exact"]), (fresh, [])):
        assert_exit(cli("refresh", *flags, "--from", keeper.folder, "--home", home), 0)
    # The table `inputs` says when each file was taken in.
    assert {file for file, checksum in tables(empty).items() if tables(fresh)[file] != checksum} <= {
        "inputs.csv",
        "inputs.parquet",
    }
    assert_exit(cli("verify", "--home", empty), 0)
