import http.client
import ssl
import subprocess
import sys
import urllib.parse

import pytest

from nextop._cli._board import board
from nextop._config import read_config
from nextop._errors import InputError
from nextop.board._process import board_process
from nextop.shop._model import Machine, Plant
from tests.board.visitors import Visitor, add_account
from tests.gateway.certificates import Authority
from tests.journal.journals import config_for


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return config_for(tmp_path_factory.mktemp("board"), Plant((Machine("saw"),)))


@pytest.fixture(scope="module")
def address(path):
    with board_process(path) as url:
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


def test_with_no_accounts_it_only_reads(address, path):
    for route in ("taps", "import/apply", "tablets"):
        assert ask(address, f"/api/{route}", "POST").status == 403
    assert Visitor(address.geturl()).sign_in("anyone").status == 403
    assert ask(address, "/api/state", "POST").status == 405
    assert ask(address, f"/api/decisions/{10**30}").status == 404
    assert list(path.parent.iterdir()) == [path]


def test_a_port_in_use_is_one_clear_error(address, path):
    command = [sys.executable, "-m", "nextop", "board", str(path), "--port", str(address.port)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)

    assert done.returncode == 2
    assert done.stderr.startswith("error: cannot listen on 127.0.0.1") and "--port" in done.stderr


def test_it_serves_tls_and_keeps_its_cookie_to_that(tmp_path):
    Authority(tmp_path, "ca").issue("board", "localhost")
    path = config_for(tmp_path, Plant((Machine("saw"),)), jit=False)
    add_account(read_config(path), "pat", "planner")
    flags = ["--tls-cert", str(tmp_path / "board.crt"), "--tls-key", str(tmp_path / "board.key")]
    trust = ssl.create_default_context(cafile=tmp_path / "ca.crt")

    with board_process(path, flags=flags) as url:
        response = Visitor(url.replace("127.0.0.1", "localhost"), trust).sign_in("pat")

    assert {"HttpOnly", "Secure", "SameSite=lax"} < set(response.headers["set-cookie"].split("; "))
    with pytest.raises(InputError, match=r"board\.crt: cannot load a certificate"):
        board(path, tls_cert=tmp_path / "board.crt")


def test_the_demos_board_does_not_outlive_a_killed_demo(path):
    script = (
        "import os, sys; from nextop.board._process import board_process\n"
        "with board_process(sys.argv[1]) as url: os._exit(7)"
    )

    # The board shares the captured stderr, so this returns only once the board has ended too.
    done = subprocess.run([sys.executable, "-c", script, path], capture_output=True, timeout=120)

    assert (done.returncode, done.stderr) == (7, b"")
