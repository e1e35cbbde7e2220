"""A real server, in a process of its own."""

import asyncio
import contextlib
import http.client
import io
import re
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import httpx
import numpy as np
import pandas as pd
import pytest

import aerodb
from aerodb.service.app import make_app
from tests.support import started, wait_until, wing, wing_study, wing_table

TOKEN = "a-long-secret"
AUTHORISED = {"Authorization": f"Bearer {TOKEN}"}
TABLE = wing_table()
POINTS = {
    "inputs": TABLE[["alpha", "reynolds"]].to_dict("list"),
    "outputs": TABLE[["cl", "cd"]].to_dict("list"),
}
ONE = "evaluate?alpha=3&reynolds=2e5"


@contextlib.contextmanager
def served(folder, *words):
    with started("serve", folder, "--port", 0, *words) as process, ThreadPoolExecutor(1) as reader:
        address = re.search(r"http://[\d.:]+", process.stderr.readline())[0]
        log = reader.submit(process.stderr.read)
        try:
            with httpx.Client(base_url=address, timeout=120, trust_env=False) as client:
                yield client
        finally:
            process.kill()
        assert "Traceback" not in log.result(), log.result()[-4000:]


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    return tmp_path_factory.mktemp("shelf")


@pytest.fixture(scope="module")
def client(catalog):
    with served(catalog, "--token", TOKEN) as client:
        client.headers.update(AUTHORISED)
        assert client.post("/models", json={"name": "wing", **POINTS}).status_code == 201
        yield client


def test_every_way_of_asking_gives_the_database_s_numbers(client, catalog):
    db, point = aerodb.open(catalog / "wing.aerodb"), {"alpha": 3, "reynolds": 2e5}
    one = client.get(f"/models/wing/{ONE}&std=true&gradient=true").json()
    assert (one["cl"], one["cd_std"]) == pytest.approx(
        (db.predict(**point)["cl"], db.std(**point)["cd"]), 1e-10
    )
    assert one["d_cl/d_alpha"] == db.gradient(**point)["cl"]["alpha"]
    assert client.get(f"/models/wing/{ONE}&table=true").json()["cl"] == pytest.approx(
        db.lookup(**point)["cl"]
    )
    expected, path = db.predict(alpha=[3, 5], reynolds=2e5)["cl"].tolist(), "/models/wing/evaluate"
    assert client.post(path, json={"alpha": [3, 5], "reynolds": 2e5}).json()["cl"] == expected
    assert client.post(path, json=[point, {**point, "alpha": 5}]).json()["cl"] == expected
    as_csv = client.post(path, content="AoA;Re\n3,0;2e5\n5,0;2e5\n", headers={"Content-Type": "text/csv"})
    assert pd.read_csv(io.StringIO(as_csv.text))["cl"].tolist() == pytest.approx(expected)
    table = pd.read_csv(io.StringIO(client.get("/models/wing/table").text))
    assert table["cl"].tolist() == pytest.approx(wing(table.alpha, table.reynolds)["cl"], abs=1e-6)
    assert "36 runs" in client.get("/models/wing/report").text


def test_a_model_is_made_grown_rebuilt_and_set_aside_whole(client, catalog):
    def send(method, path, body=None):
        return client.request(method, f"/models{path}", json=body, headers=AUTHORISED)

    assert send("POST", "", {"name": "own", **POINTS}).json()["runs"] == 36
    assert send("POST", "", {"name": "own", **POINTS}).status_code == 409
    more = {"inputs": {"alpha": [20], "reynolds": [1e5]}, "outputs": {"cl": [1.25], "cd": [None]}}
    assert [send("POST", "/own/points", more).json()["added"] for _ in range(2)] == [1, 0]
    assert send("POST", "/own/rebuild", {"model": "linear"}).json()["model"]["name"] == "linear"
    assert client.get("/models/own/evaluate?alpha=20&reynolds=1e5").json()["cl"] == pytest.approx(1.25)
    assert len(aerodb.open(catalog / send("DELETE", "/own").json()["moved_to"]).runs) == 37
    assert "own" not in [model["name"] for model in client.get("/models").json()]


