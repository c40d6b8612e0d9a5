"""A loopback server that behaves as the publishers are described to, with synthetic data."""

import gzip
import hashlib
import io
import json
import zipfile
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, unquote, urlsplit

from models import eurostat_tsv, hfc_file, hfd_births, hfd_exposures, hmd_file, kannisto, shifting, wpp_files

PASSWORD, TOKEN = "correct horse&battery", "token-123"
YEARS = range(2010, 2016)
PEOPLE = 10_000
AGES = {"Y_LT1": 0} | {f"Y{age}": age for age in range(1, 100)} | {"Y_OPEN": 102}
LOGIN_PAGE = f'<!DOCTYPE html><form><input name="__RequestVerificationToken" type="hidden" value="{TOKEN}"></form>'


def fault(code, text):
    return f'<S:Fault xmlns:S="s"><faultcode>{code}</faultcode><faultstring>{text}</faultstring></S:Fault>'


@cache
def eurostat_datasets(years=YEARS, geos=("SE", "NO")):
    """True values: tfr_adj 2, tfmr_adj 0.8, tdr 0.01 a year of marriage, and deaths by `kannisto`."""

    def counts(rate, age, people=PEOPLE):
        return lambda year: people * float(rate(year - YEARS[0], age + 0.5))

    def tsv(dimensions, rows, years=years):
        return eurostat_tsv(
            f"{dimensions},geo", {f"{codes},{geo}": at for codes, at in rows.items() for geo in geos}, years
        )

    orders = {
        "1": shifting(0.9, 26, 0.2),
        "2": shifting(0.7, 28, 0.2),
        "3": shifting(0.3, 30, 0.2),
        "GE4": shifting(0.1, 32, 0.2),
    }
    parts = list(orders.values())
    orders["TOTAL"] = lambda t, x: sum(part(t, x) for part in parts)
    adults, wedding = range(15, 50), shifting(0.8, 28, 0.1)
    births = {
        f"NR,Y{age},{order}": counts(rate, age, 0.99 * PEOPLE) for age in adults for order, rate in orders.items()
    }
    births |= {
        f"NR,UNK,{order}": lambda y, r=rate: sum(counts(r, age, 0.01 * PEOPLE)(y) for age in adults)
        for order, rate in orders.items()
    }
    durations = {"Y_LT1": 1} | {f"Y{n}": 1 for n in range(1, 35)} | {"Y30-34": 5, "Y_GE35": 8}
    return {
        "demo_fordagec": tsv("unit,age,ord_brth", births),
        "demo_frate": tsv("unit,age,agedef", {f"NR,Y{age},COMPLET": counts(orders["TOTAL"], age, 1) for age in adults}),
        "demo_magec": tsv(
            "unit,sex,age",
            {f"NR,{s},{code}": counts(lambda t, x: kannisto(x), age) for code, age in AGES.items() for s in "FM"},
        ),
        "demo_pjan": tsv(
            "unit,age,sex",
            {f"NR,{code},{s}": lambda _: PEOPLE for code in AGES for s in "FM"},
            range(years[0], years[-1] + 2),
        ),
        "demo_nsinagec": tsv("unit,sex,age", {f"NR,F,Y{age}": counts(wedding, age) for age in adults}),
        "demo_nsinrt": tsv("unit,sex,age,agedef", {f"NR,M,Y{age},COMPLET": counts(wedding, age, 1) for age in adults}),
        "demo_ndivdur": tsv(
            "unit,duration", {f"NR,{code}": lambda _, n=width: 50 * n for code, width in durations.items()}
        ),
        "demo_nind": tsv("indic_de", {"MARRIAGE": lambda _: 5000, "GNUPRT": lambda _: 4.5}, range(1960, years[-1] + 1)),
        "demo_find": tsv("indic_de", {"TOTFERRT": lambda _: 1.6}),
        "demo_mlexpec": tsv("unit,sex,age", {"YR,F,Y_LT1": lambda _: 76.5}),
    }


def revised(text, geo, change):
    """A dataset in which one country's cells are `change(codes, year, number)`: a number, a text, or None."""
    header, *lines = text.splitlines()
    years = [int(year) for year in header.split("\t")[1:]]
    for index, line in enumerate(lines):
        codes, *cells = line.split("\t")
        if codes.endswith(f",{geo}"):
            new = (None if ":" in old else change(codes, y, float(old)) for y, old in zip(years, cells, strict=True))
            lines[index] = "\t".join([codes, *(": " if cell is None else f"{cell} " for cell in new)])
    return "\n".join([header, *lines]) + "\n"


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


