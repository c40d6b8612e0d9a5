"""A corrected table gives the corrected figure. Each sequence starts from a TFR of 1.5, and most correct it to 1.8."""

import subprocess
import sys
from dataclasses import replace

import pytest
from operators import Delivery
from pytest import approx
from support import assert_exit, cli, fetch_and_intake, flat_tfr, input_ids, intake, lexis, needs_posix, query
from tempo_atlas.warehouse.building.overlaps import overlaps_among
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake import transaction

FIRST = Delivery((2018, 2019, 2020), births=600, women=14_000, orders=("all",))
MORE_BIRTHS, FEWER_WOMEN = replace(FIRST, births=720), replace(FIRST, women=14_000 / 1.2)
THREE, FOUR = ("1", "2", "3+"), ("1", "2", "3", "4+")


def whole(delivery, **changes):
    return replace(delivery, **changes).file_of_births(with_women=True)


def tfr(home):
    """By population, where all its years agree."""
    figures = {(name, round(value, 6)) for (name, _), value in flat_tfr(home).items()}
    assert len(dict(figures)) == len(figures)
    return dict(figures)


def overlaps(home):
    store = RawStore(Home(home))
    return {(o.winner.name, o.loser.name, o.why) for o in overlaps_among(store, store.in_use(), store.home)}


def drop(home, words):
    assert_exit(cli("inputs", "--drop", input_ids(home, words)[-1], "--home", home), 0)


@pytest.mark.parametrize("counted", ["exposure", "mid-year population", "population on 1 January"])
def test_corrected_women_win_over_those_beside_the_births(counted, write, empty):
    intake(empty, write("files/North.csv", whole(FIRST)))
    intake(empty, write("files/North women.csv", FEWER_WOMEN.file_of_women(counted)))
    assert (tfr(empty), overlaps(empty)) == ({"North": 1.8}, {("North women.csv", "North.csv", "later")})
    intake(empty, empty.parent / "files/North.csv")
    assert (tfr(empty), overlaps(empty)) == ({"North": 1.5}, {("North.csv", "North women.csv", "later")})


@pytest.mark.parametrize("counts", [("exposure", "population on 1 January"), ("population on 1 January", "exposure")])
def test_people_are_overwritten_by_those_counted_in_another_way(counts, write, empty):
    folder = write("files/North births.csv", FIRST.file_of_births()).parent
    for delivery, counted in zip((FIRST, FEWER_WOMEN), counts, strict=True):
        write("files/North women.csv", delivery.file_of_women(counted))
        intake(empty, folder)
    assert (tfr(empty), len(overlaps(empty))) == ({"North": 1.8}, 1)


@pytest.mark.parametrize("counted", ["exposure", "population on 1 January"])
def test_corrected_women_of_childbearing_age_win_over_earlier_people_of_all_ages(counted, write, empty):
    everyone = "".join(f"{year},female,{age},14000\n" for year in range(2018, 2022) for age in range(100))
    intake(empty, write("North births.csv", FIRST.file_of_births()))
    intake(empty, write("North population.csv", f"year,sex,age,{counted}\n{everyone}"))
    intake(empty, write("North women.csv", FEWER_WOMEN.file_of_women(counted)))
    assert (tfr(empty), overlaps(empty)) == ({"North": 1.8}, {("North women.csv", "North population.csv", "later")})


def test_a_corrected_file_that_is_renamed_does_not_bring_its_old_figure_back(write, empty):
    for delivery in (FIRST, MORE_BIRTHS):
        file = write("files/North.csv", whole(delivery))
        intake(empty, file.parent)
    file.rename(file.with_name("Nord.csv"))
    for _ in range(2):
        assert intake(empty, file.parent).problems == []
        assert tfr(empty) == {"Nord": 1.8}


