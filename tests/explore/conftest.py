import json
from http.client import HTTPConnection
from urllib.parse import quote, urlsplit

import pytest
from typer.testing import CliRunner

import paretostrata as ps
from paretostrata.cli import app
from paretostrata.explore.server import explorer


class Client:
    """Talks to a test's own server as its page would."""

    def __init__(self, address):
        parts = urlsplit(address)
        self.port, self.query = parts.port, parts.query

    def send(self, path, body=None, headers=(), token=True):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=90)
        path += ("&" if "?" in path else "?") + self.query * token
        connection.request("GET" if body is None else "POST", path, body, dict(headers))
        return connection

    def ask(self, kind, source=None, changes=None, **more):
        body = json.dumps({"source": source, "changes": changes or {}} | more)
        response = self.send(f"/api/{kind}", body).getresponse()
        assert response.status == 200
        is_json = response.headers["content-type"] == "application/json"
        return json.load(response) if is_json else response.read()

    def upload(self, name, content):
        return json.load(self.send(f"/api/upload?name={quote(name)}", content).getresponse())

    def source(self, *paths):
        return {"files": [self.upload(path.name, path.read_bytes()) for path in paths]}


@pytest.fixture(scope="module")
def server():
    with explorer(0) as running:
        running.start()
        yield running


@pytest.fixture
def connect():
    return Client


@pytest.fixture
def client(server):
    return Client(server.address)


@pytest.fixture
def farms(client):
    return client.source(ps.example("farms"), ps.example("farms").with_name("strata.csv"))


@pytest.fixture
def command_line():
    def run(*words):
        result = CliRunner().invoke(app, [*map(str, words), "--json"])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)

    return run
