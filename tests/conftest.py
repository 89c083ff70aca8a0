import logging
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
os.environ.setdefault("OMP_NUM_THREADS", "1")

pytest_plugins = ["tests.brokers", "tests.files"]

_SLOW = ("tests/site/", "tests/board/", "tests/upgrade/", "tests/trainer/")


def pytest_collection_modifyitems(items):
    """Begin with the long files, so that no worker is left alone with one at the end."""
    items.sort(key=lambda item: [not item.nodeid.startswith(folder) for folder in _SLOW])


@pytest.fixture(scope="session")
def shared():
    """The folder with the public benchmark files and the independent checker."""
    folder = Path(os.environ.get("NEXTOP_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "benchmarks").is_dir():
        pytest.skip(f"no benchmark data in {folder}")
    return folder


@pytest.fixture
def bench(tmp_path):
    from tests.gateway.bench import Bench

    found = Bench(tmp_path)
    yield found
    found.journal.close()


@pytest.fixture(autouse=True)
def _logs_as_found():
    """A command that sets up its log must not leave later tests writing to its closed stream."""
    loggers = [logging.getLogger(name) for name in ("", "nextop")]
    before = [(log.handlers[:], log.level, log.propagate) for log in loggers]
    yield
    for log, (handlers, level, propagate) in zip(loggers, before, strict=True):
        for handler in log.handlers[:]:
            if handler not in handlers and not type(handler).__module__.startswith("_pytest"):
                log.removeHandler(handler)
        log.setLevel(level)
        log.propagate = propagate
