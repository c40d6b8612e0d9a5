"""Logging in to HMD and HFD, and their downloads. The password goes to the login form and nowhere else."""

import os
import re
from functools import partial
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import quote, urlsplit

from .client import Client, FetchError, Reply, SourceDownError, StatusError
from .plan import Target

_LOGIN, _TOKEN = "/Account/Login", "__RequestVerificationToken"
_HMD_FILES = ("Deaths_lexis", "Exposures_lexis", "Population", "Deaths_1x1", "Exposures_1x1", "E0per")


class _Page(HTMLParser):
    """The form fields and links of a page."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.fields: dict[str | None, str | None] = {}
        self.links: list[str] = []
        self.feed(html)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = dict(attrs)
        if tag == "input":
            self.fields[attributes.get("name")] = attributes.get("value")
        elif tag == "a":
            self.links.append(attributes.get("href") or "")


def _log_in(client: Client, source: str) -> None:
    user, password = f"{source.upper()}_USER", f"{source.upper()}_PASSWORD"
    if not (os.environ.get(user) and os.environ.get(password)):
        raise SourceDownError(f"it needs a free account; set {user} and {password}")
    token = _Page(client.text(_LOGIN)).fields.get(_TOKEN)
    if not token:
        raise SourceDownError("its login page has no form; the site may be down or may have changed")
    client.text(_LOGIN, {"Email": os.environ[user], "Password": os.environ[password], _TOKEN: token})
    # A refused login answers 200 too. HMD's cookie tells; HFD may set none, so there the download does.
    if source == "hmd" and not any(cookie.name == "Authorization" for cookie in client.http.cookies.jar):
        raise _refused(source)


def _refused(source: str) -> SourceDownError:
    return SourceDownError(
        f"wrong password or user name; check {source.upper()}_USER and {source.upper()}_PASSWORD "
        "(accounts from before late 2022 must register again)"
    )


def _one_file(client: Client, source: str, path: str, name: str, folder: Path, validators: dict[str, str]) -> Reply:
    """Without a login, a download answers 200 with a web page, which is not kept: it may repeat the form's password."""
    reply = client.download(path, folder / name, validators)
    if reply.changed:
        with (folder / name).open("rb") as file:
            head = file.read(100_000).decode(errors="replace").lstrip("\ufeff \r\n\t")
        if head.startswith("<"):
            (folder / name).unlink()
            if source == "hfd" or _TOKEN in head:
                raise _refused(source)
            raise SourceDownError("it answered with a web page instead of data; the site may be down")
    return reply


def hfd_targets(client: Client) -> list[Target]:
    _log_in(client, "hfd")
    path = "/File/Download/Files/zip/HFD.zip"
    return [Target("HFD", client.url(path), partial(_one_file, client, "hfd", path, "HFD.zip"))]


def hmd_targets(client: Client, populations: list[str]) -> list[Target]:
    _log_in(client, "hmd")
    if populations:
        return [
            Target(f"HMD-{code}", client.url(_folder_of(code)), partial(_one_population, client, code))
            for code in populations
            if re.fullmatch(r"\w+", code)
        ]
    path = _archive_path(_Page(client.text("/Data/ZippedDataFiles")).links)
    return [Target("HMD", client.url(path), partial(_one_file, client, "hmd", path, "HMD.zip"))]


def _folder_of(code: str) -> str:
    return f"/File/GetDocument/hmd.v6/{quote(code)}/STATS"


def _one_population(client: Client, code: str, folder: Path, validators: dict[str, str]) -> Reply:
    """A population's files are judged together, so the first one's validators stand for all."""
    first = None
    for name in _HMD_FILES:
        try:
            reply = _one_file(
                client,
                "hmd",
                f"{_folder_of(code)}/{name}.txt",
                f"{code}.{name}.txt",
                folder,
                {} if first else validators,
            )
        except StatusError as error:
            if error.status == 404:  # triangles or squares alone will do
                continue
            raise
        if not reply.changed:
            return reply
        first = first or reply
    if first is None:
        raise FetchError(f"HMD has no population {code}")
    return first


def _archive_path(links: list[str]) -> str:
    """The whole database's archive, whose name carries a date. Only a link's path is used, so it stays on this host."""
    paths = ["/" + urlsplit(link).path.replace("\\", "/").lstrip("/") for link in links]
    archives = [path for path in paths if path.lower().endswith(".zip")]
    for name in (r"all_hmd/hmd_statistics_\d{8}", r"hmd_statistics", r"hmd_countries", r"all_hmd|/hmd[^/]*$"):
        if found := [path for path in archives if re.search(name, path, re.I)]:
            return max(found)
    raise SourceDownError("its download page links to no archive of the whole database; try --population")
