import pytest

from tests.bridge.rig import Rig, tags


@pytest.fixture
def make_rig(tmp_path):
    rigs = []

    def make_rig(bridged, **settings):
        folder = tmp_path / str(len(rigs))
        folder.mkdir()
        rigs.append(Rig(folder, bridged, **settings))
        return rigs[-1]

    yield make_rig
    for rig in rigs:
        rig.journal.close()


@pytest.fixture
def saw(make_rig):
    """Return a rig whose saw has these signals, and stands idle."""

    def saw(*roles, at=0, **more):
        rig = make_rig({"saw": tags(*roles, **more)})
        idle = {"running": False, "down": False, "count": at, "scrap": 0, "job": ""}
        rig.set(**{role: idle[role] for role in (*roles, *more) if role in idle})
        return rig

    return saw
