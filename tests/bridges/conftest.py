import pytest

from tests.daemons import daemon_in_thread


@pytest.fixture(scope="package")
def daemon(tmp_path_factory):
    with daemon_in_thread(tmp_path_factory.mktemp("data")) as running:
        yield running
