"""The guard, the command's messages, and following the database."""

import socket
import sys

import psutil
import pytest
from werkzeug.test import Client

import epicore
from epicore.explorer.context import Context
from epicore.explorer.guard import LARGEST_REQUEST
from epicore.explorer.server import serving
from tests.studies import DATABASE


@pytest.fixture(scope="module")
def served(finished):
    """The guarded application, its address and its token. Requests reach it without a socket."""
    with serving(finished, 0, None, print) as (server, address):
        assert server.socket.getsockname()[0] == "127.0.0.1"
        yield server.app, *address.split("/?token=")


@pytest.mark.parametrize("query", ["", "?token=", "?token=wrong", "?token=é"])
def test_no_route_answers_without_the_token(served, query):
    guard, base, _ = served
    paths = [rule.rule for rule in guard.app.url_map.iter_rules()]
    assert "/_dash-update-component" in paths
    for path in [*paths, "/assets/explorer.js", "/holding"]:
        for method in ("GET", "POST"):
            answer = Client(guard).open(path + query, base_url=base, method=method)
            assert (answer.status_code, "Set-Cookie" in answer.headers) == (403, False)


def test_the_first_visit_leaves_a_cookie_that_opens_no_data(served):
    guard, base, token = served
    client = Client(guard)
    answer = client.get(f"/?token={token}", base_url=base)
    cookie = client.get_cookie(f"epicore-{base.rpartition(':')[2]}", domain="127.0.0.1")
    assert cookie.http_only
    assert token not in cookie.value
    assert client.get("/holding", base_url=base).status_code == 200
    for path in ("/_dash-layout", "/_dash-update-component", "/_table/1", "//_dash-layout"):
        for headers in ({}, {"X-Epicore-Token": cookie.value}):
            for ask in (client.get, client.post):
                assert (
                    ask(
                        base_url=base, headers=headers, environ_overrides={"PATH_INFO": path}
                    ).status_code
                    == 403
                )
    assert token not in answer.text
    assert answer.headers["Content-Security-Policy"].startswith("default-src 'self'; ")
    assert "unsafe-eval" not in answer.headers["Content-Security-Policy"]
    later = client.get("/_dash-layout", base_url=base, headers={"X-Epicore-Token": token})
    assert (later.status_code, later.headers["Cache-Control"]) == (200, "no-store")


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:{port}", 200),
        ("Host", "other.example:{port}", 403),
        ("Host", "127.0.0.1.other.example:{port}", 403),
        ("Host", "127.0.0.1", 403),
        ("Origin", "http://127.0.0.1:{port}", 200),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
    ],
)
def test_the_token_does_not_excuse_a_foreign_host_or_origin(served, header, value, status):
    guard, base, token = served
    headers = {header: value.format(port=base.rpartition(":")[2])}
    answer = Client(guard).get(f"/?token={token}", base_url=base, headers=headers)
    assert answer.status_code == status


def test_a_large_request_is_refused(served):
    guard, base, token = served
    path, data = f"/_dash-update-component?token={token}", b" " * (LARGEST_REQUEST + 1)
    answer = Client(guard).post(path, base_url=base, data=data)
    assert (answer.status_code, answer.text) == (413, "An upload may have at most 5 MB.")


def test_a_missing_or_foreign_database_is_named(cli, tmp_path):
    path = tmp_path / "other.duckdb"
    status, output, messages = cli("explore", "--db", path)
    assert (status, output, f"There is no database at {path}" in messages) == (2, "", True)
    path.write_text("holding,date\n" * 1000)
    status, output, messages = cli("explore", "--db", path)
    assert (status, output, f"{path} cannot be opened" in messages) == (2, "", True)


def test_a_taken_port_is_named(cli, finished):
    with socket.create_server(("127.0.0.1", 0)) as other:
        port = other.getsockname()[1]
        status, output, messages = cli("explore", "--db", finished, "--port", port)
    assert (status, output, f"Port {port} is taken" in messages) == (2, "", True)


def test_without_the_extra_it_says_how_to_install_it(cli, finished, monkeypatch):
    monkeypatch.setitem(sys.modules, "dash", None)
    status, _, messages = cli("explore", "--db", finished)
    assert (status, 'pip install ".[explorer]"' in messages) == (1, True)


def test_it_follows_runs_without_holding_the_file_and_outlives_it(published):
    database, told = published.parent / DATABASE, []
    latest = Context(database, None, told.append)
    first = latest.follow()
    assert first.query("explorer_search", text="001", most=1)["node"].item() == "001"
    assert latest.follow() is first
    held = [file.path for file in psutil.Process().open_files()]
    assert not [path for path in held if str(published.parent) in path]
    published.write_text(published.read_text().replace("runs = 500", "runs = 0"))
    epicore.run_study(published, direct=True)
    assert latest.follow().head["run_id"] == 2
    away = database.rename(database.with_name("away"))
    assert (latest.follow().head["run_id"], latest.follow().head["run_id"]) == (2, 2)
    assert (latest.stale, len(told)) == (True, 1)
    away.rename(database)
    latest.follow()
    assert not latest.stale
