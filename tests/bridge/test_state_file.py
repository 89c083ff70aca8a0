import pytest

from nextop._errors import InputError
from nextop.bridge._state_file import StateFile


@pytest.fixture
def rig(saw):
    rig = saw("running", "count")
    rig.release("A", 500)
    rig.set(running=True)
    return rig


def test_counts_that_were_not_stored_are_made_up_for_after_a_kill(make_rig):
    section = {"machines": {"saw": {"running": "saw/running", "count": "saw/count"}}}
    rig = make_rig({}, bridge=section)
    rig.set(running=False, count=0, wait=5)
    rig.release("A", 100)
    rig.set(running=True)
    for count in range(1, 101):
        rig.set(count=count, wait=1)
        if count % 17 == 0:
            rig.kill()
            rig.start()
    rig.set(running=False, wait=5)
    assert (rig.events[-1]["good"], rig.story()) == (100, ["started A.0", "finished A.0"])
    assert max(event.get("good", 0) for event in rig.events) == 100
    assert 5 <= len(rig.story(progress=True)) <= 20


def test_a_line_that_a_power_cut_has_torn_is_left_out(rig):
    changes = rig.folder / "changes.jsonl"
    before = StateFile(rig.folder).load()
    changes.write_bytes(changes.read_bytes() + b'{"saw": {"sig')
    assert StateFile(rig.folder).load() == before and before.machines["saw"].tracker.run
    changes.write_bytes(changes.read_bytes() + b"\n{}\n")
    with pytest.raises(InputError, match="is damaged"):
        StateFile(rig.folder).load()


def test_changes_do_not_count_for_a_file_that_an_earlier_release_has_written_since(rig):
    (rig.folder / "bridge.json").write_text('{"version": 1, "machines": {}}')
    assert StateFile(rig.folder).load().machines == {}
