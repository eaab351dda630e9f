from unittest.mock import Mock

import pytest
from aiohttp.test_utils import make_mocked_request

from capturectl.web.rate_limit import RateLimit, client_of


def test_a_burst_is_allowed_and_then_the_steady_rate():
    clock = Mock(return_value=0.0)
    limit = RateLimit(burst=5, per_second=0.5, clock=clock)
    for _ in range(5):
        assert limit.wait_s("a") == 0
        limit.charge("a", 1)
    assert (limit.wait_s("a"), limit.wait_s("b")) == (2, 0)
    clock.return_value = 2.0
    assert limit.wait_s("a") == 0


def test_many_addresses_share_one_limit():
    limit = RateLimit(burst=5, per_second=1, clock=lambda: 0.0)
    for client in range(50):
        limit.charge(str(client), 1)
    assert limit.wait_s("new") == 1


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("192.0.2.1", "192.0.2.2", "192.0.2.1"),
        ("127.0.0.1", "192.0.2.2, 192.0.2.3", "192.0.2.3"),
        ("127.0.0.1", "nonsense", "127.0.0.1"),
        ("::ffff:192.0.2.1", "", "192.0.2.1"),
        ("2001:db8::7", "", "2001:0db8:0000:0000"),
    ],
)
def test_only_a_local_proxy_says_who_the_client_is(peer, forwarded, client):
    request = make_mocked_request("GET", "/", {"X-Forwarded-For": forwarded}).clone(remote=peer)
    assert client_of(request) == client
