"""The Human Fertility Collection, whose answer for a file that it lacks is not known."""

import pytest
from models import hfc_file
from polars.testing import assert_frame_equal
from stand_ins import hfc_path
from support import cells, free_port, intake, reading
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.inputs.raw_store import RawStore
from tempo_atlas.warehouse.intake.publisher_visits import fetch
from tempo_atlas.warehouse.request import Refresh

URUGUAY = hfc_path("URY", "BO", "/")
REFUSALS = {
    "403": (403, "Forbidden"),
    "500": (500, "<html>An error occurred</html>"),
    "a page": (200, "<!DOCTYPE html><p>Not found"),
    "a line of text": (200, "File not found."),
    "nothing": (204, ""),
    "a redirect to a page": (302, "", {"Location": "/Account/Login"}),
    "a redirect in a circle": (302, "", {"Location": "/again"}),
    "a redirect to a dead host": (302, "", {"Location": f"http://127.0.0.1:{free_port()}/"}),
}


def fetched(folder, *populations):
    fetch(Refresh(Home(folder), populations=populations), "hfc")
    receipt = intake(folder)
    return receipt, sorted(code for record in RawStore(Home(folder)).in_use() for code in record.used)


@pytest.mark.parametrize("refusal", REFUSALS)
def test_a_country_without_a_file_is_no_fault_and_a_site_without_any_is(publishers, tmp_path, refusal):
    publishers.absent = REFUSALS[refusal]
    for asked, found in ((["BRA"], []), (["BRA", "URY"], ["URY"])):
        receipt, populations = fetched(tmp_path, *asked)
        assert (receipt.problems, populations) == ([], found)
    del publishers.files[URUGUAY]
    (problem,) = fetched(tmp_path, "BRA", "URY")[0].problems
    assert "the site may be down" in problem


@pytest.mark.slow
def test_the_whole_list_is_tried(publishers, tmp_path):
    publishers.absent = REFUSALS["500"]
    receipt, populations = fetched(tmp_path)
    assert (receipt.problems, populations) == ([], ["FRATNP", "URY"])
    of_2016 = ["ABW", "ASM", "BHR", "CSK", "FJI", "FSM", "IDN", "JOR", "PAK", "PLW", "SCG", "SMR", "SYC", "YUG"]
    assert [code for code in of_2016 if hfc_path(code, "BO", "/") not in publishers.asked] == []


def test_a_site_that_is_busy_is_given_up_soon(publishers, tmp_path):
    publishers.absent = (503, "Down for maintenance")
    problems = fetched(tmp_path)[0].problems
    assert (len(problems), "the site is down" in problems[-1], len(publishers.asked)) == (3, True, 12)


def test_a_site_that_goes_down_part_of_the_way_is_a_fault(publishers, tmp_path):
    publishers.absent = REFUSALS["500"]
    publishers.script[URUGUAY] = [(200, publishers.files.pop(URUGUAY))]
    receipt, populations = fetched(tmp_path, "URY", "USA")
    assert (populations, "part of the way" in receipt.problems[0]) == (["URY"], True)


def test_a_file_without_single_years_is_no_fault(publishers, tmp_path):
    publishers.files[hfc_path("BRA", "BO", "/")] = hfc_file({"year": 2000, "Year2": 2004, "Country": "BRA"})
    for _ in range(2):
        receipt, populations = fetched(tmp_path, "BRA", "URY")
        assert (receipt.problems, populations) == ([], ["URY"])


def test_a_repeated_row_counts_once_and_a_contradicted_one_loses_its_year_alone():
    text = hfc_file({"year": 2000}, {"year": 2001})
    lines = text.splitlines(keepends=True)
    assert_frame_equal(cells("".join([*lines[:16], *lines[14:]])), cells(text))
    other = hfc_file({"year": 2000, "later": 1}).splitlines(keepends=True)[15]
    contradicted = "".join([*lines[:16], other, *lines[16:]])
    assert_frame_equal(cells(contradicted), cells(hfc_file({"year": 2001})))
    assert "URY in 2000 has two rates for one age" in reading(contradicted).notes[0]
