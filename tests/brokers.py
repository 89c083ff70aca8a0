"""Real brokers on loopback, as fixtures."""

import os

import pytest

from tests.mosquitto import Mosquitto, find_mosquitto


@pytest.fixture(scope="session")
def mosquitto_installed():
    if find_mosquitto() is None:
        message = "Mosquitto is not installed (on Debian: apt-get install mosquitto)"
        if os.environ.get("CI", "").lower() in ("true", "1"):
            pytest.fail(message)
        pytest.skip(message)


@pytest.fixture
def mosquitto(mosquitto_installed):
    """A running Mosquitto that lets anyone in. It has `port`, `stop()` and `start()`."""
    with Mosquitto() as broker:
        yield broker
