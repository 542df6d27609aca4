import pytest

from fakes.lsl_peer import Peer, unique_name


@pytest.fixture(scope="module")
def _one_peer():
    with Peer() as peer:
        yield peer


@pytest.fixture
def peer(_one_peer):
    yield _one_peer
    _one_peer.reset()


@pytest.fixture
def name():
    return unique_name()
