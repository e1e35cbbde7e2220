"""Behind a proxy. test_teams.py and test_slurm.py put the server, the worker and a cluster behind one too."""

import os
import subprocess
import sys
from urllib.request import proxy_bypass

import httpx
import pytest

import aerodb
from aerodb.flows.prefect_server import proxies
from aerodb.support.environment import solver_environment
from tests.proxy import REMOTE
from tests.support import started, stored, wing_study

HTTP = "http://127.0.0.1:9"


def test_a_run_tells_the_proxy_nothing(proxy):
    with started("run", wing_study(alpha="[0, 2, 4]")) as run:
        _, err = run.communicate(timeout=300)
    assert (run.returncode, len(stored()), proxy) == (0, 9, []), err


def test_nor_does_a_program_which_then_still_has_its_proxies(proxy):
    code = "import aerodb, os, sys; aerodb.run(sys.argv[1]); print(os.environ['ALL_PROXY'])"
    printed = subprocess.check_output([sys.executable, "-c", code, wing_study(alpha="[0, 2, 4]")], text=True)
    assert (printed.strip(), len(stored()), proxy) == (os.environ["ALL_PROXY"], 9, [])


def test_a_remote_api_is_reached_through_the_proxy(prefect, proxy, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", prefect.replace("127.0.0.1", REMOTE))
    with started("run", wing_study(alpha="[0, 2, 4]")) as run:
        _, err = run.communicate(timeout=300)
    assert (run.returncode, len(stored())) == (0, 9) and "could not be told" not in err, err
    assert {"POST", "CONNECT"} <= {call.split()[0] for call in proxy}  # The latter is the events' websocket.
    assert all(REMOTE in call for call in proxy)


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "127.0.0.2", "[::1]"])
@pytest.mark.parametrize(
    "variables",
    [
        {"http_proxy": HTTP},
        {"HTTP_PROXY": "127.0.0.1:9", "NO_PROXY": "corp.test"},
        {"https_proxy": HTTP, "no_proxy": "", "NO_PROXY": "corp.test"},
        {"all_proxy": "socks5://127.0.0.1:9", "no_proxy": "corp.test,fe80::/10,[::1]"},
        {"ALL_PROXY": "socks://127.0.0.1:9/", "http_proxy": "socks4://127.0.0.1:9"},
        {"http_proxy": HTTP, "no_proxy": "*"},
    ],
)
def test_any_spelling_leaves_loopback_direct_and_the_solvers_their_proxy(monkeypatch, variables, host):
    monkeypatch.setattr(os, "environ", dict(variables))
    url = f"http://{host}:4200/api"
    proxies.route_to(url)
    with httpx.Client(verify=False) as client:
        assert client._transport_for_url(httpx.URL(url)) is client._transport
    assert proxy_bypass(f"{host.strip('[]')}:4200")  # as the websockets package asks
    assert proxy_bypass("corp.test") == any(name.lower() == "no_proxy" for name in variables)
    inherited = solver_environment()
    assert all(inherited[name].startswith(value) for name, value in variables.items())


def test_a_proxy_that_a_remote_api_needs_is_never_gone_round(monkeypatch):
    monkeypatch.setattr(os, "environ", {"all_proxy": "socks4://me:secret@127.0.0.1:9"})
    with pytest.raises(aerodb.AerodbError, match=f"all_proxy: Prefect cannot reach {REMOTE}") as refusal:
        proxies.route_to(f"https://{REMOTE}/api")
    assert "secret" not in str(refusal.value)
    os.environ["no_proxy"] = REMOTE
    assert list(proxies.route_to(f"https://{REMOTE}/api")) == ["all_proxy"]
