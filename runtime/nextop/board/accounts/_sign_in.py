"""Signing in and out over HTTP, and who a request comes from."""

import hashlib
import time
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct
from starlette.requests import Request
from starlette.responses import Response

from nextop._config import GatewayConfig
from nextop.board._http import Refusal, json_response
from nextop.board.accounts._database import Database
from nextop.board.accounts._guesses import Guess, TooManyGuessesError
from nextop.board.accounts._sessions import Session, Sessions, Tablets
from nextop.board.accounts._users import Role, User, Users, tidy_name

_TABLET_COOKIE_S = 400 * 86400  # Browsers keep none longer. Each sign-in renews it.
_Text = Annotated[str, Meta(max_length=200)]


class Visitor(NamedTuple):
    """With no accounts everyone is a viewer. So is an enrolled tablet with nobody signed in."""

    role: Role | None
    session: Session | None = None
    tablet: str | None = None
    has_accounts: bool = True

    @property
    def name(self) -> str:
        return self.session.name if self.session else ""


class Credentials(Struct, forbid_unknown_fields=True):
    name: _Text = ""
    password: _Text | None = None
    pin: _Text | None = None
    badge: _Text | None = None


class Enrolment(Struct, forbid_unknown_fields=True):
    name: _Text
    replaces: bool = False


class SignIn:
    def __init__(self, config: GatewayConfig) -> None:
        self._database = database = Database(config.state_path)
        self.sessions = Sessions(database)
        self._users, self._tablets = Users(database), Tablets(database)
        # Cookies ignore the port, and one computer may serve several shops.
        shop = hashlib.sha256(config.shop.encode()).hexdigest()[:8]
        self._session_cookie, self._tablet_cookie = f"nextop-{shop}", f"nextop-{shop}-tablet"

    def visitor(self, request: Request) -> Visitor:
        if not self._users.exist():
            return Visitor(Role.VIEWER, has_accounts=False)
        session = self.sessions.find(request.cookies.get(self._session_cookie, ""), time.time())
        tablet = self._tablets.find(request.cookies.get(self._tablet_cookie, ""))
        unnamed = Role.VIEWER if tablet else None
        return Visitor(session.role if session else unnamed, session, tablet)

    def describe(self, _: Request, visitor: Visitor) -> object:
        session = visitor.session
        users = self._users.all() if visitor.tablet else []
        return {
            "has_accounts": visitor.has_accounts,
            "name": visitor.name,
            "role": visitor.role,
            "csrf": session and session.csrf,
            "mark": session and session.mark,
            "tablet": visitor.tablet,
            "people": [user.name for user in users if "pin" in user.secrets],
        }

    def sign_in(self, request: Request, visitor: Visitor, given: Credentials) -> Response:
        if not visitor.has_accounts:
            raise Refusal(403, "This board has no accounts. Ask whoever runs the gateway for one.")
        tablet = visitor.tablet if given.password is None else None
        if given.password is None and tablet is None:
            raise Refusal(403, "A PIN or a badge works only on an enrolled tablet.")
        address = request.client.host if request.client else ""
        user = self._identify(given, f"tablet {tablet}" if tablet else address)
        self.sessions.close(request.cookies.get(self._session_cookie, ""), time.time())
        response = json_response({})
        token, life_s = self.sessions.open(user, time.time(), visitor.tablet, tablet is None)
        _set_cookie(request, response, self._session_cookie, token, life_s)
        if visitor.tablet:
            token = request.cookies[self._tablet_cookie]
            _set_cookie(request, response, self._tablet_cookie, token, _TABLET_COOKIE_S)
        return response

    def sign_out(self, request: Request, _: Visitor, _body: object) -> Response:
        self.sessions.close(request.cookies.get(self._session_cookie, ""), time.time())
        response = json_response({})
        _set_cookie(request, response, self._session_cookie, "", 0)
        return response

    def enrol(self, request: Request, visitor: Visitor, enrolment: Enrolment) -> Response:
        """The planner is signed out, so that the tablet is not left with a planner's rights."""
        is_same = tidy_name(enrolment.name).casefold() == (visitor.tablet or "").casefold()
        token = self._tablets.enrol(enrolment.name, visitor.name, enrolment.replaces or is_same)
        response = self.sign_out(request, visitor, None)
        _set_cookie(request, response, self._tablet_cookie, token, _TABLET_COOKIE_S)
        return response

    def _identify(self, given: Credentials, place: str) -> User:
        kind = "password" if given.password is not None else "pin"
        is_badge = given.password is None and given.pin is None
        name = "" if is_badge else tidy_name(given.name)
        try:
            guess = Guess(self._database, place, kind, name, time.time())
        except TooManyGuessesError as error:
            raise Refusal(429, str(error)) from None
        if given.password is not None:
            user, wrong = self._users.verify(name, "password", given.password), "name or password"
        elif given.pin is not None:
            user, wrong = self._users.verify(name, "pin", given.pin), "PIN"
        else:
            user, wrong = self._users.holder_of(given.badge or ""), "badge"
        if user is None:
            raise Refusal(401, f"Wrong {wrong}.")
        guess.was_right()
        return user


def _set_cookie(request: Request, response: Response, name: str, value: str, life_s: float) -> None:
    # The browser's own word for the scheme also holds behind a proxy that ends TLS.
    secure = request.headers.get("origin", str(request.url)).startswith("https:")
    response.set_cookie(name, value, int(life_s), httponly=True, secure=secure, samesite="lax")
