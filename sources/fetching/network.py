"""This machine's way to the web: the certificates that it trusts, and its proxies."""

import ipaddress
import logging
import os
import ssl
import urllib.request
from contextlib import suppress
from functools import cache

import certifi
import httpx
import truststore
from socksio import SOCKSError

from .failures import UnreachableError

CERTIFICATE_SETTINGS = {"SSL_CERT_FILE": "cafile", "SSL_CERT_DIR": "capath"}
_PROXY_SCHEMES = ("http", "https", "socks5", "socks5h")

log = logging.getLogger(__name__)


class Routes(httpx.BaseTransport):
    """Sends each request directly or through its proxy. httpx's own choice fails on settings that it does not need."""

    def __init__(self) -> None:
        self._transports: dict[str | None, httpx.HTTPTransport] = {}

    def handle_request(self, request: httpx.Request) -> httpx.Response:
        """Send a request by the transport of its proxy, or of none."""
        proxy = proxy_for(request.url)
        if proxy not in self._transports:
            trusted = _certificates(*(os.environ.get(name) for name in CERTIFICATE_SETTINGS))
            self._transports[proxy] = httpx.HTTPTransport(verify=trusted, proxy=proxy)
        try:
            return self._transports[proxy].handle_request(request)
        except UnicodeError as error:
            raise httpx.ConnectError(f"no host can have that name: {error}") from error
        except SOCKSError as error:
            raise httpx.ProxyError(f"it does not speak SOCKS5: {error}") from error

    def close(self) -> None:
        """Close every transport that was opened."""
        for transport in self._transports.values():
            transport.close()


@cache
def _certificates(*paths: str | None) -> ssl.SSLContext:
    """Return the certificates to trust.

    They are the system's, where a company installs its own; Mozilla's, as a container may have none; and those of
    `paths`.
    """
    context = truststore.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.load_verify_locations(certifi.where())
    for (setting, argument), path in zip(CERTIFICATE_SETTINGS.items(), paths, strict=True):
        try:
            if path:
                context.load_verify_locations(**{argument: path})
        except OSError:
            log.warning("%s names %s, which holds no certificates; the system's are used.", setting, path)
    return context


def proxy_for(url: httpx.URL) -> str | None:
    """Return the proxy for an address, if any: from the environment, or on macOS and Windows from the system."""
    proxies = urllib.request.getproxies()
    setting = url.scheme if proxies.get(url.scheme) else "all"
    if not proxies.get(setting) or _is_exempt(url, proxies.get("no", "")):
        return None
    scheme, _, rest = proxies[setting].rpartition("://")
    scheme = {"": "http", "socks": "socks5"}.get(scheme.lower(), scheme.lower())
    with suppress(httpx.InvalidURL):
        if scheme in _PROXY_SCHEMES and httpx.URL(f"{scheme}://{rest}").host:
            return f"{scheme}://{rest}"
    # Its value is not shown, since it may hold a password.
    raise UnreachableError(
        f"{setting.upper()}_PROXY must be an address that starts with http://, https:// or socks5://"
    )


def _is_exempt(url: httpx.URL, no_proxy: str) -> bool:
    """Return whether NO_PROXY, or the system, says to reach an address directly."""
    for entry in no_proxy.replace(" ", ",").split(","):
        with suppress(ValueError):
            if entry == "*" or ipaddress.ip_address(url.host) in ipaddress.ip_network(entry.strip("[]"), strict=False):
                return True
    return bool(urllib.request.proxy_bypass(url.netloc.decode()))


def why_unreachable(url: httpx.URL, error: BaseException) -> str:
    """Say why a site cannot be reached, with the proxy if there is one, and the remedy for a certificate."""
    proxy = proxy_for(url)
    way = f" through the proxy {httpx.URL(proxy).netloc.decode()}" if proxy else ""
    cause: BaseException | None = error
    while cause and not isinstance(cause, ssl.SSLCertVerificationError):
        cause = cause.__cause__ or cause.__context__
    if cause:
        return (
            f"the certificate of {url.host} is not trusted ({getattr(cause, 'verify_message', None) or cause}). If "
            "your company inspects traffic, add its certificate to the system's store, or name it in SSL_CERT_FILE"
        )
    site = f"{url.scheme}://{url.netloc.decode()}"
    if isinstance(error, httpx.TimeoutException):
        return f"{site} does not answer in time{way}"
    return f"cannot reach {site}{way} ({error})"
