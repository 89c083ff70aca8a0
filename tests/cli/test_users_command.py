import io

import pytest

from nextop._cli._users import Action, users
from nextop._config import read_config
from nextop._errors import InputError
from nextop.board.accounts._database import Database
from nextop.board.accounts._users import Role, Users
from tests.gateway.running import write_config


def test_accounts_are_added_changed_listed_and_removed(tmp_path, monkeypatch, capsys):
    path = write_config(tmp_path, ["saw"])
    monkeypatch.setattr("sys.stdin", io.StringIO("4711\nlong enough now\n"))

    users(path, Action.ADD, "Bo", Role.OPERATOR)
    users(path, Action.SET, "bo", Role.PLANNER, password=True)
    users(path)

    assert "Bo  planner   password, PIN" in capsys.readouterr().out
    assert Users(Database(read_config(path).state_path)).verify("Bo", "pin", "4711")
    with pytest.raises(InputError, match="exists already"):
        users(path, Action.ADD, "BO", Role.VIEWER)
    users(path, Action.REMOVE, "Bo")
    assert "anyone can see the board" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("action", "name", "role", "cause"),
    [
        (Action.ADD, "Bo", None, "--role"),
        (Action.ADD, "", Role.VIEWER, "needs a name"),
        (Action.ADD, "Bo", Role.VIEWER, "a password needs 10"),
        (Action.SET, "Bo", Role.VIEWER, "does not exist"),
        (Action.REMOVE_TABLET, "saw", None, "no tablet"),
    ],
)
def test_a_mistake_is_named_and_stores_nothing(tmp_path, monkeypatch, action, name, role, cause):
    path = write_config(tmp_path, ["saw"])
    monkeypatch.setattr("sys.stdin", io.StringIO(""))

    with pytest.raises(InputError, match=cause):
        users(path, action, name, role)
    assert list(tmp_path.iterdir()) == [path]
