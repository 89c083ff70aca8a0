import argon2
import pytest

from nextop._errors import InputError
from nextop.board.accounts import _users
from nextop.board.accounts._database import AccountsError, Database
from nextop.board.accounts._guesses import Guess, TooManyGuessesError
from nextop.board.accounts._sessions import Sessions, Tablets
from nextop.board.accounts._users import Role, Users

NOW = 1.9e9
SECRETS = {"password": "correct horse", "pin": "80417", "badge": "B-7731"}


@pytest.fixture
def database(tmp_path, monkeypatch):
    monkeypatch.setattr(_users, "_hasher", argon2.PasswordHasher(1, 64, 1))
    return Database(tmp_path)


@pytest.fixture
def users(database):
    users = Users(database)
    users.save("Ann", Role.PLANNER, {"password": SECRETS["password"], "pin": SECRETS["pin"]})
    return users


def test_the_file_holds_no_secret_and_only_its_owner_can_read_it(database, users):
    users.save("Ann", Role.PLANNER, {"badge": SECRETS["badge"]})
    session, _ = Sessions(database).open(users.find("ann"), NOW)
    tablet = Tablets(database).enrol("saw", "Ann")

    stored = database.path.read_bytes()
    assert not any(secret.encode() in stored for secret in (*SECRETS.values(), session, tablet))
    assert b"$argon2id$" in stored and database.path.stat().st_mode & 0o077 == 0
    assert users.verify(" ANN", "password", SECRETS["password"]).name == "Ann"
    assert users.verify("Ann", "password", SECRETS["pin"]) is None
    assert users.holder_of(SECRETS["badge"]).name == "Ann" and users.holder_of("B-7732") is None
    with pytest.raises(InputError, match="belongs to 'Ann'"):
        users.save("Bo", Role.OPERATOR, {"badge": SECRETS["badge"]})


@pytest.mark.parametrize("weak", [{"password": "short"}, {"pin": "123"}, {"pin": "12a4"}])
def test_a_weak_secret_is_refused(users, weak):
    with pytest.raises(InputError):
        users.save("Bo", Role.OPERATOR, weak)
    assert users.find("Bo") is None


def test_a_session_ends_with_its_shift_its_secret_its_tablet_and_its_account(database, users):
    sessions, tablets, ann = Sessions(database), Tablets(database), users.find("Ann")
    tablets.enrol("saw", "Ann")
    by_password, by_pin = sessions.open(ann, NOW)[0], sessions.open(ann, NOW, "saw")[0]
    assert sessions.find(by_password, NOW).role == Role.PLANNER
    assert sessions.find(by_pin, NOW).role == Role.OPERATOR
    assert sessions.find(by_password, NOW + 13 * 3600) is None

    tablets.remove("saw")
    assert sessions.find(by_pin, NOW) is None and sessions.find(by_password, NOW)
    users.save("ann", Role.PLANNER, {"pin": "9999"})
    assert sessions.find(by_password, NOW) is None
    again = sessions.open(ann, NOW)[0]
    users.remove("ann")
    assert sessions.find(again, NOW) is None


def test_guesses_at_one_account_are_limited_wherever_they_come_from(database, users):
    for place in range(5):
        Guess(database, str(place), "pin", "Ann", NOW)
    with pytest.raises(TooManyGuessesError, match="15 min"):
        Guess(database, "new", "pin", "ANN", NOW)
    Guess(database, "new", "password", "Ann", NOW).was_right()

    for number in range(15):
        Guess(database, "new", "pin", "Ann", NOW + 1000 * (number + 1))
    with pytest.raises(TooManyGuessesError):
        Guess(database, "new", "pin", "Ann", NOW + 80_000)
    users.save("Ann", Role.PLANNER, {})
    Guess(database, "new", "pin", "Ann", NOW + 80_000)


def test_guesses_from_one_place_are_limited_and_a_right_one_lifts_nothing(database):
    for _ in range(19):
        Guess(database, "tablet saw", "pin", "", NOW)
    Guess(database, "tablet saw", "pin", "Ann", NOW).was_right()
    Guess(database, "tablet saw", "pin", "", NOW)
    with pytest.raises(TooManyGuessesError):
        Guess(database, "tablet saw", "pin", "Ann", NOW)


@pytest.mark.parametrize("content", [b"", b"not a database" * 100])
def test_a_damaged_file_does_not_pass_for_having_no_accounts(database, content):
    database.path.write_bytes(content)
    with pytest.raises(AccountsError, match=r"accounts\.sqlite"):
        Users(database).exist()