@pytest.mark.parametrize("dropped", ["births.csv", "women.csv"])
def test_dropping_one_table_of_an_edition_goes_back_to_the_whole_edition_before(dropped, write, empty, publishers):
    tables = "".join(f'[[table]]\nurl = "{publishers.url}/{name}.csv"\n' for name in ("births", "women"))
    recipe = str(write("office.toml", f'population = "North"\n{tables}'))
    for edition in (FIRST, replace(FIRST, births=864, women=16_800)):
        publishers.files |= {"/births.csv": edition.file_of_births(), "/women.csv": edition.file_of_women()}
        fetch_and_intake(empty, recipe)
    assert tfr(empty) == {"North": 1.8}
    drop(empty, dropped)
    fetch_and_intake(empty, recipe)
    assert tfr(empty) == {"North": 1.5}


def sums_by_order(folder, *tables):
    rows = lexis(folder, **{f"North ({at})": table for at, table in enumerate(tables)})
    rows = rows.filter(shape="square", year=2019, age=30)
    return {order: approx(35 * rate) for order, rate in rows.select("birth_order", "rate").rows()}


def of_north(orders, births=600):
    """In the tidy layout, with an equal share of the births in each order but `all`."""
    share = births / max(len(set(orders) - {"all"}), 1)
    rows = (
        f"North,birth,2019,{age},{o},{births if o == 'all' else share},14000\n" for age in range(15, 50) for o in orders
    )
    return "population,event,year,age,birth_order,events,exposure\n" + "".join(rows)


@pytest.mark.parametrize(
    ("tables", "expected"),
    [
        ([of_north(THREE), of_north(["all"], 720)], {"all": 1.8}),
        ([of_north(("all", *THREE)), of_north(["all"], 720)], {"all": 1.8}),
        ([of_north(THREE), of_north(["all"])], {"all": 1.5, **dict.fromkeys(THREE, 0.5)}),
        ([of_north(FOUR), of_north(THREE, 720)], {"all": 1.8, **dict.fromkeys(THREE, 0.6)}),
        ([of_north(THREE), of_north(FOUR, 720)], {"all": 1.8, **dict.fromkeys(FOUR, 0.45)}),
        ([of_north(("all", *FOUR)), of_north(THREE, 720)], {"all": 1.8, **dict.fromkeys(THREE, 0.6)}),
        ([of_north([order], 200) for order in THREE], {"all": 1.5, **dict.fromkeys(THREE, 0.5)}),
        ([of_north(("all", *THREE)), of_north(["1"], 320)], {"all": 1.8, "1": 0.8, "2": 0.5, "3+": 0.5}),
    ],
    ids=range(8),
)
def test_a_years_total_and_its_birth_orders_are_of_one_version(tables, expected, tmp_path):
    assert sums_by_order(tmp_path, *tables) == expected


@pytest.mark.slow
@pytest.mark.parametrize("orders", [("all",), THREE])
def test_a_correction_with_other_orders_is_published_and_told(orders, write, empty):
    folder = write("files/North.csv", whole(FIRST, orders=FOUR)).parent
    assert_exit(cli("refresh", "--from", folder, "--home", empty), 0)
    write("files/North.csv", whole(MORE_BIRTHS, orders=orders))
    run = cli("refresh", "--from", folder, "--home", empty)
    assert_exit(run, 0, out="North, births 2018–2020: 1.50 → 1.80, from North.csv", err="since it is the later one")
    assert "--exact" not in run.err
    figures = query(empty, "SELECT observed, adjusted FROM headline WHERE event = 'birth' AND year = 2019")
    assert figures.row(0) == approx((1.8, 1.8), abs=0.01)


def test_a_file_that_is_overwritten_for_another_population_leaves_the_first_as_it_was(write, empty):
    for name, delivery in {"North": FIRST, "South": replace(MORE_BIRTHS, years=(2020, 2021))}.items():
        write("files/births.csv", whole(delivery))
        recipe = write("files/recipe.toml", f'file = "births.csv"\npopulation = "{name}"\n')
        receipt = intake(empty, recipe)
    assert ("an earlier version still reads births.csv" in receipt.warnings[0][1], len(receipt.missing)) == (True, 1)
    intake(empty, recipe.parent)
    north, south = ({("North", year): 1.5 for year in FIRST.years}, {("South", 2020): 1.8, ("South", 2021): 1.8})
    assert flat_tfr(empty) == approx(north | south)
    intake(empty, recipe.parent, exact=True)
    assert flat_tfr(empty) == approx(south)


