import pytest

from tests.gateway.bench import Bench


@pytest.fixture
def bench(tmp_path):
    found = Bench(tmp_path)
    yield found
    found.journal.close()
