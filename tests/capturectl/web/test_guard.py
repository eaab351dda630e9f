"""The request rules, on a small server of our own on loopback."""

import asyncio
import logging
import socket
from unittest.mock import Mock

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import make_mocked_request

from boothkit.errors import BoothError, InputError
from capturectl.web.guard import Guard
from capturectl.web.listener import listening
from capturectl.web.pages import page_routes

TOKEN = "sixteen or more é"
FOREIGN = "https://elsewhere.example"


def serving(visit, guard=None, routes=None):
    """What `visit(client)` returns."""

    async def answer(request):
        return web.Response(text="inside")

    async def run():
        app = web.Application()
        app.add_routes(routes or [web.route("*", "/{path:.*}", answer)])
        async with (
            listening(app, guard or Guard("127.0.0.1"), 0) as url,
            aiohttp.ClientSession(url, cookie_jar=aiohttp.CookieJar(unsafe=True)) as client,
        ):
            return await visit(client)

    return asyncio.run(run())


def ask(method="GET", path="/", guard=None, routes=None, **options):
    async def visit(client):
        async with client.request(method, path, **options) as response:
            response.body = await response.text()
            return response

    return serving(visit, guard, routes)


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),  # a tunnel may change the port
        ("LOCALHOST.", 200),
        ("[::1]:5557", 200),
        ("booth.example:5557", 200),
        ("elsewhere.example", 403),
        ("localhost.elsewhere.example", 403),
        ("127.0.0.1.elsewhere.example", 403),
        ("elsewhere.example@localhost", 403),
        ("[::1", 403),
        ("", 403),
    ],
)
def test_only_our_own_names_are_answered(host, status):
    guard = Guard("127.0.0.1", hosts=["https://Booth.example:443/"])
    assert ask(guard=guard, headers={"Host": host}).status == status


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [
        ("POST", {}, 200),
        ("POST", {"Origin": "http://localhost:5557"}, 200),
        ("POST", {"Origin": "https://localhost:5557"}, 200),  # behind a proxy
        ("POST", {"Origin": "http://localhost:8000"}, 403),
        ("POST", {"Origin": FOREIGN}, 403),
        ("POST", {"Origin": "null"}, 403),
        ("GET", {"Origin": FOREIGN, "Upgrade": "websocket"}, 403),
        ("GET", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, 403),
        ("GET", {"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "iframe"}, 403),
        ("POST", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 403),
        ("GET", {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, 200),
    ],
)
def test_other_sites_can_only_link_to_us(method, headers, status):
    assert ask(method, headers={"Host": "localhost:5557"} | headers).status == status


@pytest.mark.parametrize("token", ["", "too short"])
def test_beyond_loopback_a_token_is_required(token):
    with pytest.raises(InputError, match="token of at least 16"):
        Guard("0.0.0.0", token)


@pytest.mark.parametrize(
    ("host", "status"), [("192.0.2.7:5557", 401), (socket.gethostname(), 401), ("192.0.2.8", 403)]
)
def test_beyond_loopback_the_machines_own_name_and_address_reach_the_sign_in(host, status):
    """On a mocked connection, since tests open no port to the network."""
    app, transport = web.Application(), Mock()
    transport.get_extra_info = {"sockname": ("192.0.2.7", 5557)}.get
    Guard("0.0.0.0", TOKEN).protect(app)
    request = make_mocked_request("GET", "/", {"Host": host}, transport=transport)
    assert asyncio.run(app.middlewares[0](request, handler=None)).status == status


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({}, 401),
        ({"headers": {"Authorization": f"Bearer {TOKEN}"}}, 200),
        ({"headers": {"Authorization": f"Bearer {TOKEN[:-1]}"}}, 401),
        ({"headers": {"Authorization": f"Bearer {TOKEN}", "Origin": FOREIGN}}, 403),
        ({"params": {"token": TOKEN}}, 200),
        ({"params": {"token": ""}}, 401),
        ({"method": "POST", "data": {"token": TOKEN}}, 200),
        ({"method": "POST", "data": {"token": "wrong"}}, 401),
    ],
)
def test_the_token_is_taken_from_a_header_a_link_or_the_form(options, status):
    response = ask(guard=Guard("127.0.0.1", TOKEN), **options)
    assert (response.status, response.body == "inside") == (status, status == 200)


def test_signing_in_leaves_the_token_in_neither_the_address_nor_the_cookie():
    guard, token = Guard("127.0.0.1", "0123456789abcdef"), "0123456789abcdef"
    response = ask(path=f"/guest?token={token}&a=1", guard=guard, allow_redirects=False)
    assert response.headers["Location"] == "/guest?a=1"
    cookie = response.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and token not in cookie

    signed_in = {"Cookie": cookie.partition(";")[0]}
    assert ask(guard=guard, headers=signed_in).status == 200
    assert ask(guard=Guard("127.0.0.1", TOKEN), headers=signed_in).status == 401


@pytest.mark.parametrize("headers", [{}, {"Origin": FOREIGN, "Accept": "text/html"}])
def test_every_answer_carries_a_strict_policy(headers):
    answer = ask(headers=headers).headers
    policy = answer["Content-Security-Policy"]
    assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy
    assert answer["Cache-Control"] == "no-store"


def test_pages_that_are_not_built_say_how_to_build_them(tmp_path):
    routes = page_routes(tmp_path / "absent", {"/": "index.html"})
    response = ask(routes=routes, headers={"Accept": "text/html"})
    assert response.status == 503 and "node web/build.mjs" in response.body


def test_only_the_pages_folder_is_served(tmp_path):
    (tmp_path / "pages").mkdir()
    (tmp_path / "pages" / "page.js").write_text("built")
    (tmp_path / "private.txt").write_text("private")
    routes = page_routes(tmp_path / "pages", {})
    assert ask(path="/page.js", routes=routes).content_type == "text/javascript"
    for path in ("/absent.js", "/..%2Fprivate.txt", f"/{'long' * 100}.js"):
        assert ask(path=path, routes=routes).status == 404


def test_a_port_that_is_taken_is_explained():
    async def listen_again(client):
        port = (await client.get("/")).url.port
        async with listening(web.Application(), Guard("127.0.0.1"), port):
            pass

    with pytest.raises(BoothError, match="already in use"):
        serving(listen_again)


def test_a_browser_that_tries_https_leaves_no_traceback(caplog):
    async def try_https(client):
        url = (await client.get("/")).url.with_scheme("https")
        async with aiohttp.ClientSession() as secure:
            with pytest.raises(aiohttp.ClientError):
                await secure.get(url)

    with caplog.at_level(logging.DEBUG, "capturectl.web.listener"):
        serving(try_https)
    assert not [record for record in caplog.records if record.exc_info]
