"""A board's accounts, and its HTTP interface without a browser."""

import http.client
import http.cookies
import json
import secrets
import time
import urllib.parse

from nextop.board.accounts._database import Database
from nextop.board.accounts._users import Role, Users

PASSWORD = "correct horse battery"


def add_account(config, name, role, **given):
    Users(Database(config.state_path)).save(name, Role(role), given or {"password": PASSWORD})


def tap(kind, **fields):
    return {"id": secrets.token_hex(16), "time": time.time(), "event": {"type": kind, **fields}}


class Visitor:
    """Keeps cookies, and sends the headers that one of the board's own pages would."""

    def __init__(self, url, tls=None):
        self.cookies, self.me = {}, {}
        self._url, self._tls = urllib.parse.urlsplit(url), tls

    def ask(self, method, path, body=None, **headers):
        place = self._url.hostname, self._url.port
        if self._tls:
            connection = http.client.HTTPSConnection(*place, timeout=120, context=self._tls)
        else:
            connection = http.client.HTTPConnection(*place, timeout=120)
        usual = {
            "cookie": "; ".join(f"{name}={value}" for name, value in self.cookies.items()),
            "content_type": "application/json",
            "origin": f"{self._url.scheme}://{self._url.netloc}",
            "x_csrf_token": self.me.get("csrf"),
        }
        sent = {k.replace("_", "-"): v for k, v in (usual | headers).items() if v is not None}
        connection.request(method, path, None if body is None else json.dumps(body), sent)
        with connection.getresponse() as response:
            response.content = response.read()
        connection.close()
        for line in response.headers.get_all("set-cookie", ()):
            self.cookies |= {k: v.value for k, v in http.cookies.SimpleCookie(line).items()}
        is_json = response.headers["content-type"] == "application/json"
        response.json = json.loads(response.content) if is_json else None
        return response

    def get(self, path):
        return self.ask("GET", path)

    def post(self, path, body, **headers):
        return self.ask("POST", path, body, **headers)

    def sign_in(self, name="", **secret):
        response = self.post("/api/sign-in", {"name": name, **(secret or {"password": PASSWORD})})
        self.me = self.get("/api/visitor").json
        return response
