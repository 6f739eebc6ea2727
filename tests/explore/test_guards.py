"""What the server refuses, and what it leaves behind."""

import gc
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata.cli import app
from paretostrata.explore import guards, uploads
from paretostrata.explore import server as serving
from paretostrata.solve import timed

TABLE = "stratum,N,sd_y\na,100,3\nb,200,5\n"


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.mark.parametrize("path", ["/", "/live.js", "/api/start", "/api/upload"])
def test_the_token_or_its_cookie_is_needed(client, path):
    def status(query="", **headers):
        body = "" if "api" in path else None
        return client.send(path + query, body, headers, token=False).getresponse().status

    cookie = client.send("/").getresponse().headers["set-cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    cookie = cookie.partition(";")[0]
    assert [status(), status("?token=%C3%A9"), status(Cookie=cookie + "x")] == [403] * 3
    assert status(Cookie=cookie) == 200


def test_another_host_or_origin_is_refused_despite_the_token(client):
    def status(**headers):
        return client.send("/api/start", "", headers).getresponse().status

    assert status(Origin=f"http://127.0.0.1:{client.port}") == 200
    assert status(Host=f"survey.example:{client.port}") == 403
    for origin in ("http://survey.example", "null", f"http://127.0.0.1:{client.port + 1}"):
        assert status(Origin=origin) == 403


def test_a_large_upload_is_refused_before_it_is_sent(client):
    declared = {"Content-Length": str(guards.LARGEST_UPLOAD + 1)}
    response = client.send("/api/upload?name=a.csv", b"", declared).getresponse()
    assert response.status == 413 and b"50 MB" in response.read()


def test_the_limit_holds_where_no_length_is_declared(client, monkeypatch):
    monkeypatch.setattr(guards, "LARGEST_UPLOAD", 100)
    assert client.send("/api/upload?name=a.csv", iter([b"x" * 101])).getresponse().status == 413


def test_an_uploaded_study_cannot_name_a_file_on_the_disk(client, server, write):
    table = write(TABLE, "private.csv")
    other = client.upload("private.csv", TABLE)  # as from another tab
    relative = os.path.relpath(table, server.uploads.folder / "any")
    for path in (table, relative, f"../{other['id']}/private.csv"):
        study = client.upload("study.toml", f"strata = '{path}'")
        assert "not uploaded with it" in client.ask("open", {"files": [study]})["error"]
    assert client.ask("open", {"files": [study, other]})["strata"] == ["a", "b"]


def test_a_files_name_cannot_place_it(client, server):
    file = client.upload("../../escaped.csv", TABLE)
    assert server.uploads.path(file) == server.uploads.folder / file["id"] / "escaped.csv"


def test_the_files_unused_for_longest_make_room(tmp_path, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_KEPT", 25)
    store = uploads.Uploads(tmp_path)
    first, second = store.add("a", b"1" * 10), store.add("b", b"2" * 10)
    store.path(first)
    store.add("c", b"3" * 10)
    assert sorted(path.name for path in tmp_path.glob("*/*")) == ["a", "c"]
    with pytest.raises(ps.InputError, match="Drop it in again"):
        store.path(second)


def test_a_search_blocks_nothing_and_only_its_own_page_stops_it(client, farms, monkeypatch):
    running = set()

    def search(_, question):
        with timed(60), timed(60) as inner:
            running.add(question)
            until(lambda: inner.expired)
        running.remove(question)

    monkeypatch.setitem(serving._SEARCHES, "whole", search)
    tabs = [client.send("/api/whole", str(tab)) for tab in range(5)]
    until(lambda: len(running) == 5)
    tabs[0].close()
    until(lambda: 0 not in running)
    assert client.ask("fractional", farms)["plan"]["status"] == "optimal"
    assert running == {1, 2, 3, 4}
    for tab in tabs:
        tab.close()
    until(lambda: not running)


def test_requests_leave_nothing_behind(client, server, farms):
    def after(budgets):
        for budget in budgets:
            assert client.ask("fractional", farms, {"budget": budget})["plan"]
        gc.collect()
        return len(gc.get_objects())

    before = after(range(60_000, 60_020))
    assert after(range(61_000, 61_200)) - before < 150
    assert not server.running and threading.active_count() < 30


def test_a_port_in_use_is_bad_input(client):
    result = CliRunner().invoke(app, ["explore", "--no-browser", "--port", str(client.port)])
    assert result.exit_code == 2 and "--port 0" in result.output


def test_ctrl_c_during_a_report_leaves_no_process_or_file(tmp_path, connect):
    study = ps.example("schools").with_name("by-type.toml")
    command = [sys.executable, "-m", "paretostrata", "explore", study, "--no-browser"]
    settings = os.environ | {"TMPDIR": str(tmp_path)}
    command += ["--cv", "0.02", "--budget", "1e6", "--allocation", study.with_name("bethel.csv")]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=settings, **pipes) as program:
        try:
            address, process = program.stdout.readline(), psutil.Process(program.pid)
            assert re.fullmatch(r"http://127\.0\.0\.1:\d+/\?token=[\w-]{32}\n", address)
            assert {each.laddr.ip for each in process.net_connections()} == {"127.0.0.1"}
            client = connect(address.strip())
            first = client.ask("start")["first"]
            opened = client.ask("open", first["source"])
            assert (opened["budget"], opened["estimates"][0]["value"]) == (1e6, 0.02)
            question = first | {"changes": {}, "plans": {}}
            waiting = client.send("/api/report-file", json.dumps(question))
            until(process.children)
            children = process.children(recursive=True)
            assert list(tmp_path.iterdir())
            program.send_signal(signal.SIGINT)
            assert program.wait(90) == 0
            waiting.close()
        finally:
            program.kill()
        assert "Traceback" not in program.stderr.read()
    assert not any(child.is_running() for child in children)
    assert list(tmp_path.iterdir()) == []
