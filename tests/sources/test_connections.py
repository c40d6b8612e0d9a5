"""Downloads that drop, handshakes that stall, certificates and proxies."""

import random
import re
import select
import socket
import socketserver
import ssl
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import pytest
import trustme
from models import births, write_table
from stand_ins import Publishers
from support import assert_exit, cli, free_port, intake, running
from tempo_atlas.sources.fetching import client, network
from tempo_atlas.sources.fetching.client import Client
from tempo_atlas.sources.fetching.failures import FetchError
from tempo_atlas.warehouse.home import Home
from tempo_atlas.warehouse.intake.publisher_visits import fetch
from tempo_atlas.warehouse.request import Refresh

CONTENT, OTHER_CONTENT = (random.Random(seed).randbytes(1_000_000) for seed in (1, 2))
DATE = "Mon, 01 Jan 2024 00:00:00 GMT"


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(client, "FIRST_WAIT", 0.001)


class Dropping(BaseHTTPRequestHandler):
    """Serves the server's `content`, with ranges. Each of its `cuts` is the share of one reply that is sent."""

    def log_message(self, *_):
        pass

    def do_GET(self):
        server, asked = self.server, re.fullmatch(r"bytes=(\d+)-", self.headers.get("Range", ""))
        is_unchanged = self.headers.get("If-Range") in server.marks.values() or server.ignores_if_range
        start = int(asked[1]) if asked and is_unchanged and server.has_ranges else 0
        body = server.content[start:]
        self.send_response(416 if not body else 206 if start else 200)
        span = {"Content-Range": f"bytes {start}-{len(server.content) - 1}/{len(server.content)}"} if start else {}
        for name, text in {"Content-Length": len(body), **span, **server.marks}.items():
            self.send_header(name, text)
        self.end_headers()
        body = body[: int(len(body) * server.cuts.pop(0))] if server.cuts else body
        server.sent += len(body)
        self.wfile.write(body)


@pytest.fixture
def host():
    server = ThreadingHTTPServer(("127.0.0.1", 0), Dropping)
    vars(server).update(
        content=CONTENT, marks={"ETag": '"1"'}, cuts=[], sent=0, has_ranges=True, ignores_if_range=False
    )
    with running(server) as server.url:
        yield server


def downloaded(host, folder):
    with Client(host.url, folder / "partial") as session:
        session.download("/file", folder / "file")
    assert list((folder / "partial").iterdir()) == []
    return (folder / "file").read_bytes()


@pytest.mark.parametrize("marks", [{"ETag": '"1"'}, {"Last-Modified": DATE}, {"ETag": 'W/"1"', "Last-Modified": DATE}])
@pytest.mark.parametrize("cuts", [[0.9] * 4, [0.9, 0, 0, 0], [0.1] * 20], ids=["at 90%", "at one byte", "often"])
def test_a_download_that_is_cut_again_and_again_is_sent_once(host, tmp_path, marks, cuts):
    host.marks, host.cuts = marks, list(cuts)
    assert (downloaded(host, tmp_path) == CONTENT, host.sent, host.cuts) == (True, len(CONTENT), [])


def leave_unfinished(host, folder):
    host.cuts = [0.9, 0, 0, 0, 0]
    with pytest.raises(FetchError, match="kept breaking"):
        downloaded(host, folder)


def test_a_later_run_goes_on_where_the_last_one_stopped(host, tmp_path):
    leave_unfinished(host, tmp_path)
    assert (downloaded(host, tmp_path) == CONTENT, host.sent) == (True, len(CONTENT))


@pytest.mark.parametrize("ignores_if_range", [False, True])
@pytest.mark.parametrize("content", [OTHER_CONTENT, OTHER_CONTENT[:1000]], ids=["as long", "shorter"])
def test_a_file_that_has_changed_is_not_joined_to_the_old_part(host, tmp_path, ignores_if_range, content):
    leave_unfinished(host, tmp_path)
    host.content, host.marks, host.ignores_if_range = content, {"ETag": '"2"'}, ignores_if_range
    assert downloaded(host, tmp_path) == content


@pytest.mark.parametrize("lack", [{"has_ranges": False}, {"marks": {}}, {"marks": {"ETag": 'W/"1"'}}])
def test_where_nothing_vouches_for_the_part_the_download_starts_again(host, tmp_path, lack):
    vars(host).update(lack, cuts=[0.9], ignores_if_range=True)
    assert (downloaded(host, tmp_path) == CONTENT, host.sent) == (True, 1.9 * len(CONTENT))


def test_the_uns_file_is_resumed_by_the_next_refresh(publishers, tmp_path):
    path = next(path for path in publishers.files if "Fertility_by_Age1" in path)
    body, asked = publishers.files[path], []
    half = len(body) // 2

    def the_rest(handler):
        asked.append(handler.headers["Range"])
        handler.reply(206, body[half:], {"ETag": '"1"', "Content-Range": f"bytes {half}-{len(body) - 1}/{len(body)}"})

    publishers.script[path] = [(200, body, {"ETag": '"1"'}, True), *[(503, "")] * 4, the_rest]
    assert [len(fetched(tmp_path, "wpp").problems) for _ in range(2)] == [1, 0]
    assert asked == [f"bytes={half}-"]


def fetched(folder, source="eurostat"):
    fetch(Refresh(Home(folder)), source)
    return intake(folder)