@pytest.mark.parametrize(
    ("path", "body", "code", "named"),
    [
        ("/wing/evaluate", {"alpha": 99, "reynolds": 2e5}, 422, "alpha = 99 is outside"),
        ("/wing/evaluate", {"alpha": 1}, 422, "reynolds: needs"),
        ("/wing/evaluate", {"alpha": [[1], [2]], "reynolds": [2e5, 3e5]}, 422, "alpha: must be"),
        ("/wing/evaluate", {"alpha": [1, 2, 3], "reynolds": [2e5, 3e5]}, 422, "reynolds: has 2"),
        ("/wing/evaluate", {"alpha": [1] * 1_000_001, "reynolds": 2e5}, 413, "alpha"),
        ("/wing/solve", {"points": {"alpha": 1, "reynolds": 2e5}}, 409, "no solver"),
        ("/wing/solve", {"points": {}, "solver": {"kind": "python"}}, 422, "solver"),
        ("/wing/rebuild", {"model": "os:system"}, 422, "not a model"),
        ("", {"name": "../up", **POINTS}, 422, "name"),
        ("", {"name": "bad", "inputs": {"a/b": [1, 2]}, "outputs": {"y": [1, 2]}}, 422, "a/b"),
        ("", {"name": "bad", "inputs": {"a": [1, 2]}, "outputs": {"中" * 90: [1, 2]}}, 422, "100 bytes"),
        ("/wing/points", {**POINTS, "outputs": {"Cl": POINTS["outputs"]["cl"]}}, 422, "outputs.Cl"),
        ("/wing/evaluate?outside=extrapolate&std=1", {"alpha": 1e160, "reynolds": 2e5}, 422, "too far"),
        ("/%2e%2e/evaluate", {}, 404, "name"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_names_its_field_and_leaves_nothing(client, catalog, path, body, code, named):
    before = set(catalog.iterdir())
    answer = client.post(f"/models{path}", json=body, headers=AUTHORISED)
    assert (answer.status_code, named in answer.json()["detail"]) == (code, True), answer.text
    assert str(catalog) not in answer.text and set(catalog.iterdir()) == before


@pytest.mark.parametrize(
    ("method", "headers", "code"),
    [
        ("DELETE", {"Authorization": ""}, 401),
        ("DELETE", {"Authorization": "Bearer wrong"}, 401),
        ("DELETE", {**AUTHORISED, "Origin": "http://elsewhere.test"}, 403),
        ("GET", {"Origin": "null"}, 403),
        ("GET", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, 403),
        ("GET", {"Host": "elsewhere.test"}, 403),
        ("GET", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
    ],
)
def test_who_may_ask(client, method, headers, code):
    assert client.request(method, "/models/wing", headers=headers).status_code == code


def test_a_large_body_is_refused_whether_or_not_it_says_so(client):
    with contextlib.closing(http.client.HTTPConnection(client.base_url.host, client.base_url.port)) as raw:
        raw.request("POST", "/models/wing/evaluate", headers={**AUTHORISED, "Content-Length": str(10**10)})
        assert raw.getresponse().status == 413
    assert client.post("/models/wing/evaluate", content=(b" " * 10**6 for _ in range(33))).status_code == 413


def test_by_default_it_only_reads_and_only_inside_its_folder(client, catalog, command):
    Path("links").mkdir()
    Path("links/wing").symlink_to(catalog / "wing.aerodb")
    with served("links") as plain:
        assert plain.get("/models").json() == [] and plain.get("/models/wing").status_code == 404
        assert plain.post("/models", json={"name": "x", **POINTS}, headers=AUTHORISED).status_code == 403
    assert "AERODB_TOKEN" in command("serve", ".", "--host", "192.0.2.1", code=2).err


def test_another_address_needs_the_token_even_to_read(catalog, client):
    """The application is called in this process, so that nothing listens on that address."""
    app = httpx.ASGITransport(make_app(catalog / "wing.aerodb", "192.0.2.1", TOKEN, read_only=True))

    def code(method, path, headers=None):
        remote = httpx.AsyncClient(transport=app, base_url="http://aerodb.test")
        return asyncio.run(remote.request(method, path, headers=headers)).status_code

    assert code("GET", "/models") == 401
    assert code("GET", f"/models/wing/{ONE}", AUTHORISED) == 200
    assert code("POST", "/models/wing/rebuild", AUTHORISED) == 403


@pytest.mark.slow
def test_fifty_clients_see_a_running_study_s_new_model_and_then_solve(prefect, monkeypatch):
    aerodb.run(wing_study(alpha="[0, 2, 4]"))
    monkeypatch.setenv("WING_SECONDS", "0.05")
    with served(".", "--token", TOKEN) as client, started("run", wing_study()) as study:
        client.headers.update(AUTHORISED)

        def ask(number):
            codes = set()
            while not codes or study.poll() is None:
                codes.add(client.get(f"/models/wing/{ONE}" if number else "/models/wing").status_code)
                time.sleep(0.3)
            return codes

        with ThreadPoolExecutor(50) as clients:
            assert set().union(*clients.map(ask, range(50))) == {200}
        wait_until(lambda: client.get("/models/wing/evaluate?alpha=12&reynolds=2e5").status_code == 200, 2)
        body = {"points": {"alpha": [7.0], "reynolds": 1.7e5}, "bypass": True}
        solved = client.post("/models/wing/solve", json=body, headers=AUTHORISED).json()
        assert solved["solver_runs"] == 1 and solved["cl"] == pytest.approx([wing(7, 1.7e5)["cl"]])
        body = {"points": {"alpha": np.float64(1), "reynolds": 6e5}, "box": True}
        assert (
            client.post("/models/wing/solve", json=body, headers=AUTHORISED).json()["status"] == "converged"
        )


@pytest.mark.slow
def test_schemathesis_finds_no_server_error():
    Path("shelf").mkdir()
    Path("schemathesis.toml").write_text('[parameters]\n"path.name" = "wing"\n')
    with served("shelf", "--token", TOKEN) as client:
        client.post("/models", json={"name": "wing", **POINTS}, headers=AUTHORISED)
        program = [Path(sys.executable).with_name("schemathesis"), "run", f"{client.base_url}/openapi.json"]
        options = "--checks not_a_server_error,status_code_conformance --phases examples,coverage,fuzzing"
        options += " --max-examples 25 --seed 0 --exclude-method DELETE --suppress-health-check all"
        ran = subprocess.run(
            [*program, *options.split(), "--header", f"Authorization: Bearer {TOKEN}"],
            capture_output=True,
            text=True,
        )
    assert ran.returncode == 0 and re.search(r"\d{3,} generated", ran.stdout), ran.stdout[-6000:]
