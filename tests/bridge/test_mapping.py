import pytest

from nextop._config import read_config
from nextop.bridge.mapping._reading import read_mapping

SHOP = 'shop = "s"\nmachines = ["saw", "mill"]\n'
SAW = '[bridge.machines.saw]\nrunning = "saw/run"\n'


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "needs a section [bridge.machines.<id>]"),
        ('[bridge.machines.saws]\nrunning = "a"', "bridge.machines.saws: unknown machine 'saws'"),
        ('[bridge.machines.saw]\nruning = "a"', "saw: unknown key 'runing' (did you mean 'running"),
        ('[bridge.machines.saw]\ndown = "a"', "bridge.machines.saw: give `running` or `count`"),
        ("[bridge.machines]\nsaw = 3", "bridge.machines.saw: expected an object"),
        (SAW + "count = 5", "bridge.machines.saw.count: expected an object"),
        (SAW + 'count = "saw/+"', "saw.count: 'saw/+' has a wildcard"),
        (SAW + 'count = {field = "n"}', "saw.count: give a name"),
        (SAW + 'count = {topic = "a", field = "n[x"}', "saw.count: `field` 'n[x' is no path"),
        (SAW + 'count = {topic = "a", is = 3}', "saw.count: `is` is only for"),
        (SAW + 'count = {topic = "a", wraps_at = 0}', "saw.count.wraps_at: Expected `int` >= 10"),
        (SAW + 'count = {metric = "Parts"}', "saw.count: a `metric` needs"),
        (SAW + 'count = "spBv1.0/G/DDATA/N/D"', "saw.count: for Sparkplug, give"),
        (SAW + 'down = "saw/run"', "saw.down: this is the same signal as bridge.machines.saw.run"),
        (SAW + 'job = {topic = "a", pattern = "("}', "saw.job: `pattern` is no regular"),
        (SAW + 'finish = "count"', 'saw.finish: "count" needs a `count` signal'),
        (SAW + "debounce_s = -1", "saw.debounce_s: Expected `float` >= 0"),
        (SAW + 'sparkplug = "Plant"', "saw.sparkplug: give group/node or"),
        (SAW + 'next = "saw/run"', "saw.next.job: this would write over"),
        (SAW + 'next = "nextop/v1/s/status"', "saw.next.job: 'nextop/v1/s/status' belongs to"),
        (SAW + 'next = {colour = "a"}', "saw.next: unknown key 'colour'"),
        (SAW + SAW.replace(".saw]", ".mill]"), "mill.running: this is the same signal as"),
        ('[bridge]\nname = "mill"\n' + SAW, "bridge.name: 'mill' is a machine's id"),
        ("[bridge]\nwait = 1\n" + SAW, "bridge: unknown key 'wait'"),
        ('[bridge.broker]\npassword = "x"\n' + SAW, "bridge.broker: [broker] takes no `password`"),
        ('trusted_sources = ["erp"]\n' + SAW, "trusted_sources: add 'bridge'"),
    ],
)
def test_a_wrong_mapping_is_refused_at_the_start_with_its_place(nextop, save, text, message):
    path = save(SHOP + text, "shop.toml")
    code, said = nextop("bridge", path)
    assert code == 2
    assert said.startswith(f"error: {path}: ")
    assert message in said


def test_the_bridge_has_its_own_login_and_the_machines_their_own_broker(save, tmp_path):
    text = (
        '[broker]\nhost = "a"\nusername = "gateway"\npassword_env = "SECRET"\n'
        '[bridge.broker]\nusername = "bridge"\npassword_file = "key"\n'
        '[bridge.machine_broker]\nhost = "b"\n'
    )
    mapping = read_mapping(read_config(save(SHOP + text + SAW, "shop.toml")), tmp_path)
    own, floor = mapping.broker, mapping.machine_broker
    assert (own.host, own.username, own.password_file) == ("a", "bridge", str(tmp_path / "key"))
    assert (floor.host, floor.username) == ("b", None)


@pytest.mark.parametrize(
    ("content", "message"), [('{"version": 1, "mach', "is damaged"), ('{"version": 2}', "newer")]
)
def test_a_state_that_cannot_be_read_is_refused_and_kept(nextop, save, tmp_path, content, message):
    state = tmp_path / "state/bridges/bridge/bridge.json"
    state.parent.mkdir(parents=True)
    state.write_text(content)
    code, said = nextop("bridge", save(SHOP + SAW, "shop.toml"))
    assert (code, state.read_text()) == (2, content)
    assert message in said