@pytest.mark.parametrize("change", ["renamed", "given a recipe"])
def test_dropped_bytes_stay_out_under_any_name_and_any_recipe(change, write, empty):
    file = write("files/North.csv", whole(MORE_BIRTHS))
    intake(empty, write("files/South.csv", whole(FIRST)).parent)
    drop(empty, "North.csv")
    if change == "renamed":
        file = file.rename(file.with_name("Nord.csv"))
    else:
        write("files/recipe.toml", 'file = "*.csv"\ncredit = "An office"\n')
    assert "it was dropped" in dict(intake(empty, file.parent).skipped)[str(file)]
    assert tfr(empty) == {"South": 1.5}
    intake(empty, file)
    assert tfr(empty) == {"South": 1.5, file.stem: 1.8}


@pytest.mark.parametrize("folder", ["files", "home/inbox"])
def test_a_strict_refresh_that_rejects_one_of_a_pair_takes_in_neither(folder, write, empty):
    paths = [empty.parent / folder] if folder == "files" else []
    for births, women in ((FIRST.file_of_births(), FIRST.file_of_women()), (MORE_BIRTHS.file_of_births(), "year,a\n2")):
        write(f"{folder}/North births.csv", births)
        write(f"{folder}/North women.csv", women)
        receipt = intake(empty, *paths, inbox=True, strict=True)
    assert (receipt.read, len(receipt.rejected), "came together with" in receipt.skipped[0][1]) == ([], 1, True)
    intake(empty, inbox=True)
    assert tfr(empty) == {"North": 1.5}


def test_an_inbox_file_that_is_overwritten_while_it_is_read_stays_for_the_next_refresh(write, empty):
    def overwriting(*arguments, plan=transaction.plan_intake):
        write("home/inbox/North.csv", whole(MORE_BIRTHS, years=(*FIRST.years, 2021)))
        return plan(*arguments)

    write("home/inbox/North.csv", whole(FIRST))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(transaction, "plan_intake", overwriting)
        intake(empty, inbox=True)
    intake(empty, inbox=True)
    assert (tfr(empty), list(Home(empty).inbox.iterdir())) == ({"North": 1.8}, [])


def test_a_clock_that_was_fast_does_not_make_later_corrections_lose(write, empty):
    for day, name, delivery in (("2030-01-11", "first", FIRST), ("2030-01-01", "second", MORE_BIRTHS)):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(transaction, "now", lambda day=day: f"{day}T00:00:00+00:00")
            intake(empty, write(f"{name}/North.csv", whole(delivery)))
    assert tfr(empty) == {"North": 1.8}
    intake(empty, empty.parent / "first/North.csv")
    assert tfr(empty) == {"North": 1.5}


_CLIENT = """
import duckdb, os, sys
db = duckdb.connect(sys.argv[1])
print("open", flush=True)
input()
db.execute("UPDATE headline SET observed = 99")
os._exit(0)
"""


@needs_posix
@pytest.mark.slow
def test_a_log_that_a_dead_client_leaves_changes_no_answer_and_is_reported_and_removed(write, empty):
    refresh = ["refresh", "--from", write("files/North.csv", whole(FIRST)).parent, "--home", empty]
    assert_exit(cli(*refresh), 0)
    command = [sys.executable, "-c", _CLIENT, Home(empty).atlas]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as client:
        client.stdout.readline()
        write("files/North.csv", whole(MORE_BIRTHS))
        assert_exit(cli(*refresh), 0)
        client.communicate(b"\n")
    asking = ["sql", "SELECT max(observed) FROM headline", "--home", empty]
    assert_exit(cli(*asking), 0, out="1.8", err="Another program has written to atlas.duckdb")
    assert_exit(cli("verify", "--home", empty), 1, err="atlas.duckdb.wal")
    assert_exit(cli(*refresh), 0)
    assert (cli(*asking).err, query(empty, asking[1]).item()) == ("", approx(1.8))
    assert_exit(cli("verify", "--home", empty), 0)
