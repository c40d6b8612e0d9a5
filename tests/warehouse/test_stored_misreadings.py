"""A home keeps a table's first reading. It warns if that would be another today, and says how to renew it."""

import re
import shutil

import pytest
from pytest import approx
from support import assert_exit, cli, intake, query
from tempo_atlas.sources.tables import own_reading
from tempo_atlas.warehouse.home import Home

AGES, BIRTHS = "15-19,20-24,25-29,30-34,35-39,40-44,45-49", "800,1400,1300,900,450,130,20"
WOMEN = "year,sex,age,exposure\n" + "".join(f"2020,female,{ages},10000\n" for ages in AGES.split(","))
TABLES = {
    "Spanned": f"Year,Age group of mother,,,,,,\n,{AGES}\n2020,{BIRTHS}\n",
    "Asked": f"Year,{AGES},Teadmata\n2020,{BIRTHS},400\n",
    "Sound": f"Year,{AGES}\n2020,{BIRTHS}\n",
}


@pytest.fixture
def misread(write, empty):
    """A home whose tables were taken in by a guesser that lost a column of two of them."""
    for name, table in TABLES.items():
        write(f"files/{name} births.csv", f"Births\n\n{table}")
        folder = write(f"files/{name} exposure.csv", WOMEN).parent
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("tempo_atlas.sources.tables.text_tables.spanning_heading", lambda _: "")
        patch.setattr("tempo_atlas.sources.tables.guesser.roles.spanning_heading", lambda _: "")
        patch.setattr("tempo_atlas.sources.tables.guesser.guess.questions_on_unread_numbers", lambda *_: [])
        assert intake(empty, folder).problems == []
    shutil.rmtree(Home(empty).cache)  # as new code does
    return folder


def figures(home):
    rows = query(home, "SELECT population, observed, flags LIKE '%guessed%' FROM headline").rows()
    return {name: (approx(tfr), is_guessed) for name, tfr, is_guessed in rows}


def test_the_next_refresh_warns_and_its_remedy_reads_the_file_afresh(misread, empty):
    run = cli("refresh", "--from", misread, "--home", empty)
    news = ["That leaves out 'Age group of mother 15-19'", "Today it would be asked about: 'Teadmata' stands among"]
    assert_exit(run, 0, err=news)
    assert figures(empty) == {"Spanned": (2.1, True), "Asked": (2.5, True), "Sound": (2.5, False)}

    for name, status in (("Spanned", 0), ("Asked", 3)):
        (identifier,) = re.findall(rf"{name} births.*`tempo-atlas inputs --drop (\w+)`", run.err)
        assert_exit(cli("inputs", "--drop", identifier, "--home", empty), 0)
        again = cli("refresh", "--from", misread / f"{name} births.csv", "--home", empty)
        assert_exit(again, status)
    assert (own_reading.STILL_READ in again.err, '"Teadmata" = "unknown"' in again.err) == (False, True)
    assert figures(empty) == {"Spanned": (2.5, False), "Sound": (2.5, False)}
