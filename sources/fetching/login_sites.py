"""Logging in to HMD and HFD, and their downloads. The password goes to the login form and nowhere else."""

import os
import re
from collections.abc import Callable
from functools import partial
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import quote, urlsplit

from .client import Client, Reply, is_web_page, start_of_file
from .failures import AccountError, FetchError, SourceDownError, StatusError
from .targets import Fetcher, Site, Target

_LOGIN, _TOKEN = "/Account/Login", "__RequestVerificationToken"
_HFD_ARCHIVE = "/File/Download/Files/zip/HFD.zip"
_HMD_FILES = ("Deaths_lexis", "Exposures_lexis", "Population", "Deaths_1x1", "Exposures_1x1", "E0per")


class _Page(HTMLParser):
    """The form fields and links of a page."""

    def __init__(self, html: str) -> None:
        super().__init__()
        self.fields: dict[str | None, str | None] = {}
        self.links: list[str] = []
        self.feed(html)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Collect a form field or a link."""
        attributes = dict(attrs)
        if tag == "input":
            self.fields[attributes.get("name")] = attributes.get("value")
        elif tag == "a":
            self.links.append(attributes.get("href") or "")


def _account(source: str) -> dict[str, str]:
    """Return the login form's fields from the environment, or none if either is not set."""
    user, password = (os.environ.get(f"{source.upper()}_{setting}") for setting in ("USER", "PASSWORD"))
    return {"Email": user, "Password": password} if user and password else {}


def _needs_account(source: str) -> str:
    """Say which settings a source's account needs."""
    return f"it needs a free account; set {source.upper()}_USER and {source.upper()}_PASSWORD"


def _form_token(client: Client) -> str:
    """Fetch the login page, and return the token that its form must send back."""
    if token := _Page(client.text(_LOGIN)).fields.get(_TOKEN):
        return token
    raise SourceDownError("its login page has no form; the site may be down or may have changed")


def _log_in(client: Client, source: str) -> None:
    """Log in with the account in the environment, or raise AccountError."""
    if not _account(source):
        raise AccountError(_needs_account(source))
    client.text(_LOGIN, _account(source) | {_TOKEN: _form_token(client)})
    # A refused login answers 200 too. HMD's cookie tells; HFD may set none, so there the download does.
    if source == "hmd" and not _has_login_cookie(client):
        raise _refused(source)


def _has_login_cookie(client: Client) -> bool:
    """Return whether the site has set the cookie that marks a successful login."""
    return any(cookie.name == "Authorization" for cookie in client.http.cookies.jar)


def _refused(source: str) -> AccountError:
    """Return the error for a login that a site has refused."""
    return AccountError(
        f"wrong password or user name; check {source.upper()}_USER and {source.upper()}_PASSWORD "
        "(accounts from before late 2022 must register again)"
    )


def _one_file(client: Client, source: str, path: str, name: str, folder: Path, validators: dict[str, str]) -> Reply:
    """Download one file, and raise an error if it is a web page, as it is without a login.

    The page is not kept: it may repeat the form's password.
    """
    reply = client.download(path, folder / name, validators)
    if reply.changed and is_web_page(start := start_of_file(folder / name)):
        (folder / name).unlink()
        raise _page_instead(client, source, start)
    return reply


def _page_instead(client: Client, source: str, page: str) -> SourceDownError:
    """Return the error for a web page in place of data. Only a login form blames the password."""
    if _TOKEN in page and ("password" in page.lower() or not _has_login_cookie(client)):
        return _refused(source)
    causes = ["the site may be down"]
    if source == "hfd":
        causes.append("the account may not have accepted the user agreement yet, which you can do in a browser")
    if not _has_login_cookie(client):
        causes.append("the login may have failed")
    return SourceDownError(f"it answered with a web page instead of data; {', or '.join(causes)}")


def hfd_fetcher(client: Client, _: list[str]) -> Fetcher:
    """Log in to HFD, and list its archive as the one target."""
    _log_in(client, "hfd")
    fetch = partial(_one_file, client, "hfd", _HFD_ARCHIVE, "HFD.zip")
    return Fetcher([Target("HFD", client.url(_HFD_ARCHIVE), fetch)], "about 40 MB")


def hmd_fetcher(client: Client, populations: list[str]) -> Fetcher:
    """Log in to HMD, and list as targets its archive, or the populations that are asked for."""
    _log_in(client, "hmd")
    if populations:
        targets = [
            Target(f"HMD-{code}", client.url(_folder_of(code)), partial(_one_population, client, code))
            for code in populations
            if re.fullmatch(r"\w+", code)
        ]
    else:
        path = _hmd_archive(client)
        targets = [Target("HMD", client.url(path), partial(_one_file, client, "hmd", path, "HMD.zip"))]
    return Fetcher(targets, "about 200 MB for all populations")


def check_hfd(client: Client) -> str:
    """Try HFD's login and archive, and say what that showed."""
    return _check(client, "hfd", lambda: _HFD_ARCHIVE)


def check_hmd(client: Client) -> str:
    """Try HMD's login and archive, and say what that showed."""
    return _check(client, "hmd", partial(_hmd_archive, client))


def _check(client: Client, source: str, archive: Callable[[], str]) -> str:
    """Try a site's login page, and with an account also the login and the archive's first bytes."""
    if not _account(source):
        _form_token(client)
        return f"its login page has the expected form. Nothing more was tried: {_needs_account(source)}"
    _log_in(client, source)
    if is_web_page(start := client.start_of(path := archive())):
        raise _page_instead(client, source, start)
    if not start.startswith("PK"):
        raise FetchError(f"{path} is no zip archive")
    return f"the login works, and {path.rpartition('/')[2]} is an archive"


def _folder_of(code: str) -> str:
    """Return the address of an HMD population's files."""
    return f"/File/GetDocument/hmd.v6/{quote(code)}/STATS"


def _one_population(client: Client, code: str, folder: Path, validators: dict[str, str]) -> Reply:
    """Download an HMD population's files. They are judged together, so the first one's validators stand for all."""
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


def _hmd_archive(client: Client) -> str:
    """Find the path of HMD's whole archive, whose name carries a date.

    Only a link's path is used, so it stays on this host.
    """
    links = _Page(client.text("/Data/ZippedDataFiles")).links
    paths = ["/" + urlsplit(link).path.replace("\\", "/").lstrip("/") for link in links]
    archives = [path for path in paths if path.lower().endswith(".zip")]
    for name in (r"all_hmd/hmd_statistics_\d{8}", r"hmd_statistics", r"hmd_countries", r"all_hmd|/hmd[^/]*$"):
        if found := [path for path in archives if re.search(name, path, re.I)]:
            return max(found)
    raise SourceDownError("its download page links to no archive of the whole database; try --population")


HMD_SITE, HFD_SITE = Site(hmd_fetcher, check_hmd), Site(hfd_fetcher, check_hfd)
