"""The Human Fertility Collection's files, country by country. It lists its countries nowhere, so we keep a list."""

from functools import partial
from pathlib import Path

from ..human_databases.hfc import OUR_CODES
from .client import AbsentError, Client, Reply, StatusError, is_web_page
from .plan import Target

# fmt: off
_CODES = [
    "ALB", "ARG", "ARM", "AUS", "AUT", "AZE", "BEL", "BGD", "BGR", "BHS", "BIH", "BLR", "BRA", "CAN", "CHE", "CHL",
    "CHN", "COL", "CRI", "CUB", "CYP", "CZE", "DEUTE", "DEUTNP", "DEUTW", "DNK", "DZA", "ECU", "EGY", "ESP", "EST",
    "FIN", "FRA", "FRO", "GBRTENW", "GBR_NIR", "GBR_NP", "GBR_SCO", "GEO", "GRC", "GRL", "GTM", "HKG", "HRV", "HUN",
    "IND", "IRL", "IRN", "ISL", "ISR", "ITA", "JPN", "KAZ", "KGZ", "KOR", "LIE", "LKA", "LTU", "LUX", "LVA", "MAC",
    "MDA", "MEX", "MKD", "MLT", "MNE", "MNG", "MUS", "MYS", "NLD", "NOR", "NZL", "PAN", "PHL", "POL", "PRI", "PRT",
    "QAT", "RKS", "ROU", "RUS", "SGP", "SLV", "SRB", "SVK", "SVN", "SWE", "THA", "TJK", "TKM", "TUN", "TUR", "TWN",
    "UKR", "URY", "USA", "UZB", "VEN",
]
# fmt: on


def targets(client: Client, populations: list[str]) -> list[Target]:
    """Any population that is asked for by its code is tried, on the list or not."""
    theirs = {ours: code for code, ours in OUR_CODES.items()}
    codes = [theirs.get(code, code) for code in populations if code.isascii() and code.isidentifier()]
    return [
        Target(
            f"HFC_{kind}-{OUR_CODES.get(code, code)}",
            client.url(_path(code, kind, "/")),
            partial(_fetch, client, code, kind),
        )
        for code in (codes if populations else _CODES)
        for kind in ("TOT", "BO")
    ]


def _path(code: str, kind: str, slash: str) -> str:
    return f"/File/GetFile/Country/{code}{slash}{code}_ASFRstand_{kind}.txt"


def _fetch(client: Client, code: str, kind: str, folder: Path, validators: dict[str, str]) -> Reply:
    """Clients differ on the last slash, and a missing file may answer as a web page."""
    target = folder / f"{code}_ASFRstand_{kind}.txt"
    for slash in ("/", "%5C"):
        try:
            reply = client.download(_path(code, kind, slash), target, validators)
        except StatusError as error:
            if error.status not in (400, 404):
                raise
        else:
            if not (reply.changed and (is_web_page(target) or not target.stat().st_size)):
                return reply
    raise AbsentError("the Collection has no such file")
