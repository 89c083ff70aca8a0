import http.client
import subprocess
import sys
import urllib.parse

import pytest

from nextop.board._process import board_process
from nextop.shop._model import Machine, Plant
from tests.journal.journals import config_for


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return config_for(tmp_path_factory.mktemp("board"), Plant((Machine("saw"),)))


@pytest.fixture(scope="module")
def address(path):
    with board_process(path, open_browser=False) as url:
        yield urllib.parse.urlsplit(url)


def ask(address, target, method="GET", **headers):
    connection = http.client.HTTPConnection(address.hostname, address.port, timeout=60)
    connection.request(method, target, headers=headers)
    with connection.getresponse() as response:
        response.read()
    connection.close()
    return response


def test_it_listens_on_loopback_and_allows_only_its_own_scripts(address):
    response = ask(address, "/")

    assert address.hostname == "127.0.0.1" and response.status == 200
    assert "default-src 'none'; script-src 'self';" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("host", "status"), [("localhost:1", 200), ("[::1]:1", 200), ("board.example", 400), ("[", 400)]
)
def test_an_unknown_host_name_is_refused(address, host, status):
    assert ask(address, "/api/state", Host=host).status == status


def test_it_only_reads(address, path):
    assert ask(address, "/api/state", "POST").status == 405
    assert ask(address, f"/api/decisions/{10**30}").status == 404
    assert list(path.parent.iterdir()) == [path]


def test_a_port_in_use_is_one_clear_error(address, path):
    command = [sys.executable, "-m", "nextop", "board", str(path), "--port", str(address.port)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)

    assert done.returncode == 2
    assert done.stderr.startswith("error: cannot listen on 127.0.0.1") and "--port" in done.stderr


def test_the_demos_board_does_not_outlive_a_killed_demo(path):
    script = (
        "import os, sys; from nextop.board._process import board_process\n"
        "with board_process(sys.argv[1], open_browser=False) as url: os._exit(7)"
    )

    # The board shares the captured stderr, so this returns only once the board has ended too.
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, timeout=120)

    assert (done.returncode, done.stderr) == (7, b"")
