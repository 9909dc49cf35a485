"""Who gets in, and what can be reached."""

import json
import mimetypes
import socket

import pytest

from eegbench.ui.console import server as app
from eegbench.ui.console.server import LARGEST_FORM, LARGEST_UPLOAD
from tests.ui.console.client import console

ROUTES = [
    *(("GET", path) for path in (*app._LOOKS, "/static/console.js", "/nowhere")),
    *(("POST", path) for path in app._ACTIONS),
]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """With one run, beside which lie files that must stay out of reach."""
    desk = tmp_path_factory.mktemp("guard")
    for run in (desk / "runs" / "one", desk / "outside"):
        run.mkdir(parents=True)
        (run / "journal.jsonl").write_bytes(b"")
        (run / "results.json").write_text(json.dumps({"in": run.name}), encoding="utf-8")
    (desk / "runs" / "one" / "report.html").write_text("<script></script>", encoding="utf-8")
    with console(desk / "runs") as client:
        yield client


@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong", "?token=%C3%A9%FF"])
def test_no_address_answers_without_the_token(served, query):
    for method, path in ROUTES:
        reply = served.send(method, path.format(run="one", name="results.json") + query)
        assert reply.status == 403, path
        assert served.token not in reply.text
    assert served.station.job is None


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:{port}", 200),
        ("Host", "other.example:{port}", 403),
        ("Host", "127.0.0.1.other.example:{port}", 403),
        ("Host", "127.0.0.1", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "http://other.example", 403),
        ("Origin", "null", 403),
    ],
)
def test_host_and_origin_must_be_the_consoles_own(served, header, value, status):
    headers = {header: value.format(port=served.port)}
    assert served.send("GET", f"/runs?token={served.token}", None, headers).status == status
    assert served.send("POST", f"/stop?token={served.token}", None, headers).status == status


def test_it_listens_on_loopback_with_a_new_token_each_time(served, desk, monkeypatch):
    bound, create = [], socket.create_server
    monkeypatch.setattr(socket, "create_server", lambda at: bound.append(at) or create(at))
    with console(desk) as other:
        assert bound == [("127.0.0.1", 0)]
        assert len(other.token) >= 32
        assert other.send("GET", f"/runs?token={served.token}").status == 403


def test_looking_changes_nothing(served):
    assert {served.get(path.format(run="one")).status for path in app._ACTIONS} == {405}


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/runs/one/files", {"Content-Length": str(LARGEST_UPLOAD + 1)}, 413),
        ("/plan", {"Content-Length": str(LARGEST_FORM + 1)}, 413),
        ("/runs/one/files", {"Transfer-Encoding": "chunked"}, 411),
    ],
)
def test_a_large_request_is_refused_before_it_is_read(served, path, headers, status):
    assert served.send("POST", f"{path}?token={served.token}", None, headers).status == status


@pytest.mark.parametrize(
    "path",
    [
        "/runs/../outside/documents/results.json",
        "/runs/..%2Foutside/documents/results.json",
        "/runs/..%5Coutside/documents/results.json",
        "/runs/%2E%2E/documents/results.json",
        "/runs/one/documents/..%2F..%2Foutside%2Fresults.json",
        "/runs/one/documents/journal.jsonl",
        "/runs/one%00/documents/results.json",
        "/static/../guard.py",
    ],
)
def test_only_a_runs_documents_are_served(served, path):
    assert served.get("/runs/one/documents/results.json").json == {"in": "one"}
    assert served.get(path).status == 404


def test_a_link_out_of_the_runs_folder_is_not_followed(served):
    runs = served.station.archive.root
    try:
        (runs / "linked").symlink_to(runs.parent / "outside")
        (runs / "one" / "linked.json").symlink_to(runs.parent / "outside" / "results.json")
    except OSError:
        pytest.skip("this user may not make links")
    assert served.get("/runs/linked/documents/results.json").status == 404
    assert served.get("/runs/one/documents/linked.json").status == 404
    assert "linked" not in served.get("/runs").text


def test_an_eut_is_taken_only_from_those_on_offer(served, tmp_path_factory):
    elsewhere = tmp_path_factory.mktemp("elsewhere") / "eut.toml"
    elsewhere.write_text('model = "private"', encoding="utf-8")
    reply = served.post("/eut", standard="jjg954", eut=elsewhere.as_posix())
    assert (reply.status, reply.json["error"][:26]) == (400, "That EUT file is no longer")


def test_a_report_runs_no_script_and_no_page_can_be_framed(served):
    report = served.get("/runs/one/documents/report.html")
    assert report.headers["Content-Security-Policy"].startswith("sandbox;")
    assert "frame-ancestors 'none'" in served.get("/").headers["Content-Security-Policy"]


def test_a_damaged_run_is_listed_and_explained(served):
    assert "/runs/one?" in served.get("/runs").text
    reply = served.send("GET", f"/runs/one?token={served.token}", None, {"Accept": "text/html"})
    assert reply.status == 400
    assert "it does not begin a run" in reply.text


def test_scripts_keep_their_type_whatever_the_system_says(served, monkeypatch):
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    assert served.get("/static/console.js").headers["content-type"].startswith("text/javascript")
