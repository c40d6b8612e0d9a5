"""The Human Fertility Collection's files, country by country. It lists its countries nowhere, so we keep a list.

How it answers for a file that it lacks is not known. So any answer but the file, or that the site is busy, counts as
such; and then one file that it does have must show that the site works.
"""

from contextlib import suppress
from functools import partial
from pathlib import Path

from ..human_databases.hfc import OUR_CODES
from .client import Client, Reply, is_web_page, start_of_file
from .failures import BUSY_STATUSES, AbsentError, RedirectError, SourceDownError, StatusError
from .targets import Fetcher, Site, Target

# fmt: off
_CODES = [
    "ABW", "ALB", "ARG", "ARM", "ASM", "AUS", "AUT", "AZE", "BEL", "BGD", "BGR", "BHR", "BHS", "BIH", "BLR", "BRA",
    "CAN", "CHE", "CHL", "CHN", "COL", "CRI", "CSK", "CUB", "CYP", "CZE", "DEUTE", "DEUTNP", "DEUTW", "DNK", "DZA",
    "ECU", "EGY", "ESP", "EST", "FIN", "FJI", "FRA", "FRO", "FSM", "GBRTENW", "GBR_NIR", "GBR_NP", "GBR_SCO", "GEO",
    "GRC", "GRL", "GTM", "HKG", "HRV", "HUN", "IDN", "IND", "IRL", "IRN", "ISL", "ISR", "ITA", "JOR", "JPN", "KAZ",
    "KGZ", "KOR", "LIE", "LKA", "LTU", "LUX", "LVA", "MAC", "MDA", "MEX", "MKD", "MLT", "MNE", "MNG", "MUS", "MYS",
    "NLD", "NOR", "NZL", "PAK", "PAN", "PHL", "PLW", "POL", "PRI", "PRT", "QAT", "RKS", "ROU", "RUS", "SCG", "SGP",
    "SLV", "SMR", "SRB", "SVK", "SVN", "SWE", "SYC", "THA", "TJK", "TKM", "TUN", "TUR", "TWN", "UKR", "URY", "USA",
    "UZB", "VEN", "YUG",
]
# fmt: on
_KNOWN_BY_ORDER = ("USA", "JPN", "KOR", "URY")
# Working clients differ on the last slash.
_SLASHES = ("/", "%5C")
_LINES_OF_A_NOTICE = 3


def fetcher(client: Client, populations: list[str]) -> Fetcher:
    """List the Collection's two files for each country as targets.

    Any population that is asked for by its code is tried, on the list or not.
    """
    theirs = {ours: code for code, ours in OUR_CODES.items()}
    codes = [theirs.get(code, code) for code in populations if code.isascii() and code.isidentifier()]
    served: list[str] = []
    targets = [
        Target(
            f"HFC_{kind}-{OUR_CODES.get(code, code)}",
            client.url(_path(code, kind, "/")),
            partial(_fetch, client, code, kind, served),
            may_be_empty=True,
        )
        for code in (codes if populations else _CODES)
        for kind in ("TOT", "BO")
    ]
    return Fetcher(targets, "of up to a few MB each", lambda: _confirm_site_works(client, served))


def check(client: Client) -> str:
    """Find one of the Collection's files, and say that it has the expected header."""
    return f"{_first_served(client, []).rpartition('/')[2].rpartition('%5C')[2]} has the expected header"


def _path(code: str, kind: str, slash: str) -> str:
    """Return the address of a country's file, with one of the two slashes that clients use."""
    return f"/File/GetFile/Country/{code}{slash}{code}_ASFRstand_{kind}.txt"


def _fetch(client: Client, code: str, kind: str, served: list[str], folder: Path, validators: dict[str, str]) -> Reply:
    """Download a country's file by either slash, or raise AbsentError. The path that worked is added to `served`."""
    target = folder / f"{code}_ASFRstand_{kind}.txt"
    for path in (_path(code, kind, slash) for slash in _SLASHES):
        try:
            reply = client.download(path, target, validators, may_be_absent=not validators)
        except (StatusError, RedirectError) as error:
            if isinstance(error, StatusError) and error.status in BUSY_STATUSES:
                raise
        else:
            if not (reply.changed and _is_a_notice(start_of_file(target))):
                served.append(path)
                return reply
    raise AbsentError("the Collection has no such file")


def _is_a_notice(start: str) -> bool:
    """Return whether a reply is a page or a few lines instead of a file.

    A longer text is left to the reader, which says what is wrong with it.
    """
    return is_web_page(start) or (len(start.splitlines()) <= _LINES_OF_A_NOTICE and not _has_the_header(start))


def _has_the_header(start: str) -> bool:
    """Return whether a text starts as the Collection's files do."""
    return "refcode" in start.lower()


def _confirm_site_works(client: Client, served: list[str]) -> None:
    """Raise SourceDownError unless the site still serves a file that it is known to have."""
    try:
        _first_served(client, served[-1:])
    except SourceDownError:
        if served:
            raise SourceDownError("it stopped serving files part of the way through; the site may be down") from None
        raise


def _first_served(client: Client, paths: list[str]) -> str:
    """Return the first of these paths that is served, or raise SourceDownError.

    Without any, it tries the files that the Collection is known to have.
    """
    refusal = "not with the file"
    for path in paths or (_path(code, "BO", slash) for code in _KNOWN_BY_ORDER for slash in _SLASHES):
        with suppress(RedirectError):
            try:
                if _has_the_header(client.start_of(path)):
                    return path
            except StatusError as error:
                refusal = str(error.status)
    raise SourceDownError(
        f"none of its files was found (it answers {refusal}); the site may be down or may have changed"
    )


SITE = Site(fetcher, check)
