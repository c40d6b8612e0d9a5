"""Every source: who stands behind it, on what terms, and which code reads and fetches it.

All other lists of sources are derived from `PUBLISHERS`. Code is named as `module:name` within `sources/`, and is
imported only when it is needed.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Website:
    """Where and how a publisher's files are fetched."""

    url: str
    site: str  # names its `Site`
    needs_account: bool = False
    is_fetched_unasked: bool = False  # by a bare refresh; the others only once the home has fetched them
    dataset_prefix: str = ""  # of its downloads' names, where that is not the source's own name


@dataclass(frozen=True)
class Publisher:
    title: str
    credit: str
    licence: str
    address: str = ""  # as its citation gives it
    licence_address: str = ""
    rank: float | None = None  # in the headline, where the lowest wins; one without never displaces one with
    reader: str = ""  # names the function that reads its files, and returns None for any other
    website: Website | None = None
    flag: str = ""  # on every row of its results
    withheld: tuple[str, ...] = ()  # tables that carry none of its rows
    why_withheld: str = ""


# The sources of users' own tables: those whose recipe says that they are official, and the rest.
OWN_SOURCES = OFFICE, USER = "office", "user"
OWN_AND_DEMO = (*OWN_SOURCES, "demo")  # those in which no publisher has settled how files fit together
OWN_TABLE = "own table"  # a kind of input

_CC_BY = "CC BY 4.0 for the database's own estimates; its input data may not be republished"
_CC_BY_ADDRESS = "https://creativecommons.org/licenses/by/4.0/"
_OWN_TERMS = "The database's own user agreement"

PUBLISHERS = {
    "eurostat": Publisher(
        "Eurostat",
        "Eurostat",
        "Free reuse with credit; no commercial reuse of data on countries outside the EU, "
        "EFTA and the candidate countries",
        "https://ec.europa.eu/eurostat",
        "https://ec.europa.eu/eurostat/help/copyright-notice",
        rank=7,
        reader="eurostat.datasets:read_eurostat",
        website=Website(
            "https://ec.europa.eu/eurostat/api/dissemination/",
            "fetching.eurostat_api:SITE",
            is_fetched_unasked=True,
            dataset_prefix="demo_",
        ),
    ),
    # HMD, its sisters and HFD share one format, which is tried after all the readers that are named here.
    "hmd": Publisher(
        "Human Mortality Database",
        "Human Mortality Database: Max Planck Institute for Demographic Research, "
        "University of California, Berkeley, and French Institute for Demographic Studies",
        _CC_BY,
        "https://www.mortality.org",
        _CC_BY_ADDRESS,
        rank=2,
        website=Website("https://www.mortality.org", "fetching.login_sites:HMD_SITE", needs_account=True),
    ),
    "hfd": Publisher(
        "Human Fertility Database",
        "Human Fertility Database: Max Planck Institute for Demographic Research and Vienna Institute of Demography",
        _CC_BY,
        "https://www.humanfertility.org",
        _CC_BY_ADDRESS,
        rank=1,
        website=Website("https://www.humanfertility.org", "fetching.login_sites:HFD_SITE", needs_account=True),
    ),
    "wpp": Publisher(
        "UN World Population Prospects",
        "United Nations, Department of Economic and Social Affairs, Population Division: World Population Prospects",
        "CC BY 3.0 IGO",
        "https://population.un.org/wpp/",
        "https://creativecommons.org/licenses/by/3.0/igo/",
        rank=9,
        reader="united_nations.prospects:read_wpp",
        website=Website("https://population.un.org/wpp/", "fetching.un_index:SITE"),
        flag="modelled",
        withheld=("life_tables",),
        why_withheld="the UN publishes its own life tables, so releases have only abridged ones",
    ),
    "hfc": Publisher(
        "Human Fertility Collection",
        "Human Fertility Collection: Max Planck Institute for Demographic Research and Vienna Institute of Demography",
        "Free use with credit; its rates may not be republished without written permission, and are left out",
        "https://www.fertilitydata.org",
        rank=8,
        reader="human_databases.hfc:read_hfc",
        website=Website("https://www.fertilitydata.org", "fetching.hfc_countries:SITE"),
        withheld=("event_rates", "cohort_rates", "fertility_tables"),
        why_withheld="the Collection's rates may not be republished",
    ),
    "jmd": Publisher(
        "Japanese Mortality Database",
        "Japanese Mortality Database: National Institute of Population and Social Security Research",
        _OWN_TERMS,
        rank=3,
    ),
    "chmd": Publisher("Canadian Human Mortality Database", "Canadian Human Mortality Database", _OWN_TERMS, rank=4),
    "usmdb": Publisher("United States Mortality Database", "United States Mortality Database", _OWN_TERMS, rank=5),
    OFFICE: Publisher("Statistics office", "A statistics office", "The office's own terms", rank=6),
    USER: Publisher("User's own table", "A table supplied by the maker of this release", "Its owner's terms"),
    "demo": Publisher("Synthetic demo", "Synthetic model populations made by Tempo Atlas", "MIT", flag="synthetic"),
}
MODELLED_SOURCES = [source for source, publisher in PUBLISHERS.items() if publisher.flag == "modelled"]
SOURCES_WITHOUT_RATES = [source for source, publisher in PUBLISHERS.items() if "event_rates" in publisher.withheld]
SOURCE_RANKS = {source: publisher.rank for source, publisher in PUBLISHERS.items() if publisher.rank is not None}
WEBSITES = {source: publisher.website for source, publisher in PUBLISHERS.items() if publisher.website}

# A file with these words in its title is read as source `demo`, whatever its format.
SYNTHETIC_MARK = "Tempo Atlas synthetic demo"
