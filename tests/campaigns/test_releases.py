"""Freezing a database, publishing it, and saying what has changed."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import fsspec
import numpy as np
import pandas as pd
import pytest
from fastapi.testclient import TestClient

import aerodb
from aerodb.service.app import make_app
from tests import needs
from tests.campaign import DATABASE, STUDY, edit
from tests.storage.released import contents
from tests.support import ROOT, free_port, wait_until, wing_table

POINTS = {"mach": [0.7, 2, 2.2], "alpha": [3, 8, 9]}


def answers(db, points=POINTS):
    return [np.array([*ask(**points).values()]).tolist() for ask in (db.predict, db.std, db.lookup)]


@pytest.fixture
def wing(monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(Path("cache").absolute()))
    return aerodb.import_data(wing_table(), "wing.aerodb")


def test_a_release_outlasts_a_verdict_and_an_upgrade_and_the_diff_tells_of_both(finished, command):
    first = answers(finished)
    command("release", DATABASE, "v1", "--note", "For <b>review</b>", "--by", "lead")
    frozen = contents(DATABASE / "releases/v1")
    assert not any("cases" in path.parts for path in frozen)
    assert not any(str(Path.cwd()).encode() in data or b"'cfl'" in data for data in frozen.values())
    subprocess.run(
        ["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=DATABASE / "releases/v1", check=True
    )

    edit("bin/fakecfd", '"13.6", 1.0', '"14.0", 1.02')
    edit(STUDY, "2, 2.5]", "2, 2.5, 3]")
    db = aerodb.run(STUDY)
    db.cases.reject(mach=2, alpha=8, why="a <second> solution")
    second = db.release("v2")
    assert answers(second) == answers(db) != first == answers(aerodb.open(DATABASE, release="v1"))
    assert second.cases.show(status="rejected")["verdicts"][0]["why"] == "a <second> solution"
    assert [each["name"] for each in db.releases] == ["v1", "v2"]

    changes = json.loads(
        command("diff", f"{DATABASE}@v1", f"{DATABASE}@v2", "--json", "--to", "diff.html").out
    )
    counts = {kind: len(cases) for kind, cases in changes["cases"].items() if cases}
    assert counts == {"added": 5, "rejected": 1, "changed": 27}
    assert [line.partition(":")[0] for line in changes["setup"]] == ["program", "envelope.mach", "set-up"]
    normal, axial = changes["outputs"]["cn"], changes["outputs"]["ca"]
    assert normal["where"] == {"mach": 2, "alpha": 8} and normal["largest"] == pytest.approx(0.379, abs=0.02)
    assert axial["after"] / axial["before"] == pytest.approx(1.02, abs=1e-3) and axial["share_beyond"] > 0.9
    assert "a &lt;second&gt; solution" in Path("diff.html").read_text()

    for name in ("v1.csv", "v1.dml", "v1.c"):
        command("export", DATABASE, "--release", "v1", "--to", name)
    assert set(pd.read_csv("v1.csv")["release"]) == {"v1"}
    assert all("small, release v1" in Path(name).read_text() for name in ("v1.dml", "v1.h"))
    for words in ("fit", "cases reject --why x", "cases rerun"):
        pick = [1] if "cases" in words else []
        assert "never changes" in command(*words.split(), f"{DATABASE}@v1", *pick, code=2).err
    command("report", DATABASE, "--release", "v1")
    assert contents(DATABASE / "releases/v1") == frozen

    client = TestClient(make_app(Path(), "127.0.0.1", None, False), "http://127.0.0.1")
    assert client.get("/models/small/releases").json()[0]["note"] == "For <b>review</b>"
    assert client.get("/models/small@v1/evaluate?mach=2&alpha=8").json()["cn"] == pytest.approx(
        first[0][1][1]
    )
    assert client.get("/models/small@v3").status_code == 404
    failed = client.get("/models/small/cases?status=failed&alpha=10:20")
    assert len(failed.json()) == 2 and "cfl" not in failed.text


def test_a_taken_or_unfit_name_changes_nothing(wing, command):
    wing.release("v1", to="shelf")
    other = aerodb.import_data(wing_table(), "other.aerodb")
    before = contents(".", "[!.]*")
    for name, said in {"v1": "never changes", "V1": "never changes", "../v": "cannot name"}.items():
        assert said in command("release", wing.path, name, code=2).err
    assert "has a release v1 already" in command("release", other.path, "v1", "--to", "shelf", code=2).err
    assert "cannot be used" in command("release", other.path, "v1", "--to", "nowhere://x", code=2).err
    assert "Choose from: v1" in command("status", "wing.aerodb@v2", code=2).err
    assert (
        "no page of changes"
        in command("diff", wing.path, other.path, "--to", "shelf/v1/report.html", code=2).err
    )
    assert contents(".", "[!.]*") == before


@pytest.mark.parametrize("name", ["cube.nc", "manifest.json", "runs/00000002.parquet"])
def test_an_altered_release_is_refused(wing, name):
    folder = wing.release("v1").path
    with (folder / name).open("ab") as file:
        file.write(b" ")
    with pytest.raises(aerodb.AerodbError, match=f"its {name} is not as it was released"):
        aerodb.open(folder)


def test_a_release_that_fails_leaves_nothing(wing, monkeypatch):
    monkeypatch.setattr("aerodb.campaign.releasing.write_checksums", lambda folder: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        wing.release("v1")
    assert not list(wing.path.glob("releases/*"))


def assert_is_published_and_read(wing, command, url):
    points = {"alpha": [1, 7], "reynolds": 2e5}
    command("release", wing.path, "v1", "--to", url)
    expected = answers(wing, points)
    assert answers(aerodb.open(url), points) == expected
    wing.cases.reject(1, why="a test")
    command("release", wing.path, "v2")
    command("publish", wing.path, "v2", "--to", url)
    assert "has a release v2 already" in command("publish", wing.path, "v2", "--to", url, code=2).err
    shutil.rmtree(wing.path)
    assert (
        answers(aerodb.open(url, release="v1"), points)
        == answers(aerodb.open(f"{url}/v1"), points)
        == expected
    )
    assert "1 rejected" in command("diff", f"{url}@v1", f"{url}@v2").out
    assert "several releases" in command("status", url, code=2).err
    store, root = fsspec.url_to_fs(url)
    store.pipe_file(f"{root}/v2/cube.nc", b"other")
    shutil.rmtree("cache")
    assert "cube.nc is not as it was released" in command("status", f"{url}@v2", code=1).err


def test_publishing_to_a_url(wing, command):
    assert_is_published_and_read(wing, command, Path("shelf").absolute().as_uri())


@pytest.mark.slow
def test_publishing_to_a_real_s3_server(wing, command, monkeypatch):
    weed, port = needs.program("SeaweedFS"), free_port()
    keys = {"AWS_ACCESS_KEY_ID": "tester", "AWS_SECRET_ACCESS_KEY": "made-up-for-a-test"}
    settings = {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}", "AWS_EC2_METADATA_DISABLED": "true"}
    for name, value in (keys | settings).items():
        monkeypatch.setenv(name, value)
    ports = {
        f"{part}.port{kind}": free_port()
        for part in ("master", "volume", "filer", "s3")
        for kind in ("", ".grpc")
    }
    options = ports | {
        "s3.port": port,
        "s3.port.iceberg": 0,
        "ip": "127.0.0.1",
        "ip.bind": "127.0.0.1",
        "dir": ".",
    }
    options |= {
        "master.telemetry": "false",
        "master.volumeSizeLimitMB": 50,
        "volume.max": 20,
        "volume.minFreeSpace": 0,
    }
    Path("store").mkdir()
    arguments = [weed, "server", "-s3", *(f"-{name}={value}" for name, value in options.items())]
    with (
        open("weed.log", "w") as log,
        subprocess.Popen(arguments, cwd="store", stdout=log, stderr=log) as server,
    ):
        try:
            wait_until(
                lambda: server.poll() is not None or "Start Seaweed S3 API" in Path("weed.log").read_text()
            )
            assert server.poll() is None, Path("weed.log").read_text()[-2000:]
            fsspec.filesystem("s3").mkdir("tables")
            assert_is_published_and_read(wing, command, "s3://tables/wing")
        finally:
            server.kill()


@pytest.mark.parametrize(
    "folder", sorted(ROOT.glob("tests/storage/release_0_2/studies/*.aerodb")), ids=lambda path: path.stem
)
@pytest.mark.slow
def test_any_kind_of_database_is_released_with_the_same_numbers(folder):
    db = aerodb.open(shutil.copytree(folder, folder.name))
    frozen = db.release("v1")
    points = db.runs.query("status == 'converged'")[db.inputs][:5].to_dict("list")
    assert answers(frozen, points) == answers(db, points)
    assert frozen.runs["status"].tolist() == db.runs["status"].tolist()
    assert len(frozen.measurements) == len(db.measurements)
    assert not any(aerodb.diff(db, frozen)["cases"].values()) and not aerodb.diff(db, frozen)["setup"]
    assert os.path.isfile(frozen.report())
