"""Keeps calls to this machine away from the user's proxy.

Prefect makes its own clients, in processes of its own too, and they heed nothing but the environment.
"""

import ipaddress
import os
import socket
from urllib.parse import urlsplit
from urllib.request import getproxies, proxy_bypass

from aerodb.support.environment import SET_ASIDE
from aerodb.support.errors import AerodbError

LOOPBACK = ("127.0.0.1", "localhost", "::1")


def route_to(url: str) -> dict[str, str]:
    """Let Prefect reach an API: directly if it is on loopback, and otherwise as the proxy variables say.

    Return the variables that had to be set aside. Solvers still see them.
    """
    host = urlsplit(url).hostname or ""
    if getproxies() and is_loopback(host):
        _exempt(*LOOPBACK, host)  # This is never undone, since Prefect may send its last events at the exit.
    # httpx makes no client at all if it cannot use one of these variables, even one that the call would skip.
    unusable = {name: value for name, value in os.environ.items() if _stops_httpx(name, value)}
    _refuse_unusable_proxy(url, unusable)
    for name, value in unusable.items():
        os.environ[SET_ASIDE + name] = value
        hosts = value.split(",") if name.lower() == "no_proxy" else []
        os.environ[name] = ",".join(filter(_is_readable_host, hosts))
    return unusable


def put_back(variables: dict[str, str]) -> None:
    """Give the user's own program the variables that `route_to` set aside."""
    for name, value in variables.items():
        os.environ[name] = value
        os.environ.pop(SET_ASIDE + name, None)


def _exempt(*hosts: str) -> None:
    """Add hosts to no_proxy. Programs differ in which of its spellings they read."""
    lower, upper = os.environ.get("no_proxy", ""), os.environ.get("NO_PROXY", "")
    for name, listed in {"no_proxy": lower or upper, "NO_PROXY": upper or lower}.items():
        if listed != "*":  # A star means every host only if it stands alone.
            os.environ[name] = ",".join(dict.fromkeys(filter(None, [*listed.split(","), *hosts])))


def is_loopback(host: str) -> bool:
    """Tell whether a host's name or address can only mean this machine."""
    if host.rstrip(".").rpartition(".")[2] == "localhost":
        return True
    try:
        address = ipaddress.ip_address(host if ":" in host else socket.inet_aton(host))
    except (ValueError, OSError):
        return False
    return address.is_loopback or address.is_unspecified


def _stops_httpx(name: str, value: str) -> bool:
    """Tell whether this is a proxy of a kind that httpx lacks, as SOCKS, or a no_proxy that it misreads."""
    import httpx

    if name.lower() == "no_proxy":
        return not all(map(_is_readable_host, value.split(",")))
    if value and name.lower() in ("http_proxy", "https_proxy", "all_proxy"):
        try:
            httpx.HTTPTransport(proxy=value if "://" in value else f"http://{value}", verify=False).close()
        except (ImportError, ValueError, httpx.InvalidURL):
            return True
    return False


def _is_readable_host(entry: str) -> bool:
    """httpx takes the colons of an IPv6 range, or of an address in brackets, for those of a port."""
    return "://" in entry or ":" not in entry or not {"/", "["} & set(entry)


def _refuse_unusable_proxy(url: str, unusable: dict[str, str]) -> None:
    """Never go round a proxy that the user meant this API's calls to take."""
    parts, proxies = urlsplit(url), getproxies()
    needed = proxies.get(parts.scheme) or proxies.get("all")
    for name, value in unusable.items():
        if value == needed and not proxy_bypass(parts.hostname or ""):
            raise AerodbError(
                f"{name}: Prefect cannot reach {parts.hostname} through this proxy. Name an http:// one, or "
                "add the host to no_proxy. For socks5://, pip install 'httpx[socks]' python-socks."
            )
