"""Eurostat's dissemination API, with its queue and its faults."""

import logging
import re
import time
from datetime import date
from functools import partial
from pathlib import Path

from ..eurostat.datasets import DATASETS
from .client import Client, FetchError, Reply, StatusError
from .plan import Target

FIRST_POLL = 0.5
_LONGEST_POLL = 30
_QUEUE_SECONDS = 1800
_FIRST_YEAR = 1960
_PUBLISHED_RESULTS = ("demo_find", "demo_mlexpec")

log = logging.getLogger(__name__)


class _FaultError(FetchError):
    def __init__(self, status: int, body: str, otherwise: str) -> None:
        code, text = _element("faultcode", body), _element("faultstring", body)
        super().__init__(f"Eurostat's fault {code}: {text}" if code else otherwise)
        self.too_large = status == 413 or code == "413"
        self.no_results = status == 404 or code == "100"


def targets(client: Client) -> list[Target]:
    return [
        Target(code, client.url(_path(code)), partial(_fetch, client, code), code in _PUBLISHED_RESULTS)
        for code in DATASETS
    ]


def _path(code: str) -> str:
    return f"sdmx/2.1/data/{code}?format=TSV&compressed=true"


def _element(name: str, xml: str) -> str:
    """The text of the innermost element of this name, in any namespace."""
    found = re.search(rf"<(?:\w+:)?{name}(?:\s[^>]*)?>\s*([^<\s][^<]*)<", xml)
    return found[1].strip() if found else ""


def _fetch(client: Client, code: str, folder: Path, validators: dict[str, str]) -> Reply:
    try:
        return _request(client, _path(code), folder / f"{code}.tsv", validators)
    except _FaultError as fault:
        if not fault.too_large:
            raise
    _fetch_in_halves(client, code, folder, _FIRST_YEAR, date.today().year)
    return Reply(True, {})


def _fetch_in_halves(client: Client, code: str, folder: Path, first: int, last: int) -> None:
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
    """The reply, and its text if that is XML, which Eurostat sends under status 200 too."""
    try:
        reply = client.download(path, target, validators)
    except StatusError as error:
        raise _FaultError(error.status, error.body.decode(errors="replace"), str(error)) from None
    if not reply.changed:
        return reply, ""
    with target.open("rb") as file:
        head = file.read(10_000).decode(errors="replace").lstrip("\ufeff \r\n")
    xml = head if head.startswith("<") else ""
    if _element("faultcode", xml):
        target.unlink()
        raise _FaultError(200, xml, "")
    if xml and "queued" not in xml:
        raise FetchError("Eurostat answered with a web page instead of data, as it does during an outage")
    return reply, xml


def _await(client: Client, ticket: str) -> None:
    deadline, pause = time.monotonic() + _QUEUE_SECONDS, FIRST_POLL
    while (status := _element("status", client.text(f"1.0/async/status/{ticket}"))) != "AVAILABLE":
        if status not in ("SUBMITTED", "PROCESSING"):
            raise FetchError(f"Eurostat's queue answered {status or 'without a status'}; try again later")
        if time.monotonic() > deadline:
            raise FetchError(f"the request was still in Eurostat's queue after {_QUEUE_SECONDS // 60} minutes")
        log.info("  queued at Eurostat (%s)", status.lower())
        time.sleep(pause)
        pause = min(pause * 2, _LONGEST_POLL)