@cache
def human_databases():
    deaths = hmd_file(value=lambda year, age: PEOPLE * kannisto(age + 0.5))
    exposures = hmd_file("Exposure to risk (period 1x1)", lambda *_: PEOPLE)
    archive = "/File/Download/hmd.v6/zip/all_hmd/hmd_statistics_20260101.zip"
    return {
        "/Data/ZippedDataFiles": f'<a href="/z/hmd_statistics_deaths.zip">Deaths</a><a href="{archive}">All</a>',
        archive: zipped({"top/Deaths_1x1.txt": deaths, "top/Exposures_1x1.txt": exposures, "top/about.txt": "Hello"}),
        "/File/GetDocument/hmd.v6/SWE/STATS/Deaths_1x1.txt": deaths,
        "/File/GetDocument/hmd.v6/SWE/STATS/Exposures_1x1.txt": exposures,
        "/File/Download/Files/zip/HFD.zip": zipped(
            {"Files/birthsRR.txt": hfd_births(), "Files/exposRR.txt": hfd_exposures()}
        ),
    }


class Publishers(ThreadingHTTPServer):
    """`files` are served by path. `script` holds replies that a path gives first, one for each request.

    A reply may be a function of the handler. `absent` is the reply for a path without a file.
    """

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.files = dict(human_databases())
        self.set_eurostat(eurostat_datasets())
        self.set_wpp(2024)
        self.files[hfc_path("URY", "BO", "/")] = hfc_file(*({"year": year} for year in range(2000, 2004)))
        self.files[hfc_path("FRA", "TOT", "\\")] = hfc_file({"year": 2000, "Country": "FRA"}, orders=False)
        self.absent, self.posted = (404, fault(100, "No results found")), []
        self.script, self.statuses, self.cookie, self.asked = {}, [], "Authorization", []

    def set_wpp(self, revision, folder="assets/Excel Files/1_Indicator (Standard)"):
        files = {f"{folder}/{name}.gz": gzip.compress(text.encode()) for name, text in wpp_files(revision).items()}
        paths = [*files, f"{folder}/WPP{revision}_Life_Table_Complete_Medium_Both_{revision}-2100.csv.gz"]
        self.files["/wpp/assets/downloads.json"] = json.dumps({"Folders": [{"File": [{"Path": p} for p in paths]}]})
        self.files |= {f"/wpp/{path}": content for path, content in files.items()}

    def set_eurostat(self, datasets):
        self.files |= {data_path(code): gzip.compress(text.encode()) for code, text in datasets.items()}


def data_path(code):
    return f"/api/sdmx/2.1/data/{code}"


def hfc_path(code, kind, slash):
    return f"/hfc/File/GetFile/Country/{code}{slash}{code}_ASFRstand_{kind}.txt"


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, status, body="", headers=None, cut=False):
        body = body.encode() if isinstance(body, str) else body
        self.server.statuses.append(status)
        self.send_response(status)
        for name, text in {"Content-Length": len(body), **(headers or {})}.items():
            self.send_header(name, text)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body[: len(body) // 2] if cut else body)

    def do_HEAD(self):
        self.reply(200, self.server.files.get(unquote(self.path), ""))

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"])).decode()
        if self.path.startswith("/px/"):
            self.server.posted.append((self.headers["Content-Type"], json.loads(body)))
            self.do_GET()
            return
        form = parse_qs(body)
        sound = {"Email": ["user@example.org"], "Password": [PASSWORD], "__RequestVerificationToken": [TOKEN]}
        if form == sound and "form=1" in self.headers.get("Cookie", ""):
            self.reply(302, "", {"Set-Cookie": f"{self.server.cookie}=yes; Path=/", "Location": "/"})
        else:
            self.reply(200, LOGIN_PAGE + form["Password"][0])

    def do_GET(self):
        path = unquote(urlsplit(self.path).path)
        self.server.asked.append(path)
        body = self.server.files.get(path)
        if script := self.server.script.get(path):
            scripted = script.pop(0)
            scripted(self) if callable(scripted) else self.reply(*scripted)
        elif path == "/Account/Login" or (
            path.startswith("/File") and self.server.cookie not in self.headers.get("Cookie", "")
        ):
            self.reply(200, LOGIN_PAGE, {"Set-Cookie": "form=1; Path=/"})
        elif body is None:
            self.reply(*self.server.absent)
        elif path.startswith("/api"):
            self.reply(200, body)  # Eurostat sends no validators
        else:
            tag = '"' + hashlib.sha256(repr(body).encode()).hexdigest() + '"'
            self.reply(*((304, "") if self.headers.get("If-None-Match") == tag else (200, body)), {"ETag": tag})