class OverTls(Publishers):
    """The connections whose numbers are in `stalled` get no handshake."""

    def __init__(self, authority):
        super().__init__()
        self.context, self.connections, self.stalled = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER), 0, ()
        authority.issue_cert("127.0.0.1").configure_cert(self.context)

    def finish_request(self, request, address):
        self.connections += 1
        if self.connections in self.stalled:
            time.sleep(1.5)
        else:
            with self.context.wrap_socket(request, server_side=True) as secured:
                super().finish_request(secured, address)

    def handle_error(self, *_):
        pass


@pytest.fixture
def company(monkeypatch, tmp_path):
    """Eurostat, behind a certificate of the authority in `company.pem`."""
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "company.pem")
    server = OverTls(authority)
    for setting in network.CERTIFICATE_SETTINGS:
        monkeypatch.delenv(setting, raising=False)
    network._certificates.cache_clear()
    with running(server):
        monkeypatch.setenv("TEMPO_ATLAS_EUROSTAT_URL", f"https://127.0.0.1:{server.server_port}/api/")
        yield server
    network._certificates.cache_clear()


def test_an_unknown_certificate_comes_with_its_remedy(company, tmp_path, monkeypatch):
    (problem,) = fetched(tmp_path / "home").problems
    assert ("certificate of 127.0.0.1 is not trusted" in problem, "SSL_CERT_FILE" in problem) == (True, True)
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "company.pem"))
    assert fetched(tmp_path / "home").problems == []


@pytest.mark.skipif(sys.platform != "linux", reason="only there is the system's store a file")
def test_the_systems_store_is_trusted(company, tmp_path, monkeypatch):
    nowhere = ssl.get_default_verify_paths()._replace(cafile=None, capath=None)
    monkeypatch.setattr(ssl, "get_default_verify_paths", lambda: nowhere)
    monkeypatch.setattr("truststore._openssl._CA_FILE_CANDIDATES", [str(tmp_path / "company.pem")])
    assert fetched(tmp_path / "home").problems == []


@pytest.mark.slow
@pytest.mark.parametrize(("stalled", "lost"), [([1], 0), ([3], 0), ([3, 4, 5, 6], 1)])
def test_a_slow_handshake_costs_at_most_its_own_file(company, tmp_path, monkeypatch, stalled, lost):
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "company.pem"))
    monkeypatch.setattr(client, "TIMEOUT", httpx.Timeout(20, connect=0.5))
    company.stalled = stalled
    receipt = fetched(tmp_path / "home")
    assert (len(receipt.problems), len(receipt.read)) == (lost, 10 - lost)


@pytest.mark.parametrize(
    "settings",
    [
        {"SSL_CERT_FILE": "no-such-file.pem", "SSL_CERT_DIR": "no-such-folder"},
        {"NO_PROXY": "localhost,[::1],::1,127.0.0.1", "HTTP_PROXY": "http://127.0.0.1:{port}"},
        {"NO_PROXY": "[::1]:80, 127.0.0.0/8", "ALL_PROXY": "socks4://127.0.0.1:{port}"},
        {"NO_PROXY": "[::1]", "HTTPS_PROXY": "not a proxy:"},
    ],
    ids=["stale certificates", "brackets", "a network", "for another scheme"],
)
def test_a_setting_that_is_not_needed_does_no_harm(publishers, tmp_path, monkeypatch, settings):
    for name, text in settings.items():
        monkeypatch.setenv(name, text.format(port=free_port()))
    assert fetched(tmp_path, "hfd").problems == []


class Socks5(socketserver.BaseRequestHandler):
    def handle(self):
        self.request.recv(100)
        self.request.sendall(b"\x05\x00")
        port = int.from_bytes(self.request.recv(100)[-2:])
        self.server.ports.add(port)
        with socket.create_connection(("127.0.0.1", port)) as site:
            self.request.sendall(b"\x05\x00\x00\x01" + bytes(6))
            other = {site: self.request, self.request: site}
            while piece := (ready := select.select(list(other), [], [])[0][0]).recv(1 << 16):
                other[ready].sendall(piece)


@pytest.mark.parametrize("scheme", ["socks5", "socks5h", "socks"])
def test_a_socks_proxy_is_used(publishers, tmp_path, monkeypatch, scheme):
    proxy = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Socks5)
    proxy.server_port, proxy.ports, proxy.daemon_threads = proxy.server_address[1], set(), True
    monkeypatch.delenv("NO_PROXY")
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://127.0.0.1:{proxy.server_port}")
    with running(proxy):
        assert (fetched(tmp_path, "hfd").problems, proxy.ports) == ([], {publishers.server_port})


@pytest.mark.parametrize(
    ("scheme", "words"), [("socks5", "through the proxy"), ("http", "through the proxy"), ("socks4", "ALL_PROXY must")]
)
def test_a_proxy_that_fails_is_named_without_its_password(publishers, tmp_path, monkeypatch, scheme, words):
    monkeypatch.delenv("NO_PROXY")
    monkeypatch.setenv("ALL_PROXY", f"{scheme}://me:secret@127.0.0.1:{free_port()}")
    (problem,) = fetched(tmp_path, "wpp").problems
    assert (words in problem, "secret" in problem) == (True, False)


def test_given_files_are_published_whatever_the_network_settings(publishers, tmp_path, monkeypatch):
    monkeypatch.delenv("NO_PROXY")
    monkeypatch.setenv("ALL_PROXY", f"socks5://127.0.0.1:{free_port()}")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "gone.pem"))
    table = write_table(tmp_path / "births.csv", births())
    run = cli("refresh", "--source", "open", "--from", table, "--home", tmp_path / "home")
    assert_exit(run, 3, out="Published release", err="SSL_CERT_FILE names")
