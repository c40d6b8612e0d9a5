"""Eurostat's dissemination API, with its queue and its faults."""

import logging
import re
import time
from datetime import date
from functools import partial
from pathlib import Path

from ..eurostat.datasets import DATASETS
from .client import Client, Reply, is_web_page, start_of_file
from .failures import FetchError, StatusError
from .targets import Fetcher, Site, Target

FIRST_POLL = 0.5
_LONGEST_POLL = 30
_QUEUE_SECONDS = 1800
_FIRST_YEAR = 1960
_YEARS_TO_PUBLISH = 4
_PUBLISHED_RESULTS = ("demo_find", "demo_mlexpec")

log = logging.getLogger(__name__)


class _FaultError(FetchError):
    def __init__(self, status: int, body: str, otherwise: str) -> None:
        code, text = _element("faultcode", body), _element("faultstring", body)
        super().__init__(f"Eurostat's fault {code}: {text}" if code else otherwise)
        self.too_large = status == 413 or code == "413"
        self.no_results = status == 404 or code == "100"


def fetcher(client: Client, _: list[str]) -> Fetcher:
    """List Eurostat's datasets as targets."""
    targets = [
        Target(code, client.url(_path(code)), partial(_fetch, client, code), code in _PUBLISHED_RESULTS)
        for code in DATASETS
    ]
    return Fetcher(targets, "of a size that it does not announce")


def check(client: Client) -> str:
    """Ask for one year of one dataset, and say what the answer showed."""
    year = date.today().year - _YEARS_TO_PUBLISH
    try:
        start = client.start_of(f"{_path('demo_frate')}&startPeriod={year}&endPeriod={year}")
    except StatusError as error:
        raise _fault_in(error) from None
    if "queued" in _xml_in(start):
        return "it queued the request for demo_frate, as it may"
    if "\\time" not in start.partition("\n")[0].lower():
        raise FetchError("demo_frate does not start with the expected header")
    return "demo_frate has the expected header"


def _path(code: str) -> str:
    """Return the address of a dataset as gzipped TSV."""
    return f"sdmx/2.1/data/{code}?format=TSV&compressed=true"


def _element(name: str, xml: str) -> str:
    """Return the text of the innermost element of this name, in any namespace."""
    found = re.search(rf"<(?:\w+:)?{name}(?:\s[^>]*)?>\s*([^<\s][^<]*)<", xml)
    return found[1].strip() if found else ""


def _fetch(client: Client, code: str, folder: Path, validators: dict[str, str]) -> Reply:
    """Download a dataset into a folder, in parts if Eurostat finds it too large."""
    try:
        return _request(client, _path(code), folder / f"{code}.tsv", validators)
    except _FaultError as fault:
        if not fault.too_large:
            raise
    _fetch_in_halves(client, code, folder, _FIRST_YEAR, date.today().year)
    return Reply(True, {})


def _fetch_in_halves(client: Client, code: str, folder: Path, first: int, last: int) -> None:
    """Download a span of years as two files, halving again where one is still too large."""
    middle = (first + last) // 2
    for start, end in ((first, middle), (middle + 1, last)):
        try:
            _request(
                client, f"{_path(code)}&startPeriod={start}&endPeriod={end}", folder / f"{code}-{start}-{end}.tsv", {}
            )
        except _FaultError as fault:
            if fault.too_large and start < end:
                _fetch_in_halves(client, code, folder, start, end)
            elif not fault.no_results:
                raise


def _request(client: Client, path: str, target: Path, validators: dict[str, str]) -> Reply:
    """Download one request's data, waiting for it if Eurostat queues it."""
    reply, xml = _download(client, path, target, validators)
    if "queued" not in xml:
        return reply
    ticket = _element("id", xml)
    if not re.fullmatch(r"[\w-]+", ticket):
        raise FetchError("Eurostat queued the request without a usable ID")
    _await(client, ticket)
    _download(client, f"1.0/async/data/{ticket}", target, {})
    return Reply(True, {})


def _download(client: Client, path: str, target: Path, validators: dict[str, str]) -> tuple[Reply, str]:
    """Download a file, and return the reply with its text if that is XML, which Eurostat sends under status 200 too."""
    try:
        reply = client.download(path, target, validators)
    except StatusError as error:
        raise _fault_in(error) from None
    try:
        return reply, _xml_in(start_of_file(target)) if reply.changed else ""
    except _FaultError:
        target.unlink()
        raise


def _fault_in(error: StatusError) -> _FaultError:
    """Turn an error status into the fault that Eurostat's body gives."""
    return _FaultError(error.status, error.body.decode(errors="replace"), str(error))


def _xml_in(start: str) -> str:
    """Return the XML of a queued request, or "" for data. Raise an error for any other XML or a page."""
    xml = start if is_web_page(start) else ""
    if _element("faultcode", xml):
        raise _FaultError(200, xml, "")
    if xml and "queued" not in xml:
        raise FetchError("Eurostat answered with a web page instead of data, as it does during an outage")
    return xml


def _await(client: Client, ticket: str) -> None:
    """Poll Eurostat's queue until a request is ready, or raise FetchError."""
    deadline, pause = time.monotonic() + _QUEUE_SECONDS, FIRST_POLL
    while (status := _element("status", client.text(f"1.0/async/status/{ticket}"))) != "AVAILABLE":
        if status not in ("SUBMITTED", "PROCESSING"):
            raise FetchError(f"Eurostat's queue answered {status or 'without a status'}; try again later")
        if time.monotonic() > deadline:
            raise FetchError(f"the request was still in Eurostat's queue after {_QUEUE_SECONDS // 60} minutes")
        log.info("  queued at Eurostat (%s)", status.lower())
        time.sleep(pause)
        pause = min(pause * 2, _LONGEST_POLL)


SITE = Site(fetcher, check)
