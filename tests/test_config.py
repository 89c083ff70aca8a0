import subprocess
import sys

import pytest

from nextop import InputError
from nextop._config import read_config

MINIMAL = 'shop = "s"\n{top}\n[[machines]]\nid = "saw"\n{rest}\n'


def read(tmp_path, top="", rest=""):
    path = tmp_path / "gateway.toml"
    path.write_text(MINIMAL.format(top=top, rest=rest))
    return read_config(path)


def test_paths_start_from_the_configs_folder(tmp_path):
    config = read(tmp_path, 'policy = "m.onnx"', '[broker]\nca_file = "ca.crt"')
    assert config.state_path == tmp_path / "state"
    assert (config.policy, config.broker.ca_file) == (f"{tmp_path}/m.onnx", f"{tmp_path}/ca.crt")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_config_loads_as_windows_saves_it(tmp_path, encoding):
    path = tmp_path / "gateway.toml"
    path.write_bytes('shop = "s"\r\n[[machines]]\r\nid = "Fräse"\r\n'.encode(encoding))
    assert read_config(path).machines[0].id == "Fräse"


@pytest.mark.parametrize(
    "start", ["2030-03-18T12:00:00Z", "2030-03-18T13:00:00", '"2030-03-18 13:00"', "1900065600"]
)
def test_maintenance_takes_any_instant(tmp_path, start):
    span = f'[[maintenance]]\nmachine = "saw"\nstart = {start}\nend = 2031-01-01T00:00:00Z'
    config = read(tmp_path, 'timezone = "Europe/Berlin"', span)
    assert config.maintenance[0].start == 1_900_065_600


def test_the_policy_follows_the_objective(tmp_path):
    assert read(tmp_path).chosen_policy == "tardiness"
    assert read(tmp_path, 'objective = "makespan"').chosen_policy == "makespan"


@pytest.mark.parametrize(
    ("top", "rest", "cause"),
    [
        ("polcy = 'spt'", "", "did you mean 'policy'"),
        ("", "[broker]\nprot = 1", "did you mean 'port'"),
        ("", "policy = 'spt'", "settings go above the first [section]"),
        ("", "[broker]\nport = 70000", "broker.port"),
        ("clock = 'sun'", "", "wall"),
        ("repeat_s = 0", "", "repeat_s"),
        ("repeat_s = nan", "", "repeat_s"),
        ("timezone = 'Mars/Olympus'", "", "Mars/Olympus"),
        ("policy =", "", "line 2"),
        ("", "[[machines]]\nid = 'saw'", "listed twice"),
        ("", "[[machines]]\nid = 'a/b'", "would change a topic"),
        ("topic_prefix = 'a/#'", "", "would change a topic"),
        ("", "calendar = 'days'", "unknown calendar"),
        ("", "[broker]\npassword_env = 'P'", "needs a `username`"),
        ("", "[lookahead]\niterations = 9", 'clock = "events"'),
    ],
)
def test_a_wrong_config_names_the_file_and_the_cause(tmp_path, top, rest, cause):
    with pytest.raises(InputError) as caught:
        read(tmp_path, top, rest)
    assert str(caught.value).startswith(str(tmp_path / "gateway.toml"))
    assert cause in str(caught.value)


def test_a_password_in_the_config_is_refused_and_not_repeated(tmp_path):
    with pytest.raises(InputError, match="password_file") as caught:
        read(tmp_path, rest="[broker]\nusername = 'u'\npassword = 'open sesame'")
    assert "sesame" not in str(caught.value)


def test_jit_false_is_accepted_and_a_gateway_never_imports_numba(tmp_path):
    assert read(tmp_path, "jit = false", "[lookahead]\nseconds = 1").plans
    script = (
        "import sys, pathlib; from nextop._cli._check import check;"
        "check(pathlib.Path(sys.argv[1])); import nextop.gateway._service;"
        "assert not {'numba', 'torch'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", script, tmp_path / "gateway.toml"], check=True)


@pytest.mark.parametrize(
    ("top", "section", "seconds"),
    [("", "", 2), ("", "cpu_share = 0.2", 2), ("", "seconds = 0", 0), ('clock = "events"', "", 0)],
)
def test_search_turns_the_lookahead_on_unless_more_is_said(tmp_path, top, section, seconds):
    config = read(tmp_path, f"search = true\n{top}", f"[lookahead]\n{section}")

    assert config.lookahead.seconds == seconds
