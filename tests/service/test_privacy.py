"""What a real server tells, and to whom."""

import re
import shutil
from pathlib import Path

import pytest

from aerodb.formats.registry import known_writers
from aerodb.storage.lock import write_lock
from tests import canaries
from tests.canaries import leaks
from tests.service.test_service import AUTHORISED, TOKEN, served

ONE = "evaluate?alpha=3&reynolds=2e5&mach=0.2"
READS = ["/", "/docs", "/openapi.json", "/nowhere", "/models", "/models/keyed"]
READS += [f"/models/keyed/{route}" for route in (ONE, "table", "report")]
FORMAT = """
from aerodb.formats import Format

class Broken(Format):
    def write(self, cube, path):
        raise RuntimeError(f"canaryhost refused {path}")
"""


@pytest.fixture(scope="module")
def shelf(tmp_path_factory):
    parent = tmp_path_factory.mktemp("private")
    canaries.as_an_old_release_left_it(canaries.keyed_database(parent))
    return canaries.anchored_aircraft(parent).parent


@pytest.fixture(scope="module")
def client(shelf):
    with served(shelf, "--token", TOKEN) as client:
        yield client


def solve(client, name, **body):
    return client.post(f"/models/{name}/solve", json={"bypass": True, **body}, headers=AUTHORISED)


@pytest.mark.parametrize("path", READS)
def test_a_token_guards_every_read(client, path):
    for headers in ({}, {"Authorization": "Bearer wrong"}, {"Authorization": "Basic ?"}):
        assert client.get(path, headers=headers).status_code == 401
    assert client.get(path, auth=(TOKEN, "")).status_code == 401
    assert client.head(path).status_code == client.post("/models/keyed/evaluate").status_code == 401
    by_bearer, by_password = client.get(path, headers=AUTHORISED), client.get(path, auth=("anyone", TOKEN))
    assert by_bearer.status_code == by_password.status_code != 401
    assert not leaks(by_bearer.content) and by_bearer.headers["cache-control"] == "no-store"


def test_a_browser_s_password_cannot_write_and_no_other_site_is_let_in(client):
    assert client.delete("/models/keyed", auth=("", TOKEN)).status_code == 401
    asking = {**AUTHORISED, "Origin": "http://elsewhere.test", "Access-Control-Request-Method": "GET"}
    answer = client.options("/models", headers=asking)
    assert answer.status_code == 403 and not {"access-control-allow-origin", "server"} & set(answer.headers)
    paths = client.get("/openapi.json", headers=AUTHORISED).json()["paths"]
    assert all(route["security"] for methods in paths.values() for route in methods.values())


def test_no_answer_has_a_key_or_a_folder(client):
    fixed = {"c81": ["reynolds=1e6"], "aerodyn": ["mach=0.1"], "pivot": ["mach=0.1"]}
    for format in known_writers():
        query = {"format": format, "set": fixed.get(format, []), "extend": False}
        answer = client.get("/models/keyed/table", params=query, headers=AUTHORISED)
        # HAWC2 needs a thickness, so it shows a refusal.
        assert answer.status_code == (422 if format == "hawc2" else 200) and not leaks(answer.content), format
    for route in ("", "/report", "/table?format=netcdf"):
        assert not leaks(client.get(f"/models/plane{route}", headers=AUTHORISED).raise_for_status().content)
    assert not leaks(client.post("/models/plane/rebuild", headers=AUTHORISED).raise_for_status().content)
    assert "20 runs" in client.get("/models/keyed/report", headers=AUTHORISED).text
    status = client.get("/models/plane", headers=AUTHORISED).json()
    assert status["measurements"]["files"] == {"tunnel.csv": 9}
    failed = solve(client, "plane", points={"alpha": [0, 4], "elevator": 10}).json()
    assert failed["reason"] == ["", "RuntimeError: no answer from [...]"]
    assert solve(client, "plane", points={"alpha": 4, "elevator": 10}).json()["reason"] == failed["reason"][1]


def test_no_error_has_a_key_a_folder_or_a_machine(install_package):
    install_package("broken", FORMAT, "[aerodb.formats]\nbroken = broken:Broken\n")
    plane = canaries.anchored_aircraft(".")
    damaged = shutil.copytree(plane, plane.with_name("damaged.aerodb"))
    (damaged / "manifest.json").write_text("{")
    point = {"alpha": 1, "elevator": 1}
    with served(plane.parent, "--token", TOKEN) as client:

        def refusal(answer, code):
            assert answer.status_code == code and not leaks(answer.content), answer.text
            return answer.json()["detail"]

        listing = client.get("/models", headers=AUTHORISED)
        assert "manifest.json: is damaged" in listing.text and not leaks(listing.content)
        assert "is damaged" in refusal(client.get("/models/damaged", headers=AUTHORISED), 422)
        assert "terminal" in refusal(client.get("/models/plane/table?format=broken", headers=AUTHORISED), 409)
        with write_lock(plane):
            assert "another process" in refusal(solve(client, "plane", points=point), 409)
        assert "alpha = 99 is outside" in refusal(solve(client, "plane", points={**point, "alpha": 99}), 422)
        assert "max_std.lift" in refusal(solve(client, "plane", points=point, max_std={"lift": 1}), 422)
        Path(plane.parent, "plane.py").write_text(canaries.FUNCTION.replace("0.03", "0.04"))
        assert "solver or shape has changed" in refusal(solve(client, "plane", points=point), 409)


def test_a_solver_that_cannot_start_is_not_quoted(monkeypatch):
    monkeypatch.setattr(canaries, "FUNCTION", f"import os\nos.environ['CANARY_KEY']\n{canaries.FUNCTION}")
    monkeypatch.setenv("CANARY_KEY", "1")
    plane = canaries.anchored_aircraft(".")
    monkeypatch.delenv("CANARY_KEY")
    with served(plane, "--token", TOKEN) as client:
        answer = solve(client, "plane", points={"alpha": 1, "elevator": 1})
    assert answer.status_code == 409 and "terminal" in answer.text and not leaks(answer.content)


def test_a_browser_gives_the_token_as_a_password_and_fetches_nothing_else(client, browser):
    address, sent = str(client.base_url), []
    page = browser.new_page(http_credentials={"username": "", "password": TOKEN})
    page.on("request", lambda request: sent.append(request.url))
    page.goto(address)
    assert page.locator("script").count() == 0
    assert re.search(r"POST /models/\{name\}/solve.*bypass\s+boolean", page.inner_text("body"), re.S)
    page.goto(f"{address}/models/plane/report", timeout=180_000)
    page.wait_for_selector("body[data-drawn]", timeout=60_000)
    page.close()
    assert all(url.startswith((address, "data:", "blob:")) and TOKEN not in url for url in sent)
