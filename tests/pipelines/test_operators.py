"""Whatever an operator does, and wherever an intake is killed, the inputs are those of a simple model."""

import os
from pathlib import Path

import pytest
from operators import Operator
from pytest import approx
from support import assert_exit, checksums, cli, fetch_and_intake, flat_tfr, killed_at_write, query, releases
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore

SEEDS = range(*map(int, os.environ.get("TEMPO_ATLAS_TEST_SEEDS", "0-4").split("-")))


@pytest.fixture
def empty(empty, monkeypatch):
    monkeypatch.setattr("tempo_atlas.warehouse.inputs.inbox.QUIET_SECONDS", 0)
    return empty


def operator_of(home, seed, server):
    def drop(identifier):
        assert_exit(cli("inputs", "--drop", identifier, "--home", home), 0)

    (home.parent / "files").mkdir()
    return Operator(home.parent / "files", seed, drop, home / "inbox", server)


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
